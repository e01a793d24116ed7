"""How a channel's blocks in one frame meet those in the frame before."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from sadm.adm import columns
from sadm.adm.table import shapes
from sadm.adm.table._rows import Rows
from sadm.rules.engine.nodes import Node, number
from sadm.rules.engine.registry import Hit, fault_rule
from sadm.rules.engine.times import rounding, show
from sadm.rules.engine.views import FrameText
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import SLACK, Block
from sadm.serial.header import WHOLE
from sadm.serial.outline import span_of, type_of
from sadm.serial.timeline.reader import Item, Step

#: The rules that say why a block is not where it should be.
_OF_TIMES = ("bs2388.block-counter", "bs2076.block-times", "bs2076.time-form", "bs2125.time-form")

fault_rule(
    "bs2125.initial-block-missing",
    "A1.4.9",
    "In local time, a frame whose first block moves from the frame before has an initial block.",
    severity="warning",
)


def check_joins(text: FrameText, done: Step, before: dict[bytes, Item]) -> Iterator[Hit]:
    """`done` is what the reader made of the frame, and `before` what it held until then."""
    frame = text.view
    is_local = frame.time_reference == "local"
    for item, blocks in done.channels:
        old = before.get(item.piece.key)
        if not (old and old.blocks and blocks) or not old.local == item.local == is_local:
            continue
        lacks = is_local and frame.type in WHOLE and _is_uninitialised(item, old, blocks[0])
        if lacks and (node := _node(text, item, 0)):
            message = "no initial block gives the values that this block moves from"
            yield Hit(message, node, code="bs2125.initial-block-missing")
        at = int(blocks[0].initial and len(blocks) > 1)
        start, end = blocks[at].start, old.blocks[-1].end
        # The emission profile has a rule for blocks that do not fill their frame.
        if start is None or end is None or start - end <= SLACK or frame.profile is not None:
            continue
        gap = Fraction(_gap(old.blocks, blocks[at:]), TICKS)
        slack = _slack(frame.attrib.get("duration"), old.blocks[-1], blocks[at])
        if gap > slack and (node := _node(text, item, at)):
            message = f"the block starts {show(gap)} after the end of the one before"
            hit = Hit(message, node, "@lstart" if is_local else "@rtime", code="bs2388.block-gap")
            yield hit.following(*_OF_TIMES)


def _gap(old: list[Block], new: list[Block]) -> int:
    """Between the two frames' blocks, in whatever order they stand. 0 if a time is not known."""
    ends = [block.end for block in old if not block.initial]
    starts = [block.start for block in new]
    if None in ends or None in starts:
        return 0
    return min(one or 0 for one in starts) - max((one or 0 for one in ends), default=0)


def _slack(duration: str | None, last: Block, first: Block) -> Fraction:
    """Local times add the rounding of two frames' starts to their own."""
    names = (b"lstart", b"lduration") if first.local else (b"rtime", b"duration")
    spans = span_of(last.text), span_of(first.text)
    texts = [(span.get(name) or b"").decode("latin-1") for span in spans for name in names]
    return rounding(*texts, duration) + Fraction(SLACK, TICKS) if first.local else rounding(*texts)


def _is_uninitialised(item: Item, old: Item, first: Block) -> bool:
    """Whether an object's first block moves from values that its frame does not give."""
    is_at_once = first.end == first.start or (first.jumps and not first.glide)
    if first.initial or first.start is None or is_at_once:
        return False
    for last in reversed(old.blocks):
        if last.end is not None and abs(last.end - first.start) <= 2 * SLACK:
            moves = last.resting != first.resting and type_of(item.piece.text) == b"Objects"
            return moves and _values(last) != _values(first)
    return False


def _values(block: Block) -> list[object]:
    """What moves in a block (BS.2076 §5.4.3.3)."""
    row = Rows(shapes.table_of(block.text, shapes.FRAGMENT), [range(1)])
    texts = [columns.texts(row, name)[0] for name in ("is_cartesian", *columns.MOVING)]
    return [text and (text if math.isnan(value := number(text)) else value) for text in texts]


def _node(text: FrameText, item: Item, index: int) -> Node | None:
    """A channel's block in the frame, unless the frame only implies it (A1.2.2)."""
    for blocks in text.doc.channels if text.doc else ():
        if (blocks.channel.id or "").upper().encode() == item.piece.key and index < len(blocks):
            return blocks.node(index)
    return None
