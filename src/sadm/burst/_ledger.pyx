# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The payloads under way: when each falls due, which channels it holds, and how it is given up."""

from cpython.pyport cimport PY_SSIZE_T_MAX

from sadm._burst cimport LAST, ONLY, SPACING, STREAM_SHIFT
from sadm.burst._parcel cimport track_id_of, tracks_of

from sadm import limits
from sadm.burst import damage

cdef enum:
    MOST_DOUBTS = 64

cdef dict LIMITS = limits._values  # `limits.get`, without a call into Python
cdef str OVERRUN = "the next burst starts inside this one, so its length_code is false"


cdef class Ledger:
    def __cinit__(self):
        self.tape = Tape(False)
        self.only_channel = self.only_stream = -1
        self.queue = []  # what is due, soonest first
        self.reading = []  # for each channel, the parcel whose burst is passing on it
        self.chains = {}  # by place: the parcel that more slices are to come for
        self.homes = {}  # by place: the channels of the last whole set of tracks

    cdef int _queue(self, Due due, int64_t time) except -1:
        cdef ptrdiff_t at
        self._unqueue(due)
        due.time, due.queued, at = time, True, len(self.queue)
        while at and (<Due>self.queue[at - 1]).time > time:
            at -= 1
        self.queue.insert(at, due)
        return 0

    cdef int _unqueue(self, Due due) except -1:
        if due.queued:
            due.queued = False
            self.queue.remove(due)
        return 0

    cdef int _stop_reading(self, Parcel parcel) except -1:
        if parcel.outer is not None:
            parcel.outer.inner = None
            parcel.outer = None
        if parcel.reading and parcel.slices:
            for burst in <list>parcel.slices[len(parcel.slices) - 1]:
                if self.reading[(<Burst>burst).channel] is parcel:
                    self.reading[(<Burst>burst).channel] = None
        parcel.reading = False
        if parcel.inner is not None:  # it takes over the channel, and is real if this was not
            self.reading[parcel.inner.first.channel] = parcel.inner
            parcel.inner.doubtful = parcel.doubtful or not parcel.failed
            parcel.inner.outer = None
            parcel.inner = None
        return 0

    cdef int _forget(self, Parcel parcel) except -1:
        cdef int channel
        self._unqueue(parcel)
        if self.chains:
            for channel in parcel.channels:
                place = channel << 3 | parcel.first.info >> STREAM_SHIFT
                if self.chains.get(place) is parcel:
                    del self.chains[place]
        return 0

    cdef int _emit(self, Parcel parcel, event) except -1:
        if 0 <= self.only_stream != <int>(parcel.first.info >> STREAM_SHIFT):
            return 0
        if self.only_channel < 0 or self.only_channel in parcel.channels:
            self.events.append(event)
        return 0

    cdef int _fail(self, Parcel parcel) except -1:
        """Give up a parcel that has been blamed."""
        cdef Parcel outer = parcel.outer
        if parcel.failed:
            return 0
        parcel.failed = True
        if not parcel.doubtful:
            self._emit(parcel, parcel.fault())
            for fault in parcel.doubts or ():
                self._emit(parcel, fault)
        elif outer is not None and parcel.first.spacing >= SPACING:
            outer.doubts = outer.doubts or []  # real faults, if the outer burst proves false
            if len(outer.doubts) < MOST_DOUBTS:
                outer.doubts.append(parcel.fault())
        self._stop_reading(parcel)
        parcel.release(self.tape)
        if parcel.position == ONLY or parcel.position == LAST:
            return self._forget(parcel)
        return self._queue(parcel, self.now + 2 * LONGEST)

    cdef int _overrun(self, Parcel parcel) except -1:
        parcel.blame(damage.LENGTH, OVERRUN, parcel.first)
        return self._fail(parcel)

    cdef int _lose_slice(self, Parcel parcel) except -1:
        parcel.blame(damage.MISSING_SLICE, "a later burst of the payload is lost", parcel.first)
        return self._fail(parcel)

    cdef int _end_chain(self, Burst burst) except -1:
        """A new payload starts, so one that waits for a slice there will not get it."""
        cdef Parcel parcel = self.chains.get(place_of(burst))
        if parcel is not None:
            self._lose_slice(parcel)
            self._forget(parcel)
        return 0

    cdef int _lose_tracks(self, Parcel parcel, list bursts) except -1:
        cdef Burst burst, first = bursts[0]
        cdef int count = tracks_of(first)
        for burst in bursts:
            if track_id_of(burst) >= count:
                parcel.blame(
                    damage.RESERVED, f"track_ID is {track_id_of(burst)} of {count} track(s)", burst
                )
                return self._fail(parcel)
        absent = sorted(set(range(count)) - {track_id_of(burst) for burst in bursts})
        message = f"of {count} tracks, none has track_ID {', '.join(map(str, absent))}"
        if not absent:
            message = f"{len(bursts)} bursts claim to be the {count} tracks of one stream"
        parcel.blame(damage.MISSING_TRACK, message, first)
        home = self.homes.get(place_of(first))
        if absent and home is not None and len(home) == count:
            parcel.culprit = home[absent[0]]
            parcel.channels += tuple([c for c in home if c not in parcel.channels])
        return self._fail(parcel)

    cdef int _make_room(self) except -1:
        """Drop the largest parcels, which is where false lengths are, to stay in the limit."""
        cdef Parcel largest
        cdef ptrdiff_t cost, most
        if not self.room:
            self.room = min(LIMITS["reassembly_bytes"], PY_SSIZE_T_MAX)
        while self.tape.held > self.room:
            largest, most = None, 0
            for due in self.queue:
                if isinstance(due, Parcel) and (cost := (<Parcel>due).cost()) > most:
                    largest, most = due, cost
            if largest is None:
                break
            message = str(limits.exceeded("reassembly_bytes", "the payload"))
            largest.blame(damage.LIMIT, message, largest.first)
            self._fail(largest)
        return 0
