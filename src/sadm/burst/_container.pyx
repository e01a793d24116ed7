# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The SADM_metadata_container of a payload, put together from its tracks and time slices."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint8_t, uint32_t

from sadm._burst cimport PREAMBLE, SADM_INT32, sadm_at, sadm_load, unpack
from sadm.burst._tape cimport Burst


cdef struct Run:
    # Words in the container's order, four bytes each.
    const uint8_t* words
    ptrdiff_t count


cdef inline ptrdiff_t _own_words(Burst burst, int skip, bint last) noexcept:
    # A length that ends inside a word is exact in the last slice; before it, it is too long.
    return max(0, (burst.words if last else <ptrdiff_t>burst.pd // burst.bits - 2) - skip)


cdef bint _in_place(Tape tape, list bursts, int skip, bint last, ptrdiff_t count) except -1:
    """Whether the tracks are all of an interleaved int32 block, and so already in order."""
    cdef Burst burst, first = bursts[0]
    cdef ptrdiff_t track
    if not (
        first.bits == 24 and tape.block.kind == SADM_INT32 and len(bursts) == tape.channels
        and tape.block.channel_step == 4 and tape.block.row_step == 4 * tape.channels
        and first.start + PREAMBLE >= tape.base
    ):
        return False
    for track in range(len(bursts)):
        burst = bursts[track]
        if (
            burst.channel != track or burst.start != first.start or burst.paired
            or burst.end >= tape.clock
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
    Tape tape, list bursts, int skip, bint last, uint32_t* words, ptrdiff_t count
) except -1:
    cdef Burst burst
    cdef ptrdiff_t track, own, index, tracks = len(bursts)
    for track in range(tracks):
        burst = bursts[track]
        own = _own_words(burst, skip, last)
        if own > 1024:
            with nogil:
                tape.copy(burst, skip, own, words + track, tracks)
        elif own:  # too quick to be worth handing over the GIL
            tape.copy(burst, skip, own, words + track, tracks)
        index = own * tracks + track
        while index < count:
            words[index] = 0
            index += tracks
    return 0


cdef bytes read_container(Tape tape, list slices, Packing* packing):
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
                tape, slices[index], packing.skip, index == count - 1, runs[index].count
            )
        if direct:
            for index in range(count):
                runs[index].words = sadm_at(
                    &tape.block,
                    (<Burst>slices[index][0]).start + PREAMBLE + packing.skip - tape.base, 0,
                )
        else:
            words = <uint32_t*>PyMem_Malloc(total * sizeof(uint32_t))
            if words == NULL:
                raise MemoryError
            total = 0
            for index in range(count):
                _deal_back(
                    tape, slices[index], packing.skip, index == count - 1, words + total,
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


cdef bytes _unpack(
    const Run* runs, ptrdiff_t count, ptrdiff_t size, int bits, bint msb, Packing* packing
):
    cdef bytes data = PyBytes_FromStringAndSize(NULL, size)
    cdef uint8_t* target = <uint8_t*>PyBytes_AS_STRING(data)
    if size > 4096:
        with nogil:
            packing.hole = _unpack_runs(runs, count, size, bits, msb, target)
    else:
        packing.hole = _unpack_runs(runs, count, size, bits, msb, target)
    return data


cdef bint _unpack_runs(
    const Run* runs, ptrdiff_t count, ptrdiff_t size, int bits, bint msb, uint8_t* target
) noexcept nogil:
    cdef ptrdiff_t index, part, start = 0
    cdef bint hole = False
    for index in range(count):
        start += runs[index].count * bits // 8
    for index in reversed(range(count)):  # the last were searched last, and are still in cache
        part = runs[index].count * bits // 8
        start -= part
        if start < size:
            hole |= unpack(runs[index].words, min(part, size - start), bits, msb, target + start)
    return hole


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
