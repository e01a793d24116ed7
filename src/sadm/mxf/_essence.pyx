# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The loops that run for every packet of frame-wrapped essence."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcmp, memcpy


cdef extern from * nogil:
    """
    #ifdef _WIN32
    #define sadm_pread(descriptor, to, size, at) (-1)
    #else
    #include <unistd.h>
    #define sadm_pread pread
    #endif
    """
    Py_ssize_t sadm_pread(int descriptor, void* to, size_t size, long long at)


cdef enum:
    # Fill to the usual grid of 512 bytes and the head after it come in one read.
    WINDOW = 576
    LONGEST_HEAD = 25
    AES3_STRIDE = 32


cdef class File:
    """Positioned reads. `read_into` makes them without a descriptor, and explains failures."""

    cdef int descriptor
    cdef long long size
    cdef object read_into

    def __init__(self, descriptor, long long size, read_into):
        self.descriptor = -1 if descriptor is None else descriptor
        self.size, self.read_into = size, read_into

    cdef int read(self, unsigned char* to, Py_ssize_t size, long long at) except -1:
        if self.descriptor < 0 or sadm_pread(self.descriptor, to, size, at) != size:
            # A copy, since a traceback may keep the buffer for longer than `to` lasts.
            data = bytearray(size)
            self.read_into(memoryview(data), at)
            memcpy(to, <const char*>data, size)
        return 0

    def packets(self, long long at, long long end, Py_ssize_t most, type kind):
        """At most so many packets from `at` on, without fill, and the place after the last.

        It stops before anything that is not a whole packet that ends by `end`.
        """
        cdef unsigned char window[WINDOW]
        cdef const unsigned char* head
        cdef long long start = 0, held = 0, value
        cdef unsigned long long length
        cdef int size, n
        cdef list found = []
        end = min(end, self.size)
        while 0 <= at and end - at > 16 and len(found) < most:
            if at + min(<long long>LONGEST_HEAD, end - at) > start + held:
                start, held = at, min(<long long>WINDOW, end - at)
                self.read(window, held, at)
            head = window + (at - start)
            length, size = head[16], 17
            if length & 0x80:
                size += length & 0x7F
                if size == 17 or size > LONGEST_HEAD or size > end - at:
                    break
                length = 0
                for n in range(17, size):
                    length = length << 8 | head[n]
            value = at + size
            if memcmp(head, b"\x06\x0e\x2b\x34", 4) or length > <unsigned long long>(end - value):
                break
            if memcmp(head + 4, b"\x01\x01\x01", 3) or memcmp(
                head + 8, b"\x03\x01\x02\x10\x01\0\0\0", 8
            ):
                key = PyBytes_FromStringAndSize(<const char*>head, 16)
                found.append(tuple.__new__(kind, (key, at, value, value + <long long>length)))
            at = value + <long long>length
        return found, at


def unpack_aes3(const unsigned char[::1] source not None, int channels, int width):
    """PCM from the samples of ST 331's element: eight words each, with audio in bits 4 to 27."""
    if not (1 <= channels <= 8 and 1 <= width <= 3):
        raise ValueError("an AES3 element has up to 8 channels of up to 24 bits")
    cdef Py_ssize_t sample, samples = source.shape[0] // AES3_STRIDE
    cdef bytearray made = bytearray(samples * channels * width)
    cdef unsigned char* to = made
    cdef const unsigned char* word
    cdef int channel, byte
    for sample in range(samples):
        for channel in range(channels):
            word = &source[sample * AES3_STRIDE + 4 * channel]
            for byte in range(3 - width, 3):
                to[0] = (word[byte] >> 4 | word[byte + 1] << 4) & 0xFF
                to += 1
    return made
