# cython: language_level=3
"""The sums of a stream. Every packet of a capture is counted, so this is compiled."""

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

#: The first packets are kept, up to this many bytes, with a short one counted as this long.
cdef enum:
    KEPT_BYTES = 65536
    LEAST_BYTES = 256


cdef class Tally:
    cdef readonly list first
    cdef readonly int64_t packets, markers, largest_datagram, longest_step, step, ticks
    cdef readonly double seconds
    cdef readonly bint in_sequence, steady
    cdef dict _kinds
    cdef int64_t _kept, _run, _payload_type, _size
    cdef uint16_t _sequence
    cdef uint32_t _timestamp
    cdef double _time

    def __cinit__(self):
        self.first, self._kinds = [], {}
        self.in_sequence = self.steady = True

    def add(self, double time, packet, int64_t size):
        cdef uint16_t sequence = packet[0]
        cdef uint32_t timestamp = packet[1]
        cdef int64_t length = len(packet[2]), payload_type = packet[3]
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
            if -200_000 < step < 200_000 and -5 < time - self._time < 5:  # not across a jump
                self.ticks += step
                self.seconds += time - self._time
        self._sequence, self._timestamp, self._time = sequence, timestamp, time
        self.packets += 1
        self._run += 1
        self.markers += <bint>packet[5]
        self.largest_datagram = max(self.largest_datagram, size)
        if self._kept < KEPT_BYTES:
            self.first.append(packet)
            self._kept += max(length, LEAST_BYTES)

    @property
    def kinds(self):
        self._end_run()
        return self._kinds

    cdef _end_run(self):
        if self._run:
            kind = self._payload_type, self._size
            self._kinds[kind] = self._kinds.get(kind, 0) + self._run
            self._run = 0
