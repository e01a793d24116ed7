"""`sadm.open`: tells the carrier by content."""

from __future__ import annotations

import builtins
import os
import sys
import zlib
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio import AudioFormat
from sadm.carriers.files import folder
from sadm.carriers.media import kinds
from sadm.carriers.source import Source
from sadm.carriers.wav import reading as wave
from sadm.errors import FormatError, InputError, UsageError
from sadm.support.files import is_seekable, named
from sadm.support.output import StrPath
from sadm.wav.reader import FORMS

# Where a header partition starts. ST 377-1 allows a run-in of under 64 KiB before it.
_MXF_KEY = bytes.fromhex("060e2b34020501010d0102010102")
_WAV_STARTS = (b"R", b"B")
_CAPTURES = tuple(
    magic.to_bytes(4, order)
    for magic in (0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34, 0x0A0D0D0A)
    for order in ("big", "little")
)


def _unpacked(head: bytes) -> bytes:
    """The first bytes of what gzip holds, if this is gzip."""
    try:
        return zlib.decompressobj(wbits=31).decompress(head, 4)
    except zlib.error:
        return b""


def _container(head: bytes) -> str:
    if head.startswith(FORMS) or head[8:12] == b"WAVE":
        return "wav"
    if head.startswith(_CAPTURES) or _unpacked(head).startswith(_CAPTURES):
        return "capture"
    if kind := kinds.by_start(head):
        return kind
    if _MXF_KEY in head:
        return "mxf"
    if kinds.is_transport_stream(head):
        return kinds.TRANSPORT_STREAM
    if kind := folder.text_kind(head):
        return kind
    if not head:
        raise FormatError("the file is empty")
    if head.lstrip(b"\xef\xbb\xbf\r\n ").startswith(b"v=0"):
        raise FormatError("it is an SDP file: give it with --sdp beside a capture, or to listen")
    if head.startswith((b"\x1f\x8b", b"PK\3\4")):
        raise FormatError("it is a gzip or zip archive; unpack it first")
    raise FormatError(
        f"it is not WAV, MXF, {', '.join(kinds.NAMES.values())}, a packet capture, XML or JSON "
        "lines; for raw PCM, give its format"
    )


def media_kind(head: bytes) -> str | None:
    """The container, if it is one that FFmpeg reads for us."""
    with suppress(FormatError):
        return kind if (kind := _container(head)) in kinds.NAMES else None
    return None


def _spool(pipe: BinaryIO, resources: ExitStack) -> BinaryIO:
    import shutil
    import tempfile

    file = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    try:
        shutil.copyfileobj(pipe, file, 1 << 20)
        file.seek(0)
    except OSError as error:
        with suppress(OSError):
            file.close()  # or it would try once more to write what it holds
        raise InputError(
            f"cannot copy the pipe to {tempfile.gettempdir()}: {error.strerror or error}; "
            "set TMPDIR to a folder with room for it"
        ) from error
    return file


def as_media(file: BinaryIO, resources: ExitStack) -> tuple[BinaryIO, str | None]:
    """The file at its start, and its `media_kind`. A pipe is saved, unless it may be WAV."""
    if not is_seekable(file):
        if _first_byte(file) in _WAV_STARTS:
            return file, None
        file = _spool(file, resources)
    kind = media_kind(file.read(folder.HEAD_BYTES))
    file.seek(0)
    return file, kind


def _first_byte(pipe: BinaryIO) -> bytes:
    return bytes(pipe.peek(1)[:1]) if hasattr(pipe, "peek") else b""


def _open_file(
    file: BinaryIO,
    resources: ExitStack,
    live: bool,
    raw: AudioFormat | None,
    picks: dict[str, Any],
) -> Source:
    if not is_seekable(file):
        first = _first_byte(file)
        if live and first == b"G" and not raw:  # the sync byte of a transport stream
            return _open_container(file, kinds.TRANSPORT_STREAM, picks)
        if live and (raw or first in _WAV_STARTS):
            return wave.PipeSource(file, raw, picks.get("channel"), picks.get("stream"))
        file = _spool(file, resources)
    if raw:
        return wave.open_raw(file, raw, picks.get("channel"), picks.get("stream"))
    file.seek(0)
    container = _container(file.read(folder.HEAD_BYTES + len(_MXF_KEY)))
    file.seek(0)
    return _open_container(file, container, picks)


def _open_container(file: BinaryIO, container: str, picks: dict[str, Any]) -> Source:
    if "service" in picks and container != kinds.TRANSPORT_STREAM:
        raise UsageError("--service is for a transport stream, and the input is none")
    if ("sdp" in picks or isinstance(picks.get("stream"), str)) and container != "capture":
        raise UsageError("--sdp and --stream ADDRESS are for a capture, and the input is none")
    if container == "wav":
        return wave.open_source(file, **picks)
    if picks.pop("carrier", None):
        raise UsageError("only a WAV file holds several carriers to pick from")
    if container == "mxf":
        from sadm.carriers.mxf import reading as mxf

        return mxf.open_source(file, **picks)
    if container == "capture":
        from sadm.carriers.rtp import capture

        return capture.open_source(file, **picks)
    if container in kinds.NAMES:
        from sadm.carriers.media import reading as media

        return media.open_source(file, container, **picks)
    return folder.open_text(file, container)


def open(
    path: StrPath | BinaryIO,
    *,
    channel: int | None = None,
    stream: int | str | None = None,
    carrier: str | None = None,
    sdp: StrPath | None = None,
    raw: AudioFormat | None = None,
    live: bool = False,
    interface_widths: Sequence[int] | None = None,
    service: int | None = None,
) -> Source:
    """Open a file, a folder of frames, a binary file object, or `-` for standard input.

    `channel` (from 0) and `stream` pick one of several streams, and `carrier` one of several
    carriers in a WAV file. In a capture `stream` is a number in the list or an address.
    `sdp` describes a capture, and `raw` audio that has no header.
    `interface_widths` are the channels of each interface, for frames that have several.
    `service` picks a programme of a transport stream by its program_number.
    A pipe is first saved to a temporary file; with `live`, its payloads are read as they
    arrive, once.
    """
    if min(interface_widths or (), default=1) < 1:
        raise UsageError("an interface has at least one channel")
    given = {"channel": channel, "stream": stream, "carrier": carrier, "sdp": sdp}
    given["service"] = service
    picks = {name: value for name, value in given.items() if value is not None}
    name = os.fspath(path) if isinstance(path, str | os.PathLike) and path != "-" else None
    file: BinaryIO
    with ExitStack() as resources:
        with named(name or "the input"):
            if name is not None and os.path.isdir(name):
                source = folder.open_folder(name)
            else:
                if name is not None:
                    file = resources.enter_context(builtins.open(name, "rb"))
                elif path == "-" and sys.stdin is None:
                    raise InputError("cannot read the input: standard input is closed")
                else:
                    file = sys.stdin.buffer if isinstance(path, str | os.PathLike) else path
                source = _open_file(file, resources, live, raw, picks)
        source.path, source.inputs = name, [path, sdp]
        source._interface_widths = interface_widths or ()
        if channel is not None or stream is not None:
            source._kept_to = (
                f"in stream {stream}" if channel is None else f"on channel {channel + 1}"
            )
        source.resources.push(resources.pop_all())
    for fault in source.faults:
        notices.damage(str(fault))
    return source
