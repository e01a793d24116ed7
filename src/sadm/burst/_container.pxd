from libc.stddef cimport ptrdiff_t

from sadm._burst cimport sadm_block
from sadm.burst._window cimport SampleWindow


cdef struct Packing:
    # Given: the info words that start each burst, and whether the container is text.
    int skip
    bint text
    # Given as the order to try first, and found.
    bint msb
    # Found: a zero word within text, that it is ASCII, and the zero words after it.
    bint hole, is_ascii
    ptrdiff_t padding
    # Given, or NULL: a block to search while the GIL is free. `sync` moves on to its next Pa.
    const sadm_block* block
    ptrdiff_t sync


cdef bytes read_container(SampleWindow window, list slices, Packing* packing)
cdef int read_ahead(SampleWindow window, ptrdiff_t row, bint msb) except -1
cdef bint starts_like_xml(bytes text) noexcept
