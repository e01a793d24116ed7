"""A capture in gzip, unpacked into a temporary file, since it is read several times."""

from __future__ import annotations

import tempfile
import zlib
from contextlib import ExitStack, suppress
from typing import BinaryIO

from sadm import limits, notices
from sadm.errors import InputError
from sadm.events import Fault

MAGIC = b"\x1f\x8b"
_STEP = 1 << 14
_MOST = 1 << 20


def _unpack(file: BinaryIO, out: BinaryIO) -> list[Fault]:
    total, taken, size = file.seek(0, 2), file.seek(0), 0
    member, data = zlib.decompressobj(wbits=31), b""
    while True:
        if not data:
            data = file.read(_STEP)
            notices.progress("gzip", taken := taken + len(data), total)
        if member.eof:
            if not data:
                return []
            if not (data := data.lstrip(b"\0")):  # padding, as on tape
                continue
            member = zlib.decompressobj(wbits=31)
        before = member.copy()
        try:
            piece = member.decompress(data, _MOST)
        except zlib.error as error:
            with suppress(zlib.error):  # the error took with it all that came before the damage
                for at in range(len(data)):
                    size += out.write(before.decompress(data[at : at + 1]))
            reason = str(error).rpartition(": ")[2]
            what = f"the gzip data is damaged ({reason}), so packets may be missing or wrong"
            return [Fault("capture-record", what, offset=size)]
        if not (data or piece or member.eof):
            return [Fault("capture-cut", "the gzip data is cut short", offset=size)]
        size += len(piece)
        limits.check("inflated_bytes", size - limits.RATIO * taken, "the decompressed capture")
        out.write(piece)
        data = member.unused_data if member.eof else member.unconsumed_tail


def unpacked(file: BinaryIO, resources: ExitStack) -> tuple[BinaryIO, list[Fault]]:
    """As much as can be unpacked, and why that is not all."""
    try:
        out = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        faults = _unpack(file, out)
        out.flush()
    except OSError as error:
        raise InputError(
            f"cannot unpack the capture into {tempfile.gettempdir()}: {error.strerror or error}; "
            "set TMPDIR to a folder with room for it"
        ) from error
    return out, faults
