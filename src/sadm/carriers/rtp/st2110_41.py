"""S-ADM frames as ST 2110-41 data items."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio import Audio
from sadm.carriers import framing
from sadm.carriers.framing import FlowOptions
from sadm.carriers.rtp import st2110
from sadm.carriers.source import FlowSource, Source
from sadm.errors import UsageError
from sadm.events import Fault, Payload
from sadm.rtp import FrameUnpacker, Media, Packet, pack_frame
from sadm.rtp.st2110_41 import ENCODING, SADM
from sadm.support import metadata_value
from sadm.support.losses import Part

#: A longer wait for the next frame is a fault in the input, and is not filled in.
_LONGEST_WAIT = 60


def _events(
    batches: Iterable[Sequence[Packet]], unpacker: FrameUnpacker
) -> Iterator[Payload | Fault]:
    return chain.from_iterable(map(unpacker.feed, chain.from_iterable(batches)))


def live_events(
    batches: Iterable[Sequence[Packet]], media: Media, channel: int | None
) -> Iterator[Payload | Fault]:
    """The frames and faults of ordered packets, as they come."""
    _refuse(channel)
    return _events(batches, FrameUnpacker(sample_rate=media.sample_rate))


def _refuse(channel: int | None) -> None:
    if channel is not None:
        raise UsageError("an ST 2110-41 stream has no channels; leave out --channel")


class ItemSource(FlowSource):
    native: st2110.Incoming

    def __init__(self, incoming: st2110.Incoming, faults: Sequence[Fault]) -> None:
        super().__init__("st2110-41", "capture", faults=faults, native=incoming)
        self.sample_rate = incoming.media.sample_rate
        self._start = Fraction(0)

    def place(self, audio: Audio, start: Fraction) -> None:
        """Put the frames beside audio, with the first packet `start` seconds into it."""
        self._audio, self.sample_rate, self._start = audio, audio.format.sample_rate, start

    def events(self) -> Iterator[Payload | Fault]:
        rate = self.native.media.sample_rate
        unpacker = FrameUnpacker(sample_rate=rate)
        for event in _events(self.native.ordered(), unpacker):
            if self._audio is None or event.sample is None:
                yield event
            else:
                seconds = self._start + Fraction(event.sample, rate)
                yield replace(event, sample=round(seconds * self.sample_rate))
        names = (f"the data items of type 0x{kind:X}" for kind in sorted(unpacker._other_types))
        self.unread += [Part("other", name) for name in names]
        self.unread += metadata_value.other_payloads(unpacker._other_tags)

    def describe(self) -> dict[str, Any]:
        unpacker = FrameUnpacker(sample_rate=self.native.media.sample_rate)
        if not self.native.in_sequence:
            for _ in _events(self.native.ordered(), unpacker):
                pass
        return self.native.describe(unpacker.lost)


def source_of(incoming: st2110.Incoming, channel: int | None, faults: Sequence[Fault]) -> Source:
    _refuse(channel)
    return ItemSource(incoming, faults)


def outgoing(source: Source, flow: FlowOptions) -> st2110.Outgoing:
    """The source's frames, each at its first sample."""
    rate, frames = framing.sample_rate(source), framing.timed_frames(source, flow)
    first = next(frames, None)
    if first is None:
        raise source.nothing_found()

    def payloads() -> Iterator[tuple[int, bytes]]:
        last, half = first.sample, max(1, rate // 2)
        for frame in chain([first], frames):
            if frame.sample - last <= _LONGEST_WAIT * rate:  # §5.1: a packet every 500 ms
                yield from ((sample, b"") for sample in range(last + half, frame.sample, half))
            else:
                notices.warn(f"there is no frame from sample {last} to sample {frame.sample}")
            last = frame.sample
            for chunk in frame.chunks:
                yield from ((last, payload) for payload in pack_frame(chunk))

    media = Media(
        encoding=ENCODING,
        sample_rate=rate,
        packet_time=1000 * first.samples / rate,
        parameters={"SSN": "ST2110-41:2024", "DIT": f"{SADM:X}"},
    )
    return st2110.Outgoing(media, payloads())


def write(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    destination: str = st2110.DESTINATION,
    payload_type: int = 98,
    pcapng: bool = False,
) -> dict[str, bytes]:
    return st2110.write_capture(outgoing(source, flow), file, destination, payload_type, pcapng)
