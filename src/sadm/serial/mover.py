"""The blocks of an object that is moved live, made a frame at a time (BS.2125 A1.2.5)."""

from __future__ import annotations

from collections import deque

from sadm.serial._text import spell
from sadm.serial._timed_blocks import Block, blocks_of, reached
from sadm.serial.outline import JUMP, block_text
from sadm.serial.shape import Shape


class Mover:
    """An iterator of blocks for a lane, which `write` fills. Values are the bodies of blocks."""

    def __init__(self, shape: Shape, channel_id: bytes, values: bytes) -> None:
        self._shape, self._stem = shape, b"AB%s_" % channel_id[2:]
        self._queue: deque[Block] = deque()
        self._count = 0
        self.target = self._now = values
        #: The attributes that every block has besides its ID and its times.
        self.extras = b""
        #: The ticks left until the target is reached; None for the length of the next frame.
        self._left: int | None = 0
        #: The values that the last block reached, and its start and body if it may be extended.
        self._sent: bytes | None = None
        self._held: tuple[int, bytes] | None = None

    def __iter__(self) -> Mover:
        return self

    def __next__(self) -> Block:
        if not self._queue:
            raise StopIteration
        return self._queue.popleft()

    def move(self, values: bytes, ticks: int | None) -> None:
        self.target, self._left = values, ticks
        if ticks == 0:
            self._now = values

    def write(self, start: int, end: int) -> None:
        """Make the blocks between two ticks of the object's own time."""
        start = max(start, 0)
        if end <= start:
            return
        left = end - start if self._left is None else self._left
        self._left = max(left - (end - start), 0)
        if self._now != self.target:
            if self._now != self._sent:
                self._add(start, start, self._now, JUMP)
            # Figures 14 and 15: a move is known only so far, and its values fall on the edges.
            until = min(end, start + left)
            self._now = reached(self._now, self.target, until - start, left)
            self._add(start, until, self._now)
            start = until
        if start < end:
            if self._held and self._now == self._sent and not self._shape.local:
                self._queue_block(self._held[0], end, self._held[1]).extends = True
            else:
                jump = JUMP if self._sent not in (None, self._now) else b""
                self._add(start, end, self._now, jump)
                self._held = start, self._now + jump

    def _add(self, start: int, end: int, values: bytes, jump: bytes = b"") -> None:
        self._count = self._count % 0xFFFFFFFF + 1
        self._sent, self._held = values, None
        self._queue_block(start, end, values + jump)

    def _queue_block(self, start: int, end: int, body: bytes) -> Block:
        rate = self._shape.sample_rate
        id = b"%s%08x" % (self._stem, self._count)
        times = spell(start, rate), spell(end - start, rate)
        (block,) = blocks_of(block_text(id, *times, body, self.extras))
        self._queue.append(block)
        return block
