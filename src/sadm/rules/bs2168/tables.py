"""BS.2168's tables of attributes and sub-elements. What is not here is not allowed (§2.1.1)."""

from __future__ import annotations

import math
from typing import NamedTuple

from sadm.rules.bs2168.emission import MATRIX, OBJECTS

Quantity = tuple[int, float]
ONE: Quantity = (1, 1)
MAYBE: Quantity = (0, 1)
#: A level may bound these: see `emission.COUNTED`.
SOME: Quantity = (1, math.inf)
ANY: Quantity = (0, math.inf)


class Element(NamedTuple):
    attributes_table: int
    required: tuple[str, ...]
    optional: tuple[str, ...]
    children_table: int
    children: dict[str, Quantity]

    def allows(self, attribute: str) -> bool:
        return attribute in self.required or attribute in self.optional


def _element(
    table: int, attributes: str = "", children_table: int | None = None, **children: Quantity
) -> Element:
    """An attribute that ends in `?` is optional."""
    names = attributes.split()
    required = tuple(name for name in names if name[-1] != "?")
    optional = tuple(name[:-1] for name in names if name[-1] == "?")
    return Element(table, required, optional, children_table or table, children)


_PACK = "audioPackFormatID audioPackFormatName typeLabel typeDefinition"
_CHANNEL = "audioChannelFormatID audioChannelFormatName typeLabel typeDefinition"

#: By tag; by tag and type for packs, channels and blocks. Others have text and nothing else.
ELEMENTS: dict[str | tuple[str, int], Element] = {
    "audioFormatExtended": _element(
        1, "version", 2,
        audioProgramme=SOME, audioContent=SOME, audioObject=SOME, audioPackFormat=ANY,
        audioChannelFormat=ANY, audioTrackUID=SOME, profileList=ONE,
    ),
    "audioProgramme": _element(
        3, "audioProgrammeID audioProgrammeName audioProgrammeLanguage", 4,
        audioContentIDRef=SOME, audioProgrammeLabel=ANY, loudnessMetadata=ONE,
        alternativeValueSetIDRef=ANY,
    ),
    "audioProgrammeLabel": _element(4, "language"),
    "loudnessMetadata": _element(5, integratedLoudness=MAYBE, dialogueLoudness=MAYBE),
    "audioContent": _element(
        6, "audioContentID audioContentName audioContentLanguage", 7,
        audioObjectIDRef=ONE, audioContentLabel=ANY, loudnessMetadata=ONE, dialogue=ONE,
    ),
    "audioContentLabel": _element(7, "language"),
    "dialogue": _element(7, "nonDialogueContentKind? dialogueContentKind? mixedContentKind?"),
    "audioObject": _element(
        8, "audioObjectID audioObjectName interact", 9,
        audioPackFormatIDRef=MAYBE, audioObjectIDRef=ANY, audioTrackUIDRef=ANY,
        audioComplementaryObjectGroupLabel=ANY, audioComplementaryObjectIDRef=ANY,
        audioObjectInteraction=MAYBE, gain=MAYBE, positionOffset=MAYBE, alternativeValueSet=ANY,
    ),
    "audioComplementaryObjectGroupLabel": _element(9, "language"),
    "gain": _element(9, "gainUnit?"),
    "positionOffset": _element(9, "coordinate"),
    "audioObjectInteraction": _element(
        10, "onOffInteract gainInteract? positionInteract?", 11,
        gainInteractionRange=(0, 2), positionInteractionRange=(0, 2),
    ),
    "gainInteractionRange": _element(11, "bound gainUnit?"),
    "positionInteractionRange": _element(11, "bound coordinate"),
    "alternativeValueSet": _element(
        12, "alternativeValueSetID", 13,
        gain=MAYBE, audioObjectInteraction=MAYBE, positionOffset=MAYBE,
    ),
    ("audioPackFormat", MATRIX): _element(
        14, _PACK, 15,
        audioChannelFormatIDRef=(1, 24), inputPackFormatIDRef=ONE, outputPackFormatIDRef=ONE,
    ),
    ("audioPackFormat", OBJECTS): _element(14, _PACK, 17, audioChannelFormatIDRef=ONE),
    ("audioChannelFormat", MATRIX): _element(18, _CHANNEL, 19, audioBlockFormat=ONE),
    ("audioChannelFormat", OBJECTS): _element(18, _CHANNEL, 20, audioBlockFormat=SOME),
    ("audioBlockFormat", MATRIX): _element(
        21, "audioBlockFormatID", 22, outputChannelFormatIDRef=ONE, matrix=ONE
    ),
    "matrix": _element(22, coefficient=ANY),
    "coefficient": _element(22, "gain? gainUnit?"),
    ("audioBlockFormat", OBJECTS): _element(
        23, "audioBlockFormatID initializeBlock? rtime? duration? lstart? lduration?", 24,
        cartesian=MAYBE, position=(3, 3), objectDivergence=MAYBE, gain=MAYBE, jumpPosition=MAYBE,
    ),
    "position": _element(24, "coordinate"),
    "objectDivergence": _element(24, "azimuthRange? positionRange?"),
    "audioTrackUID": _element(
        25, "UID sampleRate? bitDepth?", 26, audioPackFormatIDRef=ONE, audioChannelFormatIDRef=ONE
    ),
    "profileList": _element(27, profile=SOME),
    "profile": _element(28, "profileName profileVersion profileLevel"),
    # Other Recommendations may add children to this one (Table 40).
    "frame": _element(39, "version", 40, audioFormatExtended=ONE, frameHeader=ONE),
    "frameHeader": _element(41, frameFormat=ONE, transportTrackFormat=SOME, profileList=ONE),
    "frameFormat": _element(42, "frameFormatID start duration type timeReference flowID?", 43),
    "transportTrackFormat": _element(
        44, "transportID transportName numTracks numIDs", 45, audioTrack=SOME
    ),
    "audioTrack": _element(46, "trackID formatLabel formatDefinition", 47, audioTrackUIDRef=ONE),
}  # fmt: skip

#: XML Schema lets any element have these attributes, which speak to a validator and not of audio.
XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
#: The tags of the elements that have no text.
TEXTLESS = frozenset(
    key if isinstance(key, str) else key[0] for key, element in ELEMENTS.items() if element.children
) | {"frameFormat"}

#: (tag, attribute): the one value that it may have.
FIXED = {
    ("audioFormatExtended", "version"): "ITU-R_BS.2076-3",
    ("audioObjectInteraction", "onOffInteract"): "0",
    ("frame", "version"): "ITU-R_BS.2125-1",
    ("frameFormat", "timeReference"): "local",
    ("audioTrack", "formatLabel"): "0001",
    ("audioTrack", "formatDefinition"): "PCM",
}

#: The tag of a label, by that of its parent.
LABELS = {
    "audioProgramme": "audioProgrammeLabel",
    "audioContent": "audioContentLabel",
    "audioObject": "audioComplementaryObjectGroupLabel",
}

NUMERIC_TEXT = frozenset({
    "integratedLoudness", "dialogueLoudness", "dialogue", "gain", "gainInteractionRange",
    "positionOffset", "positionInteractionRange", "cartesian", "position", "objectDivergence",
    "jumpPosition",
})  # fmt: skip
NUMERIC_ATTRIBUTES = frozenset({
    "nonDialogueContentKind", "dialogueContentKind", "mixedContentKind", "interact",
    "gainInteract", "positionInteract", "gain", "initializeBlock", "azimuthRange",
    "positionRange", "sampleRate", "bitDepth", "numTracks", "numIDs", "trackID",
})  # fmt: skip


def text_only(parent: Element) -> Element:
    return Element(parent.children_table, (), (), parent.children_table, {})
