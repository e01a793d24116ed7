from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

from sadm._burst cimport SPACING, STREAM_SHIFT
from sadm.burst._pending cimport PendingPayload, Scheduled
from sadm.burst._window cimport Burst, SampleWindow


cdef enum:
    LONGEST = 4096 + SPACING  # the longest burst of any level


cdef inline int place_of(Burst burst) noexcept:
    """A burst's channel and stream, as one key."""
    return burst.channel << 3 | burst.info >> STREAM_SHIFT


cdef class PayloadQueue:
    cdef SampleWindow window
    cdef list queue, events, reading
    cdef dict chains, homes
    cdef int64_t now
    cdef ptrdiff_t room
    cdef int only_channel, only_stream

    cdef int _queue(self, Scheduled item, int64_t time) except -1
    cdef int _unqueue(self, Scheduled item) except -1
    cdef int _stop_reading(self, PendingPayload pending) except -1
    cdef int _forget(self, PendingPayload pending) except -1
    cdef int _emit(self, PendingPayload pending, event) except -1
    cdef int _fail(self, PendingPayload pending) except -1
    cdef int _overrun(self, PendingPayload pending) except -1
    cdef int _lose_slice(self, PendingPayload pending) except -1
    cdef int _end_chain(self, Burst burst) except -1
    cdef int _lose_tracks(self, PendingPayload pending, list bursts) except -1
    cdef int _make_room(self) except -1
