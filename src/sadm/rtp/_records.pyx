# cython: language_level=3
"""Steps through the records of a piece of a capture, and cuts the RTP packets out of them.

A stream may have 12,000 packets a second, so no Python code runs for one.
"""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from sadm.rtp._header cimport Header, as_packet, read_header
from sadm.rtp._tally cimport Tally

cdef enum:
    MOST_RECORDS = 1024
    LONGEST_HEAD = 512
    ENHANCED_PACKET_BLOCK = 6

cdef struct Record:
    double time
    int link
    Py_ssize_t start, size


cdef inline uint32_t _word(const unsigned char* at, bint big) noexcept:
    if big:
        return <uint32_t>at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3]
    return <uint32_t>at[3] << 24 | at[2] << 16 | at[1] << 8 | at[0]


@cython.final
cdef class Run:
    cdef bytes _data
    cdef Record _records[MOST_RECORDS]
    cdef int _count
    cdef readonly Py_ssize_t end

    def __cinit__(self, bytes data not None):
        self._data = data

    def __iter__(self):
        cdef Record record
        for index in range(self._count):
            record = self._records[index]
            yield record.time, record.link, self._data[record.start : record.start + record.size]

    def add(self, double time, int link, Py_ssize_t start, Py_ssize_t size):
        if self._count == MOST_RECORDS or not 0 <= start <= len(self._data) or size < 0:
            raise ValueError("there is no room for the record")
        self._add(time, link, start, min(size, len(self._data) - start))

    cdef void _add(self, double time, int link, Py_ssize_t start, Py_ssize_t size) noexcept:
        self._records[self._count] = Record(time, link, start, size)
        self._count += 1

    def take_pcap(self, Py_ssize_t at, bint big, Py_ssize_t head, double tick, int link):
        cdef const unsigned char* data = self._data
        cdef Py_ssize_t size, length = len(self._data)
        cdef double time
        if at < 0 or head < 16:
            raise ValueError("no record can start there")
        while self._count < MOST_RECORDS and head <= length - at:
            size = _word(data + at + 8, big)
            if not 0 <= size <= length - at - head:
                break
            time = _word(data + at, big) + _word(data + at + 4, big) * tick
            self._add(time, link, at + head, size)
            at += head + size
        self.end = at

    def take_pcapng(self, Py_ssize_t at, bint big, list interfaces not None):
        cdef const unsigned char* block
        cdef Py_ssize_t size, length = len(self._data)
        cdef uint32_t interface
        cdef int link
        cdef double tick, offset, ticks
        if at < 0:
            raise ValueError("no block can start there")
        while self._count < MOST_RECORDS and 32 <= length - at:
            block = <const unsigned char*>self._data + at
            size, interface = _word(block + 4, big), _word(block + 8, big)
            if _word(block, big) != ENHANCED_PACKET_BLOCK or not 32 <= size <= length - at:
                break
            if _word(block + size - 4, big) != size or interface >= <size_t>len(interfaces):
                break
            link, tick, offset = interfaces[interface]
            ticks = _word(block + 12, big) * 4294967296.0 + _word(block + 16, big)
            self._add(
                offset + ticks * tick, link, at + 28, min(<size_t>size - 28, _word(block + 20, big))
            )
            at += size
        self.end = at

    @property
    def last_time(self):
        return self._records[self._count - 1].time if self._count else None


@cython.final
cdef class Layout:
    cdef readonly object flow
    cdef readonly bytes mask
    cdef bytes _key
    cdef int _link
    cdef Py_ssize_t _start, _end

    def __cinit__(self, int link, bytes frame not None, bytes mask not None, flow, Py_ssize_t size):
        if not len(mask) + 2 <= len(frame) or size < 0:
            raise ValueError("the frame is shorter than its headers")
        self._link, self.mask, self.flow = link, mask, flow
        self._start = len(mask) + 2
        self._end = self._start + size
        self._key = _key(link, frame, len(frame), mask)

    cdef bint fits(self, int link, const unsigned char* frame, Py_ssize_t size):
        if self._key is None or link != self._link or size < self._start:
            return False
        cdef const unsigned char* mask = self.mask
        cdef const unsigned char* key = self._key
        cdef unsigned char difference = 0
        cdef Py_ssize_t at
        for at in range(self._start - 2):
            difference |= frame[at] & mask[at] ^ key[at]
        return not difference


cdef bytes _key(int link, const unsigned char* frame, Py_ssize_t size, bytes mask):
    """The bytes that decide a frame's layout; None if it has too few, or they are too many."""
    cdef unsigned char key[LONGEST_HEAD + 4]
    cdef const unsigned char* bits = mask
    cdef Py_ssize_t at, length = len(mask)
    if length > LONGEST_HEAD or size < length + 2:
        return None
    for at in range(length):
        key[at] = frame[at] & bits[at]
    memcpy(key + length, &link, 4)
    return PyBytes_FromStringAndSize(<const char*>key, length + 4)


@cython.final
cdef class Cutter:
    cdef type _packet
    cdef object _dissect
    cdef dict _known
    cdef list _masks
    cdef Layout _last
    cdef readonly bint snapped

    def __cinit__(self, type packet not None, dissect):
        self._packet, self._dissect, self._known, self._masks = packet, dissect, {}, []

    cdef Layout _layout(self, Run run, Record* record):
        """That of a frame that holds a whole datagram, or else None."""
        cdef const unsigned char* frame = <const unsigned char*>run._data + record.start
        cdef Layout layout = self._last
        if layout is None or not layout.fits(record.link, frame, record.size):
            for mask in self._masks:
                layout = self._known.get(_key(record.link, frame, record.size, mask))
                if layout is not None and layout.mask == mask:
                    break
            else:
                layout = self._dissect(record.link, frame[: record.size])
                if layout is None:
                    return None
                self._remember(layout)
            self._last = layout
        if layout._end > record.size:
            self.snapped = True
            return None
        return layout

    cdef _remember(self, Layout layout):
        if layout._key is None:
            return
        if layout.mask not in self._masks:
            self._masks = [layout.mask, *self._masks[:7]]
        if len(self._known) >= 1 << 14:
            self._known.clear()
        self._known[layout._key] = layout

    def tally(self, Run run not None, stream_of, on_other):
        cdef const unsigned char* data
        cdef Record* record
        cdef Header header
        cdef Py_ssize_t index, size
        cdef Layout layout
        cdef Tally stream = None
        cdef dict streams = {}
        cdef uint32_t ssrc = 0
        flow = None
        for index in range(run._count):
            record = &run._records[index]
            layout = self._layout(run, record)
            if layout is None:
                continue
            data = <const unsigned char*>run._data + record.start + layout._start
            size = layout._end - layout._start
            if not read_header(&header, data, size):
                on_other(layout.flow, data[:size])
                continue
            if layout.flow is not flow or header.ssrc != ssrc:
                flow, ssrc = layout.flow, header.ssrc
                stream = streams.get((flow, ssrc))
                if stream is None:
                    stream = streams[flow, ssrc] = stream_of(flow, ssrc)
            stream.count(record.time, &header, size + 8, self._packet)

    cdef Py_ssize_t _find(self, Run run, dict wanted, Header* found, int* places) except -1:
        """The headers of the wanted packets, and how many they are."""
        cdef const unsigned char* data
        cdef Record* record
        cdef Py_ssize_t index, count = 0
        cdef Layout layout
        cdef uint32_t ssrc = 0
        cdef int place = -1
        flow = None
        for index in range(run._count):
            record = &run._records[index]
            layout = self._layout(run, record)
            if layout is None:
                continue
            data = <const unsigned char*>run._data + record.start + layout._start
            if not read_header(found + count, data, layout._end - layout._start):
                continue
            if layout.flow is not flow or found[count].ssrc != ssrc:
                flow, ssrc = layout.flow, found[count].ssrc
                place = wanted.get((flow, ssrc), -1)
            places[count] = place
            count += place >= 0
        return count

    def packets(self, Run run not None, dict wanted not None):
        cdef Header found[MOST_RECORDS]
        cdef int places[MOST_RECORDS]
        cdef Py_ssize_t index, count = self._find(run, wanted, found, places)
        return [(places[index], as_packet(self._packet, found + index)) for index in range(count)]

    def payloads(self, Run run not None, dict wanted not None):
        cdef Header found[MOST_RECORDS]
        cdef int places[MOST_RECORDS]
        cdef Py_ssize_t index, size = 0, count = self._find(run, wanted, found, places)
        for index in range(count):
            size += found[index].length
        cdef bytes joined = PyBytes_FromStringAndSize(NULL, size)
        cdef char* at = PyBytes_AS_STRING(joined)
        for index in range(count):
            memcpy(at, found[index].payload, found[index].length)
            at += found[index].length
        return joined
