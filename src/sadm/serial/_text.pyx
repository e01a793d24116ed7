# cython: language_level=3, boundscheck=False, wraparound=False
"""The outline of a frame as slices of its text, and times as whole ticks.

Most of a frame is the frame before it, so flows are cut and joined as text. This finds where
elements start and end; whether they are well formed is for the parser to say.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from sadm.adm.table._digits cimport read_time
from sadm.adm.table._markup cimport (
    BROKEN,
    CLOSE,
    EMPTY,
    OPEN,
    OTHER,
    Markup,
    attribute,
    blank,
    markup,
    name_end,
    seek,
)

from sadm.adm.time import Time
from sadm.errors import FormatError

cdef long long PER_SECOND = 1764000000000
cdef long long PER_NANOSECOND = 1764

#: Ticks in a second. A nanosecond, and a sample at any multiple of 44.1 or 48 kHz, is whole.
TICKS = PER_SECOND


cdef Span span_at(bytes xml, Py_ssize_t at, Py_ssize_t end, bint head_only):
    cdef const char* p = xml
    cdef Span span = Span.__new__(Span)
    cdef Py_ssize_t depth = 1, name
    span.xml = xml
    span.first = at
    cdef Markup kind = markup(p, &at, end)
    if kind == BROKEN or kind == CLOSE:
        return None
    span.head_end = span.inner_end = span.name_end = at
    span.name = b""
    if kind != OTHER:
        span.name_end = name_end(p, span.first, &name)
        span.name = span.cut(name, span.name_end)
    while kind == OPEN and depth and not head_only:
        span.inner_end = at = seek(p, at, end, c'<')
        inner = markup(p, &at, end)
        if inner == BROKEN:
            return None
        depth += (inner == OPEN) - (inner == CLOSE)
    span.last = at
    return span


@cython.final
@cython.no_gc
cdef class Span:
    """An element, or with an empty name a comment or an instruction, in a text."""

    cdef bytes cut(self, Py_ssize_t start, Py_ssize_t end):
        return PyBytes_FromStringAndSize(<const char*>self.xml + start, end - start)

    cdef bint find(self, bytes name, Py_ssize_t* places) noexcept:
        """Whether it has an attribute. `places` takes the bounds of its name and its value."""
        cdef const char* p = self.xml
        cdef Py_ssize_t at = self.name_end, size = len(name)
        while attribute(p, &at, self.head_end, places):
            if places[1] - places[0] == size and not memcmp(p + places[0], <char*>name, size):
                return True
        return False

    cpdef bytes get(self, bytes name):
        """An attribute as it is spelt, without the blanks around it."""
        cdef Py_ssize_t[4] places
        return self.cut(places[2], places[3]) if self.find(name, places) else None

    def attributes(self, without=()):
        """The text of the attributes, each after a space, less those named."""
        cdef Py_ssize_t at = self.name_end
        cdef Py_ssize_t[4] places
        kept = []
        while attribute(self.xml, &at, self.head_end, places):
            if self.cut(places[0], places[1]) not in without:
                kept += (b" ", self.cut(places[0], at))
        return b"".join(kept)

    def without_words(self, bytes one not None, bytes other not None):
        """The whole XML without the values of two attributes, and those, if both are plain."""
        cdef Py_ssize_t[4] a, b
        if not (self.find(one, a) and self.find(other, b)):
            return None
        first, second = self.cut(a[2], a[3]), self.cut(b[2], b[3])
        if not (first + second).translate(None, b"_:.-").isalnum():
            return None
        pieces = (
            self.xml[:min(a[2], b[2])],
            self.xml[min(a[3], b[3]):max(a[2], b[2])],
            self.xml[max(a[3], b[3]):],
        )
        return b"".join(pieces), first.decode(), second.decode()

    cpdef list children(self):
        cdef const char* p = self.xml
        cdef Py_ssize_t at = seek(p, self.head_end, self.inner_end, c'<')
        cdef Span child
        cdef list found = []
        while at < self.inner_end:
            child = span_at(self.xml, at, self.inner_end, False)
            if child is None:
                break
            found.append(child)
            at = seek(p, child.last, self.inner_end, c'<')
        return found

    cpdef bytes content(self):
        """What lies between the tags."""
        return self.cut(self.head_end, self.inner_end)

    cpdef bytes whole(self):
        if self.first == 0 and self.last == len(self.xml):
            return self.xml
        return self.cut(self.first, self.last)


cpdef Span element(bytes xml):
    """The root element. None if it does not end, or follows a DOCTYPE."""
    cdef Py_ssize_t at = 0, end = len(xml)
    cdef Span span
    while True:
        span = span_at(xml, seek(xml, at, end, c'<'), end, False)
        if span is None or span.name:
            return span
        at = span.last


def start_tag(bytes xml not None, bytes name not None, int within):
    """The first start tag of that name, if it is among the first `within` tags."""
    cdef Py_ssize_t at = 0, end = len(xml), first
    cdef Span span
    cdef const char* p = xml
    cdef Markup kind
    for _ in range(within):
        first = at = seek(p, at, end, c'<')
        kind = markup(p, &at, end)
        if kind == BROKEN:
            if at + 1 >= end or p[at + 1] != c'!' or p[at + 2] in b"-[":
                break  # Nothing ends it, so nothing can follow.
            at += 1  # Part of a DOCTYPE.
        elif kind == OPEN or kind == EMPTY:
            span = span_at(xml, first, end, True)
            if span.name == name:
                return span
    return None


def split(Span tag not None, list known not None, Py_ssize_t most):
    """The children of the element that `tag` starts, the places of those that are spans, and the
    whole text without them.

    A child whose text is the last item of a tuple in `known`, at about the same place, is given
    as that tuple and is not scanned again. None if the element does not end, or has more than
    `most` other children.
    """
    cdef bytes xml = tag.xml, text
    cdef const char* p = xml
    cdef Py_ssize_t at = tag.head_end, end = len(xml), index = 0, size, stray
    cdef Span child
    cdef list found = [], places = [], rest = [xml[:at]]
    if p[at - 2] == c'/':
        return found, places, xml
    while True:
        while at < end and blank(p[at]):
            at += 1
        if at < end and p[at] != c'<':
            stray, at = at, seek(p, at, end, c'<')
            rest.append(xml[stray:at])
        if at + 1 < end and p[at + 1] == c'/':
            rest.append(xml[at:])
            return found, places, b"".join(rest)
        if index < len(known):
            same = known[index]
            index += 1
            text = same[len(same) - 1]
            size = len(text)
            if size <= end - at and not memcmp(p + at, <const char*>text, size):
                found.append(same)
                at += size
                continue
        child = span_at(xml, at, end, False)
        if child is None or len(places) == most:
            return None
        places.append(len(found))
        found.append(child)
        at = child.last


def tidy(bytes xml not None):
    """The text without its indentation."""
    cdef const char* p = xml
    cdef Py_ssize_t at = 0, end = len(xml), size = 0, text, tag
    cdef bytes room = PyBytes_FromStringAndSize(NULL, end)
    cdef char* out = room
    cdef Markup before = OTHER, kind
    cdef bint indented
    with nogil:
        while at < end:
            text = at
            while at < end and blank(p[at]):
                at += 1
            tag = at
            at = seek(p, at, end, c'<')
            indented = at == tag
            tag = at
            kind = markup(p, &at, end)
            if kind == BROKEN:
                at = end
            if indented and not (before == OPEN and kind == CLOSE):
                text = tag
            memcpy(out + size, p + text, at - text)
            size += at - text
            before = kind
    return room[:size]


cpdef tuple seconds(bytes text):
    """A time as (numerator, denominator), or None. A date is passed over."""
    cdef int64_t[2] time
    if not text:
        return None
    if read_time(text, <const char*>text + len(text), time):
        return time[0], time[1]
    try:
        return Time.parse(text.decode("latin-1")).as_integer_ratio()
    except FormatError:
        return None


cdef object plain_ticks(const char* text, Py_ssize_t size):
    """As `ticks`, with no Python arithmetic for the usual times."""
    cdef int64_t[2] time
    if read_time(text, text + size, time) and PER_SECOND % time[1] == 0:
        if abs(time[0]) // time[1] < 5000000:
            return time[0] * (PER_SECOND // time[1])
    return ticks(text[:size])


cpdef object ticks(bytes text):
    """A time in ticks, or None."""
    cdef tuple time = seconds(text)
    return None if time is None else (2 * time[0] * TICKS + time[1]) // (2 * time[1])


cdef inline char* put(char* out, long long value, int width) noexcept:
    cdef int i
    for i in range(width - 1, -1, -1):
        out[i] = c'0' + <unsigned long long>value % 10
        value = <unsigned long long>value // 10
    return out + width


cdef int width_of(long long value) noexcept:
    cdef int width = 5
    while value >= 100000:
        value //= 10
        width += 1
    return width


@cython.cdivision(True)
cpdef bytes spell(object time, long long rate):
    """Ticks as `hh:mm:ss.zzzzz`, in samples at `rate` where those are exact and decimals not.

    A time that had to be rounded has nine decimals. With a `rate` of 0, only decimals are used.
    """
    cdef char[64] text
    cdef char* out = text
    cdef long long whole, part, samples
    cdef int width = 9
    cdef bint sampled = False
    if time < 0:
        out[0] = c'-'
        out += 1
        time = -time
    if time < 0x4000000000000000:
        part = time
        whole, part = part // PER_SECOND, part % PER_SECOND
    else:
        whole, part = min(time // TICKS, 10**12), time % TICKS
    if part % (PER_NANOSECOND * 10000) and 0 < rate < 5000000:
        samples = (part * rate + PER_SECOND // 2) // PER_SECOND
        sampled = -2 * rate <= part * rate - samples * PER_SECOND <= 2 * rate
    if sampled:
        whole, part, width = whole + samples // rate, samples % rate, width_of(rate)
    elif part % PER_NANOSECOND:
        part = (part + PER_NANOSECOND // 2) // PER_NANOSECOND
        whole, part = whole + part // 1000000000, part % 1000000000
    else:
        part //= PER_NANOSECOND
        while width > 5 and part % 10 == 0:
            part //= 10
            width -= 1
    if whole >= 360000 and rate > 0:  # The hours have two digits.
        return b"%s%dS%d" % (text[:out - text], (2 * time * rate + TICKS) // (2 * TICKS), rate)
    out = put(out, whole // 3600, 2 if whole < 360000 else width_of(whole // 3600))
    out[0] = c':'
    out = put(out + 1, whole // 60 % 60, 2)
    out[0] = c':'
    out = put(out + 1, whole % 60, 2)
    out[0] = c'.'
    out = put(out + 1, part, width)
    if sampled:
        out[0] = c'S'
        out = put(out + 1, rate, width)
    return text[:out - text]
