from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

from sadm.burst._window cimport Burst, SampleWindow


cdef struct DecodeHints:
    # What the last payload was like, which is the first guess for the next.
    bint msb
    ptrdiff_t size
    int64_t excess  # as `compression.Inflater` counts it


cdef class Scheduled:
    cdef int64_t time
    cdef bint queued


cdef class PendingPayload(Scheduled):
    cdef Burst first
    cdef list slices, doubts
    cdef tuple channels
    cdef int64_t end
    cdef int position, skip, format
    cdef bint reading, failed, doubtful, open_ended
    cdef PendingPayload outer, inner
    cdef object code, message
    cdef int culprit

    cdef bint blame(self, code, message, Burst burst) noexcept
    cdef bint check_lengths(self, list bursts) except -1
    cdef bint check_slice(self, SampleWindow window) except -1
    cdef object payload(self, SampleWindow window, DecodeHints* hints)
    cdef bytes _xml(self, SampleWindow window, DecodeHints* hints, ptrdiff_t* size)
    cdef object fault(self)
    cdef ptrdiff_t cost(self) except -1
    cdef int release(self, SampleWindow window) except -1


cdef int position_of(Burst burst) noexcept
cdef int tracks_of(Burst burst) noexcept
cdef int track_id_of(Burst burst) noexcept
