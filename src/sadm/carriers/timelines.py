"""A source's metadata as a timeline: whole, or a part at a time in flat memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Protocol

from sadm import limits, notices
from sadm.audio import frame_rates
from sadm.carriers.framing import Flow, Input, Stored, placed, sample_rate
from sadm.errors import FormatError
from sadm.serial._text import TICKS
from sadm.serial.outline import UID
from sadm.serial.segmenting import carried
from sadm.serial.timeline.clock import in_ticks
from sadm.serial.timeline.documents import timeline_of, tracks_of
from sadm.serial.timeline.reader import FlowReader
from sadm.serial.timeline.recorder import Recorder
from sadm.serial.timeline.scenes import Pieces, Timeline, routing_pieces
from sadm.tracks import Track

#: While frames are passed over, what they said is dropped this often.
_FORGET_TICKS = 10 * TICKS


def check_scenes(source: Input, elements: int, size: int) -> None:
    """Small frames can each change a large outline. `size` is that of the frames so far."""
    # A frame that spells out its whole scene has more than 50 bytes for each element.
    if (excess := elements - size // 50) > limits.get("scene_elements"):
        audio = source.audio
        explained = audio.samples * audio.format.channels // 10 if audio and audio.samples else size
        limits.check("scene_elements", excess - explained, "the flow")


def _pushed(
    source: Flow,
    frames: Iterable[tuple[Fraction, Stored]],
    push: Callable[[bytes, Fraction], object],
    taker: Recorder | FlowReader,
) -> Iterator[None]:
    """Give each frame to `push`, and stop after each. One that is damaged costs only itself."""
    rate, kept, size, error = source.sample_rate, 0, 0, None
    for start, frame in frames:
        sample = frame_rates.nearest_sample(start, rate)
        for payload in frame.payloads:
            try:
                push(payload.xml, Fraction(sample, rate))
                kept, size = kept + 1, size + len(payload.xml)
            except FormatError as found:
                error = found
                notices.damage(f"the frame at sample {max(0, sample)} is left out: {error}")
        check_scenes(source, taker.elements, size)
        yield None
    if not kept:
        raise FormatError(f"none of the frames can be read: {error}")


def _length(source: Input) -> int | None:
    audio = source.audio  # which before a pass over the frames may take one of its own
    return audio.samples * TICKS // sample_rate(source) if audio and audio.samples else None


def _recorder(source: Flow) -> Recorder:
    return Recorder(source._interface_widths, source.stored_tracks or ())


def recorded(
    source: Flow,
    frames: Iterable[tuple[Fraction, Stored]],
    push: Callable[[Recorder, bytes, Fraction], None] = Recorder.push,
) -> tuple[Timeline, Recorder]:
    """The source's `placed` frames, for as long as the audio. `push` records each."""
    recorder = _recorder(source)
    for _ in _pushed(source, frames, lambda xml, start: push(recorder, xml, start), recorder):
        pass
    timeline = recorder.timeline(_length(source))
    recorder.warn()
    return timeline, recorder


def of_document(source: Input) -> Timeline:
    document, tracks = source.document(), source.tracks()
    length = _length(source) or in_ticks(document.duration() or Fraction(0))
    return timeline_of(carried(document, tracks, "the output"), tracks, length)


class _Source(Input, Protocol):
    def _timeline(self) -> Timeline: ...


def of_source(source: _Source) -> Timeline:
    """For a job that writes no metadata, and so leaves none out."""
    if source.serial:
        return source._timeline()
    source.document()  # whose warnings are of the input
    with notices.only_damage():
        return source._timeline()


class FlowParts:
    """Parts of a flow's timeline, each of which starts no earlier than the one before."""

    def __init__(self, source: Flow, length: int) -> None:
        self.recorder, self._length = _recorder(source), length
        self._frames = _pushed(source, placed(source), self.recorder.push, self.recorder)
        self._forgotten = 0

    def part(self, start: int, end: int, *, at: int = 0) -> Timeline:
        recorder = self.recorder
        while recorder.reached < end and next(self._frames, self) is None:
            if (past := min(start, recorder.reached)) > self._forgotten + _FORGET_TICKS:
                recorder.forget(past)
                self._forgotten = past
        return recorder.timeline(self._length).part(start, end, at=at)


def routing(source: Flow) -> tuple[Sequence[Track], int]:
    """Where each of a flow's own UIDs was last, and how many channels it ever used."""
    reader, pieces, channels = FlowReader(source._interface_widths), Pieces(), 0
    placement = None
    for _ in _pushed(source, placed(source), lambda xml, _: reader.push(xml), reader):
        # A divided frame brings its UIDs in any chunk, so the reader is asked and not the step.
        if (step := reader.last) and (step.changes or step.turn.head.chunk):
            pieces |= {key: one.piece for key, one in reader.items.items() if one.piece.kind == UID}
        if step and step.placement is not placement:
            placement = step.placement
            pieces |= routing_pieces(placement.tracks)
            channels = max([channels, *(track.channel + 1 for track in placement.tracks)])
    return tracks_of([*pieces.values()]), channels
