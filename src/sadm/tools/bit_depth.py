"""Keeps the bitDepth of audioTrackUIDs true where the size of the samples changes.

The text is edited in place, so that all the rest of it still moves byte for byte.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from sadm.audio import AudioFormat
from sadm.carriers.contents import made_from
from sadm.carriers.registry import Carrier
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.events import Fault, Payload
from sadm.support import text

_STATED = rb"""(<(?:[\w.-]+:)?audioTrackUID(?=\s)[^<>]*?\sbitDepth\s*=\s*["'])\s*([0-9]{1,9})"""
#: A flow states its UIDs in its first frame, which may be divided into this many chunks.
_FIRST_PAYLOADS = 256


class _Restated(FlowSource):
    def __init__(self, flow: FlowSource, edit: Callable[[bytes], bytes], **common: Any) -> None:
        super().__init__(flow.carrier, flow.container, **common)
        self.clocked, self.sample_rate = flow.clocked, flow.sample_rate
        self.stored_tracks = flow.stored_tracks
        self._flow, self._edit = flow, edit

    def events(self) -> Iterator[Payload | Fault]:
        return self.payloads()

    def payloads(self) -> Iterator[Payload]:
        """The flow itself keeps and tells its faults."""
        return (replace(one, xml=self._edit(one.xml)) for one in self._flow.payloads())


def _carried(format: AudioFormat, target: Carrier, options: dict[str, Any]) -> tuple[int, ...]:
    """The size that the samples will have in the output, then any valid bits that it states."""
    is_mxf = target.name in ("st2131", "st2127")
    if target.name == "st2110-31" or (format.is_float and (is_mxf or "mxf" in target.writer)):
        return (24,)
    if target.name == "st2116":
        return (max(format.bits, 16 if options.get("bits") == 16 else 24),)
    if is_mxf and format.valid_bits and format.valid_bits > format.bits - 8:
        return format.bits, format.valid_bits
    return (format.bits,)


def _edited(xml: bytes, sizes: tuple[int, ...]) -> bytes:
    def restate(match: re.Match[bytes]) -> bytes:
        return match[0] if int(match[2]) in sizes else b"%b%d" % (match[1], sizes[0])

    clean = text.xml_as_utf8(xml) if text.marked_encoding(xml)[0] else xml
    edited = re.sub(_STATED, restate, clean) if b"bitDepth" in clean else clean
    return xml if edited == clean else edited


def restated(
    source: Source, input: Source, target: Carrier, options: dict[str, Any]
) -> tuple[Source, int] | None:
    """`source` with the output's bitDepth, and that; None if it needs no change.

    `input` is what `source` was made from. A bitDepth that is as wrong there is left alone.
    """
    if target.audio == "none" or source.audio is None or source.audio.once:
        return None
    sizes = _carried(source.audio.format, target, options)
    stored = input.recording
    if stored and {stored.format.bits, stored.format.valid_bits} <= {*sizes, None}:
        return None
    edit = partial(_edited, sizes=sizes)
    if all(edit(xml) == xml for xml in source._first_xml(_FIRST_PAYLOADS)):
        return None
    common: dict[str, Any] = {
        "audio": source.audio,
        "chunks": source.chunks,
        "native": source.native,
    }
    result: Source
    if isinstance(source, DocumentSource):
        xml, tracks = edit(source.xml()), source.stored_tracks
        result = DocumentSource(source.carrier, source.container, xml=xml, tracks=tracks, **common)
    else:
        assert isinstance(source, FlowSource)
        result = _Restated(source, edit, **common)
    result.soundless = source.soundless
    return made_from(result, source), sizes[0]
