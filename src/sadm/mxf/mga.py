"""The frames of ST 2127-1: a count, then sections of audio and of metadata."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from sadm.events import Fault
from sadm.mxf.essence import Container, Piece

AUDIO, METADATA = 0, 2

#: Index, identifier and length.
_SECTION = struct.Struct(">BBI")


class Section(NamedTuple):
    number: int
    identifier: int
    start: int
    end: int


class Frame(NamedTuple):
    unit: int
    offset: int
    sections: list[Section]

    @property
    def audio(self) -> Section | None:
        return next((found for found in self.sections if found.identifier == AUDIO), None)


def pack(audio: memoryview, metadata: bytes) -> list[bytes | memoryview]:
    """The parts of a frame with one section of each kind."""
    return [
        b"\x02" + _SECTION.pack(0, AUDIO, len(audio)),
        audio,
        _SECTION.pack(1, METADATA, len(metadata)) + metadata,
    ]


def _sections(container: Container, at: int, end: int) -> tuple[list[Section], bool]:
    """Those of the frame at `at` that lie before `end`, and whether that is all of them."""
    count = container.source.read(at, at + 1)[0]
    sections: list[Section] = []
    at += 1
    while len(sections) < count and at + _SECTION.size <= end:
        number, identifier, length = _SECTION.unpack(container.source.read(at, at + _SECTION.size))
        start = at + _SECTION.size
        at = start + length
        # Indexes never repeat, so zeros or audio are not taken for a frame.
        if at > end or any(number == found.number for found in sections):
            break
        sections.append(Section(number, identifier, start, at))
    return sections, 0 < count == len(sections)


def _report(container: Container, element: Piece, at: int) -> None:
    if element.end < container.source.size:  # or else the file is cut short, which has been said
        message = "the sections of an ST 2127 frame are not as their count and lengths say"
        container.report(Fault("mxf-frame", message, offset=at))


def _clip(container: Container, element: Piece, unit: int) -> Iterator[Frame]:
    at = max(element.start, container.place(unit)[1] if unit else 0)
    while at < element.end:
        sections, whole = _sections(container, at, element.end)
        if whole:
            yield Frame(unit, at, sections)
            unit, at = unit + 1, sections[-1].end
            continue
        _report(container, element, at)
        after = container.unit_after(at)
        if after is None or after <= unit:
            return
        unit, at = after, container.place(after)[1]


def frames(container: Container, number: int, unit: int = 0) -> Iterator[Frame]:
    """The frames of a track from an edit unit on."""
    for element in container.elements(0 if container.clip_wrapped else unit):
        if element.number != number or element.start == element.end:
            continue
        if container.clip_wrapped:
            for frame in _clip(container, element, unit):
                unit = frame.unit + 1
                yield frame
            continue
        sections, whole = _sections(container, element.start, element.end)
        if not whole:
            _report(container, element, element.start)
        if sections:
            yield Frame(element.unit, element.start, sections)
