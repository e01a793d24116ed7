"""Any source as frames placed on the audio's clock, which is what a serial carrier writes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeGuard, TypeVar

from sadm import limits, notices
from sadm.audio import Audio, frame_rates
from sadm.events import Payload
from sadm.serial.profile import check_choices
from sadm.tracks import Track

if TYPE_CHECKING:
    from sadm.adm import Document
    from sadm.serial import Frame
    from sadm.serial.peek import Peek
    from sadm.serial.timeline.reframing import Parts
    from sadm.serial.timeline.scenes import Timeline

_T = TypeVar("_T")
#: Writers start a burst up to this many samples into its frame (pmd_tool: 32).
_BURST_OFFSET = 64
_JUDGED_BYTES = 1 << 24


class Input(Protocol):
    """What framing needs of a `Source`, whose own methods use this module."""

    serial: bool
    soundless: bool
    stored_tracks: list[Track] | None

    @property
    def audio(self) -> Audio | None: ...
    def payloads(self) -> Iterator[Payload]: ...
    def xml(self) -> bytes: ...
    def document(self) -> Document: ...
    def tracks(self) -> list[Track]: ...
    def nothing_found(self) -> Exception: ...


class Flow(Input, Protocol):
    """Likewise of a `FlowSource`."""

    sample_rate: int
    clocked: bool
    _interface_widths: Sequence[int]

    def _changing(self) -> Timeline | None: ...


def _is_flow(source: Input) -> TypeGuard[Flow]:
    return source.serial


class FlowOptions(NamedTuple):
    """The flow that is wanted. None keeps what the source has, or takes the default."""

    flow: str | None = None
    time: str | None = None
    frame_rate: Fraction | None = None
    profile: str | None = None
    #: The carrier needs every frame to start on the rate's own grid.
    regular: bool = False

    @classmethod
    def of(
        cls,
        flow: str | None,
        time: str | None,
        frame_rate: frame_rates.Rate | None,
        profile: str | None,
    ) -> FlowOptions:
        """From a caller's arguments, which are checked."""
        check_choices(flow, time, profile)
        rate = None if frame_rate is None else frame_rates.frame_rate(frame_rate)
        return cls(flow, time, rate, profile)

    def keywords(self) -> dict[str, Any]:
        """Those that a caller may give."""
        return {name: one for name, one in self._asdict().items() if name != "regular"}


class TimedFrame(NamedTuple):
    sample: int
    samples: int
    #: One XML text, or one for each chunk of a divided frame.
    chunks: tuple[bytes, ...]


def sample_rate(source: Input) -> int:
    """The rate at which the source's frames are counted."""
    if _is_flow(source):
        return source.sample_rate
    return source.audio.format.sample_rate if source.audio else 48000


def _is_later_chunk(payload: Payload) -> bool:
    return payload.chunk in ("middle", "last")


def burst_offset(first: Payload) -> int:
    """How far into their frames a stream's bursts start, judged by its first payload."""
    sample = first.sample or 0
    return (
        sample if first.channels and sample <= _BURST_OFFSET and not _is_later_chunk(first) else 0
    )


def _one_stream(source: Flow) -> Iterator[Payload]:
    """The first stream's payloads, where a recording has several."""
    first, warned = None, False
    for payload in source.payloads():
        first = first or payload
        if (payload.channel, payload.stream) == (first.channel, first.stream):
            yield payload
        elif not warned:
            warned = True
            notices.warn(
                f"there is more than one stream: the one on channel {(first.channel or 0) + 1} is "
                "used, and --channel or --stream picks another"
            )


class Stored(NamedTuple):
    """A frame as its header describes it, with its payloads: one, or one for each chunk."""

    type: str | None
    start: Fraction | None
    duration: Fraction
    time_reference: str | None
    payloads: list[Payload]
    flow_id: str | None = None


def joined(chunks: Iterable[tuple[Peek | None, _T]]) -> Iterator[tuple[Peek | None, list[_T]]]:
    """Gathers the chunks of each divided frame, under the header of the first."""
    first, last = None, 0
    frame: list[_T] = []
    for head, chunk in chunks:
        number = (head.chunk or 0) if head else 0
        if 0 < last < number and head and first and head.start == first.start:
            frame.append(chunk)
        else:
            if frame:
                yield first, frame
            first, frame = head, [chunk]
        last = number
    if frame:
        yield first, frame


def _grouped(source: Flow) -> Iterator[Stored]:
    from sadm.serial.peek import peek

    payloads = None
    duration = 1 / frame_rates.DEFAULT_FRAME_RATE  # for a frame that gives none
    for head, payloads in joined((peek(each.xml), each) for each in _one_stream(source)):
        if head:
            duration = head.duration or duration
            yield Stored(
                head.type, head.start, duration, head.time_reference, payloads, head.flow_id
            )
        else:
            yield Stored(None, None, duration, None, payloads)
    if payloads is None:
        raise source.nothing_found()


def _step(previous: Stored, frame: Stored) -> Fraction:
    """The time between two frames, by their own times."""
    if frame.start is None or previous.start is None or frame.start <= previous.start:
        return previous.duration  # Dolby's streams repeat one frame, start and all.
    if frame.flow_id and previous.flow_id and frame.flow_id != previous.flow_id:
        return previous.duration  # another flow has a clock of its own
    return frame.start - previous.start


def placed(source: Flow) -> Iterator[tuple[Fraction, Stored]]:
    """Each frame with its start, by the carrier's clock or else by the frames' own times."""
    rate, frames = source.sample_rate, _grouped(source)
    offset = previous = None
    now = Fraction(0)
    for frame in frames:
        clock = frame.payloads[0].sample if source.clocked else None
        # A frame's later chunks come some way into it, so without the first its neighbours tell.
        if clock is not None and not _is_later_chunk(frame.payloads[0]):
            offset = burst_offset(frame.payloads[0]) if offset is None else offset
            now = Fraction(max(0, clock - offset), rate)
        elif previous is not None:
            now += _step(previous, frame)
            if clock is not None and not 0 <= Fraction(clock, rate) - now < frame.duration:
                now = Fraction(clock, rate)
        elif clock is not None:
            now = Fraction(clock, rate)
            if after := next(frames, None):
                then = Fraction(after.payloads[0].sample or 0, rate)
                if 0 <= now - (then - _step(frame, after)) < frame.duration:
                    now = then - _step(frame, after)
                yield now, frame
                now, frame, offset = then, after, 0
        previous = frame
        yield now, frame


def stored_frames(source: Flow) -> Iterator[TimedFrame]:
    """The source's own frames, on the audio's samples."""
    rate = source.sample_rate
    for start, frame in placed(source):
        sample = max(0, frame_rates.nearest_sample(start, rate))
        samples = frame_rates.nearest_sample(start + frame.duration, rate) - sample
        yield TimedFrame(sample, samples, tuple(payload.xml for payload in frame.payloads))


def _is_stored(source: Input, options: FlowOptions) -> bool:
    """Whether the source's own frames are already what `options` asks for."""
    if not _is_flow(source) or options.profile or source.stored_tracks:
        return False
    if options == FlowOptions():
        return True
    if options.frame_rate and _is_sister_rate(source, options.frame_rate):
        return False
    types, last_length_differs = set(), False
    for index, head in enumerate(_grouped(source)):
        if last_length_differs or options.time not in (None, head.time_reference):
            return False
        if options.frame_rate:  # only the last of several frames may be of another length
            error = abs(head.duration - 1 / options.frame_rate) * source.sample_rate
            last_length_differs = error >= 1
            if last_length_differs and not index:
                return False
        if index or head.type == "divided":
            types.add(head.type)
    expected = {"mixed": {"full", "intermediate"}}.get(options.flow or "", {options.flow})
    return options.flow is None or types == expected


def from_parts(
    parts: Parts, samples: int, rate: int, options: FlowOptions, *, claims: bool = True
) -> Iterator[Frame]:
    """Frames of a timeline that changes. Without `claims`, what it claims does not shape them."""
    from sadm.serial.shape import Shape
    from sadm.serial.timeline.reframing import reframed

    frame_rate = options.frame_rate or frame_rates.DEFAULT_FRAME_RATE
    wanted = frame_rate, options.flow, options.time, options.profile, rate, None
    return reframed(
        parts, samples, lambda pieces: Shape.of(pieces * claims, *wanted), regular=options.regular
    )


def from_timeline(timeline: Timeline, source: Flow, options: FlowOptions) -> Iterator[Frame]:
    """Frames of the whole of a source's timeline."""
    from sadm.serial._text import TICKS

    rate = source.sample_rate
    samples = frame_rates.nearest_sample(Fraction(timeline.length, TICKS), rate)
    made = from_parts(lambda a, b: timeline.part(a, b, at=a), samples, rate, options)
    return _in_proportion(made, source)


def _segmented(source: Input, options: FlowOptions) -> Iterator[Frame]:
    from sadm.serial import segment

    frame_rate = options.frame_rate
    if frame_rate is None and _is_flow(source):
        frame_rate = own_rate(source)
    if _is_flow(source) and (timeline := source._changing()):
        return from_timeline(timeline, source, options._replace(frame_rate=frame_rate))
    made = segment(
        source.document(),
        frame_rate=frame_rate or frame_rates.DEFAULT_FRAME_RATE,
        flow=options.flow,
        time=options.time,
        profile=options.profile,
        tracks=source.tracks(),
        sample_rate=sample_rate(source),
        samples=source.audio.samples if source.audio else None,
    )
    return _in_proportion(made, source)


def _in_proportion(made: Iterator[Frame], source: Input) -> Iterator[Frame]:
    """Every frame may repeat the whole document, so a small file could ask for terabytes."""
    size, due, origin = 0, min(_JUDGED_BYTES, limits.get("flow_bytes")), None
    for frame in made:
        size += len(frame.to_bytes())
        origin = frame.start if origin is None else origin
        if size > due:
            _check_size(source, size, frame.start + frame.duration - origin)
            due = 2 * size
        yield frame


def _check_size(source: Input, size: int, seconds: Fraction) -> None:
    """Judge the whole flow by its first `seconds`, which took `size` bytes."""
    samples = (source.audio and source.audio.samples) or 0
    length = Fraction(samples, sample_rate(source)) or source.document().duration() or seconds
    whole = int(size * max(length, seconds) / seconds) if seconds > 0 else size
    left = whole - (0 if source.soundless else limits.RATIO * 3 * samples)  # one 24-bit channel
    if left > limits.get("flow_bytes"):
        left -= limits.RATIO * len(source.xml())
        limits.check("flow_bytes", left, f"a flow of about {whole:,} bytes")


def own_rate(source: Flow) -> Fraction | None:
    """The rate of the stored frames, unless there is only one, which may have been cut short."""
    first = islice(placed(source), frame_rates.FRAMES_FOR_RATE)
    head = [(start, frame.duration) for start, frame in first]
    if len(head) < 2 or head[0][1] <= 0:
        return None
    return frame_rates.rate_of_frames(head, source.sample_rate)


def _is_sister_rate(source: Flow, rate: Fraction) -> bool:
    """Whether the frames are at 60 and `rate` is 59.94, or the like, which no one frame shows."""
    own = own_rate(source)
    return own is not None and Fraction(1001, 1000) in (own / rate, rate / own)


def frames(source: Input, options: FlowOptions) -> Iterator[Frame]:
    """Stored frames where they are what `options` asks for, and otherwise new ones."""
    from sadm.serial import Frame

    if _is_flow(source) and _is_stored(source, options):
        return (Frame.parse(chunk) for frame in stored_frames(source) for chunk in frame.chunks)
    return _segmented(source, options)


def timed_frames(source: Input, options: FlowOptions) -> Iterator[TimedFrame]:
    """As `frames`, but as text, which for stored frames is byte for byte."""
    if _is_flow(source) and _is_stored(source, options):
        yield from stored_frames(source)
    else:
        yield from timed(_segmented(source, options), sample_rate(source))


def timed(frames: Iterable[Frame], rate: int) -> Iterator[TimedFrame]:
    """New frames on the audio's samples, with the chunks of a divided one together."""
    origin, sample, samples = None, 0, 0
    chunks: list[bytes] = []
    for frame in frames:
        start = frame_rates.nearest_sample(frame.start, rate)
        origin = start if origin is None else origin
        if chunks and start - origin != sample:
            yield TimedFrame(sample, samples, tuple(chunks))
            chunks = []
        sample, samples = start - origin, frame_rates.nearest_sample(frame.duration, rate)
        chunks.append(frame.to_bytes())
    if chunks:
        yield TimedFrame(sample, samples, tuple(chunks))
