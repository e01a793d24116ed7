"""gzip (RFC 1952), with bounded output.

libdeflate does the work: it inflates fastest, and gives the same bytes on every processor.
"""

from __future__ import annotations

import zlib

import deflate

from sadm import limits
from sadm.errors import FormatError

#: libdeflate's levels, quickest first. Each costs several times the one before.
EFFORTS = (1, 6, 12)


def compress(data: bytes, *, effort: int = EFFORTS[0]) -> bytes:
    """One gzip member, the same for the same input."""
    return bytes(deflate.gzip_compress(data, effort))


def _likely_size(data: bytes | memoryview) -> int:
    """ISIZE, the member's last field, whose high zero bytes cannot be told from padding."""
    tail = bytes(data[-1024:]).rstrip(b"\0")[-4:]
    size = 0
    for byte in reversed(tail):
        size = size << 8 | byte
        if size >= len(data) // 2:
            break
    return size


def decompress(data: bytes | memoryview, limit: str = "frame_bytes") -> bytes:
    """The first gzip member of `data`; what follows it is ignored."""
    most = limits.get(limit)
    size = _likely_size(data)
    if 0 < size <= min(most, 1032 * len(data)):  # DEFLATE's greatest ratio
        try:
            return bytes(deflate.gzip_decompress(data, size))
        except (deflate.DeflateError, ValueError):
            pass  # zlib needs no size beforehand, and says what is wrong
    unpacker = zlib.decompressobj(wbits=31)
    try:
        text = unpacker.decompress(data, most + 1)
    except zlib.error as error:
        reason = str(error).rpartition(": ")[2]
        raise FormatError(f"the gzip data is damaged ({reason})") from None
    limits.check(limit, len(text), "the decompressed XML")
    if not unpacker.eof:
        raise FormatError("the gzip data is cut short")
    return text
