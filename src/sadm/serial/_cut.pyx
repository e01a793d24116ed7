# cython: language_level=3, nonecheck=True, cdivision=True
"""An object's blocks cut at the edges of frames, as BS.2168 Table 23 wants them.

The blocks are read as a path of straight stretches, counted in samples. A piece of a frame ends
where a stretch does, unless it or the next would then last under 5 ms. Every piece ends on the
path, so only a piece of under 10 ms that holds a corner departs from it.
"""

cimport cython

from sadm.serial._timed_blocks cimport Block, Ramp, Values
from sadm.serial._text cimport spell

from sadm.serial._timed_blocks import SLACK
from sadm.serial._text import TICKS

cdef long long NEVER = 1LL << 62
cdef bytes JUMP = b"<jumpPosition>1</jumpPosition>"
cdef bytes AHEAD = b"".join([
    b'<position coordinate="%s">%s</position>' % pair
    for pair in ((b"azimuth", b"0.0"), (b"elevation", b"0.0"), (b"distance", b"1.0"))
])
cdef bytes CLOSE = b"</audioBlockFormat>"


@cython.final
cdef class Stretch:
    cdef long long start, end
    cdef Values source, target
    cdef Ramp ramp
    #: It does not start where the one before ended.
    cdef bint jumps

    cdef bytes at(self, long long sample):
        if self.source is self.target or sample >= self.end:
            return self.target.text
        if sample <= self.start:
            return self.source.text
        if self.ramp is None:
            self.ramp = Ramp(self.source, self.target)
        return self.ramp.at(<double>(sample - self.start) / (self.end - self.start))


@cython.final
cdef class Cut:
    """Takes the place of a `Lane`. Where the object has no block, its gain is 0."""

    cdef readonly bytes status
    cdef public bytes head, tail
    cdef bytes opening, held
    cdef object blocks, offset, reached
    cdef long long rate, shortest, end
    cdef unsigned long long count
    #: A jump was put off to the end of the last piece.
    cdef bint late
    cdef bint rested
    cdef Block ahead
    cdef Values last, drawn
    cdef list path, out
    cdef dict spelt

    def __init__(self, bytes head, bytes tail, bytes stem, blocks, offset, long long rate):
        self.head, self.tail, self.blocks, self.offset, self.rate = head, tail, blocks, offset, rate
        self.opening = b'<audioBlockFormat audioBlockFormatID="' + stem
        self.shortest = (rate + 199) // 200
        self.path, self.spelt = [], {}

    cdef long long sample(self, time):
        return max(0, min((2 * (time + self.offset) * self.rate + TICKS) // (2 * TICKS), NEVER))

    cdef draw(self, long long end, Values source, Values target):
        """Lengthen the path up to `end`."""
        if end <= self.end:
            return
        cdef Stretch stretch = Stretch.__new__(Stretch)
        if source.cartesian != target.cartesian or source.same_place(target):
            source = target
        stretch.start, stretch.end, stretch.source, stretch.target = self.end, end, source, target
        stretch.jumps = self.drawn is not None and not self.drawn.same_place(source)
        self.path.append(stretch)
        self.end, self.drawn = end, target

    cdef silence(self, long long end, Values values):
        values = values.silent()
        self.draw(end, values, values)

    cdef fill(self, long long until):
        cdef Block block
        cdef Values values
        cdef long long end, slack = self.rate // 100000 + 1
        while self.end < until:
            block = self.ahead or next(self.blocks, None)
            self.ahead = None
            if block is None:
                if self.last is None or until - self.end > slack:
                    self.silence(until, self.last or Values(AHEAD))
                else:
                    self.draw(until, self.last, self.last)
                return
            values, start = block.values(), block.start
            if start is None:
                start = -self.offset if self.reached is None else self.reached
            if self.reached is None or start - self.reached > SLACK:
                if self.sample(start) - self.end > slack:
                    self.silence(self.sample(start), self.last or values)
                self.last = values
            self.reached = block.end
            if block.end is None:  # It lasts until the next one, and holds its values.
                self.ahead = next(self.blocks, None)
                self.reached = start if self.ahead is None else self.ahead.start or start
                self.last = values
            end = NEVER if block.end is None and self.ahead is None else self.sample(self.reached)
            if block.jumps:
                if block.glide:
                    self.draw(min(self.sample(start + block.glide), end), self.last, values)
                self.last = values
            self.draw(end, self.last, values)
            self.last = values

    cdef bytes time(self, long long samples):
        text = self.spelt.get(samples)
        if text is None:
            if len(self.spelt) > 256:
                self.spelt.clear()
            text = self.spelt[samples] = spell(samples * TICKS // self.rate, self.rate)
        return text

    cdef put(self, long long start, long long length, bytes values, bytes jump):
        cdef char[8] counter
        cdef int i
        self.count = self.count % 0xFFFFFFFFULL + 1
        for i in range(8):
            counter[7 - i] = (<const char*>b"0123456789abcdef")[(self.count >> 4 * i) & 15]
        self.out += (
            self.opening, counter[:8], b'" lstart="', self.time(start), b'" lduration="',
            self.time(length), b'">', values, jump, CLOSE,
        )
        self.held = values

    def advance(self, start, end, bint last):
        """The channel for the frame between two ticks."""
        cdef long long first = self.sample(start - self.offset)
        cdef long long final = self.sample(end - self.offset)
        cdef long long at = first, to, corner
        cdef Py_ssize_t i = 0, j
        cdef bint jumps, resting
        cdef Stretch stretch, other
        if self.held is None:
            self.end = first
        self.fill(final)
        self.out = [self.head]
        if self.held is not None:
            self.out += (self.opening, b'00000000" initializeBlock="1">', self.held, CLOSE)
        while at < final:
            stretch = self.path[i]
            to = min(max(stretch.end, at + self.shortest), final)
            if 0 < final - to < self.shortest:
                to = final - self.shortest if final - at >= 2 * self.shortest else final
            # A jump inside the piece goes to its nearer end.
            j, other = i, stretch
            # The first piece of all has nothing to move from, unless it is given it.
            jumps = self.held is None or self.late or (stretch.jumps and stretch.start == at)
            begins = stretch.at(at) if jumps else None
            ends = None
            while other.end < to:
                j += 1
                corner, before, other = other.end, other, self.path[j]
                if other.jumps and 2 * corner <= at + to:
                    begins = other.source.text
                elif other.jumps and ends is None:
                    ends = (<Stretch>before).target.text
            self.late = ends is not None
            if ends is None:
                ends = other.at(to)
            if self.held is None and begins == ends:
                begins = None
            # An object at rest repeats its block, ID and all, so that its frames do not differ.
            resting = at == first and to == final and begins is None and ends == self.held
            self.count -= resting and self.rested
            self.rested = resting
            if begins is not None and begins != ends:
                self.put(at - first, 0, begins, JUMP)
                begins = None
            self.put(at - first, to - at, ends, b"" if begins is None else JUMP)
            at, i = to, j + (other.end == to)
        del self.path[:i]
        self.out.append(self.tail)
        return b"".join(self.out)

    def left_over(self):
        """How many blocks of a sample or more start after the last frame."""
        return sum([self.sample(block.end or 0) > self.end for block in self.blocks])
