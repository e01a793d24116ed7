"""gzip (RFC 1952), with bounded output.

libdeflate does the work: it inflates fastest, and gives the same bytes on every processor.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator

import deflate

from sadm import limits
from sadm.errors import FormatError

#: libdeflate's levels, quickest first. Each costs several times the one before.
EFFORTS = (1, 6, 12)
#: The last effort does 3 MB a second: minutes, if a film's document is taken for a frame.
_TOO_LARGE_TO_SQUEEZE = 1 << 21
_GREATEST_RATIO = 1032


def compress(data: bytes, *, effort: int = EFFORTS[0]) -> bytes:
    """One gzip member, the same for the same input."""
    if len(data) > _TOO_LARGE_TO_SQUEEZE:
        effort = min(effort, EFFORTS[1])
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


class Inflater:
    """Decompresses the members of one pass over an input, so that many small bombs add up."""

    def __init__(self, excess: int = 0) -> None:
        #: The bytes given so far beyond `limits.RATIO`, by members sound or not.
        self.excess = excess

    def decompress(self, data: bytes | memoryview, limit: str = "frame_bytes") -> bytes:
        """The first gzip member of `data`; what follows it is ignored."""
        size = _likely_size(data)
        if 0 < size <= min(limits.get(limit), limits.RATIO * len(data)):
            try:
                return bytes(deflate.gzip_decompress(data, size))
            except (deflate.DeflateError, ValueError):
                pass  # zlib needs no size beforehand, and says what is wrong
        return b"".join(self._pieces(data, limit))

    def _pieces(self, data: bytes | memoryview, limit: str) -> Iterator[bytes]:
        """In growing steps, so that a bomb is known by its start."""
        unpacker, at, size = zlib.decompressobj(wbits=31), 0, 0
        spare = max(0, limits.get("inflated_bytes") - self.excess)
        try:
            while step := data[at : at + min(max(at, 256), 1 << 16)]:
                at += len(step)
                most = min(limits.get(limit), spare + limits.RATIO * at)
                before, size = size, min(most, size + _GREATEST_RATIO * len(step))  # if it fails
                piece = unpacker.decompress(step, most + 1 - before)
                size = before + len(piece)
                limits.check(limit, size, "the decompressed XML")
                if size > most:
                    raise limits.exceeded("inflated_bytes", "the decompressed XML")
                yield piece
                if unpacker.eof:
                    return
        except zlib.error as error:
            reason = str(error).rpartition(": ")[2]
            raise FormatError(f"the gzip data is damaged ({reason})") from None
        finally:
            self.excess += max(0, size - limits.RATIO * len(data))
        raise FormatError("the gzip data is cut short")


def decompress(data: bytes | memoryview, limit: str = "frame_bytes") -> bytes:
    """As `Inflater.decompress`, for an input that has one member."""
    return Inflater().decompress(data, limit)
