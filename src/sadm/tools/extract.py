"""The XML of any carrier, as files or as JSON lines."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from typing import BinaryIO

from sadm.carriers import contents
from sadm.carriers.bursts.st2116 import BurstSource
from sadm.carriers.files import folder
from sadm.carriers.source import Source
from sadm.errors import FormatError
from sadm.events import Fault, Payload
from sadm.support import losses, output, text
from sadm.support._json import escape
from sadm.support.output import StrPath
from sadm.tools.inputs import source_of
from sadm.tools.options import Opening, Unpack

_BATCH_BYTES = 1 << 18


@dataclass(frozen=True)
class Extraction:
    payloads: int
    #: The damage in the input. What could be saved was written.
    faults: tuple[Fault, ...]


def json_line(payload: Payload) -> bytes:
    """One line of `sadm extract --jsonl`. It is ASCII, so nothing in it can drive a terminal."""
    xml, channel = payload.xml, payload.channel
    if not xml.startswith(text.UTF8_STARTS):
        xml = _as_utf8(xml)
    head = (
        f'{{"sample": {payload.sample}, "channel": {None if channel is None else channel + 1}, '
        f'"stream": {payload.stream}, "xml": "'
    )
    return escape(head.replace("None", "null").encode(), xml, b'"}\n')


def _as_utf8(xml: bytes) -> bytes:
    """Text in another encoding is converted. Any other keeps each of its bytes."""
    named = text.encoding_of(xml)
    try:
        return xml if named.lower() == "utf-8" else text.xml_as_utf8(xml)
    except FormatError:
        return xml


def _write_lines(payloads: Iterator[Payload], out: BinaryIO, at_once: bool) -> int:
    count = size = 0
    lines: list[bytes] = []

    def flush() -> None:
        batch = memoryview(b"".join(lines))
        lines.clear()
        while batch:  # an unbuffered file may take only a part
            batch = batch[out.write(batch) :]
        out.flush()

    try:
        for payload in payloads:
            lines.append(json_line(payload))
            count, size = count + 1, size + len(lines[-1])
            if at_once or size >= _BATCH_BYTES:
                size = 0
                flush()
    finally:
        flush()
    return count


def extract(
    input: StrPath | BinaryIO | Source,
    out: StrPath | BinaryIO,
    *,
    force: bool = False,
    **options: Unpack[Opening],
) -> Extraction:
    """Write each XML text of the input, byte for byte: its document, or its frames in order.

    `out` is a folder to fill with numbered files, or a binary file that takes JSON lines.
    A pipe is read as it arrives. `options` are those of `sadm.open`.
    """
    with ExitStack() as opened:
        if isinstance(out, str | os.PathLike):  # before a long input is read for nothing
            empty = os.path.isdir(out) and not os.listdir(out)
            output.check(out, force=force or empty)
        given, input = input, source_of(input, opened, **{"live": True, **options})
        if isinstance(input, BurstSource) and input is not given:
            input.detail = False
        payloads = input.payloads()
        first = next(payloads, None)
        if first is None:
            raise input.nothing_found()
        payloads = chain([first], payloads)
        if isinstance(out, str | os.PathLike):
            texts = (payload.xml for payload in payloads)
            count = folder.write_frames(texts, out, force=force, inputs=input.inputs)
        else:
            stored = input.path is not None and os.path.isfile(input.path)
            count = _write_lines(payloads, out, at_once=not stored)
        # Only the XML was asked for, so only other XML counts as left out.
        others = (part for part in contents.unread(input) if part.kind == "metadata")
        losses.report(others, (), "what is extracted")
    return Extraction(count, tuple(input.faults))
