"""BS.2125: the structure of one frame, and its header (A1.3 to A1.6)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, also, rule, unchecked
from sadm.rules.engine.views import FrameView
from sadm.serial.frame import VERSION
from sadm.serial.header import REFERENCES, STATUSES, TYPES
from sadm.serial.profile import TIME_REFERENCES

ADM = "audioFormatExtended"
_ADM_ELEMENTS = (
    *(name.replace("UIDRef", "UID").removesuffix("IDRef") for name in REFERENCES.values()),
    "audioBlockFormat",
)


class _Form(NamedTuple):
    pattern: re.Pattern[str]
    words: str


def _among(values: Sequence[str]) -> _Form:
    return _Form(re.compile("|".join(values)), f"one of {', '.join(values)}")


def _from(least: int) -> _Form:
    pattern = rf"\+?0*(?:[{least}-9]|[1-9][0-9]{{1,17}})"
    return _Form(re.compile(pattern), f"a whole number, {least} or more")


_HEX = "[0-9A-Fa-f]"
_UUID = _Form(re.compile(f"{_HEX}{{8}}(-{_HEX}{{4}}){{3}}-{_HEX}{{12}}"), "a UUID")
_ANY = _Form(re.compile(".*", re.DOTALL), "text")

#: Tables 8 to 16. Element: {attribute: (whether it is required, its form)}. IDs and times of
#: frames have rules of their own.
_ATTRIBUTES: dict[str, dict[str, tuple[bool, _Form]]] = {
    "frameFormat": {
        "frameFormatID": (True, _ANY),
        "start": (True, _ANY),
        "duration": (True, _ANY),
        "type": (True, _among(TYPES)),
        "timeReference": (False, _among(TIME_REFERENCES)),
        "flowID": (False, _UUID),
        "countToFull": (False, _from(0)),
        "numMetadataChunks": (False, _from(2)),
        "countToSameChunk": (False, _from(1)),
    },
    "transportTrackFormat": {
        "transportID": (True, _Form(re.compile(f"TP_{_HEX}{{4}}"), "TP_ and four hex digits")),
        "transportName": (False, _ANY),
        "numTracks": (False, _from(0)),
        "numIDs": (False, _from(0)),
    },
    "audioTrack": {
        "trackID": (True, _from(1)),
        "formatLabel": (False, _Form(re.compile(f"{_HEX}{{4}}"), "four hex digits")),
        "formatDefinition": (False, _ANY),
    },
    "profile": dict.fromkeys(("profileName", "profileVersion", "profileLevel"), (True, _ANY)),
    **{name: {"status": (True, _among(STATUSES))} for name in REFERENCES.values()},
}

#: Tables 6, 7, 12, 13, 16 and 17. Element: {child: (least, most)}.
_CHILDREN: dict[str, dict[str, tuple[int, int | None]]] = {
    "frameHeader": {
        "frameFormat": (1, 1),
        "transportTrackFormat": (0, None),
        "profileList": (0, 1),
    },
    "profileList": {"profile": (1, None)},
    "frameFormat": {"changedIDs": (0, 1), "chunkAdmElement": (0, None)},
    "changedIDs": dict.fromkeys(REFERENCES.values(), (0, None)),
    "transportTrackFormat": {"audioTrack": (0, None)},
    "audioTrack": {"audioTrackUIDRef": (0, None)},
}


_COUNT = _from(0).pattern


def count(text: str | None) -> int | None:
    """The value of a counter, if it is one."""
    return int(text) if text and _COUNT.fullmatch(text) else None


def is_first_edition(frame: FrameView) -> bool:
    """Table 2, note 1: a frame without a version is held to BS.2125-0."""
    return frame.root.get("version") in (None, "ITU-R_BS.2125-0")


def _header_nodes(frame: FrameView) -> list[Node]:
    """The header's elements, as far as the standard lists them, but for those in changedIDs."""
    nodes = [frame.header] if frame.header else []
    for node in nodes:
        if node is not frame.changed:
            nodes += [child for child in node.children if child.tag in _CHILDREN.get(node.tag, ())]
    return nodes


def references_in(entries: Sequence[Node]) -> list[Node]:
    """Those children of changedIDs that the standard lists."""
    return [node for node in entries if node.tag in _CHILDREN["changedIDs"]]


def _attributes_of(node: Node) -> dict[str, tuple[bool, _Form]]:
    in_track = node.parent is not None and node.parent.tag == "audioTrack"
    return {} if in_track else _ATTRIBUTES.get(node.tag, {})


@rule("bs2125.version", "Table 2", f"A frame's version, if it has one, is {VERSION}.", on="frame")
def _version(frame: FrameView) -> Iterator[Hit]:
    root = frame.root
    if root.tag == "frame" and not is_first_edition(frame) and root.get("version") != VERSION:
        yield from root.hits([0], f"it must be {VERSION}", "version")


def too_few_or_many(node: Node, tag: str, least: int, most: int | None) -> Iterator[Hit]:
    found = len(node.all(tag))
    if found < least or (most is not None and found > most):
        allowed = "exactly one" if least == most else "at least one" if least else "at most one"
        yield node.hit(f"{node.tag} has {found or 'no'} {tag}; it must have {allowed}", tag)


@rule(
    "bs2125.structure",
    "A1.4.1 to A1.4.3",
    "A frame has one frameHeader, and one audioFormatExtended directly or in coreMetadata/format.",
    on="frame",
)
def _structure(frame: FrameView) -> Iterator[Hit]:
    root = frame.root
    if root.tag != "frame":
        yield root.hit(f"the root element is {quote(root.tag)}; in a flow it must be frame", "self")
        return
    yield from too_few_or_many(root, "frameHeader", 1, 1)
    holders = [*root.all(ADM), *root.all("coreMetadata")]
    if len(holders) != 1:
        found = " and ".join(node.tag for node in holders[:3]) or "no ADM"
        yield root.hit(f"the frame has {found}; it must have one {ADM} or one coreMetadata", ADM)
    elif holders[0].tag != ADM:
        yield from too_few_or_many(holders[0], "format", 1, 1)
        if len(formats := holders[0].all("format")) == 1:
            yield from too_few_or_many(formats[0], ADM, 1, 1)


@rule(
    "bs2125.header-first",
    "A1.4.1",
    "frameHeader comes first in a frame.",
    on="frame",
    severity="warning",
)
def _header_first(frame: FrameView) -> Iterator[Hit]:
    if frame.header and (first := frame.root.children[0]) is not frame.header:
        yield frame.header.hit(f"frameHeader comes after {first.tag}; it should be first", "self")


@rule(
    "bs2125.header-elements",
    "Tables 6, 7 and 12",
    "A header has one frameFormat, and at most one changedIDs and one profileList, not empty.",
    on="frame",
)
def _header_elements(frame: FrameView) -> Iterator[Hit]:
    for node in frame.shared(_header_nodes):
        for tag, (least, most) in _CHILDREN.get(node.tag, {}).items():
            yield from too_few_or_many(node, tag, least, most)


@rule(
    "bs2125.attribute-missing",
    "Tables 8, 9, 11 and 14 to 16",
    "The header's elements have their required attributes.",
    on="frame",
)
def _attribute_missing(frame: FrameView) -> Iterator[Hit]:
    for node in frame.shared(_header_nodes):
        is_chunk = node is frame.format and frame.type == "divided"
        yield from _lacking(node, *["numMetadataChunks"] * is_chunk)


def _lacking(node: Node, *more: str) -> Iterator[Hit]:
    required = [name for name, (needed, _) in _attributes_of(node).items() if needed]
    for name in (*required, *more):
        if name not in node.attrib:
            yield node.hit(f"{node.tag} has no {name}, which is required", f"@{name}")


@also("bs2125.attribute-missing", on="changes")
def _status_missing(entries: Sequence[Node]) -> Iterator[Hit]:
    for node in references_in(entries):
        yield from _lacking(node)


@rule(
    "bs2125.attribute-value",
    "Tables 9 to 11, 14 to 16 and 19",
    "The header's attributes have values of the form that their tables give.",
    on="frame",
)
def _attribute_value(frame: FrameView) -> Iterator[Hit]:
    return _misspelt(frame.shared(_header_nodes))


@also("bs2125.attribute-value", on="changes")
def _status_value(entries: Sequence[Node]) -> Iterator[Hit]:
    return _misspelt(references_in(entries))


def _misspelt(nodes: Sequence[Node]) -> Iterator[Hit]:
    for node in nodes:
        for name, (_, form) in _attributes_of(node).items():
            if name in node.attrib and not form.pattern.fullmatch(node.attrib[name]):
                yield from node.hits([0], f"it must be {form.words}", name)


@rule(
    "bs2125.header-unknown",
    "A1.4.5 to A1.4.8",
    "The header holds only what the standard lists for a frame of its type.",
    on="frame",
    severity="warning",
)
def _header_unknown(frame: FrameView) -> Iterator[Hit]:
    for node in frame.shared(_header_nodes):
        yield from _unlisted(node, () if node is frame.changed else node.children)
    if frame.format and frame.type in TYPES:
        divided = frame.type == "divided"
        for name in ("countToFull",) if divided else ("numMetadataChunks", "countToSameChunk"):
            if name in frame.attrib:
                message = f"{name} has no meaning in a frame of type {quote(frame.type)}"
                yield frame.format.hit(message, f"@{name}", clause="Tables 10 and 11")


@also("bs2125.header-unknown", on="changes")
def _change_unknown(entries: Sequence[Node]) -> Iterator[Hit]:
    yield from _strangers("changedIDs", entries)
    for node in references_in(entries):
        yield from _unlisted(node, node.children)


def _unlisted(node: Node, children: Sequence[Node]) -> Iterator[Hit]:
    for name in sorted(node.attrib.keys() - _attributes_of(node).keys()):
        yield node.hit(f"{node.tag} has {quote(name)}, which is not listed", f"@{name}")
    yield from _strangers(node.tag, children)


def _strangers(parent: str, children: Sequence[Node]) -> Iterator[Hit]:
    for child in children:
        if child.tag not in _CHILDREN.get(parent, ()):
            yield child.hit(f"{parent} has {quote(child.tag)}, which is not listed", "self")


@rule(
    "bs2125.chunk-elements",
    "Table 12",
    "Where a chunk has chunkAdmElements, they name ADM elements, and all the kinds that it holds.",
    on="frame",
)
def _chunk_elements(frame: FrameView) -> Iterator[Hit]:
    named = frame.format.all("chunkAdmElement") if frame.format else ()
    if unknown := [
        node for node in named if node.text not in (*_ADM_ELEMENTS, "profileList", "tagList")
    ]:
        yield from unknown[0].hits([0], "it must name an ADM element, such as audioChannelFormat")
    elif named and frame.doc:
        for tag in sorted(frame.doc.root.by_tag.keys() - {node.text for node in named}):
            if tag in _ADM_ELEMENTS:
                yield named[0].hit(
                    f"the chunk holds an {tag}, which no chunkAdmElement names", key=tag
                )


def broadcast_metadata(frame: FrameView) -> list[Node]:
    """What coreMetadata holds beside the way to audioFormatExtended."""
    return [
        child
        for core in frame.root.all("coreMetadata")
        for parent, way in [(core, "format"), *((one, ADM) for one in core.all("format"))]
        for child in parent.children
        if child.tag not in (way, ADM)
    ]


@rule(
    "bs2125.broadcast-metadata",
    "A1.6.2",
    "Broadcast metadata is only in header and all frames, and the others keep its structure.",
    on="frame",
    severity="warning",
)
def _broadcast_metadata(frame: FrameView) -> Iterator[Hit]:
    if frame.type in ("full", "divided", "intermediate") and (found := broadcast_metadata(frame)):
        message = f"a frame of type {quote(frame.type)} has {quote(found[0].tag)} in coreMetadata"
        yield found[0].hit(f"{message}; only header and all frames should", key="")


unchecked(
    "bs2125",
    "A1.2",
    "A frame describes at least the audio of its own period.",
    "An object may rightly have no block, and be silent, for part of a frame.",
)
unchecked(
    "bs2125",
    "A1.2.5",
    "Where an element has changed, the most recent frame's is used.",
    "It binds a reader, and not a file.",
)
unchecked(
    "bs2125",
    "A1.4.6",
    "profileList names the profiles that the flow complies with, in the words that each gives.",
    "Of the profiles, only BS.2168 is known, and its own rules check a claim to it.",
)
unchecked(
    "bs2125",
    "A1.5.1",
    "The counter in frameFormatID starts at 1.",
    "A recording may join a flow at any frame. A counter of 0 is reported.",
)
