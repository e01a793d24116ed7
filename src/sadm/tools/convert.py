"""Any carrier into any other."""

from __future__ import annotations

import os
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio.frame_rates import Rate
from sadm.carriers import other_audio, timecodes
from sadm.carriers.files import folder
from sadm.carriers.framing import FlowOptions, timed_frames
from sadm.carriers.registry import Carrier, carrier_for
from sadm.carriers.source import Source
from sadm.carriers.wav import other_xml
from sadm.errors import UsageError
from sadm.events import Fault
from sadm.serial.profile import mentions_emission
from sadm.support import output
from sadm.support.output import StrPath
from sadm.tools import bit_depth, inputs
from sadm.tools.options import Converting, Unpack
from sadm.wav.writer import checked_form


@dataclass(frozen=True)
class Conversion:
    #: The carrier that was written.
    carrier: str
    #: The damage in the input. What could be saved was written.
    faults: tuple[Fault, ...]


def check_options(target: Carrier, flow: FlowOptions, options: dict[str, Any]) -> None:
    cutting = {} if target.serial else inputs.given({"flow": flow.flow, "time": flow.time})
    inputs.check_options(options | cutting, target.load() if target.writer else None, target.name)
    if "wav_form" in options:
        checked_form(options["wav_form"])
    if "timecode" in options:
        timecodes.check(options["timecode"], flow.frame_rate)


def _warn_of_options(source: Source, target: Carrier, flow: FlowOptions, counts: bool) -> None:
    """`counts` says that a timecode is given, for which any carrier needs the frame rate."""
    # A flow mentions it in its first frame, though the document that it rebuilds to may not.
    if flow.profile and not any(map(mentions_emission, source._first_xml())):
        claim = f", which will claim {flow.profile} though the input does not" * target.serial
        notices.warn(
            f"--profile only shapes frames{claim}; sadm conform makes a document meet a profile"
        )
    if flow.frame_rate and not counts and target.name in ("axml", "bxml", "xml"):
        notices.warn(f"--frame-rate has no effect on {target.name}, which holds one document")


def _with_picture(target: Carrier, options: dict[str, Any]) -> Carrier:
    """The carrier, with its writer for a picture file."""
    if not target.writer.startswith(("mxf.st2131", "mxf.st2116")):
        raise UsageError("--picture needs an output named OUT.mxf, with --to st2131 or st2116")
    if options.pop("wrapping", "frame") != "frame":
        raise UsageError("beside picture, sound is frame-wrapped; leave out --wrapping")
    if "timecode" in options:
        raise UsageError("with --picture that file's timecode stays; leave out --timecode")
    return target._replace(writer=f"mxf.picture.write_{target.name}")


def _advice(input: Source, target: Carrier) -> str:
    """How to keep the picture of an input, unless another job, such as `cut`, has changed it."""
    if input.container != "mxf" or input._origin or not target.writer.startswith("mxf."):
        return ""
    carriers = " with --to st2131 or st2116" * (target.name == "st2127")
    return f"--picture {input.path or 'VIDEO.mxf'} would keep that{carriers}"


def _write(
    source: Source,
    path: str,
    target: Carrier,
    flow: FlowOptions,
    options: dict[str, Any],
    guards: dict[str, Any],
) -> None:
    if not target.writer:
        texts = (chunk for frame in timed_frames(source, flow) for chunk in frame.chunks)
        folder.write_frames(texts, path, **guards)
        return
    with output.new_file(path, **guards) as file:
        others = target.load()(source, file, flow, **options) or {}
        file.flush()  # a full disk shows before any of the others has its name
        for suffix, data in others.items():
            if path.lower().endswith(suffix):
                raise UsageError(f"{path} is the name of the file that goes beside the output")
            with output.new_file(os.path.splitext(path)[0] + suffix, **guards) as beside:
                beside.write(data)


def convert(
    input: StrPath | BinaryIO | Source,
    out: StrPath,
    *,
    to: str | None = None,
    flow: str | None = None,
    time: str | None = None,
    frame_rate: Rate | None = None,
    profile: str | None = None,
    audio: StrPath | None = None,
    picture: StrPath | None = None,
    force: bool = False,
    **options: Unpack[Converting],
) -> Conversion:
    """Write the input's audio and metadata to `out` in the carrier `to`.

    Without `to`, the name of `out` decides. `flow`, `time`, `frame_rate` and `profile` shape
    the frames of a serial carrier. `audio` is a file whose audio takes the place of the
    input's. `picture` is an MXF file of which the output keeps all but the sound.
    `options` are those of `sadm.open`, and the carrier's own, such as `level`.
    """
    path = os.fspath(out)
    target = carrier_for(path, to)
    wanted = FlowOptions.of(flow, time, frame_rate, profile)
    reading, writing = inputs.split(options)
    if target.name.startswith("st2110") and path.lower().endswith(".pcapng"):
        writing["pcapng"] = True
    if picture is not None:
        target = _with_picture(target, writing)
    check_options(target, wanted, writing)
    read = [input.path, *input.inputs] if isinstance(input, Source) else [input]
    read += [audio, picture, reading.get("sdp")]
    output.check(path, force=force or not target.writer, inputs=read)
    with ExitStack() as opened:
        kept = None
        if picture is not None:
            from sadm.carriers.mxf.picture import Picture

            kept = writing["picture"] = Picture(picture, opened)
        source = input = inputs.source_of(input, opened, **reading)
        if source.carrier == "none":
            raise source.nothing_found()
        if audio is not None:
            source = inputs.with_audio_of(audio, source, opened)
        # A document that comes with its audio is only moved, so it is not parsed for this.
        if target.audio == "needed" and (source.serial or audio or source.audio is None):
            source = other_audio.with_every_track(source, as_frames=target.serial)
        source = other_xml.fitted(source, target)
        _warn_of_options(source, target, wanted, "timecode" in writing)
        if "timecode" in writing:
            writing["timecode"], wanted = timecodes.asked(writing["timecode"], source, wanted)
            timecodes.warn_of_programme(source, writing["timecode"])
        if restated := bit_depth.restated(source, input, target, writing):
            source, bits = restated
            notices.note(f"the output has {bits}-bit audio, so the ADM's bitDepth now says {bits}")
        _write(source, path, target, wanted, writing, {"force": force, "inputs": read})
        if kept:
            kept.report_losses(source, target, audio)
        else:
            target.report_losses(source, for_picture=_advice(input, target))
    return Conversion(target.name, tuple(input.faults))
