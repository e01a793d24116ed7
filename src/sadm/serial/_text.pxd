# cython: language_level=3

cdef class Span:
    cdef readonly bytes xml
    cdef readonly bytes name
    cdef Py_ssize_t first, name_end, head_end, inner_end, last

    cdef bytes cut(self, Py_ssize_t start, Py_ssize_t end)
    cdef bint find(self, bytes name, Py_ssize_t* places) noexcept
    cpdef bytes get(self, bytes name)
    cpdef list children(self)
    cpdef bytes content(self)
    cpdef bytes whole(self)

cdef object plain_ticks(const char* text, Py_ssize_t size)
cpdef object ticks(bytes text)
cpdef bytes spell(object time, long long rate)
cpdef Span element(bytes xml)
