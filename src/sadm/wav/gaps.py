"""Finds the next chunk after bytes that belong to none."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

ID = re.compile(rb"[\x21-\x7e][\x20-\x7e]{3}")
#: Audio and text often look like some ID, so after anything but zeros only these are trusted.
KNOWN_ID = re.compile(
    rb"fmt |data|fact|chna|axml|bxml|sxml|dbmd|bext|ubxt|iXML|LIST|cue |cart|levl|JUNK"
)

_BLOCK_BYTES = 1 << 16
#: How far the search goes. Stale sizes can leave gigabytes of audio outside any chunk.
_REACH = 1 << 26
_MOST_CANDIDATES = 256

#: (offset, size) -> bytes
ReadAt = Callable[[int, int], bytes]


def end_of_zeros(read_at: ReadAt, start: int) -> int:
    at = start
    while at < start + _REACH and (block := read_at(at, _BLOCK_BYTES)):
        if block != bytes(len(block)):
            return at + len(block) - len(block.lstrip(b"\0"))
        at += len(block)
    return at


def known_ids(read_at: ReadAt, start: int) -> Iterator[int]:
    """The offsets from `start` on at which a known ID stands."""
    count = 0
    for at in range(start, start + _REACH, _BLOCK_BYTES):
        if not (block := read_at(at, _BLOCK_BYTES + 3)):
            return
        for match in KNOWN_ID.finditer(block):
            if (count := count + 1) > _MOST_CANDIDATES:
                return
            yield at + match.start()


def skip_in_pipe(take: Callable[[int], bytes], header: bytes) -> tuple[bytes, bytes]:
    """What comes before the next header, and that, or b"". It never reads past the header."""
    seen, at, only_zeros = bytearray(header), 0, True
    while len(seen) == at + 8 and at < 16 * _BLOCK_BYTES:
        if (ID if only_zeros else KNOWN_ID).match(seen, at):
            return bytes(seen[:at]), bytes(seen[at:])
        only_zeros = only_zeros and not seen[at]
        seen += take(1)
        at += 1
    return bytes(seen), b""
