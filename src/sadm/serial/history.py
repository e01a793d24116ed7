"""All the blocks that a flow has sent for one channel, with what repeats merged."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import SLACK, Block
from sadm.serial.outline import JUMP

NANOSECOND = TICKS // 10**9


class Moment(NamedTuple):
    """Where a frame lies in the document, in ticks."""

    number: int
    start: int
    duration: int
    #: What to add to a block's local times, and to its total ones.
    local_shift: int
    total_shift: int
    #: Where the flow was joined, or last leapt. What it says of earlier times is not heard.
    floor: int
    #: By how much the frame misses the end of the one before, through rounding.
    give: int
    #: Blocks are known to be cut at the edges of frames.
    cut: bool


@dataclass(slots=True)
class Kept:
    start: int
    end: int | None
    id: bytes
    body: bytes
    resting: bytes
    #: How long it takes to reach its values, if not all its length.
    glide: int | None
    extras: bytes = b""
    #: As it was sent, while that is still right.
    text: bytes | None = None
    #: Its times count from the document's start, and not from its object's.
    absolute: bool = True
    #: It has reached its values by its end, and would look the same if it were longer.
    steady: bool = True
    floor: int = 0
    first_seen: int = 0
    last_seen: int = 0


@dataclass(slots=True)
class _Sighting:
    start: int
    end: int | None
    body: bytes
    kept: Kept


def hold(start: int, end: int, values: bytes) -> Kept:
    return Kept(start, end, b"", values, values, None)


def _exact(time: int) -> int:
    """A time on no usual grid is the sum of one in samples and one rounded to a nanosecond."""
    if time % NANOSECOND and time % (TICKS // 192000) and time % (TICKS // 176400):
        return to_nanosecond(time)
    return time


def to_nanosecond(time: int) -> int:
    return (time + NANOSECOND // 2) // NANOSECOND * NANOSECOND


class History:
    """`moves` says that the channel is of type Objects."""

    def __init__(self, moves: bool) -> None:
        self.moves = moves
        self.kept: list[Kept] = []
        #: The latest blocks that had no times.
        self.still: list[bytes] = []
        self.timed = False
        self._untimed: bytes | None = None
        self._seen: dict[bytes, _Sighting] = {}
        self.merged: deque[bytes] = deque()

    def add(self, blocks: list[Block], local: bool, now: Moment) -> None:
        lead = None
        if untimed := [one for one in blocks if one.start is None and not one.initial]:
            self._add_untimed(untimed, now)
        for block in blocks:
            if block.initial:
                lead = block.resting
            elif block.start is not None:
                shift = now.local_shift if local else now.total_shift
                start = _exact(block.start + shift) if local else block.start + shift
                end = None if block.end is None else start + block.end - block.start
                if not self._repeated(block, start, end, now):
                    self._add_new(block, start, end, lead, local, now)
                lead = None

    def _add_untimed(self, blocks: list[Block], now: Moment) -> None:
        """A block without times stands until it changes, which for an object is a jump."""
        self.still = [block.text for block in blocks]
        block = blocks[-1]
        if self.moves and block.resting != self._untimed:
            start = now.start if self.kept else 0
            self._untimed, body = block.resting, block.resting + JUMP
            self.kept.append(Kept(start, None, b"", body, block.resting, 0, first_seen=now.number))

    def _repeated(self, block: Block, start: int, end: int | None, now: Moment) -> bool:
        seen = self._seen.get(block.id)
        if seen is None or abs(seen.start - start) > SLACK or seen.body != block.body:
            return False
        kept = seen.kept
        kept.last_seen = now.number
        if end != seen.end and (end is None or seen.end is None or abs(end - seen.end) > SLACK):
            if kept.end != seen.end:
                return False
            seen.end = kept.end = end
            kept.text = kept.text and block.text
        return True

    def _add_new(
        self,
        block: Block,
        start: int,
        end: int | None,
        lead: bytes | None,
        local: bool,
        now: Moment,
    ) -> None:
        self.timed, self._untimed = True, None
        last = self.kept[-1] if self.kept and self.kept[-1].absolute == local else None
        if last and last.end is not None:
            rounding = SLACK if now.cut else (NANOSECOND - 1) * local
            if 0 < abs(last.end - start) <= now.give + rounding and last.start < start:
                last.end, last.text = start, None
            if start - last.end > SLACK or start < last.start:
                last = None
        source = last.resting if last else None
        jumps = block.jumps and not block.glide
        if lead is not None and lead != (source or block.resting) and not jumps:
            self._keep(hold(start, start, lead), local, now)
            last, source = None, lead
        alike = source in (None, block.resting)
        fills_frame = local and end is not None and abs(end - start - now.duration) <= SLACK
        if (
            last
            and alike
            and last.steady
            and last.extras == block.extras()
            and (now.cut or fills_frame or block.id == last.id or now.floor != last.floor)
        ):
            kept = last
            kept.end, kept.text, kept.last_seen = end, None, now.number
            self._forget_later(block.id)
        else:
            glide = block.glide if block.jumps else None
            text = None if local or now.total_shift else block.text
            kept = Kept(
                start, end, block.id, block.body, block.resting, glide, block.extras(), text
            )
            arrives = block.jumps and start + block.glide <= (end or 0)
            kept.steady = alike or arrives or not self.moves
            self._keep(kept, local, now)
        self._seen[block.id] = _Sighting(start, end, block.body, kept)

    def _keep(self, kept: Kept, local: bool, now: Moment) -> None:
        kept.absolute, kept.floor = local, now.floor
        kept.first_seen = kept.last_seen = now.number
        self.kept.append(kept)

    def _forget_later(self, id: bytes) -> None:
        """Merged blocks are remembered only as long as they may be sent again."""
        if id not in self.merged:
            self.merged.append(id)
            if len(self.merged) > 16:
                self._seen.pop(self.merged.popleft(), None)
