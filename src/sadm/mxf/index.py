"""Index tables (ST 377-1 §11): where each edit unit lies in its essence container."""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, chain, islice
from typing import NamedTuple

from sadm import limits
from sadm.mxf import klv, ul
from sadm.mxf.partitions import Partition
from sadm.mxf.schema import RATE, new_uuid

_UID, _RATE, _START, _DURATION, _UNIT_BYTES = 0x3C0A, 0x3F0B, 0x3F0C, 0x3F0D, 0x3F05
_INDEX_SID, _BODY_SID, _SLICES, _POSITIONS = 0x3F06, 0x3F07, 0x3F08, 0x3F0E
_DELTAS, _ENTRIES, _NEXT_OFFSET, _LAST_BYTES = 0x3F09, 0x3F0A, 0x3F0F, 0x3F10
_ENTRY = struct.Struct(">bbBQ")
_RANDOM_ACCESS = 0x80


class Segment(NamedTuple):
    edit_rate: Fraction
    start: int
    duration: int
    #: The size of every edit unit, or 0 where `entries` places each.
    unit_bytes: int
    entry_bytes: int
    entries: bytes
    #: All but the entries, by tag.
    items: dict[int, bytes]

    @property
    def has_positions(self) -> bool:
        """Whether elements may start between edit units."""
        return any(self.items.get(_POSITIONS, b""))


class Index:
    """The table of one essence container. `units` is 0 if there is none that can be used."""

    def __init__(self, segments: Iterable[Segment], stream_bytes: int) -> None:
        self.segments: list[Segment] = []
        self.units = 0
        self._starts: list[int] = []
        self._bases: list[int] = []
        base = 0
        # A segment may be repeated, and then the last is the most complete.
        for start, segment in sorted({s.start: s for s in segments}.items()):
            if start != self.units:
                break
            self.segments.append(segment)
            self._starts.append(start)
            self._bases.append(base)
            units = segment.duration
            if segment.unit_bytes:
                room = max(0, stream_bytes - base) // segment.unit_bytes
                units = min(units or room, room)
            self.units += units
            base += units * segment.unit_bytes

    def offset(self, unit: int) -> int:
        """The place of an edit unit in the container's stream."""
        which = bisect_right(self._starts, unit) - 1
        segment = self.segments[which]
        if segment.unit_bytes:
            return self._bases[which] + (unit - segment.start) * segment.unit_bytes
        at = (unit - segment.start) * segment.entry_bytes
        return int(_ENTRY.unpack_from(segment.entries, at)[3])

    def unit_after(self, offset: int) -> int | None:
        """The first edit unit that starts after a place in the stream."""
        unit = bisect_right(range(self.units), offset, key=self.offset)
        return unit if unit < self.units else None


def read(
    source: klv.Input, partitions: Sequence[Partition], *, empty: bool = False
) -> dict[int, list[Segment]]:
    """The segments by the body SID that they index. Those that make no sense are left out.

    So are those that have no entries, unless `empty` is set.
    """
    found: dict[int, list[Segment]] = {}
    size = 0
    for partition in partitions:
        end = min(partition.body_start, partition.end)
        for packet in source.packets(partition.start + partition.header_bytes, end):
            if packet.key[8:] != ul.INDEX_SEGMENT[8:] or packet.end > partition.end:
                continue
            size += packet.end - packet.start
            limits.check("chunk_bytes", size, "the index table")
            try:
                value = source.read(packet.start, packet.end)
                items = klv.unpack_items(value, ber=packet.key[5] != ul.INDEX_SEGMENT[5])
                segment = _segment(items)
                if empty or segment.duration or segment.unit_bytes:
                    sid = int.from_bytes(items[_BODY_SID], "big")
                    found.setdefault(sid, []).append(segment)
            except (KeyError, ValueError, struct.error):
                continue
    return found


def _segment(items: dict[int, bytes]) -> Segment:
    start, duration, unit_bytes = (
        int.from_bytes(items.get(tag, b""), "big") for tag in (_START, _DURATION, _UNIT_BYTES)
    )
    entry_bytes, entries = 0, b""
    array = items.pop(_ENTRIES, b"")
    if not unit_bytes and (duration or any(array[:4])):
        duration, entry_bytes = struct.unpack_from(">II", array)
        entries = array[8:]
        if not duration or entry_bytes < _ENTRY.size or duration * entry_bytes > len(entries):
            raise ValueError("the entries are not what they claim")
    rate = RATE.decode(items[_RATE])
    return Segment(rate, start, duration, unit_bytes, entry_bytes, entries, items)


def revised(
    old: Segment,
    offset: int,
    units: Iterable[Sequence[int]],
    varying: Collection[int] | None,
    pictures: Collection[int],
) -> Iterator[bytes]:
    """A segment for edit units whose elements now have other sizes, the first at `offset`.

    The order of pictures and their flags stay. `varying` has the elements that end a slice, or is
    None where the units all have one size. A segment that outgrows its items becomes several.
    """
    rest = iter(units)
    first = next(rest)
    starts = [0, *accumulate(first)]
    cuts = sorted(n + 1 for n in varying or () if n + 1 < len(first))
    is_reordered = 0xFF in old.items.get(_DELTAS, b"")[8::6] or any(
        old.entries[:: old.entry_bytes or 1]
    )
    deltas = []
    for n in range(len(first)):
        slice = bisect_right(cuts, n)
        delta = starts[n] - starts[cuts[slice - 1] if slice else 0]
        deltas.append(struct.pack(">bBI", -(is_reordered and n in pictures), slice, delta))
    items = old.items | {_SLICES: bytes((len(cuts),)), _DELTAS: klv.pack_batch(deltas, 6)}

    def packed(end: int, last: int) -> bytes:
        for tag, value in (_NEXT_OFFSET, end), (_LAST_BYTES, last):
            if any(items.get(tag, b"")):
                items[tag] = value.to_bytes(8, "big")
        return klv.pack(ul.INDEX_SEGMENT, klv.pack_items([*items.items()]))

    if varying is None:
        items[_UNIT_BYTES] = starts[-1].to_bytes(4, "big")
        yield packed(offset + starts[-1] * (1 + sum(1 for _ in rest)), starts[-1])
        return
    entry, done, rest = struct.Struct(f">3sQ{len(cuts)}I"), 0, chain([first], rest)
    while batch := list(islice(rest, (0xFFFF - 8) // entry.size)):
        if done:
            items[_UID] = new_uuid()
        rows = []
        for n, sizes in enumerate(batch, done):
            ends = [*accumulate(sizes)]
            rows.append(entry.pack(_flags(old, n), offset, *[ends[cut - 1] for cut in cuts]))
            offset += ends[-1]
        items |= {
            _START: (old.start + done).to_bytes(8, "big"),
            _DURATION: len(batch).to_bytes(8, "big"),
            _UNIT_BYTES: bytes(4),
            _ENTRIES: klv.pack_batch(rows, entry.size),
        }
        yield packed(offset, sum(batch[-1]))
        done += len(batch)


def _flags(segment: Segment, number: int) -> bytes:
    """An entry's temporal offset, key frame offset and flags."""
    at = number * segment.entry_bytes
    return segment.entries[at : at + 3] or bytes((0, 0, _RANDOM_ACCESS))


class Builder(NamedTuple):
    edit_rate: Fraction
    index_sid: int
    body_sid: int

    def constant(self, units: int, sizes: Sequence[int]) -> Iterator[bytes]:
        """The table of edit units whose elements always have these sizes."""
        return revised(self._blank(units), 0, [sizes], None, ())

    def variable(self, offset: int, units: Iterable[Sequence[int]]) -> Iterator[bytes]:
        """The table of edit units that each give their elements' sizes, the first at `offset`."""
        for first in (rest := iter(units)):
            yield from revised(self._blank(0), offset, chain([first], rest), range(len(first)), ())

    def _blank(self, units: int) -> Segment:
        """One for `revised` to fill in. Its items are in the order in which they are written."""
        items = {
            _UID: new_uuid(),
            _RATE: RATE.encode(self.edit_rate),
            _START: bytes(8),
            _DURATION: units.to_bytes(8, "big"),
            _UNIT_BYTES: bytes(4),
            _INDEX_SID: self.index_sid.to_bytes(4, "big"),
            _BODY_SID: self.body_sid.to_bytes(4, "big"),
            _SLICES: b"\0",
            _POSITIONS: b"\0",
        }
        return Segment(self.edit_rate, 0, units, 0, 0, b"", items)
