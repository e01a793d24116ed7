"""MXF files as sources: ST 2131, ST 2127, or bursts in the sound tracks."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from sadm import limits, mxf, notices, pcm, timing
from sadm.audio import Audio
from sadm.caching import cached_property
from sadm.carriers import st2116
from sadm.carriers.mxf_summary import summary
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.wave import PROBE_SECONDS, XML_CHUNKS
from sadm.errors import FormatError, LimitError, NoMetadataError, UsageError
from sadm.events import Fault, Payload
from sadm.serial.profile import mentions_emission
from sadm.tracks import Track, unpadded_ref
from sadm.wav import Chunk, xml_chunks


class _SxmlSource(FlowSource):
    def __init__(self, data: bytes, audio: Audio, **common: Any) -> None:
        super().__init__("st2131", "mxf", audio=audio, **common)
        self.sample_rate = audio.format.sample_rate
        self._data = data

    def events(self) -> Iterator[Payload | Fault]:
        return xml_chunks.parse_sxml(self._data)


class _FramedEmission(DocumentSource):
    """BS.2168's blocks cover all of the audio, so silence past them only fills the last frame."""

    def __init__(self, sound: Sequence[mxf.SoundTrack], **common: Any) -> None:
        super().__init__("st2131", "mxf", **common)
        self._sound = sound

    @property
    def audio(self) -> Audio:
        return self._unpadded

    def _covered(self, sample_rate: int) -> int:
        """The samples that every Objects channel has blocks for, or 0 if that is not known."""
        try:
            channels = self.document().channel_formats
            lasts = [one.blocks[-1] for one in channels if one.type == "Objects" and one.blocks]
            end = min(((last.rtime or 0) + (last.duration or 0) for last in lasts), default=0)
        except (FormatError, LimitError, NoMetadataError):
            return 0
        return timing.nearest_sample(Fraction(end), sample_rate)

    @cached_property
    def _unpadded(self) -> Audio:
        audio = self._audio
        assert audio is not None
        held, silent = audio.samples or 0, min(track.silent_end() for track in self._sound)
        if silent and 0 < (padding := held - self._covered(audio.format.sample_rate)) <= silent + 1:
            audio = pcm.resize(audio, held - min(padding, silent))
        return audio


def _readable_tracks(file: mxf.MxfFile) -> list[mxf.SoundTrack]:
    """The PCM tracks that have the first one's sample rate."""
    kept: list[mxf.SoundTrack] = []
    left_out = []
    for number, track in enumerate(file.tracks, 1):
        try:
            rate = track.format.sample_rate
            if kept and rate != kept[0].format.sample_rate:
                raise FormatError(f"its sample rate of {rate} Hz is not that of the others")
            kept.append(track)
        except FormatError as error:
            left_out.append(f"sound track {number} cannot be read: {error}")
    if not kept:
        raise FormatError(left_out[0] if left_out else "the MXF file has no sound track")
    for message in left_out:
        notices.warn(message)
    if origin := max(track.sample_at(track.origin) for track in kept):
        notices.note(f"the {origin:,} samples before the zero point are left out (ST 2131 §6.3)")
    if (file.pattern or "").startswith(("OP2", "OP3")):
        notices.warn(f"the edit list of this {file.pattern} file is not followed")
    return kept


def _chunks(file: mxf.MxfFile) -> dict[int, Chunk]:
    """The mapped chunks by stream ID, each checked against its hash (§5.3)."""
    chunks: dict[int, Chunk] = {}
    size, definitions = 0, file.find(mxf.ChunkDefinition)
    limits.check("chunks", len(definitions), "the number of mapped chunks")
    for found in definitions:
        sid, id = found.stream_id, found.chunk_id
        if sid is None or id is None or sid in chunks:
            continue
        try:
            data = file.stream(sid)
        except FormatError as error:
            message = f"the {id!r} chunk is lost: {error}"
            file.report(Fault("mxf-stream", message, offset=found.offset))
            continue
        limits.check("chunk_bytes", size := size + len(data), "the mapped chunks")
        if found.sha1 and found.sha1 != hashlib.sha1(data, usedforsecurity=False).digest():
            message = f"the {id!r} chunk in generic stream {sid} does not match its SHA-1"
            file.report(Fault("mxf-hash", message, offset=found.offset))
        chunks[sid] = Chunk(id, data)
    return chunks


def referenced(track: mxf.SoundTrack) -> list[int]:
    """The IDs of the streams that a sound track refers to."""
    return [sid for found in track.descriptor.find(mxf.ChunkReferences) for sid in found.stream_ids]


def _rows(tracks: Sequence[mxf.SoundTrack], others: set[int], sid: int | None) -> list[Track]:
    """`chna` for the tracks side by side, less those tracks that `others` describe."""
    rows, first = [], 0
    for track in tracks:
        refs, channels = referenced(track), track.format.channels
        described = sid in refs or others.isdisjoint(refs)
        for chna in track.descriptor.find(mxf.ChnaDescriptor)[:1] if described else ():
            for row in chna.mappings:
                if row.track_uid and 1 <= (channel := row.channel_id or 0) <= channels:
                    ref = unpadded_ref(row.format_ref or "")
                    rows.append(Track(first + channel - 1, row.track_uid, ref, row.pack_ref or ""))
        first += channels
    return rows


def _pick(what: str, held: Sequence[int], stream: int | None) -> int:
    if stream is not None and stream not in held:
        raise UsageError(f"there is no {what} {stream}; the file has {', '.join(map(str, held))}")
    if stream is None and len(held) > 1:
        notices.warn(
            f"there is more than one {what}: {held[0]} is read, and --stream {held[1]} would "
            "pick another"
        )
    return held[0] if stream is None else stream


def _mga_source(
    tracks: Sequence[mxf.SoundTrack], stream: int | None, common: dict[str, Any]
) -> Source:
    from sadm.carriers import st2127

    track = next((found for found in tracks if st2127.sadm_sections(found.descriptor)), tracks[0])
    if len(tracks) > 1:
        notices.warn("the file has several ST 2127 tracks, and only one is read")
    held = st2127.sadm_sections(track.descriptor)
    section = _pick("S-ADM section", held, stream) if held else stream
    return st2127.MGASource(track, section, audio=common["native"].audio([track]), **common)


def _source(file: mxf.MxfFile, channel: int | None, stream: int | None) -> Source:
    tracks, chunks = _readable_tracks(file), _chunks(file)
    described = {found.stream_id for found in file.find(mxf.ADMMetadata)}
    held = [sid for sid, chunk in chunks.items() if chunk.id in XML_CHUNKS]
    held.sort(key=lambda sid: (sid not in described, XML_CHUNKS.index(chunks[sid].id)))
    travelling = [c for c in chunks.values() if c.id not in (*XML_CHUNKS, "chna", "fmt ", "data")]
    common: dict[str, Any] = {"chunks": travelling, "native": file}
    guided = [track for track in tracks if isinstance(track.descriptor, mxf.MGADescriptor)]
    if guided and channel is None:
        if held or len(guided) < len(tracks):
            notices.warn("the ST 2127 track is read, and other sound and ADM are left out")
        return _mga_source(guided, stream, common)
    audio = file.audio(tracks)
    sid = _pick("ADM stream", held, stream) if held and channel is None else None
    rows = _rows(tracks, set(held), sid)
    if sid is None:
        picked = channel is not None or stream is not None
        within = PROBE_SECONDS * audio.format.sample_rate if rows and not picked else None
        found = st2116.find(audio, "mxf", channel=channel, stream=stream, within=within, **common)
        if found:
            return found
        if picked or not rows:
            return DocumentSource("none", "mxf", audio=audio, **common)
        return DocumentSource("st2131", "mxf", tracks=rows, audio=audio, **common)
    id, data = chunks[sid]
    if id == "sxml":
        return _SxmlSource(data, audio, **common)
    xml = xml_chunks.parse_bxml(data) if id == "bxml" else data
    if mentions_emission(xml) and not any(track.clip_wrapped for track in tracks):
        return _FramedEmission(tracks, xml=xml, tracks=rows or None, audio=audio, **common)
    return DocumentSource("st2131", "mxf", xml=xml, tracks=rows or None, audio=audio, **common)


def open_source(
    stored: BinaryIO, *, channel: int | None = None, stream: int | None = None
) -> Source:
    """`stream` picks an ADM chunk by its stream ID, an ST 2127 section, or a stream of bursts."""
    file = mxf.read(stored)
    source = _source(file, channel, stream)
    source.faults[:0] = file.faults
    source.details["mxf"] = summary(file)

    def on_fault(fault: Fault) -> None:
        source.faults.append(fault)
        notices.damage(str(fault))

    file.on_fault = on_fault
    return source
