"""gzip (RFC 1952), with bounded output.

libdeflate does the work: it inflates fastest, and gives the same bytes on every processor.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator, Sequence

import deflate

from sadm import limits
from sadm.errors import FormatError

#: libdeflate's levels, quickest first. Each costs several times the one before.
EFFORTS = (1, 6, 12)
NO_FILL = (0,)
#: The last effort does 3 MB a second: minutes, if a film's document is taken for a frame.
_TOO_LARGE_TO_SQUEEZE = 1 << 21
_GREATEST_RATIO = 1032
#: ID1, ID2 and CM, with which every member starts.
_MAGIC = b"\x1f\x8b\x08"
#: A sender that makes a member for each burst pads each to whole words.
_NEXT_MEMBER = re.compile(rb"\0*(?=\x1f\x8b\x08)")
#: The place of FLG, its FCOMMENT bit, and the end of the header's fixed part.
_FLAGS, _FCOMMENT, _HEADER = 3, 0x10, 10


def compress(data: bytes, *, effort: int = EFFORTS[0], fill: Sequence[int] = NO_FILL) -> bytes:
    """One gzip member, the same for the same input.

    `fill` gives, for each length modulo its own, the bytes to add. They are a comment of spaces in
    the header, which every reader must skip (§2.3.1.2).
    """
    if len(data) > _TOO_LARGE_TO_SQUEEZE:
        effort = min(effort, EFFORTS[1])
    return _filled(deflate.gzip_compress(data, effort), fill)


def refilled(member: bytes, fill: Sequence[int]) -> bytes:
    """What `compress` gave, as it would be with this `fill`."""
    plain = bytearray(member)
    if plain[_FLAGS]:
        plain[_FLAGS] = 0
        del plain[_HEADER : plain.index(0, _HEADER) + 1]
    return _filled(plain, fill)


def _filled(member: bytes | bytearray, fill: Sequence[int]) -> bytes:
    if added := fill[len(member) % len(fill)]:
        member = bytearray(member)  # deflate 0.7 gives bytes
        member[_FLAGS] = _FCOMMENT
        member[_HEADER:_HEADER] = b"\0".rjust(added)
    return bytes(member)


def _may_go_on(data: bytes, size: int) -> bool:
    """Whether a member may follow the first, which gave `size` bytes.

    libdeflate does not tell where a member ends, but that is no sooner than its ISIZE is first met.
    """
    return data.find(_MAGIC, data.find((size % 2**32).to_bytes(4, "little"), _HEADER)) >= 0


def _likely_size(data: bytes) -> int:
    """ISIZE, a member's last field, whose high zero bytes cannot be told from padding."""
    tail = data[-1024:].rstrip(b"\0")[-4:]
    size = 0
    for byte in reversed(tail):
        size = size << 8 | byte
        if size >= len(data) // 2:
            break
    return size


class Inflater:
    """Decompresses the payloads of one pass over an input, so that many small bombs add up."""

    def __init__(self, excess: int = 0) -> None:
        #: The bytes given so far beyond `limits.RATIO`, by members sound or not.
        self.excess = excess

    def decompress(self, data: bytes | memoryview, limit: str = "frame_bytes") -> bytes:
        """All the members of `data`, joined (§2.2). What follows the last is ignored."""
        data = bytes(data)
        size = _likely_size(data)
        if 0 < size <= min(limits.get(limit), limits.RATIO * len(data)):
            try:
                first = deflate.gzip_decompress(data, size)
                if not _may_go_on(data, len(first)):
                    return bytes(first)
            except (deflate.DeflateError, ValueError):
                pass  # zlib needs no size beforehand, and says what is wrong
        return b"".join(self._pieces(data, limit))

    def _pieces(self, data: bytes, limit: str) -> Iterator[bytes]:
        """In growing steps, so that a bomb is known by its start."""
        unpacker, start, at, size = zlib.decompressobj(wbits=31), 0, 0, 0
        spare = max(0, limits.get("inflated_bytes") - self.excess)
        try:
            while step := data[at : at + min(max(at - start, 256), 1 << 16)]:
                at += len(step)
                most = min(limits.get(limit), spare + limits.RATIO * at)
                before, size = size, min(most, size + _GREATEST_RATIO * len(step))  # if it fails
                piece = unpacker.decompress(step, most + 1 - before)
                size = before + len(piece)
                limits.check(limit, size, "the decompressed XML")
                if size > most:
                    raise limits.exceeded("inflated_bytes", "the decompressed XML")
                if piece:
                    yield piece
                if unpacker.eof:
                    if not (gap := _NEXT_MEMBER.match(data, at - len(unpacker.unused_data))):
                        return
                    unpacker, start = zlib.decompressobj(wbits=31), (at := gap.end())
        except zlib.error as error:
            reason = str(error).rpartition(": ")[2]
            raise FormatError(f"the gzip data is damaged ({reason})") from None
        finally:
            self.excess += max(0, size - limits.RATIO * len(data))
        raise FormatError("the gzip data is cut short")


def decompress(data: bytes | memoryview, limit: str = "frame_bytes") -> bytes:
    """As `Inflater.decompress`, for an input that has one payload."""
    return Inflater().decompress(data, limit)
