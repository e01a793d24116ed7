"""The content packages of frame-wrapped essence (ST 379), and where the sound lies in each."""

from __future__ import annotations

from array import array
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from sadm import limits
from sadm.mxf import ul
from sadm.mxf.partitions import Partition
from sadm.mxf.reader import MxfFile
from sadm.mxf.rewriting import layout
from sadm.mxf.rewriting.metadata import refusal

#: Item types, the first byte of a track number. ST 326's are 0x10 less than these.
_SYSTEM, SOUND = 0x14, 0x16
#: In the place of a track number: the system item, and a packet of no known kind.
SYSTEM_ITEM, _UNKNOWN = -1, -2
_MOST_PACKETS = 4096


class _Shape(NamedTuple):
    """What a sequence of keys says of a package."""

    #: The track numbers of the elements that are not sound.
    before: tuple[int, ...]
    after: tuple[int, ...]
    #: The packets at which those before start, then the sound, then those after.
    starts: list[int]


def _number(key: bytes) -> int:
    if key[8:12] == ul.ELEMENT[8:] and key[12] | 0x10 == _SYSTEM:
        return SYSTEM_ITEM
    return int.from_bytes(key[12:], "big") if key[4:6] == ul.ELEMENT[4:6] else _UNKNOWN


def _shape(keys: Sequence[bytes], sound: Collection[int], picture: int, offset: int) -> _Shape:
    numbers, where = [*map(_number, keys)], f"the content package at byte {offset}"
    if picture not in numbers:
        raise refusal(f"{where} has no picture; only frame-wrapped picture can be given new sound")
    if any(n not in sound and n >> 24 | 0x10 == SOUND for n in numbers):
        raise refusal(f"{where} has sound that no track describes")
    if places := [at for at, number in enumerate(numbers) if number in sound]:
        first, end = places[0], places[-1] + 1
        if end - first != len(places):
            raise refusal(f"{where} has other packets among its sound")
    else:  # its place is after the picture, and before any data that follows that
        later = (at for at, n in enumerate(numbers) if n != picture and n >> 24 | 0x10 > SOUND)
        first = end = next((at for at in later if at > numbers.index(picture)), len(keys))
    # The packets of a system item are one element, and an unknown one goes with that before it.
    kept = [
        at
        for at, number in enumerate(numbers)
        if not first <= at < end
        and (at in (0, end) or not (number == _UNKNOWN or number == numbers[at - 1] == SYSTEM_ITEM))
    ]
    before, after = [at for at in kept if at < first], [at for at in kept if at >= end]
    return _Shape(
        tuple(numbers[at] for at in before),
        tuple(numbers[at] for at in after),
        [*before, first, *after, len(keys)],
    )


class Packages:
    """From one walk of a container. Every package must have the same elements but for sound."""

    #: The track numbers of the elements before and after the sound.
    before: tuple[int, ...] = ()
    after: tuple[int, ...] = ()

    def __init__(self, file: MxfFile, sid: int, sound: Collection[int], picture: int) -> None:
        self._sound, self._picture = sound, picture
        self._shapes: dict[tuple[bytes, ...], _Shape] = {}
        self._places = array("q")
        self._first_key = b""
        self.count = 0
        #: The packages in each partition, by its offset.
        self.held: dict[int, range] = {}
        for partition in file.partitions:
            start = self.count
            if partition.body_sid == sid:
                self._walk(file, partition)
                self.held[partition.offset] = range(start, self.count)
            else:
                for run in layout.body_packets(file, partition):
                    if not partition.body_sid and any(_number(p.key) > 0 for p in run):
                        raise refusal(f"the essence at byte {run[0].offset} is in no container")

    def _walk(self, file: MxfFile, partition: Partition) -> None:
        keys: list[bytes] = []
        offsets: list[int] = []
        for run in layout.body_packets(file, partition):
            keys += [packet[0] for packet in run]
            offsets += [packet[1] for packet in run]
            if not keys:
                continue
            first = self._first_key = self._first_key or keys[0]
            if keys[0] != first:
                raise refusal(f"the partition at byte {partition.offset} divides a content package")
            start = 0
            for _ in range(keys.count(first) - 1):
                end = keys.index(first, start + 1)
                self._add(tuple(keys[start:end]), offsets[start : end + 1])
                start = end
            del keys[:start], offsets[:start]
            if len(keys) > _MOST_PACKETS:
                raise refusal(f"the essence from byte {offsets[0]} on is not in content packages")
        if keys:
            self._add(tuple(keys), [*offsets, layout.body_end(file, partition)])

    def _add(self, keys: tuple[bytes, ...], offsets: list[int]) -> None:
        if (shape := self._shapes.get(keys)) is None:
            shape = _shape(keys, self._sound, self._picture, offsets[0])
            if self.count and shape[:2] != (self.before, self.after):
                raise refusal(
                    f"the content package at byte {offsets[0]} has other elements than the first"
                )
            if len(self._shapes) < 64:
                self._shapes[keys] = shape
            self.before, self.after = shape[:2]
        self._places.extend([offsets[at] for at in shape.starts])
        self.count += 1
        if not self.count % 4096:
            limits.check("frames", self.count, "the picture")

    def _row(self, unit: int) -> array[int]:
        width = len(self.before) + len(self.after) + 2
        return self._places[unit * width : (unit + 1) * width]

    def bounds(self, unit: int) -> tuple[int, int, int, int]:
        """Where a package starts, where its sound starts and ends, and where it ends."""
        row, at = self._row(unit), len(self.before)
        return row[0], row[at], row[at + 1], row[-1]

    def offsets(self, sound: int) -> Sequence[int]:
        """The place of each in the stream, and of the end, if the sound takes so many bytes."""
        bounds = map(self.bounds, range(self.count))
        return array("q", accumulate((b - a + sound + d - c for a, b, c, d in bounds), initial=0))

    def sizes(self, units: range, sound: Sequence[int]) -> Iterator[list[int]]:
        """Those of each package's elements with their fill, if the sound's are these."""
        at = len(self.before)
        for unit in units:
            row = [end - start for start, end in pairwise(self._row(unit))]
            row[at : at + 1] = sound
            yield row
