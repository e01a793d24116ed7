"""BS.2125: how a frame ties its ADM to audio tracks (A1.3.6 and A1.4.8)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sadm.adm import common, ids
from sadm.rules.bs2125.frames import count, too_few_or_many
from sadm.rules.engine.nodes import Node
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.views import Doc, FrameView
from sadm.serial.header import WHOLE

_DOUBLED = ("bs2125.transport-duplicate", "bs2168.transport-ids", "bs2168.transport-uids")


def uid_references(transport: Node) -> list[Node]:
    return [one for track in transport.all("audioTrack") for one in track.all("audioTrackUIDRef")]


def _used_uids(doc: Doc) -> set[str]:
    owners = doc.all("audioObject")
    return {ref.text.upper() for owner in owners for ref in owner.all("audioTrackUIDRef")}


def why_absent(doc: Doc, uid: str) -> tuple[str, ...]:
    """The rules that report a UID that the frame lacks, if an object refers to it too."""
    if uid.upper() not in doc.shared(_used_uids):
        return ()
    return "bs2076.ref-dangling", "bs2076.id-form", "bs2076.required", "bs2168.attribute-missing"


def claims_too_much(frame: FrameView) -> bool:
    """Whether a frame's type says that it stands alone, though it has no tracks and no UIDs."""
    has_uids = frame.doc and frame.doc.all("audioTrackUID")
    return frame.type in WHOLE and not frame.transports and not has_uids


@rule(
    "bs2125.transport-missing",
    "Table 6",
    "A frame has a transportTrackFormat, unless it is intermediate; a divided one in any chunk.",
    on="frame",
)
def _transport_missing(frame: FrameView) -> Iterator[Hit]:
    # The examples of A2.3 leave it out of intermediate frames, and of all but one chunk.
    if frame.header and frame.type in WHOLE:
        for hit in too_few_or_many(frame.header, "transportTrackFormat", 1, None):
            if claims_too_much(frame):
                hit.following("bs2125.frame-types", "bs2125.count-to-full")
                hit.explaining("bs2076.ref-dangling")
            yield hit


@rule(
    "bs2125.transport-counts",
    "A1.4.8.1",
    "numTracks and numIDs are the numbers of tracks and of UIDs in their interface.",
    on="frame",
)
def _transport_counts(frame: FrameView) -> Iterator[Hit]:
    for transport in frame.transports:
        tracks, uids = transport.all("audioTrack"), uid_references(transport)
        for name, found in (
            ("numTracks", [track.get("trackID") for track in tracks]),
            ("numIDs", [uid.text.upper() for uid in uids]),
        ):
            stated = count(transport.get(name))
            if stated not in (None, len(found)):
                hit = next(transport.hits([0], f"the interface lists {len(found)}", name))
                hit.comparing(*(one for one in tracks if len(one.all("audioTrackUIDRef")) != 1))
                yield hit.following(*(_DOUBLED if stated == len(set(found)) else ()))
                break  # a track that is lost or doubled upsets both


@rule(
    "bs2125.transport-duplicate",
    "A1.4.8.2, A1.5",
    "Each transportID is unique, and so is each trackID and each UID within an interface.",
    on="frame",
)
def _transport_duplicate(frame: FrameView) -> Iterator[Hit]:
    groups: list[tuple[Sequence[Node], str | None]] = [(frame.transports, "transportID")]
    for transport in frame.transports:
        groups += (transport.all("audioTrack"), "trackID"), (uid_references(transport), None)
    for nodes, name in groups:
        seen = set()
        for node in nodes:
            value = (node.get(name) or "" if name else node.text).upper().lstrip("0")
            if value in seen and value not in ("", ids.SILENT_UID):
                hit = next(node.hits([0], "it is there twice", name))
                yield hit.removing(node) if name else hit
            seen.add(value)


def _stray_references(frame: FrameView) -> list[Node]:
    if frame.doc is None or not frame.doc.complete:
        return []
    found = (one for transport in frame.transports for one in uid_references(transport))
    return [
        one
        for one in found
        if one.text != ids.SILENT_UID and not frame.doc.get(one.text, "audioTrackUID")
    ]


@rule(
    "bs2125.transport-uid",
    "Table 17",
    "An audioTrack refers to audioTrackUIDs that the flow holds.",
    on="frame",
)
def _transport_uid(frame: FrameView) -> Iterator[Hit]:
    for node in frame.shared(_stray_references):
        hit = next(node.hits([0], "the frame has no such audioTrackUID"))
        yield hit.following(*(why_absent(frame.doc, node.text) if frame.doc else ()))


@rule(
    "bs2125.uid-not-carried",
    "A1.4.8",
    "Each audioTrackUID is on a track of a transportTrackFormat.",
    on="frame",
    severity="warning",
)
def _uid_not_carried(frame: FrameView) -> Iterator[Hit]:
    listed = [one.text.upper() for each in frame.transports for one in uid_references(each)]
    carried = {"", ids.SILENT_UID, *listed}
    sound = len(set(listed)) == len(listed) and not frame.shared(_stray_references)
    if frame.doc and frame.doc.complete and frame.transports and sound:
        for uid in frame.doc.all("audioTrackUID"):
            if (uid.id or "").upper() not in carried:
                yield uid.hit(
                    "no audioTrack refers to this audioTrackUID, so it has no audio", "self"
                ).following("bs2125.transport-counts", "bs2168.element-count")


@rule(
    "bs2125.uid-references",
    "A1.4.8.2",
    "An audioTrackUID refers to its pack and to its track or channel, since a frame has no chna.",
    on="document",
    severity="warning",
)
def _uid_references(doc: Doc) -> Iterator[Hit]:
    for uid in doc.all("audioTrackUID"):
        for tags in ("audioPackFormatIDRef",), ("audioChannelFormatIDRef", "audioTrackFormatIDRef"):
            if not any(map(uid.find, tags)):
                yield uid.hit(f"the audioTrackUID has no {' or '.join(tags)}", tags[0])


@rule(
    "bs2125.pcm-formats",
    "A1.3.6.1",
    "For PCM, an audioTrackFormat refers to one stream, and an audioStreamFormat to one channel.",
    on="document",
)
def _pcm_formats(doc: Doc) -> Iterator[Hit]:
    for tag, reference in (
        ("audioTrackFormat", "audioStreamFormatIDRef"),
        ("audioStreamFormat", "audioChannelFormatIDRef"),
    ):
        for node in doc.all(tag):
            if node.get("formatLabel") == "0001" or node.get("formatDefinition") == "PCM":
                yield from too_few_or_many(node, reference, 1, 1)


@rule(
    "bs2125.common-definition",
    "A1.3.6.2",
    "A frame leaves out the common definitions that it uses.",
    on="document",
)
def _common_definition(doc: Doc) -> Iterator[Hit]:
    for node in doc.root.children:
        id = ids.parse(node.id or "")
        if id and id.is_common and common.get(ids.key(node.id or "")):
            yield node.hit(
                f"this {node.tag} is a common definition, and must be left out", "self", key=""
            )
