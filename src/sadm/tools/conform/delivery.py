"""From a file to a file, with what each carrier asks on top of the profile."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from sadm import notices, output, pcm, timing
from sadm.audio import AudioFormat, FileAudio
from sadm.carriers import detect, dubbing, timeline
from sadm.carriers.registry import Carrier, carrier_for
from sadm.carriers.source import FlowSource, Source
from sadm.carriers.timeline import FlowOptions
from sadm.errors import UsageError
from sadm.events import Payload
from sadm.output import StrPath
from sadm.rules import emission
from sadm.timing import Rate
from sadm.tools import convert
from sadm.tools.conform import measuring
from sadm.tools.conform.job import Change
from sadm.tools.conform.memory import check, conformed


class _Segmented(FlowSource):
    """The frames that a serial carrier is about to be given."""

    def __init__(self, source: Source, flow: FlowOptions) -> None:
        super().__init__("frames", "memory", audio=source.audio)
        self.sample_rate = timeline.sample_rate(source)
        self._source, self._flow = source, flow

    def events(self) -> Iterator[Payload]:
        for frame in timeline.timed_frames(self._source, self._flow):
            yield from (Payload(chunk, frame.sample) for chunk in frame.chunks)


def _widened(source: Source, options: dict[str, Any]) -> Source:
    """Beside bursts of 24 bits the audio has 24 too, and a bitDepth has to say so."""
    if not source.audio or source.audio.format.bits >= 24 or options.get("bits") == 16:
        return source
    says_depth = any(uid.bit_depth for uid in source.document().track_uids)
    return dubbing.with_audio(source, pcm.reformat(source.audio, 24)) if says_depth else source


def _in_whole_frames(
    source: Source, flow: FlowOptions, options: dict[str, Any]
) -> tuple[Source, FlowOptions]:
    """Frame-wrapped MXF fills its last frame with silence, which the blocks have to cover."""
    from sadm.carriers import mxf_output

    if not (source.audio and (held := source.audio.samples)):
        return source, flow
    split = mxf_output.track_channels(options.get("split"), source.audio.format)
    if not mxf_output.is_framed(options.get("wrapping"), split):
        return source, flow
    rate, hertz = mxf_output.edit_rate(source, flow), source.audio.format.sample_rate
    frames = math.floor(held * rate / hertz)
    frames += timing.frame_start(frames, rate, hertz) < held
    if (samples := timing.frame_start(frames, rate, hertz)) > held:
        notices.note(f"{samples - held} samples of silence fill the last frame")
        source = dubbing.with_audio(source, pcm.resize(source.audio, samples))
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
def _once_checked(path: str, level: int, force: bool, inputs: output.Inputs) -> Iterator[str]:
    """A name to write to. What is written takes the name `path` only if it passes."""
    folder, name = os.path.split(os.path.abspath(path))
    with output.new_folder(folder, force=True) as staging:
        yield os.path.join(staging, name)
        with notices.collect(), detect.open(os.path.join(staging, name)) as written:
            check(written, level)
        for each in os.listdir(staging):  # a capture comes with its SDP
            output.check(os.path.join(folder, each), force=force, inputs=inputs)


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
    target = carrier_for(path, to or (None if path else "axml"))
    flow = FlowOptions.of(None, None, frame_rate, None)
    options = {name: value for name, value in options.items() if value is not None}
    reading = {name: options.pop(name) for name in convert.READ_OPTIONS if name in options}
    convert.check_options(target, flow, options)
    with ExitStack() as opened:
        if not isinstance(input, Source):
            input = opened.enter_context(detect.open(input, **reading))
        source, inputs = input, [input.path, *input.inputs, audio]
        if not dry_run:
            output.check(path, force=force or not target.writer, inputs=inputs)
        if source.carrier == "none":
            raise source.nothing_found()
        if audio is not None:
            sound = opened.enter_context(detect.open(audio))
            if sound.audio is None:
                raise UsageError(f"{os.fspath(audio)} holds no audio")
            source = dubbing.with_audio(source, sound.audio, sound.chunks)
        if target.name in ("st2116", "st2110-31"):
            source = _widened(source, options)
        elif target.name == "st2131":
            source, flow = _in_whole_frames(source, flow, options)
        source, changes = conformed(
            source,
            profile,
            lossy=lossy,
            loudness=loudness,
            as_document=bool(path) and not target.serial,
        )
        if path and input.serial and not target.serial and to is None:
            notices.note(f"the output is {target.name}; --to {input.carrier} would keep the frames")
        if target.serial and (frame_rate or not source.serial):  # else they pass as they are
            flow = flow._replace(profile=profile)
        if flow.profile and (dry_run or not target.writer):
            check(_Segmented(source, flow), level)
        if dry_run:
            return changes
        if source is input and not (frame_rate or options) and _is_copy(source, path, target):
            _copy(source.path or "", path, force)
            return changes
        if target.serial and target.writer:
            path = opened.enter_context(_once_checked(path, level, force, inputs))
        rate, shape = flow.frame_rate, flow.profile
        convert.convert(source, path, to=to, frame_rate=rate, profile=shape, force=force, **options)
    return changes
