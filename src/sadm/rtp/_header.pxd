from libc.stdint cimport uint16_t, uint32_t

cdef struct Header:
    uint16_t sequence
    uint32_t timestamp, ssrc
    int payload_type
    bint marker
    const unsigned char* payload
    Py_ssize_t length

cdef bint read_header(Header* header, const unsigned char* head, Py_ssize_t end) noexcept
cdef object as_packet(type cls, Header* header)
