"""The sub-elements of BS.2076 that have structure of their own."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from sadm.adm.derived import Decibels, OwnGain
from sadm.adm.element import Element
from sadm.adm.fields import (
    Attribute,
    AttributeOrValue,
    Part,
    PartList,
    ReferenceList,
    Text,
    Value,
)
from sadm.adm.values import (
    AZIMUTH,
    ELEVATION,
    FLAG,
    GAIN_UNIT,
    INTEGER,
    LANGUAGE,
    NAME,
    NUMBER,
    OFF,
    TEXT,
    identifier,
)

if TYPE_CHECKING:
    from sadm.adm.elements import ChannelFormat, Content, Object, PackFormat, Programme

_AXIS = NAME.among("azimuth", "elevation", "distance", "X", "Y", "Z")
_BOUND = TEXT.among("min", "max")


class Label(Element):
    """A name for people, in one language."""

    __slots__ = ()
    TAG = "audioObjectLabel"  # it takes the name of the list that it joins
    language = Attribute("language", LANGUAGE)
    text = Text(NAME)


class Renderer(Element):
    """The renderer with which a programme was mixed, or its loudness measured."""

    __slots__ = ()
    TAG = "renderer"
    uri = Attribute("uri", TEXT, least=1)
    name = Attribute("name", NAME)
    version = Attribute("version", TEXT)
    coordinate_mode = Attribute("coordinateMode", TEXT.among("polar", "cartesian"), since=3)
    pack_formats: ReferenceList[PackFormat] = ReferenceList("audioPackFormatIDRef", "AP")
    objects: ReferenceList[Object] = ReferenceList("audioObjectIDRef", "AO", since=3)


class Loudness(Element):
    __slots__ = ()
    TAG = "loudnessMetadata"
    method = Attribute("loudnessMethod", TEXT)
    recommendation = Attribute("loudnessRecType", TEXT)
    correction = Attribute("loudnessCorrectionType", TEXT)
    integrated = Value("integratedLoudness", NUMBER)
    range = Value("loudnessRange", NUMBER)
    max_true_peak = Value("maxTruePeak", NUMBER)
    max_momentary = Value("maxMomentary", NUMBER)
    max_short_term = Value("maxShortTerm", NUMBER)
    dialogue = Value("dialogueLoudness", NUMBER, aka="dialogLoudness")
    renderer = Part(Renderer, since=3)


class ReferenceLayout(Element):
    __slots__ = ()
    TAG = "referenceLayout"
    pack_formats: ReferenceList[PackFormat] = ReferenceList("audioPackFormatIDRef", "AP", least=1)


class AuthoringInformation(Element):
    __slots__ = ()
    TAG = "authoringInformation"
    reference_layouts = PartList(ReferenceLayout)
    renderers = PartList(Renderer)


class _ScreenMeasure(Element):
    """Its values are attributes, or one element for each `coordinate`: both forms are met."""

    __slots__ = ()
    coordinate = Attribute("coordinate", _AXIS)
    value = Text(NUMBER, least=0)
    azimuth = Attribute("azimuth", AZIMUTH)
    x = Attribute("X", NUMBER)


class ScreenCentre(_ScreenMeasure):
    __slots__ = ()
    TAG = "screenCentrePosition"
    elevation = Attribute("elevation", ELEVATION)
    distance = Attribute("distance", NUMBER.within(0))
    y = Attribute("Y", NUMBER)
    z = Attribute("Z", NUMBER)


class ScreenWidth(_ScreenMeasure):
    __slots__ = ()
    TAG = "screenWidth"


class ReferenceScreen(Element):
    __slots__ = ()
    TAG = "audioProgrammeReferenceScreen"
    aspect_ratio = AttributeOrValue("aspectRatio", NUMBER.within(0))
    centre = PartList(ScreenCentre, most=3)
    width = Part(ScreenWidth)


class Dialogue(Element):
    """`value` is 0 for no dialogue, 1 for dialogue and 2 for both; each has its list of kinds."""

    __slots__ = ()
    TAG = "dialogue"
    non_dialogue_kind = Attribute("nonDialogueContentKind", INTEGER.within(0, 3))
    dialogue_kind = Attribute("dialogueContentKind", INTEGER.within(0, 6))
    mixed_kind = Attribute("mixedContentKind", INTEGER.within(0, 4))
    value = Text(INTEGER.within(0, 2))

    @property
    def kind(self) -> int | None:
        """The kind that goes with the value."""
        value = self.value
        if value == 0:
            return self.non_dialogue_kind
        if value == 1:
            return self.dialogue_kind
        return self.mixed_kind if value == 2 else None


class Coordinate(Element):
    """One axis of a position or an offset, or a bound on it."""

    __slots__ = ()
    TAG = "position"
    coordinate = Attribute("coordinate", _AXIS, least=1)
    bound = Attribute("bound", _BOUND)
    screen_edge_lock = Attribute("screenEdgeLock", TEXT.among("left", "right", "top", "bottom"))
    value = Text(NUMBER)


class GainRange(Element):
    __slots__ = ()
    TAG = "gainInteractionRange"
    bound = Attribute("bound", _BOUND, least=1)
    gain_unit = Attribute("gainUnit", GAIN_UNIT, since=2)
    value = Text(NUMBER)
    gain = OwnGain(value)
    gain_db = Decibels(value)


class Interaction(Element):
    __slots__ = ()
    TAG = "audioObjectInteraction"
    on_off = Attribute("onOffInteract", OFF, least=1)
    gain = Attribute("gainInteract", FLAG)
    position = Attribute("positionInteract", FLAG)
    gain_ranges = PartList(GainRange, most=2)
    position_ranges = PartList(Coordinate, "positionInteractionRange", most=6)


class Frequency(Element):
    """A cut-off in Hz."""

    __slots__ = ()
    TAG = "frequency"
    type = Attribute("typeDefinition", TEXT.among("lowPass", "highPass"), least=1)
    type_label = Attribute("typeLabel", TEXT)
    type_link = Attribute("typeLink", TEXT)
    type_language = Attribute("typeLanguage", LANGUAGE)
    value = Text(NUMBER.within(0))


class Coefficient(Element):
    """One input of a matrix. `gain` is linear, whatever the unit of `value`."""

    __slots__ = ()
    TAG = "coefficient"
    gain_unit = Attribute("gainUnit", GAIN_UNIT, since=2)
    value = Attribute("gain", NUMBER)
    gain = OwnGain(value)
    gain_db = Decibels(value)
    gain_var = Attribute("gainVar", TEXT)
    phase = Attribute("phase", NUMBER.otherwise(0.0))
    phase_var = Attribute("phaseVar", TEXT)
    delay = Attribute("delay", NUMBER.otherwise(0.0), since=1)
    delay_var = Attribute("delayVar", TEXT, since=1)
    channel_format_id = Text(identifier("AC"))

    @property
    def channel_format(self) -> ChannelFormat | None:
        return cast("ChannelFormat | None", self._resolve(self.channel_format_id, "AC"))


class Zone(Element):
    """A region that an object keeps out of: Cartesian, or polar."""

    __slots__ = ()
    TAG = "zone"
    min_x = Attribute("minX", NUMBER.within(-1, 1))
    max_x = Attribute("maxX", NUMBER.within(-1, 1))
    min_y = Attribute("minY", NUMBER.within(-1, 1))
    max_y = Attribute("maxY", NUMBER.within(-1, 1))
    min_z = Attribute("minZ", NUMBER.within(-1, 1))
    max_z = Attribute("maxZ", NUMBER.within(-1, 1))
    min_elevation = Attribute("minElevation", ELEVATION)
    max_elevation = Attribute("maxElevation", ELEVATION)
    min_azimuth = Attribute("minAzimuth", AZIMUTH)
    max_azimuth = Attribute("maxAzimuth", AZIMUTH)
    label = Text(NAME)


class MXFLookUp(Element):
    __slots__ = ()
    TAG = "audioMXFLookUp"
    package = Value("packageUIDRef", TEXT, least=1)
    track = Value("trackIDRef", TEXT, least=1)
    channel = Value("channelIDRef", TEXT, least=1)


class Profile(Element):
    """A claim to conform: `text` names the standard, such as `ITU-R BS.2168`."""

    __slots__ = ()
    TAG = "profile"
    name = Attribute("profileName", NAME, least=1)
    version = Attribute("profileVersion", NAME, least=1)
    level = Attribute("profileLevel", NAME, least=1)
    text = Text(NAME)


class Tag(Element):
    __slots__ = ()
    TAG = "tag"
    category = Attribute("class", TEXT)
    text = Text(NAME)


class TagGroup(Element):
    __slots__ = ()
    TAG = "tagGroup"
    tags = PartList(Tag, least=1)
    programmes: ReferenceList[Programme] = ReferenceList("audioProgrammeIDRef", "APR")
    contents: ReferenceList[Content] = ReferenceList("audioContentIDRef", "ACO")
    objects: ReferenceList[Object] = ReferenceList("audioObjectIDRef", "AO")
