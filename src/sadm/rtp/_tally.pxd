from libc.stdint cimport int64_t, uint16_t, uint32_t

from sadm.rtp._header cimport Header


cdef class Tally:
    cdef readonly list first
    cdef readonly int64_t packets, markers, largest_datagram, longest_step, step, ticks
    cdef readonly double seconds, began, ended
    cdef readonly object sync_words
    cdef readonly bint in_sequence, steady
    cdef readonly unsigned char flags
    cdef dict _kinds
    cdef int64_t _kept, _searched, _run, _payload_type, _size
    cdef uint16_t _sequence
    cdef uint32_t _timestamp

    cdef int count(self, double time, Header* header, int64_t size, type cls) except -1
    cdef _end_run(self)
