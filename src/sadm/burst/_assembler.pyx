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
from sadm.burst._pending cimport (
    DecodeHints, PendingPayload, Scheduled, position_of, track_id_of, tracks_of,
)
from sadm.burst._queue cimport LONGEST, PayloadQueue, place_of
from sadm.burst._window cimport BATCH, HISTORY, LOOK_BACK, Burst, SampleWindow

from sadm.burst import damage
from sadm.burst.channels import match_tracks
from sadm.errors import UsageError

cdef enum:
    SKEW = 8  # samples by which tracks may be out of step; less than a burst and its spacing
    # Slices have no counter, so in text only a gap shows that one is lost. gzip has its CRC.
    TEXT_GAP = 64


@cython.final
cdef class TrackGroup(Scheduled):
    """Bursts of one stream that began together, while the rest of their tracks may yet come."""

    cdef list bursts
    cdef int key
    cdef int64_t expiry


@cython.final
cdef class EndCheck(Scheduled):
    """A look at the words after bursts of text that stop in the middle of their XML."""

    cdef PendingPayload pending
    cdef list bursts
    cdef object payload  # held back until the look, if these bursts are its last


cdef class Assembler(PayloadQueue):
    cdef dict groups
    cdef TrackGroup latest
    cdef DecodeHints hints
    cdef bint busy, closed

    def __cinit__(self):
        self.groups = {}

    def __init__(self, channel, stream, bint detail):
        self.window.detail = detail
        self.only_channel = -1 if channel is None else channel
        self.only_stream = -1 if stream is None else stream

    def feed(self, pcm, *, format=None):
        """Take the next samples, and return the payloads and faults that they complete.

        `pcm` is a (samples, channels) array of int32, int16 or float, or packed bytes with
        their `format`. It is not changed, and not needed after the call.
        """
        return self._feed(pcm, format, None)

    def _feed_marked(self, pcm, format, bytes marks not None):
        """As `feed`, for samples that `_burst.read_marked` has searched."""
        return self._feed(pcm, format, marks)

    cdef list _feed(self, pcm, format, bytes marks):
        cdef Py_buffer view
        cdef sadm_block block
        self._enter()
        try:
            open_block(pcm, format, False, &view, &block)
            try:
                if marks is not None:
                    if len(marks) != block.rows:
                        raise ValueError("the marks are those of other samples")
                    block.marks = marks
                self.window.start(&block)
                self.closed = True  # unless the block is seen through, its bursts are lost
                self._read_block()
                self.window.finish()
                self.closed = False
            finally:
                PyBuffer_Release(&view)
        finally:
            self.busy = False
        return self.events

    def close(self):
        """End the input, and return the events still owed. To end inside a burst is no fault."""
        cdef PendingPayload pending
        if self.closed and not self.busy:
            return []
        self._enter()
        self.closed, self.busy = True, False
        for item in self.queue[:]:
            if isinstance(item, EndCheck):
                self._check_end(item)
            pending = item if isinstance(item, PendingPayload) else None
            if pending is None or pending.failed or not pending.queued:
                continue
            if not pending.reading:
                if self.window.clock > pending.end + SPACING + 1 + PREAMBLE + SKEW:
                    self._lose_slice(pending)
            elif pending.doubts or (pending.inner and pending.inner.first.spacing >= SPACING):
                self._overrun(pending)
            elif self._fell_silent(pending):
                pending.blame(
                    damage.LENGTH,
                    "the channel is silent before the burst ends, so it was muted "
                    "or length_code is false",
                    pending.first,
                )
                self._fail(pending)
        return self.events

    def _others(self):
        """{(channel, frame mode, bits, data_type, extended type): bursts} of other ST 337 data."""
        return dict(self.window.others)

    cdef int _enter(self) except -1:
        if self.busy:
            raise UsageError("a decoder serves one thread at a time; give each thread its own")
        if self.closed:
            raise UsageError("the decoder is closed; use a new one for more audio")
        self.busy, self.events, self.room = True, [], 0
        return 0

    cdef int _read_block(self) except -1:
        cdef SampleWindow window = self.window
        cdef ptrdiff_t found[BATCH]
        cdef ptrdiff_t count, at, row = 0, index = 0, channels = window.channels
        cdef list waiting = window.waiting
        if not self.reading:
            self.reading = [None] * channels
        if waiting:
            window.waiting = []
            for sample, channel in waiting:
                self._on_sync(sample, channel)
        while index < window.block.rows * channels:
            count = window.search(&index, found)
            for at in range(count):
                if found[at] >= (row + 1) * channels:  # a division takes as long as a preamble
                    row = found[at] // channels
                self._on_sync(window.base + row, found[at] - row * channels)
            if 1 < channels <= count and found[count - channels] == index - channels:
                read_ahead(window, index // channels - 1, self.hints.msb)
        return self._run_until(window.clock)

    cdef int _on_sync(self, int64_t sample, int channel) except -1:
        if sample + PREAMBLE >= self.window.clock:
            self.window.waiting.append((sample, channel))
            return 0
        self._run_until(sample + PREAMBLE)
        self.now = sample + PREAMBLE
        cdef Burst burst = self.window.burst_at(sample, channel)
        if burst is None:
            return 0
        cdef PendingPayload outer = self.reading[channel]
        if burst.muted and outer is not None:
            return 0
        if tracks_of(burst) == 1 and position_of(burst) == ONLY:
            return self._open_single(burst, outer)
        if outer is not None:
            if burst.spacing < SPACING and not _is_tidy(self.window, burst):
                return 0
            self._overrun(outer)
        return self._add_to_group(burst)

    cdef int _run_until(self, int64_t sample) except -1:
        """Do what falls due before a sample."""
        cdef Scheduled item
        while self.queue and (<Scheduled>self.queue[0]).time < sample:
            item = self.queue.pop(0)
            item.queued, self.now = False, item.time
            if isinstance(item, TrackGroup):
                self._match_group(item)
            elif isinstance(item, EndCheck):
                self._check_end(item)
            elif (<PendingPayload>item).reading:
                self._end_slice(item)
            elif (<PendingPayload>item).failed:
                self._forget(item)
            else:
                self._lose_slice(item)
        return 0

    # Bursts into slices

    cdef int _open_single(self, Burst burst, PendingPayload outer) except -1:
        cdef PendingPayload pending = self._new_pending([burst])
        if outer is not None:
            if outer.inner is not None:  # one at a time, or nested lengths make quadratic work
                self._overrun(outer.inner)
            pending.doubtful, pending.outer, outer.inner = True, outer, pending
        elif self.chains:
            self._end_chain(burst)
        if track_id_of(burst):
            pending.blame(damage.RESERVED, "track_ID is not 0, and there is one track", burst)
            return self._fail(pending)
        self.window.hold(burst)
        return self._add_slice(pending, [burst])

    cdef int _add_to_group(self, Burst burst) except -1:
        cdef int key = (burst.assemble & 0xFF) << 8 | burst.bits << 3 | burst.info >> STREAM_SHIFT
        cdef TrackGroup group = self.latest
        if group is None or group.key != key or not group.queued:
            group = self.groups.get(key)
        if group is None:
            group = self.groups[key] = TrackGroup()
            group.bursts, group.key, group.expiry = [], key, burst.start + PREAMBLE + SKEW
            self._queue(group, burst.start + PREAMBLE)
        group.bursts.append(burst)
        self.latest = group
        return self.window.hold(burst)

    cdef int _match_group(self, TrackGroup group) except -1:
        cdef Burst burst
        cdef list sets, bursts = group.bursts
        if _in_order(bursts):
            sets, group.bursts = [bursts], []
        else:
            ids = [track_id_of(burst) for burst in bursts]
            channels = [burst.channel for burst in bursts]
            homes = [self.homes.get(place_of(burst)) for burst in bursts]
            chosen, left = match_tracks(ids, channels, homes, tracks_of(bursts[0]))
            sets = [[bursts[index] for index in indices] for indices in chosen]
            group.bursts = [bursts[index] for index in left]
        for bursts in sets:
            self._take_slice(bursts, True)
        if group.bursts and group.time < group.expiry:
            return self._queue(group, group.time + 1)
        del self.groups[group.key]
        return self._take_slice(group.bursts, False) if group.bursts else 0

    # Slices into payloads

    cdef PendingPayload _new_pending(self, list bursts):
        cdef Burst burst
        cdef PendingPayload pending = PendingPayload.__new__(PendingPayload)
        cdef list channels = []
        for burst in bursts:
            channels.append(burst.channel)
            if burst.paired:
                channels.append(burst.channel + 1)
        pending.first, pending.channels = bursts[0], tuple(channels)
        pending.slices, pending.position = [], position_of(pending.first)
        return pending

    cdef int _take_slice(self, list bursts, bint whole) except -1:
        cdef Burst burst, first = bursts[0]
        cdef PendingPayload pending = None
        cdef int position = position_of(first)
        cdef int64_t gap
        if position == ONLY or position == FIRST:
            if self.chains:
                for burst in bursts:
                    self._end_chain(burst)
        else:
            for burst in bursts:
                if (pending := self.chains.get(place_of(burst))) is not None:
                    break

        if pending is None:
            pending = self._new_pending(bursts)
            if position == FIRST or position == MIDDLE:
                for burst in bursts:
                    self.chains[place_of(burst)] = pending
            if position == LAST or position == MIDDLE:
                if _follows_the_start(first):
                    pending.failed = True
                else:
                    pending.blame(damage.MISSING_SLICE, "the payload's first burst is lost", first)
                    self._fail(pending)
            elif whole and len(bursts) > 1:
                if self.homes.get(place_of(first)) != pending.channels:
                    for burst in bursts:
                        self.homes[place_of(burst)] = pending.channels
        elif not pending.failed:
            gap = first.start - pending.end - 1
            if pending.reading or gap < -SKEW:
                self._overrun(pending)
            elif gap > _widest_gap(pending):
                self._lose_slice(pending)
            elif tracks_of(first) != tracks_of(pending.first):
                pending.blame(damage.MISMATCH, "track_numbers changes within the payload", first)
                self._fail(pending)
        if not whole and not pending.failed:
            self._lose_tracks(pending, bursts)
        return self._add_slice(pending, bursts)

    cdef int _add_slice(self, PendingPayload pending, list bursts) except -1:
        cdef Burst burst = bursts[0]
        pending.slices.append(bursts)
        pending.position, pending.end = position_of(burst), burst.end
        if not pending.failed and not pending.check_lengths(bursts):
            self._fail(pending)
        if pending.failed:
            pending.release(self.window)
            if pending.position == ONLY or pending.position == LAST:
                return self._forget(pending)
            return self._queue(pending, self.now + 2 * LONGEST)
        for burst in bursts:
            pending.end = max(pending.end, burst.end)
            if not pending.doubtful:
                self.reading[burst.channel] = pending
        pending.reading = True
        self._queue(pending, max(pending.end, self.now))
        return self._make_room()

    cdef int _end_slice(self, PendingPayload pending) except -1:
        if not pending.check_slice(self.window):
            return self._fail(pending)
        if pending.position == FIRST or pending.position == MIDDLE:
            self._stop_reading(pending)
            if pending.format != FORMAT_GZIP:
                self._queue_end_check(pending, None)
            return self._queue(
                pending, max(self.now, pending.end + _widest_gap(pending) + 1 + PREAMBLE + SKEW)
            )
        payload = pending.payload(self.window, &self.hints)
        if payload is None:
            return self._fail(pending)
        if pending.outer is not None:
            self._overrun(pending.outer)
        if pending.open_ended:
            self._queue_end_check(pending, payload)
        else:
            self._emit(pending, payload)
        self._stop_reading(pending)
        pending.release(self.window)
        return self._forget(pending)

    # Bursts that stop short

    cdef int _queue_end_check(self, PendingPayload pending, payload) except -1:
        cdef EndCheck check = EndCheck.__new__(EndCheck)
        check.pending, check.payload = pending, payload
        check.bursts = pending.slices[len(pending.slices) - 1]
        return self._queue(check, max(self.now, pending.end + 1))

    cdef int _check_end(self, EndCheck check) except -1:
        cdef PendingPayload pending = check.pending
        cdef Burst burst
        cdef uint32_t word
        if pending.failed:
            return 0
        for burst in check.bursts:
            word = self.window.word(burst.end + 1, burst.channel)
            if not word or word == sadm_pa(burst.bits):
                continue
            # Between slices, only the word itself tells lost text from a stray sample.
            if check.payload is None and not _is_ascii(word, burst.bits):
                continue
            pending.blame(
                damage.LENGTH, "the text goes on after the burst, so length_code is false", burst
            )
            if check.payload is None:
                return self._fail(pending)
            return self._emit(pending, pending.fault())
        return 0 if check.payload is None else self._emit(pending, check.payload)

    cdef bint _fell_silent(self, PendingPayload pending) except -1:
        cdef int64_t row
        for row in range(self.window.clock - HISTORY, self.window.clock):
            if self.window.word(row, pending.first.channel):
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


cdef bint _is_tidy(SampleWindow window, Burst burst) noexcept:
    """Whether assemble_info is one that a writer would make, which few random words are."""
    cdef uint32_t word = window.payload_word(burst, 0)
    return not word & 0xC000FFFF and track_id_of(burst) < tracks_of(burst)


cdef bint _follows_the_start(Burst burst) noexcept:
    """Whether the slice before this one can have begun before the recording did."""
    return burst.first_on_channel and (
        burst.start <= LOOK_BACK or (burst.start <= LONGEST and burst.spacing < LOOK_BACK)
    )


cdef int64_t _widest_gap(PendingPayload pending) except -1:
    if pending.format == FORMAT_GZIP:
        return LONGEST
    cdef Burst last = pending.slices[len(pending.slices) - 1][0]
    return min(TEXT_GAP, last.end - last.start)
