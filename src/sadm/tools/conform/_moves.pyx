# cython: language_level=3
"""The loops that every one of a film's million blocks goes through."""

from cpython.object cimport PyObject


cdef extern from "Python.h":
    void PyObject_GC_UnTrack(void* op)


cdef inline object made(type cls, tuple items):
    """A named tuple of plain values, which the cycle collector need never walk."""
    one = tuple.__new__(cls, items)
    PyObject_GC_UnTrack(<PyObject*>one)
    return one


def rows(type cls, *columns):
    """As `map(cls, *columns)`, to the end of the shortest."""
    return [made(cls, items) for items in zip(*columns)]


cdef inline object field(row, Py_ssize_t index):
    if not isinstance(row, tuple):
        raise TypeError("a tuple is needed")
    return (<tuple>row)[index]


def column(list rows not None, Py_ssize_t index):
    return [field(row, index) for row in rows]


def all_meet(list moves not None):
    cdef Py_ssize_t at
    for at in range(1, len(moves)):
        if field(moves[at - 1], 1) != field(moves[at], 0):
            return False
    return True


def has_short(list moves not None, shortest):
    """Whether any lasts less than this, and not no time."""
    for move in moves:
        length = field(move, 1) - field(move, 0)
        if length < shortest and length:
            return True
    return False


def split_ramps(list moves not None):
    """Each move that has a ramp as one that jumps, one that moves, or a move and a rest."""
    cdef list found = []
    last_end = last_values = None
    for move in moves:
        start, end, ramp, values = field(move, 0), field(move, 1), field(move, 2), field(move, 3)
        cls = type(move)
        if not ramp:
            found.append(move)
        elif start != last_end or values == last_values:  # there is nowhere to move from
            found.append(made(cls, (start, end, 0, values)))
        else:
            reached = min(start + ramp, end)
            found.append(made(cls, (start, reached, None, values)))
            if reached < end:
                found.append(made(cls, (reached, end, None, values)))
        last_end, last_values = end, values
    return found
