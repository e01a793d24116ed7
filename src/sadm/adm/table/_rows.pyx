# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Some rows of a table, and their columns.

A column is named by `place_of(shape)`, which gives the number of a cell, a text that the shape
itself holds, or None where the shape has no such value.
"""

cimport cython
from cpython cimport array
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.math cimport isfinite
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcmp

from sadm.adm.table._digits cimport read_number, read_time
from sadm.adm.table._scan cimport Row, Table

import array


cdef extern from *:
    """
    #ifndef __GNUC__
    #define __builtin_prefetch(address)
    #endif
    """
    void __builtin_prefetch(const void* address) noexcept

cdef enum:
    AHEAD = 16  # rows

cdef array.array WHOLE = array.array("q"), REAL = array.array("d")


cdef inline char lower(char code) noexcept:
    return code + 32 if c'A' <= code <= c'Z' else code


cdef long long counter(
    const char* text, Py_ssize_t size, const char* stem, Py_ssize_t length
) noexcept:
    """The eight hex digits after a stem, or -1."""
    cdef long long count = 0
    cdef Py_ssize_t at
    cdef char code
    if text == NULL or size != length + 8:
        return -1
    for at in range(length if memcmp(text, stem, length) else 0):
        if text[at] != stem[at] and (at < 3 or lower(text[at]) != lower(stem[at])):
            return -1
    for at in range(length, size):
        code = lower(text[at])
        if not (c'0' <= code <= c'9' or c'a' <= code <= c'f'):
            return -1
        count = 16 * count + (code - c'0' if code <= c'9' else code - c'a' + 10)
    return count


cdef inline size_t hashed(const char* text, Py_ssize_t size) noexcept:
    cdef size_t key = 0
    cdef Py_ssize_t at
    for at in range(size):
        key = key * 33 + text[at]
    return key


@cython.final
cdef class _Cursor:
    """Goes down a column. After `go`, `text` is the row's cell, or else NULL."""

    cdef Table table
    cdef object place_of, fixed
    cdef dict places
    cdef Py_ssize_t shape, slot, size, last_size
    cdef const char* text
    cdef const char* last

    def __cinit__(self, Table table, place_of):
        self.table, self.place_of, self.places, self.shape = table, place_of, {}, -1

    cdef int turn_to(self, Py_ssize_t shape) except -1:
        if shape not in self.places:
            self.places[shape] = self.place_of(self.table.shapes[shape])
        self.shape, self.fixed = shape, self.places[shape]
        self.slot = self.fixed if type(self.fixed) is int else -1
        return 0

    cdef inline int go(self, Py_ssize_t index) except -1:
        cdef Row* row = self.table.row(index)
        if row.shape != self.shape:
            self.turn_to(row.shape)
        self.text = NULL
        if self.slot >= 0:
            self.text = self.table.cell(row, self.slot, &self.size)
            # Each cell of a column is in another line of memory, which is worth asking for early.
            if index + AHEAD < self.table.rows.count:
                __builtin_prefetch(self.text + row[AHEAD].start - row.start)
        return 0

    cdef inline bint repeats(self) noexcept:
        """Whether the cell is as it was when this was last asked. Most are as the one above."""
        cdef const char* last = self.last
        cdef bint alike = last and self.text and self.size == self.last_size
        self.last, self.last_size = self.text, self.size
        return alike and not memcmp(last, self.text, self.size)

    cdef object value(self):
        return PyUnicode_DecodeASCII(<char*>self.text, self.size, NULL) if self.text else self.fixed


@cython.final
cdef class Rows:
    """`Rows(table, ranges)`. Iterating gives the numbers of the rows."""

    cdef readonly Table table
    cdef readonly array.array indices

    def __cinit__(self, Table table not None, ranges=()):
        cdef Py_ssize_t at = 0, index
        self.table, self.indices = table, array.clone(WHOLE, sum(map(len, ranges)), False)
        for each in ranges:
            for index in range(each.start, each.start + len(each)):
                self.indices.data.as_longlongs[at] = index
                at += 1

    def __len__(self):
        return len(self.indices)

    def __iter__(self):
        return iter(self.indices)

    def grouped(self, key_of):
        """The rows by `key_of(shape)`, in order of first appearance."""
        cdef Py_ssize_t at, shape = -1
        cdef long long* index = self.indices.data.as_longlongs
        cdef dict groups = {}, known = {}
        cdef Rows group = None
        for at in range(len(self.indices)):
            if self.table.row(index[at]).shape != shape:
                shape = self.table.row(index[at]).shape
                if shape not in known:
                    key = key_of(self.table.shapes[shape])
                    known[shape] = groups.setdefault(key, Rows(self.table))
                group = known[shape]
            array.extend_buffer(group.indices, <char*>(index + at), 1)
        return groups

    def texts(self, place_of):
        cdef _Cursor cursor = _Cursor(self.table, place_of)
        cdef Py_ssize_t at
        cdef list found = []
        text = None
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            if not cursor.repeats():
                text = cursor.value()
            found.append(text)
        return found

    def distinct(self, place_of):
        """`set(self.texts(place_of))`, with no string for a cell that is like a recent one."""
        cdef _Cursor cursor = _Cursor(self.table, place_of)
        cdef size_t mask = (<size_t>1 << min(int(len(self)).bit_length(), 17)) - 1
        cdef array.array recent = array.clone(WHOLE, 2 * (mask + 1), True)
        cdef long long* seen  # where a cell is in the text, and its size
        cdef Py_ssize_t at, shape = -1
        cdef set found = set()
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            if cursor.repeats():
                pass
            elif cursor.text:
                seen = recent.data.as_longlongs + 2 * (hashed(cursor.text, cursor.size) & mask)
                if seen[1] != cursor.size or memcmp(self.table.p + seen[0], cursor.text, seen[1]):
                    found.add(cursor.value())
                seen[0], seen[1] = cursor.text - self.table.p, cursor.size
            elif cursor.shape != shape:
                found.add(cursor.fixed)
            shape = cursor.shape
        return found

    def numbers(self, place_of, read):
        """An array of doubles. `read(text or None)` gives those that are not plainly spelt."""
        cdef _Cursor cursor = _Cursor(self.table, place_of)
        cdef array.array found = array.clone(REAL, len(self.indices), False)
        cdef double* numbers = found.data.as_doubles
        cdef Py_ssize_t at, shape = -1
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            if cursor.repeats() or (cursor.text == NULL and cursor.shape == shape):
                numbers[at] = numbers[at - 1]
            elif cursor.text == NULL:
                numbers[at] = read(cursor.fixed)
            elif not read_number(cursor.text, cursor.text + cursor.size, numbers + at):
                numbers[at] = read(cursor.value())
            shape = cursor.shape
        return found

    def counters(self, place_of, list stems not None, list sizes not None):
        """For each group of `sizes` rows, the number that its first text ends with, if each text
        is the group's stem and eight hex digits that count up. Otherwise None.

        Past its `AB_`, a stem may be in either case.
        """
        cdef _Cursor cursor = _Cursor(self.table, place_of)
        cdef Py_ssize_t at = 0, size, row
        cdef long long first, count
        cdef bytes stem
        cdef list found = []
        if sum(sizes) > len(self.indices) or min(sizes, default=0) < 0:
            raise IndexError(sum(sizes))
        for stem, size in zip(stems, sizes):
            first = -1
            for row in range(size):
                cursor.go(self.indices.data.as_longlongs[at + row])
                count = counter(cursor.text, cursor.size, stem, len(stem))
                if count < 0 or (row and count != first + row):
                    first = -1
                    break
                first = count - row
            at += size
            found.append(None if first < 0 else first)
        return found

    def times(self, place_of, read):
        """`read(text)` gives a count and a unit, or None, for those that are not plainly spelt."""
        cdef _Cursor cursor = _Cursor(self.table, place_of)
        cdef Times found = Times(len(self.indices))
        cdef int64_t[2] time
        cdef Py_ssize_t at
        cdef long long unit = 0
        cdef bint is_plain = False
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            if not cursor.repeats():
                is_plain = cursor.text and read_time(cursor.text, cursor.text + cursor.size, time)
            if is_plain:
                found.counts.data.as_longlongs[at] = time[0]
                found.units.data.as_longlongs[at] = time[1]
                found.shortest = min(found.shortest, cursor.size)
                if time[1] != unit:
                    unit = time[1]
                    found.used.add(unit)
            elif cursor.text or cursor.fixed is not None:
                text = cursor.value()
                ratio = found.odd[at] = read(text)
                found.shortest = min(found.shortest, len(text))
                if ratio is not None:
                    found.used.add(ratio[1])
        return found


@cython.final
cdef class Times:
    """Exact times: `counts` in `units` of a second, which are 0 where there is no usual time.

    `odd` has what `read` made of the others, by row, and `used` every unit. `shortest` is the
    length of the shortest text.
    """

    cdef readonly array.array counts, units
    cdef readonly dict odd
    cdef readonly set used
    cdef readonly Py_ssize_t shortest

    def __cinit__(self, Py_ssize_t size):
        cdef bint zero = size > 0  # an empty array has no memory, which memset may not be given
        self.counts, self.units = array.clone(WHOLE, size, zero), array.clone(WHOLE, size, zero)
        self.odd, self.used, self.shortest = {}, set(), PY_SSIZE_T_MAX

    def ticks(self, unit):
        """In 1/`unit` seconds, rounded down. None where there is no time."""
        cdef long long* counts = self.counts.data.as_longlongs
        cdef long long* units = self.units.data.as_longlongs
        cdef long long own = 0, factor = 0, most = 0
        cdef Py_ssize_t at
        cdef list found = []
        ticks = None
        for at in range(len(self.counts)):
            if units[at] != own:
                own, ticks = units[at], None
                factor = unit // own if own and not unit % own and unit <= INT64_MAX else 0
                most = INT64_MAX // factor if factor else -1
            if own and (ticks is None or counts[at] != counts[at - 1]):
                if -most <= counts[at] <= most:
                    ticks = counts[at] * factor
                else:
                    ticks = counts[at] * unit // own
            found.append(ticks)
        for at, ratio in self.odd.items():
            found[at] = ratio and ratio[0] * unit // ratio[1]
        return found


cdef double* doubles(array.array numbers) except? NULL:
    if (<object>numbers).typecode != "d":
        raise TypeError("an array of doubles is needed")
    return numbers.data.as_doubles


def outside(array.array numbers not None, double low, double high):
    """The places of the numbers that are below `low` or above `high`, which NaN is not."""
    cdef double* each = doubles(numbers)
    cdef Py_ssize_t at
    return [at for at in range(len(numbers)) if each[at] < low or each[at] > high]


def not_finite(array.array numbers not None):
    """The places of the numbers that are infinite or NaN."""
    cdef double* each = doubles(numbers)
    cdef Py_ssize_t at
    return [at for at in range(len(numbers)) if not isfinite(each[at])]
