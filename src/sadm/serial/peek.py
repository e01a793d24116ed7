"""What a frame's `frameFormat` says, read from its text without parsing the rest."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sadm.serial._text import seconds, start_tag
from sadm.support.text import xml_as_utf8

# Table 9, note 1: BS.2125-0 gave the counter eleven digits.
_ID = re.compile(rb"FF_([0-9a-fA-F]{1,16})(?:_([0-9a-fA-F]{1,4}))?")


class Peek(NamedTuple):
    """What is absent or cannot be read is None, or "" for `id` and `type`."""

    id: str
    type: str
    start: Fraction | None
    duration: Fraction | None
    time_reference: str
    #: The `zz` of a divided frame's ID, from 1.
    chunk: int | None
    #: The counter in the ID, from 1.
    number: int | None
    flow_id: str | None
    #: `numMetadataChunks`
    chunks: int | None


def peek(xml: bytes) -> Peek | None:
    """The head of a frame, or None if the text has no `frameFormat`."""
    if b"\0" in xml[:4]:
        xml = xml_as_utf8(xml)
    # A1.4.1 only recommends that the header comes first.
    tag = start_tag(xml, b"frameFormat", 8)
    if tag is None and b"frameFormat" in xml:
        tag = start_tag(xml, b"frameFormat", min(len(xml), 1 << 30))
    if tag is None:
        return None
    name = tag.get(b"frameFormatID") or b""
    match = _ID.fullmatch(name)
    chunks, duration = tag.get(b"numMetadataChunks"), _time(tag.get(b"duration"))
    return Peek(
        name.decode("latin-1"),
        _word(tag.get(b"type")),
        _time(tag.get(b"start")),
        None if duration is None or duration < 0 else duration,
        _word(tag.get(b"timeReference")) or "total",
        int(match[2], 16) if match and match[2] else None,
        int(match[1], 16) if match else None,
        _word(tag.get(b"flowID")) or None,
        int(chunks) if chunks and chunks.isdigit() and len(chunks) < 10 else None,
    )


def _word(text: bytes | None) -> str:
    return text.decode("latin-1").lower() if text else ""


@lru_cache(maxsize=16)
def _time(text: bytes | None) -> Fraction | None:
    time = seconds(text)
    return Fraction(*time) if time else None
