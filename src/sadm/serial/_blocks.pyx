# cython: language_level=3, nonecheck=True
"""An audioBlockFormat as text with its times, and the values that move from one to the next."""

cimport cython
from libc.math cimport fabs, isfinite, llround, log10, pow

from sadm.serial._text cimport Span, element, ticks

from sadm.serial._text import TICKS

cdef enum:
    AZIMUTH = 0
    DISTANCE = 2
    X = 3
    GAIN = 10

#: Blocks no further apart than this are contiguous: five decimals are rounded by as much.
SLACK = TICKS // 100000

# What moves, by its slot. A position is named by its coordinate.
cdef dict SLOT = {name: slot for slot, name in enumerate(
    b"azimuth elevation distance X Y Z width height depth diffuse gain objectDivergence".split()
)}
cdef tuple CLOSING = tuple([
    b"</position>" if slot < 6 else b"</%s>" % name for name, slot in SLOT.items()
])
cdef frozenset TIMING = frozenset(
    b"audioBlockFormatID rtime duration lstart ltime lduration initializeBlock".split()
)


cdef inline bint true(bytes text):
    return text is not None and text.strip() in (b"1", b"true")


cdef int slot_of(Span child):
    if child.name == b"position":
        return SLOT.get(child.get(b"coordinate"), -1)
    return SLOT.get(child.name, -1)


cdef bytes decimal(double value):
    """Six decimals at most, and no exponent (BS.2168 §2.1.1)."""
    cdef char[32] text
    cdef int at = 32, end = 32
    cdef unsigned long long rest = llround(min(fabs(value), 1e12) * 1e6)
    cdef bint negative = value < 0 and rest != 0
    while rest or at > 24:
        at -= 1
        if at == 25:
            text[at] = c'.'
        else:
            text[at] = c'0' + rest % 10
            rest //= 10
    if negative:
        at -= 1
        text[at] = c'-'
    while end > 27 and text[end - 1] == c'0':
        end -= 1
    return text[at:end]


@cython.final
cdef class Values:
    """Where a block of type Objects leaves its object. `text` is its body less jumpPosition."""

    def __init__(self, bytes text not None):
        cdef Span child, whole = element(b"<a>" + text + b"</a>")
        cdef int slot
        cdef double number
        self.text = text
        self.children = [] if whole is None else whole.children()
        self.numbers[DISTANCE] = self.numbers[GAIN] = 1
        for child in self.children:
            slot = slot_of(child)
            if slot < 0:
                continue
            try:
                number = float(child.content())
            except ValueError:
                continue
            if slot == GAIN and child.get(b"gainUnit") == b"dB":
                self.decibels = True
                number = pow(10, number / 20)
            if isfinite(number):
                self.numbers[slot] = number
            if slot == X:
                self.cartesian = True

    cdef bint same_place(self, Values other) noexcept:
        for slot in range(SLOTS):
            if self.numbers[slot] != other.numbers[slot]:
                return False
        return self.cartesian == other.cartesian

    cdef Values silent(self):
        cdef Span child
        kept = [child.whole() for child in self.children if child.name != b"gain"]
        return Values(b"".join(kept) + b"<gain>0.0</gain>")


@cython.final
cdef class Ramp:
    """The way from one set of values to another. Whatever cannot move is the target's."""

    def __init__(self, Values source not None, Values target not None):
        cdef Span child
        cdef int slot, moving = 0
        self.source, self.target = source, target
        if source.cartesian == target.cartesian:
            for slot in range(SLOTS):
                moving |= (source.numbers[slot] != target.numbers[slot]) << slot
        # Fixed text and numbers take turns in `pieces`.
        self.pieces = [b""]
        for child in target.children:
            slot = slot_of(child)
            if slot >= 0 and moving & (1 << slot) and child.last > child.head_end:
                moving ^= 1 << slot
                add_slot(self, slot, child.cut(child.first, child.head_end))
            else:
                self.pieces[2 * self.count] += child.whole()
        for child in source.children:
            slot = slot_of(child)
            if slot >= 0 and moving & (1 << slot) and child.last > child.head_end:
                moving ^= 1 << slot
                tag = b"<gain>" if slot == GAIN else child.cut(child.first, child.head_end)
                add_slot(self, slot, tag)

    cdef bytes at(self, double fraction):
        """The text of the values that far along."""
        cdef int i, slot
        cdef double first, step, value
        for i in range(self.count):
            slot = self.slots[i]
            first = self.source.numbers[slot]
            step = self.target.numbers[slot] - first
            if slot == AZIMUTH and fabs(step) > 180:  # The shorter way round.
                step -= 360 if step > 0 else -360
                value = first + step * fraction
                value -= 360 * ((value > 180) - (value < -180))
            else:
                value = first + step * fraction
            if slot == GAIN and self.target.decibels:
                self.pieces[2 * i + 1] = decimal(20 * log10(value)) if value > 0 else b"-inf"
            else:
                self.pieces[2 * i + 1] = decimal(value)
        return b"".join(self.pieces)


def reached(bytes source, bytes target not None, elapsed, span):
    """The values of a block, `elapsed` ticks into a move from `source` that takes `span`."""
    if source is None or elapsed >= span:
        return target
    return Ramp(Values(source), Values(target)).at(elapsed / span)


cdef add_slot(Ramp ramp, int slot, bytes opening):
    ramp.pieces[2 * ramp.count] += opening
    ramp.pieces += (b"", CLOSING[slot])
    ramp.slots[ramp.count] = slot
    ramp.count += 1


@cython.final
cdef class Block:
    """`start` and `end` are ticks. Both are None if it has no times, and `end` if no duration.

    Local times count from `frame_start`. `jumps` is jumpPosition, and `glide` its
    interpolationLength; `resting` is the body without it. `extends` marks a longer version of
    the block before.
    """

    def __init__(self, Span span not None, frame_start=0):
        cdef Span child
        self.span = span
        self.id = span.get(b"audioBlockFormatID") or b""
        self.text = span.whole()
        self.resting = self.body = span.content()
        self.glide = 0
        self.start = ticks(span.get(b"rtime"))
        length = ticks(span.get(b"duration"))
        if self.start is None:
            # Table 18, note 1: BS.2125-0 called it ltime.
            self.start = ticks(span.get(b"lstart") or span.get(b"ltime"))
            self.initial = true(span.get(b"initializeBlock"))
            if length is None:
                length = ticks(span.get(b"lduration"))
                if length is not None and self.start is None:
                    self.start = 0
            if self.start is not None:
                self.start += frame_start
                self.local = True
        if length is not None:
            self.start = self.start or 0
            self.end = self.start + max(length, 0)
        if b"<jumpPosition" in self.body:
            for child in span.children():
                if child.name == b"jumpPosition":
                    self.resting = (
                        span.cut(span.head_end, child.first) + span.cut(child.last, span.inner_end)
                    )
                    self.jumps = true(child.content())
                    self.glide = length_of(child.get(b"interpolationLength"))

    cpdef bytes extras(self):
        """The attributes that neither name nor time it."""
        return self.span.attributes(TIMING)

    cdef Values values(self):
        if self.parsed is None:
            self.parsed = Values(self.resting)
        return self.parsed


def split_channel(bytes text not None):
    """What comes before a channel's blocks, the blocks, and what comes after. Comments among
    the blocks are left out."""
    cdef Span child, channel = element(text)
    cdef list head = [b"<audioChannelFormat", channel.attributes(), b">"], blocks = [], tail = []
    for child in channel.children():
        if child.name == b"audioBlockFormat":
            blocks.append(child)
        elif not blocks:
            head.append(child.whole())
        elif child.name:
            tail.append(child.whole())
    tail.append(b"</audioChannelFormat>")
    return b"".join(head), blocks, b"".join(tail)


def in_order(list spans not None):
    """Blocks by their rtime. Those that start together keep their order."""
    cdef Span span
    cdef list times = [ticks(span.get(b"rtime")) or 0 for span in spans]
    if times == sorted(times):
        return spans
    return [spans[index] for index in sorted(range(len(spans)), key=times.__getitem__)]


cdef inline bint near(one, other):
    return one is other if one is None or other is None else abs(one - other) <= SLACK


def compare(list old not None, list new not None):
    """How a channel's blocks have changed: None, `extended` if they only go on for longer, or
    `changed`. And the texts of those that are not as they were."""
    cdef Block block, same, latest = old[len(old) - 1] if old else None
    cdef dict known = {block.id: block for block in old}
    cdef list texts = []
    status = None
    for block in new:
        same = known.get(block.id)
        if same is not None and same.body == block.body and near(same.start, block.start):
            if near(same.end, block.end):
                continue
            status = status or "extended"
        elif not block.initial and status != "changed":
            lasts = latest is not None and latest.resting == block.resting
            status = "extended" if lasts else "changed"
        texts.append(block.text)
    return status, texts


cdef object length_of(bytes text):
    time = ticks(text)
    if time is None and text:
        try:
            time = round(float(text) * TICKS)
        except (ValueError, OverflowError):
            return 0
    return max(time or 0, 0)
