# cython: language_level=3
"""Takes an RTP header apart (RFC 3550 §5.1). It runs for every packet of every pass."""

from cpython.bytes cimport PyBytes_FromStringAndSize


cdef object _new_tuple = tuple.__new__


cdef inline unsigned int _number(const unsigned char* at, int size) noexcept:
    cdef unsigned int number = 0
    cdef int index
    for index in range(size):
        number = number << 8 | at[index]
    return number


cdef bint read_header(Header* header, const unsigned char* head, Py_ssize_t end) noexcept:
    """False if the datagram holds no packet."""
    if end < 12 or head[0] >> 6 != 2:
        return False
    if 192 <= head[1] <= 223:  # RTCP on the same port (RFC 5761 §4)
        return False
    cdef Py_ssize_t start = 12 + 4 * (head[0] & 0x0F)
    if head[0] & 0x10:
        if start + 4 > end:
            return False
        start += 4 + 4 * _number(head + start + 2, 2)
    if head[0] & 0x20:
        end -= head[end - 1]
    if start > end:
        return False
    header.sequence, header.timestamp = _number(head + 2, 2), _number(head + 4, 4)
    header.ssrc = _number(head + 8, 4)
    header.payload_type, header.marker = head[1] & 0x7F, head[1] > 0x7F
    header.payload, header.length = head + start, end - start
    return True


cdef object as_packet(type cls, Header* it):
    payload = PyBytes_FromStringAndSize(<const char*>it.payload, it.length)
    fields = it.sequence, it.timestamp, payload, it.payload_type, it.ssrc, it.marker
    return _new_tuple(cls, fields)


def parse(cls, datagram):
    """The packet in a UDP datagram, or None if it holds none."""
    cdef bytes data = datagram if type(datagram) is bytes else bytes(memoryview(datagram))
    cdef Header header
    return as_packet(cls, &header) if read_header(&header, data, len(data)) else None
