# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Some rows of a table, and their columns.

A column is named by `place_of(shape)`, which gives the number of a cell, a text that the shape
itself holds, or None where the shape has no such value.
"""

cimport cython
from cpython cimport array
from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcmp

from sadm.adm.table._digits cimport read_number, read_time
from sadm.adm.table._scan cimport Row, Table

import array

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
    for at in range(length):
        if lower(text[at]) != lower(stem[at]):
            return -1
    for at in range(length, size):
        code = lower(text[at])
        if not (c'0' <= code <= c'9' or c'a' <= code <= c'f'):
            return -1
        count = 16 * count + (code - c'0' if code <= c'9' else code - c'a' + 10)
    return count


@cython.final
cdef class _Cursor:
    """Goes down a column. After `go`, `text` is the row's cell, or else NULL."""

    cdef Table table
    cdef object place_of, fixed
    cdef dict places
    cdef Py_ssize_t shape, slot, size
    cdef const char* text

    def __cinit__(self, Table table, place_of):
        self.table, self.place_of, self.places, self.shape = table, place_of, {}, -1

    cdef int go(self, Py_ssize_t index) except -1:
        cdef Row* row = self.table.row(index)
        if row.shape != self.shape:
            self.shape = row.shape
            if self.shape not in self.places:
                self.places[self.shape] = self.place_of(self.table.shapes[self.shape])
            self.fixed = self.places[self.shape]
            self.slot = self.fixed if type(self.fixed) is int else -1
        self.text = NULL
        if self.slot >= 0:
            self.text = self.table.cell(row, self.slot, &self.size)
        return 0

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
        cdef const char* last = NULL
        cdef Py_ssize_t at, size = 0
        cdef list found = []
        text = None
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            # Most cells are as the one above, and one string serves them all.
            if not (last and cursor.text and cursor.size == size) or (
                memcmp(last, cursor.text, size)
            ):
                text, last, size = cursor.value(), cursor.text, cursor.size
            found.append(text)
        return found

    def numbers(self, place_of, read):
        """An array of doubles. `read(text or None)` gives those that are not plainly spelt."""
        cdef _Cursor cursor = _Cursor(self.table, place_of)
        cdef array.array found = array.clone(REAL, len(self.indices), False)
        cdef double* numbers = found.data.as_doubles
        cdef Py_ssize_t at, shape = -1
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            if cursor.text == NULL:
                numbers[at] = numbers[at - 1] if cursor.shape == shape else read(cursor.fixed)
            elif not read_number(cursor.text, cursor.text + cursor.size, numbers + at):
                numbers[at] = read(cursor.value())
            shape = cursor.shape
        return found

    def counters(self, place_of, list stems not None, list sizes not None):
        """For each group of `sizes` rows, the number that its first text ends with, if each text
        is the group's stem, in either case, and eight hex digits that count up. Otherwise None."""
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
        for at in range(len(self.indices)):
            cursor.go(self.indices.data.as_longlongs[at])
            if cursor.text and read_time(cursor.text, cursor.text + cursor.size, time):
                found.counts.data.as_longlongs[at] = time[0]
                found.units.data.as_longlongs[at] = time[1]
                if time[1] != unit:
                    unit = time[1]
                    found.used.add(unit)
            elif cursor.text or cursor.fixed is not None:
                ratio = found.odd[at] = read(cursor.value())
                if ratio is not None:
                    found.used.add(ratio[1])
        return found


@cython.final
cdef class Times:
    """Exact times: `counts` in `units` of a second, which are 0 where there is no usual time.

    `odd` has what `read` made of the others, by row, and `used` every unit.
    """

    cdef readonly array.array counts, units
    cdef readonly dict odd
    cdef readonly set used

    def __cinit__(self, Py_ssize_t size):
        cdef bint zero = size > 0  # an empty array has no memory, which memset may not be given
        self.counts, self.units = array.clone(WHOLE, size, zero), array.clone(WHOLE, size, zero)
        self.odd, self.used = {}, set()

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
