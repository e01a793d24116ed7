# cython: language_level=3, nonecheck=True
"""One audioChannelFormat, frame after frame, with its blocks whole (BS.2125 A1.4.9)."""

cimport cython

from sadm.serial._timed_blocks cimport Block
from sadm.serial._text cimport spell

from sadm.serial._timed_blocks import SLACK


@cython.final
cdef class Lane:
    """Draws blocks, in order of time, from an iterator that may run dry and fill again.

    `offset` is the start of the channel's object. Where objects that start later share the
    channel, `spread` is by how much. `moves` says that a block starts from the one before,
    and `sparse` that frames leave out what has not changed.
    """

    cdef readonly bytes status
    cdef public bytes head, tail
    cdef bytes initial_id, text, lead
    cdef object blocks, offset, spread, now, leaves
    cdef bint local, moves, sparse
    cdef long long rate
    cdef Block before, ahead
    cdef list current, shown, fresh, parts

    def __init__(
        self, bytes head, bytes tail, bytes stem, blocks, offset, spread, bint local, bint moves,
        long long rate, bint sparse,
    ):
        self.head, self.tail, self.blocks = head, tail, blocks
        self.offset, self.spread = offset, spread
        self.local, self.moves, self.rate = local, moves, rate
        self.sparse = sparse
        self.initial_id = stem + b"00000000"
        self.current, self.shown = [], []

    def advance(self, start, end, bint last):
        """Go to the frame between two ticks. `status` is then a status of Table 14, or None."""
        cdef Block block, latest
        self.status = None
        if self.offset:
            start, end = start - self.offset, end - self.offset
        since = start - self.spread if self.spread else start
        if last:
            end += 1  # A block of no length may stand at the very end.
        cdef bint moved = self.text is None or (self.leaves is not None and self.leaves <= since)
        while True:
            if self.ahead is None:
                self.ahead = next(self.blocks, None)
            block = self.ahead
            if block is None or (block.start is not None and block.start >= end):
                break
            self.ahead = None
            moved = True
            if self.current:
                latest = self.current[-1]
                if block.extends:
                    self.current.pop()
                elif latest.end is None and block.start is not None and latest.start is not None:
                    self.before = self.current.pop() if block.start <= since else self.before
            self.current.append(block)
        if moved:
            self.choose(since)
        if self.parts:
            self.text = self.head + self.placed(self.parts, start) + self.tail
        self.now = start
        return self.text

    cdef choose(self, since):
        cdef Block block
        cdef list current = []
        self.leaves = None
        for block in self.current:
            # A block of no length belongs to the frame that it starts.
            if block.end is not None and block.end <= since and block.start < since:
                self.before = block
                continue
            current.append(block)
            if block.end is not None and (self.leaves is None or block.end < self.leaves):
                self.leaves = block.end
        self.current = current
        # A channel has at least one block, so between blocks the nearest stands in.
        shown = current[:]
        if not shown and (self.ahead or self.before) is not None:
            shown = [self.ahead or self.before]
        self.fresh = [block for block in shown if block not in self.shown]
        for block in self.fresh:
            self.status = b"extended" if block.extends and self.status is None else b"changed"
        if self.sparse and self.local and not current and len(shown) == 1 and not self.fresh:
            # A block that filled its frame would be taken to repeat, if nothing were said.
            block = shown[0]
            if block.end is not None and block.start == self.now and block.end <= since:
                self.fresh, self.status = shown, b"extended"
        self.shown = shown
        self.lead = self.lead_in(self.before, current[0]) if current else b""
        if self.local:
            self.parts = self.in_parts(self.lead, shown)
        else:
            self.text = b"".join([self.head, self.lead, *[b.text for b in shown], self.tail])

    cdef bytes lead_in(self, Block before, Block block):
        """What a receiver that has just joined needs to know where `block` moves from."""
        if not self.moves or before is None or before.end is None or block.start is None:
            return b""
        if block.start - before.end > SLACK:
            return b""
        if self.local:
            return b"".join((
                b'<audioBlockFormat audioBlockFormatID="', self.initial_id,
                b'" initializeBlock="1">', before.resting, b"</audioBlockFormat>",
            ))
        return b"" if block.jumps and not block.glide else before.text

    cdef list in_parts(self, bytes text, list blocks):
        """Fixed text and the starts of blocks, turn about."""
        cdef Block block
        cdef list parts = []
        for block in blocks:
            if block.start is None:
                text += block.text
                continue
            parts.append(b"".join((
                text, b'<audioBlockFormat audioBlockFormatID="', block.id, b'" lstart="'
            )))
            parts.append(block.start)
            text = b'"'
            if block.end is not None:
                text = b'" lduration="' + spell(block.end - block.start, self.rate) + b'"'
            text = b"".join((text, block.extras(), b">", block.body, b"</audioBlockFormat>"))
        parts.append(text)
        return parts

    cdef bytes placed(self, list parts, start):
        cdef Py_ssize_t i
        parts = parts[:]
        for i in range(1, len(parts), 2):
            parts[i] = spell(parts[i] - start, self.rate)
        return b"".join(parts)

    def news(self):
        """The channel with only the blocks that the frame before did not have."""
        cdef Block block
        if not self.local:
            return b"".join([self.head, *[block.text for block in self.fresh], self.tail])
        at = self.shown.index(self.fresh[0])
        lead = self.lead_in(self.shown[at - 1], self.fresh[0]) if at else self.lead
        return self.head + self.placed(self.in_parts(lead, self.fresh), self.now) + self.tail

    def left_over(self):
        """How many blocks start after the last frame."""
        return (self.ahead is not None and self.ahead not in self.shown) + sum(
            [1 for _ in self.blocks]
        )
