"""BS.2088's `bxml` (one compressed document) and `sxml` (frames against samples)."""

from __future__ import annotations

import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from sadm import limits
from sadm.errors import FormatError, UsageError
from sadm.events import Fault, Payload
from sadm.support import compression

_PLAIN, _GZIP = 0, 1
_SXML = struct.Struct("<HQI")  # type, size of the table with its count, count
_ENTRY = struct.Struct("<II")  # size, samples


def _is_gzip(id: str, kind: int) -> bool:
    if kind not in (_PLAIN, _GZIP):
        raise FormatError(f"the {id} chunk has type {kind}; only 0 (plain) and 1 (gzip) exist")
    return kind == _GZIP


def parse_bxml(data: bytes) -> bytes:
    if len(data) < 2:
        raise FormatError("the bxml chunk is too short to give its type")
    if _is_gzip("bxml", int.from_bytes(data[:2], "little")):
        try:
            return compression.decompress(memoryview(data)[2:], "xml_bytes")
        except FormatError as error:
            raise FormatError(f"in the bxml chunk, {error}") from error
    return data[2:]


def build_bxml(xml: bytes) -> bytes:
    return _GZIP.to_bytes(2, "little") + compression.compress(xml)


def read_sxml(
    read: Callable[[int, int], bytes], start: int, size: int
) -> Iterator[Payload | Fault]:
    """The entries of the chunk at `start`, one at a time; `read` takes an offset and a size."""
    if size < _SXML.size:
        raise FormatError(f"the sxml chunk has a size of {size}, too small for its header")
    kind, _, count = _SXML.unpack(read(start, _SXML.size))
    gzip = _is_gzip("sxml", kind)
    inflate = compression.Inflater().decompress
    at, end, sample = start + _SXML.size, start + size, 0
    for number in range(count):
        length, samples = _ENTRY.unpack(read(at, _ENTRY.size).ljust(_ENTRY.size, b"\0"))
        if at + _ENTRY.size + length > end:
            message = f"the sxml chunk ends inside entry {number + 1:,} of {count:,}"
            yield Fault("sxml-cut-short", message, sample, offset=at)
            return
        limits.check("frame_bytes", length, "an entry of the sxml chunk")
        data = read(at + _ENTRY.size, length)
        try:
            if data:
                yield Payload(inflate(data) if gzip else data, sample, size=length, samples=samples)
        except FormatError as error:
            yield Fault("sxml-gzip", f"entry {number + 1:,} of sxml: {error}", sample, offset=at)
        at, sample = at + _ENTRY.size + length, sample + samples


def parse_sxml(data: bytes) -> Iterator[Payload | Fault]:
    """As `read_sxml`, for a chunk that is in memory."""
    return read_sxml(lambda at, size: data[at : at + size], 0, len(data))


def write_sxml(file: BinaryIO, entries: Iterable[tuple[bytes, int, bool]]) -> None:
    """Write (XML, samples until the next entry, whether a reader can start here) for each."""
    start, count, sample = file.tell(), 0, 0
    points = array("Q")
    file.write(bytes(_SXML.size))
    for xml, samples, is_point in entries:
        if samples > 0xFFFFFFFF:
            raise UsageError(f"sxml cannot hold a frame or gap of {samples:,} samples")
        if is_point:
            points.extend((file.tell() - start, sample))
        data = compression.compress(xml) if xml else b""
        file.write(_ENTRY.pack(len(data), samples) + data)
        count, sample = count + 1, sample + samples
    table_size = file.tell() - start - _SXML.size + 4
    file.write(struct.pack("<I", len(points) // 2))
    file.writelines(value.to_bytes(8, "little") for value in points)
    end = file.tell()
    file.seek(start)
    file.write(_SXML.pack(_GZIP, table_size, count))
    file.seek(end)
