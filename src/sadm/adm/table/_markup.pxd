# cython: language_level=3
# Where tags start and end. Whether they are well formed is for lxml to say.

from libc.string cimport memchr, memcmp

cdef enum Markup:
    BROKEN, OPEN, EMPTY, CLOSE, OTHER


cdef inline bint blank(char c) noexcept nogil:
    return c == 32 or c == 10 or c == 9 or c == 13


cdef inline Py_ssize_t seek(const char* p, Py_ssize_t at, Py_ssize_t end, char c) noexcept nogil:
    """The next `c`, or `end`."""
    if at >= end:
        return end
    cdef const char* found = <const char*>memchr(p + at, c, end - at)
    return end if found == NULL else found - p


cdef inline Py_ssize_t name_end(const char* p, Py_ssize_t at, Py_ssize_t* local) noexcept nogil:
    """The end of the name of the start tag at `at`. `local` takes its start after any prefix."""
    at = local[0] = at + 1
    while not (blank(p[at]) or p[at] == c'/' or p[at] == c'>' or p[at] == 0):
        at += 1
        if p[at - 1] == c':':
            local[0] = at
    return at


cdef inline bint attribute(
    const char* p, Py_ssize_t* at, Py_ssize_t end, Py_ssize_t* places
) noexcept nogil:
    """Step past one attribute; `places` takes the bounds of its name and of its trimmed value."""
    cdef Py_ssize_t i = at[0]
    while i < end and blank(p[i]):
        i += 1
    places[0] = i
    while i < end and p[i] != c'=' and not blank(p[i]):
        i += 1
    places[1] = i
    while i < end and p[i] != 34 and p[i] != 39:
        i += 1
    if i >= end:
        return False
    places[2], places[3] = i + 1, seek(p, i + 1, end, p[i])
    at[0] = places[3] + 1
    trim(p, places + 2)
    return at[0] <= end


cdef inline void trim(const char* p, Py_ssize_t* bounds) noexcept nogil:
    while bounds[0] < bounds[1] and blank(p[bounds[0]]):
        bounds[0] += 1
    while bounds[0] < bounds[1] and blank(p[bounds[1] - 1]):
        bounds[1] -= 1


cdef inline Markup markup(const char* p, Py_ssize_t* place, Py_ssize_t end) noexcept nogil:
    """Step past the tag, comment, section or instruction whose `<` is at `place`."""
    cdef Py_ssize_t at = place[0] + 1, size = 1
    cdef const char* closer = b"?"
    cdef char c
    cdef Markup kind = OPEN
    if at + 1 >= end:
        return BROKEN
    if p[at] == c'!' or p[at] == c'?':
        if p[at] == c'!':
            if p[at + 1] != c'-' and p[at + 1] != c'[':
                return BROKEN
            closer = <const char*>b"--" if p[at + 1] == c'-' else <const char*>b"]]"
            size = 2
            at += 2
        at = seek(p, at + size + 1, end, c'>')
        while at < end and memcmp(p + at - size, closer, size):
            at = seek(p, at + 1, end, c'>')
        kind = OTHER
    elif p[at] == c'/':
        at = seek(p, at, end, c'>')
        kind = CLOSE
    else:
        while at < end:
            c = p[at]
            if c == c'>':
                if p[at - 1] == c'/':
                    kind = EMPTY
                break
            if c == 34 or c == 39:
                at = seek(p, at + 1, end, c)
            at += 1
    if at >= end:
        return BROKEN
    place[0] = at + 1
    return kind
