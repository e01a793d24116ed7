"""The ST 2127 metadata value, in which MXF frames and ST 2110-41 data items hold S-ADM.

A value is a run of payloads, each a tag, a BER length and data. S-ADM has the tag 0x12,
and its data is a version, a format (0 text, 1 gzip) and the XML.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from sadm import limits
from sadm.errors import FormatError
from sadm.support import compression
from sadm.support.losses import Part

TAG = 0x12


class Value(NamedTuple):
    xml: bytes
    version: int
    compressed: bool
    #: The bytes that the XML took, after any compression.
    size: int


def pack(xml: bytes, *, compressed: bool = True) -> bytes:
    """The value that holds one S-ADM frame."""
    data = bytes((0, compressed)) + (compression.compress(xml) if compressed else xml)
    width = max(2, (len(data).bit_length() + 7) // 8)  # Dolby's senders write 0x82 and two bytes
    return bytes((TAG, 0x80 | width)) + len(data).to_bytes(width, "big") + data


def unpack(
    value: bytes | memoryview,
    inflater: compression.Inflater | None = None,
    others: set[int] | None = None,
) -> list[Value]:
    """The S-ADM in a value, in order. Zeros at the end are passed over.

    So are other payloads, and the first byte of each one's tag is added to `others`.
    """
    view, at, found = memoryview(value), 0, []
    room, inflater = limits.get("frame_bytes"), inflater or compression.Inflater()
    while at < len(view) and (tag := view[at]):
        while at < len(view) and view[at] & 0x80:  # a tag goes on while its top bit is set
            at += 1
        size, at = _length(view, at + 1)
        if size > len(view) - at:
            raise FormatError(
                f"a metadata payload claims {size:,} bytes, and {len(view) - at:,} follow"
            )
        if tag == TAG:
            found.append(_sadm(view[at : at + size], inflater))
            room -= len(found[-1].xml)
            if room < 0:
                raise limits.exceeded("frame_bytes", "the XML in one metadata value")
        elif others is not None:
            others.add(tag)
        at += size
    return found


def other_payloads(tags: Iterable[int]) -> list[Part]:
    return [Part("other", f"the metadata payloads with tag 0x{tag:02X}") for tag in sorted(tags)]


def _length(view: memoryview, at: int) -> tuple[int, int]:
    """A BER length, and the place after it."""
    if at < len(view) and view[at] < 0x80:
        return view[at], at + 1
    width = view[at] & 0x7F if at < len(view) else 0
    if not 1 <= width <= 8 or at + width >= len(view):
        raise FormatError("a metadata payload has no whole length")
    return int.from_bytes(view[at + 1 : at + 1 + width], "big"), at + 1 + width


def _sadm(data: memoryview, inflater: compression.Inflater) -> Value:
    if len(data) < 2:
        raise FormatError("an S-ADM payload is too short for its version and format")
    version, form, body = data[0], data[1], data[2:]
    if form > 1:
        raise FormatError(f"an S-ADM payload has format {form}; 0 is text and 1 is gzip")
    if not form and bytes(body[:2]) == b"\x1f\x8b":
        raise FormatError("an S-ADM payload has format 0, text, and holds gzip")
    xml = inflater.decompress(body) if form else bytes(body).rstrip(b"\0")
    return Value(xml, version, bool(form), len(body))
