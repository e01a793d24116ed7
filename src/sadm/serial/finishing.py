"""A channel's history as the blocks of a document: on its clock, with no overlap and no hole."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

from sadm.serial._text import TICKS, spell
from sadm.serial._timed_blocks import SLACK, reached
from sadm.serial.history import History, Kept, hold, to_nanosecond
from sadm.serial.outline import JUMP, block_text
from sadm.serial.profile import SHORTEST_MS

_RATES = (48000, 44100, 96000, 88200, 192000, 176400)
_SAMPLE_VERSION = re.compile(rb"BS\.2076-(?![01]\b)")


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
    emission: bool
    #: Those of audioFormatExtended.
    attributes: bytes


def block_texts(history: History, place: Place) -> list[bytes]:
    """The blocks for the document. The history is used up."""
    if not history.timed and len(history.kept) <= 1:
        return history.still
    blocks = _placed(history.kept, place, history.moves)
    blocks = _filled(_trimmed(blocks, place, history.moves), place)
    names = [block.id for block in blocks]
    whole = place.from_start and not history.merged and len(blocks) == len(history.kept)
    keeps_names = whole and all(names) and len(set(names)) == len(names)
    if keeps_names and place.old_start == place.start and all(one.text for one in blocks):
        return [block.text or b"" for block in blocks]
    times = [(one.start - place.start, (one.end or one.start) - place.start) for one in blocks]
    rate = rate_for([time for pair in times for time in pair], place.attributes)
    texts = []
    for number, (block, (start, end)) in enumerate(zip(blocks, times, strict=True), 1):
        if not rate:
            start, end = to_nanosecond(start), to_nanosecond(end)
        id = block.id if keeps_names else b"%s%08x" % (place.stem, number)
        spelt = spell(start, rate), spell(end - start, rate)
        texts.append(block_text(id, *spelt, block.body, block.extras))
    return texts


def rate_for(times: list[int], attributes: bytes) -> int:
    """A sample rate that spells all the times exactly; 0 if decimals do, or have to."""
    unit = TICKS // math.gcd(TICKS, *times)
    if 10**9 % unit == 0 or not _SAMPLE_VERSION.search(attributes):
        return 0  # Times in samples came with BS.2076-2.
    rate = next((rate for rate in _RATES if rate % unit == 0), math.lcm(unit, 48000))
    return rate if rate < 5_000_000 else 0


def _source(before: Kept | None, block: Kept, moves: bool) -> bytes | None:
    """The values that a block moves from, if it does."""
    touches = before and before.end is not None and abs(block.start - before.end) <= SLACK
    return before.resting if before and touches and moves and block.glide != 0 else None


def _reached(block: Kept, time: int, source: bytes | None) -> bytes:
    span = (block.end or 0) - block.start if block.glide is None else block.glide
    return reached(source, block.resting, time - block.start, span)


def _placed(kept: list[Kept], place: Place, moves: bool) -> list[Kept]:
    """The blocks on the document's clock and in order, less what lies before their floor."""
    blocks: list[Kept] = []
    before, dropped = None, False
    for block in kept:
        if place.old_start and not block.absolute:
            block.start += place.old_start
            block.end = None if block.end is None else block.end + place.old_start
        floor = max(block.floor, place.start)
        heard = block.start >= floor or block.end is None or block.end > floor
        if heard and (dropped or block.start < floor):
            blocks += _from(block, max(floor, block.start), _source(before, block, moves), moves)
        elif heard:
            blocks.append(block)
        before, dropped = block, not heard
    if not blocks and before:
        blocks = [hold(place.start, place.start, before.resting)]
    blocks.sort(key=lambda block: block.start)
    return blocks


def _from(block: Kept, time: int, source: bytes | None, moves: bool) -> list[Kept]:
    """The part of a block from a time on, after the values that a move in progress has then."""
    values = _reached(block, time, source)
    rest = replace(block, start=time, text=None, body=block.resting, glide=None)
    if values == block.resting:
        rest.steady = True
        rest.body += JUMP if moves and time else b""
        return [rest]
    if block.glide:
        rest.glide = block.start + block.glide - time
        length = b"%.9f" % (rest.glide / TICKS)
        rest.body += b'<jumpPosition interpolationLength="%s">1</jumpPosition>' % length
    lead = hold(time, time, values)
    lead.first_seen, lead.last_seen = block.first_seen, block.last_seen
    return [lead, rest]


def _trimmed(blocks: list[Kept], place: Place, moves: bool) -> list[Kept]:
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
                source = _source(out[-2] if len(out) > 1 else None, last, moves)
                if (values := _reached(last, block.start, source)) != last.resting:
                    last.body = last.resting = values
                last.text = None
            last.end = block.start
        if block.end is None or block.end >= block.start:
            out.append(block)
    last = out[-1]
    if last.end is None:
        last.end = max(place.end, last.start)
    elif place.leapt and last.steady and last.start < place.end < last.end:
        last.end, last.text = place.end, None
    return out


def _filled(blocks: list[Kept], place: Place) -> list[Kept]:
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
            # The profile has no block this short, so a move takes a little longer instead.
            short = place.emission and (until - covered) * 1000 < SHORTEST_MS * TICKS
            if out and (short or out[-1].steady):
                out[-1].end, out[-1].text = until, None
            elif not out and (short or blocks[0].end != until):
                for first in (one for one in blocks[:2] if one.start == until):
                    first.end = covered if first.end == until else first.end
                    first.start, first.text = covered, None
            else:
                out.append(hold(covered, until, (out[-1] if out else blocks[0]).resting))
        if block is not None:
            out.append(block)
            covered = block.end or 0
    return out
