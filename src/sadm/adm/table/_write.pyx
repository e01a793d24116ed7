# cython: language_level=3, cdivision=True
"""The one writer: rows from a template, with a table's cells or new values in its marks."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport fabs
from libc.string cimport memcpy

from sadm.adm.table._scan import MARK
from sadm.adm.values import format_number

cdef bytes mark = MARK.encode()

cdef enum:
    PLACES = 10


@cython.final
cdef class _Text:
    cdef char* data
    cdef Py_ssize_t size, room
    cdef size_t first

    def __dealloc__(self):
        PyMem_Free(self.data)

    cdef inline int put(self, const char* piece, Py_ssize_t size) except -1:
        cdef void* more
        if self.size + size >= self.room:
            more = PyMem_Realloc(self.data, 2 * (self.size + size) + 400)
            if more == NULL:
                raise MemoryError
            self.data, self.room = <char*>more, 2 * (self.size + size) + 400
        memcpy(self.data + self.size, piece, size)
        self.size += size
        return 0

    cdef inline int add(self, bytes piece) except -1:
        return self.put(piece, len(piece))

    cdef int counter(self, size_t count) except -1:
        cdef char[8] digits
        cdef int at
        for at in range(8):
            digits[at] = (<const char*>b"0123456789abcdef")[count >> (28 - 4 * at) & 15]
        return self.put(digits, 8)

    cdef int number(self, double value) except -1:
        """As `format_number`, which is needed only for one of more than ten places."""
        cdef char[PLACES + 6] digits
        cdef int start = 5, end = PLACES + 6, at
        cdef long long scaled = <long long>(fabs(value) * 1e10 + 0.5) if fabs(value) < 1e3 else 0
        if scaled / 1e10 != fabs(value):
            return self.add(format_number(value).encode())
        # In halves, whose divisions are quick and do not wait for each other.
        cdef unsigned int whole = scaled // 100_000 // 100_000
        cdef unsigned int high = scaled // 100_000 % 100_000, low = scaled % 100_000
        digits[start] = c"."
        for at in range(5):
            digits[end - 1 - at], low = c"0" + low % 10, low // 10
            digits[end - 6 - at], high = c"0" + high % 10, high // 10
        while whole or start == 5:
            start -= 1
            digits[start], whole = c"0" + whole % 10, whole // 10
        if value < 0:
            start -= 1
            digits[start] = c"-"
        while digits[end - 1] == c"0" and digits[end - 2] != c".":
            end -= 1
        return self.put(&digits[start], end - start)

    cdef int row(
        self, Template template, Table table, Py_ssize_t index, list columns, Py_ssize_t at
    ) except -1:
        cdef Py_ssize_t number, slot, size
        cdef const char* cell
        self.add(template.pieces[0])
        for number in range(len(template.slots)):
            slot = template.slots[number]
            if slot == -1:
                self.counter(self.first + at)
            elif slot < 0:
                value = (<list?>columns[-2 - slot])[at]
                if isinstance(value, bytes):
                    self.add(value)
                else:
                    self.number(value)
            elif table is None:
                raise TypeError("the template has cells, and there is no table")
            else:
                cell = table.cell(table.row(index), slot, &size)
                self.put(cell, size)
            self.add(template.pieces[number + 1])
        return 0


@cython.final
cdef class Template:
    """Text with marks: those of a shape's cells, and `COUNTER` and `new_value` of `shapes`."""

    def __cinit__(self, bytes text not None):
        first, *rest = text.split(mark)
        parts = [piece.partition(b"_") for piece in rest]
        self.pieces = [first, *[part[2] for part in parts]]
        self.slots = [int(part[0]) for part in parts]

    cpdef bytes fill(self, Table table, Py_ssize_t index):
        """With the cells of one row."""
        if not self.slots:
            return self.pieces[0]
        cdef _Text text = _Text.__new__(_Text)
        text.row(self, table, index, None, 0)
        return PyBytes_FromStringAndSize(text.data, text.size)


def write(list templates not None, list columns=None, Table table=None, indices=None, first=1):
    """A row for each template. Its cells are those of the row of `table` that `indices` names.

    A new value is bytes or a number, and `COUNTER` counts from `first`.
    """
    cdef _Text text = _Text.__new__(_Text)
    cdef Template template
    cdef Py_ssize_t at
    text.first = first
    for at in range(len(templates)):
        template = <Template?>templates[at]
        text.row(template, table, 0 if indices is None else indices[at], columns, at)
    return PyBytes_FromStringAndSize(text.data, text.size)
