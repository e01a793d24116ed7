"""A source in, and a source that has been checked out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sadm import notices
from sadm.audio import Audio
from sadm.audio.frame_rates import DEFAULT_FRAME_RATE
from sadm.carriers import framing, other_audio
from sadm.carriers.contents import S, made_from
from sadm.carriers.made import MadeFlow
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.errors import ConformError
from sadm.rules import checking
from sadm.rules.bs2168 import emission
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.conform import programmes, scenes, stale, steps
from sadm.tools.conform.job import Change, Job
from sadm.tools.conform.steps import Request
from sadm.wav.chunks import Chunk

_SHOWN_ERRORS = 12
#: The clauses of changes that are made to an input that passes: --loudness and --programme.
_ASKED_FOR = "Table 5", programmes.CLAUSE


class Conformed(NamedTuple):
    #: The one that was given, if it needed no change.
    source: Source
    changes: list[Change]


class _Draft(NamedTuple):
    job: Job
    #: Makes the result, given its chunks.
    finish: Callable[[Sequence[Chunk]], Source]


def _conforms(source: Source, level: int) -> bool:
    """Whether it claims this level or a more restrictive one, and truly."""
    if not any(emission.PROFILE_VALUE.encode() in xml for xml in source._first_xml()):
        return False
    verdict = checking.check(source)
    narrower = emission.LEVELS[: emission.LEVELS.index(level) + 1]
    return verdict.ok and verdict.profile in map(emission.name, narrower)


def _standing_in(source: S, origin: Source) -> S:
    """Those of the origin's chunks that the source lacks have been listed as changes."""
    dropped = {chunk.id for chunk in origin.chunks} - {chunk.id for chunk in source.chunks}
    return made_from(source, origin, changed=dropped)


def _as_document(
    origin: Source, audio: Audio | None, chunks: Sequence[Chunk], **metadata: Any
) -> DocumentSource:
    source = DocumentSource("axml", "memory", audio=audio, chunks=chunks, **metadata)
    return _standing_in(source, origin)


def check(source: Source, level: int) -> None:
    if errors := checking.check(source, profile=level).errors:
        lines = [f"  {one.element or 'the output'}: {one.message} [{one.rule}]" for one in errors]
        if len(lines) > _SHOWN_ERRORS:
            lines[_SHOWN_ERRORS:] = [f"  and {len(lines) - _SHOWN_ERRORS} more"]
        raise ConformError(
            f"the input cannot be made to meet {emission.name(level)}; "
            "these errors would remain:\n" + "\n".join(lines)
        )


def _of_scenes(source: FlowSource, timeline: Timeline, request: Request) -> _Draft:
    made, job = scenes.conformed(source, timeline, request)

    def finish(chunks: Sequence[Chunk]) -> Source:
        """In frames as long as those that it came in, which are checked as they are written."""
        rate = framing.own_rate(source) or DEFAULT_FRAME_RATE
        options = framing.FlowOptions(frame_rate=rate, profile=emission.name(job.level))
        return _standing_in(MadeFlow(source, options, made, audio=job.audio, chunks=chunks), source)

    return _Draft(job, finish)


def _of_document(source: Source, origin: Source, request: Request) -> _Draft:
    job = Job(source.document(), source.audio, request.level, request.lossy)
    programmes.check(request.programmes, [one.id for one in job.document.programmes])
    if isinstance(origin, FlowSource) and origin.audio is None:
        job.flow_length = max(start + one.duration for start, one in framing.placed(origin))
    xml, abridged, tracks = steps.run(job, source.tracks(), request)

    def finish(chunks: Sequence[Chunk]) -> Source:
        result: Source = _as_document(source, job.audio, chunks, xml=xml, tracks=tracks)
        if job.audio:
            result = other_audio.with_every_track(result)
        check(_as_document(source, result.audio, chunks, xml=abridged, tracks=tracks), job.level)
        return result

    return _Draft(job, finish)


def conformed(source: Source, request: Request, *, as_document: bool = False) -> Conformed:
    """The source in a form that passes, with audio to match. Nothing is written.

    It is a document, unless it came as frames that pass or change, and `as_document` is not set.
    """
    if source.carrier == "none":
        raise source.nothing_found()
    origin = source
    if as_document and source.serial:  # frames that pass do not prove that their document does
        source = _as_document(
            source, source.audio, source.chunks, document=source.document(), tracks=source.tracks()
        )
    fits = _conforms(source, request.level)
    if fits and not (any(request.loudness) or request.programmes):
        return Conformed(source, [])
    if isinstance(source, FlowSource) and (timeline := source._changing()):
        job, finish = _of_scenes(source, timeline, request)
    else:
        job, finish = _of_document(source, origin, request)
    changes = job.changes()
    if fits and not any(change.clause.endswith(_ASKED_FOR) for change in changes):
        return Conformed(source, [])
    if not changes:
        clause, what = ("§4", "the frames") if source.serial else ("§2.1", "the XML and its tracks")
        job.change(clause, f"wrote {what} afresh, in the profile's form")
    result = finish(stale.fitting_chunks(job, source.chunks, same_audio=job.audio is source.audio))
    for warning in job.warnings:
        notices.warn(warning)
    if names := ", ".join(sorted(job.claims)):
        notices.warn(f"the input also claims {names}, which is not checked")
    return Conformed(result, job.changes())
