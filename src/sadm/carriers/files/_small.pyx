# cython: language_level=3, boundscheck=False, wraparound=False
"""Reads many small files for one release of the GIL, so that another thread can do it."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdio cimport FILE, fclose, feof, fopen, fread, setbuf

import sys


cdef extern from "Python.h":
    bytes PyUnicode_EncodeFSDefault(str text)

cdef enum:
    MOST_BYTES = 1 << 16

cdef bint ASCII_ONLY = sys.platform == "win32"  # where fopen takes a legacy code page


cdef struct Entry:
    const char* name
    const char* data
    size_t size


cdef void _read(Entry* entry, char* room) noexcept nogil:
    cdef FILE* file = fopen(entry.name, "rb")
    if file != NULL:
        setbuf(file, NULL)
        entry.size = fread(room, 1, MOST_BYTES, file)
        if feof(file):
            entry.data = room
        fclose(file)


def read_small(list paths not None):
    """The bytes of each file; or None, if it has 64 KiB or more or cannot be read this way."""
    cdef list names = [
        b"" if "\0" in path or (ASCII_ONLY and not path.isascii())
        else PyUnicode_EncodeFSDefault(path)
        for path in paths
    ]
    cdef Py_ssize_t index, count = len(names)
    cdef Entry* entries = <Entry*>PyMem_Malloc(count * (sizeof(Entry) + MOST_BYTES))
    if entries == NULL:
        raise MemoryError
    cdef char* room = <char*>(entries + count)
    try:
        for index in range(count):
            entries[index] = Entry(<bytes>names[index], NULL, 0)
        with nogil:
            for index in range(count):
                _read(&entries[index], room)
                room += entries[index].size
        return [
            None if entries[index].data == NULL
            else PyBytes_FromStringAndSize(entries[index].data, entries[index].size)
            for index in range(count)
        ]
    finally:
        PyMem_Free(entries)
