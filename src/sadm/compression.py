"""gzip (RFC 1952), with bounded output."""

from __future__ import annotations

import zlib

from sadm import limits
from sadm.errors import FormatError


def compress(data: bytes, *, hard: bool = False) -> bytes:
    """One gzip member, the same for the same input."""
    packer = zlib.compressobj(9 if hard else 1, wbits=31)
    return packer.compress(data) + packer.flush()


def decompress(data: bytes | memoryview, limit: str = "frame_bytes") -> bytes:
    """The first gzip member of `data`; what follows it is ignored."""
    unpacker = zlib.decompressobj(wbits=31)
    try:
        text = unpacker.decompress(data, limits.get(limit) + 1)
    except zlib.error as error:
        raise FormatError(f"the gzip data is damaged ({error})") from None
    limits.check(limit, len(text), "the decompressed XML")
    if not unpacker.eof:
        raise FormatError("the gzip data is cut short")
    return text
