"""All the blocks that a flow has sent for one channel, joined into those of a document."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from sadm.serial._blocks import SLACK, Block, reached
from sadm.serial._text import TICKS, spell
from sadm.serial.outline import JUMP, block_text

NANOSECOND = TICKS // 10**9
_RATES = (48000, 44100, 96000, 88200, 192000, 176400)
_SAMPLE_VERSION = re.compile(rb"BS\.2076-(?![01]\b)")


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


def _hold(start: int, end: int | None, resting: bytes, **more: object) -> Kept:
    return Kept(start, end, b"", resting, resting, None, **more)  # type: ignore[arg-type]


def _exact(time: int) -> int:
    """A time on no usual grid is the sum of one in samples and one rounded to a nanosecond."""
    if time % NANOSECOND and time % (TICKS // 192000) and time % (TICKS // 176400):
        return _to_nanosecond(time)
    return time


def _to_nanosecond(time: int) -> int:
    return (time + NANOSECOND // 2) // NANOSECOND * NANOSECOND


class History:
    """`moves` says that the channel is of type Objects."""

    def __init__(self, moves: bool) -> None:
        self.moves = moves
        self.kept: list[Kept] = []
        #: The latest blocks that had no times.
        self.still: list[bytes] = []
        self._timed = False
        self._untimed: bytes | None = None
        self._seen: dict[bytes, _Sighting] = {}
        self._merged: deque[bytes] = deque()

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
        self._timed, self._untimed = True, None
        last = self.kept[-1] if self.kept and self.kept[-1].absolute == local else None
        if last and last.end is not None:
            rounding = SLACK if now.cut else (NANOSECOND - 1) * local
            if 0 < abs(last.end - start) <= now.give + rounding and last.start < start:
                last.end, last.text = start, None
            if start - last.end > SLACK or start < last.start:
                last = None
        source = last.resting if last else None
        seen = {
            "absolute": local,
            "floor": now.floor,
            "first_seen": now.number,
            "last_seen": now.number,
        }
        jumps = block.jumps and not block.glide
        if lead is not None and lead != (source or block.resting) and not jumps:
            self.kept.append(_hold(start, start, lead, **seen))
            last, source = None, lead
        alike = source in (None, block.resting)
        fills_frame = end is not None and abs(end - start - now.duration) <= SLACK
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
            kept.absolute, kept.floor = local, now.floor
            kept.first_seen = kept.last_seen = now.number
            kept.steady = (
                alike or not self.moves or (block.jumps and start + block.glide <= (end or 0))
            )
            self.kept.append(kept)
        self._seen[block.id] = _Sighting(start, end, block.body, kept)

    def _forget_later(self, id: bytes) -> None:
        """Merged blocks are remembered only as long as they may be sent again."""
        if id not in self._merged:
            self._merged.append(id)
            if len(self._merged) > 16:
                self._seen.pop(self._merged.popleft(), None)

    def texts(self, place: Place) -> list[bytes]:
        """The blocks for the document."""
        if not self._timed and len(self.kept) <= 1:
            return self.still
        blocks = self._filled(self._trimmed(self._placed(place), place), place)
        names = [block.id for block in blocks]
        whole = place.from_start and not self._merged and len(blocks) == len(self.kept)
        keeps_names = whole and all(names) and len(set(names)) == len(names)
        if keeps_names and place.old_start == place.start and all(one.text for one in blocks):
            return [block.text or b"" for block in blocks]
        times = [(one.start - place.start, (one.end or one.start) - place.start) for one in blocks]
        rate = _rate_for([time for pair in times for time in pair], place.attributes)
        texts = []
        for number, (block, (start, end)) in enumerate(zip(blocks, times, strict=True), 1):
            if not rate:
                start, end = _to_nanosecond(start), _to_nanosecond(end)
            id = block.id if keeps_names else b"%s%08x" % (place.stem, number)
            spelt = spell(start, rate), spell(end - start, rate)
            texts.append(block_text(id, *spelt, block.body, block.extras))
        return texts

    def _placed(self, place: Place) -> list[Kept]:
        """The blocks on the document's clock and in order, less what lies before their floor."""
        blocks: list[Kept] = []
        before = None
        for block in self.kept:
            if not block.absolute:
                block.start += place.old_start
                block.end = None if block.end is None else block.end + place.old_start
            floor = max(block.floor, place.start)
            source = before.resting if before and _touch(before, block) else None
            before = block
            if block.start >= floor:
                if source and blocks[-1:] != [] and blocks[-1].resting is source:
                    source = None
                if source and source != block.resting and block.glide != 0 and self.moves:
                    blocks.append(
                        _hold(block.start, block.start, source, last_seen=block.last_seen)
                    )
                blocks.append(block)
            elif block.end is None or block.end > floor:
                blocks += self._from(block, floor, source)
        if not blocks and before:
            blocks = [_hold(place.start, place.start, before.resting)]
        blocks.sort(key=lambda block: block.start)
        return blocks

    def _reached(self, block: Kept, time: int, source: bytes | None) -> bytes:
        """The values of a block at a time within it."""
        span = block.glide if block.glide is not None else (block.end or 0) - block.start
        return reached(source if self.moves else None, block.resting, time - block.start, span)

    def _from(self, block: Kept, time: int, source: bytes | None) -> list[Kept]:
        """The part of a block after a time, with the start of a move in progress before it."""
        values = self._reached(block, time, source)
        rest = replace(block, start=time, text=None, body=block.resting, glide=None)
        if values == block.resting:
            rest.body += JUMP * (self.moves and time > 0)
            return [replace(rest, steady=True)]
        if block.glide:
            rest.glide = block.start + block.glide - time
            length = b"%.9f" % (rest.glide / TICKS)
            rest.body += b'<jumpPosition interpolationLength="%s">1</jumpPosition>' % length
        return [
            _hold(time, time, values, first_seen=block.first_seen, last_seen=block.last_seen),
            rest,
        ]

    def _trimmed(self, blocks: list[Kept], place: Place) -> list[Kept]:
        """Where blocks overlap that were never sent together, the later word stands."""
        out: list[Kept] = []
        for block in blocks:
            while out and (out[-1].end is None or out[-1].end - block.start > SLACK):
                last = out[-1]
                if last.end is not None and block.first_seen <= last.last_seen:
                    if last.first_seen > block.last_seen:
                        block.start, block.text = last.end, None
                    break
                if last.start + SLACK >= block.start:
                    out.pop()
                    continue
                if last.end is not None:
                    source = out[-2].resting if len(out) > 1 and _touch(out[-2], last) else None
                    if (values := self._reached(last, block.start, source)) != last.resting:
                        last.body = last.resting = values
                    last.text = None
                last.end = block.start
            if block.text or block.end is None or block.end >= block.start:
                out.append(block)
        last, end = out[-1], place.end
        if last.end is None or (place.leapt and last.steady and last.start < end < last.end):
            last.text = last.text if last.end is None else None
            last.end = max(end, last.start)
        return out

    def _filled(self, blocks: list[Kept], place: Place) -> list[Kept]:
        """Values are held through the times for which frames are missing."""
        if not place.holes:
            return blocks
        out: list[Kept] = []
        covered = place.start
        for block in [*blocks, None]:
            until = place.end if block is None else min(block.start, place.end)
            at = bisect_right(place.holes, (covered + SLACK, math.inf)) - 1
            hole_end = place.holes[at][1] if at >= 0 else -1
            lost = covered < hole_end and (bool(out) or until <= hole_end + SLACK)
            if lost and until - covered > SLACK:
                near = out[-1] if out else blocks[0]
                if out and near.steady:
                    near.end, near.text = until, None
                elif not out and near.end != near.start:
                    near.start, near.text = covered, None
                else:
                    out.append(_hold(covered, until, near.resting))
            if block is not None:
                out.append(block)
                covered = block.end or 0
        return out


class Place(NamedTuple):
    """Where a channel's object lies in the document, in ticks."""

    stem: bytes
    #: The start that total times in the flow counted from.
    old_start: int
    start: int
    end: int
    #: The spans of time, in order, for which frames are missing.
    holes: list[tuple[int, int]]
    #: The flow's clock did not keep to the recording's.
    leapt: bool
    #: Every frame of the flow has been had, so that the blocks' IDs have no gaps.
    from_start: bool
    #: Those of audioFormatExtended.
    attributes: bytes


def _touch(before: Kept, block: Kept) -> bool:
    return before.end is not None and abs(block.start - before.end) <= SLACK


def _rate_for(times: list[int], attributes: bytes) -> int:
    """A sample rate that spells all the times exactly; 0 if decimals do, or have to."""
    unit = TICKS // math.gcd(TICKS, *times)
    if 10**9 % unit == 0 or not _SAMPLE_VERSION.search(attributes):
        return 0  # Times in samples came with BS.2076-2.
    rate = next((rate for rate in _RATES if rate % unit == 0), math.lcm(unit, 48000))
    return rate if rate < 5_000_000 else 0
