"""S-ADM as data bursts beside the audio, in whichever container holds the samples."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from sadm import notices
from sadm.audio import Audio, AudioFormat, frame_rates, pcm
from sadm.burst import Decoder
from sadm.burst.layout import CapacityError
from sadm.carriers.bursts import codec as bursts
from sadm.carriers.framing import FlowOptions, TimedFrame, burst_offset, sample_rate, timed_frames
from sadm.carriers.source import FlowSource, Source
from sadm.events import Fault, Payload
from sadm.support.caching import cached_property
from sadm.support.losses import Part
from sadm.wav.chunks import Chunk

if TYPE_CHECKING:
    from sadm.carriers.bursts.survey import Surveyor

#: Marks a recording whose 16-bit audio was widened to make room for 24-bit words.
WIDENED = Chunk("sadm", b"bits=16\n")
_TRACK_ID = re.compile(rb"""\strackID\s*=\s*["']\s*([0-9]{1,9})""")
_SPACING = 4
_CHOSEN = "the bursts are at level {}, the smallest that holds every frame"


def is_silent(audio: Audio) -> bool:
    return not any(bytes(block).strip(b"\0") for block in audio.blocks())


class BurstSource(FlowSource):
    """A recording in which some channels carry bursts."""

    def __init__(
        self,
        recording: Audio,
        container: str,
        *,
        channel: int | None = None,
        stream: int | None = None,
        **common: Any,
    ) -> None:
        super().__init__("st2116", container, **common)
        self._recording = recording
        self.sample_rate = recording.format.sample_rate
        self.channel = channel
        self.stream = stream
        #: Whether payloads list their bursts, for which every gap is checked for silence.
        self.detail = True
        #: If one is set, each pass over the bursts goes through it.
        self.surveyor: Surveyor | None = None
        #: Of the first stream: its first payload, the last that starts a frame, the last of all,
        #: and its channels.
        self._extent: tuple[Payload, Payload, Payload, set[int]] | None = None
        #: The decoder of a whole pass, which has counted the other ST 337 data.
        self._last_decoder: Decoder | None = None
        #: The first stream's channels that are not silent between its bursts.
        self._sounding: set[int] = set()
        self._widened = WIDENED in self.chunks
        self.chunks = [chunk for chunk in self.chunks if chunk != WIDENED]

    def events(self) -> Iterator[Payload | Fault]:
        if self.surveyor:
            return bursts.with_warnings(self.surveyor.events())
        return bursts.with_warnings(
            self._decoded(
                bursts.decoder_for(self.recording, self.channel, self.stream, self.detail)
            )
        )

    def _decoded(self, decoder: Decoder) -> Iterator[Payload | Fault]:
        yield from bursts.decode(self.recording, decoder)
        self._last_decoder = decoder

    def payloads(self) -> Iterator[Payload]:
        """A whole pass also learns what `audio` needs to know."""
        first = start = last = None
        taken: set[int] = set()
        for payload in super().payloads():
            first = first or payload
            if payload.channel == first.channel and payload.stream == first.stream:
                taken.update(payload.channels)
                start = payload if start is None or payload.chunk in (None, "first") else start
                last = payload
                for burst in payload.bursts:
                    if burst.stray is not None:
                        self._sounding.add(burst.channel)
            yield payload
        self._extent = (first, start, last, taken) if first and start and last else None

    @property
    def recording(self) -> Audio:
        return self._recording

    @property
    def audio(self) -> Audio | None:
        return self._programme

    @cached_property
    def _programme(self) -> Audio | None:
        if self._extent is None:
            deque(self.payloads(), 0)
        if self._extent is None:
            return self.recording
        first, start, last, taken = self._extent
        self.unread += self._beside_bursts(first, last, taken)
        channels = self._programme_channels(taken, first.xml)
        if not channels:
            return None
        end = self._end_before_padding(first, start, last)
        recording = self.recording
        if end is not None and recording.samples is not None:
            padding = pcm.resize(recording, recording.samples - end, end)
            if is_silent(pcm.select(padding, channels)):
                recording = pcm.resize(recording, end)
        audio = pcm.select(recording, channels)
        return pcm.narrowed(audio, 16) if self._widened else audio

    def _beside_bursts(self, first: Payload, last: Payload, taken: set[int]) -> list[Part]:
        """What else is on the channels of the bursts, which `audio` leaves out."""
        names, sounding = [], set(self._sounding)
        if self._last_decoder and self._last_decoder._others():
            from sadm.carriers.bursts.survey import other_data

            for data in other_data(self._last_decoder):
                if shared := sorted(taken & {number - 1 for number in data["channels"]}):
                    names.append(f"the {data['name']} bursts on channel {shared[0] + 1}")
        # A recording may start or end inside a frame, and damaged bursts are told of as damage.
        if not names and not self.faults:
            margin = max(self._length(first), self.sample_rate // 20)
            head, tail = (first.sample or 0) - margin, (last.sample or 0) + 2 * margin
            for start, end in (0, head), (tail, self.recording.samples or 0):
                if start < end:
                    outside = pcm.resize(self.recording, end - start, start)
                    sounding |= {one for one in taken if not is_silent(pcm.select(outside, [one]))}
            names = [f"the sound beside the bursts on channel {n + 1}" for n in sorted(sounding)]
        parts = [Part("other", name) for name in names]
        if self.stream is not None:  # without it, `framing` meets the other streams
            with notices.collect():
                events = bursts.scan(self.recording, channel=first.channel, detail=False)
                streams = {event.stream or 0 for event in events if isinstance(event, Payload)}
            parts += [
                Part("metadata", f"S-ADM stream {number}", f"--stream {number} would read that")
                for number in sorted(streams - {self.stream})
            ]
        return parts

    def _programme_channels(self, taken: set[int], xml: bytes) -> list[int | None]:
        """All but the bursts. A burst channel that trackIDs count past becomes silence."""
        tracks = {int(number) - 1 for number in _TRACK_ID.findall(xml)}
        counted = -1 if tracks & taken else max(tracks, default=-1)
        return [
            None if channel in taken else channel
            for channel in range(self.recording.format.channels)
            if channel not in taken or channel < counted
        ]

    def _end_before_padding(self, first: Payload, start: Payload, last: Payload) -> int | None:
        """Where the last frame ends, if the recording goes on only to hold its bursts."""
        begin = (start.sample or 0) - burst_offset(first)
        end, length = begin + self._length(start), self.recording.samples or 0
        bursts_end = (last.sample or 0) + (last.samples or 0) + _SPACING
        whole_frame = begin + self._length(first) + 1  # frame-wrapped MXF pads to this
        return end if begin < end < length <= max(bursts_end, whole_frame) else None

    def _length(self, payload: Payload) -> int:
        from sadm.serial.peek import peek

        head = peek(payload.xml)
        return frame_rates.nearest_sample((head and head.duration) or Fraction(0), self.sample_rate)


def find(
    audio: Audio,
    container: str,
    *,
    channel: int | None = None,
    stream: int | None = None,
    within: int | None = None,
    cls: type[BurstSource] = BurstSource,
    **common: Any,
) -> BurstSource | None:
    """The audio as a source of frames, if it has S-ADM bursts in its first `within` samples."""
    probed = audio
    if within is not None and within < (audio.samples or 0):
        probed = pcm.resize(audio, within)
    with notices.collect():  # the pass that reads the bursts says the same
        if next(bursts.scan(probed, channel=channel, stream=stream), None) is None:
            return None
    return cls(audio, container, channel=channel, stream=stream, **common)


def with_bursts(
    source: Source,
    flow: FlowOptions,
    *,
    level: str | None = None,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
) -> Audio:
    """The source's audio, then the channels that carry its frames."""
    frames = partial(timed_frames, source, flow)
    return with_frames(source, frames, level=level, bits=bits, text_order=text_order, offset=offset)


def with_frames(
    source: Source,
    frames: Callable[[], Iterable[TimedFrame]],
    *,
    level: str | None,
    bits: int,
    text_order: str,
    offset: int,
) -> Audio:
    """As `with_bursts`, for frames that the caller has placed."""
    if level is None:
        with notices.only_damage():  # the pass that writes gives the same warnings
            level = _smallest_level(source, frames(), bits, offset)
        notices.note(_CHOSEN.format(level))
    return _recording(source, frames, level, bits, text_order=text_order, offset=offset)


def write_with_bursts(
    write: Callable[[Audio], None],
    source: Source,
    flow: FlowOptions,
    *,
    level: str | None,
    bits: int,
    text_order: str,
    offset: int,
) -> None:
    """`write(with_bursts(...))`, for a `write` that can start again.

    Finding the level costs as much as writing the bursts, and the first frames nearly always
    tell it. So theirs is tried first.
    """
    modes: dict[str, Any] = {"text_order": text_order, "offset": offset}
    if level is None and not source.serial and not (source.audio and source.audio.once):
        try:
            with notices.collect() as said:
                frames = bursts.in_runs(timed_frames(source, flow))
                first = list(islice(frames, 50))
                guess = _smallest_level(source, first, bits, offset)
                write(_recording(source, lambda: chain(first, frames), guess, bits, **modes))
        except CapacityError:
            pass
        else:
            tell = {"note": notices.note, "warning": notices.warn, "damage": notices.damage}
            for kind, message in said:
                tell[kind](message)
            notices.note(_CHOSEN.format(guess))
            return
    write(with_bursts(source, flow, level=level, bits=bits, **modes))


def _smallest_level(source: Source, frames: Iterable[TimedFrame], bits: int, offset: int) -> str:
    rate = sample_rate(source)
    frames = bursts.bounded(frames, AudioFormat(1, rate), source.audio)  # before any is written
    return bursts.smallest_level(frames, sample_rate=rate, bits=bits, offset=offset)


def _recording(
    source: Source, frames: Callable[[], Iterable[TimedFrame]], level: str, bits: int, **modes: Any
) -> Audio:
    audio = source.audio
    if audio is None:
        format = AudioFormat(1, sample_rate(source))
        return bursts.track_audio(frames, format, level=level, bits=bits, **modes)
    if audio.format.bits < bits:
        notices.note(f"the {audio.format.bits}-bit audio is widened to hold {bits}-bit words")
        audio = pcm.reformat(audio, 16 if bits == 16 else 24)
    audio = pcm.relabel(audio, audio.format._replace(valid_bits=None))
    tracks = bursts.track_audio(frames, audio.format, level=level, bits=bits, beside=audio, **modes)
    return source._with_bursts(audio, tracks)


def chunks_beside(source: Source, recording: Audio) -> list[Chunk]:
    """The chunks that go with the audio that `with_bursts` made."""
    was_16 = source.audio is not None and source.audio.format.bits == 16
    return [*source.chunks, WIDENED] if was_16 and recording.format.bits > 16 else source.chunks
