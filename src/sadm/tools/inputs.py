"""What the jobs share in taking their arguments: inputs, and options by keyword."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from sadm import notices, wav
from sadm.audio import Audio
from sadm.carriers.source import Source
from sadm.carriers.wav.contents import warn_of_skipped
from sadm.errors import FormatError, InputError, UsageError
from sadm.support import losses
from sadm.support.output import StrPath
from sadm.tools.options import Reading, flag


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Without those that are None."""
    return {name: value for name, value in options.items() if value is not None}


def split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The given options that are for reading, and the rest."""
    rest = given(options)
    return {name: rest.pop(name) for name in Reading.__annotations__ if name in rest}, rest


def only_reading(options: Mapping[str, Any], job: str) -> dict[str, Any]:
    """The given options, for a job that takes none but those for reading."""
    reading, others = split(options)
    if others:
        raise UsageError(f"{flag(next(iter(others)))} does not apply to {job}")
    return reading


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


@contextmanager
def _of_one_service(name: str) -> Iterator[None]:
    """`--service` is for a job's main input, so any other must have only one to pick."""
    try:
        yield
    except InputError as error:
        from sadm.carriers.media.tracks import SeveralServices, listing

        if not isinstance(error, SeveralServices):
            raise
        raise UsageError(
            f"{name} has several programmes; take one out first, with "
            f"ffmpeg -i IN -map 0:p:NUMBER:a -c copy OUT.ts{listing(error.services)}"
        ) from None


def _media_as_wav(stored: BinaryIO, kind: str, name: str) -> wav.WavFile:
    from sadm.carriers.media.reading import AsWav

    with _of_one_service(name):
        file = AsWav(stored, kind)
    losses.report((part.of(name) for part in file.unread), (), "the output")
    return file


def read_wav(path: StrPath, opened: ExitStack, *, called: str | None = None) -> wav.WavFile:
    """A file whose audio is an ingredient: WAV, or what FFmpeg reads for us, as if it were WAV.

    Errors give its path, or `called`.
    """
    from sadm.carriers import detect

    name, kind = os.fspath(path), None
    try:
        stored, kind = detect.as_media(opened.enter_context(open(name, "rb")), opened)  # noqa: SIM115
        file = _media_as_wav(stored, kind, name) if kind else wav.read(stored)
    except OSError as error:
        raise InputError(f"cannot read {called or name}: {error.strerror or error}") from error
    except FormatError as error:
        what = "has no usable audio" if kind else "is no usable WAV file"
        raise FormatError(f"{called or name} {what}: {error}") from error
    for fault in file.faults:
        notices.damage(f"{name}: {fault}")
    warn_of_skipped(file, name)
    return file


def with_audio_of(path: StrPath, source: Source, opened: ExitStack) -> Source:
    """The source's metadata with the audio of another file, on the tracks that the file gives."""
    from sadm.carriers import other_audio

    with _of_one_service(os.fspath(path)):
        sound = source_of(path, opened)
    return other_audio.with_audio_of(source, sound)


def to_be_heard(
    source: Source, audio: StrPath | None, opened: ExitStack, job: str
) -> tuple[Source, Audio]:
    """For a job that needs both metadata and sound. `audio` takes the place of the source's."""
    if source.carrier == "none":
        raise source.nothing_found()
    if audio is not None:
        source = with_audio_of(audio, source, opened)
    if source.audio is None or source.soundless:
        raise UsageError(f"the input has no audio to {job}; give some with --audio")
    return source, source.audio
