"""What the jobs share in taking their arguments: inputs, and options by keyword."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, BinaryIO

from sadm import notices, wav
from sadm.carriers.source import Source
from sadm.carriers.wav.contents import warn_of_skipped
from sadm.errors import FormatError, InputError, UsageError
from sadm.support.output import StrPath
from sadm.tools.options import Reading, flag


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that are None."""
    return {name: value for name, value in options.items() if value is not None}


def split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The given options that are for reading, and the rest."""
    rest = given(options)
    return {name: rest.pop(name) for name in Reading.__annotations__ if name in rest}, rest


def check_options(
    options: Mapping[str, Any], writer: Callable[..., object] | None, carrier: str
) -> None:
    """Refuse an option that is not one of the keywords of a carrier's writer."""
    known = (writer and writer.__kwdefaults__) or {}
    if unused := [name for name in options if name not in known]:
        raise UsageError(
            f"{flag(unused[0])} does not apply to {carrier}; choose the carrier with --to"
        )


def source_of(input: StrPath | BinaryIO | Source, opened: ExitStack, **reading: Any) -> Source:
    """The input as a source. `opened` closes it, unless it was open already."""
    if isinstance(input, Source):
        return input
    from sadm.carriers import detect

    return opened.enter_context(detect.open(input, **reading))


def read_wav(path: StrPath, opened: ExitStack, *, called: str | None = None) -> wav.WavFile:
    """A WAV file whose audio is an ingredient. Errors give its path, or `called`."""
    name = os.fspath(path)
    try:
        file = wav.read(opened.enter_context(open(name, "rb")))  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {called or name}: {error.strerror or error}") from error
    except FormatError as error:
        raise FormatError(f"{called or name} is no usable WAV file: {error}") from error
    for fault in file.faults:
        notices.damage(f"{name}: {fault}")
    warn_of_skipped(file, name)
    return file


def with_audio_of(path: StrPath, source: Source, opened: ExitStack) -> Source:
    """The source's metadata with the audio of another file, on the tracks that the file gives."""
    from sadm.carriers import other_audio

    sound = source_of(path, opened)
    return other_audio.with_audio_of(source, sound)
