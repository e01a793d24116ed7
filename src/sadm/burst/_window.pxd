from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint32_t

from sadm._burst cimport sadm_block


cdef enum:
    HISTORY = 16  # rows kept from earlier blocks
    LOOK_BACK = 8  # rows before a preamble that are looked at
    BATCH = 256  # sync words found for each release of the GIL
    STRETCHES = 8  # slices of a payload that are read ahead; a level has six at most


cdef inline ptrdiff_t words_in(uint32_t length, int bits) noexcept nogil:
    """The whole words in so many bits. Division by a constant is many times quicker."""
    return length // 24u if bits == 24 else length // 20u if bits == 20 else length // 16u


cdef class Burst:
    cdef int64_t start, end, stray
    cdef int channel, bits, spacing
    cdef bint paired, muted, first_on_channel, live
    cdef uint32_t pc, pd, pf, info, assemble
    cdef ptrdiff_t words, kept, room, cost
    cdef uint32_t* store


cdef struct Lane:
    # `alone`: its last burst was on one track, so that no other would show it to be muted.
    bint seen, alone
    int64_t checked, stray


cdef struct Stretch:
    # Words that fill the block's rows from this one on.
    ptrdiff_t row, count


cdef class Ahead:
    cdef Stretch stretches[STRETCHES]
    cdef int count, passed
    cdef bytes text
    cdef bint msb, hole
    cdef ptrdiff_t padding, sync


cdef class SampleWindow:
    cdef sadm_block block
    cdef int64_t base, clock
    cdef ptrdiff_t channels, held
    cdef uint32_t* history
    cdef Lane* lanes
    cdef bint detail
    cdef list waiting, unkept, active
    cdef dict others
    cdef Ahead ahead

    cdef int start(self, const sadm_block* block) except -1
    cdef bint is_dense(self) noexcept nogil
    cdef ptrdiff_t search(self, ptrdiff_t* index, ptrdiff_t* found) noexcept
    cdef int finish(self) except -1
    cdef uint32_t word(self, int64_t sample, ptrdiff_t channel) noexcept nogil
    cdef Burst burst_at(self, int64_t start, int channel)
    cdef int _count_other(self, int64_t start, int channel, int bits, bint paired) except -1
    cdef void _check_gap(self, ptrdiff_t channel, int64_t until) noexcept
    cdef int hold(self, Burst burst) except -1
    cdef void release(self, Burst burst) noexcept
    cdef uint32_t payload_word(self, Burst burst, ptrdiff_t index) noexcept nogil
    cdef void copy(
        self, Burst burst, ptrdiff_t first, ptrdiff_t count, uint32_t* words, ptrdiff_t spread
    ) noexcept nogil
