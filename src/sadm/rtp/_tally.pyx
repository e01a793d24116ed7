# cython: language_level=3
"""The sums of a stream. Every packet of a capture is counted, so this is compiled."""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t
from libc.string cimport memcpy

from sadm.rtp._header cimport Header, as_packet

#: The first packets are kept, up to this many bytes, with a short one counted as this long.
cdef enum:
    KEPT_BYTES = 65536
    LEAST_BYTES = 256
    #: Sync words are looked for until the timestamp, or the bytes of payload, are this far on.
    SEARCHED_TICKS = 96_000
    SEARCHED_BYTES = 1 << 25


cdef object _sync_words(const unsigned char* data, Py_ssize_t size):
    """The places of ST 337's Pa and of the next Pb, if these were big-endian 24-bit words."""
    cdef Py_ssize_t at, start = -1
    cdef uint32_t word, wanted = 0
    for at in range(0, size - 2, 3):
        word = data[at] << 16 | data[at + 1] << 8 | data[at + 2]
        if start >= 0:
            if word == wanted:
                return start, at
        elif word == 0x96F872 or word == 0x6F8720 or word == 0xF87200:
            start = at
            wanted = 0xA54E1F if word == 0x96F872 else 0x54E1F0 if word == 0x6F8720 else 0x4E1F00
    return None


cdef unsigned char _flags(const unsigned char* data, Py_ssize_t size) noexcept:
    """The first bytes of all words of four, ORed. Whole words let the compiler use vectors."""
    cdef Py_ssize_t index
    cdef uint32_t word, seen = 0
    for index in range(size >> 2):
        memcpy(&word, data + 4 * index, 4)
        seen |= word
    return (<unsigned char*>&seen)[0]


cdef class Tally:
    def __cinit__(self):
        self.first, self._kinds = [], {}
        self.in_sequence = self.steady = True

    def add(self, double time, packet, int64_t size):
        cdef Header header
        cdef bytes payload
        header.sequence, header.timestamp, payload = packet[:3]
        header.payload_type, header.ssrc, header.marker = packet[3:]
        header.payload, header.length = payload, len(payload)
        self.count(time, &header, size, type(packet))

    cdef int count(self, double time, Header* header, int64_t size, type cls) except -1:
        cdef uint16_t sequence = header.sequence
        cdef uint32_t timestamp = header.timestamp
        cdef int64_t length = header.length, payload_type = header.payload_type
        cdef int32_t step = <int32_t>(timestamp - self._timestamp)
        if length != self._size or payload_type != self._payload_type:
            self._end_run()
            self._size, self._payload_type = length, payload_type
        if self.packets:
            if sequence != <uint16_t>(self._sequence + 1):
                self.in_sequence = False
            else:
                self.longest_step = max(self.longest_step, step)
            self.steady &= self.packets == 1 or step == self.step
            self.step = step
            if -200_000 < step < 200_000 and -5 < time - self.ended < 5:  # not across a jump
                self.ticks += step
                self.seconds += time - self.ended
        else:
            self.began = time
        self._sequence, self._timestamp, self.ended = sequence, timestamp, time
        if self._searched < SEARCHED_BYTES and self.ticks < SEARCHED_TICKS:
            self.sync_words = _sync_words(header.payload, length)
            self._searched += length if self.sync_words is None else SEARCHED_BYTES
        self.packets += 1
        self._run += 1
        self.markers += header.marker
        self.flags |= _flags(header.payload, length)
        self.largest_datagram = max(self.largest_datagram, size)
        if self._kept < KEPT_BYTES:
            self.first.append(as_packet(cls, header))
            self._kept += max(length, LEAST_BYTES)
        return 0

    @property
    def kinds(self):
        self._end_run()
        return self._kinds

    cdef _end_run(self):
        if self._run:
            kind = self._payload_type, self._size
            self._kinds[kind] = self._kinds.get(kind, 0) + self._run
            self._run = 0
