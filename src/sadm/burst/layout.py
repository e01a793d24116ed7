"""How a frame is cut into bursts, and which levels have room for it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sadm.burst.levels import LEVELS, Level, level_named
from sadm.errors import UsageError
from sadm.support import compression

PREAMBLE = 6
#: Zero samples before a burst (§6.4).
SPACING = 4

#: For each chunk, its bytes and how many of them go in each time slice.
Plan = list[tuple[bytes, tuple[int, ...]]]


class CapacityError(UsageError):
    """A frame does not fit in its samples at the level that was asked for."""

    #: The frame's bytes, after any compression.
    size = 0
    #: The bytes that there is room for.
    room = 0
    #: The smallest level that would hold the frame, if one would.
    level: str | None = None


def _fill_to(period: int, *lengths: int) -> tuple[int, ...]:
    """The fill that brings a gzip member to one of these lengths, modulo the period."""
    return tuple(min((length - size) % period for length in lengths) for size in range(period))


# MediaInfo takes gzip data two words at a time, and writes past its buffer where they do not come
# out even. At 16 bits an even number of words cures that. At 24 bits it still writes the member's
# last 3 bytes there, and at 20 bits 5 bytes after them. It aborts only if those cross a multiple
# of 8, which is how its memory is rounded, so the first choice is a length at which they do not.
#: By word size, best first.
FILLS = {
    16: (_fill_to(4, 0), compression.NO_FILL),
    20: (_fill_to(40, 10, 25, 35), _fill_to(5, 0), compression.NO_FILL),
    24: (_fill_to(24, 0, 6, 12), _fill_to(6, 0), compression.NO_FILL),
}


class Frame:
    """A frame's chunks, each compressed at most once for each effort."""

    __slots__ = ("_compressed", "_fill", "chunks", "is_squeezed", "skips_quickest")

    def __init__(self, chunks: Sequence[bytes], bits: int) -> None:
        self.chunks = chunks
        self._fill = FILLS[bits][0]
        self._compressed: dict[int, list[bytes]] = {}
        #: The quickest effort was not enough for its neighbours, and so is not tried first.
        self.skips_quickest = False
        #: More than the quickest effort has been needed.
        self.is_squeezed = False

    def compressed(self, effort: int) -> Sequence[bytes]:
        """The members, with the best fill."""
        if (members := self._compressed.get(effort)) is None:
            members = []
            for chunk in self.chunks:
                members.append(compression.compress(chunk, effort=effort, fill=self._fill))
            self._compressed[effort] = members
            self.is_squeezed |= effort > compression.EFFORTS[0]
        return members

    def refilled(self, effort: int, fill: Sequence[int]) -> Sequence[bytes]:
        return [compression.refilled(member, fill) for member in self.compressed(effort)]


class Layout(NamedTuple):
    level: Level
    tracks: int
    bits: int
    offset: int

    def plan(self, frame: Frame, samples: int) -> Plan | None:
        """The frame as bursts, compressed no harder than it must be; None if it cannot fit."""
        if not self.level.compressed:
            return self._plan(frame.chunks, samples)
        for effort in compression.EFFORTS[frame.skips_quickest :]:
            if plan := self._plan(frame.compressed(effort), samples):
                return plan
        for fill in FILLS[self.bits][1:]:  # so that fill costs no capacity
            for effort in compression.EFFORTS:
                if plan := self._plan(frame.refilled(effort, fill), samples):
                    return plan
        return None

    def _plan(self, payloads: Sequence[bytes], samples: int) -> Plan | None:
        # The offset of the next frame's first burst counts towards its spacing.
        left = samples - max(self.offset, SPACING)
        plan = []
        for data in payloads:
            cut = self._cut(len(data), left)
            if cut is None:
                return None
            plan.append((data, cut[0]))
            left -= cut[1] + SPACING
        return plan

    @lru_cache(maxsize=1024)  # noqa: B019 (a layout is a small value)
    def _cut(self, size: int, left: int) -> tuple[tuple[int, ...], int] | None:
        """The bytes in each of the fewest slices, and the samples that they span."""
        level, tracks, bits = self.level, self.tracks, self.bits
        head = PREAMBLE + level.compressed + (tracks > 1)
        sizes: list[int] = []
        used = 0
        while True:
            words = -(-size * 8 // bits)
            length = head - (-words // tracks)
            if length <= min(level.length, left - used):
                return (*sizes, size), used + length
            # A burst that another follows ends with the four zeros (§6.4), which the latencies
            # of Tables 7 to 9 count in its length.
            head = PREAMBLE + level.compressed + 1
            rows = level.length - SPACING - head
            rows -= rows * tracks % 2 if bits == 20 else 0  # so that no pentad is split
            used += head + rows + SPACING
            sizes.append(rows * tracks * bits // 8)
            size -= sizes[-1]
            if len(sizes) == level.bursts or size <= 0:
                return None

    def room(self, samples: int, chunks: int) -> int:
        """The most bytes that a frame of so many chunks can have."""
        level = self.level
        left = samples - max(self.offset, SPACING)
        share = (left + SPACING) // chunks - SPACING
        low, high = 0, level.bursts * level.length * self.tracks * 3
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self._cut(middle, share) else (low, middle - 1)
        return low * chunks

    def refusal(self, frame: Frame, samples: int) -> CapacityError:
        """The error for a frame that `plan` has no room for."""
        level, count = self.level, len(frame.chunks)
        size = sum(map(len, frame.chunks))
        what = f"the frame has {size:,} bytes" + (f" in {count} chunks" if count > 1 else "")
        if level.compressed:
            size = sum(map(len, frame.refilled(compression.EFFORTS[-1], compression.NO_FILL)))
            what += f", {size:,} when compressed"
        room = self.room(samples, count)
        mode = f" on {self.tracks} track(s)" if self.tracks != level.tracks else ""
        mode += f" at {self.bits} bits" if self.bits != 24 else ""
        each = f" ({room // count:,} for each chunk)" if count > 1 else ""
        fitting = [
            other
            for other in LEVELS.values()
            if Layout(other, other.tracks, self.bits, self.offset).plan(frame, samples)
        ]
        advice = "no level would hold it, so use longer frames, more tracks or a smaller flow"
        if fitting:
            advice = f"the smallest level that would hold it is {fitting[0].name}"
            text = [other.name for other in fitting if not other.compressed]
            if text and fitting[0].compressed and not level.compressed:
                advice += f", or {text[0]} without gzip"
        error = CapacityError(
            f"{what}, and level {level.name}{mode} has room for {room:,}{each} "
            f"in {samples:,} samples; {advice}"
        )
        error.size, error.room, error.level = size, room, fitting[0].name if fitting else None
        return error


def smallest_level(
    frames: Iterable[tuple[Sequence[bytes], int]], *, bits: int = 24, offset: int = 0
) -> str:
    """The smallest level that holds every (chunks, samples), with gzip if one with gzip does.

    Those come first because AX1 is the level that other equipment reads.
    """
    levels = sorted(LEVELS.values(), key=lambda level: not level.compressed)
    layouts = [Layout(level, level.tracks, bits, offset) for level in levels]
    for chunks, samples in frames:
        frame, largest = Frame(chunks, bits), layouts[-1]
        if layouts[0].level.name == "AX1" and layouts[0].plan(frame, samples):
            # It then fits every level with gzip; only those without it need a look.
            layouts = [x for x in layouts if x.level.compressed or x.plan(frame, samples)]
        else:
            layouts = [layout for layout in layouts if layout.plan(frame, samples)]
        if not layouts:
            raise largest.refusal(frame, samples)
    return layouts[0].level.name


def capacity(level: str, samples: int, *, chunks: int = 1) -> int:
    """The bytes, after any compression, that a level holds in a frame of so many samples."""
    allowed = level_named(level)
    return Layout(allowed, allowed.tracks, 24, 0).room(samples, chunks)
