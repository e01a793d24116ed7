"""ST 2131 clauses 5 to 7: RIFF chunks in generic streams, and the CHNA sub-descriptor."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from sadm import mxf
from sadm.carriers.mxf import sound as mxf_sound
from sadm.carriers.mxf.output import FORBIDDEN_CHUNKS
from sadm.carriers.mxf.reading import referenced
from sadm.carriers.mxf.st2131 import count_elements
from sadm.errors import FormatError
from sadm.mxf import ul
from sadm.rules.engine.nodes import quote, repeats
from sadm.rules.engine.registry import Hit, also, fault_rule, unchecked
from sadm.rules.engine.views import Doc, Input
from sadm.rules.st2131.views import NAMES, View, at, missing_items, mxf_rule
from sadm.support import text

_HEX = "[0-9A-Fa-f]"
_FORMS = {
    "track_uid": (f"ATU_{_HEX}{{8}}", "ATU_xxxxxxxx"),
    "format_ref": (
        f"AT_{_HEX}{{8}}_{_HEX}{{2}}|AC_{_HEX}{{8}}_00",
        "AT_yyyyxxxx_zz or AC_yyyyxxxx_00",
    ),
    "pack_ref": (f"AP_{_HEX}{{8}}", "AP_yyyyxxxx, or be left out"),
}

fault_rule(
    "st2131.stream-missing", "§5.1", "Each chunk has its whole generic stream.", "mxf-stream"
)
fault_rule("st2131.hash", "§5.3", "A chunk's SHA-1 is that of its data.", "mxf-hash")
fault_rule(
    "st2131.essence", "SMPTE ST 379-2", "The essence is an unbroken run of packets.", "mxf-essence"
)
unchecked(
    "st2131",
    "§5.3",
    "Chunks with one UUID have the same ID and data.",
    "The other chunks are in other files.",
)
unchecked(
    "st2131",
    "§5.4",
    "A sound track refers to all the chunks that apply to it.",
    "Only the author knows which apply.",
)
unchecked(
    "st2131",
    "§6.3",
    "Times in a chunk count from the zero point of the sound track.",
    "It binds the reader, which sadm obeys.",
)


@also("st2131.essence", on="source")
def _essence(input: Input) -> Iterator[Hit]:
    """The frames of ST 2127 report their own damage, and other sound has to be walked."""
    file = input.source.native
    if isinstance(file, mxf.MxfFile) and input.source.carrier != "st2127":
        with suppress(FormatError):  # not PCM
            yield from (Hit(f.message, offset=f.offset) for f in file.tracks[0].damage())


@mxf_rule(
    "st2131.timeline",
    "§6.3, notes 2 and 3",
    "The packages play all the stored audio and no more: there is no pre-charge, roll-out or edit.",
    severity="warning",
)
def _timeline(view: View) -> Iterator[Hit]:
    if view.file.imf and view.file.tracks[0].track.origin:  # an error of ST 2067
        return
    tracks, _ = mxf_sound.readable_tracks(view.file)
    for number, remark in enumerate(mxf_sound.timeline_remarks(view.file, tracks)):
        yield Hit(remark.message, key=str(number))


@mxf_rule(
    "st2131.item-missing",
    "Tables 3, 5, 7, 9, 11 and 15",
    "Each set has its required items, and each item its type.",
)
def _item_missing(view: View) -> Iterator[Hit]:
    kinds = mxf.ChunkDefinition, mxf.ChunkReferences, mxf.ChnaDescriptor, mxf.ChannelMapping
    return missing_items(view, *kinds, mxf.ADMMetadata, mxf.ADMLabel)


@mxf_rule(
    "st2131.stream-form",
    "§5.2",
    "A chunk is one data element, with the given key, in one generic stream partition.",
)
def _stream_form(view: View) -> Iterator[Hit]:
    for sid in view.definitions:
        packets = [packet for _, packet in islice(view.file.stream_packets(sid or 0), 2)]
        if len(packets) > 1:
            message = f"generic stream {sid} has more than one data element; it must have one"
            yield Hit(message, key="several", offset=packets[1].offset)
        elif packets and not ul.same(packets[0].key, ul.STREAM_ELEMENT):
            message = (
                f"the data element of generic stream {sid} has the key "
                f"{ul.dotted(packets[0].key)}; it must be {ul.dotted(ul.STREAM_ELEMENT)}"
            )
            yield Hit(message, key="key", offset=packets[0].offset)


@mxf_rule("st2131.stream-shared", "§5.3", "One chunk definition owns each generic stream.")
def _stream_shared(view: View) -> Iterator[Hit]:
    for found in repeats(view.all(mxf.ChunkDefinition), lambda each: each.stream_id):
        yield at(found, f"a second chunk definition has the stream ID {found.stream_id}")


@mxf_rule("st2131.uuid-duplicate", "§5.3", "No two chunks in a package have the same UUID.")
def _uuid_duplicate(view: View) -> Iterator[Hit]:
    for descriptor in view.file.descriptors:
        for found in repeats(descriptor.find(mxf.ChunkDefinition), lambda each: each.uuid):
            yield at(found, f"the chunk {quote(found.chunk_id)} has the UUID of an earlier chunk")


@mxf_rule("st2131.chunk-id", "§5.3", "A chunk's ID is four 7-bit characters.")
def _chunk_id(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ChunkDefinition):
        if found.chunk_id and not (found.chunk_id.isascii() and found.chunk_id.isprintable()):
            yield at(found, f"the chunk ID {found.chunk_id!a} is not four 7-bit characters")


@mxf_rule(
    "st2131.set-place",
    "§5.3, §5.4, §7.2 and §8.2",
    "Chunk definitions and ADM metadata belong to the package's descriptor; references and CHNA "
    "to a sound track's, which has at most one of each.",
)
def _set_place(view: View) -> Iterator[Hit]:
    tops, tracks = view.file.descriptors, [track.descriptor for track in view.file.tracks]
    places: list[tuple[type[mxf.Set], str, bool]] = [
        (mxf.ChunkDefinition, "§5.3", False),
        (mxf.ADMMetadata, "§8.2", False),
        (mxf.ChunkReferences, "§5.4", True),
        (mxf.ChnaDescriptor, "§7.2", True),
    ]
    for kind, clause, of_track in places:
        held = [owner.find(kind) for owner in (tracks if of_track else tops)]
        placed = {found for sets in held for found in sets}
        owner = "a sound track's descriptor" if of_track else "the file package's own descriptor"
        for found in view.all(kind):
            if found not in placed:
                message = f"the {NAMES[kind]} is not a sub-descriptor of {owner}, as it must be"
                yield at(found, message, key=clause, clause=clause)
        for sets in held if of_track else ():
            if len(sets) > 1:
                message = f"a sound track has {len(sets)} of {NAMES[kind]}; it may have one"
                yield at(sets[1], message, key=f"{clause} count", clause=clause)


@mxf_rule("st2131.chunk-unreferenced", "§5.1", "At least one sound track refers to each chunk.")
def _chunk_unreferenced(view: View) -> Iterator[Hit]:
    used = {sid for found in view.all(mxf.ChunkReferences) for sid in found.stream_ids}
    for sid, found in view.definitions.items():
        if sid not in used:
            yield at(found, f"no sound track refers to the chunk {quote(found.chunk_id)}")


@mxf_rule("st2131.reference-duplicate", "§5.4", "A sound track refers to a chunk only once.")
def _reference_duplicate(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ChunkReferences):
        for sid, count in Counter(found.stream_ids).items():
            if count > 1:
                yield at(found, f"the stream ID {sid} is listed {count} times; once is allowed")


@mxf_rule("st2131.reference-dangling", "§5.4", "Each stream that is referred to is a chunk's.")
def _reference_dangling(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ChunkReferences):
        for sid in set(found.stream_ids) - view.definitions.keys():
            yield at(found, f"a sound track refers to stream {sid}, which no chunk definition has")


@mxf_rule("st2131.chunk-forbidden", "§6.2", "BW64, ds64, JUNK and chna are not mapped as chunks.")
def _chunk_forbidden(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ChunkDefinition):
        if found.chunk_id in FORBIDDEN_CHUNKS:
            message = f"the chunk {found.chunk_id} is in a generic stream, which is forbidden"
            yield at(found, message, key=found.chunk_id)


@mxf_rule(
    "st2131.xml-chunks",
    "§6.2",
    "A sound track has at most one each of axml, bxml and sxml, and one ADM document.",
)
def _xml_chunks(view: View) -> Iterator[Hit]:
    for track in view.file.tracks:
        sids = set(referenced(track))
        counts = Counter(view.chunk_id(sid) for sid in sids)
        if repeated := [id for id in ("axml", "bxml", "sxml") if counts[id] > 1]:
            message = f"a sound track refers to {counts[repeated[0]]} {repeated[0]} chunks"
            yield at(track.descriptor, f"{message}; it may have one")
        elif counts["axml"] and counts["bxml"]:
            documents = [sid for sid in sids if view.chunk_id(sid) in ("axml", "bxml")]
            if all(map(view.outline, documents)):
                yield at(track.descriptor, "a sound track has ADM in both axml and bxml; one may")


_LOOKUP = "the ADM holds audioMXFLookUp, which is forbidden; the CHNA sub-descriptor does its job"


@mxf_rule("st2131.mxf-lookup", "§6.2", "The ADM in a chunk has no audioMXFLookUp.")
def _mxf_lookup(view: View) -> Iterator[Hit]:
    for sid, found in view.definitions.items():
        if count := count_elements(text.xml_as_utf8(view.xml(sid) or b""), b"audioMXFLookUp"):
            yield Hit(_LOOKUP, count=count, offset=found.offset)


@also("st2131.mxf-lookup", on="document")
def _mxf_lookup_in_frame(doc: Doc) -> Iterator[Hit]:
    if doc.frame and doc.input.source.carrier == "st2131":
        for uid in doc.all("audioTrackUID"):
            yield from (Hit(_LOOKUP, node, key="frame") for node in uid.all("audioMXFLookUp"))


@mxf_rule("st2131.chna-empty", "§7.2", "A CHNA sub-descriptor has at least one mapping.")
def _chna_empty(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ChnaDescriptor):
        if not found.mappings and "mappings" in found.stored:
            yield at(found, "the CHNA sub-descriptor has no mapping; it must have one or more")


@mxf_rule(
    "st2131.chna-counts", "§7.2", "The counts of channels and UIDs are those of the mappings."
)
def _chna_counts(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ChnaDescriptor):
        channels = {mapping.channel_id for mapping in found.mappings}
        for item, stated, real in (
            ("NumLocalChannels", found.channel_count, len(channels)),
            ("NumADMAudioTrackUIDs", found.uid_count, len(found.mappings)),
        ):
            if real and stated not in (None, real):
                yield at(found, f"{item} is {stated}, and the mappings have {real}", key=item)


@mxf_rule("st2131.chna-channel", "§7.3", "A mapping's channel is one of its track's, from 1.")
def _chna_channel(view: View) -> Iterator[Hit]:
    for track in view.file.tracks:
        channels = track.descriptor.channels
        for chna in track.descriptor.find(mxf.ChnaDescriptor) if channels else ():
            for row in chna.mappings:
                if row.channel_id is not None and not 1 <= row.channel_id <= (channels or 0):
                    message = f"{quote(row.track_uid)} is on channel {row.channel_id}"
                    yield at(row, f"{message}, and the sound track has 1 to {channels}")


@mxf_rule("st2131.chna-uid-duplicate", "§7.3", "A sound track maps each UID only once.")
def _chna_uid_duplicate(view: View) -> Iterator[Hit]:
    for chna in view.all(mxf.ChnaDescriptor):
        for row in repeats(chna.mappings, lambda each: (each.track_uid or "").upper() or None):
            yield at(row, f"{quote(row.track_uid)} is mapped twice in one sound track")


@mxf_rule("st2131.chna-id-form", "§7.2 and §7.3", "A mapping's IDs have the forms of chna's.")
def _chna_id_form(view: View) -> Iterator[Hit]:
    for row in view.all(mxf.ChannelMapping):
        for item, (pattern, form) in _FORMS.items():
            if (value := getattr(row, item)) is not None and not re.fullmatch(pattern, value):
                yield at(
                    row, f"a mapping holds {quote(value)}; it must have the form {form}", key=item
                )
