# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Puts one track's samples among the others', in the width and byte order of the whole."""

from libc.string cimport memcpy


cdef inline void _move(
    unsigned char* to, Py_ssize_t stride, Py_ssize_t width,
    const unsigned char* source, Py_ssize_t rows, Py_ssize_t channels, Py_ssize_t source_width,
    bint big_endian,
) noexcept nogil:
    cdef Py_ssize_t channel, byte, at
    cdef unsigned char* sample
    for _ in range(rows):
        for channel in range(channels):  # the top bytes of both samples line up
            sample = to + channel * width
            if not big_endian and source_width >= width:
                memcpy(sample, source + source_width - width, width)
            elif width == 3 and source_width == 3:
                sample[0], sample[1], sample[2] = source[2], source[1], source[0]
            else:
                for byte in range(width):
                    at = width - 1 - byte if big_endian else byte + source_width - width
                    sample[byte] = source[at] if 0 <= at < source_width else 0
            source += source_width
        to += stride


def interleave(
    unsigned char[::1] target not None, Py_ssize_t stride, Py_ssize_t start, Py_ssize_t width,
    const unsigned char[::1] source not None, Py_ssize_t channels, Py_ssize_t source_width,
    bint big_endian,
):
    """Write each row of `source` to `target`, `stride` bytes apart from byte `start` on."""
    if not (
        0 < width <= 8 and 0 < source_width <= 8 and 0 < channels <= stride // width and start >= 0
    ):
        raise ValueError("the samples do not fit a row")
    cdef Py_ssize_t rows = source.shape[0] // source_width // channels
    if rows == 0:
        return
    cdef Py_ssize_t room = target.shape[0] - start
    if room < channels * width or (room - channels * width) // stride < rows - 1:
        raise ValueError("the target has fewer rows than the source")
    cdef unsigned char* to = &target[start]
    cdef const unsigned char* data = &source[0]
    # With constant sizes the inner loops go. A packet is too short to give up the GIL for.
    if width == 3 and source_width == 3 and channels == 1 and big_endian:
        _move(to, stride, 3, data, rows, 1, 3, True)
    elif width == 3 and source_width == 3 and channels == 1:
        _move(to, stride, 3, data, rows, 1, 3, False)
    elif width == 3 and source_width == 3 and big_endian:
        _move(to, stride, 3, data, rows, channels, 3, True)
    elif width == 3 and source_width == 3:
        _move(to, stride, 3, data, rows, channels, 3, False)
    elif width == 3 and source_width == 4 and channels == 2 and not big_endian:
        _move(to, stride, 3, data, rows, 2, 4, False)
    elif width == 3 and source_width == 4 and not big_endian:
        _move(to, stride, 3, data, rows, channels, 4, False)
    else:
        _move(to, stride, width, data, rows, channels, source_width, big_endian)
