# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Adds tracks into outputs with gains that move, and packs the result. Neither holds the GIL."""

from cpython.buffer cimport PyBuffer_Release
from libc.math cimport fabsf
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from sadm._burst cimport open_block, sadm_at, sadm_block, sadm_kind, vector_kernels


cdef extern from "../native/mixing.h" nogil:
    ctypedef struct sadm_mixing:
        void (*or_rows)(const uint8_t*, ptrdiff_t, ptrdiff_t, ptrdiff_t, uint8_t*) noexcept nogil
        ptrdiff_t (*floats)(const uint8_t*, ptrdiff_t, sadm_kind, ptrdiff_t, float*) noexcept nogil
        void (*add_ramp)(const float*, ptrdiff_t, float, float, float*) noexcept nogil

    const sadm_mixing* sadm_mixing_loops(bint vector)


cdef enum:
    TILE = 256  # rows: those of 128 tracks stay in the cache while each track is taken from them

# The columns of `sends`.
cdef enum:
    TRACK, OUTPUT, FIRST, LAST, GAIN, SLOPE, COLUMNS

cdef enum:
    UNKNOWN, SILENT, READ


cdef struct Work:
    sadm_block block
    # The sends that reach into the block.
    const double** sends
    ptrdiff_t count
    # For a tile: the OR of its rows, and each track's state and floats.
    uint8_t* sum
    uint8_t* states
    float* tracks


cdef bint _is_silent(const Work* work, ptrdiff_t track) noexcept nogil:
    cdef ptrdiff_t at
    for at in range(track * work.block.width, (track + 1) * work.block.width):
        if work.sum[at]:
            return False
    return True


cdef ptrdiff_t _mix(Work* work, ptrdiff_t start, float* outputs, ptrdiff_t step) noexcept nogil:
    cdef const sadm_mixing* loops = sadm_mixing_loops(vector_kernels())
    cdef const sadm_block* block = &work.block
    cdef const double* send
    cdef ptrdiff_t row = 0, rows, index, track, first, last, bad = 0
    cdef ptrdiff_t size = block.channels * block.width
    cdef bint interleaved = block.channel_step == block.width
    while row < block.rows:
        rows = min(<ptrdiff_t>TILE, block.rows - row)
        memset(work.states, UNKNOWN, block.channels)
        memset(work.sum, not interleaved, size)
        if interleaved:
            loops.or_rows(sadm_at(block, row, 0), block.row_step, rows, size, work.sum)
        for index in range(work.count):
            send = work.sends[index]
            first = max(<ptrdiff_t>send[FIRST] - start - row, 0)
            last = min(<ptrdiff_t>send[LAST] - start - row, rows)
            track = <ptrdiff_t>send[TRACK]
            if first >= last:
                continue
            if work.states[track] == UNKNOWN:
                work.states[track] = SILENT if _is_silent(work, track) else READ
                if work.states[track] == READ:
                    bad += loops.floats(
                        sadm_at(block, row, track), block.row_step, block.kind, rows,
                        work.tracks + track * TILE,
                    )
            if work.states[track] == READ:
                loops.add_ramp(
                    work.tracks + track * TILE + first,
                    last - first,
                    <float>(
                        send[GAIN]
                        + send[SLOPE] * (start + row + first - send[FIRST])
                    ),
                    <float>send[SLOPE],
                    outputs + <ptrdiff_t>send[OUTPUT] * step + row + first,
                )
        row += rows
    return bad


def add(
    pcm, format, const double[:, ::1] sends not None, ptrdiff_t start,
    float[:, ::1] outputs not None, ptrdiff_t at,
):
    """Add samples into `outputs` from column `at` on. Gives how many were no finite number.

    A send is a track, an output, the samples from which and until which it holds, its gain at
    the first, and the change a sample. `pcm` begins at sample `start`.
    """
    cdef Py_buffer view
    cdef Work work
    cdef ptrdiff_t index, channels, bad = 0
    cdef const double* send
    cdef void* memory = NULL
    cdef bint fits = sends.shape[1] == COLUMNS
    open_block(pcm, format, False, &view, &work.block)
    try:
        channels, work.count = work.block.channels, 0
        if not fits or not 0 <= at <= outputs.shape[1] - work.block.rows:
            raise ValueError("the sends or the outputs have the wrong shape")
        if not sends.shape[0] or not work.block.rows:
            return 0
        memory = malloc(
            sends.shape[0] * sizeof(double*)
            + channels * (TILE * sizeof(float) + work.block.width + 1)
        )
        if memory == NULL:
            raise MemoryError
        work.sends = <const double**>memory
        work.tracks = <float*>(work.sends + sends.shape[0])
        work.states = <uint8_t*>(work.tracks + channels * TILE)
        work.sum = work.states + channels
        with nogil:
            for index in range(sends.shape[0]):
                send = &sends[index, 0]
                if send[FIRST] < start + work.block.rows and send[LAST] > start:
                    fits = fits and 0 <= send[TRACK] < channels
                    fits = fits and 0 <= send[OUTPUT] < outputs.shape[0]
                    work.sends[work.count] = send
                    work.count += 1
            if fits and work.count:
                bad = _mix(&work, start, &outputs[0, at], outputs.shape[1])
        if not fits:
            raise ValueError("a send has no such track or output")
        return bad
    finally:
        free(memory)
        PyBuffer_Release(&view)


cdef inline void _pack(
    const float* values, ptrdiff_t count, float gain, int width, uint8_t* to, ptrdiff_t stride,
    float* peak, long long* clipped,
) noexcept nogil:
    cdef double scaled, full = 1LL << (8 * width - 1)
    cdef float highest = peak[0]
    cdef int32_t word
    cdef ptrdiff_t at
    for at in range(count):
        highest = max(fabsf(values[at] * gain), highest)
        # Above zero, so that dropping the fraction rounds.
        scaled = <double>(values[at] * gain) * full + (full + 0.5)
        if not 0 <= scaled < 2 * full:
            # Full scale itself, as a gain of -1 can make it, is only rounded.
            clipped[0] += not 0 <= scaled < 2 * full + 1
            scaled = 0 if scaled < 0 else 2 * full - 1
        word = <int32_t>(<long long>scaled - <long long>full)
        memcpy(to + at * stride, &word, width)
    peak[0] = highest


cdef void _pack_floats(
    const float* values, ptrdiff_t count, float gain, uint8_t* to, ptrdiff_t stride, float* peak
) noexcept nogil:
    cdef float value
    cdef ptrdiff_t at
    for at in range(count):
        value = values[at] * gain
        peak[0] = max(fabsf(value), peak[0])
        memcpy(to + at * stride, &value, 4)


def pack(
    const float[:, :] samples not None, float gain, int width, bint is_float,
    float[::1] peaks not None, long long[::1] clipped not None,
):
    """(channels, samples) as interleaved bytes. Each channel's peak and clipping are kept up."""
    cdef ptrdiff_t channel, count, at = 0, channels = samples.shape[0], length = samples.shape[1]
    cdef ptrdiff_t stride = channels * width
    if not (4 if is_float else 2) <= width <= 4 or (length > 1 and samples.strides[1] != 4):
        raise ValueError("these samples cannot be packed")
    if peaks.shape[0] != channels or clipped.shape[0] != channels:
        raise ValueError("each channel needs a peak and a count")
    packed = bytearray(length * stride)
    cdef uint8_t* data = packed
    cdef uint8_t* to
    cdef const float* values
    with nogil:
        while at < length:
            count = min(<ptrdiff_t>TILE, length - at)
            for channel in range(channels):
                values, to = &samples[channel, at], data + at * stride + channel * width
                # With a constant width, each copy is a move or two.
                if is_float:
                    _pack_floats(values, count, gain, to, stride, &peaks[channel])
                elif width == 2:
                    _pack(values, count, gain, 2, to, stride, &peaks[channel], &clipped[channel])
                elif width == 3:
                    _pack(values, count, gain, 3, to, stride, &peaks[channel], &clipped[channel])
                else:
                    _pack(values, count, gain, 4, to, stride, &peaks[channel], &clipped[channel])
            at += count
    return packed
