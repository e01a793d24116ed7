# cython: language_level=3, boundscheck=False, wraparound=False
"""Takes the blocks out of a document, so that what is left is quick to parse.

Only blocks that are plainly well-formed go: ASCII, with no prefix, entity or comment. Anything
else stays for the real parser to judge, so the rest parses if and only if the whole would.

The scans rest on the zero that ends every bytes object, which is in no class of character.
"""

from libc.string cimport memchr, memcmp

ctypedef const unsigned char* Place

cdef enum:
    SPACE = 1
    LETTER = 2
    NAME = 4
    TEXT = 8
    DEEPEST = 8
    MOST_ATTRIBUTES = 16

cdef unsigned char CLASSES[256]
for _code in range(256):
    _char = bytes([_code])
    CLASSES[_code] = (
        SPACE * (_char in b" \t\r\n")
        + LETTER * _char.isalpha()
        + NAME * (_char.isalnum() or _char == b"_")
        + TEXT * ((32 <= _code < 127 or _char in b"\t\r\n") and _char not in b"<>&\"'")
    )


cdef inline Place _past(Place at, unsigned char kind) noexcept nogil:
    while CLASSES[at[0]] & kind:
        at += 1
    return at


cdef Place _attributes(Place at) noexcept nogil:
    """The place after a tag's attributes, or NULL."""
    cdef Place names[MOST_ATTRIBUTES]
    cdef Py_ssize_t sizes[MOST_ATTRIBUTES]
    cdef Place name
    cdef int count = 0, other
    cdef unsigned char quote
    while CLASSES[at[0]] & SPACE:
        name = at = _past(at, SPACE)
        if not CLASSES[at[0]] & LETTER:
            break
        at = _past(at, NAME)
        if count == MOST_ATTRIBUTES or at[0] != b"=" or (at[1] != b'"' and at[1] != b"'"):
            return NULL
        for other in range(count):
            if sizes[other] == at - name and memcmp(names[other], name, at - name) == 0:
                return NULL
        names[count], sizes[count] = name, at - name
        count += 1
        quote = at[1]
        at = _past(at + 2, TEXT)
        if at[0] != quote:
            return NULL
        at += 1
    return at


cdef Place _element(Place at, int depth) noexcept nogil:
    """The place after the element whose `<` is at `at`, or NULL."""
    cdef Place name = at + 1
    if depth > DEEPEST or not CLASSES[name[0]] & LETTER:
        return NULL
    at = _past(name, NAME)
    cdef Py_ssize_t size = at - name
    at = _attributes(at)
    if at == NULL or at[0] != b">":
        return at + 2 if at != NULL and at[0] == b"/" and at[1] == b">" else NULL
    at = _past(at + 1, TEXT)
    while at[0] == b"<" and at[1] != b"/":
        at = _element(at, depth + 1)
        if at == NULL:
            return NULL
        at = _past(at, TEXT)
    if at[0] != b"<" or _past(at + 2, NAME) - (at + 2) != size or memcmp(at + 2, name, size):
        return NULL
    return at + size + 3 if at[size + 2] == b">" else NULL


cdef Place _blocks(Place at, Place end) noexcept nogil:
    """The place after the run of blocks at `at`, which may be empty."""
    cdef Place after, following = at
    while end - following > 18 and memcmp(following, b"<audioBlockFormat ", 18) == 0:
        after = _element(following, 0)
        if after == NULL:
            break
        at, following = after, _past(after, SPACE)
    return at


def without_blocks(bytes xml not None):
    """The XML with one empty element in the place of each run of blocks."""
    cdef Place start = xml
    cdef Place end = start + len(xml)
    cdef Place kept = start, at = start, after = start
    pieces = []
    while at != NULL:
        with nogil:
            while True:
                at = <Place>memchr(after, b"<", end - after)
                if at == NULL:
                    break
                after = _blocks(at, end)
                if after != at:
                    break
                after += 1
        pieces.append(xml[kept - start : (end if at == NULL else at) - start])
        kept = after
    return b"<block/>".join(pieces)
