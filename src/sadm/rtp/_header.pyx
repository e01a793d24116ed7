# cython: language_level=3
"""Takes an RTP header apart (RFC 3550 §5.1). It runs for every packet of every pass."""


cdef inline unsigned int _number(const unsigned char* at, int size) noexcept:
    cdef unsigned int number = 0
    cdef int index
    for index in range(size):
        number = number << 8 | at[index]
    return number


def parse(cls, datagram):
    """The packet in a UDP datagram, or None if it holds none."""
    cdef bytes data = datagram if type(datagram) is bytes else bytes(memoryview(datagram))
    cdef const unsigned char* head = data
    cdef Py_ssize_t start, end = len(data)
    if end < 12 or head[0] >> 6 != 2:
        return None
    if 192 <= head[1] <= 223:  # RTCP on the same port (RFC 5761 §4)
        return None
    start = 12 + 4 * (head[0] & 0x0F)
    if head[0] & 0x10:
        if start + 4 > end:
            return None
        start += 4 + 4 * _number(head + start + 2, 2)
    if head[0] & 0x20:
        end -= head[end - 1]
    if start > end:
        return None
    sequence, timestamp, ssrc = _number(head + 2, 2), _number(head + 4, 4), _number(head + 8, 4)
    fields = sequence, timestamp, data[start:end], head[1] & 0x7F, ssrc, head[1] > 0x7F
    return tuple.__new__(cls, fields)
