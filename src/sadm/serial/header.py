"""The elements of `frameHeader`, BS.2125 A1.4.5 to A1.4.8."""

from __future__ import annotations

from collections.abc import Mapping

from sadm.adm import xml
from sadm.adm.element import Element
from sadm.adm.fields import Attribute, Field, Part, PartList, Values
from sadm.adm.parts import Profile
from sadm.adm.values import INTEGER, NAME, TEXT, TIME
from sadm.errors import UsageError
from sadm.serial.profile import TIME_REFERENCES

TYPES = ("header", "full", "divided", "intermediate", "all")
#: The types of frame that can be read alone.
WHOLE = ("header", "full", "all")
STATUSES = ("new", "changed", "extended", "expired")

#: Table 13: what refers to an element in `changedIDs`, by the start of its ID.
REFERENCES = {
    "AC": "audioChannelFormatIDRef",
    "AP": "audioPackFormatIDRef",
    "ATU": "audioTrackUIDRef",
    "AT": "audioTrackFormatIDRef",
    "AS": "audioStreamFormatIDRef",
    "AO": "audioObjectIDRef",
    "ACO": "audioContentIDRef",
    "APR": "audioProgrammeIDRef",
}


class _Changes(Field[dict[str, str], Mapping[str, str]]):
    """`changedIDs` as {ID: status}. To change it, assign a whole mapping."""

    def get(self, element: Element) -> dict[str, str]:
        return {
            xml.text(node): node.get("status", "").strip()
            for parent in xml.children(element._node, self.name)
            for node in xml.children(parent, *REFERENCES.values())
        }

    def set(self, element: Element, value: Mapping[str, str]) -> None:
        for id, status in value.items():
            if id.partition("_")[0] not in REFERENCES or not xml.is_writable(id):
                raise UsageError(f"{id!r} is not the ID of a main ADM element")
            if status not in STATUSES:
                raise UsageError(f"the status {status!r} is not one of {', '.join(STATUSES)}")
        self.clear(element)
        for id, status in value.items():
            parent = element._ensure(self.name)
            name = xml.namespace(parent) + REFERENCES[id.partition("_")[0]]
            parent.append(parent.makeelement(name, {"status": status}))
            parent[-1].text = id


class FrameFormat(Element):
    __slots__ = ()
    TAG = "frameFormat"
    id = Attribute("frameFormatID", NAME, least=1)
    start = Attribute("start", TIME, least=1)
    duration = Attribute("duration", TIME, least=1)
    type = Attribute("type", NAME.among(*TYPES), least=1)
    time_reference = Attribute("timeReference", TEXT.among(*TIME_REFERENCES).otherwise("total"))
    flow_id = Attribute("flowID", TEXT)
    count_to_full = Attribute("countToFull", INTEGER.within(0))
    num_metadata_chunks = Attribute("numMetadataChunks", INTEGER.within(2))
    count_to_same_chunk = Attribute("countToSameChunk", INTEGER.within(1))

    changed_ids = _Changes("changedIDs")
    chunk_adm_elements = Values("chunkAdmElement", TEXT)


class AudioTrack(Element):
    __slots__ = ()
    TAG = "audioTrack"
    #: From 1, within its interface.
    track_id = Attribute("trackID", INTEGER.within(1), least=1)
    format_label = Attribute("formatLabel", TEXT.otherwise("0001"))
    format_definition = Attribute("formatDefinition", TEXT.otherwise("PCM"))
    uids = Values("audioTrackUIDRef", TEXT)


class Transport(Element):
    __slots__ = ()
    TAG = "transportTrackFormat"
    id = Attribute("transportID", NAME, least=1)
    name = Attribute("transportName", NAME)
    num_tracks = Attribute("numTracks", INTEGER.within(0))
    num_ids = Attribute("numIDs", INTEGER.within(0))
    tracks = PartList(AudioTrack)


class Header(Element):
    __slots__ = ()
    TAG = "frameHeader"
    format = Part(FrameFormat, least=1)
    transports = PartList(Transport, least=1)
    profiles = PartList(Profile, inside="profileList")
