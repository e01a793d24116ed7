# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The SADM_metadata_container of a payload, put together from its tracks and time slices."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t, uint32_t

from sadm._burst cimport (
    ASSEMBLE_FLAG, FIRST, FORMAT_FLAG, LAST, MIDDLE, ONLY, PREAMBLE, SADM_INT32, SADM_NOT_ASCII,
    SADM_ZERO_WORD, SPACING, find_sync, sadm_at, sadm_load, sadm_pa, unpack,
)
from sadm.burst._window cimport STRETCHES, Ahead, Burst, Stretch, words_in


cdef struct Run:
    # Words in the container's order, four bytes each.
    const uint8_t* words
    ptrdiff_t count


cdef inline ptrdiff_t _own_words(Burst burst, int skip, bint last) noexcept:
    # A length that ends inside a word is exact in the last slice; before it, it is too long.
    return max(0, (burst.words if last else words_in(burst.pd, burst.bits) - 2) - skip)


cdef bint _in_place(
    SampleWindow window, list bursts, int skip, bint last, ptrdiff_t count
) except -1:
    """Whether the tracks are all of an interleaved int32 block, and so already in order."""
    cdef Burst burst, first = bursts[0]
    cdef ptrdiff_t track
    if not (
        first.bits == 24 and window.is_dense() and len(bursts) == window.channels
        and first.start + PREAMBLE >= window.base
    ):
        return False
    for track in range(len(bursts)):
        burst = bursts[track]
        if (
            burst.channel != track or burst.start != first.start or burst.paired
            or burst.end >= window.clock
        ):
            return False
        count -= _own_words(burst, skip, last)
    return count == 0  # otherwise a track ends early, and its samples are not all the slice's


cdef ptrdiff_t _count(list bursts, int skip, bint last) except -1:
    """The words of a slice, up to the last one that a track has."""
    cdef ptrdiff_t track, own, count = 0, tracks = len(bursts)
    for track in range(tracks):
        own = _own_words(bursts[track], skip, last)
        if own:
            count = max(count, (own - 1) * tracks + track + 1)
    return count


cdef int _deal_back(
    SampleWindow window, list bursts, int skip, bint last, uint32_t* words, ptrdiff_t count
) except -1:
    cdef Burst burst
    cdef ptrdiff_t track, own, index, tracks = len(bursts)
    for track in range(tracks):
        burst = bursts[track]
        own = _own_words(burst, skip, last)
        if own > 1024:
            with nogil:
                window.copy(burst, skip, own, words + track, tracks)
        elif own:  # too quick to be worth handing over the GIL
            window.copy(burst, skip, own, words + track, tracks)
        index = own * tracks + track
        while index < count:
            words[index] = 0
            index += tracks
    return 0


cdef bytes read_container(SampleWindow window, list slices, Packing* packing):
    """The bytes in `slices`, a list in time of lists of bursts by track, all of which have come."""
    cdef Burst first = slices[0][0]
    cdef ptrdiff_t index, total = 0, count = len(slices), size = -1
    cdef bint direct = True
    cdef uint32_t* words = NULL
    cdef Run* runs = <Run*>PyMem_Malloc(count * sizeof(Run))
    if runs == NULL:
        raise MemoryError
    try:
        for index in range(count):
            runs[index].count = _count(slices[index], packing.skip, index == count - 1)
            total += runs[index].count
            direct = direct and runs[index].count > 0 and _in_place(
                window, slices[index], packing.skip, index == count - 1, runs[index].count
            )
        if direct:
            for index in range(count):
                runs[index].words = sadm_at(
                    &window.block,
                    (<Burst>slices[index][0]).start + PREAMBLE + packing.skip - window.base, 0,
                )
            if packing.text and _was_read_ahead(window, runs, count):
                packing.msb, packing.hole = window.ahead.msb, window.ahead.hole
                packing.padding = window.ahead.padding
                return window.ahead.text
        else:
            words = <uint32_t*>PyMem_Malloc(total * sizeof(uint32_t))
            if words == NULL:
                raise MemoryError
            total = 0
            for index in range(count):
                _deal_back(
                    window, slices[index], packing.skip, index == count - 1, words + total,
                    runs[index].count,
                )
                total += runs[index].count
            runs[0] = Run(<uint8_t*>words, total)
            count = 1
        if len(slices) == 1 and len(slices[0]) == 1:  # the length may be exact, to the byte
            size = max(0, <ptrdiff_t>first.pd - (2 + packing.skip) * first.bits) // 8
        if packing.text:
            return _text(runs, count, total, size, first.bits, packing)
        if size < 0:
            size = total * first.bits // 8
        return _unpack(runs, count, size, first.bits, True, packing)
    finally:
        PyMem_Free(runs)
        PyMem_Free(words)


cdef int read_ahead(SampleWindow window, ptrdiff_t row, bint msb) except -1:
    """Unpack the text whose bursts seem to start on every channel of a row, if it is all here.

    This is a guess. It is used only if the payload's words turn out to be the very same.
    """
    cdef Run runs[STRETCHES]
    cdef ptrdiff_t track, count, total = 0, channels = window.channels
    cdef int position = FIRST
    cdef uint32_t info
    cdef Ahead ahead = window.ahead
    if not window.is_dense() or (ahead is not None and row < _end(ahead, channels)):
        return 0
    ahead = Ahead.__new__(Ahead)
    while position != ONLY and position != LAST:
        if ahead.count == STRETCHES or window.word(window.base + row, 0) != sadm_pa(24):
            return 0
        info = window.word(window.base + row + 2, 0) >> 16
        if info & (ASSEMBLE_FLAG | FORMAT_FLAG) != ASSEMBLE_FLAG:
            return 0
        position, count = window.word(window.base + row + PREAMBLE, 0) >> 16 & 3, 0
        for track in range(channels):  # Pd also counts Pe, Pf and assemble_info
            count += <ptrdiff_t>(window.word(window.base + row + 3, track) >> 8) // 24 - 3
        row += PREAMBLE + 1
        if not 0 < count <= (window.block.rows - row) * channels or (
            not ahead.count and (position == MIDDLE or position == LAST)
        ):
            return 0
        ahead.stretches[ahead.count] = Stretch(row, count)
        runs[ahead.count] = Run(sadm_at(&window.block, row, 0), count)
        ahead.count += 1
        total += count
        row = _end(ahead, channels) + SPACING
    cdef ptrdiff_t last_word = ahead.stretches[ahead.count - 1].row * channels + count - 1
    cdef Packing packing = Packing(1, True, msb, False, False, 0, &window.block, last_word)
    ahead.text = _text(runs, ahead.count, total, -1, 24, &packing)
    ahead.msb, ahead.hole, ahead.padding = packing.msb, packing.hole, packing.padding
    ahead.sync = packing.sync
    if packing.padding or not packing.is_ascii:
        ahead.passed = ahead.count  # nothing is left out of the search
    window.ahead = ahead
    return 0


cdef inline ptrdiff_t _end(Ahead ahead, ptrdiff_t channels) noexcept:
    cdef Stretch last = ahead.stretches[ahead.count - 1]
    return last.row + (last.count + channels - 1) // channels


cdef bint _was_read_ahead(SampleWindow window, const Run* runs, ptrdiff_t count) noexcept:
    cdef ptrdiff_t index
    if window.ahead is None or window.ahead.count != count:
        return False
    for index in range(count):
        if runs[index].count != window.ahead.stretches[index].count or (
            runs[index].words != sadm_at(&window.block, window.ahead.stretches[index].row, 0)
        ):
            return False
    return True


cdef bytes _unpack(
    const Run* runs, ptrdiff_t count, ptrdiff_t size, int bits, bint msb, Packing* packing
):
    cdef bytes data = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t* target = <uint8_t*>PyBytes_AS_STRING(data)
    cdef int seen
    if size > 4096:
        with nogil:
            seen = _unpack_runs(runs, count, size, bits, msb, target)
            if packing.block != NULL:
                packing.sync = find_sync(packing.block, packing.sync)
    else:
        seen = _unpack_runs(runs, count, size, bits, msb, target)
    packing.hole, packing.is_ascii = seen & SADM_ZERO_WORD, bits == 24 and not seen & SADM_NOT_ASCII
    return data


cdef int _unpack_runs(
    const Run* runs, ptrdiff_t count, ptrdiff_t size, int bits, bint msb, uint8_t* target
) noexcept nogil:
    cdef ptrdiff_t index, part
    cdef int seen = 0
    for index in range(count):
        part = min(size, runs[index].count * bits // 8)
        seen |= unpack(runs[index].words, part, bits, msb, target)
        target += part
        size -= part
    return seen


cdef bytes _text(
    Run* runs, ptrdiff_t count, ptrdiff_t total, ptrdiff_t size, int bits, Packing* packing
):
    """The text without its padding, in the order in which it reads as XML, or else Table 5."""
    cdef uint32_t last = 0
    cdef Run* run
    packing.padding = 0
    while count and not last:
        run = &runs[count - 1]
        if run.count:
            last = sadm_load(run.words + 4 * (run.count - 1), SADM_INT32)
        if not run.count:
            count -= 1
        elif not last:
            run.count -= 1
            packing.padding += 1
    cdef ptrdiff_t whole = (total - packing.padding) * bits // 8
    if bits == 20 and packing.padding and (total - packing.padding) % 2:
        # A pentad's second word is zero if it has only the low half of a character such as "0".
        runs[0].count += 1
        whole += 1
    if size < 0:
        size = whole
    cdef bytes text = _text_in_order(runs, count, whole, size, bits, last, packing)
    if starts_like_xml(text):
        return text
    packing.msb = not packing.msb
    cdef bytes other = _text_in_order(runs, count, whole, size, bits, last, packing)
    if starts_like_xml(other) or not packing.msb:
        return other
    packing.msb = False
    return text


cdef bytes _text_in_order(
    const Run* runs, ptrdiff_t count, ptrdiff_t whole, ptrdiff_t size, int bits, uint32_t last,
    Packing* packing,
):
    if bits == 24 and last:  # sized beforehand, so that a large text is not copied again
        whole -= (last & 0x0000FF00 == 0) if packing.msb else (last >> 24 == 0)
        whole -= (last & 0x00FFFF00 == 0) if packing.msb else (last >> 16 == 0)
    return _unpack(runs, count, min(size, whole), bits, packing.msb, packing).rstrip(b"\0")


cdef bint starts_like_xml(bytes text) noexcept:
    """Whether a tag opens it, after any byte-order mark and white space."""
    cdef const uint8_t* at = <const uint8_t*>PyBytes_AS_STRING(text)  # which ends with a NUL
    if at[0] == 0xEF and at[1] == 0xBB and at[2] == 0xBF:
        at += 3
    while at[0] in b" \t\r\n":
        at += 1
    return at[0] == b"<" and (at[1] in b"?!_:" or at[1] >= 0x80 or b"a" <= at[1] | 0x20 <= b"z")
