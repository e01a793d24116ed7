"""`cut` and `join`: the pieces become one source, which `convert` writes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from fractions import Fraction
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio.timecode import is_label
from sadm.burst import CapacityError
from sadm.carriers import contents
from sadm.carriers.framing import FlowOptions
from sadm.carriers.registry import CARRIERS, Carrier, carrier_for
from sadm.carriers.source import Source
from sadm.carriers.timecodes import asked
from sadm.errors import UsageError
from sadm.support import output
from sadm.support.losses import Part
from sadm.support.output import StrPath
from sadm.tools import inputs as arguments
from sadm.tools.convert import Conversion, check_options, convert
from sadm.tools.edit import sound, telling, timecodes, times
from sadm.tools.edit.chunks import chunks_of
from sadm.tools.edit.flow import EditedFlow
from sadm.tools.edit.master import master_of
from sadm.tools.edit.pieces import Edit, Piece, sample_rate
from sadm.tools.edit.times import When
from sadm.tools.options import Editing, Unpack

Input = StrPath | BinaryIO | Source
#: By its flag, where a cut starts and ends: seconds, or a timecode.
_Span = dict[str, Fraction | str | None]

_ONLY_READ = [
    ".ts",
    ".m2ts",
    ".mov",
    ".mp4",
    ".m4a",
    ".mkv",
    ".mka",
    ".flac",
    ".w64",
    ".caf",
    ".aif",
    ".aiff",
]
#: By the carrier that a name implies, all that such a file can be.
_ALIKE = {
    "axml": ("axml", "bxml", "sxml", "st2116"),
    "st2131": ("st2131", "st2127", "st2116"),
    "st2110-41": ("st2110-41", "st2110-31"),
}


def cut(
    input: Input,
    out: StrPath,
    *,
    start: When | None = None,
    end: When | None = None,
    force: bool = False,
    **options: Unpack[Editing],
) -> Conversion:
    """Write the input from `start` up to `end`, with metadata that plays what it played there.

    Times count from the start of the audio: seconds, or text such as `"1:30.5"`. A timecode, such
    as `"10:01:30:12"`, is on the input's clock. `options` are those of `sadm.convert`, and what
    they leave open stays as the input has it.
    """
    span = {
        flag: str(when).strip() if is_label(when) else times.seconds(when, flag)
        for flag, when in (("--start", start), ("--end", end))
    }
    times.check_order(*(None if isinstance(when, str) else when for when in span.values()))
    return _edited([input], os.fspath(out), span, force, dict(options))


def join(
    inputs: Sequence[Input], out: StrPath, *, force: bool = False, **options: Unpack[Editing]
) -> Conversion:
    """Write the inputs one after another, each playing what it played.

    `options` are those of `sadm.convert`, and what they leave open stays as the first input has it.
    """
    if isinstance(inputs, str | os.PathLike | Source) or not (listed := list(inputs)):
        raise UsageError("give the pieces to join as a list of one or more")
    return _edited(listed, os.fspath(out), None, force, dict(options))


def _target(path: str, to: str | None, own: str) -> Carrier:
    if to is None and path.lower().endswith(".jsonl"):
        raise UsageError("frames are written to a folder; sadm extract --jsonl prints it as lines")
    if to is None and (suffix := os.path.splitext(path)[1].lower()) in _ONLY_READ:
        notices.warn(f"sadm writes no {suffix} files, so {path} is not one, in spite of its name")
    if to is None and own in CARRIERS:
        to = own
        with suppress(UsageError):  # the name says nothing
            named = carrier_for(path, None).name
            to = own if own in _ALIKE.get(named, ()) else named
    return carrier_for(path, to)


def _edited(
    given: Sequence[Input],
    path: str,
    span: _Span | None,
    force: bool,
    options: dict[str, Any],
) -> Conversion:
    reading, writing = arguments.split(options)
    to, audio = writing.pop("to", None), writing.pop("audio", None)
    framing = {name: writing.pop(name, None) for name in ("flow", "time", "frame_rate", "profile")}
    wanted = FlowOptions.of(**framing)
    with ExitStack() as opened, telling.each_once():
        sources = [arguments.source_of(one, opened, **reading) for one in given]
        for source in sources:
            if source.carrier == "none":
                raise source.nothing_found()
        target = _target(path, to, sources[0].carrier)
        has_audio = sources[0].container == "capture" and sources[0].recording is not None
        if to is None and target.name == "st2110-41" and has_audio:
            target = CARRIERS["st2110-31"]  # the one kind of stream that we write with audio
        check_options(target, wanted, writing)
        read = [audio, *(one for source in sources for one in (source.path, *source.inputs))]
        output.check(path, force=force or not target.writer, inputs=read)
        pieces = [
            Piece(source, (source.path or f"input {number}") * (len(sources) > 1))
            for number, source in enumerate(sources, 1)
        ]
        if span and audio is not None:  # it is cut too, while that of a join is for the whole
            pieces[0].source, audio = arguments.with_audio_of(audio, sources[0], opened), None
        edit = _edit(pieces, span, wanted.frame_rate)
        if "timecode" in writing:
            writing["timecode"], wanted = asked(writing["timecode"], pieces[0].source, wanted)
        if span and any(map(is_label, span.values())) and target.name in ("axml", "bxml", "xml"):
            framing["frame_rate"] = None  # it counted the labels, and has no other use here
        source = _source(edit, target, wanted, target.audio == "needed" and audio is None)
        source.inputs = read
        writing |= {"to": target.name, "audio": audio, "force": force}
        if not isinstance(source, EditedFlow):
            writing |= framing
        elif source.options.regular:
            writing["frame_rate"] = source.options.frame_rate
        _write(source, path, writing, edit if target.name in ("st2116", "st2110-31") else None)
        if any(part.kind == "picture" for one in sources for part in contents.unread(one)):
            notices.warn(f"only the sound is {'cut' if span else 'joined'}, and not the picture")
    return Conversion(target.name, tuple(fault for one in sources for fault in one.faults))


def _edit(pieces: list[Piece], span: _Span | None, frame_rate: Fraction | None) -> Edit:
    for piece in pieces:
        piece.survey()
    rate = sample_rate(pieces)
    for piece in pieces:
        piece.measure(rate)
        if span:
            start, end = (
                timecodes.seconds(when, flag, piece, rate, frame_rate)
                if isinstance(when, str)
                else when
                for flag, when in span.items()
            )
            times.check_order(start, end)
            piece.span = times.span(start, end, piece.samples, rate)
    return Edit(pieces, rate)


def _source(edit: Edit, target: Carrier, wanted: FlowOptions, needs_audio: bool) -> Source:
    """The edit as a source that answers for all that its inputs hold."""
    first, *others = edit.pieces
    if format := sound.common_format(edit.pieces):
        for piece in edit.pieces:
            sound.widen(piece, format)
    audio, source = sound.audio_of(edit, format), first.source
    if target.serial:
        source = EditedFlow(edit, audio, wanted._replace(regular=target.name == "st2127"))
    else:
        source = master_of(edit, audio, needs_audio=needs_audio)
    source.chunks, source.unread = chunks_of(edit)
    source.unread += [
        Part("other", f"{part.name} of {piece.name}", part.advice)
        for piece in others
        for part in (*contents.unread(piece.source), *contents.other_roots(piece.source))
        if part.kind != "label" or part not in contents.unread(first.source)
    ]
    contents.made_from(source, first.source, changed=[one.id for one in first.source.chunks])
    source.timecode = timecodes.start_of(edit)
    source.unread += timecodes.left_out(edit)
    source._interface_widths = ()  # the new frames have one interface
    return source


def _write(source: Source, path: str, options: dict[str, Any], edit: Edit | None) -> None:
    """With `edit`, the bursts are like its own, at the first level that holds the new frames."""
    found = [one.style.bursts for one in edit.pieces if one.style.bursts] if edit else []
    levels = [one.level for one in found if one.level]
    if found:
        options = found[0].modes | options
    if levels and "level" not in options:
        level = max(levels, key=lambda one: one[1:]).name
        try:
            convert(source, path, level=level, **options)
            return
        except CapacityError:
            notices.note(f"the new frames do not fit the input's level, {level}")
    convert(source, path, **options)
