"""Partition packs and the random index pack (ST 377-1 §7 and §12, ST 410)."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

from sadm import limits
from sadm.errors import FormatError
from sadm.events import Fault
from sadm.mxf import klv, ul

HEADER, BODY, FOOTER = 2, 3, 4
CLOSED_COMPLETE = 4
#: In the place of a body partition's status.
GENERIC_STREAM = 0x11

_PACK = struct.Struct(">HHIQQQQQIQI16s")
_RUN_IN = 0x10000


class Partition(NamedTuple):
    kind: int
    status: int
    #: This and the next two are places in the file, counted from its first byte.
    offset: int
    previous: int = 0
    footer: int = 0
    header_bytes: int = 0
    index_bytes: int = 0
    index_sid: int = 0
    body_offset: int = 0
    body_sid: int = 0
    #: Where what follows the pack and its fill starts, and where the partition ends.
    start: int = 0
    end: int = 0
    #: The KLV alignment grid, and the minor version of ST 377.
    grid: int = 1
    version: int = 3

    @property
    def body_start(self) -> int:
        return self.start + self.header_bytes + self.index_bytes


def pack(partition: Partition, pattern: bytes, containers: Sequence[bytes]) -> bytes:
    key = ul.PARTITION + bytes((partition.kind, partition.status, 0))
    value = _PACK.pack(1, partition.version, partition.grid, *partition[2:10], pattern)
    return klv.pack(key, value + klv.pack_batch(containers, 16))


def pack_random_index(partitions: Sequence[Partition]) -> bytes:
    rows = b"".join(struct.pack(">IQ", p.body_sid, p.offset) for p in partitions)
    return klv.pack(ul.RANDOM_INDEX, rows + struct.pack(">I", klv.HEAD + len(rows) + 4))


def is_pack(key: bytes) -> bool:
    return ul.under(key, ul.PARTITION) and HEADER <= key[13] <= FOOTER


def _read(source: klv.Input, offset: int, run_in: int) -> Partition | None:
    packet = source.packet(offset)
    if not packet or not is_pack(packet.key):
        return None
    if not packet.start + _PACK.size <= packet.end <= source.size:
        return None
    fields = _PACK.unpack(source.read(packet.start, packet.start + _PACK.size))
    previous, footer = fields[4] + run_in, fields[5] and fields[5] + run_in
    start = source.after_fill(packet.end)
    kind, status = packet.key[13:15]
    found = Partition(kind, status, offset, previous, footer, *fields[6:11])
    return found._replace(start=start, grid=fields[2], version=fields[1])


def _listed(source: klv.Input, first: Partition) -> list[Partition] | None:
    """The partitions that the random index pack lists, if it is there and is true."""
    size = int.from_bytes(source.read(source.size - 4, source.size), "big")
    packet = source.packet(source.size - size) if size <= source.size else None
    if not packet or not ul.same(packet.key, ul.RANDOM_INDEX) or packet.end != source.size:
        return None
    if (packet.end - packet.start) % 12 != 4:
        return None
    limits.check("sets", size // 12, "the list of partitions")
    found = [first]
    for _, offset in struct.iter_unpack(">IQ", source.read(packet.start, packet.end - 4)):
        if offset:
            if offset + first.offset < found[-1].start:
                return None
            partition = _read(source, offset + first.offset, first.offset)
            if not partition:
                return None
            found.append(partition)
    return found if found[-1].kind == FOOTER else None


def _chained(source: klv.Input, first: Partition) -> list[Partition] | None:
    """The partitions from the footer back, if each names the one before."""
    found: list[Partition] = []
    offset = first.footer
    while offset > first.offset:
        limits.check("sets", len(found), "the chain of partitions")
        partition = _read(source, offset, first.offset)
        if not partition or (found and partition.start > found[-1].offset):
            return None
        found.append(partition)
        offset = partition.previous
    # A footer that names the header may only have left the field empty.
    return [first, *reversed(found)] if len(found) > 1 and found[0].kind == FOOTER else None


def _walked(source: klv.Input, first: Partition) -> list[Partition]:
    found = [first]
    for packet in source.packets(first.start, source.size):
        if is_pack(packet.key) and (partition := _read(source, packet.offset, first.offset)):
            limits.check("sets", len(found), "the number of partitions")
            found.append(partition)
    return found


def find(source: klv.Input) -> tuple[list[Partition], list[Fault]]:
    """Every partition, by the quickest way that the file allows."""
    run_in = source.read(0, _RUN_IN + 16).find(ul.PARTITION[:11])
    first = _read(source, run_in, run_in) if run_in >= 0 else None
    if not first or first.kind != HEADER:
        raise FormatError("this is not an MXF file: it does not start with a header partition")
    found = _listed(source, first) or _chained(source, first) or _walked(source, first)
    ends = [partition.offset for partition in found[1:]] + [source.size]
    found = [partition._replace(end=end) for partition, end in zip(found, ends, strict=True)]
    if found[-1].kind == FOOTER:
        return found, []
    message = (
        "the file has no footer, so it is cut short or was not finished; what it holds is read"
    )
    return found, [Fault("mxf-cut-short", message, offset=source.size)]
