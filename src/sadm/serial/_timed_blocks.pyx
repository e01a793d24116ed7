# cython: language_level=3, nonecheck=True
"""A row of the block table as a flow needs it: its text, its times, and the values that move."""

cimport cython
from libc.math cimport NAN, fabs, isfinite, llround, log10, pow

from sadm.adm.table._digits cimport read_number
from sadm.adm.table._scan cimport Table
from sadm.adm.table._write cimport Template
from sadm.serial._text cimport Span, element, plain_ticks, ticks

import re

from sadm.adm import columns, xml
from sadm.adm.table import shapes
from sadm.adm.table._scan import MARK
from sadm.adm.tree import Tree
from sadm.adm.values import NUMBER, SECONDS
from sadm.errors import FormatError
from sadm.serial._text import TICKS, tidy

# Places in `columns.MOVING`.
cdef enum:
    AZIMUTH = 0
    DISTANCE = 2
    GAIN = 7

#: Blocks no further apart than this are contiguous: five decimals are rounded by as much.
SLACK = TICKS // 100000

cdef bytes mark = MARK.encode()
cdef frozenset TIMING = frozenset(
    b"audioBlockFormatID rtime duration lstart ltime lduration initializeBlock".split()
)


cdef bint true(text):
    return text in ("1", "true")


cdef Span with_own_prefixes(Span block):
    """Each child declares what it uses of the block's prefixes, so that any block can hold it."""
    cdef Span child
    names = re.findall(rb"\sxmlns:([^\s=]+)=", block.attributes())
    if not names:
        return block
    text, at = [], 0
    for child in block.children():
        for name in dict.fromkeys(names if child.name else ()):
            uri, own = block.get(b"xmlns:" + name), child.get(b"xmlns:" + name)
            if uri is not None and own is None and name + b":" in child.whole():
                text += (block.cut(at, child.name_end), b' xmlns:%s="%s"' % (name, uri))
                at = child.name_end
    return element(b"".join(text) + block.cut(at, block.last))


@cython.final
cdef class Parts:
    """What flows take from the blocks of one shape, as templates without indentation."""

    def __init__(self, shape):
        cdef Span child, whole = element(tidy(shapes.text_of_block(shape.sample)))
        cdef Span span = with_own_prefixes(whole)
        places, nodes = columns.places(shape), columns.moving_nodes(shape)
        jump = xml.child(shape.sample, "jumpPosition")
        self.children, resting = [], []
        for child, node in zip(span.children(), shape.sample):
            if node is not jump:
                slot = nodes.index(node) if node in nodes and child.last > child.head_end else -1
                opening = Template(child.cut(child.first, child.head_end))
                closing = child.cut(child.inner_end, child.last)
                self.children.append((slot, Template(child.whole()), opening, closing))
            else:
                resting = span.cut(span.head_end, child.first), span.cut(child.last, span.inner_end)
        self.text, self.body = Template(whole.whole()), Template(span.content())
        self.resting = Template(b"".join(resting)) if resting else None
        self.extras = Template(span.attributes(TIMING))
        self.id = Template(span.get(b"audioBlockFormatID") or b"")
        self.rtime, self.duration = places["rtime"], places["duration"]
        self.lstart, self.lduration = places["lstart"], places["lduration"]
        self.glide = places["interpolation_length"]
        self.initial, self.jumps = true(places["initialize_block"]), true(places["jump_position"])
        self.cartesian, self.decibels = true(places["is_cartesian"]), true(places["in_decibels"])
        self.moving = [places[name] for name in columns.MOVING]


cdef object time_at(Table table, Py_ssize_t index, place):
    cdef Py_ssize_t size
    cdef const char* text
    if type(place) is not int:
        return None if place is None else ticks(place.encode())
    text = table.cell(table.row(index), place, &size)
    return plain_ticks(text, size)


cdef double number_at(Table table, Py_ssize_t index, place) except? -1:
    """NaN where there is none."""
    cdef Py_ssize_t size
    cdef const char* text
    cdef double number
    if type(place) is int:
        text = table.cell(table.row(index), place, &size)
        if read_number(text, text + size, &number):
            return number
        place = table.value(index, place)
    try:
        return NAN if place is None else NUMBER.read(place)
    except ValueError:
        return NAN


cdef list parts_of(Table table):
    return [shape.derived(Parts) for shape in table.shapes]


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

    def __init__(self, bytes text not None, Block block=None):
        cdef int slot
        cdef double number
        if block is None:
            block = blocks_of(b"<audioBlockFormat>%s</audioBlockFormat>" % text)[0]
        self.text, self.parts, self.table, self.index = text, block.parts, block.table, block.index
        self.cartesian = self.parts.cartesian
        self.numbers[DISTANCE], self.numbers[GAIN] = not self.cartesian, 1
        for slot in range(SLOTS):
            number = number_at(self.table, self.index, self.parts.moving[slot])
            if slot == GAIN and self.parts.decibels:
                number = pow(10, number / 20)
            if isfinite(number):
                self.numbers[slot] = number

    cdef bytes spelt(self, Template template):
        return template.fill(self.table, self.index)

    cdef bint same_place(self, Values other) noexcept:
        for slot in range(SLOTS):
            if self.numbers[slot] != other.numbers[slot]:
                return False
        return self.cartesian == other.cartesian

    cdef Values silent(self):
        kept = [self.spelt(child[1]) for child in self.parts.children if child[0] != GAIN]
        return Values(b"".join(kept) + b"<gain>0.0</gain>")


@cython.final
cdef class Ramp:
    """The way from one set of values to another. Whatever cannot move is the target's."""

    def __init__(self, Values source not None, Values target not None):
        cdef int slot, moving = 0
        self.source, self.target = source, target
        if source.cartesian == target.cartesian:
            for slot in range(SLOTS):
                moving |= (source.numbers[slot] != target.numbers[slot]) << slot
        # Fixed text and numbers take turns in `pieces`.
        self.pieces = [b""]
        for slot, whole, opening, closing in target.parts.children:
            if slot >= 0 and moving & (1 << slot):
                moving ^= 1 << slot
                add_slot(self, slot, target.spelt(opening), closing)
            else:
                self.pieces[2 * self.count] += target.spelt(whole)
        for slot, _whole, opening, closing in source.parts.children:
            if slot >= 0 and moving & (1 << slot):
                moving ^= 1 << slot
                add_slot(self, slot, b"<gain>" if slot == GAIN else source.spelt(opening), closing)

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
            if slot == GAIN and self.target.parts.decibels:
                self.pieces[2 * i + 1] = decimal(20 * log10(value)) if value > 0 else b"-inf"
            else:
                self.pieces[2 * i + 1] = decimal(value)
        return b"".join(self.pieces)


def reached(bytes source, bytes target not None, elapsed, span):
    """The values of a block, `elapsed` ticks into a move from `source` that takes `span`."""
    if source is None or elapsed >= span:
        return target
    return Ramp(Values(source), Values(target)).at(elapsed / span)


cdef add_slot(Ramp ramp, int slot, bytes opening, bytes closing):
    ramp.pieces[2 * ramp.count] += opening
    ramp.pieces += (b"", closing)
    ramp.slots[ramp.count] = slot
    ramp.count += 1


@cython.final
cdef class Block:
    """`start` and `end` are ticks. Both are None if it has no times, and `end` if no duration.

    Local times count from `frame_start`. `jumps` is jumpPosition, and `glide` its
    interpolationLength; `resting` is the body without it. `extends` marks a longer version of
    the block before.
    """

    def __init__(self, Table table not None, Py_ssize_t index, Parts parts not None, frame_start=0):
        self.table, self.index, self.parts = table, index, parts
        self.id, self.text = parts.id.fill(table, index), parts.text.fill(table, index)
        self.resting = self.body = parts.body.fill(table, index)
        self.start = time_at(table, index, parts.rtime)
        length = time_at(table, index, parts.duration)
        if self.start is None:
            self.start, self.initial = time_at(table, index, parts.lstart), parts.initial
            if length is None:
                length = time_at(table, index, parts.lduration)
                if length is not None and self.start is None:
                    self.start = 0
            if self.start is not None:
                self.start += frame_start
                self.local = True
        if length is not None:
            self.start = self.start or 0
            self.end = self.start + max(length, 0)
        self.jumps, self.glide = parts.jumps, 0
        if parts.resting is not None:
            self.resting = parts.resting.fill(table, index)
        if parts.glide is not None:
            self.glide = max(time_at(table, index, parts.glide) or self.odd_glide(), 0)

    cdef odd_glide(self):
        """An interpolationLength such as 5e-3."""
        place = self.parts.glide
        try:
            text = self.table.value(self.index, place) if type(place) is int else place
            return round(SECONDS.read(text) * TICKS)
        except (ValueError, FormatError):
            return 0

    cpdef bytes extras(self):
        """The attributes that neither name nor time it."""
        return self.parts.extras.fill(self.table, self.index)

    cdef Values values(self):
        if self.parsed is None:
            self.parsed = Values(self.resting, self)
        return self.parsed


cpdef list blocks_of(bytes text):
    """Blocks that we made, or that were cut from a channel."""
    cdef Table table = shapes.table_of(text, shapes.FRAGMENT)
    cdef list parts = parts_of(table)
    return [Block(table, at, parts[table.row(at).shape]) for at in range(table.rows.count)]


@cython.final
cdef class Channel:
    """An audioChannelFormat's text: its blocks, and what comes before and after them.

    Comments among the blocks are left out. Blocks that are not well formed are a FormatError.
    """

    cdef public bytes head, tail
    cdef readonly bint commented
    cdef Table table
    cdef list parts

    def __init__(self, bytes text not None):
        cdef Span child, channel
        cdef bint among = False
        if b"xmlns" in text:
            self.table = Tree.parse(b"<audioFormatExtended>%s</audioFormatExtended>" % text).table
            channel = element(tidy(self.table.outline())).children()[0]
        else:
            self.table = shapes.explained(xml.scan(text))
            channel = element(tidy(self.table.outline()))
        self.parts = parts_of(self.table)
        head, tail = [b"<audioChannelFormat", channel.attributes(), b">"], []
        for child in channel.children():
            if child.get(mark) is not None:
                among = True
            elif not among:
                head.append(child.whole())
            elif child.name:
                tail.append(child.whole())
            else:
                self.commented = True
        self.head, self.tail = b"".join(head), b"".join([*tail, b"</audioChannelFormat>"])

    cdef Parts parts_at(self, Py_ssize_t index):
        return self.parts[self.table.row(index).shape]

    def blocks(self, frame_start=0):
        """As they stand in the text. Local times count from `frame_start`."""
        table = self.table
        return [Block(table, at, self.parts_at(at), frame_start) for at in range(len(table))]

    def starts(self):
        """Each block's rtime, or None."""
        return [time_at(self.table, at, self.parts_at(at).rtime) for at in range(len(self.table))]

    def extras(self):
        """The first attributes that neither name nor time a block, if any has some."""
        found = (self.parts_at(at).extras.fill(self.table, at) for at in range(len(self.table)))
        return next(filter(None, found), b"")

    def in_order(self):
        """The blocks by their rtime, each made when it is asked for."""
        starts = [start or 0 for start in self.starts()]
        order = range(len(starts))
        if starts != sorted(starts):
            order = sorted(order, key=starts.__getitem__)
        return (Block(self.table, at, self.parts_at(at)) for at in order)


cdef inline bint near(one, other):
    return one is other if one is None or other is None else abs(one - other) <= SLACK


def compare(list old not None, list new not None):
    """How a channel's blocks have changed: None, `extended` if they only go on for longer, or
    `changed`."""
    cdef Block block, same, latest = old[len(old) - 1] if old else None
    cdef dict known = {block.id: block for block in old}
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
    return status
