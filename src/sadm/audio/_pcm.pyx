# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Moves channels between interleaved buffers without decoding them."""

from libc.string cimport memcpy


cdef extern from * nogil:
    """
    #ifdef __linux__
    #include <fcntl.h>
    #define sadm_reserve(descriptor, start, size) (void)!fallocate(descriptor, 0, start, size)
    #else
    #define sadm_reserve(descriptor, start, size) (void)0
    #endif
    """
    void sadm_reserve(int descriptor, long long start, long long size)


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
    cdef unsigned char* to = &target[target_offset]
    cdef const unsigned char* start = &source[source_offset]
    with nogil:
        if size >= 16:
            _rows(to, target_stride, start, source_stride, size, rows, 16)
        elif size >= 8:
            _rows(to, target_stride, start, source_stride, size, rows, 8)
        elif size >= 4:
            _rows(to, target_stride, start, source_stride, size, rows, 4)
        elif size == 3:  # one 24-bit channel: with a constant size the inner loop goes
            _rows(to, target_stride, start, source_stride, 3, rows, 2)
        elif size == 2:
            _rows(to, target_stride, start, source_stride, 2, rows, 2)
        else:
            _rows(to, target_stride, start, source_stride, size, rows, 1)
