# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""How deep and how dense XML is, from its text, before a parser spends memory on it."""

from libc.string cimport memchr, memcmp, strncmp, strstr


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


cdef Py_ssize_t attributes_of(const char* at, const char* end) noexcept nogil:
    cdef Py_ssize_t count = 0
    while at < end and at[0] != c">":
        if at[0] == c'"' or at[0] == c"'":
            at = find(at + 1, end, at[0])
            count += 1
        at += at < end
    return count


cdef bint is_block(const char* at, const char* end) noexcept nogil:
    """Whether the name that starts here is audioBlockFormat, with or without a prefix."""
    cdef const char* colon
    if end - at < 17:
        return False
    if memcmp(at, b"audioBlockFormat", 16) == 0:
        return True
    colon = find(at, at + 17, c":")
    return end - colon > 17 and memcmp(colon, b":audioBlockFormat", 17) == 0


def measure(bytes xml not None, Py_ssize_t usual=0):
    """Of UTF-8 with no DOCTYPE: the most levels, the nodes, the blocks, and the most attributes.

    Tags too short to have more than `usual` attributes are not searched for them. Where the XML
    is not well-formed, the figures hold up to the place where a parser would stop.
    """
    cdef const char* at = xml  # which ends in a NUL
    cdef const char* end = at + len(xml)
    cdef const char* after
    cdef Py_ssize_t level = 0, deepest = 0, nodes = 0, blocks = 0, attributes = 0
    with nogil:
        at = find(at, end, c"<")
        while at != end:
            if at[1] == c"!" or at[1] == c"?":
                nodes += 1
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
                nodes += 1
                blocks += is_block(at + 1, after)
                if (after - at) // 5 > usual:
                    attributes = max(attributes, attributes_of(at, after))
                # Few tags have a slash before the next tag, and only those can be empty.
                level += not (memchr(at, c"/", after - at) != NULL and is_empty(at, after))
            at = after
    return deepest, nodes, blocks, attributes
