"""The blocks that a flow sends for one channel, on the audio's clock, with what repeats merged."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import SLACK, Block
from sadm.serial.outline import JUMP
from sadm.serial.timeline.blocks import (
    NANOSECOND,
    ChannelBlocks,
    PlacedBlock,
    hold,
    settled,
    to_nanosecond,
)
from sadm.serial.timeline.clock import Moment


class Sending(NamedTuple):
    """How a frame's blocks are to be taken."""

    now: Moment
    local: bool
    #: Where on the audio's clock the channel's object starts, for total time.
    zero: int
    #: The time up to which the flow has played, which no later word can change.
    played: int
    #: Blocks are known to be cut at the edges of frames.
    cut: bool = False


@dataclass(slots=True)
class _Sighting:
    start: int
    end: int | None
    body: bytes
    kept: PlacedBlock


def _exact(time: int) -> int:
    """A time on no usual grid is the sum of one in samples and one rounded to a nanosecond."""
    if time % NANOSECOND and time % (TICKS // 192000) and time % (TICKS // 176400):
        return to_nanosecond(time)
    return time


class History:
    """`moves` says that the channel is of type Objects."""

    def __init__(self, moves: bool) -> None:
        self.moves = moves
        self._kept: list[PlacedBlock] = []
        #: Blocks before this index are of an earlier life, and nothing follows on from them.
        self._first = 0
        self._floor = self._last_floor = 0
        self._intact = True
        self._unheard: bytes | None = None
        self._seen: dict[bytes, _Sighting] = {}
        self._merged: deque[bytes] = deque()

    def restart(self, time: int) -> None:
        """From this time the channel plays only what it is next sent."""
        while self._kept and self._kept[-1].start >= time:
            self._kept.pop()
        if self._kept and (self._kept[-1].end or time + 1) > time:
            self._kept[-1] = self._kept[-1].until(time)
        self._first, self._floor, self._seen = len(self._kept), time, {}
        self._intact &= not self._kept

    def add(self, blocks: list[Block], how: Sending) -> None:
        now = how.now
        #: The values that the frame says the next block comes from, and when they were reached.
        lead: tuple[bytes, int | None] | None = None
        if self.moves and (untimed := [b for b in blocks if b.start is None and not b.initial]):
            self._add_untimed(untimed, now)
        for block in blocks:
            if block.initial:
                lead = block.resting, None
            elif block.start is not None:
                start = (
                    _exact(block.start + now.local_shift) if how.local else block.start + how.zero
                )
                end = None if block.end is None else start + block.end - block.start
                joins = lead and (lead[1] is None or abs(lead[1] - start) <= SLACK)
                source = lead[0] if lead and joins else None
                if (kept := self._repeated(block, start, end, now)) is None:
                    self._add_new(block, start, end, source, how)
                elif kept.start == start >= how.played and self.moves and kept.glide != 0:
                    # The first word of it may have come without the block before.
                    kept.source = kept.source or (None if source == kept.resting else source)
                lead = block.resting, end

    def _add_untimed(self, blocks: list[Block], now: Moment) -> None:
        """A block without times stands until it changes, which for an object is a jump."""
        block, last = blocks[-1], self._kept[-1] if len(self._kept) > self._first else None
        text = b"\n          ".join(one.text for one in blocks)
        if last and last.untimed and last.resting == block.resting:
            last.text, last.id = text, block.id
            return
        start = now.start if last else self._floor
        kept = PlacedBlock(start, None, block.resting + JUMP, block.resting, None, 0, block.id)
        kept.text, kept.untimed, kept.first_seen = text, True, now.number
        kept.last_seen = now.number
        self._kept.append(kept)
        self._intact = False

    def _repeated(
        self, block: Block, start: int, end: int | None, now: Moment
    ) -> PlacedBlock | None:
        """What was made of the block, if it has been sent before."""
        seen = self._seen.get(block.id)
        if seen is None or abs(seen.start - start) > SLACK or seen.body != block.body:
            return None
        kept = seen.kept
        kept.last_seen = now.number
        if end != seen.end and (end is None or seen.end is None or abs(end - seen.end) > SLACK):
            if kept.end != seen.end:
                return None
            seen.end = kept.end = end
            kept.text = kept.text and block.text
        return kept

    def _source(self, start: int) -> bytes | None:
        """The values of a block that an earlier frame sent, and that ends where this starts."""
        for kept in reversed(self._kept[max(self._first, len(self._kept) - 4) :]):
            if kept.end is not None and abs(kept.end - start) <= SLACK:
                return kept.resting
        return None

    def _add_new(
        self, block: Block, start: int, end: int | None, lead: bytes | None, how: Sending
    ) -> None:
        now, last = how.now, self._kept[-1] if self._kept else None
        floor = max(self._floor, now.floor)
        if last and last.last_seen < now.number:
            heard = how.played if last.end is None else min(last.end, how.played)
            if start + SLACK + now.give < heard:  # it corrects what has played
                floor = max(floor, how.played)
        if last and last.end is not None:
            rounding = SLACK if how.cut else (NANOSECOND - 1) * how.local
            if 0 < abs(last.end - start) <= now.give + rounding and last.start < start:
                last.end, last.text = start, None
        glide, body = block.glide if block.jumps else None, block.body
        if end is None and not block.jumps:  # it has no length to move in
            glide, body = 0, block.resting + JUMP * self.moves
        source = (lead or self._source(start)) if self.moves and glide != 0 else None
        text = None if how.local or now.total_shift else block.text
        kept = PlacedBlock(
            start, end, body, block.resting, None if source == block.resting else source,
            glide, block.id, block.extras(), text, how.zero, False, now.number, now.number,
        )  # fmt: skip
        if start < floor:
            self._intact = False
            if end is not None and end <= floor + SLACK:
                self._unheard = block.resting
                return
            kept = kept.since(floor)
        fills_frame = how.local and end is not None and abs(end - start - now.duration) <= SLACK
        if (
            last
            and kept.source is None
            and (last.resting, last.extras) == (kept.resting, kept.extras)
            and last.end is not None
            and last.start <= kept.start <= last.end + SLACK
            and last.is_steady
            and not last.untimed
            and (how.cut or fills_frame or block.id == last.id or floor != self._last_floor)
        ):
            kept = last
            kept.end, kept.text, kept.last_seen = end, None, now.number
            self._first = min(self._first, len(self._kept) - 1)
            self._forget_later(block.id)
        else:
            self._kept.append(kept)
            self._last_floor = floor
        self._seen[block.id] = _Sighting(start, end, block.body, kept)

    def _forget_later(self, id: bytes) -> None:
        """Merged blocks are remembered only as long as they may be sent again."""
        self._intact = False
        if id not in self._merged:
            self._merged.append(id)
            if len(self._merged) > 16:
                self._seen.pop(self._merged.popleft(), None)

    def forget(self, time: int) -> None:
        """Drop the blocks that are over by a time, but for the last few."""
        past = [at for at, one in enumerate(self._kept) if one.start < time]
        if (count := len(past) - 4) > 0 and past[-1] == len(past) - 1:
            gone = set(map(id, self._kept[:count]))
            self._seen = {key: one for key, one in self._seen.items() if id(one.kept) not in gone}
            del self._kept[:count]
            self._first, self._intact = max(self._first - count, 0), False
            self._floor = max(self._floor, self._kept[0].start)

    def blocks(self, intact: bool) -> ChannelBlocks:
        """`intact` says that no frame has been missed."""
        blocks = settled(self._kept)
        if not blocks and self._unheard is not None:
            blocks = [hold(self._floor, self._floor, self._unheard)]
        return ChannelBlocks(
            blocks, self.moves, intact and self._intact and len(blocks) == len(self._kept)
        )
