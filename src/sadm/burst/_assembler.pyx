# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Follows bursts through time and over tracks, and turns them into payloads and faults.

Each step happens at a sample that the input alone decides, and steps are taken in the order
of those samples. That is why the events do not depend on how the input is cut.
"""

cimport cython
from cpython.buffer cimport PyBuffer_Release
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint32_t

from sadm._burst cimport (
    FIRST, FORMAT_GZIP, LAST, MIDDLE, ONLY, PREAMBLE, SPACING, STREAM_SHIFT,
    open_block, sadm_block, sadm_pa,
)
from sadm.burst._container cimport read_ahead
from sadm.burst._ledger cimport LONGEST, Ledger, place_of
from sadm.burst._parcel cimport Due, Habits, Parcel, position_of, track_id_of, tracks_of
from sadm.burst._tape cimport BATCH, HISTORY, LOOK_BACK, Burst, Tape

from sadm.burst import damage
from sadm.burst.channels import match_tracks
from sadm.errors import UsageError

cdef enum:
    SKEW = 8  # samples by which tracks may be out of step; less than a burst and its spacing
    # Slices have no counter, so in text only a gap shows that one is lost. gzip has its CRC.
    TEXT_GAP = 64


@cython.final
cdef class Roll(Due):
    """Bursts of one stream that began together, while the rest of their tracks may yet come."""

    cdef list bursts
    cdef int key
    cdef int64_t expiry


@cython.final
cdef class Sequel(Due):
    """A look at the words after bursts of text that stop in the middle of their XML."""

    cdef Parcel parcel
    cdef list bursts
    cdef object payload  # held back until the look, if these bursts are its last


cdef class Assembler(Ledger):
    cdef dict rolls
    cdef Roll latest
    cdef Habits habits
    cdef bint busy, closed

    def __cinit__(self):
        self.rolls = {}

    def __init__(self, channel, stream, bint detail):
        self.tape.detail = detail
        self.only_channel = -1 if channel is None else channel
        self.only_stream = -1 if stream is None else stream

    def feed(self, pcm, *, format=None):
        """Take the next samples, and return the payloads and faults that they complete.

        `pcm` is a (samples, channels) array of int32, int16 or float, or packed bytes with
        their `format`. It is not changed, and not needed after the call.
        """
        cdef Py_buffer view
        cdef sadm_block block
        self._enter()
        try:
            open_block(pcm, format, False, &view, &block)
            try:
                self.tape.start(&block)
                self.closed = True  # unless the block is seen through, its bursts are lost
                self._read_block()
                self.tape.finish()
                self.closed = False
            finally:
                PyBuffer_Release(&view)
        finally:
            self.busy = False
        return self.events

    def close(self):
        """End the input, and return the events still owed. To end inside a burst is no fault."""
        cdef Parcel parcel
        if self.closed and not self.busy:
            return []
        self._enter()
        self.closed, self.busy = True, False
        for due in self.queue[:]:
            if isinstance(due, Sequel):
                self._look_past(due)
            if not isinstance(due, Parcel) or (<Parcel>due).failed or not (<Due>due).queued:
                continue
            parcel = due
            if not parcel.reading:
                if self.tape.clock > parcel.end + SPACING + 1 + PREAMBLE + SKEW:
                    self._lose_slice(parcel)
            elif parcel.doubts or (parcel.inner and parcel.inner.first.spacing >= SPACING):
                self._overrun(parcel)
            elif self._fell_silent(parcel):
                parcel.blame(
                    damage.LENGTH,
                    "the channel is silent before the burst ends, so it was muted "
                    "or length_code is false",
                    parcel.first,
                )
                self._fail(parcel)
        return self.events

    def _others(self):
        """{(channel, frame mode, bits, data_type, extended type): bursts} of other ST 337 data."""
        return dict(self.tape.others)

    cdef int _enter(self) except -1:
        if self.busy:
            raise UsageError("a decoder serves one thread at a time; give each thread its own")
        if self.closed:
            raise UsageError("the decoder is closed; use a new one for more audio")
        self.busy, self.events, self.room = True, [], 0
        return 0

    cdef int _read_block(self) except -1:
        cdef Tape tape = self.tape
        cdef ptrdiff_t found[BATCH]
        cdef ptrdiff_t count, at, index = 0
        cdef list waiting = tape.waiting
        if not self.reading:
            self.reading = [None] * tape.channels
        if waiting:
            tape.waiting = []
            for sample, channel in waiting:
                self._on_sync(sample, channel)
        while index < tape.block.rows * tape.channels:
            count = tape.search(&index, found)
            for at in range(count):
                self._on_sync(tape.base + found[at] // tape.channels, found[at] % tape.channels)
            if 1 < tape.channels <= count and found[count - tape.channels] == index - tape.channels:
                read_ahead(tape, index // tape.channels - 1, self.habits.msb)
        return self._run_until(tape.clock)

    cdef int _on_sync(self, int64_t sample, int channel) except -1:
        if sample + PREAMBLE >= self.tape.clock:
            self.tape.waiting.append((sample, channel))
            return 0
        self._run_until(sample + PREAMBLE)
        self.now = sample + PREAMBLE
        cdef Burst burst = self.tape.burst_at(sample, channel)
        if burst is None:
            return 0
        cdef Parcel outer = self.reading[channel]
        if burst.muted and outer is not None:
            return 0
        if tracks_of(burst) == 1 and position_of(burst) == ONLY:
            return self._open_single(burst, outer)
        if outer is not None:
            if burst.spacing < SPACING and not _is_tidy(self.tape, burst):
                return 0
            self._overrun(outer)
        return self._enrol(burst)

    cdef int _run_until(self, int64_t sample) except -1:
        """Do what falls due before a sample."""
        cdef Due due
        while self.queue and (<Due>self.queue[0]).time < sample:
            due = self.queue.pop(0)
            due.queued, self.now = False, due.time
            if isinstance(due, Roll):
                self._call_roll(due)
            elif isinstance(due, Sequel):
                self._look_past(due)
            elif (<Parcel>due).reading:
                self._end_slice(due)
            elif (<Parcel>due).failed:
                self._forget(due)
            else:
                self._lose_slice(due)
        return 0

    # Bursts into slices

    cdef int _open_single(self, Burst burst, Parcel outer) except -1:
        cdef Parcel parcel = self._new_parcel([burst])
        if outer is not None:
            if outer.inner is not None:  # one at a time, or nested lengths make quadratic work
                self._overrun(outer.inner)
            parcel.doubtful, parcel.outer, outer.inner = True, outer, parcel
        elif self.chains:
            self._end_chain(burst)
        if track_id_of(burst):
            parcel.blame(damage.RESERVED, "track_ID is not 0, and there is one track", burst)
            return self._fail(parcel)
        self.tape.hold(burst)
        return self._add_slice(parcel, [burst])

    cdef int _enrol(self, Burst burst) except -1:
        cdef int key = (burst.assemble & 0xFF) << 8 | burst.bits << 3 | burst.info >> STREAM_SHIFT
        cdef Roll roll = self.latest
        if roll is None or roll.key != key or not roll.queued:
            roll = self.rolls.get(key)
        if roll is None:
            roll = self.rolls[key] = Roll()
            roll.bursts, roll.key, roll.expiry = [], key, burst.start + PREAMBLE + SKEW
            self._queue(roll, burst.start + PREAMBLE)
        roll.bursts.append(burst)
        self.latest = roll
        return self.tape.hold(burst)

    cdef int _call_roll(self, Roll roll) except -1:
        cdef Burst burst
        cdef list sets, bursts = roll.bursts
        if _in_order(bursts):
            sets, roll.bursts = [bursts], []
        else:
            ids = [track_id_of(burst) for burst in bursts]
            channels = [burst.channel for burst in bursts]
            homes = [self.homes.get(place_of(burst)) for burst in bursts]
            chosen, left = match_tracks(ids, channels, homes, tracks_of(bursts[0]))
            sets = [[bursts[index] for index in indices] for indices in chosen]
            roll.bursts = [bursts[index] for index in left]
        for bursts in sets:
            self._take_slice(bursts, True)
        if roll.bursts and roll.time < roll.expiry:
            return self._queue(roll, roll.time + 1)
        del self.rolls[roll.key]
        return self._take_slice(roll.bursts, False) if roll.bursts else 0

    # Slices into parcels

    cdef Parcel _new_parcel(self, list bursts):
        cdef Burst burst
        cdef Parcel parcel = Parcel.__new__(Parcel)
        cdef list channels = []
        for burst in bursts:
            channels.append(burst.channel)
            if burst.paired:
                channels.append(burst.channel + 1)
        parcel.first, parcel.channels = bursts[0], tuple(channels)
        parcel.slices, parcel.position = [], position_of(parcel.first)
        return parcel

    cdef int _take_slice(self, list bursts, bint whole) except -1:
        cdef Burst burst, first = bursts[0]
        cdef Parcel parcel = None
        cdef int position = position_of(first)
        cdef int64_t gap
        if position == ONLY or position == FIRST:
            if self.chains:
                for burst in bursts:
                    self._end_chain(burst)
        else:
            for burst in bursts:
                if (parcel := self.chains.get(place_of(burst))) is not None:
                    break

        if parcel is None:
            parcel = self._new_parcel(bursts)
            if position == FIRST or position == MIDDLE:
                for burst in bursts:
                    self.chains[place_of(burst)] = parcel
            if position == LAST or position == MIDDLE:
                if _follows_the_start(first):
                    parcel.failed = True
                else:
                    parcel.blame(damage.MISSING_SLICE, "the payload's first burst is lost", first)
                    self._fail(parcel)
            elif whole and len(bursts) > 1:
                if self.homes.get(place_of(first)) != parcel.channels:
                    for burst in bursts:
                        self.homes[place_of(burst)] = parcel.channels
        elif not parcel.failed:
            gap = first.start - parcel.end - 1
            if parcel.reading or gap < -SKEW:
                self._overrun(parcel)
            elif gap > _widest_gap(parcel):
                self._lose_slice(parcel)
            elif tracks_of(first) != tracks_of(parcel.first):
                parcel.blame(damage.MISMATCH, "track_numbers changes within the payload", first)
                self._fail(parcel)
        if not whole and not parcel.failed:
            self._lose_tracks(parcel, bursts)
        return self._add_slice(parcel, bursts)

    cdef int _add_slice(self, Parcel parcel, list bursts) except -1:
        cdef Burst burst = bursts[0]
        parcel.slices.append(bursts)
        parcel.position, parcel.end = position_of(burst), burst.end
        if not parcel.failed and not parcel.check_lengths(bursts):
            self._fail(parcel)
        if parcel.failed:
            parcel.release(self.tape)
            if parcel.position == ONLY or parcel.position == LAST:
                return self._forget(parcel)
            return self._queue(parcel, self.now + 2 * LONGEST)
        for burst in bursts:
            parcel.end = max(parcel.end, burst.end)
            if not parcel.doubtful:
                self.reading[burst.channel] = parcel
        parcel.reading = True
        self._queue(parcel, max(parcel.end, self.now))
        return self._make_room()

    cdef int _end_slice(self, Parcel parcel) except -1:
        if not parcel.check_slice(self.tape):
            return self._fail(parcel)
        if parcel.position == FIRST or parcel.position == MIDDLE:
            self._stop_reading(parcel)
            if parcel.format != FORMAT_GZIP:
                self._await_sequel(parcel, None)
            return self._queue(
                parcel, max(self.now, parcel.end + _widest_gap(parcel) + 1 + PREAMBLE + SKEW)
            )
        payload = parcel.payload(self.tape, &self.habits)
        if payload is None:
            return self._fail(parcel)
        if parcel.outer is not None:
            self._overrun(parcel.outer)
        if parcel.open_ended:
            self._await_sequel(parcel, payload)
        else:
            self._emit(parcel, payload)
        self._stop_reading(parcel)
        parcel.release(self.tape)
        return self._forget(parcel)

    # Bursts that stop short

    cdef int _await_sequel(self, Parcel parcel, payload) except -1:
        cdef Sequel sequel = Sequel.__new__(Sequel)
        sequel.parcel, sequel.payload = parcel, payload
        sequel.bursts = parcel.slices[len(parcel.slices) - 1]
        return self._queue(sequel, max(self.now, parcel.end + 1))

    cdef int _look_past(self, Sequel sequel) except -1:
        cdef Parcel parcel = sequel.parcel
        cdef Burst burst
        cdef uint32_t word
        if parcel.failed:
            return 0
        for burst in sequel.bursts:
            word = self.tape.word(burst.end + 1, burst.channel)
            if not word or word == sadm_pa(burst.bits):
                continue
            # Between slices, only the word itself tells lost text from a stray sample.
            if sequel.payload is None and not _is_ascii(word, burst.bits):
                continue
            parcel.blame(
                damage.LENGTH, "the text goes on after the burst, so length_code is false", burst
            )
            if sequel.payload is None:
                return self._fail(parcel)
            return self._emit(parcel, parcel.fault())
        return 0 if sequel.payload is None else self._emit(parcel, sequel.payload)

    cdef bint _fell_silent(self, Parcel parcel) except -1:
        cdef int64_t row
        for row in range(self.tape.clock - HISTORY, self.tape.clock):
            if self.tape.word(row, parcel.first.channel):
                return False
        return True


cdef bint _in_order(list bursts) except -1:
    cdef ptrdiff_t index
    for index in range(len(bursts)):
        if track_id_of(bursts[index]) != index:
            return False
    return len(bursts) == tracks_of(bursts[0])


cdef bint _is_ascii(uint32_t word, int bits) noexcept:
    """Whether a word can be full of characters. Those of 20-bit words straddle the bytes."""
    return word >> 24 and not word & (0x80000000 if bits == 20 else 0x80808000)


cdef bint _is_tidy(Tape tape, Burst burst) noexcept:
    """Whether assemble_info is one that a writer would make, which few random words are."""
    cdef uint32_t word = tape.payload_word(burst, 0)
    return not word & 0xC000FFFF and track_id_of(burst) < tracks_of(burst)


cdef bint _follows_the_start(Burst burst) noexcept:
    """Whether the slice before this one can have begun before the recording did."""
    return burst.first_on_channel and (
        burst.start <= LOOK_BACK or (burst.start <= LONGEST and burst.spacing < LOOK_BACK)
    )


cdef int64_t _widest_gap(Parcel parcel) except -1:
    if parcel.format == FORMAT_GZIP:
        return LONGEST
    cdef Burst last = parcel.slices[len(parcel.slices) - 1][0]
    return min(TEXT_GAP, last.end - last.start)
