# cython: language_level=3

from sadm.adm.table._scan cimport Table


cdef class Template:
    cdef list pieces, slots

    cpdef bytes fill(self, Table table, Py_ssize_t index)
