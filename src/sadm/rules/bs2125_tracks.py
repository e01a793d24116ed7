"""BS.2125: how a frame ties its ADM to audio tracks (A1.3.6 and A1.4.8)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sadm.adm import ids
from sadm.rules.bs2125_frames import count, too_few_or_many
from sadm.rules.nodes import Node
from sadm.rules.registry import Hit, rule
from sadm.rules.views import Doc, FrameView
from sadm.serial.header import WHOLE


def transports(frame: FrameView) -> Sequence[Node]:
    return frame.header.all("transportTrackFormat") if frame.header else ()


def uid_references(transport: Node) -> list[Node]:
    return [one for track in transport.all("audioTrack") for one in track.all("audioTrackUIDRef")]


@rule(
    "bs2125.transport-missing",
    "Table 6",
    "A frame has a transportTrackFormat, unless it is intermediate; a divided one in any chunk.",
    on="frame",
)
def _transport_missing(frame: FrameView) -> Iterator[Hit]:
    # The examples of A2.3 leave it out of intermediate frames, and of all but one chunk.
    if frame.header and frame.type in WHOLE:
        yield from too_few_or_many(frame.header, "transportTrackFormat", 1, None)


@rule(
    "bs2125.transport-counts",
    "A1.4.8.1",
    "numTracks and numIDs are the numbers of tracks and of UIDs in their interface.",
    on="frame",
)
def _transport_counts(frame: FrameView) -> Iterator[Hit]:
    for transport in transports(frame):
        tracks, uids = transport.all("audioTrack"), uid_references(transport)
        for name, found in ("numTracks", tracks), ("numIDs", uids):
            if count(transport.get(name)) not in (None, len(found)):
                yield from transport.hits([0], f"the interface lists {len(found)}", name)


@rule(
    "bs2125.transport-duplicate",
    "A1.4.8.2, A1.5",
    "Each transportID is unique, and so is each trackID and each UID within an interface.",
    on="frame",
)
def _transport_duplicate(frame: FrameView) -> Iterator[Hit]:
    groups: list[tuple[Sequence[Node], str | None]] = [(transports(frame), "transportID")]
    for transport in transports(frame):
        groups += (transport.all("audioTrack"), "trackID"), (uid_references(transport), None)
    for nodes, name in groups:
        seen = set()
        for node in nodes:
            value = (node.get(name) or "" if name else node.text).upper().lstrip("0")
            if value in seen and value not in ("", ids.SILENT_UID):
                yield from node.hits([0], "it is there twice", name)
            seen.add(value)


def _stray_references(frame: FrameView) -> list[Node]:
    if frame.doc is None or not frame.doc.complete:
        return []
    found = (one for transport in transports(frame) for one in uid_references(transport))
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
        yield from node.hits([0], "the frame has no such audioTrackUID")


@rule(
    "bs2125.uid-not-carried",
    "A1.4.8",
    "Each audioTrackUID is on a track of a transportTrackFormat.",
    on="frame",
    severity="warning",
)
def _uid_not_carried(frame: FrameView) -> Iterator[Hit]:
    listed = [one.text.upper() for each in transports(frame) for one in uid_references(each)]
    carried = {"", ids.SILENT_UID, *listed}
    sound = len(set(listed)) == len(listed) and not frame.shared(_stray_references)
    if frame.doc and frame.doc.complete and transports(frame) and sound:
        for uid in frame.doc.all("audioTrackUID"):
            if (uid.id or "").upper() not in carried:
                yield uid.hit(
                    "no audioTrack refers to this audioTrackUID, so it has no audio", "self"
                )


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
    from sadm.adm import common

    for node in doc.root.children:
        id = ids.parse(node.id or "")
        if id and id.is_common and common.get(ids.key(node.id or "")):
            yield node.hit(
                f"this {node.tag} is a common definition, and must be left out", "self", key=""
            )
