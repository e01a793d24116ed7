"""What a flow has said so far, and what each frame changes. It holds one frame's worth."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from sadm.adm import xml
from sadm.errors import FormatError
from sadm.serial._text import TICKS, tidy
from sadm.serial._timed_blocks import SLACK, Block, Channel, compare
from sadm.serial.frame import NOT_A_FRAME, Frame
from sadm.serial.header import WHOLE
from sadm.serial.outline import (
    CHANNEL,
    ID_NAMES,
    PROFILES,
    Outline,
    Piece,
    channel_starts,
    child_of,
    outline,
    programme_start,
    span_of,
    status_of,
)
from sadm.serial.peek import Peek, peek
from sadm.serial.surroundings import Surroundings
from sadm.serial.transport import placements
from sadm.tracks import Track

DAY = 86400 * TICKS


def in_ticks(seconds: Fraction) -> int:
    return seconds.numerator * TICKS // seconds.denominator


@dataclass(slots=True)
class Item:
    """An element as it was last sent."""

    #: Without indentation; for a channel, without its blocks.
    piece: Piece
    raw: bytes
    #: The chunk of a divided frame that it belongs to, where that is known.
    chunk: int | None = None
    head: bytes = b""
    tail: bytes = b""
    #: The blocks that are known and not long past. Local times count as the frames' starts do.
    blocks: list[Block] = field(default_factory=list)
    local: bool = False


@dataclass(slots=True)
class Step:
    """What one frame, or one chunk, did."""

    head: Peek
    start: int
    duration: int
    #: False for a later chunk of the same frame.
    begins: bool = True
    lost: int = 0
    new_flow: bool = False
    #: By key, each element that is not as it was, with a status of Table 14.
    changes: dict[bytes, tuple[Piece, str]] = field(default_factory=dict)
    #: Each channel that the frame holds, with the blocks that it holds.
    channels: list[tuple[Item, list[Block]]] = field(default_factory=list)


class Tracker:
    def __init__(self) -> None:
        self.items: dict[bytes, Item] = {}
        self.last: Step | None = None
        #: Whether everything that the flow holds is known.
        self.ready = False
        self.attributes = b""
        self.surroundings = Surroundings()
        #: The latest frame.
        self.outline = Outline(b"", [], Surroundings(), [])
        self.profiles = b""
        self.placed: list[Track] = []
        self._routing: list[bytes] = []
        #: Since the flow was joined, or last lost: the chunks met, and the elements not met.
        self._chunks: set[int] = set()
        self._doubtful: set[bytes] = set()
        self._timing: tuple[int | None, dict[bytes, tuple[int, int]]] | None = None
        self._origin = 0

    def timing(self) -> tuple[int, dict[bytes, tuple[int, int]]]:
        """The frame start at which total time is 0, and `channel_starts`."""
        if self._timing is None:
            pieces = [item.piece for item in self.items.values()]
            self._timing = programme_start(pieces), channel_starts(pieces)
        origin, starts = self._timing
        return self._origin if origin is None else origin, starts

    def zero(self, item: Item) -> int:
        """The frame start from which the times of a channel's blocks count."""
        if item.local:
            return 0
        origin, starts = self.timing()
        return origin + starts.get(item.piece.key, (0, 0))[0]

    def push(self, frame: Frame | bytes, *, follows: bool = False) -> Step:
        """Take the next frame. One that cannot be read is a `FormatError`, and changes nothing.

        `follows` says that any frames left out since the last one changed nothing.
        """
        text = frame.to_bytes() if isinstance(frame, Frame) else bytes(frame)
        parts = outline(text, self.outline.pieces)
        format = next((span for span in parts.header if span.name == b"frameFormat"), None)
        head = peek(format.whole()) if format else None
        if head is None:
            xml.parse(text, limit="frame_bytes")
            raise FormatError(NOT_A_FRAME)
        step = self._step(head)
        if follows:
            step.lost, step.new_flow = 0, False
        routing = [span.whole() for span in parts.transports]
        placed = placements(parts.transports) if routing not in ([], self._routing) else None
        profiles = next((one.whole() for one in parts.header if one.name == PROFILES), None)
        unchecked = [profiles] if profiles and profiles != self.profiles else []
        if parts.attributes != self.attributes:
            unchecked.append(b"<a%s/>" % parts.attributes)
        try:
            items = self._read(parts, step, unchecked)
            if unchecked:
                xml.parse(b"".join([b"<a>", *unchecked, b"</a>"]))
        except FormatError:
            xml.parse(text)  # which gives the place in the frame
            raise

        if step.new_flow or self.last is None:
            # Without a programme's start, total time counts from the start of the flow.
            first = (
                head.type == "header"
                or head.number == 1
                or b"T" in ((format and format.get(b"start")) or b"")
            )
            self._origin = step.start if first else 0
        self.attributes = parts.attributes or self.attributes
        self.profiles = profiles or self.profiles
        if step.new_flow:  # What the flow before said of its codec does not hold for this one.
            self.surroundings = Surroundings(self.surroundings.broadcast)
        self.surroundings = self.surroundings.followed_by(parts.surroundings)
        if placed is not None:
            self._routing, self.placed = routing, placed
        listed = child_of(format, b"changedIDs")
        expired = [
            span.content().strip().upper()
            for span in (listed.children() if listed else ())
            if span.get(b"status") == b"expired"
        ]
        self.outline = parts
        self._commit(step, items, expired)
        return step

    def _step(self, head: Peek) -> Step:
        """How a frame follows the one before."""
        last = self.last
        duration = last.duration if last else 0
        if head.duration is not None:
            duration = in_ticks(head.duration)
        if duration <= 0 and head.duration != 0:
            raise FormatError(f"frame {head.id[:24]} has no duration that can be used")
        expected = last.start + last.duration if last else 0
        step = Step(head, expected if head.start is None else in_ticks(head.start), duration)
        if last is None:
            return step
        before = last.head
        counted = (head.number or 0) - (before.number or 0)
        if head.flow_id and before.flow_id and head.flow_id != before.flow_id:
            step.new_flow = True
        elif not counted and head.start == before.start:
            # A later chunk, or one frame sent again and again, as Dolby's encoders do.
            step.begins = not 0 < (before.chunk or 0) < (head.chunk or 0)
        else:
            gap = (step.start - expected + DAY // 2) % DAY - DAY // 2
            missing = (2 * gap + last.duration) // (2 * last.duration or 1)
            if head.start == before.start:
                missing = counted - 1
            step.new_flow = head.type == "header" or missing < 0 or counted < 0
            if not step.new_flow:
                step.lost = counted - 1 if missing and counted > 1 else missing
        if step.begins and not step.new_flow and 0 < (before.chunk or 0) < (before.chunks or 0):
            step.lost += 1  # The frame before lacks its dynamic chunk.
        return step

    def _read(self, parts: Outline, step: Step, unchecked: list[bytes]) -> dict[bytes, Item]:
        """The frame's elements. The text of what is new is added to `unchecked`."""
        items = {}
        for piece in parts.pieces:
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
        if old and not old.local and old.raw == piece.text and step.head.type != "intermediate":
            step.channels.append((old, old.blocks))
            return old
        channel = Channel(piece.text)
        head, blocks, tail = channel.head, channel.blocks(step.start), channel.tail
        local = any(block.local for block in blocks)
        status = compare(old.blocks if old else [], blocks)
        if old and old.head != head and b"xmlns:" in old.head:
            head = _with_prefixes(head, old)
        if old and (old.head, old.tail) == (head, tail):
            bare = old.piece
        else:
            bare, status = piece._replace(text=head + tail), "changed" if old else "new"
            unchecked.append(bare.text)
        item = Item(bare, piece.text, old.chunk if old else None, head, tail, blocks, local)
        step.channels.append((item, blocks))
        if status:
            step.changes[piece.key] = bare, status
        if old and old.local == local and step.head.type == "intermediate":
            item.blocks = _joined(old.blocks, blocks, step.start - self.zero(old))
        return item

    def _commit(self, step: Step, items: dict[bytes, Item], expired: list[bytes]) -> None:
        head = step.head
        if step.lost or step.new_flow or head.type in WHOLE:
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
            expired += self._doubtful
            self.ready, self._doubtful = True, set()
        for key in expired:
            if key in self.items and key not in items:
                step.changes[key] = self.items.pop(key).piece, "expired"
        if any(one.kind != CHANNEL or how == "new" for one, how in step.changes.values()):
            self._timing = None
        self.last = step


def _with_prefixes(head: bytes, old: Item) -> bytes:
    """A channel's start with the prefixes that it declared before, which earlier blocks use."""
    tag = span_of(old.piece.text)
    names = [f"xmlns:{prefix}".encode() for prefix in xml.parse(old.piece.text).nsmap if prefix]
    now = span_of(head + old.tail)
    lacking = (name for name in names if now.get(name) is None)
    text = b"".join(b' %s="%s"' % (name, tag.get(name) or b"") for name in lacking)
    return head.replace(CHANNEL, CHANNEL + text, 1)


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
