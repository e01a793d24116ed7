"""Keys, BER lengths and values (ST 336), read from anywhere in a file."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from sadm.audio import AudioFormat, FileAudio
from sadm.mxf import ul
from sadm.mxf._essence import File

#: A key and the longest length.
LONGEST_HEAD = 25
#: A key and a length of four bytes, the usual form.
HEAD = 20


class Packet(NamedTuple):
    """Where a KLV packet lies. Its `end` may be past the end of the file."""

    key: bytes
    offset: int
    #: The first byte of the value.
    start: int
    end: int


class Input:
    """A seekable file that is read by position. Threads may share it."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        # As audio of one byte a sample, the file has positioned reads on every platform.
        samples = FileAudio(AudioFormat(1, bits=8), file, 0, self.size)
        self.read_into = samples.read_into
        self._descriptor = samples.descriptor if hasattr(os, "pread") else None
        self.compiled = File(self._descriptor, self.size, self.read_into)

    def read(self, start: int, end: int) -> bytes:
        """As much of these bytes as the file has."""
        size = min(end, self.size) - start
        if size <= 0:
            return b""
        if self._descriptor is not None:
            with suppress(OSError):  # the other way explains it
                if len(whole := os.pread(self._descriptor, size, start)) == size:
                    return whole
        data = bytearray(size)
        self.read_into(memoryview(data), start)
        return bytes(data)

    def packet(self, offset: int, prefix: bytes = ul.SMPTE) -> Packet | None:
        """The packet at `offset`, or None if no key and length are there."""
        head = self.read(offset, offset + LONGEST_HEAD)
        if len(head) < 17 or not head.startswith(prefix):
            return None
        length, size = head[16], 17
        if length & 0x80:
            size += length & 0x7F
            if not 17 < size <= len(head):
                return None
            length = int.from_bytes(head[17:size], "big")
        return Packet(head[:16], offset, offset + size, offset + size + length)

    def packets(self, start: int, end: int, prefix: bytes = ul.SMPTE) -> Iterator[Packet]:
        """The packets that start in this range, up to the first place that has none."""
        while start < end and (packet := self.packet(start, prefix)):
            yield packet
            start = packet.end

    def run(self, start: int, end: int) -> tuple[list[Packet], int]:
        """Some whole packets of this range, without fill, and where the next starts."""
        return self.compiled.packets(min(start, self.size), min(end, self.size), 256, Packet)

    def after_fill(self, offset: int) -> int:
        while (packet := self.packet(offset)) and ul.same(packet.key, ul.FILL):
            offset = packet.end
        return offset


def head(key: bytes, length: int, width: int = 3) -> bytes:
    """A key and a length, which takes at least `width` bytes after its first."""
    width = max(width, (length.bit_length() + 7) // 8)
    return key + bytes((0x80 | width,)) + length.to_bytes(width, "big")


def pack(key: bytes, value: bytes) -> bytes:
    return head(key, len(value)) + value


def pack_batch(entries: Sequence[bytes], size: int) -> bytes:
    return struct.pack(">II", len(entries), size) + b"".join(entries)


def unpack_batch(value: bytes, size: int) -> list[bytes]:
    """The entries of a batch or array. `ValueError` if its count or entry size is untrue."""
    count, stated = int.from_bytes(value[:4], "big"), int.from_bytes(value[4:8], "big")
    if len(value) < 8 + count * size or (count and stated != size):
        raise ValueError("the batch does not hold what it claims")
    return [value[at : at + size] for at in range(8, 8 + count * size, size)]


def pack_items(items: Sequence[tuple[int, bytes]]) -> bytes:
    """The value of a local set whose tags and lengths take two bytes each."""
    return b"".join(struct.pack(">HH", tag, len(value)) + value for tag, value in items)


def unpack_items(value: bytes, *, ber: bool = False) -> dict[int, bytes]:
    """A local set's items by tag. `ValueError` if one runs past the end or comes twice."""
    items: dict[int, bytes] = {}
    at = 0
    while at + 3 <= len(value) and (tag := value[at] << 8 | value[at + 1]):
        if not ber:
            length, at = int.from_bytes(value[at + 2 : at + 4], "big"), at + 4
        elif value[at + 2] < 0x80:
            length, at = value[at + 2], at + 3
        else:
            after = at + 3 + (value[at + 2] & 0x7F)
            length, at = int.from_bytes(value[at + 3 : after], "big"), after
        if at + length > len(value):
            raise ValueError(f"item {tag:04x} runs past the end of its set")
        if tag in items:
            raise ValueError(f"item {tag:04x} comes twice")
        items[tag] = value[at : at + length]
        at += length
    return items
