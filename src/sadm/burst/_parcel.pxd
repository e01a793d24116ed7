from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

from sadm.burst._tape cimport Burst, Tape


cdef struct Habits:
    # What the last payload was like, which is the first guess for the next.
    bint msb
    ptrdiff_t size
    int64_t excess  # as `compression.Inflater` counts it


cdef class Due:
    cdef int64_t time
    cdef bint queued


cdef class Parcel(Due):
    cdef Burst first
    cdef list slices, doubts
    cdef tuple channels
    cdef int64_t end
    cdef int position, skip, format
    cdef bint reading, failed, doubtful, open_ended
    cdef Parcel outer, inner
    cdef object code, message
    cdef int culprit

    cdef bint blame(self, code, message, Burst burst) noexcept
    cdef bint check_lengths(self, list bursts) except -1
    cdef bint check_slice(self, Tape tape) except -1
    cdef object payload(self, Tape tape, Habits* habits)
    cdef bytes _xml(self, Tape tape, Habits* habits, ptrdiff_t* size)
    cdef object fault(self)
    cdef ptrdiff_t cost(self) except -1
    cdef int release(self, Tape tape) except -1


cdef int position_of(Burst burst) noexcept
cdef int tracks_of(Burst burst) noexcept
cdef int track_id_of(Burst burst) noexcept
