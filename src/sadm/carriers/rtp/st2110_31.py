"""S-ADM as bursts beside the audio, in the AES3 subframes of ST 2110-31 or the PCM of -30."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio import BLOCK_BYTES, Audio, AudioFormat, pcm
from sadm.carriers.bursts import codec as bursts, st2116
from sadm.carriers.framing import FlowOptions, sample_rate, timed_frames
from sadm.carriers.rtp import st2110
from sadm.carriers.source import DocumentSource, Source
from sadm.errors import UsageError
from sadm.events import Fault, Payload
from sadm.rtp import Media, Packet, SubframePacker
from sadm.rtp.audio import Unpacker, unpack_sound
from sadm.rtp.packet import MAX_PAYLOAD
from sadm.rtp.st2110_31 import ENCODING, PACKET_SAMPLES, USER
from sadm.support.losses import Part

_LARGEST_PAYLOAD = 65000
_LONGEST_BURST = 4096
_PROBED_SECONDS = 2


def _blocks(
    batches: Iterable[Sequence[Packet]],
    unpacker: Unpacker,
    on_faults: Callable[[list[Fault]], object],
    least: int = BLOCK_BYTES,
) -> Iterator[memoryview]:
    """The audio of ordered packets, whenever `least` bytes are in."""
    feed = unpacker.feed
    for batch in batches:
        for packet in batch:
            if faults := feed(packet):
                on_faults(faults)
        if unpacker.pending >= least:
            yield from (memoryview(block) for block in iter(unpacker.read, b""))
    yield from (memoryview(block) for block in iter(unpacker.read, b""))


def _unpacker(media: Media) -> Unpacker:
    return Unpacker(media.encoding, media.channels, media.sample_rate)


def _format(media: Media) -> AudioFormat:
    format = AudioFormat(media.channels, media.sample_rate)
    return format._replace(bits=16 if media.encoding == "L16" else 24).checked()


def _among(events: Iterable[Payload | Fault], gaps: deque[Fault]) -> Iterator[Payload | Fault]:
    """Bursts and the faults of their packets in one order, less any text with a hole in it."""
    for event in events:
        start = event.sample or 0
        while gaps and (gaps[0].sample or 0) <= start:
            yield gaps.popleft()
        if isinstance(event, Fault):  # the decoder would blame the audio path
            span = _LONGEST_BURST
        else:  # gzip has a checksum, but text would go on with zeros in place of a packet
            span = 0 if event.compressed else event.samples or 0
        if gaps and (gaps[0].sample or 0) < start + span:
            yield Fault("rtp-frame", "a part of the frame did not arrive", start, event.channel)
        else:
            yield event
    yield from gaps


def live_events(
    batches: Iterable[Sequence[Packet]], media: Media, channel: int | None
) -> Iterator[Payload | Fault]:
    """The frames and faults of ordered packets, as they come."""
    gaps: deque[Fault] = deque()
    blocks = _blocks(batches, _unpacker(media), gaps.extend, 1)
    audio = pcm.Generated(_format(media), None, lambda: blocks, once=True)
    return _among(bursts.scan(audio, channel=channel), gaps)


def has_bursts(incoming: st2110.Incoming) -> bool:
    """Whether the stream starts with S-ADM in it."""
    media = incoming.media
    blocks = _blocks(incoming.ordered(), _unpacker(media), lambda _: None)
    audio = pcm.Generated(_format(media), None, lambda: blocks, once=True)
    start = pcm.resize(audio, _PROBED_SECONDS * media.sample_rate)
    return st2116.find(start, "capture") is not None


class SubframeSource(st2116.BurstSource):
    native: st2110.Incoming
    gaps: Sequence[Fault] = ()
    lost = 0

    def events(self) -> Iterator[Payload | Fault]:
        return _among(super().events(), deque(self.gaps))

    def describe(self) -> dict[str, Any]:
        return self.native.describe(self.lost)

    def _programme_channels(self, taken: set[int], xml: bytes) -> list[int | None]:
        """Less a silent last channel that only fills the bursts' pair."""
        channels, last = super()._programme_channels(taken, xml), self.recording.format.channels - 1
        fills_pair = channels[-1:] == [last] and None not in channels and last - 1 in taken
        fills_pair &= self.native.media.encoding == ENCODING
        if fills_pair and st2116.is_silent(pcm.select(self.recording, [last])):
            return channels[:-1]
        return channels


class _AudioOnly(DocumentSource):
    native: st2110.Incoming
    lost = 0

    def describe(self) -> dict[str, Any]:
        return self.native.describe(self.lost)


def source_of(
    incoming: st2110.Incoming, channel: int | None, faults: Sequence[Fault]
) -> SubframeSource | _AudioOnly:
    media, format = incoming.media, _format(incoming.media)
    gaps: list[Fault] = []
    samples = incoming.stream.samples(media) if incoming.in_sequence else None
    unpacker = _unpacker(media)
    is_sound = samples is not None

    def blocks() -> Iterator[memoryview]:
        if not is_sound:
            return _blocks(incoming.ordered(), _unpacker(media), lambda _: None)
        payloads = incoming.store.payloads(incoming.stream)
        return (memoryview(block) for block in unpack_sound(payloads, media.encoding))

    if not is_sound:  # one more pass finds the faults and the length
        samples = sum(map(len, _blocks(incoming.ordered(), unpacker, gaps.extend))) // format.stride
    audio = pcm.Generated(format, samples, blocks)
    found = st2116.find(
        audio, "capture", channel=channel, cls=SubframeSource, faults=faults, native=incoming
    )
    source: SubframeSource | _AudioOnly
    if isinstance(found, SubframeSource):
        source = found
        source.carrier, source.gaps = media.carrier or "st2116", gaps
    else:
        source = _AudioOnly(
            "none", "capture", audio=audio, faults=[*faults, *gaps], native=incoming
        )
    source.lost = unpacker.lost
    if media.encoding == ENCODING and any(path.flags & USER for path in incoming.paths):
        source.unread.append(Part("other", "the AES3 user data"))
    return source


def _packet_samples(format: AudioFormat, packet_time: float | None) -> int:
    """The samples in a packet: as asked, or else the most that ST 2110-31 allows."""
    rate, stride = format.sample_rate, 4 * format.channels
    if rate not in PACKET_SAMPLES:
        raise UsageError(f"ST 2110-31 carries 44.1, 48 or 96 kHz, and the audio is at {rate} Hz")
    if packet_time is None:
        fitting = (n for n in PACKET_SAMPLES[rate] if n * stride <= MAX_PAYLOAD)
        samples = next(fitting, max(1, MAX_PAYLOAD // stride))
    elif 0.5 <= packet_time * rate / 1000 <= _LARGEST_PAYLOAD // stride:
        samples = round(packet_time * rate / 1000)
    else:
        raise UsageError(f"a packet cannot hold {packet_time:g} ms of {format.channels} channels")
    if samples not in PACKET_SAMPLES[rate] or samples * stride > MAX_PAYLOAD:
        notices.warn(
            f"ST 2110-31 has no packets of {samples} samples of {format.channels} channels, "
            "so equipment may refuse the stream"
        )
    return samples


def _in_pairs(audio: Audio) -> Audio:
    """As AES3 has it: 24 bits, and an even number of channels."""
    format = audio.format
    if format.bits > 24 and (format.valid_bits or 32) > 24:
        notices.warn("the audio is rounded to the 24 bits of AES3")
    audio = pcm.reformat(audio, 24)
    if format.channels % 2 == 0:
        return audio
    notices.note(f"channel {format.channels + 1} is added, silent, to fill an AES3 pair")
    return pcm.select(audio, [*range(format.channels), None])


def outgoing(
    source: Source,
    flow: FlowOptions,
    *,
    level: str | None = None,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
    packet_time: float | None = None,
) -> st2110.Outgoing:
    """The source's audio, and its frames in bursts."""
    pair = AudioFormat(2, sample_rate(source), 32)  # silence in packets is larger than in a file
    audio = st2116.with_frames(
        source,
        lambda: bursts.bounded(timed_frames(source, flow), pair, source.audio),
        level=level,
        bits=bits,
        text_order=text_order,
        offset=offset,
    )
    data = range(source.audio.format.channels if source.audio else 0, audio.format.channels)
    audio = _in_pairs(audio)
    channels, rate = audio.format.channels, audio.format.sample_rate
    samples = _packet_samples(audio.format, packet_time)
    packer = SubframePacker(channels, sample_rate=rate, samples=samples, data_channels=data)

    def payloads() -> Iterator[list[bytes]]:
        reader = pcm.Reader(audio)
        while block := reader.read(rate // 50):  # a sender must not stall over a long block
            yield packer.feed(block)
        yield packer.close()

    media = Media(
        encoding=ENCODING, sample_rate=rate, channels=channels, packet_time=1000 * samples / rate
    )
    return st2110.Outgoing(media, zip(count(0, samples), chain.from_iterable(payloads())))


def write(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    destination: str = st2110.DESTINATION,
    payload_type: int = 98,
    pcapng: bool = False,
    level: str | None = None,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
    packet_time: float | None = None,
) -> dict[str, bytes]:
    stream = outgoing(
        source,
        flow,
        level=level,
        bits=bits,
        text_order=text_order,
        offset=offset,
        packet_time=packet_time,
    )
    return st2110.write_capture(stream, file, destination, payload_type, pcapng)
