# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""A payload in the making: its bursts, the checks on them, and the event that they become."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromObject
from libc.stdint cimport uint32_t
from libc.string cimport memchr, memcmp

from sadm._burst cimport (
    ASSEMBLE_FLAG, CHANGED_FLAG, CHUNK_SHIFT, DATA_MODE_SHIFT, ERROR_FLAG, FORMAT_FLAG,
    FORMAT_GZIP, STREAM_SHIFT, TRACK_ID_SHIFT, TRACKS_SHIFT,
)
from sadm.burst._container cimport Packing, read_container, starts_like_xml

from deflate import DeflateError, gzip_decompress

from sadm import events, limits
from sadm.support import compression
from sadm.burst import damage
from sadm.errors import FormatError, LimitError
from sadm.support.text import is_closed


cdef extern from *:
    """
    #define set_slot(slot, target, value) Py_TYPE(slot)->tp_descr_set(slot, target, value)
    """
    int set_slot(object slot, object target, object value) except -1


cdef tuple CHUNKS = (None, "last", "middle", "first")
cdef ptrdiff_t RATIO = limits.RATIO
cdef dict LIMITS = limits._values  # `limits.get`, without a call into Python
cdef object Payload = events.Payload
cdef tuple SLOTS = tuple([getattr(Payload, name) for name in Payload.__slots__])
cdef object Record = events.Burst
cdef object new_object = object.__new__
cdef object new_tuple = tuple.__new__


cdef int position_of(Burst burst) noexcept:
    return burst.assemble & 3


cdef int tracks_of(Burst burst) noexcept:
    return (burst.assemble >> TRACKS_SHIFT & 63) + 1


cdef int track_id_of(Burst burst) noexcept:
    return burst.assemble >> TRACK_ID_SHIFT & 63


cdef inline int _info_words(Burst burst) noexcept:
    return (burst.info & ASSEMBLE_FLAG != 0) + (burst.info & FORMAT_FLAG != 0)


cdef class Scheduled:
    """Something that is looked at again once the sample `time` has come."""


@cython.final
cdef class PendingPayload(Scheduled):
    """`slices` holds the bursts by time and then by track; `end` and `position` are the latest's.

    One that has `failed` keeps no words, and stays only to take in the rest of its bursts,
    so that one payload gives one fault. A `doubtful` one starts inside the `outer` one: either
    that one's length is false, or this one is no burst at all.
    """

    cdef bint blame(self, code, message, Burst burst) noexcept:
        """Note why the payload is lost. Returns False, for the checks."""
        self.code, self.message, self.culprit = code, message, burst.channel
        return False

    cdef bint check_lengths(self, list bursts) except -1:
        """Whether the preambles of a slice can be right, before its words have come."""
        cdef Burst burst, least = bursts[0], most = bursts[0]
        for burst in bursts:
            if burst.muted:
                return self.blame(damage.MUTED, "the channel goes silent inside a preamble", burst)
            if burst.pd < <uint32_t>((2 + _info_words(burst)) * burst.bits):
                return self.blame(
                    damage.LENGTH, f"length_code is {burst.pd}, too little for the preamble", burst
                )
            if burst.words < least.words:
                least = burst
            if burst.words > most.words:
                most = burst
        # Dealing makes them differ by a word, and some writers count a word too many.
        if most.words - least.words <= 2:
            return True
        burst = bursts[len(bursts) // 2]
        return self.blame(
            damage.LENGTH,
            f"simultaneous bursts have from {least.words} to {most.words} words, "
            "so a length_code is false",
            least if most.words - burst.words <= 2 else most,
        )

    cdef bint check_slice(self, SampleWindow window) except -1:
        """Whether the latest slice, which has now come, can be used."""
        cdef Burst burst, first = self.first
        cdef int form
        self.skip = _info_words(first)
        for burst in <list>self.slices[len(self.slices) - 1]:
            if burst.info & ERROR_FLAG:
                return self.blame(
                    damage.ERROR_FLAG, "the sender marked the payload with error_flag", burst
                )
            if <int>(burst.info >> DATA_MODE_SHIFT & 3) != (burst.bits - 16) // 4:
                return self.blame(
                    damage.RESERVED,
                    f"data_mode is {burst.info >> DATA_MODE_SHIFT & 3}, "
                    f"and the sync words have {burst.bits} bits",
                    burst,
                )
            if (burst.info ^ first.info) & ~CHANGED_FLAG:
                return self.blame(
                    damage.MISMATCH, "the bursts of one payload differ in burst_info", burst
                )
            if not burst.info & FORMAT_FLAG:
                continue
            form = window.payload_word(burst, self.skip - 1) >> 16 & 15
            if form > FORMAT_GZIP:
                return self.blame(damage.RESERVED, f"format_type {form} is reserved", burst)
            if burst is first:
                self.format = form
            elif form != self.format:
                return self.blame(
                    damage.MISMATCH, "the bursts of one payload differ in format_type", burst
                )
        return True

    cdef bytes _xml(self, SampleWindow window, DecodeHints* hints, ptrdiff_t* size):
        cdef Packing packing = Packing(
            self.skip, self.format != FORMAT_GZIP, hints.msb, False, False, 0, NULL, 0
        )
        cdef bytes data = read_container(window, self.slices, &packing)
        cdef bint cut_short
        size[0] = len(data)
        try:
            if not packing.text:
                return _inflate(data, hints)
            if size[0] > LIMITS["frame_bytes"]:
                raise limits.exceeded("frame_bytes", "the XML")
        except LimitError as error:
            self.blame(damage.LIMIT, str(error), self.first)
            return None
        except FormatError as error:
            code, message = damage.of_gzip(data, error)
            self.blame(code, message, self.first)
            return None

        # Text has no checksum. Zeros are the one sign of damage, unless they are only padding.
        hints.msb = packing.msb
        is_xml = starts_like_xml(data)
        self.open_ended = is_xml and not _ends_frame(data) and not is_closed(data)
        if packing.padding > 2 * len(self.channels):
            cut_short = self.open_ended or not is_xml
        else:
            cut_short = packing.padding > 1 and self.open_ended
        if packing.hole or cut_short:
            self.blame(
                damage.MUTED,
                "the text has a run of zeros, so the channel was muted or length_code is false",
                self.first,
            )
        elif not data or (self.doubtful and not is_xml):
            self.blame(damage.LENGTH, "the burst holds no XML", self.first)
        else:
            return data
        return None

    cdef object payload(self, SampleWindow window, DecodeHints* hints):
        """The event for a payload whose last slice has come, or None if it is damaged."""
        cdef ptrdiff_t size
        cdef bytes xml = self._xml(window, hints, &size)
        if xml is None:
            return None
        cdef Burst first = self.first
        cdef bint compressed = self.format == FORMAT_GZIP
        return _new_payload((
            xml,
            first.start,
            first.channel,
            size,
            None,
            self.channels,
            first.info >> STREAM_SHIFT,
            first.bits,
            compressed,
            None if compressed else "msb" if hints.msb else "table5",
            first.info & CHANGED_FLAG != 0,
            CHUNKS[first.info >> CHUNK_SHIFT & 3],
            self.end + 1 - first.start,
            first.paired,
            _records(window, self.slices) if window.detail else (),
        ))

    cdef object fault(self):
        return events.Fault(self.code, self.message, self.first.start, self.culprit)

    cdef ptrdiff_t cost(self) except -1:
        cdef ptrdiff_t total = 0
        for bursts in self.slices:
            for burst in <list>bursts:
                total += (<Burst>burst).cost
        return total

    cdef int release(self, SampleWindow window) except -1:
        for bursts in self.slices:
            for burst in <list>bursts:
                window.release(burst)
        self.slices = []
        return 0


cdef bytes _inflate(bytes data, DecodeHints* hints):
    cdef bytes xml = None
    cdef ptrdiff_t room = hints.size + hints.size // 4
    # A flow's frames are much of a size.
    if 0 < room <= RATIO * len(data) and room <= LIMITS["frame_bytes"] and _is_one_member(data):
        try:
            xml = PyBytes_FromObject(gzip_decompress(data, room))
        except DeflateError:
            pass
    if xml is None:
        inflater = compression.Inflater(hints.excess)
        try:
            xml = inflater.decompress(data)
        finally:
            hints.excess = inflater.excess
    hints.size = len(xml)
    return xml


cdef bint _is_one_member(bytes data) noexcept:
    """True where the bytes that start a gzip member do not come again. libdeflate reads one."""
    cdef const char* at = PyBytes_AS_STRING(data)
    cdef const char* end = at + len(data)
    while end - at > 3:
        at = <const char*>memchr(at + 1, 0x1F, end - at - 3)
        if at == NULL:
            break
        if not memcmp(at, b"\x1f\x8b\x08", 3):
            return False
    return True


cdef bint _ends_frame(bytes text) noexcept:
    """`is_closed`, quickly, for the usual case."""
    cdef ptrdiff_t end = len(text)
    while end and text[end - 1] in b" \t\r\n":
        end -= 1
    return end >= 8 and not memcmp(PyBytes_AS_STRING(text) + end - 8, b"</frame>", 8)


cdef object _new_payload(tuple values):
    """`Payload(*values)`, whose own __init__ would take a fifth of a small frame's time."""
    cdef Py_ssize_t index
    payload = new_object(Payload)
    if len(values) != len(SLOTS):
        raise TypeError("Payload has other fields than the decoder fills")
    for index in range(len(SLOTS)):
        set_slot(SLOTS[index], payload, values[index])
    return payload


cdef tuple _records(SampleWindow window, list slices):
    cdef Burst burst
    cdef list records = []
    cdef int low
    for bursts in slices:
        for burst in <list>bursts:
            low = 32 - burst.bits
            assemble = form = None
            if burst.info & ASSEMBLE_FLAG:
                assemble = window.payload_word(burst, 0) >> low
            if burst.info & FORMAT_FLAG:
                form = window.payload_word(burst, _info_words(burst) - 1) >> low
            records.append(new_tuple(Record, (
                burst.start, burst.channel, burst.end + 1 - burst.start, burst.pc, burst.pd,
                burst.pf, assemble, form, burst.spacing, None if burst.stray < 0 else burst.stray,
            )))
    return tuple(records)
