"""From an input to an output that has been checked."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO, NamedTuple

from sadm import notices, output
from sadm.audio import AudioFormat, FileAudio
from sadm.carriers import detect, dubbing, timeline
from sadm.carriers.registry import Carrier, carrier_for
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.errors import ConformError, UsageError
from sadm.events import Payload
from sadm.output import StrPath
from sadm.rules import emission, engine
from sadm.timing import Rate
from sadm.tools import convert
from sadm.tools.conform import measuring, steps
from sadm.tools.conform.job import Change, Job

_SHOWN_ERRORS = 12


class Conformed(NamedTuple):
    #: The one that was given, if it needed no change.
    source: Source
    changes: list[Change]


class _Segmented(FlowSource):
    """The frames that a serial carrier is about to be given."""

    def __init__(self, source: Source, flow: timeline.FlowOptions) -> None:
        super().__init__("frames", "memory", audio=source.audio)
        self.sample_rate = timeline.sample_rate(source)
        self._source, self._flow = source, flow

    def events(self) -> Iterator[Payload]:
        for frame in timeline.timed_frames(self._source, self._flow):
            yield from (Payload(chunk, frame.sample) for chunk in frame.chunks)


def _conforms(source: Source, level: int) -> bool:
    """Whether it claims this level or a more restrictive one, and truly."""
    first = next((event for event in source.events() if isinstance(event, Payload)), None)
    if first is None or emission.PROFILE_VALUE.encode() not in first.xml:
        return False
    verdict = engine.check(source)
    narrower = emission.LEVELS[: emission.LEVELS.index(level) + 1]
    return verdict.ok and verdict.profile in map(emission.name, narrower)


def _rebuilt(flow: Source) -> Source:
    source = DocumentSource(
        "axml",
        "memory",
        document=flow.document(),
        tracks=flow.tracks(),
        audio=flow.audio,
        chunks=flow.chunks,
    )
    source.path = flow.path
    return source


def _check(source: Source, level: int) -> None:
    if errors := engine.check(source, profile=level).errors:
        lines = [f"  {one.element or 'the output'}: {one.message} [{one.rule}]" for one in errors]
        if len(lines) > _SHOWN_ERRORS:
            lines[_SHOWN_ERRORS:] = [f"  and {len(lines) - _SHOWN_ERRORS} more"]
        raise ConformError(
            f"the input cannot be made to meet {emission.name(level)}; "
            "these would remain, and need mending at the source:\n" + "\n".join(lines)
        )


def conformed(
    source: Source,
    profile: str,
    *,
    lossy: bool = False,
    loudness: measuring.Given = None,
    as_document: bool = False,
) -> Conformed:
    """The source in a form that passes, with audio to match. Nothing is written."""
    level, given = emission.level_of(profile), measuring.by_key(loudness)
    if source.carrier == "none":
        raise source.nothing_found()
    if as_document and source.serial:  # frames that pass do not prove that their document does
        source = _rebuilt(source)
    fits = _conforms(source, level)
    if fits and not any(given):
        return Conformed(source, [])
    job = Job(source.document(), source.audio, level)
    result = steps.run(job, source, given, lossy)
    changes = job.changes()
    if fits and not any(change.clause.endswith("Table 5") for change in changes):
        return Conformed(source, [])
    if not changes:
        clause, what = ("§4", "the frames") if source.serial else ("§2.1", "the XML and its tracks")
        changes = [Change(f"BS.2168 {clause}", f"wrote {what} afresh, in the profile's form")]
    del job  # the blocks are most of the memory, and the check is about to read them again
    _check(result, level)
    if others := {one.name or one.text for one in source.document().profiles} - {
        emission.PROFILE_NAME
    }:
        notices.warn(f"the input also claims {', '.join(sorted(others))}, which is not checked")
    return Conformed(result, changes)


def _is_copy(source: Source, path: str, target: Carrier) -> bool:
    """Whether the input is already the kind of file that was asked for."""
    container = {".mxf": "mxf"}.get(os.path.splitext(path)[1].lower(), "wav")
    same = source.carrier == target.name and source.container in (container, "xml")
    return same and source.path is not None and bool(target.writer) and os.path.isfile(source.path)


def _copy(name: str, path: str, force: bool) -> None:
    with open(name, "rb") as file, output.new_file(path, force=force, inputs=[name]) as copy:
        FileAudio(AudioFormat(1, bits=8), file, 0, os.path.getsize(name)).write_to(copy)


def conform(
    input: StrPath | BinaryIO | Source,
    out: StrPath | None = None,
    *,
    profile: str,
    lossy: bool = False,
    loudness: measuring.Given = None,
    dry_run: bool = False,
    to: str | None = None,
    frame_rate: Rate | None = None,
    audio: StrPath | None = None,
    force: bool = False,
    **options: Any,
) -> list[Change]:
    """Write the input to `out` so that it meets `profile`, and return the changes.

    Without `lossy`, only changes that leave the sound alone are made. `loudness` is in LUFS: one
    value for each element that has none, or values by the input's IDs, with the key None for the
    rest. With `dry_run` nothing is written. The other arguments are those of `sadm.convert`.
    Raises `ConformError`, and writes nothing, if the output would not pass `validate`.
    """
    if out is None and not dry_run:
        raise UsageError("give the name of the output, or --dry-run to list the changes only")
    level, path = emission.level_of(profile), "" if out is None else os.fspath(out)
    target = carrier_for(path, to) if path or to else None
    reading = {name: options.pop(name) for name in convert.READ_OPTIONS if name in options}
    with ExitStack() as opened:
        if not isinstance(input, Source):
            input = opened.enter_context(detect.open(input, **reading))
        if target and not dry_run:
            inputs = [input.path, audio, reading.get("sdp")]
            output.check(path, force=force or not target.writer, inputs=inputs)
        source = input
        if audio is not None and source.carrier != "none":
            sound = opened.enter_context(detect.open(audio))
            if sound.audio is None:
                raise UsageError(f"{os.fspath(audio)} holds no audio")
            source = dubbing.with_audio(source, sound.audio, sound.chunks)
        as_document = target is not None and not target.serial
        source, changes = conformed(
            source, profile, lossy=lossy, loudness=loudness, as_document=as_document
        )
        if target is None:
            return changes
        # Frames that conform are passed on as they are.
        shaping = profile if target.serial and (frame_rate or not source.serial) else None
        if shaping:
            _check(
                _Segmented(source, timeline.FlowOptions.of(None, None, frame_rate, shaping)), level
            )
        if input.serial and not target.serial and to is None:
            notices.note(f"the output is {target.name}; --to {input.carrier} would keep the frames")
        if dry_run:
            return changes
        if source is input and not (frame_rate or options) and _is_copy(source, path, target):
            _copy(source.path or "", path, force)
        else:
            convert.convert(
                source, path, to=to, frame_rate=frame_rate, profile=shaping, force=force, **options
            )
    return changes
