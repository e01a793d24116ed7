# cython: language_level=3

from libc.stdint cimport uint32_t

# A value, from the start of its row.
cdef struct Cell:
    uint32_t start, end

cdef struct Row:
    Py_ssize_t start, line, first_cell
    uint32_t size, shape

cdef struct Pattern:
    Row first
    Py_ssize_t cells, nodes, lines, scope, run

# Rows with only blanks between them.
cdef struct Run:
    Py_ssize_t first, count, lines, channel_tag

cdef struct Vector:
    char* data
    Py_ssize_t count, room


cdef class Table:
    cdef readonly bytes text
    cdef public list shapes
    cdef readonly Py_ssize_t depth, nodes, attributes
    cdef const char* p
    cdef Py_ssize_t size
    cdef Vector rows, cells, patterns, runs, lines
    cdef bint exhausted

    cdef void* push(self, Vector* vector, size_t size) noexcept nogil
    cdef void scan(self, const char* skipped, Py_ssize_t skips) noexcept nogil
    cdef bint matches(self, Pattern* pattern, Py_ssize_t at, Row* row) noexcept nogil
    cdef void add_cell(self, Py_ssize_t* bounds, Py_ssize_t origin) noexcept nogil
    cdef Py_ssize_t learn(self, Pattern* found, Py_ssize_t* known) noexcept nogil

    cdef inline Row* row(self, Py_ssize_t index) except NULL:
        if not 0 <= index < self.rows.count:
            raise IndexError(index)
        return <Row*>self.rows.data + index

    cdef inline const char* cell(self, Row* row, Py_ssize_t slot, Py_ssize_t* size) except NULL:
        if not 0 <= slot < (<Pattern*>self.patterns.data)[row.shape].cells:
            raise IndexError(slot)
        cdef Cell* cell = <Cell*>self.cells.data + row.first_cell + slot
        size[0] = cell.end - cell.start
        return self.p + row.start + cell.start
