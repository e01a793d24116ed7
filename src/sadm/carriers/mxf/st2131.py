"""Writes ADM in MXF (ST 2131): by default an IMF track file (ST 2067-204)."""

from __future__ import annotations

import codecs
import contextvars
import re
import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import BinaryIO, NamedTuple, TypeVar

from sadm import mxf, notices
from sadm.audio.frame_rates import frame_start
from sadm.audio.timecode import Timecode
from sadm.carriers.framing import FlowOptions
from sadm.carriers.mxf import labels as mxf_labels, output as mxf_output
from sadm.carriers.mxf.outline import PROFILES, Outline
from sadm.carriers.source import Source
from sadm.errors import FormatError, LimitError, NoMetadataError
from sadm.mxf import ul
from sadm.support import text
from sadm.tracks import Track, padded_ref
from sadm.wav import Chunk

T = TypeVar("T")

_UNREADABLE = (FormatError, LimitError, NoMetadataError)
_NAME_START = re.compile(rb"<([\w.\-]+:)?\Z")
_UNPARSED = re.compile(rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)", re.DOTALL)
#: The header's room: enough for some sixty labels, and more for each row of `chna`.
_ROOM, _ROOM_FOR_ROW = 32768, 160


def count_elements(xml: bytes, name: bytes) -> int:
    """How many start tags of this name UTF-8 XML has, without a parse."""

    def count(data: bytes) -> int:
        ends = (match.start() for match in re.finditer(name + rb"[\s/>]", data))
        return sum(bool(_NAME_START.search(data, max(0, end - 64), end)) for end in ends)

    found = count(xml)
    return count(_UNPARSED.sub(b"", xml)) if found and b"<!" in xml else found


def nonstandard_xml(xml: bytes) -> str | None:
    """Why XML that can be parsed does not meet the Standard ADM Constraints (§10.2)."""
    stored, clean = xml.removeprefix(codecs.BOM_UTF8), text.xml_as_utf8(xml)
    if text.declaration_start(stored):
        return "something comes before the XML declaration"
    if clean != (stored if clean.startswith(b"<?xml") else stored.lstrip()):
        is_padded = clean in stored
        return "the XML is padded" if is_padded else "the XML is not in UTF-8 (ST 429-17)"
    if (count := count_elements(clean, b"audioFormatExtended")) != 1:
        return f"the XML has {count} audioFormatExtended elements"
    return "the XML has several root elements" if len(text.split_roots(clean)) > 1 else None


def _without_lookups(xml: bytes) -> bytes:
    """§6.2 bans audioMXFLookUp, which could only point into some other file."""
    is_wide = text.marked_encoding(xml)[0] not in (None, "utf-8")
    if b"audioMXFLookUp" not in (text.xml_as_utf8(xml) if is_wide else xml):
        return xml
    from sadm import adm
    from sadm.adm.xml import remove

    try:
        document = adm.Document.parse(xml)
    except _UNREADABLE:
        return xml
    if not (lookups := list(document._root.iter("{*}audioMXFLookUp"))):
        return xml
    for lookup in lookups:
        remove(lookup)
    notices.warn(f"ST 2131 forbids audioMXFLookUp, so {len(lookups)} of them are left out")
    return document.to_bytes()


class Findings(NamedTuple):
    definitions: list[mxf.ChunkDefinition]
    tracks: list[Track]
    #: None where there is no XML, or it cannot be read.
    outline: Outline | None
    #: Why the Standard ADM Constraints are not met.
    shortfall: str | None


def examine(source: Source, streams: dict[int, Chunk], xml: bytes | None) -> Findings:
    definitions = mxf_output.definitions(streams)
    stored = list(source.stored_tracks or [])
    if xml is None:
        return Findings(definitions, stored, None, "there is chna and no XML")
    from sadm import adm

    outline = Outline()
    try:
        tree = adm.Document.parse(xml)._tree
        outline.add(tree.root)
    except _UNREADABLE as error:
        notices.warn(f"the XML is wrapped as it is, without labels: {error}")
        return Findings(definitions, stored, None, "the XML cannot be read as ADM")
    # Where the text needed no mending, its outline tells as much, and is far shorter.
    short = tree.table.outline(False) if tree.table.text is xml else xml
    return Findings(definitions, source.tracks(), outline, nonstandard_xml(short))


def _meanwhile(work: Callable[[], T]) -> Callable[[], T]:
    """Start `work` on another thread. The function that is returned waits for its result."""
    results: list[T] = []
    errors: list[BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    def result() -> T:
        thread.join()
        if errors:
            raise errors[0]
        return results[0]

    thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    thread.start()
    return result


def _add_chna(descriptors: Sequence[mxf.SoundDescriptor], tracks: Sequence[Track]) -> bool:
    """§7. Returns whether every sound track got a sub-descriptor."""
    left, first, everywhere = dict(enumerate(tracks)), 0, True
    for descriptor in descriptors:
        mappings: dict[str, mxf.ChannelMapping] = {}
        end = first + (descriptor.channels or 0)
        for number, (channel, uid, format_ref, pack_ref) in list(left.items()):
            if first <= channel < end and uid and format_ref and uid not in mappings:
                del left[number]
                mappings[uid] = mxf.ChannelMapping(
                    channel_id=channel - first + 1,
                    track_uid=uid,
                    format_ref=padded_ref(format_ref),
                    pack_ref=pack_ref or None,
                )
        if mappings:
            chna = mxf.ChnaDescriptor(
                channel_count=len({mapping.channel_id for mapping in mappings.values()}),
                uid_count=len(mappings),
                mappings=mappings.values(),
            )
            descriptor.sub_descriptors.append(chna)
        first, everywhere = end, everywhere and bool(mappings)
    for track in list(left.values())[:1]:
        notices.warn(
            f"ST 2131 cannot hold {len(left)} of the rows of chna, first that of {track.uid} on "
            f"track {track.channel + 1}: each needs a UID of its own, a format and a channel"
        )
    return everywhere


class Asked(NamedTuple):
    """What options say of the descriptors."""

    labels: mxf_labels.Overrides | None
    profile_labels: Sequence[str] | None
    alignment_level: int | None
    reference_rate: Fraction | None = None


def describe(
    writer: mxf_labels.Described, source: Source, found: Findings, asked: Asked, *, is_framed: bool
) -> tuple[list[mxf.Label], str | None]:
    """Add the sub-descriptors. Returns the labels, and why the constraints are not met."""
    definitions, tracks, outline, shortfall = found
    if not _add_chna(writer.tracks, tracks):
        shortfall = shortfall or "a sound track has no row of chna"
    mxf_output.add_chunks(writer, definitions)
    made: list[mxf.Label] = []
    if outline is not None:
        sid = definitions[0].stream_id
        made = mxf_labels.build(mxf.ADMLabel, outline, source, asked.labels, stream_id=sid)
        metadata = mxf.ADMMetadata(stream_id=sid)
        mxf_labels.claim_profiles(metadata, outline, source, asked.profile_labels)
        writer.descriptor.sub_descriptors += [metadata, *made]
    elif asked.labels or asked.profile_labels:
        notices.warn("the labels that were asked for are left out, since there is no ADM to label")
    for track in writer.tracks:
        track.reference_edit_rate = asked.reference_rate
        track.alignment_level = asked.alignment_level
        if made and isinstance(track, mxf.WaveDescriptor):
            track.channel_assignment = ul.ADM_FRAMEWORK
    if shortfall:
        notices.warn(
            f"the output does not meet the Standard ADM Constraints of ST 2131"
            f"{'' if is_framed else ', and so is not an IMF track file'}: {shortfall}"
        )
    mxf_labels.report_losses(source, writer, "the st2131 output")
    return made, shortfall


def warn_of_silence(writer: mxf_labels.Described, which: str) -> None:
    """BS.2168 has blocks cover all of the audio."""
    profiles = (one for claim in writer.descriptor.find(mxf.ADMMetadata) for one in claim.profiles)
    if any("2168" in PROFILES.get(label, "") for label in profiles):
        notices.warn(f"the silence that {which} may go past the ADM's blocks (BS.2168)")


def write(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    wrapping: str | None = None,
    split: mxf_output.Split | None = None,
    labels: mxf_labels.Overrides | None = None,
    profile_labels: Sequence[str] | None = None,
    alignment_level: int | None = None,
    timecode: Timecode | None = None,
) -> None:
    audio = mxf_output.integer_audio(source.audio)
    channels = mxf_output.track_channels(split, audio.format)
    is_framed = mxf_output.is_framed(wrapping, channels)
    mxf_labels.check(labels, profile_labels)
    mxf_output.check_alignment_level(alignment_level)
    xml = _without_lookups(source.xml()) if source.has_document else None
    rate = mxf_output.edit_rate(source, flow) if is_framed else None
    start = mxf_output.Start(source, timecode, rate or flow.frame_rate)
    chunks = start.chunks(source.chunks, may_be_imf=not is_framed)
    streams = mxf_output.streams_of([*([Chunk("axml", xml)] if xml else []), *chunks])
    writer = mxf.Writer(
        file,
        streams={sid: chunk.data for sid, chunk in streams.items()},
        header_bytes=_ROOM + _ROOM_FOR_ROW * 2 * audio.format.channels,
    )
    # Hashing and parsing go on while the audio is copied.
    examined = _meanwhile(lambda: examine(source, streams, xml))
    writer.write_pcm(audio, edit_rate=rate, split=channels)
    asked = Asked(labels, profile_labels, alignment_level, flow.frame_rate)
    made, shortfall = describe(writer, source, examined(), asked, is_framed=is_framed)
    units = writer.descriptor.duration or 0
    if rate and audio.samples != frame_start(units, rate, audio.format.sample_rate):
        warn_of_silence(writer, "fills the last frame")
    could_be = not (is_framed or shortfall)
    start.close(writer, imf=could_be and mxf_output.is_imf("ST 2067-204", audio.format, made))
