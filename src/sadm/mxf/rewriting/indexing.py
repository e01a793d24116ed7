"""The index of a container whose sound is replaced. Each segment stays in its partition."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, pairwise

from sadm.mxf import index, ul
from sadm.mxf.partitions import Partition
from sadm.mxf.reader import MxfFile
from sadm.mxf.rewriting.metadata import refusal
from sadm.mxf.rewriting.packages import Packages


def _segments(file: MxfFile, partition: Partition, sid: int) -> list[index.Segment]:
    """All of a partition's, or a refusal."""
    at, count = partition.start + partition.header_bytes, 0
    for packet in file._input.packets(at, partition.body_start):
        at, count = packet.end, count + (not ul.same(packet.key, ul.FILL))
    found = index.read(file._input, [partition], empty=True).get(sid, [])
    if len(found) != count or at != partition.body_start:
        raise refusal(f"the index in the partition at byte {partition.offset} cannot be read")
    return [segment for segment in found if segment.duration or segment.unit_bytes]


class Reindexing:
    """Checks the file's index against its essence, since the order of pictures is taken from it."""

    def __init__(self, file: MxfFile, sid: int, packages: Packages, rate: Fraction) -> None:
        self._packages = packages
        self._held = {one.offset: _segments(file, one, sid) for one in file.partitions}
        segments = [*chain.from_iterable(self._held.values())]
        #: False where the file has no index, and so the copy has none.
        self.exists = bool(segments)
        if not segments:
            return
        if any(len(item) > 0xFFFF for one in segments for item in one.items.values()):
            raise refusal("its index has an item that is too long")
        if any(one.has_positions or one.edit_rate != rate for one in segments):
            raise refusal("its index does not count in whole frames of the picture")
        holders = [one for one in file.partitions if one.body_sid == sid]
        table = index.Index(segments, sum(one.end - one.body_start for one in holders))
        reach = max(one.start + (0 if one.unit_bytes else one.duration) for one in segments)
        if table.units < packages.count or reach > packages.count:
            what = f"{max(table.units, reach):,} edit units, and its essence {packages.count:,}"
            raise refusal(f"its index has {what}")
        for partition in holders:
            for unit in packages.held[partition.offset]:
                start = packages.bounds(unit)[0]
                if table.offset(unit) != partition.body_offset + start - partition.body_start:
                    raise refusal(f"its index does not lead to edit unit {unit}, at byte {start}")

    def tables(self, sound: Sequence[int], picture: int) -> dict[int, bytes]:
        """The segments of each partition, by its offset, for sound elements of these sizes."""
        packages, made = self._packages, {}
        numbers = [*packages.before, *[0] * len(sound), *packages.after]
        pictures = {at for at, number in enumerate(numbers) if number == picture}
        every, varying = range(packages.count), set(pictures)
        offsets = packages.offsets(sum(sound))
        first = next(packages.sizes(every, sound))
        others = [at for at, number in enumerate(numbers) if number and number != picture]
        for row in packages.sizes(every, sound) if others else ():
            varying.update([at for at in others if row[at] != first[at]])
        if len(varying) > 255 or any(b - a >> 32 for a, b in pairwise(offsets)):
            raise refusal("its content packages are more than an index can describe")

        def units(segment: index.Segment) -> range:
            return every[segment.start :][: segment.duration or None]

        def is_constant(segment: index.Segment) -> bool:
            return len({*map(tuple, packages.sizes(units(segment), sound))}) == 1

        # One table does not mix the two forms.
        held = [one for one in chain.from_iterable(self._held.values()) if units(one)]
        slices = None if all(one.unit_bytes and is_constant(one) for one in held) else varying
        for offset, segments in self._held.items():
            parts: list[bytes] = []
            for one in segments:
                if units(one):
                    sizes = packages.sizes(units(one), sound)
                    parts += index.revised(one, offsets[one.start], sizes, slices, pictures)
            made[offset] = b"".join(parts)
        return made
