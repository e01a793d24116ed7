"""The partitions of a copy: all of it but the essence and the generic streams."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from sadm.audio import BLOCK_BYTES, _splice as splice
from sadm.mxf import klv, partitions, ul
from sadm.mxf.partitions import FOOTER, GENERIC_STREAM, Partition
from sadm.mxf.reader import MxfFile
from sadm.mxf.rewriting.metadata import refusal
from sadm.support.files import descriptor_of

_LARGEST_GRID = 1 << 16


class Planned(NamedTuple):
    """A partition of the copy."""

    #: The file's own, whose stream IDs and body offset may have been changed, or a new one.
    partition: Partition
    body_bytes: int
    #: Its index segments. None keeps those that it has.
    segments: bytes | None = None


def check(file: MxfFile) -> None:
    """Refuse a file whose partitions are not all known and whole."""
    for fault in file.faults:
        raise refusal(str(fault))
    if not file._has_final_durations:
        raise refusal("it has no closed header, so it was not finished")
    for partition in file.partitions:
        if partition.body_start > body_end(file, partition):
            raise refusal(f"the partition at byte {partition.offset} is shorter than it says")
        if partition.kind != partitions.BODY and partition.status == GENERIC_STREAM:
            raise refusal(f"the partition at byte {partition.offset} is of no known kind")
        if partition.kind == FOOTER and partition is not file.partitions[-1]:
            raise refusal(f"it goes on after the footer at byte {partition.offset}")
        if partition.grid > _LARGEST_GRID:
            raise refusal(f"its alignment grid of {partition.grid:,} bytes is too coarse")


def body_end(file: MxfFile, partition: Partition) -> int:
    """The end of a partition, without the random index pack."""
    if partition is file.partitions[-1]:
        for packet in file._input.packets(partition.body_start, partition.end):
            if ul.same(packet.key, ul.RANDOM_INDEX) and packet.end == partition.end:
                return packet.offset
    return partition.end


def body_packets(file: MxfFile, partition: Partition) -> Iterator[list[klv.Packet]]:
    """Runs of the packets after a partition's index, without fill. They must fill it exactly."""
    at, end = partition.body_start, body_end(file, partition)
    while at < end:
        run, after = file._input.run(at, end)
        if after == at:
            raise refusal(f"there is no whole packet at byte {at}")
        for key in {packet.key for packet in run}:
            if key[8:12] == ul.PARTITION[8:12] and key[4] == ul.PARTITION[4]:
                place = next(packet.offset for packet in run if packet.key == key)
                raise refusal(f"a partition or index at byte {place} is not where it is listed")
        at = after
        yield run


def filled(size: int, grid: int, least: int = 0) -> int:
    """The first size from `least` up that is on the grid and that a fill item can make."""
    grid = max(1, grid)
    whole = -(-max(size, least) // grid) * grid
    if 0 < whole - size < klv.HEAD:
        whole = -(-(size + klv.HEAD) // grid) * grid
    return whole


def fill(size: int) -> bytes:
    head = klv.head(ul.FILL, max(0, size - klv.HEAD))
    return klv.head(ul.FILL, size - len(head), len(head) - 17).ljust(size, b"\0") if size else b""


def _padded(data: bytes, grid: int, least: int = 0) -> bytes:
    return data + fill(filled(len(data), grid, least) - len(data))


def write(file: MxfFile, out: BinaryIO, metadata: bytes, plan: Sequence[Planned]) -> list[int]:
    """Write all but the bodies of the partitions, and return where those go."""
    source, preface = file._input, file.preface
    pattern = preface.pattern or bytes(16)
    at = run_in = file.partitions[0].offset
    placed: list[Partition] = []
    for old, body_bytes, segments in plan:
        grid, size = old.grid, len(partitions.pack(old, pattern, preface.containers))
        new = old._replace(
            offset=at - run_in,
            previous=placed[-1].offset if placed else 0,
            start=at + filled(size, grid, old.start - old.offset),
        )
        if old.header_bytes:  # every copy becomes the final one
            size = filled(len(metadata), grid, old.header_bytes)
            new = new._replace(header_bytes=size, status=file._header_partition.status)
        if segments is not None:
            size = filled(len(segments), grid)
            new = new._replace(index_bytes=size, index_sid=old.index_sid if size else 0)
        placed.append(new)
        at = new.body_start + body_bytes
    out.seek(0)
    out.write(source.read(0, run_in))
    for new, (old, _, segments) in zip(placed, plan, strict=True):
        out.seek(run_in + new.offset)
        pack = partitions.pack(new._replace(footer=placed[-1].offset), pattern, preface.containers)
        out.write(_padded(pack, 1, new.start - run_in - new.offset))
        if new.header_bytes:
            out.write(_padded(metadata, 1, new.header_bytes))
        if segments is None:
            copy(source, old.start + old.header_bytes, old.body_start, out, out.tell())
        else:
            out.write(_padded(segments, 1, new.index_bytes))
    out.seek(at)
    out.write(partitions.pack_random_index(placed))
    return [partition.body_start for partition in placed]


def copy(source: klv.Input, start: int, end: int, out: BinaryIO, to: int) -> None:
    """By the kernel, as far as it will."""
    done, ends = 0, (descriptor_of(source.file), descriptor_of(out))
    if start < end and ends[0] is not None and ends[1] is not None and hasattr(os, "splice"):
        out.flush()
        with suppress(OSError):  # a real fault shows in the plain copy
            for count in splice(ends[0], start, ends[1], to, end - start):
                done = count
    out.seek(to + done)
    for at in range(start + done, end, BLOCK_BYTES):
        out.write(source.read(at, min(end, at + BLOCK_BYTES)))
