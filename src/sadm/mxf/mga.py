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
    #: The few bytes by which the last section claims to go on past the frame.
    overrun: int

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


def _frame(container: Container, unit: int, offset: int, end: int) -> tuple[Frame, bool]:
    """The sections of the frame at `offset` that lie before `end`, and whether that is all."""
    count = container.source.read(offset, offset + 1)[0]
    sections: list[Section] = []
    at, overrun = offset + 1, 0
    while len(sections) < count and at + _SECTION.size <= end:
        number, identifier, length = _SECTION.unpack(container.source.read(at, at + _SECTION.size))
        start = at + _SECTION.size
        at = start + length
        if identifier != AUDIO and 0 < at - end <= _SECTION.size and end < container.source.size:
            overrun, at = at - end, end
        # Indexes never repeat, so zeros or audio are not taken for a frame.
        if at > end or any(number == found.number for found in sections):
            break
        sections.append(Section(number, identifier, start, at))
    return Frame(unit, offset, sections, overrun), 0 < count == len(sections)


def _report(container: Container, element: Piece, at: int) -> None:
    if element.end < container.source.size:  # or else the file is cut short, which has been said
        message = "the sections of an ST 2127 frame are not as their count and lengths say"
        container.report(Fault("mxf-frame", message, offset=at))


def _indexed_end(container: Container, unit: int, at: int) -> int | None:
    """Where the index puts the next frame, if it is right about this and a like one is there."""
    if unit + 1 >= container.index.units or container.place(unit)[1] != at:
        return None
    end, read = container.place(unit + 1)[1], container.source.read
    return end if end > at and read(end, end + 3) == read(at, at + 3) else None


def _clip(container: Container, element: Piece, unit: int) -> Iterator[Frame]:
    is_indexed = 0 < unit < container.index.units
    at = max(element.start, container.place(unit)[1] if is_indexed else 0)
    while at < element.end:
        end = _indexed_end(container, unit, at)
        frame, whole = _frame(container, unit, at, min(end or element.end, element.end))
        if not whole:
            _report(container, element, at)
        if whole or (frame.sections and (end or element.end == container.source.size)):
            yield frame
        if whole or end:
            unit, at = unit + 1, end or frame.sections[-1].end
        elif (after := container.unit_after(at)) is not None and after > unit:
            unit, at = after, container.place(after)[1]
        else:
            return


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
        frame, whole = _frame(container, element.unit, element.start, element.end)
        if not whole:
            _report(container, element, element.start)
        if frame.sections:
            yield frame
