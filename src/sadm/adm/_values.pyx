# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""A channel's blocks as rows of numbers, read straight from the tree."""

from cpython.object cimport PyObject
from libc.math cimport NAN, pow
from libc.stdint cimport int64_t
from libc.string cimport strcmp

from sadm.adm._tree cimport Node, attribute, is_adm, named, node_of, text_of


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, PyObject* overflow) except? -1.0


cdef inline int digits(const char** at, int64_t* value) noexcept:
    """Append up to 18 digits to `value`, and count them. The caller rejects too many."""
    cdef int count = 0
    cdef unsigned long long total = value[0]
    while c"0" <= at[0][0] <= c"9" and count < 18:
        total = total * 10 + (at[0][0] - c"0")
        at[0] += 1
        count += 1
    value[0] = <int64_t>total
    return count


cdef int64_t[19] TENS
TENS[:] = [10 ** exponent for exponent in range(19)]


cdef bint read_number(const char* text, double* number) noexcept:
    """Read a plain decimal. False for anything else, which Python then reads or refuses."""
    cdef const char* at = text + (text[0] == c"-")
    cdef int64_t value = 0
    cdef int whole = digits(&at, &value), places = 0
    if at[0] == c".":
        at += 1
        places = digits(&at, &value)
        while places == 18 and c"0" <= at[0] <= c"9":
            at += 1
    if whole == 0:
        return False
    if at[0] == c"e" or at[0] == c"E":
        at += 1 + (at[1] == c"-" or at[1] == c"+")
        whole = 99
        if not digits(&at, &value):
            return False
    if at[0] != 0:
        return False
    if whole + places <= 15:  # both are exact as doubles, so the quotient is rounded rightly
        number[0] = <double>(-value if text[0] == c"-" else value) / <double>TENS[places]
    else:
        number[0] = PyOS_string_to_double(text, NULL, NULL)
    return True


cdef bint read_flag(const char* text, double* flag) noexcept:
    flag[0] = text[0] == c"1"
    return (text[0] == c"0" or text[0] == c"1") and text[1] == 0


cdef bint read_time(const char* text, int64_t* time) noexcept:
    """Read a time with no date as its numerator and denominator. False as for numbers."""
    cdef const char* at = text + (text[0] == c"-")
    cdef int64_t whole = 0, minutes = 0, seconds = 0, part = 0, rate = 0
    cdef int count = digits(&at, &whole), places = -1
    if count == 0:
        return False
    if at[0] == c":":
        at += 1
        if count > 5 or digits(&at, &minutes) != 2 or at[0] != c":":
            return False
        at += 1
        if digits(&at, &seconds) != 2 or at[0] != c".":
            return False
        whole = whole * 3600 + minutes * 60 + seconds
    if at[0] == c".":
        at += 1
        places = digits(&at, &part)
        if not 0 < places <= 9 or whole >= TENS[9]:
            return False
    if at[0] == c"S":
        at += 1
        if not 0 < digits(&at, &rate) <= 9 or rate == 0:
            return False
    time[1] = rate if rate else TENS[max(places, 0)]
    time[0] = whole if places < 0 else whole * time[1] + part
    if text[0] == c"-":
        time[0] = -time[0]
    return at[0] == 0


#: The columns of `block_values`.
VALUES = (
    "first", "second", "third", "cartesian", "gain", "width", "height", "depth", "diffuse",
    "divergence", "jump_position", "initialize_block",
)
TIMES = ("rtime", "duration", "lstart", "lduration", "interpolation_length")

cdef enum:
    CARTESIAN = 3
    GAIN = 4
    FIRST_PLAIN = 5
    JUMP = 10
    INITIAL = 11
    N_VALUES = 12
    N_TIMES = 5

cdef const char* TIME_NAMES[4]
TIME_NAMES[:] = [b"rtime", b"duration", b"lstart", b"lduration"]
cdef const char* PLAIN_NAMES[5]
PLAIN_NAMES[:] = [b"width", b"height", b"depth", b"diffuse", b"objectDivergence"]
cdef const char* AXES[6]
AXES[:] = [b"azimuth", b"elevation", b"distance", b"X", b"Y", b"Z"]


cdef bint read_block(Node* block, double* values, int64_t* times) noexcept:
    """Fill a row, unless anything is odd: padded, repeated, mixed or malformed."""
    cdef Node* node = block.properties
    cdef const char* text
    cdef int index, seen = 0, axes = 0
    values[GAIN] = 1
    while node != NULL:
        for index in range(4):
            if node.ns == NULL and named(node, TIME_NAMES[index]):
                if not read_time(text_of(node), times + 2 * index):
                    return False
        if named(node, "ltime"):
            return False
        if named(node, "initializeBlock"):
            if node.ns != NULL or not read_flag(text_of(node), values + INITIAL):
                return False
        node = node.next
    node = block.children
    while node != NULL:
        index = -1
        if not is_adm(node):
            pass
        elif named(node, "position"):
            if attribute(node, "bound") == NULL:
                text = attribute(node, "coordinate")
                index = 0
                while text != NULL and index < 6 and strcmp(text, AXES[index]):
                    index += 1
                if text == NULL or index == 6:
                    return False
                axes |= 1 << index
                index %= 3
                if not read_number(text_of(node), values + index):
                    return False
        elif named(node, "gain"):
            index = GAIN
            text = attribute(node, "gainUnit")
            if not read_number(text_of(node), values + GAIN):
                return False
            if text != NULL and strcmp(text, "dB") == 0:
                values[GAIN] = pow(10, values[GAIN] / 20)
            elif text != NULL and strcmp(text, "linear"):
                return False
        elif named(node, "jumpPosition"):
            index = JUMP
            text = attribute(node, "interpolationLength")
            if text != NULL and not read_time(text, times + 8):
                return False
            if not read_flag(text_of(node), values + JUMP):
                return False
        else:
            for index in range(FIRST_PLAIN, JUMP):
                if named(node, PLAIN_NAMES[index - FIRST_PLAIN]):
                    if not read_number(text_of(node), values + index):
                        return False
                    break
            else:
                index = -1
        if index >= 0:
            if seen & 1 << index:
                return False
            seen |= 1 << index
        node = node.next
    values[CARTESIAN] = axes > 7
    if axes == 0:
        values[0] = values[1] = values[2] = NAN
    elif axes < 4:
        values[2] = 1
    return axes < 8 or axes & 7 == 0


def block_values(channel):
    """A channel's blocks as (doubles, int64s, odd rows).

    Each block has a row of `VALUES`, and one of `TIMES` as pairs of numerator and denominator,
    with (0, 0) for a time that is absent. The odd rows are left for the caller to fill.
    """
    cdef Node* parent = node_of(channel)
    cdef Node* node = parent.children
    cdef Py_ssize_t count = 0, row = 0
    while node != NULL:
        count += is_adm(node) and named(node, "audioBlockFormat")
        node = node.next
    values = bytearray(count * N_VALUES * sizeof(double))
    times = bytearray(count * N_TIMES * 2 * sizeof(int64_t))
    odd = []
    cdef double* value_rows = <double*><char*>values
    cdef int64_t* time_rows = <int64_t*><char*>times
    node = parent.children
    while node != NULL and row < count:
        if is_adm(node) and named(node, "audioBlockFormat"):
            if not read_block(node, value_rows + row * N_VALUES, time_rows + row * N_TIMES * 2):
                odd.append(row)
            row += 1
        node = node.next
    return values, times, odd
