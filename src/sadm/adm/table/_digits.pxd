# cython: language_level=3
# The usual spellings of numbers and times. Any other is for `sadm.adm.values` to read or refuse.
# A text ends at `end`, where there is no digit.

from cpython.object cimport PyObject
from libc.stdint cimport int64_t


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, PyObject* overflow) except? -1.0


cdef inline int digits(const char** at, int64_t* value, int64_t* scale) noexcept:
    """Append digits to `value`, with `scale` ten to the power of their count, and count them.

    Past 18 digits in all, both are wrong.
    """
    cdef int count = 0
    cdef unsigned long long total = value[0], power = 1
    while c'0' <= at[0][0] <= c'9' and count < 400:
        total, power = total * 10 + (at[0][0] - c'0'), power * 10
        at[0] += 1
        count += 1
    value[0], scale[0] = <int64_t>total, <int64_t>power
    return count


cdef inline bint read_number(const char* text, const char* end, double* number) noexcept:
    cdef const char* at = text + (text[0] == c'-')
    cdef char* stop
    cdef int64_t value = 0, scale = 1, unused
    cdef int count = digits(&at, &value, &unused)
    if count == 0:
        return False
    if at[0] == c'.':
        at += 1
        count += digits(&at, &value, &scale)
    if at[0] == c'e' or at[0] == c'E':
        at += 1 + (at[1] == c'-' or at[1] == c'+')
        count = 99
        if not digits(&at, &value, &unused):
            return False
    if at != end:
        return False
    if count <= 15:  # both are exact as doubles, so the quotient is rounded rightly
        number[0] = (-<double>value if text[0] == c'-' else <double>value) / <double>scale
    else:
        number[0] = PyOS_string_to_double(text, &stop, NULL)
    return True


cdef inline bint read_time(const char* text, const char* end, int64_t* time) noexcept:
    """`time` takes a count and its unit: samples and their rate, or decimals and their scale."""
    cdef const char* at = text + (text[0] == c'-')
    cdef int64_t whole = 0, field, part = 0, unit = 1, unused
    cdef int count = digits(&at, &whole, &unused), places = 0
    if not 0 < count <= 18:
        return False
    if at[0] == c':':
        for _ in range(2):
            field = 0
            if count > 5 or at[0] != c':':
                return False
            at += 1
            if digits(&at, &field, &unused) != 2 or field >= 60:
                return False
            whole = whole * 60 + field
        if at[0] != c'.':
            return False
    if at[0] == c'.':
        at += 1
        places = digits(&at, &part, &unit)
        if not 0 < places <= 9 or count > 9:
            return False
    if at[0] == c'S':
        at += 1
        unit = 0
        if not 0 < digits(&at, &unit, &unused) <= 9 or unit == 0:
            return False
    time[0], time[1] = whole * unit + part if places else whole, unit
    if text[0] == c'-':
        time[0] = -time[0]
    return at == end
