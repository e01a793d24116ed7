"""A channel's blocks on the audio's clock: cutting them at any time, and spelling them.

Each block has the values that it moves from, so it means the same whatever comes before it.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import NamedTuple

from sadm.serial._text import TICKS, spell
from sadm.serial._timed_blocks import SLACK, reached
from sadm.serial.outline import JUMP, block_text, span_of
from sadm.serial.profile import SHORTEST_MS

NANOSECOND = TICKS // 10**9
_RATES = (48000, 44100, 96000, 88200, 192000, 176400)


@dataclass(slots=True)
class PlacedBlock:
    start: int
    #: None for one that lasts until the next.
    end: int | None
    #: What is between its tags, and that without jumpPosition.
    body: bytes
    resting: bytes
    #: The values that it moves from, if it moves; and how long that takes, if not all its length.
    source: bytes | None = None
    glide: int | None = None
    id: bytes = b""
    extras: bytes = b""
    #: As it was sent, while that is still right, and the time from which its rtime counts.
    text: bytes | None = None
    zero: int = 0
    #: It has no times, so that `text` is right at any.
    untimed: bool = False
    #: The frames in which it came first and last.
    first_seen: int = 0
    last_seen: int = 0

    @property
    def is_steady(self) -> bool:
        """Whether it has reached its values by its end, and would look the same if longer."""
        return self.source is None or self.start + (self.glide or math.inf) <= (self.end or 0)

    def at(self, time: int) -> bytes:
        span = (self.end or 0) - self.start if self.glide is None else self.glide
        return reached(self.source, self.resting, time - self.start, span)

    def since(self, time: int) -> PlacedBlock:
        """The part from a time on."""
        if self.untimed:
            return replace(self, start=time)
        values = self.at(time)
        rest = replace(self, start=time, text=None, body=self.resting, source=None, glide=None)
        if values != self.resting:
            rest.source = values
            if self.glide:
                rest.glide = self.start + self.glide - time
                length = b"%.9f" % (rest.glide / TICKS)
                rest.body += b'<jumpPosition interpolationLength="%s">1</jumpPosition>' % length
        return rest

    def until(self, time: int) -> PlacedBlock:
        if self.end is None:
            return replace(self, end=time)
        if (values := self.at(time)) == self.resting:
            return replace(self, end=time, text=None)
        return replace(self, end=time, text=None, body=values, resting=values, glide=None)


_FIELDS = attrgetter(*(field.name for field in fields(PlacedBlock)))


class ChannelBlocks(NamedTuple):
    #: In order, and with no overlap but those that were sent so.
    blocks: list[PlacedBlock]
    #: The channel is of type Objects.
    moves: bool
    #: They are all the blocks that were ever made, one for one, so that their IDs have no gaps.
    intact: bool = False


class Extent(NamedTuple):
    """The time for which a channel's blocks are wanted."""

    start: int
    end: int
    #: Blocks must stop at `end`, since others take over.
    closed: bool


def hold(start: int, end: int, values: bytes) -> PlacedBlock:
    return PlacedBlock(start, end, values, values)


def to_nanosecond(time: int) -> int:
    return (time + NANOSECOND // 2) // NANOSECOND * NANOSECOND


def rate_for(times: Sequence[int], attributes: bytes) -> int:
    """A sample rate that spells all the times exactly; 0 if decimals do, or have to."""
    unit = TICKS // math.gcd(TICKS, *times)
    version = span_of(b"<a%s/>" % attributes).get(b"version") or b""
    if 10**9 % unit == 0 or version.partition(b"BS.2076-")[2] in (b"", b"0", b"1"):
        return 0  # Times in samples came with BS.2076-2.
    rate = next((rate for rate in _RATES if rate % unit == 0), math.lcm(unit, 48000))
    return rate if rate < 5_000_000 else 0


def settled(sent: Sequence[PlacedBlock]) -> list[PlacedBlock]:
    """In order of time. Where blocks overlap that were never sent together, the later stands."""
    out: list[PlacedBlock] = []
    for block in sorted(sent, key=_start):
        while out and ((last := out[-1]).end is None or last.end - block.start > SLACK):
            if last.end is not None and block.first_seen <= last.last_seen:
                if last.first_seen > block.last_seen:
                    block = block.since(last.end)
                break
            if last.start + SLACK >= block.start:
                out.pop()
            else:
                out[-1] = last.until(block.start)
        if block.end is None or block.end >= block.start:
            out.append(block)
    return out


def _start(block: PlacedBlock) -> int:
    return block.start


def within(blocks: list[PlacedBlock], extent: Extent) -> list[PlacedBlock]:
    """Those that are heard in an extent, cut at its edges. There is at least one."""
    start, end, closed = extent
    first = max(bisect_left(blocks, start, key=_start) - 1, 0)
    while first and (blocks[first - 1].end or 0) > start + SLACK:  # they overlap
        first -= 1
    stop = bisect_left(blocks, end - SLACK, key=_start) if closed else len(blocks)
    found = [
        block if block.start >= start else block.since(start)
        for block in blocks[first:stop]
        if block.start >= start or block.end is None or block.end > start + SLACK
    ]
    if not found:
        return [hold(start, start, block.resting) for block in blocks[first : first + 1]]
    if (last := found[-1]).end is None or (closed and last.end > end):
        found[-1] = last.until(max(end, last.start))
    return found


def filled(
    blocks: list[PlacedBlock], extent: Extent, holes: Sequence[tuple[int, int]], emission: bool
) -> list[PlacedBlock]:
    """Values are held through the times for which frames are missing."""
    if not holes or not blocks:
        return blocks
    blocks = [PlacedBlock(*_FIELDS(block)) for block in blocks]  # copies, quicker than `replace`
    out: list[PlacedBlock] = []
    covered = extent.start
    for block in [*blocks, None]:
        until = extent.end if block is None else min(block.start, extent.end)
        at = bisect_right(holes, (covered + SLACK, math.inf)) - 1
        hole_end = holes[at][1] if at >= 0 else -1
        lost = covered < hole_end and (bool(out) or until <= hole_end + SLACK)
        if lost and until - covered > SLACK:
            # The profile has no block this short, so a move takes a little longer instead.
            short = emission and (until - covered) * 1000 < SHORTEST_MS * TICKS
            if out and (short or out[-1].is_steady):
                out[-1].end, out[-1].text = until, None
            elif not out and (short or blocks[0].source is None):
                for first in (one for one in blocks[:2] if one.start == until):
                    first.end = covered if first.end == until else first.end
                    first.start, first.text = covered, None
            else:
                out.append(
                    hold(covered, until, out[-1].resting if out else blocks[0].source or b"")
                )
        if block is not None:
            out.append(block)
            covered = block.end or 0
    return out


def _linked(blocks: list[PlacedBlock], moves: bool) -> Iterator[PlacedBlock]:
    """With the leads and jumps that make each block start as it should after the one before."""
    before: PlacedBlock | None = None
    for block in blocks:
        touches = before and abs(block.start - (before.end or 0)) <= SLACK
        left = before.resting if before and touches else None
        if block.source not in (None, left):
            yield hold(block.start, block.start, block.source)
        elif moves and block.source is None and block.glide != 0 and block.end != block.start:
            is_jump = left not in (None, block.resting)
            block = replace(block, body=block.resting + JUMP, text=None) if is_jump else block
        yield (before := block)


def block_texts(
    blocks: list[PlacedBlock],
    channel: ChannelBlocks,
    zero: int,
    id: bytes,
    attributes: bytes,
    first: int = 1,
) -> list[bytes]:
    """In total time from `zero`, for the channel with this ID. New IDs count from `first`."""
    stem = b"AB%s_" % id[2:]
    if len(blocks) == 1 and blocks[0].untimed and blocks[0].text:
        own = blocks[0].id
        return [blocks[0].text.replace(own[:-8], stem, 1) if own[:-8] else blocks[0].text]
    is_whole = channel.intact and len(blocks) == len(channel.blocks)
    blocks = list(_linked(blocks, channel.moves))
    names = {block.id for block in blocks}
    keeps_names = is_whole and len(names - {b""}) == len(blocks) == len(channel.blocks)
    if keeps_names and all(one.text and not one.untimed and one.zero == zero for one in blocks):
        return [block.text or b"" for block in blocks]
    times = [(one.start - zero, (one.end or one.start) - zero) for one in blocks]
    rate = rate_for([time for pair in times for time in pair], attributes)
    texts = []
    for number, (block, (start, end)) in enumerate(zip(blocks, times, strict=True), first):
        if not rate:
            start, end = to_nanosecond(start), to_nanosecond(end)
        own = block.id if keeps_names else b"%s%08x" % (stem, number)
        spelt = spell(start, rate), spell(end - start, rate)
        texts.append(block_text(own, *spelt, block.body, block.extras))
    return texts
