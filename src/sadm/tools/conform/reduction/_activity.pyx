# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Finds, to the sample, where each track is not silent, and sums its energy."""

from cpython.buffer cimport PyBuffer_Release
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

from sadm._burst cimport open_block, sadm_at, sadm_block, sadm_kind, vector_kernels


cdef extern from "../../../native/mixing.h" nogil:
    ctypedef struct sadm_mixing:
        void (*or_rows)(const uint8_t*, ptrdiff_t, ptrdiff_t, ptrdiff_t, uint8_t*) noexcept nogil
        ptrdiff_t (*floats)(const uint8_t*, ptrdiff_t, sadm_kind, ptrdiff_t, float*) noexcept nogil

    const sadm_mixing* sadm_mixing_loops(bint vector)


cdef enum:
    TILE = 256  # rows. A silence that is no longer is not looked for.
    LANES = 8


cdef double _energy(float* values, ptrdiff_t count) noexcept nogil:
    """Several sums, so that they need not wait for each other."""
    cdef float[LANES] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef ptrdiff_t at, lane
    cdef double total = 0
    for at in range(count, TILE):
        values[at] = 0
    for at in range(TILE // LANES):
        for lane in range(LANES):
            sums[lane] += values[at * LANES + lane] * values[at * LANES + lane]
    for lane in range(LANES):
        total += sums[lane]
    return total


def follow(
    pcm, format, long long start, list edges not None, long long[::1] ends not None,
    double[::1] energies not None,
):
    """Take the samples from `start` on. `ends` has the sample after each track's latest sound.

    After each silence, the end of the sound before it and the start of the next go to `edges`.
    """
    cdef const sadm_mixing* loops = sadm_mixing_loops(vector_kernels())
    cdef Py_buffer view
    cdef sadm_block block
    cdef float[TILE] values
    cdef ptrdiff_t row = 0, rows, track, at, first, last
    cdef uint8_t[::1] bits = bytearray(format.stride)
    cdef uint8_t used
    open_block(pcm, format, False, &view, &block)
    try:
        if not len(edges) == ends.shape[0] == energies.shape[0] == block.channels:
            raise ValueError("each track needs its edges, an end and an energy")
        if block.channel_step != block.width or bits.shape[0] != block.channels * block.width:
            raise ValueError("the samples are not interleaved")
        while row < block.rows:
            rows = min(<ptrdiff_t>TILE, block.rows - row)
            bits[:] = 0
            loops.or_rows(sadm_at(&block, row, 0), block.row_step, rows, bits.shape[0], &bits[0])
            for track in range(block.channels):
                used = 0
                for at in range(track * block.width, (track + 1) * block.width):
                    used |= bits[at]
                if not used:
                    continue
                loops.floats(sadm_at(&block, row, track), block.row_step, block.kind, rows, values)
                first, last = 0, rows
                while first < last and values[first] == 0:
                    first += 1
                while first < last and values[last - 1] == 0:
                    last -= 1
                if first == last:
                    continue
                if not ends[track] or start + row + first > ends[track] + TILE:
                    edges[track].extend((ends[track], start + row + first))
                ends[track] = start + row + last
                energies[track] += _energy(values, rows)
            row += rows
    finally:
        PyBuffer_Release(&view)
