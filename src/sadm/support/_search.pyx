# cython: language_level=3, boundscheck=False
"""A search for an end tag, which is several times as quick as `bytes.find`."""

from cpython.bytes cimport PyBytes_AS_STRING
from libc.stdint cimport uint8_t
from libc.string cimport memcmp

cdef enum:
    RUN = 64


cdef inline bint _may_start(const uint8_t* at, uint8_t first, uint8_t third) noexcept:
    """Whether a word may start in the next RUN bytes. With no branch, compilers vectorise it."""
    cdef uint8_t found = 0
    cdef Py_ssize_t index
    for index in range(RUN):
        found |= (at[index] == first) & (at[index + 2] == third)
    return found


def find(bytes text not None, bytes word not None):
    """`text.find(word)`, which is quick if the word's first and third bytes are a rare pair."""
    if len(word) < 3:
        return text.find(word)
    cdef const uint8_t* data = <const uint8_t*>PyBytes_AS_STRING(text)
    cdef const uint8_t* sought = <const uint8_t*>PyBytes_AS_STRING(word)
    cdef Py_ssize_t at, end, start = 0, size = len(word), places = len(text) - size + 1
    while start < places:
        end = min(start + RUN, places)
        if end - start < RUN or _may_start(data + start, sought[0], sought[2]):
            for at in range(start, end):
                if data[at] == sought[0] and not memcmp(data + at, sought, size):
                    return at
        start = end
    return -1
