# cython: language_level=3

cdef enum:
    SLOTS = 12

cdef class Values:
    cdef readonly bytes text
    cdef readonly bint cartesian
    cdef double[SLOTS] numbers
    cdef list children
    cdef bint decibels

    cdef bint same_place(self, Values other) noexcept
    cdef Values silent(self)

cdef class Ramp:
    cdef Values source, target
    cdef list pieces
    cdef int count
    cdef int[SLOTS] slots

    cdef bytes at(self, double fraction)

cdef class Block:
    cdef public bytes id
    cdef public object start, end
    cdef public bint extends
    cdef readonly bytes body, text
    cdef readonly bint initial, jumps, local
    cdef readonly object glide
    cdef readonly bytes resting
    cdef object span
    cdef Values parsed

    cpdef bytes extras(self)
    cdef Values values(self)
