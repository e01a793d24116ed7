# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Moves channels between interleaved buffers without decoding them."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memcpy, memmove, memset

import os


cdef extern from "../native/files.h" nogil:
    enum: SADM_PIECE_BYTES
    void sadm_reserve(int descriptor, long long start, long long size)
    int sadm_transfer(int descriptor, unsigned char* data, size_t size, long long at, bint write)


def reserve(int descriptor, long long start, long long size):
    """Tell the file system of bytes that are about to be written, which makes that quicker.

    Where it cannot be told, nothing happens; `os.posix_fallocate` would write them all twice.
    """
    with nogil:
        sadm_reserve(descriptor, start, size)


cdef inline void _rows(
    unsigned char* target, Py_ssize_t target_stride,
    const unsigned char* source, Py_ssize_t source_stride,
    Py_ssize_t size, Py_ssize_t rows, Py_ssize_t step,
) noexcept nogil:
    # Fixed-size moves, the last one overlapping, beat a call to memcpy for every short row.
    cdef Py_ssize_t at, last = size - step
    for _ in range(rows):
        at = 0
        while at < last:
            memcpy(target + at, source + at, step)
            at += step
        memcpy(target + last, source + last, step)
        target += target_stride
        source += source_stride


cdef inline void _halves(
    unsigned char* target, Py_ssize_t target_stride,
    const unsigned char* source, Py_ssize_t source_stride,
    Py_ssize_t size, Py_ssize_t rows, Py_ssize_t step,
) noexcept nogil:
    """As `_rows`, where two moves cover a row, so that there is no inner loop."""
    for _ in range(rows):
        memcpy(target, source, step)
        memcpy(target + size - step, source + size - step, step)
        target += target_stride
        source += source_stride


cdef void _columns(
    unsigned char* to, Py_ssize_t target_stride,
    const unsigned char* start, Py_ssize_t source_stride,
    Py_ssize_t size, Py_ssize_t rows,
) noexcept nogil:
    if size > 64:
        _rows(to, target_stride, start, source_stride, size, rows, 16)
    elif size >= 32:
        _halves(to, target_stride, start, source_stride, size, rows, 32)
    elif size >= 16:
        _halves(to, target_stride, start, source_stride, size, rows, 16)
    elif size >= 8:
        _halves(to, target_stride, start, source_stride, size, rows, 8)
    elif size >= 4:
        _halves(to, target_stride, start, source_stride, size, rows, 4)
    elif size >= 2:
        _halves(to, target_stride, start, source_stride, size, rows, 2)
    else:
        _halves(to, target_stride, start, source_stride, 1, rows, 1)


def copy_columns(
    unsigned char[::1] target not None, Py_ssize_t target_stride, Py_ssize_t target_offset,
    const unsigned char[::1] source not None, Py_ssize_t source_stride, Py_ssize_t source_offset,
    Py_ssize_t size,
):
    """Copy `size` bytes out of every row of `source` into the same row of `target`."""
    if (
        size < 1 or target_offset < 0 or source_offset < 0
        or target_stride < size or source_stride < size
        or target_offset > target_stride - size or source_offset > source_stride - size
    ):
        raise ValueError("the columns lie outside a row")
    cdef Py_ssize_t rows = source.shape[0] // source_stride
    if target.shape[0] // target_stride < rows:
        raise ValueError("the target has fewer rows than the source")
    if rows == 0:
        return
    with nogil:
        _columns(
            &target[target_offset], target_stride, &source[source_offset], source_stride, size, rows
        )


def copy_under(
    int target, long long position, Py_ssize_t stride,
    int source, long long offset, Py_ssize_t own,
    const unsigned char[::1] over not None, Py_ssize_t over_stride, Py_ssize_t over_offset,
    unsigned char[::1] covered,
):
    """Copy rows of `own` bytes between files, widened to `stride`, with those of `over` on top.

    `covered`, if it is given, gets the source's bytes that `over` takes the place of. Returns 0,
    or the number that `sadm.audio.unreadable` explains. A failed write is an OSError.
    """
    if not (
        0 < own <= stride and 0 < over_stride <= stride
        and 0 <= over_offset <= stride - over_stride and position >= 0
    ):
        raise ValueError("the columns lie outside a row")
    cdef Py_ssize_t rows = over.shape[0] // over_stride, row = 0, held = 0, count, size
    cdef Py_ssize_t shared = 0 if covered is None else min(over_stride, own - over_offset)
    if shared > 0 and covered.shape[0] < rows * shared:
        raise ValueError("there is no room for what is covered")
    cdef unsigned char* kept = &covered[0] if shared > 0 else NULL
    cdef bint has_gaps = over_offset > own or max(own, over_offset + over_stride) < stride
    cdef int unread = 0, unwritten = 0
    cdef unsigned char* wide = <unsigned char*>PyMem_Malloc(2 * (SADM_PIECE_BYTES + 2 * stride))
    cdef unsigned char* to
    cdef unsigned char* piece
    if wide == NULL:
        raise MemoryError
    with nogil:
        while row < rows and not unwritten:
            size = SADM_PIECE_BYTES - position % SADM_PIECE_BYTES
            count = min(rows - row, max(0, size - held + stride - 1) // stride)
            to = wide + held
            piece = to if own == stride else wide + SADM_PIECE_BYTES + 2 * stride
            unread = sadm_transfer(source, piece, count * own, offset + row * own, False)
            if unread:
                break
            if shared > 0:
                _columns(kept + row * shared, shared, piece + over_offset, own, shared, count)
            if has_gaps:
                memset(to, 0, count * stride)
            if piece != to:
                _columns(to, stride, piece, own, own, count)
            _columns(
                to + over_offset, stride, &over[row * over_stride], over_stride, over_stride, count
            )
            row, held = row + count, held + count * stride
            size = held if row == rows else size
            unwritten = sadm_transfer(target, wide, size, position, True)
            position, held = position + size, held - size
            memmove(wide, wide + size, held)
    PyMem_Free(wide)
    if unwritten:
        raise OSError(unwritten, os.strerror(unwritten))
    return unread
