from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

from sadm._burst cimport SPACING, STREAM_SHIFT
from sadm.burst._parcel cimport Due, Parcel
from sadm.burst._tape cimport Burst, Tape


cdef enum:
    LONGEST = 4096 + SPACING  # the longest burst of any level


cdef inline int place_of(Burst burst) noexcept:
    """A burst's channel and stream, as one key."""
    return burst.channel << 3 | burst.info >> STREAM_SHIFT


cdef class Ledger:
    cdef Tape tape
    cdef list queue, events, reading
    cdef dict chains, homes
    cdef int64_t now
    cdef ptrdiff_t room
    cdef int only_channel, only_stream

    cdef int _queue(self, Due due, int64_t time) except -1
    cdef int _unqueue(self, Due due) except -1
    cdef int _stop_reading(self, Parcel parcel) except -1
    cdef int _forget(self, Parcel parcel) except -1
    cdef int _emit(self, Parcel parcel, event) except -1
    cdef int _fail(self, Parcel parcel) except -1
    cdef int _overrun(self, Parcel parcel) except -1
    cdef int _lose_slice(self, Parcel parcel) except -1
    cdef int _end_chain(self, Burst burst) except -1
    cdef int _lose_tracks(self, Parcel parcel, list bursts) except -1
    cdef int _make_room(self) except -1
