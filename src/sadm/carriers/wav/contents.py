"""Sorts the chunks of a WAV file: those with ADM, those that travel on, and the rest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from sadm import notices, wav
from sadm.errors import FormatError, LimitError
from sadm.support.losses import Part
from sadm.tracks import Track
from sadm.wav import xml_chunks
from sadm.wav.reader import Place

#: In the order of preference, for a file that has several.
XML_CHUNKS = ("axml", "bxml", "sxml")
#: Of the chunks of one ID, this many are looked into.
_EXAMINED = 4


def text_of(chunk: wav.Chunk) -> bytes:
    return xml_chunks.parse_bxml(chunk.data) if chunk.id == "bxml" else chunk.data


def is_other_xml(xml: bytes) -> bool:
    """Whether it is sound XML without ADM, such as an ISRC. Damaged XML is not."""
    if b"audioFormatExtended" in xml:
        return False
    from sadm.adm import xml as adm_xml

    try:
        with notices.collect():
            root = adm_xml.parse(xml)
    except (FormatError, LimitError):
        return False
    return next(root.iter("{*}audioFormatExtended"), None) is None


def is_blank(data: bytes) -> bool:
    """Some tools reserve room with an empty chunk."""
    return not data.lstrip(b"\0 \r\n")


def disagrees(frame: bytes, tracks: Sequence[Track]) -> bool | None:
    """Whether a frame puts a UID on other channels than `tracks` does; None if it places none."""
    from sadm.serial.outline import outline
    from sadm.serial.transport import placements

    try:
        with notices.collect():
            placed = channels_by_uid(placements(outline(frame).transports).tracks)
    except (FormatError, LimitError):
        return None
    given = channels_by_uid(tracks)
    return any(given.get(uid, own) != own for uid, own in placed.items()) if placed else None


def channels_by_uid(tracks: Iterable[Track]) -> dict[str, set[int]]:
    channels: dict[str, set[int]] = {}
    for track in tracks:
        channels.setdefault(track.uid.upper(), set()).add(track.channel)
    return channels


def large_form(*files: wav.WavFile) -> str:
    """What a file made from these becomes past 4 GB. SoX, for one, reads RF64 and not BW64."""
    return "RF64" if any(file.form == "RF64" for file in files) else "BW64"


def warn_of_skipped(file: wav.WavFile, name: str = "") -> None:
    for skipped in file.skipped:
        notices.warn(f"{name}: {skipped}" if name else str(skipped))


def repeats(file: wav.WavFile, *ids: str) -> list[Part]:
    """The chunks of these IDs that come after the first."""
    counts = Counter(place.id for place in file.layout if place.size)
    return [_repeat(id, number) for id in ids for number in range(2, counts[id] + 1)]


def _repeat(id: str, number: int) -> Part:
    return Part("metadata" if id in XML_CHUNKS else "other", f"{id.strip()} chunk number {number}")


class Contents:
    def __init__(self, file: wav.WavFile) -> None:
        #: The first chunk of each ID that holds ADM, or may.
        self._documents: dict[str, wav.Chunk] = {}
        self._texts: dict[wav.Chunk, bytes] = {}
        #: The chunks that travel on. One of them may be XML without ADM.
        self.chunks: list[wav.Chunk] = []
        self._repeats = repeats(file, "fmt ", "chna", "sxml")
        counts: Counter[str] = Counter()
        has_other_xml = False
        for chunk in file.chunks:
            counts[chunk.id] += 1
            if chunk.id not in (*XML_CHUNKS, "chna"):
                self.chunks.append(chunk)
            elif chunk.id in ("chna", "sxml") or is_blank(chunk.data):
                continue
            elif counts[chunk.id] <= _EXAMINED and self._is_other_xml(chunk):
                if has_other_xml:
                    self._repeats.append(_repeat(chunk.id, counts[chunk.id]))
                else:
                    self.chunks.append(chunk)
                has_other_xml = True
            elif self._documents.setdefault(chunk.id, chunk) != chunk:
                self._repeats.append(_repeat(chunk.id, counts[chunk.id]))
        self.sxml: Place | None = next((p for p in file.layout if p.id == "sxml" and p.size), None)
        #: The IDs of the chunks that hold ADM, the preferred one first.
        self.carriers = [id for id in XML_CHUNKS if id in self._documents]
        self.carriers += ["sxml"] if self.sxml else []

    def _is_other_xml(self, chunk: wav.Chunk) -> bool:
        try:
            text = text_of(chunk)
        except (FormatError, LimitError):  # told if this is the chunk that is read
            return False
        if is_other_xml(text):
            return True
        if chunk.id not in self._documents:
            self._texts[chunk] = text
        return False

    def text(self, id: str) -> bytes:
        """The document in `axml` or `bxml`."""
        chunk = self._documents[id]
        return self._texts.get(chunk) or text_of(chunk)

    def unread(self, carrier: str | None) -> list[Part]:
        """What is left over when this carrier is read."""
        others = [id for id in self.carriers if id != carrier]
        return self._repeats + [
            Part("metadata", f"the ADM in the {id} chunk", f"--from {id} would read that")
            for id in others
        ]
