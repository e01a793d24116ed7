"""Reads the JSON lines that `sadm extract --jsonl` prints, however they were saved."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from sadm import limits
from sadm.errors import FormatError
from sadm.support import text
from sadm.support._json import unescape
from sadm.support.losses import Part

# A line as `sadm extract` prints it, up to the XML.
_USUAL_LINE = re.compile(
    rb'\{(?:"sample": (?:([0-9]{1,18})|null), "channel": (?:([0-9]{1,9})|null), '
    rb'(?:"stream": (?:[0-9]|null), )?)?"xml": "'
)
_KEYS = ("sample", "channel", "stream", "xml")
#: Each line could bring new keys.
_MOST_KEYS = 100


def _lines(file: BinaryIO, head: bytes) -> Iterator[bytes]:
    """The lines, in UTF-8 if the file is in another form of Unicode."""
    encoding, skip = text.marked_encoding(head)
    file.seek(skip)
    most = 2 * limits.get("frame_bytes")  # escapes make a frame longer
    pieces: Iterable[bytes] = iter(lambda: file.read(1 << 18), b"")
    if encoding not in (None, "utf-8"):
        decoder = codecs.getincrementaldecoder(encoding)(errors="strict")
        pieces = (decoder.decode(piece).encode() for piece in pieces)
    if b"\r" in head and b"\n" not in head.rstrip():  # a JSON text holds no bare CR
        pieces = (piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n") for piece in pieces)
    line = bytearray()
    try:
        for piece in pieces:
            start = 0
            while end := piece.find(b"\n", start) + 1:  # `split` looks at one byte at a time
                yield piece[start:end] if start else bytes(line + piece[:end])
                start = end
            line[0 if start else len(line) :] = piece[start:]
            if len(line) > most:
                raise limits.exceeded("frame_bytes", "a line")
    except UnicodeDecodeError:
        raise FormatError(f"the text is not valid {encoding}; save it as UTF-8") from None
    yield bytes(line)


def _row(line: bytes, number: int, unread: list[Part]) -> tuple[bytes, object, object] | None:
    """The XML, sample and channel of a line, or None if it is blank."""
    if (start := _USUAL_LINE.match(line)) and (found := unescape(line, start.end())):
        xml, end = found
        if line[end:].rstrip() == b"}":
            sample, channel = start.groups()
            return xml, sample and int(sample), channel and int(channel)
    if not (stripped := text.decode(line).strip("\0 \t\r\n\ufeff")):
        return None
    import json

    try:
        row = json.loads(stripped)
        xml = row["xml"].encode(errors="surrogateescape")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise FormatError(
            f'line {number} is not a JSON object with an "xml" text; '
            "give one on each line, as sadm extract --jsonl and jq -c print them"
        ) from None
    for key in row:
        if key not in _KEYS and len(unread) < _MOST_KEYS:
            part = Part("other", f"the JSON key {key[:40]!r}")
            if part not in unread:
                unread.append(part)
    return xml, row.get("sample"), row.get("channel")


def read(
    file: BinaryIO, head: bytes, unread: list[Part]
) -> Iterator[tuple[bytes, int | None, int | None]]:
    """The XML, sample and channel (from 0) of each line. `head` is the start of the file.

    Other keys are added to `unread`.
    """
    for number, line in enumerate(_lines(file, head), 1):
        if row := _row(line, number, unread):
            xml, sample, channel = row
            for name, value in (("sample", sample), ("channel", channel)):
                if isinstance(value, int) and value.bit_length() > 63:  # JSON sets no bound
                    raise FormatError(f'the "{name}" of line {number} is too large; correct it')
            yield (
                text.xml_as_utf8(xml),
                sample if isinstance(sample, int) else None,
                channel - 1 if isinstance(channel, int) else None,
            )
