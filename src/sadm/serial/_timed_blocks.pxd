# cython: language_level=3

from sadm.adm.table._scan cimport Table
from sadm.adm.table._write cimport Template

cdef enum:
    SLOTS = 9

cdef class Parts:
    cdef Template id, text, body, resting, extras
    cdef object rtime, duration, lstart, lduration, glide
    cdef bint initial, jumps, cartesian, decibels
    #: The places of what moves. For each child but jumpPosition: its slot, its text, its tags.
    cdef list moving, children

cdef class Values:
    cdef readonly bytes text
    cdef readonly bint cartesian
    cdef double[SLOTS] numbers
    cdef Parts parts
    cdef Table table
    cdef Py_ssize_t index

    cdef bytes spelt(self, Template template)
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
    cdef Parts parts
    cdef Table table
    cdef Py_ssize_t index
    cdef Values parsed

    cdef odd_glide(self)
    cpdef bytes extras(self)
    cdef Values values(self)
