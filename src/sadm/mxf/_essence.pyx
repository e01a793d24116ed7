# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The loops that run for every packet of frame-wrapped essence."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.string cimport memcmp, memcpy, memset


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
    # A shorter read takes less time than getting the GIL back may.
    LONG_READ = 1 << 16
    AES3_STRIDE = 32


cdef struct Head:
    const unsigned char* key
    # The packet's value.
    long long start
    long long end
    unsigned char window[WINDOW]
    long long window_start
    long long window_end


cdef class File:
    """Positioned reads. `read_into` makes them without a descriptor, and explains failures."""

    cdef int descriptor
    cdef long long size
    cdef object read_into

    def __init__(self, descriptor, long long size, read_into):
        self.descriptor = -1 if descriptor is None else descriptor
        self.size, self.read_into = size, read_into

    cdef int read(self, unsigned char* to, Py_ssize_t size, long long at) except -1:
        cdef Py_ssize_t count = -1
        if self.descriptor >= 0 and size > LONG_READ:
            with nogil:
                count = sadm_pread(self.descriptor, to, size, at)
        elif self.descriptor >= 0:
            count = sadm_pread(self.descriptor, to, size, at)
        if count != size:
            # A copy, since a traceback may keep the buffer for longer than `to` lasts.
            data = bytearray(size)
            self.read_into(memoryview(data), at)
            memcpy(to, <const char*>data, size)
        return 0

    cdef bint find(self, Head* head, long long at, long long end) except -1:
        """Whether a whole packet that ends by `end` is at this place."""
        cdef unsigned long long length
        cdef int size = 17, n
        if at < 0 or end - at < size:
            return False
        if at + min(<long long>LONGEST_HEAD, end - at) > head.window_end:
            head.window_start, head.window_end = at, at + min(<long long>WINDOW, end - at)
            self.read(head.window, head.window_end - at, at)
        head.key = head.window + (at - head.window_start)
        length = head.key[16]
        if length & 0x80:
            size += length & 0x7F
            if size == 17 or size > LONGEST_HEAD or size > end - at:
                return False
            length = 0
            for n in range(17, size):
                length = length << 8 | head.key[n]
        head.start = at + size
        if length > <unsigned long long>(end - head.start):
            return False
        head.end = head.start + <long long>length
        return not memcmp(head.key, b"\x06\x0e\x2b\x34", 4)

    def packets(self, long long at, long long end, Py_ssize_t most, type kind):
        """At most so many packets from `at` on, without fill, and the place after the last.

        It stops before anything that is not a whole packet that ends by `end`.
        """
        cdef Head head
        cdef list found = []
        head.window_end = 0
        while len(found) < most and self.find(&head, at, min(end, self.size)):
            if memcmp(head.key + 4, b"\x01\x01\x01", 3) or memcmp(
                head.key + 8, b"\x03\x01\x02\x10\x01\0\0\0", 8
            ):
                key = PyBytes_FromStringAndSize(<const char*>head.key, 16)
                found.append(tuple.__new__(kind, (key, at, head.start, head.end)))
            at = head.end
        return found, at

    def elements(
        self, long long at, long long end, Py_ssize_t most, type kind, dict counts, object before
    ):
        """Likewise, (track number, edit unit, start, end) of the essence elements.

        `counts` has each track's last edit unit, which is `before` for a new one.
        """
        cdef Head head
        cdef list found = []
        cdef const unsigned char* key
        head.window_end = 0
        while len(found) < most and self.find(&head, at, min(end, self.size)):
            key, at = head.key, head.end
            if key[4] == 1 and key[5] == 2:
                number = <unsigned int>key[12] << 24 | key[13] << 16 | key[14] << 8 | key[15]
                counts[number] = unit = counts.get(number, before) + 1
                found.append(tuple.__new__(kind, (number, unit, head.start, head.end)))
        return found, at


cdef class Samples:
    """The bytes of one track's pieces, end to end, with silence for the edit units that are lost.

    `lost(before, piece)` gives the samples of those, where `before` may be `first`.
    """

    cdef File file
    cdef object pieces, before, lost
    cdef long long stride, unit, at, left, silent
    cdef unsigned char zero

    def __init__(self, File file not None, pieces, first, lost, long long stride, int zero):
        self.file, self.pieces, self.before, self.lost = file, iter(pieces), first, lost
        self.stride, self.zero, self.unit = max(1, stride), zero, -1

    cdef bint advance(self) except -1:
        cdef long long unit, end
        piece = next(self.pieces, None)
        if piece is None:
            return False
        unit, self.at, end = piece[1], piece[2], piece[3]
        if unit > self.unit + 1:
            self.silent = max(0, self.lost(self.before, piece)) * self.stride
        self.left = max(0, end - self.at) // self.stride * self.stride
        self.before, self.unit = piece, unit
        return True

    def read_into(self, unsigned char[::1] buffer not None):
        """Fill the buffer, and return the bytes that there were."""
        cdef long long size, held = 0, room = buffer.shape[0]
        while held < room and (self.silent or self.left or self.advance()):
            size = min(self.silent or self.left, room - held)
            if self.silent:
                memset(&buffer[held], self.zero, size)
                self.silent -= size
            elif size:
                self.file.read(&buffer[held], size, self.at)
                self.at, self.left = self.at + size, self.left - size
            held += size
        return held

    def rest(self):
        """The number of bytes that have not been read."""
        size = self.silent + self.left
        self.silent = self.left = 0
        while self.advance():
            size += self.silent + self.left
            self.silent = self.left = 0
        return size


def lay_elements(
    unsigned char[::1] target not None, const unsigned char[::1] source not None, list parts
):
    """Write an element for each track of interleaved samples. `parts`: (head, stride, fill)."""
    cdef Py_ssize_t whole = 0, at = 0, column = 0, size = 0, stride, rows, row
    cdef bytes head, fill
    cdef unsigned char* to
    cdef const unsigned char* start
    for head, stride, fill in parts:
        if stride < 1:
            raise ValueError("a track has no channels")
        whole, size = whole + stride, size + len(head) + len(fill)
    if not whole or source.shape[0] % whole or size + source.shape[0] != target.shape[0]:
        raise ValueError("the elements do not fill the target")
    rows = source.shape[0] // whole
    for head, stride, fill in parts:
        to, start = &target[0] + at, &source[0] + column
        memcpy(to, <const char*>head, len(head))
        to += len(head)
        if stride == 3 and column + 4 <= whole and rows:  # one move, of which the next mends a byte
            for row in range(rows - 1):
                memcpy(to + 3 * row, start + row * whole, 4)
            memcpy(to + 3 * (rows - 1), start + (rows - 1) * whole, 3)
        else:
            for row in range(rows):
                memcpy(to + row * stride, start + row * whole, stride)
        memcpy(to + rows * stride, <const char*>fill, len(fill))
        at, column = at + len(head) + rows * stride + len(fill), column + stride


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
