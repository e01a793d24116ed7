# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The input as one unbroken run of samples, however it was cut, and the bursts on it.

A burst's words are read where they lie. Only if a block ends while they are still wanted are
they copied aside.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc, PyMem_Realloc
from libc.string cimport memcpy

from sadm._burst cimport (
    ASSEMBLE_FLAG, DATA_MODE_SHIFT, DATA_TYPE, PREAMBLE, QUICK_WORDS, SADM_INT32, SADM_TYPE,
    SPACING, TRACKS_SHIFT, find_sync, sadm_at, sadm_first_sound, sadm_gather, sadm_load, sadm_pa,
    sadm_pb, sadm_word_mask,
)

from sadm import limits
from sadm.errors import UsageError

cdef enum:
    MOST_OTHERS = 4096  # kinds of other data that are counted
    BURST_COST = 256  # bytes that are counted for a burst besides its words
    NEAR_ROWS = 64  # as far into a frame as its bursts start

cdef uint32_t SPACING_BITS = sadm_word_mask(20)  # time slots 8 to 27, which are zero (§6.1)


@cython.final
@cython.no_gc
@cython.freelist(128)
cdef class Burst:
    """An S-ADM preamble. `words` counts those after Pf, and `end` is the sample of the last.

    `pc`, `pd` and `pf` are whole words; `info` and `assemble` are the top 16 bits of theirs.
    """

    def __dealloc__(self):
        PyMem_Free(self.store)


@cython.final
cdef class Ahead:
    """Text that was unpacked before the search reached it, and the stretches that held it.

    Where it is ASCII the search passes over them, so that the words are read once, not twice.
    No Pa lies between their end and `sync`.
    """


@cython.final
cdef class SampleWindow:
    def __cinit__(self, bint detail):
        self.detail = detail
        self.waiting = []  # (sample, channel) of each Pa whose preamble has not all come
        self.unkept = []  # the bursts that may have words in this block, or a later one
        self.active = []  # the channels whose spacing is checked
        self.others = {}

    def __dealloc__(self):
        PyMem_Free(self.history)
        PyMem_Free(self.lanes)

    cdef int start(self, const sadm_block* block) except -1:
        """Take the next block, which stays valid until `finish`."""
        cdef ptrdiff_t index
        if not self.channels:
            limits.check("channels", block.channels, f"audio of {block.channels} channels")
            self.history = <uint32_t*>PyMem_Malloc(block.channels * HISTORY * sizeof(uint32_t))
            self.lanes = <Lane*>PyMem_Malloc(block.channels * sizeof(Lane))
            if self.history == NULL or self.lanes == NULL:
                raise MemoryError
            for index in range(block.channels):
                self.lanes[index] = Lane(False, False, 0, -1)
            self.channels = block.channels
        elif block.channels != self.channels:
            raise UsageError(
                f"the decoder was fed {self.channels} channels and now {block.channels}; "
                "use a new one for other audio"
            )
        self.block = block[0]
        self.clock = self.base + block.rows
        return 0

    cdef bint is_dense(self) noexcept nogil:
        """Whether the block is interleaved int32, whose words can be unpacked where they lie."""
        return (
            self.block.kind == SADM_INT32 and self.block.channel_step == 4
            and self.block.row_step == 4 * self.channels
        )

    cdef ptrdiff_t search(self, ptrdiff_t* index, ptrdiff_t* found) noexcept:
        """Find up to BATCH more words that equal a Pa, as row * channels + channel.

        It stops after a row that has one on every channel, where text may be read ahead.
        """
        cdef ptrdiff_t count, channels = self.channels, rows = self.block.rows
        cdef sadm_block block = self.block
        cdef Stretch* skip = NULL
        if self.ahead is not None and self.ahead.passed < self.ahead.count:
            skip = &self.ahead.stretches[self.ahead.passed]
            block.rows = rows = skip.row
        # Only a long search is worth handing over the GIL, and one that starts at a burst is not.
        if block.marks == NULL and rows * channels - index[0] > QUICK_WORDS:
            block.rows = min(rows, index[0] // channels + NEAR_ROWS)
        count = _find_batch(&block, index, found, skip == NULL)
        if not count and block.rows < rows:
            block.rows = rows
            with nogil:
                count = _find_batch(&block, index, found, skip == NULL)
        if skip != NULL and index[0] == rows * channels:
            index[0] += skip.count - 1  # the last word may be a part of one, and is not vouched for
            self.ahead.passed += 1
            if self.ahead.passed == self.ahead.count:
                index[0] = self.ahead.sync
        return count

    cdef int finish(self) except -1:
        """Keep what is still needed of the block."""
        cdef Burst burst
        cdef ptrdiff_t count, room, row
        cdef uint32_t* store
        cdef list unkept = self.unkept
        if unkept:
            self.unkept = []
        for burst in unkept:
            if not burst.live:
                continue
            count = min((self.clock - burst.start << burst.paired) - PREAMBLE, burst.words)
            if count > burst.room:  # by what has come, since the length may be false
                room = min(2 * count + 64, burst.words)
                store = <uint32_t*>PyMem_Realloc(burst.store, room * sizeof(uint32_t))
                if store == NULL:
                    raise MemoryError
                burst.store, burst.room = store, room
            if count > burst.kept:
                self.copy(burst, burst.kept, count - burst.kept, burst.store + burst.kept, 1)
            burst.kept = count
            if count < burst.words:
                self.unkept.append(burst)
        for channel in self.active:
            self._check_gap(channel, self.clock - PREAMBLE)  # a preamble may have begun
        for row in range(max(0, self.block.rows - HISTORY), self.block.rows):
            store = self.history + (self.base + row) % HISTORY * self.channels
            if self.block.kind == SADM_INT32 and self.block.channel_step == 4:
                memcpy(store, sadm_at(&self.block, row, 0), 4 * self.channels)
            else:
                sadm_gather(
                    sadm_at(&self.block, row, 0), self.block.channel_step, self.block.kind,
                    self.channels, sadm_word_mask(24), store, 1,
                )
        self.base, self.block.rows, self.ahead = self.clock, 0, None
        return 0

    cdef uint32_t word(self, int64_t sample, ptrdiff_t channel) noexcept nogil:
        """A sample of this block or of the last HISTORY rows. Any other reads as zero."""
        if sample < 0 or sample < self.base - HISTORY or sample >= self.clock:
            return 0
        if sample < self.base:
            return self.history[sample % HISTORY * self.channels + channel] & sadm_word_mask(24)
        return sadm_load(sadm_at(&self.block, sample - self.base, channel), self.block.kind)

    cdef Burst burst_at(self, int64_t start, int channel):
        """The S-ADM burst that starts at a Pa, or None. PREAMBLE more rows must have come."""
        cdef uint32_t words[PREAMBLE + 1]
        cdef uint32_t pa = self.word(start, channel)
        cdef int index, bits = 24 if pa == sadm_pa(24) else 20 if pa == sadm_pa(20) else 16
        cdef uint32_t mask = sadm_word_mask(bits)
        cdef bint paired = self.word(start + 1, channel) & mask != sadm_pb(bits)
        if paired and (
            channel + 1 == self.channels or self.word(start, channel + 1) & mask != sadm_pb(bits)
        ):
            return None
        for index in range(2, PREAMBLE + 1):
            words[index] = self.word(start + (index >> paired), channel + (index & paired)) & mask

        cdef Lane* lane = &self.lanes[channel]
        cdef uint32_t info = words[2] >> 16, pe = words[4] >> 32 - bits
        cdef bint extended = info & DATA_TYPE == DATA_TYPE
        cdef bint right_mode = <int>(info >> DATA_MODE_SHIFT & 3) == (bits - 16) // 4
        cdef bint muted = (
            lane.alone and not (pe or words[5] or words[6])
            and (extended or (info == 0 and not right_mode))
        )
        if not (muted or (extended and pe == SADM_TYPE and (right_mode or words[5] == 0))):
            if right_mode:
                self._count_other(start, channel, bits, paired)
            return None

        cdef Burst burst = Burst.__new__(Burst)
        burst.start, burst.channel, burst.bits, burst.paired = start, channel, bits, paired
        burst.pc, burst.pd = words[2] >> 32 - bits, words[3] >> 32 - bits
        burst.pf, burst.info, burst.muted = words[5] >> 32 - bits, info, muted
        burst.assemble = words[PREAMBLE] >> 16 if info & ASSEMBLE_FLAG and not muted else 0
        # Pd counts Pe and Pf too.
        burst.words = 0 if muted else max(0, words_in(burst.pd + bits - 1, bits) - 2)
        burst.end = start + (PREAMBLE + burst.words - 1 >> paired)
        while burst.spacing < LOOK_BACK:
            if self.word(start - burst.spacing - 1, channel) & SPACING_BITS:
                break
            burst.spacing += 1
        burst.first_on_channel, burst.stray = not lane.seen, -1
        if self.detail:
            if lane.seen:
                self._check_gap(channel, start)
                burst.stray = lane.stray
            else:
                self.active.append(channel)
        lane.alone = burst.assemble >> TRACKS_SHIFT & 63 == 0
        lane.seen, lane.checked, lane.stray = True, burst.end + 1, -1
        return burst

    cdef int _count_other(self, int64_t start, int channel, int bits, bint paired) except -1:
        """Count a burst of other ST 337 data, if the spacing before it shows that it is one."""
        cdef int row
        for row in range(1, (SPACING >> paired) + 1):
            if self.word(start - row, channel) or self.word(start - row, channel + paired):
                return 0
        cdef uint32_t kind = self.word(start + (2 >> paired), channel) >> 16 & DATA_TYPE
        extension = self.word(start + (4 >> paired), channel) >> 32 - bits
        key = (channel, paired, bits, kind, extension if kind == DATA_TYPE else None)
        if key in self.others or len(self.others) < MOST_OTHERS:
            self.others[key] = self.others.get(key, 0) + 1
        return 0

    cdef void _check_gap(self, ptrdiff_t channel, int64_t until) noexcept:
        """Look for the first sample after the channel's last burst that is not zero."""
        cdef Lane* lane = &self.lanes[channel]
        if lane.stray >= 0:
            return
        while lane.checked < min(until, self.base):
            if self.word(lane.checked, channel) & SPACING_BITS:
                break
            lane.checked += 1
        if self.base <= lane.checked < until:
            lane.checked += sadm_first_sound(
                sadm_at(&self.block, lane.checked - self.base, channel), self.block.row_step,
                self.block.kind, until - lane.checked, SPACING_BITS,
            )
        if lane.checked < until:
            lane.stray = lane.checked

    cdef int hold(self, Burst burst) except -1:
        """Keep a burst's words within reach until `release`.

        `held` counts what its length claims, so that it does not depend on the cuts.
        """
        burst.live, burst.cost = True, burst.words * sizeof(uint32_t) + BURST_COST
        self.held += burst.cost
        self.unkept.append(burst)
        return 0

    cdef void release(self, Burst burst) noexcept:
        if burst.live:
            self.held -= burst.cost
            PyMem_Free(burst.store)
            burst.live, burst.store, burst.kept, burst.room = False, NULL, 0, 0

    cdef uint32_t payload_word(self, Burst burst, ptrdiff_t index) noexcept nogil:
        if index < burst.kept:
            return burst.store[index]
        index += PREAMBLE
        return sadm_word_mask(burst.bits) & self.word(
            burst.start + (index >> burst.paired), burst.channel + (index & burst.paired)
        )

    cdef void copy(
        self, Burst burst, ptrdiff_t first, ptrdiff_t count, uint32_t* words, ptrdiff_t spread
    ) noexcept nogil:
        """Put `count` words of a payload, from its `first` on, in every `spread`th of `words`."""
        cdef ptrdiff_t index, slow = count
        cdef int64_t row = burst.start + PREAMBLE + first - self.base
        if not burst.paired and row + count <= self.block.rows:
            slow = min(count, max(0, -row))
        for index in range(slow):
            words[index * spread] = self.payload_word(burst, first + index)
        if slow < count:
            sadm_gather(
                sadm_at(&self.block, row + slow, burst.channel), self.block.row_step,
                self.block.kind, count - slow, sadm_word_mask(burst.bits),
                words + slow * spread, spread,
            )


cdef ptrdiff_t _find_batch(
    const sadm_block* block, ptrdiff_t* index, ptrdiff_t* found, bint stop_at_full_row
) noexcept nogil:
    cdef ptrdiff_t count = 0, channels = block.channels
    while count < BATCH:
        index[0] = find_sync(block, index[0])
        if index[0] == block.rows * channels:
            break
        found[count] = index[0]
        count += 1
        index[0] += 1
        if stop_at_full_row and 1 < channels <= count:
            if found[count - channels] == index[0] - channels and index[0] % channels == 0:
                break
    return count
