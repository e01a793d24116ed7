# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Between the big-endian words of packets, alone or in AES3 subframes, and little-endian PCM."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize


def to_pcm(const unsigned char[::1] subframes not None):
    """The words of whole subframes."""
    cdef Py_ssize_t index, count = subframes.shape[0] // 4
    cdef bytes result = PyBytes_FromStringAndSize(NULL, 3 * count)
    cdef unsigned char* pcm = <unsigned char*>PyBytes_AS_STRING(result)
    cdef const unsigned char* word = &subframes[0] if count else NULL
    with nogil:
        for index in range(count):
            pcm[3 * index] = word[4 * index + 3]
            pcm[3 * index + 1] = word[4 * index + 2]
            pcm[3 * index + 2] = word[4 * index + 1]
    return result


def swapped(const unsigned char[::1] words not None, Py_ssize_t width):
    """Whole words of two or three bytes, in the other byte order."""
    if width != 2 and width != 3:
        raise ValueError("a word has two or three bytes")
    cdef Py_ssize_t index, at, count = words.shape[0] // width
    cdef bytes result = PyBytes_FromStringAndSize(NULL, width * count)
    cdef unsigned char* pcm = <unsigned char*>PyBytes_AS_STRING(result)
    cdef const unsigned char* word = &words[0] if count else NULL
    with nogil:
        for index in range(count):
            at = width * index
            pcm[at + 1] = word[at + 1]
            pcm[at], pcm[at + width - 1] = word[at + width - 1], word[at]
    return result


def to_subframes(
    const unsigned char[::1] pcm not None, const unsigned char[::1] flags not None, Py_ssize_t phase
):
    """Whole words with `flags`, which repeat, from `phase` on. P is flipped for an odd word."""
    cdef Py_ssize_t index, count = pcm.shape[0] // 3, cycle = flags.shape[0]
    if not 0 <= phase < cycle:
        raise ValueError("the phase lies outside the flags")
    cdef bytes result = PyBytes_FromStringAndSize(NULL, 4 * count)
    cdef unsigned char* word = <unsigned char*>PyBytes_AS_STRING(result)
    cdef unsigned char low, middle, high, odd
    with nogil:
        for index in range(count):
            low, middle, high = pcm[3 * index], pcm[3 * index + 1], pcm[3 * index + 2]
            odd = low ^ middle ^ high
            odd = 0x6996 >> ((odd ^ odd >> 4) & 15) & 1  # the parity of each nibble, as bits
            word[4 * index] = flags[phase] ^ odd << 3
            word[4 * index + 1], word[4 * index + 2], word[4 * index + 3] = high, middle, low
            phase = phase + 1 if phase + 1 < cycle else 0
    return result
