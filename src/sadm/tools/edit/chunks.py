"""The chunks of an edit: times follow the cut, and what it makes untrue is left out and named."""

from __future__ import annotations

import re
import struct

from sadm import notices
from sadm.adm import xml
from sadm.carriers.contents import chunk_name
from sadm.carriers.wav.timecode import time_at
from sadm.errors import FormatError, LimitError
from sadm.support.losses import Part
from sadm.tools.edit.pieces import Edit
from sadm.wav.chunks import PADDING, Chunk

_STALE = "that was true only of the audio as it was"
#: Those that mark places in the audio, are worked out from it, or describe it as a whole.
_OF_THE_AUDIO = {
    *("cue ", "plst", "smpl", "r64m", "regn", "cart", "qlty", "link", "acid"),
    *("levl", "PEAK", "MD5 ", "fact", "ovwf", "minf", "elm1", "dbmd"),
}
#: EBU Tech 3285: TimeReference and Version, and after the UMID five values of loudness.
_TIME = struct.Struct("<QH")
_TO_LOUDNESS, _NO_LOUDNESS = _TIME.size + 64, b"\xff\x7f" * 5
#: In iXML, the stems of the counts of samples since midnight, and the names of their high halves.
_IXML_TIMES = {
    "BWF_TIME_REFERENCE_LOW": "BWF_TIME_REFERENCE_HIGH",
    "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO": "TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI",
}
_IXML_STALE = re.compile("SYNC_POINT_LIST|LOUDNESS|BWF_(LOUDNESS|MAX)_.*")


def _later(count: int, edit: Edit, rate: int) -> int:
    """A count of samples since midnight, which starts again at the timecode's next."""
    first = edit.pieces[0]
    code = first.source._stored_timecode()
    day = round((code.day if code else 86400) * rate)
    return (count + first.span.start * rate // edit.rate) % (day if count < day else 2**64)


def _broadcast(chunk: Chunk, edit: Edit, lost: list[str]) -> bytes | None:
    data = bytearray(chunk.data)
    at = time_at(chunk)
    if len(data) < at + _TIME.size:
        return None
    count, version = _TIME.unpack_from(data, at)
    _TIME.pack_into(data, at, _later(count, edit, edit.rate), version)
    loudness = slice(at + _TO_LOUDNESS, at + _TO_LOUDNESS + len(_NO_LOUDNESS))
    if version >= 2 and len(data) >= loudness.stop and data[loudness] != _NO_LOUDNESS:
        data[loudness] = _NO_LOUDNESS
        lost.append(f"the loudness in {chunk_name(chunk)}")
    return bytes(data)


def _ixml(chunk: Chunk, edit: Edit, lost: list[str]) -> bytes | None:
    start, changed = edit.pieces[0].span.start, False
    try:
        with notices.collect():
            root = xml.parse(chunk.data.rstrip(b"\0 \r\n"))
        for node in list(root.iterdescendants("*")):
            name, parent = xml.name(node), node.getparent()
            assert parent is not None
            if _IXML_STALE.fullmatch(name):
                parent.remove(node)
                lost.append(f"{name} in the iXML chunk")
                changed = True
            elif start and name in _IXML_TIMES and xml.text(node):
                high = parent.find(_IXML_TIMES[name])
                above = 0 if high is None else int(xml.text(high) or 0)
                rate = parent.findtext("TIMESTAMP_SAMPLE_RATE", "").strip()
                own = int(rate or 0) or edit.rate
                count = _later((above << 32) + int(xml.text(node)), edit, own)
                node.text, changed = str(count if high is None else count % 2**32), True
                if high is not None:
                    high.text = str(count >> 32)
    except (FormatError, LimitError, ValueError):
        return None
    return xml.serialise(root) if changed else chunk.data


def _followed(chunk: Chunk, edit: Edit, lost: list[str]) -> bytes | None:
    """A chunk's data as it is true of the edit; None if it cannot be."""
    if chunk.id in ("bext", "ubxt"):
        return _broadcast(chunk, edit, lost)
    if chunk.id == "iXML":
        return _ixml(chunk, edit, lost)
    names_cues = chunk.id == "LIST" and chunk.data.startswith(b"adtl")
    return None if names_cues or chunk.id in _OF_THE_AUDIO else chunk.data


def _says(chunk: Chunk) -> Chunk:
    """Less its time reference, so that the pieces of one recording agree."""
    if chunk.id != "bext":
        return chunk
    at = time_at(chunk)
    return chunk._replace(data=chunk.data[:at] + chunk.data[at + 8 :])


def chunks_of(edit: Edit) -> tuple[list[Chunk], list[Part]]:
    """The first piece's, and what is left out."""
    first, *others = edit.pieces
    if edit.is_whole:
        return first.source.chunks, []
    kept: list[Chunk] = []
    lost: list[str] = []
    for chunk in (chunk for chunk in first.source.chunks if chunk.id not in PADDING):
        if (data := _followed(chunk, edit, lost)) is None:
            lost.append(chunk_name(chunk))
        else:
            kept.append(chunk._replace(data=data))
    known = {*map(_says, first.source.chunks)}
    return kept, [Part("other", name, _STALE) for name in lost] + [
        Part("other", f"{chunk_name(chunk)} of {piece.name}")
        for piece in others
        for chunk in piece.source.chunks
        if chunk.id not in PADDING and _says(chunk) not in known
    ]
