# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The ST 2116 kernels: views of samples, the search, packing, and the writing of bursts."""

from cpython.buffer cimport (
    PyBUF_RECORDS, PyBUF_RECORDS_RO, PyBUF_SIMPLE, PyBUF_WRITABLE, PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memset

import os

from sadm.errors import UsageError


cdef extern from "native/kernels.h" nogil:
    const char* SADM_VECTOR_NAME
    void sadm_choose_loops(bint vector)
    bint sadm_loops_are_vector()
    ptrdiff_t sadm_find_sync(const sadm_block* block, ptrdiff_t index)
    void sadm_mark_syncs(const sadm_block* block, uint8_t* marks)
    ptrdiff_t sadm_words_for(ptrdiff_t size, int bits)
    bint sadm_pack(const uint8_t* data, ptrdiff_t size, int bits, bint msb, uint8_t* words)
    int sadm_unpack(const uint8_t* words, ptrdiff_t size, int bits, bint msb, uint8_t* data)


cdef extern from "native/files.h" nogil:
    enum: SADM_PIECE_BYTES
    int sadm_transfer(int descriptor, uint8_t* data, size_t size, long long at, bint write)


def use_kernels(name=None):
    """Choose `portable`, or else the fastest kernels, and return the name of those in use.

    With no name, the environment variable SADM_KERNELS chooses.
    """
    sadm_choose_loops((name or os.environ.get("SADM_KERNELS")) != "portable")
    return SADM_VECTOR_NAME.decode() if vector_kernels() else "portable"


use_kernels()


cdef bint vector_kernels() noexcept nogil:
    return sadm_loops_are_vector()


cdef ptrdiff_t find_sync(const sadm_block* block, ptrdiff_t index) noexcept nogil:
    return sadm_find_sync(block, index)


cdef int unpack(
    const uint8_t* words, ptrdiff_t size, int bits, bint msb, uint8_t* target
) noexcept nogil:
    return sadm_unpack(words, size, bits, msb, target)


cdef int _describe_array(const Py_buffer* view, sadm_block* block) except -1:
    cdef const char* code = view.format
    if code[0] in b"<=@":
        code += 1
    if code[0] in b"il" and view.itemsize == 4:
        block.kind = SADM_INT32
    elif code[0] == b"h":
        block.kind = SADM_INT16
    elif code[0] == b"f":
        block.kind = SADM_FLOAT32
    elif code[0] == b"d":
        block.kind = SADM_FLOAT64
    else:
        raise UsageError(
            "the samples must be int32, int16 or float, in the machine's byte order; "
            "for packed bytes give their format"
        )
    if view.ndim not in (1, 2) or (view.ndim == 2 and view.shape[1] < 1):
        raise UsageError("the samples must have the shape (samples, channels)")
    block.width = view.itemsize
    block.rows = view.shape[0]
    block.channels = view.shape[1] if view.ndim == 2 else 1
    # Some exporters, such as ctypes, give no strides.
    block.row_step = view.strides[0] if view.strides else block.channels * block.width
    block.channel_step = view.strides[view.ndim - 1] if view.strides else block.width
    if block.channels == 1:
        block.channel_step = block.row_step
    return 0


cdef int _describe_bytes(const Py_buffer* view, format, sadm_block* block) except -1:
    cdef int bits = format.bits, channels = format.channels
    if channels < 1 or not (bits in (32, 64) if format.is_float else bits in (16, 24, 32)):
        raise UsageError(f"{channels} channels of {bits}-bit samples cannot hold data bursts")
    if format.is_float:
        block.kind = SADM_FLOAT32 if bits == 32 else SADM_FLOAT64
    else:
        block.kind = SADM_INT16 if bits == 16 else SADM_INT24 if bits == 24 else SADM_INT32
    block.channels = channels
    block.width = block.channel_step = bits // 8
    block.row_step = block.channels * block.width
    block.rows = view.len // block.row_step
    if view.len % block.row_step:
        raise UsageError(f"{view.len} bytes are not whole samples of {block.row_step} bytes each")
    return 0


cdef int open_block(pcm, format, bint writable, Py_buffer* view, sadm_block* block) except -1:
    """View an array, or packed bytes of `format`. The caller releases `view`."""
    cdef int flags = PyBUF_RECORDS_RO if format is None else PyBUF_SIMPLE
    if writable:
        flags = PyBUF_RECORDS if format is None else PyBUF_WRITABLE
    try:
        PyObject_GetBuffer(pcm, view, flags)
    except (TypeError, ValueError, BufferError) as error:
        raise UsageError(f"the samples cannot be used in place: {error}") from None
    block.data, block.marks = <uint8_t*>view.buf, NULL
    try:
        if format is None:
            return _describe_array(view, block)
        return _describe_bytes(view, format, block)
    except BaseException:
        PyBuffer_Release(view)
        raise


def shape_of(pcm, format=None):
    """The samples, the channels and the bits of a word that `pcm` can hold."""
    cdef Py_buffer view
    cdef sadm_block block
    open_block(pcm, format, False, &view, &block)
    PyBuffer_Release(&view)
    return block.rows, block.channels, 16 if block.kind == SADM_INT16 else 24


def read_marked(int descriptor, long long offset, pcm, format not None):
    """Fill packed samples from a file and search them, for one release of the GIL.

    Returns a byte for each sample, which is 1 if any channel has a Pa there; or else the number
    that `sadm.audio.unreadable` explains.
    """
    cdef Py_buffer view
    cdef sadm_block block
    cdef int failure = 0
    cdef uint8_t* target
    open_block(pcm, format, True, &view, &block)
    cdef ptrdiff_t row = 0, rows = block.rows, step = max(1, SADM_PIECE_BYTES // block.row_step)
    try:
        marks = PyBytes_FromStringAndSize(NULL, rows)
        target = <uint8_t*>PyBytes_AS_STRING(marks)
        with nogil:
            while row < rows and not failure:
                block.rows = min(step, rows - row)
                failure = sadm_transfer(
                    descriptor, block.data, block.rows * block.row_step,
                    offset + row * block.row_step, False,
                )
                sadm_mark_syncs(&block, target + row)
                row, block.data = row + block.rows, sadm_at(&block, block.rows, 0)
        return failure or marks
    finally:
        PyBuffer_Release(&view)


cdef struct Slice:
    # The simultaneous bursts of one time slice: where they start, and what they hold.
    ptrdiff_t row
    const uint8_t* data
    ptrdiff_t size
    int bits, tracks, in_timeline
    bint msb
    uint32_t burst_info


cdef inline ptrdiff_t _head_words(const Slice* part) noexcept nogil:
    return (
        PREAMBLE + (part.burst_info & ASSEMBLE_FLAG != 0) + (part.burst_info & FORMAT_FLAG != 0)
    )


cdef bint _write_slice(const Slice* part, uint32_t* words) noexcept nogil:
    """Write the bursts side by side, and say whether a word of their containers is zero."""
    cdef ptrdiff_t track, own, tracks = part.tracks, head = _head_words(part)
    cdef ptrdiff_t count = sadm_words_for(part.size, part.bits)
    cdef int low = 32 - part.bits
    cdef uint32_t* column
    for track in range(tracks):
        column = words + track
        own = (count - track + tracks - 1) // tracks
        column[0] = sadm_pa(part.bits)
        column[tracks] = sadm_pb(part.bits)
        column[2 * tracks] = part.burst_info << 16
        column[3 * tracks] = <uint32_t>((head - 4 + own) * part.bits) << low  # from Pe on
        column[4 * tracks] = <uint32_t>SADM_TYPE << low
        column[5 * tracks] = 0
        if part.burst_info & ASSEMBLE_FLAG:
            column[PREAMBLE * tracks] = <uint32_t>(
                part.in_timeline | (tracks - 1) << TRACKS_SHIFT | track << TRACK_ID_SHIFT
            ) << 16
        if part.burst_info & FORMAT_FLAG:
            column[(head - 1) * tracks] = <uint32_t>FORMAT_GZIP << 16
    # Dealing the words to the tracks in turn (Figure 4) is the same as interleaving them.
    words += head * tracks
    memset(words + count, 0, (tracks - 1 - (count + tracks - 1) % tracks) * 4)
    return sadm_pack(part.data, part.size, part.bits, part.msb, <uint8_t*>words)


cdef ptrdiff_t _write_frame(
    const Slice* parts, ptrdiff_t count, uint32_t* words, const sadm_block* block
) noexcept nogil:
    """Fill a block by way of `words`, which may be the block itself. Returns as `Writer.write`."""
    cdef ptrdiff_t index, done = 0, rows = block.rows, tracks = block.channels
    cdef bint zero = False
    for index in range(count):
        memset(words + done * tracks, 0, (parts[index].row - done) * tracks * 4)
        if _write_slice(&parts[index], words + parts[index].row * tracks):
            zero |= not parts[index].burst_info & FORMAT_FLAG
        done = parts[index].row + _rows(&parts[index])
    if _is_packed(block):
        memset(sadm_at(block, done, 0), 0, (rows - done) * block.row_step)
        rows = done
    else:
        memset(words + done * tracks, 0, (rows - done) * tracks * 4)
    if <uint8_t*>words != block.data:
        for index in range(tracks):
            sadm_scatter(
                sadm_at(block, 0, index), block.row_step, block.kind, rows, words + index, tracks
            )
    return -1 if zero else done


cdef inline bint _is_packed(const sadm_block* block) noexcept nogil:
    return block.channel_step == block.width and block.row_step == block.width * block.channels


cdef class Writer:
    """Writes the bursts of one stream. Where they go is for `sadm.Encoder` to plan."""

    cdef int bits, tracks
    cdef bint msb
    cdef uint32_t burst_info

    def __init__(self, int bits, int tracks, int stream, bint compressed, bint msb):
        if bits not in (16, 20, 24) or not 1 <= tracks <= 64 or not 0 <= stream <= 7:
            raise ValueError("ST 2116 has no such mode")
        self.bits, self.tracks, self.msb = bits, tracks, msb or compressed
        self.burst_info = (
            DATA_TYPE | (bits - 16) // 4 << DATA_MODE_SHIFT | stream << STREAM_SHIFT
            | (FORMAT_FLAG if compressed else 0)
        )

    def write(self, pcm, format, list payloads, bint changed, ptrdiff_t offset):
        """Fill `pcm` with a frame, and return the row after its bursts, or -1 for text with NULs.

        `payloads` has, for each chunk, its bytes and how many of them go in each time slice.
        """
        cdef Py_buffer view
        cdef sadm_block block
        cdef uint32_t* words = NULL
        cdef Slice* parts = NULL
        cdef ptrdiff_t end, count = 0
        for _, sizes in payloads:
            count += len(<tuple?>sizes)
        open_block(pcm, format, True, &view, &block)
        cdef bint direct = (
            block.kind == SADM_INT32 and <size_t>block.data % 4 == 0 and _is_packed(&block)
        )
        try:
            if block.channels != self.tracks or not 0 <= offset <= block.rows:
                raise ValueError("the samples have another shape than was planned")
            parts = <Slice*>PyMem_Malloc(count * sizeof(Slice))
            words = <uint32_t*>(block.data if direct else PyMem_Malloc(
                block.rows * block.channels * 4
            ))
            if parts == NULL or words == NULL:
                raise MemoryError
            self._place(parts, block.rows, payloads, changed, offset)
            if block.rows * block.channels <= QUICK_WORDS:
                return _write_frame(parts, count, words, &block)
            with nogil:
                end = _write_frame(parts, count, words, &block)
            return end
        finally:
            PyMem_Free(parts)
            if not direct:
                PyMem_Free(words)
            PyBuffer_Release(&view)

    cdef int _place(
        self, Slice* part, ptrdiff_t rows, list payloads, bint changed, ptrdiff_t row
    ) except -1:
        cdef ptrdiff_t chunk, index, start
        cdef bytes data
        cdef tuple sizes
        for chunk in range(len(payloads)):
            data, sizes = payloads[chunk]
            start = 0
            for index in range(len(sizes)):
                part.row, part.size = row, sizes[index]
                part.data = <const uint8_t*>data + start
                part.bits, part.tracks, part.msb = self.bits, self.tracks, self.msb
                part.in_timeline = _position(index, len(sizes))
                part.burst_info = (
                    self.burst_info | _position(chunk, len(payloads)) << CHUNK_SHIFT
                    | (CHANGED_FLAG if changed else 0)
                    | (ASSEMBLE_FLAG if self.tracks > 1 or len(sizes) > 1 else 0)
                )
                if not 0 <= part.size <= len(data) - start or _rows(part) > rows - row:
                    raise ValueError("the plan does not fit the data or the samples")
                start += part.size
                row += _rows(part) + SPACING
                part += 1
        return 0


cdef inline ptrdiff_t _rows(const Slice* part) noexcept nogil:
    cdef ptrdiff_t count = sadm_words_for(part.size, part.bits)
    return _head_words(part) + (count + part.tracks - 1) // part.tracks


cdef inline int _position(ptrdiff_t index, ptrdiff_t count) noexcept nogil:
    if count == 1:
        return ONLY
    return FIRST if index == 0 else LAST if index == count - 1 else MIDDLE
