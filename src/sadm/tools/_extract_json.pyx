# cython: language_level=3, boundscheck=False
"""Text as the inside of a JSON string, several times as fast as the `json` module makes it."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memcpy

# For each byte, the one or two that stand for it. A length of 0 leaves it to `json`.
cdef uint16_t SPELLINGS[256]
cdef uint8_t LENGTHS[256]


cdef int _fill_tables() except -1:
    spellings = {code: bytes([code]) for code in range(0x20, 0x7F)}
    spellings.update({9: rb"\t", 10: rb"\n", 13: rb"\r", 0x22: rb"\"", 0x5C: rb"\\"})
    cdef bytes spelling
    for code, spelling in spellings.items():
        memcpy(&SPELLINGS[code], PyBytes_AS_STRING(spelling), 2)
        LENGTHS[code] = len(spelling)
    return 0


_fill_tables()


def escape(bytes text not None):
    """ASCII for UTF-8 text. A byte that is not UTF-8 becomes a lone surrogate, and is not lost."""
    cdef const uint8_t* source = <const uint8_t*>PyBytes_AS_STRING(text)
    cdef Py_ssize_t start, at = 0, size = len(text)
    cdef bytes other
    cdef char* buffer = <char*>PyMem_Malloc(6 * <size_t>size + 2)
    cdef char* target = buffer
    cdef uint8_t byte
    if buffer == NULL:
        raise MemoryError
    try:
        while True:
            byte = source[at]
            while LENGTHS[byte]:  # the NUL that ends all bytes objects stops it
                memcpy(target, &SPELLINGS[byte], 2)
                target += LENGTHS[byte]
                at += 1
                byte = source[at]
            if at == size:
                return PyBytes_FromStringAndSize(buffer, target - buffer)
            start = at
            while at < size and not LENGTHS[source[at]]:
                at += 1
            other = _by_json(text[start:at])
            memcpy(target, PyBytes_AS_STRING(other), len(other))
            target += len(other)
    finally:
        PyMem_Free(buffer)


cdef bytes _by_json(bytes text):
    import json

    return json.dumps(text.decode("utf-8", "surrogateescape"))[1:-1].encode()
