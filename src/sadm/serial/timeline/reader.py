"""The one reader of flows: what a flow has said so far, and what each frame changes.

It holds one frame's worth, and reads only the elements whose bytes differ from the frame before.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sadm.adm import xml
from sadm.errors import FormatError
from sadm.serial._text import tidy
from sadm.serial._timed_blocks import SLACK, Block, Channel, compare
from sadm.serial.frame import NOT_A_FRAME, Frame
from sadm.serial.header import WHOLE
from sadm.serial.outline import (
    CHANNEL,
    CONTENT,
    ID_NAMES,
    PROFILES,
    PROGRAMME,
    Outline,
    Piece,
    channel_starts,
    child_of,
    outline,
    programme_starts,
    span_of,
    status_of,
)
from sadm.serial.peek import peek
from sadm.serial.surroundings import Surroundings
from sadm.serial.timeline.clock import Clock, Turn
from sadm.serial.transport import Placement, placements


class Around(NamedTuple):
    """What a frame or a document says beside its elements."""

    #: Those of audioFormatExtended.
    attributes: bytes = b""
    #: The header's profileList.
    profiles: bytes = b""
    surroundings: Surroundings = Surroundings()


@dataclass(slots=True)
class Item:
    """An element as it was last sent."""

    #: Without indentation; for a channel, without its blocks.
    piece: Piece
    raw: bytes
    #: The chunk of a divided frame that it belongs to, where that is known.
    chunk: int | None = None
    channel: Channel | None = None
    #: The blocks that are known and not long past. Local times count as the frames' starts do.
    blocks: list[Block] = field(default_factory=list)
    local: bool = False
    #: The block that an earlier frame ended with, where the first of `blocks` follows it.
    before: Block | None = None


@dataclass(slots=True)
class Step:
    """What one frame, or one chunk, did."""

    turn: Turn
    around: Around
    placement: Placement
    #: By key, each element that is not as it was, with a status of Table 14.
    changes: dict[bytes, tuple[Piece, str]] = field(default_factory=dict)
    #: Each channel that the frame holds, with the blocks that it holds. One in total time whose
    #: text is as it was in the frame before is left out.
    channels: list[tuple[Item, list[Block]]] = field(default_factory=list)


class FlowReader:
    """`widths` are the channels of each interface, for flows that have several."""

    def __init__(self, widths: Sequence[int] = ()) -> None:
        self.items: dict[bytes, Item] = {}
        self.clock = Clock()
        self.last: Step | None = None
        #: Whether everything that the flow holds is known.
        self.ready = False
        #: The latest frame.
        self.outline = Outline(b"", [], Surroundings(), [])
        #: `channel_starts`. It is another object only when it is different.
        self.starts: dict[bytes, tuple[int, int]] = {}
        #: The bytes of all frames, and the elements gone through for those that changed any.
        self.size = self.elements = 0
        self._widths = widths
        self._routing: list[bytes] = []
        self._programme_starts: tuple[int | None, ...] = ()
        #: Since the flow was joined, or last lost: the chunks met, and the elements not met.
        self._chunks: set[int] = set()
        self._doubtful: set[bytes] = set()
        #: The channels in local time; and those whose one block filled the frame before.
        self._local: set[bytes] = set()
        self._filling: set[bytes] = set()

    def zero(self, item: Item) -> int:
        """The frame start from which the times of a channel's blocks count."""
        return 0 if item.local else self.clock.origin + self.starts.get(item.piece.key, (0, 0))[0]

    def push(self, frame: Frame | bytes, *, follows: bool = False) -> Step:
        """Take the next frame. One that cannot be read is a `FormatError`, and changes nothing.

        `follows` says that any frames left out since the last one changed nothing.
        """
        text = frame.to_bytes() if isinstance(frame, Frame) else bytes(frame)
        self.size += len(text)
        parts = outline(text, self.outline.pieces)
        format = next((span for span in parts.header if span.name == b"frameFormat"), None)
        head = peek(format.whole()) if format else None
        if head is None:
            xml.parse(text, limit="frame_bytes")
            raise FormatError(NOT_A_FRAME)
        turn = self.clock.turn(head)
        turn = turn._replace(lost=0, new_flow=False) if follows else turn
        routing = [span.whole() for span in parts.transports]
        placement = self.last.placement if self.last else Placement()
        if routing not in ([], self._routing):
            placement = placements(parts.transports, self._widths)
        unchecked: list[bytes] = []
        step = Step(turn, self._around(parts, turn, unchecked), placement)
        # One whole frame after another, with the same elements: the usual case, and the longest.
        is_alike = self.last and self.last.turn.head.type in WHOLE and head.type in WHOLE
        fresh = parts.fresh if is_alike else None
        try:
            items = self._read(self._with_local(parts, fresh), step, unchecked)
            if unchecked:
                xml.parse(b"".join([b"<a>", *unchecked, b"</a>"]))
        except FormatError:
            xml.parse(text)  # which gives the place in the frame
            raise

        self.outline, self._routing, self.last = parts, routing or self._routing, step
        if fresh is None:
            listed = child_of(format, b"changedIDs")
            spans = (
                (one for one in listed.children() if one.get(b"status") == b"expired")
                if listed
                else ()
            )
            self._commit(step, items, [span.content().strip().upper() for span in spans])
        else:
            self.items.update(items)
        self._follow_local(step)
        self._set_clock(step, b"T" in ((format and format.get(b"start")) or b""))
        return step

    def _around(self, parts: Outline, turn: Turn, unchecked: list[bytes]) -> Around:
        old = self.last.around if self.last else Around()
        profiles = next((one.whole() for one in parts.header if one.name == PROFILES), b"")
        if profiles and profiles != old.profiles:
            unchecked.append(profiles)
        if parts.attributes != old.attributes:
            unchecked.append(b"<a%s/>" % parts.attributes)
        # What the flow before said of its codec and its profile does not hold for this one.
        kept = Around(old.attributes, b"", Surroundings(old.surroundings.broadcast))
        kept = kept if turn.new_flow else old
        new = Around(
            parts.attributes or kept.attributes,
            profiles or kept.profiles,
            kept.surroundings.followed_by(parts.surroundings),
        )
        return old if new == old else new

    def _with_local(self, parts: Outline, fresh: list[Piece] | None) -> list[Piece]:
        """The pieces to read. In local time, the same text is of another time in each frame."""
        if fresh is None or not self._local:
            return parts.pieces if fresh is None else fresh
        keys = self._local.union(piece.key for piece in fresh)
        return [piece for piece in parts.pieces if piece.key in keys]

    def _read(self, pieces: list[Piece], step: Step, unchecked: list[bytes]) -> dict[bytes, Item]:
        """The frame's elements. The text of what is new is added to `unchecked`."""
        items = {}
        for piece in pieces:
            item = old = self.items.get(piece.key)
            if piece.kind == CHANNEL:
                item = self._read_channel(piece, old, step, unchecked)
            elif item is None or item.raw != piece.text:
                text = tidy(piece.text) if piece.kind in ID_NAMES else piece.text
                item = Item(piece._replace(text=text), piece.text, old.chunk if old else None)
                unchecked.append(text)
                if old is None:
                    step.changes[piece.key] = item.piece, "new"
                elif old.piece.text != text:
                    status = status_of(old.piece.text, text) if piece.id else b"changed"
                    step.changes[piece.key] = item.piece, status.decode()
            items[piece.key] = item
        return items

    def _read_channel(
        self, piece: Piece, old: Item | None, step: Step, unchecked: list[bytes]
    ) -> Item:
        turn, channel = step.turn, old.channel if old and old.raw == piece.text else None
        is_partial = turn.head.type == "intermediate"
        if old and channel and not old.local and not is_partial:
            return old
        channel = channel or Channel(piece.text)
        blocks = channel.blocks(turn.start)
        local = any(block.local for block in blocks)
        status = compare(old.blocks if old else [], blocks)
        if is_partial and piece.key in self._filling:
            status = status or "extended"  # to say that it does not repeat is news
        if old and old.channel and b"xmlns:" in old.channel.head != channel.head:
            channel.head = _with_prefixes(channel, old.piece.text)
        bare = piece._replace(text=channel.head + channel.tail)
        if old and old.piece == bare:
            bare = old.piece
        else:
            status = "changed" if old else "new"
            unchecked.append(bare.text)
        item = Item(bare, piece.text, old.chunk if old else None, channel, blocks, local)
        step.channels.append((item, blocks))
        if status:
            step.changes[piece.key] = bare, status
        if old and old.local == local and not turn.new_flow:
            if is_partial:
                item.blocks = _joined(old.blocks, blocks, turn.start - self.zero(old))
            item.before = _leading(old, item.blocks)
        return item

    def _commit(self, step: Step, items: dict[bytes, Item], expired: list[bytes]) -> None:
        head = step.turn.head
        if step.turn.lost or step.turn.new_flow or head.type in WHOLE:
            self.ready, self._chunks, self._doubtful = False, set(), set(self.items)
        self._doubtful.difference_update(items)
        self.items.update(items)
        if head.type == "divided" and head.chunk:
            self._chunks.add(head.chunk)
            if head.chunk != head.chunks:
                expired += [key for key, item in self.items.items() if item.chunk == head.chunk]
                for item in items.values():
                    item.chunk = head.chunk
        complete = len(self._chunks) >= (head.chunks or 0) == head.chunk != 1
        # A frame of an unknown type that has a programme is taken for a full one.
        unknown = head.type not in (*WHOLE, "divided", "intermediate") and bool(items)
        if head.type in WHOLE or complete or unknown:
            expired += [key for key in self.items if key in self._doubtful]
            self.ready, self._doubtful = True, set()
        for key in expired:
            if key in self.items and key not in items:
                step.changes[key] = self.items.pop(key).piece, "expired"
                self._local.discard(key)

    def _follow_local(self, step: Step) -> None:
        """A1.2.2: a block that filled its frame, and that the next leaves out, is as it was."""
        turn, sent = step.turn, {item.piece.key for item, _ in step.channels}
        if turn.head.type == "intermediate" and not turn.new_flow:
            for item in (
                self.items[key] for key in sorted(self._filling - sent) if key in self.items
            ):
                assert item.channel is not None
                again = item.channel.blocks(turn.start)[-1]
                again.start, again.end = turn.start, turn.start + turn.duration
                item.before, item.blocks = item.blocks[-1], [again]
                step.channels.append((item, item.blocks))
        self._filling = set()
        for item, blocks in step.channels:
            (self._local.add if item.local else self._local.discard)(item.piece.key)
            timed = [block for block in blocks if not block.initial] if item.local else []
            only = timed[0] if len(timed) == 1 and timed[0].start == turn.start else None
            if only and abs((only.end or 0) - turn.start - turn.duration) <= SLACK:
                self._filling.add(item.piece.key)

    def _set_clock(self, step: Step, dated: bool) -> None:
        kinds = {
            one.kind for one, how in step.changes.values() if one.kind != CHANNEL or how == "new"
        }
        pieces = [item.piece for item in self.items.values()] if kinds - {CONTENT} else []
        self.elements += len(self.items) if kinds else 0
        if PROGRAMME in kinds:
            self._programme_starts = programme_starts(pieces)
        if kinds - {PROGRAMME, CONTENT} and (starts := channel_starts(pieces)) != self.starts:
            self.starts = starts
        self.clock.accept(step.turn, self._programme_starts, dated)
        if self.ready and self.clock.is_open and (extents := self._extents(self.items.values())):
            self.clock.decide(extents)

    def _extents(self, items: Iterable[Item]) -> list[list[tuple[int, int]]]:
        found = []
        for item in (item for item in items if item.blocks and not item.local):
            zero = self.starts.get(item.piece.key, (0, 0))[0]
            timed = [(one.start, one.end) for one in item.blocks]
            found.append(
                [(zero + a, zero + b) for a, b in timed if a is not None and b is not None]
            )
        return [one for one in found if one]


def _with_prefixes(channel: Channel, before: bytes) -> bytes:
    """A channel's start with the prefixes that it declared before, which earlier blocks use."""
    names = [f"xmlns:{prefix}".encode() for prefix in xml.parse(before).nsmap if prefix]
    tag, now = span_of(before), span_of(channel.head + channel.tail)
    lacking = (name for name in names if now.get(name) is None)
    text = b"".join(b' %s="%s"' % (name, tag.get(name) or b"") for name in lacking)
    return channel.head.replace(CHANNEL, CHANNEL + text, 1)


def _leading(old: Item, blocks: list[Block]) -> Block | None:
    start = blocks[0].start if blocks else None
    for block in (*reversed(old.blocks), old.before) if start is not None else ():
        if block and block.end is not None and abs(block.end - (start or 0)) <= SLACK:
            return block
    return None


def _joined(old: list[Block], new: list[Block], now: int) -> list[Block]:
    """The blocks known after an intermediate frame: of those that are past, only the last."""
    fresh = [block for block in new if not block.initial]
    if not fresh or fresh[0].start is None:
        return new or old
    start, names = fresh[0].start, {block.id for block in fresh}
    kept = [
        one
        for one in old
        if one.initial
        or (one.start or 0) + SLACK < start
        or (one.start == one.end and one.id not in names)
    ]
    past = [
        at
        for at, one in enumerate(kept)
        if (start if one.end is None else one.end) <= now and not one.initial
    ]
    kept = kept[past[-1] :] if past else kept
    return kept + fresh if any(not one.initial for one in kept) else new
