# cython: language_level=3, boundscheck=False
"""XML into and out of JSON strings, which in the `json` module takes longer than gzip does."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from sadm._burst cimport vector_kernels


cdef extern from "../native/json.h":
    enum: SADM_JSON_SLACK
    uint8_t sadm_spelling_sizes[256]
    void sadm_json_init()
    const uint8_t* sadm_escape_portable(const uint8_t* at, const uint8_t* end, uint8_t** target)
    const uint8_t* sadm_escape_vector(const uint8_t* at, const uint8_t* end, uint8_t** target)
    const uint8_t* sadm_unescape_portable(const uint8_t* at, const uint8_t* end, uint8_t** target)
    const uint8_t* sadm_unescape_vector(const uint8_t* at, const uint8_t* end, uint8_t** target)

sadm_json_init()


cdef uint8_t* _allocate(size_t size) except NULL:
    cdef uint8_t* buffer = <uint8_t*>PyMem_Malloc(size + SADM_JSON_SLACK)
    if buffer == NULL:
        raise MemoryError
    return buffer


cdef inline uint8_t* _append(uint8_t* target, bytes data) noexcept:
    memcpy(target, PyBytes_AS_STRING(data), len(data))
    return target + len(data)


def escape(bytes before not None, bytes text not None, bytes after not None):
    """UTF-8 text as ASCII for the inside of a string, between `before` and `after`.

    A byte that is not UTF-8 becomes a lone surrogate, and so is not lost.
    """
    cdef const uint8_t* at = <const uint8_t*>PyBytes_AS_STRING(text)
    cdef const uint8_t* end = at + len(text)
    cdef const uint8_t* start
    cdef uint8_t* buffer = _allocate(len(before) + 6 * <size_t>len(text) + len(after))
    cdef uint8_t* target = _append(buffer, before)
    try:
        while True:
            if vector_kernels():
                at = sadm_escape_vector(at, end, &target)
            else:
                at = sadm_escape_portable(at, end, &target)
            if at == end:
                return PyBytes_FromStringAndSize(<char*>buffer, _append(target, after) - buffer)
            start = at
            while at < end and not sadm_spelling_sizes[at[0]]:
                at += 1
            import json

            other = start[:at - start].decode("utf-8", "surrogateescape")
            target = _append(target, json.dumps(other)[1:-1].encode())
    finally:
        PyMem_Free(buffer)


def unescape(bytes line not None, Py_ssize_t start):
    """The string that goes on at `start`, and the place after its closing quote.

    None unless it is plain ASCII: anything else, errors included, is for the `json` module.
    """
    if not 0 <= start <= len(line):
        raise ValueError("the start lies outside the line")
    cdef const uint8_t* first = <const uint8_t*>PyBytes_AS_STRING(line)
    cdef const uint8_t* end = first + len(line)
    cdef const uint8_t* at
    cdef uint8_t* buffer = _allocate(len(line) - start)
    cdef uint8_t* target = buffer
    try:
        if vector_kernels():
            at = sadm_unescape_vector(first + start, end, &target)
        else:
            at = sadm_unescape_portable(first + start, end, &target)
        if at == end or at[0] != b'"':
            return None
        return PyBytes_FromStringAndSize(<char*>buffer, target - buffer), at + 1 - first
    finally:
        PyMem_Free(buffer)
