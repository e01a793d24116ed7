"""MXF files as sources: ST 2131, ST 2127, or bursts in the sound tracks."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, BinaryIO

from sadm import limits, mxf, notices
from sadm.audio import Audio, frame_rates, pcm
from sadm.carriers.bursts import st2116
from sadm.carriers.mxf import contents, sound as mxf_sound
from sadm.carriers.mxf.summary import summary
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.wav.contents import XML_CHUNKS, is_other_xml, text_of
from sadm.carriers.wav.reading import PROBE_SECONDS
from sadm.errors import FormatError, LimitError, NoMetadataError, UsageError
from sadm.events import Fault, Payload
from sadm.mxf import timecodes
from sadm.serial.profile import mentions_emission
from sadm.support.caching import cached_property
from sadm.support.losses import Part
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
        return frame_rates.nearest_sample(Fraction(end), sample_rate)

    @cached_property
    def _unpadded(self) -> Audio:
        audio = self._audio
        assert audio is not None
        held, silent = audio.samples or 0, min(track.silent_end() for track in self._sound)
        if silent and 0 < (padding := held - self._covered(audio.format.sample_rate)) <= silent + 1:
            audio = pcm.resize(audio, held - min(padding, silent))
        return audio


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
    return held[0] if stream is None else stream


def _holds_adm(chunk: Chunk) -> bool:
    """XML without ADM, such as an ISRC, travels on like any other chunk."""
    try:
        return chunk.id == "sxml" or (chunk.id in XML_CHUNKS and not is_other_xml(text_of(chunk)))
    except (FormatError, LimitError):  # told if this is the chunk that is read
        return True


def _mga_source(
    file: mxf.MxfFile, tracks: Sequence[mxf.SoundTrack], stream: int | None, common: dict[str, Any]
) -> Source:
    from sadm.carriers.mxf import st2127

    guided = [track for track in tracks if isinstance(track.descriptor, mxf.MGADescriptor)]
    track = next((found for found in guided if st2127.sadm_sections(found.descriptor)), guided[0])
    held = st2127.sadm_sections(track.descriptor)
    section = _pick("S-ADM section", held, stream) if held else stream
    source = st2127.MGASource(track, section, audio=file.audio([track]), **common)
    source.unread += [
        Part("metadata" if other in guided else "other", f"sound track {number}")
        for number, other in enumerate(file.tracks, 1)
        if other is not track and other in tracks
    ]
    return source


def _pcm_source(
    audio: Audio, rows: list[Track], channel: int | None, stream: int | None, common: dict[str, Any]
) -> Source:
    """Sound with bursts, or with `chna` alone, or with nothing."""
    picked = channel is not None or stream is not None
    within = PROBE_SECONDS * audio.format.sample_rate if rows and not picked else None
    found = st2116.find(audio, "mxf", channel=channel, stream=stream, within=within, **common)
    if found:
        return found
    if picked or not rows:
        return DocumentSource("none", "mxf", audio=audio, **common)
    return DocumentSource("st2131", "mxf", tracks=rows, audio=audio, **common)


def _chunk_source(
    chunk: Chunk,
    tracks: Sequence[mxf.SoundTrack],
    audio: Audio,
    rows: list[Track],
    common: dict[str, Any],
) -> Source:
    if chunk.id == "sxml":
        return _SxmlSource(chunk.data, audio, **common)
    xml = text_of(chunk)
    if mentions_emission(xml) and not any(track.clip_wrapped for track in tracks):
        return _FramedEmission(tracks, xml=xml, tracks=rows or None, audio=audio, **common)
    return DocumentSource("st2131", "mxf", xml=xml, tracks=rows or None, audio=audio, **common)


def _source(file: mxf.MxfFile, channel: int | None, stream: int | None) -> Source:
    tracks, unread = mxf_sound.readable_tracks(file)
    chunks = _chunks(file)
    described = {found.stream_id for found in file.find(mxf.ADMMetadata)}
    held = [sid for sid, chunk in chunks.items() if _holds_adm(chunk)]
    held.sort(key=lambda sid: (sid not in described, XML_CHUNKS.index(chunks[sid].id)))
    travelling = []
    for number, chunk in chunks.items():
        if chunk.id in ("chna", "fmt ", "data"):
            unread.append(Part("other", f"the {chunk.id.strip()} chunk in generic stream {number}"))
        elif number not in held:
            travelling.append(chunk)
    common: dict[str, Any] = {"chunks": travelling, "native": file}
    is_guided = any(isinstance(track.descriptor, mxf.MGADescriptor) for track in tracks)
    sid = None
    if held and channel is None and not is_guided:
        sid = _pick("ADM stream", held, stream)
    rows = _rows(tracks, set(held), sid)
    if is_guided and channel is None:
        source = _mga_source(file, tracks, stream, common)
    elif sid is None:
        source = _pcm_source(file.audio(tracks), rows, channel, stream, common)
        unread += [Part("metadata", "the S-ADM of the ST 2127 track")] if is_guided else []
    else:
        source = _chunk_source(chunks[sid], tracks, file.audio(tracks), rows, common)
    for other in held:
        if other != sid:
            advice = "" if sid is None else f"--stream {other} would read that"
            unread.append(Part("metadata", f"ADM stream {other}", advice))
    if rows and source.stored_tracks is None:
        unread.append(Part("other", "the CHNA sub-descriptor"))
    source.unread += [*unread, *contents.unread(file)]
    for kind, message in mxf_sound.timeline_remarks(file, tracks):
        (notices.note if kind == "note" else notices.warn)(f"{message} (ST 2131 §6.3)")
    return source


def open_source(
    stored: BinaryIO, *, channel: int | None = None, stream: int | None = None
) -> Source:
    """`stream` picks an ADM chunk by its stream ID, an ST 2127 section, or a stream of bursts."""
    file = mxf.read(stored)
    source = _source(file, channel, stream)
    source.faults[:0] = file.faults
    source.timecode = next(iter(timecodes.starts(file)), None)
    source.details["mxf"] = summary(file)

    def on_fault(fault: Fault) -> None:
        source.faults.append(fault)
        notices.damage(str(fault))

    file.on_fault = on_fault
    return source
