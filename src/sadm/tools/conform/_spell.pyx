# cython: language_level=3, cdivision=True
"""The loop that spells a channel's blocks."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from libc.math cimport fabs
from libc.string cimport memcpy

from sadm.adm.values import format_number

cdef enum:
    PLACES = 10


cdef class _Text:
    cdef bytearray data
    cdef Py_ssize_t size, room

    cdef int put(self, const char* piece, Py_ssize_t size) except -1:
        if self.size + size > self.room:
            self.room = 2 * (self.size + size)
            PyByteArray_Resize(self.data, self.room)
        memcpy(PyByteArray_AS_STRING(self.data) + self.size, piece, size)
        self.size += size
        return 0

    cdef int add(self, bytes piece) except -1:
        return self.put(piece, len(piece))

    cdef int counter(self, size_t count) except -1:
        cdef char[8] digits
        cdef const char* hexadecimal = b"0123456789abcdef"
        cdef int at
        for at in range(8):
            digits[at] = hexadecimal[count >> (28 - 4 * at) & 15]
        return self.put(digits, 8)

    cdef int number(self, double value) except -1:
        """As `format_number`, which is needed only for one of more than ten places."""
        cdef char[24] digits
        cdef int start = 24, end = 24
        cdef long long scaled = <long long>(fabs(value) * 1e10 + 0.5) if fabs(value) < 1e3 else 0
        if scaled / 1e10 != fabs(value):
            return self.add(format_number(value).encode())
        while scaled or 24 - start < PLACES + 2:
            start -= 1
            if 24 - start == PLACES + 1:
                digits[start] = c"."
            else:
                digits[start] = c"0" + scaled % 10
                scaled //= 10
        if value < 0:
            start -= 1
            digits[start] = c"-"
        while digits[end - 1] == c"0" and digits[end - 2] != c".":
            end -= 1
        return self.put(&digits[start], end - start)


def blocks(list moves, bytes opening, tuple places, tuple endings, time, extras):
    """The text of `moves`.

    `opening` runs up to the counter in a block's ID. `places[cartesian]` is the four pieces
    around the three coordinates, and `endings[jump]` closes a block. `time(ticks)` spells a time,
    and `extras(values)` the gain and divergence.
    """
    cdef _Text text = _Text()
    cdef size_t count = 0
    cdef tuple around
    cdef int axis
    text.data = bytearray()
    for start, end, ramp, values in moves:
        count += 1
        text.add(opening)
        text.counter(count)
        text.add(b'" rtime="')
        text.add(time(start))
        text.add(b'" duration="')
        text.add(time(end - start))
        text.add(b'">')
        around = places[values[6]]
        for axis in range(3):
            text.add(around[axis])
            text.number(values[axis])
        text.add(around[3])
        if values[3] != 1 or values[4]:
            text.add(extras(values))
        text.add(endings[ramp is not None])
    PyByteArray_Resize(text.data, text.size)
    return text.data
