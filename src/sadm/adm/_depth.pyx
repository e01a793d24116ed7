# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""How deep XML nests, from its text: walking a large tree costs a cache miss a node."""

from libc.string cimport memchr, strncmp, strstr


cdef inline const char* find(const char* at, const char* end, char letter) noexcept nogil:
    at = <const char*>memchr(at, letter, end - at)
    return end if at == NULL else at


cdef bint is_empty(const char* at, const char* end) noexcept nogil:
    """Whether the tag that starts here closes itself. A value may hold "/>"."""
    cdef char quote = 0
    while at + 1 < end and (quote or at[0] != c">"):
        if at[0] == c'"' or at[0] == c"'":
            quote = at[0] if quote == 0 else 0 if quote == at[0] else quote
        elif quote == 0 and at[0] == c"/":
            return True
        at += 1
    return False


def depth(bytes xml not None):
    """The most levels of elements in well-formed UTF-8 with no DOCTYPE."""
    cdef const char* at = xml  # which ends in a NUL
    cdef const char* end = at + len(xml)
    cdef const char* after
    cdef Py_ssize_t level = 0, deepest = 0
    with nogil:
        at = find(at, end, c"<")
        while at != end:
            if at[1] == c"!" or at[1] == c"?":
                if at[1] == c"?":
                    at = strstr(at + 2, "?>")
                elif strncmp(at, "<!--", 4) == 0:
                    at = strstr(at + 4, "-->")
                else:
                    at = strstr(at, "]]>")
                at = end if at == NULL else find(at, end, c"<")
                continue
            after = find(at + 1, end, c"<")
            if at[1] == c"/":
                level -= 1
            else:
                deepest = max(deepest, level + 1)
                # Few tags have a slash before the next tag, and only those can be empty.
                level += not (memchr(at, c"/", after - at) != NULL and is_empty(at, after))
            at = after
    return deepest
