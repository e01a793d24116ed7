from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint32_t


cdef extern from "native/words.h" nogil:
    ctypedef enum sadm_kind:
        SADM_INT16, SADM_INT24, SADM_INT32, SADM_FLOAT32, SADM_FLOAT64

    enum: SADM_ZERO_WORD, SADM_NOT_ASCII

    ctypedef struct sadm_block:
        uint8_t* data
        ptrdiff_t rows, channels, row_step, channel_step, width
        sadm_kind kind
        const uint8_t* marks

    uint32_t sadm_word_mask(int bits)
    uint32_t sadm_pa(int bits)
    uint32_t sadm_pb(int bits)
    uint32_t sadm_load(const uint8_t* at, sadm_kind kind)
    uint8_t* sadm_at(const sadm_block* block, ptrdiff_t row, ptrdiff_t channel)
    void sadm_gather(
        const uint8_t* source, ptrdiff_t step, sadm_kind kind, ptrdiff_t count,
        uint32_t mask, uint32_t* words, ptrdiff_t spread,
    )
    void sadm_scatter(
        uint8_t* target, ptrdiff_t step, sadm_kind kind, ptrdiff_t count,
        const uint32_t* words, ptrdiff_t spread,
    )
    ptrdiff_t sadm_first_sound(
        const uint8_t* source, ptrdiff_t step, sadm_kind kind, ptrdiff_t count, uint32_t mask
    )


# The fields of burst_info (Table 1), assemble_info (Table 2) and format_info (Table 3) lie in
# a word's top 16 bits at every word size. These are their places there.
cdef enum:
    DATA_TYPE = 31  # the mask, and also the value that says "see Pe"
    DATA_MODE_SHIFT = 5
    ERROR_FLAG = 1 << 7
    CHANGED_FLAG = 1 << 8
    ASSEMBLE_FLAG = 1 << 9
    FORMAT_FLAG = 1 << 10
    CHUNK_SHIFT = 11
    STREAM_SHIFT = 13
    TRACKS_SHIFT = 2
    TRACK_ID_SHIFT = 8
    FORMAT_GZIP = 1

# The values of in_timeline_flag and of multiple_chunk_flag.
cdef enum:
    ONLY = 0
    LAST = 1
    MIDDLE = 2
    FIRST = 3

cdef enum:
    PREAMBLE = 6  # words, Pa to Pf (§5.2.1)
    SPACING = 4  # zero samples before a burst (§6.4)
    SADM_TYPE = 1  # Pe (§5.2.3.2)

cdef enum:
    QUICK_WORDS = 1 << 17  # a pass over these takes less time than a hand-over of the GIL

cdef bint vector_kernels() noexcept nogil
cdef int open_block(pcm, format, bint writable, Py_buffer* view, sadm_block* block) except -1
cdef ptrdiff_t find_sync(const sadm_block* block, ptrdiff_t index) noexcept nogil
cdef int unpack(
    const uint8_t* words, ptrdiff_t size, int bits, bint msb, uint8_t* target
) noexcept nogil
