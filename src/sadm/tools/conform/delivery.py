"""From a file to a file, with what each carrier asks on top of the profile."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio import AudioFormat, FileAudio, frame_rates, pcm
from sadm.audio.frame_rates import Rate
from sadm.carriers import detect, other_audio
from sadm.carriers.framing import FlowOptions
from sadm.carriers.made import MadeFlow
from sadm.carriers.registry import Carrier, carrier_for
from sadm.carriers.source import Source
from sadm.errors import OutputError, UsageError
from sadm.rules.bs2168 import emission
from sadm.support import output
from sadm.support.output import StrPath
from sadm.tools import bit_depth, convert, inputs
from sadm.tools.conform import measuring, programmes
from sadm.tools.conform.job import Change
from sadm.tools.conform.sources import Conformed, check, conformed
from sadm.tools.conform.steps import Request
from sadm.tools.options import Conforming, Unpack


def _in_whole_frames(
    source: Source, flow: FlowOptions, options: dict[str, Any]
) -> tuple[Source, FlowOptions]:
    """Frame-wrapped MXF fills its last frame with silence, which the blocks have to cover."""
    from sadm.carriers.mxf import output as mxf_output

    if not (source.audio and (held := source.audio.samples)):
        return source, flow
    split = mxf_output.track_channels(options.get("split"), source.audio.format)
    if not mxf_output.is_framed(options.get("wrapping"), split):
        return source, flow
    rate, hertz = mxf_output.edit_rate(source, flow), source.audio.format.sample_rate
    frames = math.floor(held * rate / hertz)
    frames += frame_rates.frame_start(frames, rate, hertz) < held
    if (samples := frame_rates.frame_start(frames, rate, hertz)) > held:
        notices.note(f"{samples - held} samples of silence fill the last frame")
        source = other_audio.with_audio(source, pcm.resize(source.audio, samples))
    return source, flow._replace(frame_rate=rate)


def _is_copy(source: Source, path: str, target: Carrier) -> bool:
    """Whether the input is already the kind of file that was asked for."""
    container = {".mxf": "mxf"}.get(os.path.splitext(path)[1].lower(), "wav")
    same = source.carrier == target.name and source.container in (container, "xml")
    return same and source.path is not None and bool(target.writer) and os.path.isfile(source.path)


def _copy(name: str, path: str, force: bool) -> None:
    with open(name, "rb") as file, output.new_file(path, force=force, inputs=[name]) as copy:
        FileAudio(AudioFormat(1, bits=8), file, 0, os.path.getsize(name)).write_to(copy)


@contextmanager
def _once_checked(path: str, level: int, force: bool, read: output.Inputs) -> Iterator[str]:
    """A name to write to. What is written takes the name `path` only if it passes."""
    folder, name = os.path.split(os.path.abspath(path))
    if not os.path.isdir(folder):  # or the staging would make it
        raise OutputError(f"cannot write {path}: No such file or directory")
    with output.new_folder(folder, force=True) as staging:
        yield os.path.join(staging, name)
        with notices.collect(), detect.open(os.path.join(staging, name)) as written:
            check(written, level)
        for each in os.listdir(staging):  # a capture comes with its SDP
            output.check(os.path.join(folder, each), force=force, inputs=read)


def deliver(
    input: Source,
    path: str,
    *,
    profile: str,
    lossy: bool,
    loudness: measuring.Given = None,
    bed: str | None = None,
    programme: str | Sequence[str] | None = None,
    dry_run: bool = False,
    to: str | None,
    flow: str | None = None,
    time: str | None = None,
    frame_rate: Rate | None = None,
    audio: StrPath | None = None,
    force: bool,
    **options: Any,
) -> Conformed:
    """`conform` for a source that is open. It also gives what was written."""
    level, target = emission.level_of(profile), carrier_for(path, to or (None if path else "axml"))
    shape = FlowOptions.of(flow, time, frame_rate, None)
    options = inputs.given(options)
    convert.check_options(target, shape, options)
    source, read = input, [input.path, *input.inputs, audio]
    if not dry_run:
        output.check(path, force=force or not target.writer, inputs=read)
    if source.carrier == "none":
        raise source.nothing_found()
    with ExitStack() as opened:
        request = Request(level, lossy, measuring.by_key(loudness), programmes.keys_of(programme))
        if bed is not None:
            from sadm.tools.conform.reduction.target import Target

            if not lossy:
                raise UsageError("rendering into a bed changes the sound, so --bed needs --lossy")
            request = request._replace(bed=Target(bed, level, "" if dry_run else path, opened))
        if audio is not None:
            source = inputs.with_audio_of(audio, source, opened)
        if target.name == "st2131":
            source, shape = _in_whole_frames(source, shape, options)
        as_document = bool(path) and not target.serial
        result = conformed(source, request, as_document=as_document)
        given, source, is_reshaped = source, result.source, any((flow, time, frame_rate))
        if as_document and input.serial and to is None:
            notices.note(f"the output is {target.name}; --to {input.carrier} would keep the frames")
        is_new = is_reshaped or result.changes or not source.serial  # else they pass as they are
        if (target.serial or source.serial) and is_new:
            shape = shape._replace(profile=profile)
        if shape.profile and (dry_run or not target.writer):
            check(MadeFlow(source, shape, audio=source.audio), level)
        if request.bed and result.changes and given.audio:
            from sadm.tools.conform.reduction import difference

            # Frames cut the blocks that move, which can be heard too.
            made = MadeFlow(source, shape, audio=source.audio) if target.serial else source
            is_lossy = any(change.lossy for change in result.changes)
            result.changes.extend(difference.measured(request.bed, given, made, is_lossy))
        if restated := bit_depth.restated(source, source, target, options):
            source, bits = restated
            change = Change("BS.2168 Table 25", f"set bitDepth to the carrier's {bits} bits")
            result = Conformed(source, [*result.changes, change])
        if dry_run:
            if path:
                target.report_losses(source)
            return result
        if source is input and not (is_reshaped or options) and _is_copy(source, path, target):
            _copy(source.path or "", path, force)
            return result
        if target.writer and (target.serial or target.name == "st2131"):
            path = opened.enter_context(_once_checked(path, level, force, read))
        convert.convert(source, path, to=to, force=force, **shape.keywords(), **options)
    return result


def conform(
    input: StrPath | BinaryIO | Source,
    out: StrPath | None = None,
    *,
    profile: str,
    lossy: bool = False,
    loudness: measuring.Given = None,
    bed: str | None = None,
    programme: str | Sequence[str] | None = None,
    dry_run: bool = False,
    to: str | None = None,
    frame_rate: Rate | None = None,
    audio: StrPath | None = None,
    force: bool = False,
    **options: Unpack[Conforming],
) -> list[Change]:
    """Write the input to `out` so that it meets `profile`, and return the changes.

    Without `lossy`, only changes that leave the sound alone are made. `loudness` is in LUFS: one
    value for each element that has none, or values by the input's IDs, with the key None for the
    rest. What the level or the profile cannot hold is rendered into `bed`, a layout such as
    `4+7+0`. `programme` has the IDs of those to keep. With `dry_run` nothing is written. The other
    arguments are those of `sadm.convert`.
    Raises `ConformError`, and writes nothing, if the output would not pass `validate`.
    """
    if out is None and not dry_run:
        raise UsageError("give the name of the output, or --dry-run to list the changes only")
    reading, writing = inputs.split(options)
    with ExitStack() as opened:
        return deliver(
            inputs.source_of(input, opened, **reading),
            "" if out is None else os.fspath(out),
            profile=profile,
            lossy=lossy,
            loudness=loudness,
            bed=bed,
            programme=programme,
            dry_run=dry_run,
            to=to,
            frame_rate=frame_rate,
            audio=audio,
            force=force,
            **writing,
        ).changes
