# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The payloads under way: when each falls due, which channels it holds, and how it is given up."""

from cpython.pyport cimport PY_SSIZE_T_MAX

from sadm._burst cimport LAST, ONLY, SPACING, STREAM_SHIFT
from sadm.burst._pending cimport track_id_of, tracks_of

from sadm import limits
from sadm.burst import damage

cdef enum:
    MOST_DOUBTS = 64

cdef dict LIMITS = limits._values  # `limits.get`, without a call into Python
cdef str OVERRUN = "the next burst starts inside this one, so its length_code is false"


cdef class PayloadQueue:
    def __cinit__(self):
        self.window = SampleWindow(False)
        self.only_channel = self.only_stream = -1
        self.queue = []  # what is due, soonest first
        self.reading = []  # for each channel, the payload whose burst is passing on it
        self.chains = {}  # by place: the payload that more slices are to come for
        self.homes = {}  # by place: the channels of the last whole set of tracks

    cdef int _queue(self, Scheduled item, int64_t time) except -1:
        cdef ptrdiff_t at
        self._unqueue(item)
        item.time, item.queued, at = time, True, len(self.queue)
        while at and (<Scheduled>self.queue[at - 1]).time > time:
            at -= 1
        self.queue.insert(at, item)
        return 0

    cdef int _unqueue(self, Scheduled item) except -1:
        if item.queued:
            item.queued = False
            self.queue.remove(item)
        return 0

    cdef int _stop_reading(self, PendingPayload pending) except -1:
        if pending.outer is not None:
            pending.outer.inner = None
            pending.outer = None
        if pending.reading and pending.slices:
            for burst in <list>pending.slices[len(pending.slices) - 1]:
                if self.reading[(<Burst>burst).channel] is pending:
                    self.reading[(<Burst>burst).channel] = None
        pending.reading = False
        if pending.inner is not None:  # it takes over the channel, and is real if this was not
            self.reading[pending.inner.first.channel] = pending.inner
            pending.inner.doubtful = pending.doubtful or not pending.failed
            pending.inner.outer = None
            pending.inner = None
        return 0

    cdef int _forget(self, PendingPayload pending) except -1:
        cdef int channel
        self._unqueue(pending)
        if self.chains:
            for channel in pending.channels:
                place = channel << 3 | pending.first.info >> STREAM_SHIFT
                if self.chains.get(place) is pending:
                    del self.chains[place]
        return 0

    cdef int _emit(self, PendingPayload pending, event) except -1:
        if 0 <= self.only_stream != <int>(pending.first.info >> STREAM_SHIFT):
            return 0
        if self.only_channel < 0 or self.only_channel in pending.channels:
            self.events.append(event)
        return 0

    cdef int _fail(self, PendingPayload pending) except -1:
        """Give up a payload that has been blamed."""
        cdef PendingPayload outer = pending.outer
        if pending.failed:
            return 0
        pending.failed = True
        if not pending.doubtful:
            self._emit(pending, pending.fault())
            for fault in pending.doubts or ():
                self._emit(pending, fault)
        elif outer is not None and pending.first.spacing >= SPACING:
            outer.doubts = outer.doubts or []  # real faults, if the outer burst proves false
            if len(outer.doubts) < MOST_DOUBTS:
                outer.doubts.append(pending.fault())
        self._stop_reading(pending)
        pending.release(self.window)
        if pending.position == ONLY or pending.position == LAST:
            return self._forget(pending)
        return self._queue(pending, self.now + 2 * LONGEST)

    cdef int _overrun(self, PendingPayload pending) except -1:
        pending.blame(damage.LENGTH, OVERRUN, pending.first)
        return self._fail(pending)

    cdef int _lose_slice(self, PendingPayload pending) except -1:
        pending.blame(damage.MISSING_SLICE, "a later burst of the payload is lost", pending.first)
        return self._fail(pending)

    cdef int _end_chain(self, Burst burst) except -1:
        """A new payload starts, so one that waits for a slice there will not get it."""
        cdef PendingPayload pending = self.chains.get(place_of(burst))
        if pending is not None:
            self._lose_slice(pending)
            self._forget(pending)
        return 0

    cdef int _lose_tracks(self, PendingPayload pending, list bursts) except -1:
        cdef Burst burst, first = bursts[0]
        cdef int count = tracks_of(first)
        for burst in bursts:
            if track_id_of(burst) >= count:
                pending.blame(
                    damage.RESERVED, f"track_ID is {track_id_of(burst)} of {count} track(s)", burst
                )
                return self._fail(pending)
        absent = sorted(set(range(count)) - {track_id_of(burst) for burst in bursts})
        message = f"of {count} tracks, none has track_ID {', '.join(map(str, absent))}"
        if not absent:
            message = f"{len(bursts)} bursts claim to be the {count} tracks of one stream"
        pending.blame(damage.MISSING_TRACK, message, first)
        home = self.homes.get(place_of(first))
        if absent and home is not None and len(home) == count:
            pending.culprit = home[absent[0]]
            pending.channels += tuple([c for c in home if c not in pending.channels])
        return self._fail(pending)

    cdef int _make_room(self) except -1:
        """Drop the largest payloads, which is where false lengths are, to stay in the limit."""
        cdef PendingPayload largest
        cdef ptrdiff_t cost, most
        if not self.room:
            self.room = min(LIMITS["reassembly_bytes"], PY_SSIZE_T_MAX)
        while self.window.held > self.room:
            largest, most = None, 0
            for item in self.queue:
                cost = (<PendingPayload>item).cost() if isinstance(item, PendingPayload) else 0
                if cost > most:
                    largest, most = item, cost
            if largest is None:
                break
            message = str(limits.exceeded("reassembly_bytes", "the payload"))
            largest.blame(damage.LIMIT, message, largest.first)
            self._fail(largest)
        return 0
