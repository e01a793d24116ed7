"""BS.2168: IDs (§2.2), and what may refer to what.

A reference that leads nowhere and an ID of the wrong form break BS.2076, and are left to it.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from sadm.adm import PackFormat, common, ids
from sadm.adm.ids import SILENT_UID
from sadm.rules.bs2168.emission import MATRIX, OBJECTS, PACKS, Outline
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.rows import type_of
from sadm.rules.engine.views import Doc

_ID = re.compile(r"[A-Z]+_([0-9A-F]{4}|[0-9A-F]{8})(?:_([0-9A-F]{4,8}))?", re.IGNORECASE)
_FIRST_FREE = 0x1001
_LAYOUTS = {id.upper() for id in PACKS}
_TYPES = {"typeLabel": ("0002", "0003"), "typeDefinition": ("Matrix", "Objects")}


def numbers(id: str | None) -> tuple[int, int] | None:
    """The one or two hexadecimal numbers of an ID."""
    match = _ID.fullmatch(id or "")
    return (int(match[1], 16), int(match[2] or "0", 16)) if match else None


def is_layout(id: str) -> bool:
    """Whether Table 16 lists a pack."""
    return id.upper() in _LAYOUTS


def is_common(id: str | None) -> bool:
    """Whether a pack or channel ID is in the range that BS.2094 keeps for itself."""
    parts = numbers(id)
    return parts is not None and parts[0] & 0xFFFF < _FIRST_FREE - 1


def referred_type(doc: Doc, ref: Node) -> int | None:
    """The type of the pack or channel that a reference means. None if it leads nowhere."""
    if is_common(ref.text):
        return (numbers(ref.text) or (0,))[0] >> 16
    node = doc.get(ref.text, "audioChannelFormat" if "Channel" in ref.tag else "audioPackFormat")
    return type_of(node) if node else None


def _formats(doc: Doc) -> list[Node]:
    return [*doc.all("audioPackFormat"), *doc.all("audioChannelFormat")]


@rule(
    "bs2168.id-range",
    "§2.2.1, §2.2.3",
    "IDs count from 1001, so the document holds no common definition, even unchanged.",
    on="document",
)
def _id_range(doc: Doc) -> Iterator[Hit]:
    for node in (*doc.all("audioProgramme"), *doc.all("audioObject"), *_formats(doc)):
        if (parts := numbers(node.id)) and parts[0] & 0xFFFF < _FIRST_FREE:
            message = f"the ID of {node.tag} ends in less than 1001, the least that is allowed"
            if "Format" in node.tag:
                message += "; refer to a common definition without including it"
            yield node.hit(
                message, f"@{node.tag}ID", key=node.tag.partition("Format")[1] or node.tag
            )


@rule(
    "bs2168.format-type",
    "§2.1.6, Tables 14, 18, 31 and 32",
    "A pack or channel in the document is of type Matrix or Objects, in its ID and both "
    "attributes.",
    on="document",
)
def _format_type(doc: Doc) -> Iterator[Hit]:
    for node in _formats(doc):
        kind, parts = type_of(node), numbers(node.id)
        if is_common(node.id):
            continue
        if kind not in (MATRIX, OBJECTS):
            found = node.get("typeDefinition") or node.get("typeLabel") or f"{kind:04x}"
            yield node.hit(
                f"{node.tag} is of type {quote(found)}; the profile allows Matrix and Objects, "
                "and loudspeakers only through the common packs of Table 16",
                "@typeDefinition",
                key=f"{node.tag} {kind}",
            )
            continue
        for name, values in _TYPES.items():
            if node.get(name) not in (None, wanted := values[kind - MATRIX]):
                yield from node.hits([0], f'its type makes it "{wanted}"', name)
                break
        else:
            if parts and parts[0] >> 16 != kind:
                message = f"the ID gives type {parts[0] >> 16:04x}; its type makes it {kind:04x}"
                yield node.hit(message, "@typeLabel")


@rule(
    "bs2168.content-id",
    "§2.2.2, Table 7",
    "An audioContent has the number of the audioObject that it refers to.",
    on="document",
)
def _content_id(doc: Doc) -> Iterator[Hit]:
    for content in doc.all("audioContent"):
        targets = doc.targets(content, "audioObjectIDRef", "audioObject")
        ours, theirs = numbers(content.id), numbers(targets[0].id) if len(targets) == 1 else None
        if ours and theirs and ours != theirs:
            message = (
                f"audioContent refers to {targets[0].id}, so its ID must be ACO_{theirs[0]:04x}"
            )
            yield content.hit(message, "@audioContentID")


@rule(
    "bs2168.value-set-id",
    "§2.2.1",
    "An object's alternativeValueSets have its number, and count from 0001 in order.",
    on="document",
)
def _value_set_id(doc: Doc) -> Iterator[Hit]:
    for owner in doc.all("audioObject"):
        parent = numbers(owner.id)
        for index, node in enumerate(owner.all("alternativeValueSet"), 1):
            if parent and numbers(node.id) not in (None, (parent[0], index)):
                message = f"in this place the ID must be AVS_{parent[0]:04x}_{index:04x}"
                yield node.hit(message, "@alternativeValueSetID", key=owner.id)


@rule("bs2168.uid-counter", "§2.2.4", "audioTrackUIDs count from 1 in order.", on="document")
def _uid_counter(doc: Doc) -> Iterator[Hit]:
    lost = False
    for index, node in enumerate(doc.all("audioTrackUID") if doc.complete else (), 1):
        if numbers(node.id) not in (None, (index, 0)):
            due = f"ATU_{index:08x}"
            hit = node.hit(f"in this place the UID must be {due}", "@UID", key="")
            lost = lost or (not doc.get(due) and due.upper() in doc.shared(_references)[node.tag])
            yield hit.following("bs2076.ref-dangling") if lost else hit


# Element: the tags of those that refer to it, whether only one may, and the clause.
_REFERRERS = {
    "audioContent": (("audioProgramme",), False, "§2.1.4"),
    "audioObject": (("audioContent", "audioObject"), True, "§2.1.5"),
    "audioPackFormat": (("audioObject",), False, "§2.1.6"),
    "audioChannelFormat": (("audioPackFormat",), True, "§2.1.7"),
    "audioTrackUID": (("audioObject",), True, "§2.1.9"),
}
#: The rules that one element breaks when it refers to another twice.
_TWICE_IN_ONE = {
    "audioTrackUID": ("bs2168.object-tracks",),
    "audioChannelFormat": ("bs2168.element-count",),
    "audioObject": ("bs2168.element-count",),
}


def _references(doc: Doc) -> dict[str, Counter[str]]:
    found = {}
    for tag, (parents, _, _) in _REFERRERS.items():
        name = tag + ("Ref" if tag == "audioTrackUID" else "IDRef")
        nodes = [node for parent in parents for node in doc.all(parent)]
        found[tag] = Counter(ref.text.upper() for node in nodes for ref in node.all(name))
    return found


@rule(
    "bs2168.unreferenced",
    "§2.1.4 to §2.1.7, §2.1.9",
    "Every content, object, Objects pack, channel and UID is referred to.",
    on="document",
)
def _unreferenced(doc: Doc) -> Iterator[Hit]:
    for tag, counts in doc.shared(_references).items() if doc.complete else ():
        parents, once, clause = _REFERRERS[tag]
        causes = ["bs2076.ref-dangling", "bs2168.object-shape", "bs2168.object-tracks"]
        if once and max(counts.values(), default=0) > 1:  # one of those may mean this element
            causes += "bs2168.referenced-twice", "bs2076.id-duplicate"
        required = parents[0] != "audioObject"
        if required and not all(parent.find(f"{tag}IDRef") for parent in doc.all(parents[0])):
            causes.append("bs2168.element-count")
        for node in doc.all(tag) if any(map(doc.all, parents)) else ():
            exempt = tag == "audioPackFormat" and type_of(node) != OBJECTS
            if node.id and node.id.upper() not in counts and not exempt:
                message = f"no {' or '.join(parents)} refers to this {tag}; one must"
                misspelt = ["bs2076.id-form"] if ids.parse(node.id) is None else []
                yield node.hit(message, "self", clause=clause).following(*causes, *misspelt)


@rule(
    "bs2168.referenced-twice",
    "§2.1.5, §2.1.7, §2.1.9",
    "An object, a channel and a UID are each referred to only once.",
    on="document",
)
def _referenced_twice(doc: Doc) -> Iterator[Hit]:
    for tag, counts in doc.shared(_references).items():
        parents, once, clause = _REFERRERS[tag]
        for id, count in counts.items():
            if once and count > 1 and (node := doc.get(id, tag)):
                message = f"{count} references from {' or '.join(parents)} lead to this {tag}"
                hit = node.hit(f"{message}; the profile allows one", clause=clause)
                cause = _TWICE_IN_ONE.get(tag, ())
                yield hit.following("bs2076.id-duplicate", *cause).explaining("bs2076.ref-repeated")


@rule(
    "bs2168.object-shape",
    "Table 9",
    "An object has either a pack and its tracks, or other objects.",
    on="document",
)
def _object_shape(doc: Doc) -> Iterator[Hit]:
    for node in doc.all("audioObject"):
        pack, tracks, inner = map(
            node.find, ("audioPackFormatIDRef", "audioTrackUIDRef", "audioObjectIDRef")
        )
        if inner and (pack or tracks):
            found = "both objects and a pack or tracks"
        elif not inner and not (pack and tracks):
            found = "a pack but no tracks" if pack else "no pack and no objects"
        else:
            continue
        message = f"audioObject refers to {found}; it must have a pack and its tracks, or objects"
        yield node.hit(message, "audioTrackUIDRef")


@rule(
    "bs2168.object-pack",
    "Tables 9 and 16",
    "An object's pack is an Objects pack of the document or a loudspeaker pack of Table 16.",
    on="document",
)
def _object_pack(doc: Doc) -> Iterator[Hit]:
    for node in doc.all("audioObject"):
        for ref in node.all("audioPackFormatIDRef"):
            # A pack of a type that the profile lacks is reported where it is defined.
            common = is_common(ref.text)
            if not is_layout(ref.text) if common else referred_type(doc, ref) == MATRIX:
                hit = next(ref.hits([0], "it must be an Objects pack or one of Table 16"))
                yield hit.following("bs2168.id-range") if common and doc.get(ref.text) else hit


@rule(
    "bs2168.object-nesting",
    "§2.1.5, Table 9",
    "Objects nest two deep at most, and each inner one has a pack of type Objects.",
    on="document",
)
def _object_nesting(doc: Doc) -> Iterator[Hit]:
    for node in doc.all("audioObject"):
        for ref in node.all("audioObjectIDRef"):
            inner = doc.get(ref.text, "audioObject")
            pack = inner.find("audioPackFormatIDRef") if inner else None
            if inner and inner.find("audioObjectIDRef"):
                yield from ref.hits(
                    [0], "that object holds objects too, and two levels are allowed"
                )
            elif pack and referred_type(doc, pack) not in (None, OBJECTS):
                yield from ref.hits([0], "an inner object must have a pack of type Objects")


@rule(
    "bs2168.top-level-only",
    "Table 9",
    "Only a top-level object has a gain, an offset, interaction, value sets or complements.",
    on="document",
)
def _top_level_only(doc: Doc) -> Iterator[Hit]:
    tags = (
        "audioComplementaryObjectIDRef audioObjectInteraction gain positionOffset "
        "alternativeValueSet"
    )
    for node in doc.shared(inner_objects):
        for child in filter(None, map(node.find, tags.split())):
            message = f"an object inside another has {child.tag}; only a top-level object may"
            yield child.hit(message, "self")


def inner_objects(doc: Doc) -> dict[Node, None]:
    top = doc.shared(Outline).top
    return dict.fromkeys(
        inner
        for node in doc.all("audioObject")
        for inner in doc.targets(node, "audioObjectIDRef", "audioObject")
        if inner not in top
    )


@functools.cache
def _layout_channels(id: str) -> list[str]:
    pack = common.get(id)
    assert isinstance(pack, PackFormat)
    return [(channel.id or "").upper() for channel in pack.all_channel_formats()]


def pack_channels(doc: Doc, id: str) -> list[str] | None:
    """The channels of a pack in upper case, if it is in Table 16 or is an Objects pack."""
    if is_layout(id):
        return _layout_channels(id.upper())
    pack = doc.get(id, "audioPackFormat")
    if pack is None or type_of(pack) != OBJECTS:
        return None
    refs = pack.all("audioChannelFormatIDRef")
    fits = len(refs) == 1 and referred_type(doc, refs[0]) == OBJECTS
    return [refs[0].text.upper()] if fits else None


@rule(
    "bs2168.object-tracks",
    "Table 9",
    "An object has one UID for each channel of its pack, which refers back to both.",
    on="document",
)
def _object_tracks(doc: Doc) -> Iterator[Hit]:
    for node in doc.all("audioObject"):
        packs, refs = node.all("audioPackFormatIDRef"), node.all("audioTrackUIDRef")
        channels = pack_channels(doc, packs[0].text) if len(packs) == 1 and refs else None
        if channels is not None:
            for hit in islice(_tracks_against(doc, node, packs[0].text, channels), 1):
                yield hit.explaining("bs2076.object-tracks", "bs2076.uid-pack")


def _tracks_against(doc: Doc, node: Node, pack: str, channels: list[str]) -> Iterator[Hit]:
    refs, left = node.all("audioTrackUIDRef"), set(channels)
    if len(refs) != len(channels):
        message = f"audioObject has {len(refs)} tracks, and {pack} has {len(channels)} channels"
        yield node.hit(message, "audioTrackUIDRef")
    for ref in refs:
        if ref.text.upper() == SILENT_UID:
            yield from ref.hits([0], "the profile allows no silent track")
        if (uid := doc.get(ref.text, "audioTrackUID")) is None:
            continue
        back, channel = uid.find("audioPackFormatIDRef"), uid.find("audioChannelFormatIDRef")
        if back and back.text.upper() != pack.upper() and referred_type(doc, back):
            yield from back.hits([0], f"it must be {pack}, the pack of {node.id}")
        if channel and channel.text.upper() not in left and referred_type(doc, channel):
            yield from channel.hits([0], f"it must be a channel of {pack} that no other UID has")
        left.discard(channel.text.upper() if channel else "")


@rule(
    "bs2168.pack-channels",
    "Tables 15 and 17",
    "A pack's channels are in the document, and are of its type.",
    on="document",
)
def _pack_channels(doc: Doc) -> Iterator[Hit]:
    for pack in doc.all("audioPackFormat"):
        kind = type_of(pack)
        for ref in pack.all("audioChannelFormatIDRef") if kind in (MATRIX, OBJECTS) else ():
            if referred_type(doc, ref) not in (None, kind):
                yield from ref.hits([0], f"it must be a channel of type {kind:04x}, as its pack is")
