"""Lists a file's chunks, for what FFmpeg passes over in silence: other metadata, a missing end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from sadm import limits
from sadm.carriers.media.ffmpeg import Demuxer


class _Layout(NamedTuple):
    first: int
    header: int
    id: slice
    size: slice
    order: Literal["big", "little"]
    size_counts_header: bool
    alignment: int
    #: Those that FFmpeg reads, or that hold nothing.
    known: str = ""


_LAYOUTS = {
    "w64": _Layout(40, 24, slice(4), slice(16, 24), "little", True, 8, "fmt fact data junk"),
    "caf": _Layout(
        8, 12, slice(4), slice(4, 12), "big", False, 1, "desc data chan kuki pakt info free"
    ),
    "aiff": _Layout(12, 8, slice(4), slice(4, 8), "big", False, 2, "COMM SSND FVER CHAN FLLR"),
    "mov": _Layout(0, 8, slice(4, 8), slice(4), "big", True, 1),
}


class Place(NamedTuple):
    id: str
    #: Of its data.
    offset: int
    size: int


def places(demuxer: Demuxer) -> Iterator[Place]:
    """The chunks at the top level, up to one whose size is left open."""
    if not (layout := _LAYOUTS.get(demuxer.kind)):
        return
    at = layout.first
    for _ in range(limits.get("chunks")):
        header = demuxer.read_at(at, layout.header)
        if len(header) < layout.header:
            return
        start, size = at + layout.header, int.from_bytes(header[layout.size], layout.order)
        if demuxer.kind == "mov" and size == 1:
            start, size = start + 8, int.from_bytes(demuxer.read_at(start, 8), "big")
        size -= (start - at) * layout.size_counts_header
        if not 0 <= size < 1 << 62 or not header[layout.id].strip(b"\0"):
            return
        yield Place(header[layout.id].decode("latin-1").strip(), start, size)
        at = start + size + -size % layout.alignment
        if size == 0 and header[layout.id] in (b"data", b"SSND"):  # as written to a pipe
            return


def unread(demuxer: Demuxer) -> list[str]:
    """The IDs of the chunks that nothing is taken from."""
    known = _LAYOUTS[demuxer.kind].known.split() if demuxer.kind in _LAYOUTS else []
    return [place.id for place in places(demuxer) if place.id not in known] if known else []


def lacking_bytes(demuxer: Demuxer) -> int:
    """How far the audio of a Wave64 or CAF file would reach past the file's end."""
    if demuxer.kind not in ("w64", "caf"):
        return 0
    ends = (place.offset + place.size for place in places(demuxer) if place.id == "data")
    return max(0, next(ends, 0) - (demuxer.size or 0))
