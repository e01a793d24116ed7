"""Timecode in RIFF chunks: `bext` counts samples since midnight, and `iXML` gives the rate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from sadm.audio import frame_rates
from sadm.audio.timecode import Timecode, can_drop, is_video_rate
from sadm.errors import UsageError
from sadm.wav.chunks import Chunk

#: EBU Tech 3285: where TimeReference is, and the size of all but the coding history.
_TIME_AT, _WIDE_TIME_AT, _BEXT_BYTES = 338, 2578, 602
_DATE = re.compile(rb"\d{2,4}\D\d\d\D\d\d")
_EMPTY_IXML = (
    b'<?xml version="1.0" encoding="UTF-8"?>\n<BWFXML><IXML_VERSION>1.5</IXML_VERSION></BWFXML>\n'
)
_EMPTY_ROOT = re.compile(rb"<BWFXML(\s[^<>]*)?/>")


def time_at(chunk: Chunk) -> int:
    """Where a `bext` or `ubxt` chunk has its time reference. Some have wider texts before it."""
    data = chunk.data
    is_wide = chunk.id == "ubxt" and len(data) > _WIDE_TIME_AT and not _DATE.match(data, 320)
    return _WIDE_TIME_AT if is_wide else _TIME_AT


def _item(name: str) -> re.Pattern[bytes]:
    """iXML's items are plain text in elements without attributes."""
    return re.compile(rf"<{name}>\s*([^<\s]*)\s*</{name}>|<{name} ?/>".encode())


def _get(ixml: bytes, name: str) -> str:
    match = _item(name).search(ixml)
    return (match[1] or b"").decode("latin-1") if match else ""


def read(chunks: Sequence[Chunk], sample_rate: int) -> Timecode | None:
    """None for a count of zero, which is what a recorder without timecode writes."""
    by_id = {chunk.id: chunk for chunk in reversed(chunks)}
    if not (chunk := by_id.get("bext") or by_id.get("ubxt")):
        return None
    field = chunk.data[time_at(chunk) :][:8]
    if len(field) < 8 or not (count := int.from_bytes(field, "little")):
        return None
    code = Timecode(Fraction(count, sample_rate))
    ixml = by_id["iXML"].data if "iXML" in by_id else b""
    with suppress(UsageError):
        if is_video_rate(rate := frame_rates.frame_rate(_get(ixml, "TIMECODE_RATE"))):
            drops = can_drop(rate) and _get(ixml, "TIMECODE_FLAG").upper() == "DF"
            code = Timecode(code.seconds, rate, drops).snapped(Fraction(1, sample_rate))
    # Where no rate is given, a day may be as long as one of 23.976 or non-drop 29.97.
    return code if code.seconds < 86400 * Fraction(1001, 1000) else None


def _ixml_with(ixml: bytes, code: Timecode, count: int, sample_rate: int) -> bytes:
    """Text is replaced in place, so that all else stays as it was."""
    high, low = divmod(count, 1 << 32)
    copies: dict[str, object] = {
        "BWF_TIME_REFERENCE_HIGH": high,
        "BWF_TIME_REFERENCE_LOW": low,
        "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI": high,
        "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO": low,
        "TIMESTAMP_SAMPLE_RATE": sample_rate,
    }
    speed: dict[str, object] = {}
    if code.rate:
        speed["TIMECODE_RATE"] = f"{code.rate.numerator}/{code.rate.denominator}"
        speed["TIMECODE_FLAG"] = "DF" if code.drop_frame else "NDF"
    for name, value in (copies | speed).items():
        element = f"<{name}>{value}</{name}>".encode()
        ixml, found = _item(name).subn(element, ixml)
        if name in speed and not found:
            if b"</SPEED>" not in ixml:
                ixml = _EMPTY_ROOT.sub(rb"<BWFXML\1></BWFXML>", _item("SPEED").sub(b"", ixml), 1)
                ixml = ixml.replace(b"</BWFXML>", b"<SPEED></SPEED></BWFXML>", 1)
            ixml = ixml.replace(b"</SPEED>", element + b"</SPEED>", 1)
    return ixml


def stamped(chunks: Sequence[Chunk], code: Timecode, sample_rate: int) -> list[Chunk]:
    """The chunks with this timecode in each that holds one. `bext` and `iXML` are added."""
    count, ids = frame_rates.nearest_sample(code.seconds, sample_rate), {one.id for one in chunks}
    added = [Chunk("bext", bytes(_BEXT_BYTES))] * ("bext" not in ids)
    added += [Chunk("iXML", _EMPTY_IXML)] * bool(code.rate and "iXML" not in ids)
    made = []
    for chunk in (*chunks, *added):
        data = chunk.data
        if chunk.id in ("bext", "ubxt"):
            at, data = time_at(chunk), data.ljust(_BEXT_BYTES, b"\0")
            data = data[:at] + count.to_bytes(8, "little") + data[at + 8 :]
        elif chunk.id == "iXML":
            data = _ixml_with(data, code, count, sample_rate)
        made.append(chunk._replace(data=data))
    return made
