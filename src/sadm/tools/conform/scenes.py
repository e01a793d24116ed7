"""A flow that changes, conformed a scene at a time so that each change stays where it was."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from sadm import notices
from sadm.adm import Document
from sadm.adm.tree import Tree
from sadm.audio import Audio, frame_rates, pcm
from sadm.carriers.source import FlowSource
from sadm.errors import UsageError
from sadm.serial._text import TICKS
from sadm.serial.outline import PROGRAMME, outline_of_tree
from sadm.serial.timeline.documents import document_of, timeline_of
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.conform import programmes, steps
from sadm.tools.conform.job import Job, Refusal
from sadm.tools.conform.whole_flow import WholeFlow
from sadm.tracks import Track

if TYPE_CHECKING:
    from sadm.tools.loudness.lacking import Measured, Running


def _parts(timeline: Timeline, edges: Sequence[int]) -> Iterator[Timeline]:
    """One between each two edges, counted from its start. Halving keeps thousands quick."""
    if len(edges) == 2:
        yield timeline.part(*edges)
        return
    middle = len(edges) // 2
    for half in edges[: middle + 1], edges[middle:]:
        yield from _parts(timeline.part(half[0], half[-1], at=half[0]), half)


def _joined(parts: Sequence[Timeline]) -> Timeline:
    middle = len(parts) // 2
    return _joined(parts[:middle]).followed_by(_joined(parts[middle:])) if middle else parts[0]


def _document(part: Timeline) -> tuple[Document, list[Track]]:
    with notices.collect():  # no change is lost, whatever a document of several scenes would say
        return document_of(part)[:2]


class _Conformer:
    def __init__(
        self,
        source: FlowSource,
        whole: Job,
        request: steps.Request,
        stretches: Callable[[], Iterator[tuple[Timeline, Sequence[int]]]],
    ) -> None:
        self._source, self._whole, self._request = source, whole, request
        self._stretches, self._whole_flow = stretches, WholeFlow(self._run_each)
        self._rate = source.sample_rate
        self.parts: list[Timeline] = []
        self.audio: list[Audio] = []
        self.is_same_audio = True

    def _sample(self, time: int) -> int:
        return frame_rates.nearest_sample(Fraction(time, TICKS), self._rate)

    def _run(
        self, part: Timeline, start: int, measured: dict[str, Measured | str]
    ) -> tuple[Job, Timeline, Audio | None]:
        """The job that was done, what it made, and the audio that it was given."""
        whole, end, audio = self._whole, start + part.length, self._source.audio
        first = self._sample(start)
        audio = audio and pcm.resize(audio, self._sample(end) - first, first)
        document, tracks = _document(part)
        job = Job(document, audio, whole.level, whole.lossy)
        job.flow_length, job.measured = Fraction(part.length, TICKS), measured
        job.whole_flow = self._whole_flow
        given = {
            key: it for key, it in self._request.loudness.items() if not key or key in document
        }
        try:
            written = steps.run(job, tracks, self._request._replace(loudness=given))
        except Refusal as refusal:
            where = f" in the scene from {start / TICKS:.6g} s to {end / TICKS:.6g} s:"
            refusal.args = (str(refusal).replace(":", where, 1),)
            refusal.changes = (*whole.changes(), *refusal.changes)
            raise
        made = timeline_of(outline_of_tree(Tree.parse(written.xml)), written.tracks, part.length)
        return job, made.part(0, part.length, at=start), audio

    def _run_each(self, meters: Running) -> None:
        """It comes in the middle of one stretch, which then goes on with the places that it had."""
        places = bed.earlier if (bed := self._request.bed) else {}
        kept = dict(places)
        for stretch, edges in self._stretches():
            places.clear()
            with suppress(Refusal):  # which comes again when it is that stretch's turn
                self._run(stretch, edges[0], {})
            meters.go_to(self._sample(edges[-1]))
        places.clear()
        places.update(kept)

    def add(self, stretch: Timeline, edges: Sequence[int]) -> None:
        """Scenes that sound alike. What has to be measured is measured over all of them."""
        measured: dict[str, Measured | str] = {}
        if bed := self._request.bed:
            bed.earlier.clear()
        if len(edges) > 2 and (bed or None not in self._request.loudness):
            self._run(stretch, edges[0], measured)
        parts = _parts(stretch, [edge - edges[0] for edge in edges])
        for (start, end), part in zip(pairwise(edges), parts, strict=True):
            job, made, audio = self._run(part, start, measured)
            self._whole.include(job)
            self.parts.append(made)
            self.is_same_audio &= job.audio is audio
            if job.audio:
                self.audio.append(pcm.resize(job.audio, self._sample(end) - self._sample(start)))


def conformed(
    source: FlowSource, timeline: Timeline, request: steps.Request
) -> tuple[Timeline, Job]:
    """The new timeline, and a job with its audio and the changes of all its scenes."""
    starts, heard, keys = list[int](), list[int](), set[bytes]()
    for scene in (one for one in timeline.scenes() if one.start < timeline.length or not starts):
        if scene.is_heard:
            heard.append(len(starts))
        starts.append(scene.start if starts else 0)
        keys.update(scene.change.changes)
    if unknown := [key for key in request.loudness if key and key.encode() not in keys]:
        raise UsageError(f"a loudness was given for {min(unknown)}, which no scene has")
    pieces = (piece for change in timeline.changes for piece in change.changes.values() if piece)
    known = {one.id.decode(errors="replace"): None for one in pieces if one.kind == PROGRAMME}
    programmes.check(request.programmes, known)
    edges, heard = [*starts, timeline.length], [*heard, len(starts)]
    whole = Job(_document(timeline.part(0, 1))[0], source.audio, request.level, request.lossy)

    def stretches() -> Iterator[tuple[Timeline, Sequence[int]]]:
        within = (edges[first : last + 1] for first, last in pairwise(heard))
        return zip(_parts(timeline, [edges[at] for at in heard]), within, strict=True)

    conformer = _Conformer(source, whole, request, stretches)
    for stretch in stretches():
        conformer.add(*stretch)
    if not conformer.is_same_audio:
        whole.audio = pcm.concatenate(conformer.audio)
    return _joined(conformer.parts), whole
