"""All that an MXF file holds beside its PCM, its mapped chunks and its S-ADM."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence

from sadm import mxf
from sadm.carriers.mxf.outline import profile_name
from sadm.mxf import names, partitions, structure, timecodes, ul
from sadm.mxf.schema import UTF16
from sadm.support.losses import Part

#: ST 2067-203 recommends that a level is given, and no other carrier holds one.
USUAL_ALIGNMENT_LEVEL = -20

#: TaggedValue, in which packages and their tracks hold comments.
_COMMENT = ul.parse("0d010101.01013f00")
#: A package's Name.
_NAME = ul.parse("060e2b34.01010101.01030302.01000000")
#: The sub-descriptors that are read, or are named by `_labels`, or only describe the container.
_KNOWN = (
    mxf.ADMMetadata,
    mxf.ChnaDescriptor,
    mxf.ChunkDefinition,
    mxf.ChunkReferences,
    mxf.ContainerConstraints,
    mxf.Label,
    mxf.MGAMetadata,
    mxf.SADMMetadata,
)
#: The bytes of a set's UID that stay random, its version and variant among them.
_RANDOM = 9


def _derived_uid(found: mxf.Set) -> bytes:
    values = [getattr(found, item.name) for item in found.PROPERTIES.values()]
    head = found.uid[:_RANDOM]
    return (head + hashlib.sha1(head + repr(values).encode(), usedforsecurity=False).digest())[:16]


def mark_derived(found: mxf.Set) -> None:
    """Show that a finished set only repeats the ADM, so that leaving it out loses nothing.

    Its UID ends with a hash of its items. A reader can then tell without parsing the XML, and a
    set that anyone else has made or changed counts as content.
    """
    found.uid = _derived_uid(found)


def _is_derived(found: mxf.Set) -> bool:
    return found.uid == _derived_uid(found) and not _has_unknown_items(found)


def _has_unknown_items(found: mxf.Set) -> bool:
    return any(not ul.same(label, ul.GENERATION) for label in found.unknown)


def claims(file: mxf.MxfFile) -> list[mxf.ADMMetadata | mxf.SADMMetadata]:
    """The sets that hold profile labels."""
    return [*file.find(mxf.ADMMetadata), *file.find(mxf.SADMMetadata)]


def label_part(programme_id: str) -> Part:
    return Part("label", f"the MXF label of {programme_id.upper()}")


def profile_part(label: bytes) -> Part:
    return Part("label", f"the profile label {profile_name(label)}")


def level_part(level: int) -> Part:
    return Part("label", f"the alignment level of {level} dBFS")


def _labels(file: mxf.MxfFile) -> Iterator[Part]:
    """Of kind `label` where a writer can take them."""
    for label in file.find(mxf.Label):
        if isinstance(label, mxf.ADMLabel | mxf.MGALabel) and label.programme_id:
            if _is_derived(label):
                continue
            yield (part := label_part(label.programme_id))
            is_usual = any(
                ul.same(label.dictionary_id, usual)
                for usual in (ul.ADM_SOUNDFIELD, ul.MGA_SOUNDFIELD)
            )
            if not is_usual:
                yield Part("other", f"the soundfield {label.symbol!r} in {part.name}")
            if label.content_id or label.object_id or _has_unknown_items(label):
                yield Part("other", f"the further items of {part.name}")
        elif isinstance(label, mxf.ChannelLabel):
            yield Part("other", "the MXF channel labels")
        else:
            yield Part("other", f"the MXF group label {label.symbol!r}")
    for claim in claims(file):
        if not _is_derived(claim):
            yield from (profile_part(p) for p in claim.profiles if not ul.same(p, ul.NO_PROFILE))
    for found in (track.descriptor for track in file.tracks):
        usual = USUAL_ALIGNMENT_LEVEL if isinstance(found, mxf.MGADescriptor) else None
        if found.alignment_level is not None and found.alignment_level != usual:
            yield level_part(found.alignment_level)


def other_tracks(file: mxf.MxfFile) -> list[Part]:
    """The essence tracks that are not among `file.tracks`."""
    found = list(file._undescribed())
    counts, numbers = Counter(kind for kind, _ in found), Counter[str]()
    parts = []
    for kind, descriptor in found:
        numbers[kind] += 1
        name = f"{kind} track {numbers[kind]}" if counts[kind] > 1 else f"the {kind} track"
        coding = names.essence(descriptor)
        name += f" ({coding})" if coding else ""
        parts.append(Part("picture" if kind == "picture" else "other", name))
    return parts


def _packages(file: mxf.MxfFile) -> Iterator[Part]:
    """The tracks that hold no essence, the names and the comments."""
    codes = timecodes.starts(file)
    for code in codes[1:]:
        if code.seconds and code.since(codes[0]):  # zero says nothing that the samples do not
            yield Part("other", f"the further timecode {code}")
    for found in file.sets:
        if found.key[8:] == _COMMENT:
            yield Part("other", "the MXF user comments")
        elif isinstance(found, structure.Package):
            texts = (UTF16.decode(v) for label, v in found.unknown.items() if ul.same(label, _NAME))
            yield from (Part("other", f"the package name {text[:64]!r}") for text in texts if text)
        elif isinstance(found, structure.Sequence) and found.components:
            if ul.same(found.data_definition, ul.DESCRIPTIVE):
                yield Part("other", "the descriptive metadata")
            elif not any(ul.under(found.data_definition, kind) for kind in ul.TRACK_KINDS):
                yield Part("other", "a track of an unknown kind")


def _streams(file: mxf.MxfFile) -> Iterator[Part]:
    mapped = {found.stream_id for found in file.find(mxf.ChunkDefinition) if found.chunk_id}
    for partition in file.partitions:
        if partition.status == partitions.GENERIC_STREAM and partition.body_sid not in mapped:
            yield Part("other", f"generic stream {partition.body_sid}")


def _sub_descriptors(tracks: Sequence[mxf.SoundTrack]) -> Iterator[Part]:
    for track in tracks:
        for found in track.descriptor.sub_descriptors:
            if not isinstance(found, _KNOWN):
                yield Part("other", f"the sound's sub-descriptor {ul.dotted(found.key)}")


def of_sound(file: mxf.MxfFile) -> list[Part]:
    """Those parts of `unread` that hold only for the file's own audio."""
    return list(dict.fromkeys(_labels(file)))


def unread(file: mxf.MxfFile) -> list[Part]:
    """What no source of this file models, whichever ADM it reads."""
    parts = [*other_tracks(file), *_packages(file), *_streams(file), *_labels(file)]
    return list(dict.fromkeys([*parts, *_sub_descriptors(file.tracks)]))
