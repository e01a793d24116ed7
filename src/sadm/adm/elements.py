"""The eight main elements of BS.2076 §5, and an object's value sets."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TypeVar

from sadm import limits
from sadm.adm import ambiguous_pack, ids
from sadm.adm.block_list import block_list
from sadm.adm.derived import Decibels, Gain, Offset, Type
from sadm.adm.element import Element, Identified
from sadm.adm.fields import (
    Attribute,
    Detail,
    OwnId,
    Part,
    PartList,
    Reference,
    ReferenceId,
    ReferenceList,
    Value,
    ValueOrAttribute,
)
from sadm.adm.parts import (
    AuthoringInformation,
    Coordinate,
    Dialogue,
    Frequency,
    Interaction,
    Label,
    Loudness,
    MXFLookUp,
    ReferenceScreen,
)
from sadm.adm.values import (
    FLAG,
    GAIN_UNIT,
    IMPORTANCE,
    INTEGER,
    LANGUAGE,
    NAME,
    NORMALIZATION,
    NUMBER,
    OFF,
    PROGRAMME_TIME,
    TEXT,
    TIME,
)

T = TypeVar("T", bound=Identified)
_MATRIX, _HOA = ("Matrix",), ("HOA",)


def _nested(roots: Iterable[T], inner: Callable[[T], Iterable[T]]) -> list[T]:
    """The roots and all they nest, depth first and once each, so that a cycle ends."""
    found: dict[T, None] = {}
    path = [iter(roots)]
    while path:
        element = next(path[-1], None)
        if element is None:
            path.pop()
        elif element not in found:
            limits.check("reference_depth", len(path), f"the nesting of {element.where}")
            found[element] = None
            path.append(iter(inner(element)))
    return list(found)


def _pack_meant(owner: Element, id: str, uids: Iterable[TrackUID]) -> str:
    """The ID of the common pack that `AP_00010010` stands for on these tracks."""
    pack = None if owner._document is None else owner._document.get(id)
    if pack is None or not pack.is_common:
        return id
    channels = (channel.id for uid in uids if (channel := uid.find_channel_format()))
    meant = ambiguous_pack.means_4_5_1(id, channels)
    return ambiguous_pack.PACK_4_5_1 if meant else id


class Programme(Identified):
    __slots__ = ()
    TAG = "audioProgramme"
    id = OwnId("audioProgrammeID", "APR")
    name = Attribute("audioProgrammeName", NAME, least=1)
    language = Attribute("audioProgrammeLanguage", LANGUAGE)
    start = Attribute("start", PROGRAMME_TIME)
    end = Attribute("end", PROGRAMME_TIME)
    max_ducking_depth = Attribute("maxDuckingDepth", NUMBER.within(-62, 0))
    type_label = Attribute("typeLabel", TEXT)
    type_definition = Attribute("typeDefinition", TEXT)
    type_link = Attribute("typeLink", TEXT)
    type_language = Attribute("typeLanguage", LANGUAGE)
    format_label = Attribute("formatLabel", TEXT)
    format_definition = Attribute("formatDefinition", TEXT)
    format_link = Attribute("formatLink", TEXT)
    format_language = Attribute("formatLanguage", LANGUAGE)

    labels = PartList(Label, "audioProgrammeLabel", since=2)
    contents: ReferenceList[Content] = ReferenceList("audioContentIDRef", "ACO", least=1)
    loudness = PartList(Loudness)
    reference_screen = Part(ReferenceScreen)
    authoring = Part(AuthoringInformation, since=2)
    alternative_value_sets: ReferenceList[AlternativeValueSet] = ReferenceList(
        "alternativeValueSetIDRef", "AVS", since=2
    )

    def all_objects(self) -> list[Object]:
        """The objects of its contents, and those they nest."""
        roots = [one for content in self.contents for one in content.objects]
        return _nested(roots, lambda one: one.objects)


class Content(Identified):
    __slots__ = ()
    TAG = "audioContent"
    id = OwnId("audioContentID", "ACO")
    name = Attribute("audioContentName", NAME, least=1)
    language = Attribute("audioContentLanguage", LANGUAGE)

    labels = PartList(Label, "audioContentLabel", since=2)
    objects: ReferenceList[Object] = ReferenceList("audioObjectIDRef", "AO", least=1)
    loudness = PartList(Loudness)
    dialogue = Part(Dialogue)
    alternative_value_sets: ReferenceList[AlternativeValueSet] = ReferenceList(
        "alternativeValueSetIDRef", "AVS", since=2
    )

    def all_objects(self) -> list[Object]:
        """Its objects, and those they nest."""
        return _nested(self.objects, lambda one: one.objects)


class AlternativeValueSet(Identified):
    """Values that replace an object's own, in a programme or content that refers to them."""

    __slots__ = ()
    TAG = "alternativeValueSet"
    id = OwnId("alternativeValueSetID", "AVS")
    labels = PartList(Label, "audioObjectLabel")
    interaction = Part(Interaction)
    gain = Gain()
    gain_unit = Detail("gain", "gainUnit", GAIN_UNIT, implies="1.0")
    gain_db = Decibels(gain)
    head_locked = Value("headLocked", FLAG)
    offsets = PartList(Coordinate, "positionOffset", most=3)
    position_offset = Offset(offsets)
    mute = Value("mute", FLAG)

    @property
    def object(self) -> Object | None:
        """The object that holds it."""
        parent = self._node.getparent()
        return None if parent is None else Object._over(parent, self._document)


class Object(Identified):
    __slots__ = ()
    TAG = "audioObject"
    id = OwnId("audioObjectID", "AO")
    name = Attribute("audioObjectName", NAME, least=1)
    start = Attribute("start", TIME, aka="startTime")  # BS.2076-0
    duration = Attribute("duration", TIME)
    dialogue = Attribute("dialogue", INTEGER.within(0, 2))
    importance = Attribute("importance", IMPORTANCE.otherwise(10))
    interact = Attribute("interact", OFF)
    disable_ducking = Attribute("disableDucking", OFF)

    pack_formats: ReferenceList[PackFormat] = ReferenceList("audioPackFormatIDRef", "AP")
    objects: ReferenceList[Object] = ReferenceList("audioObjectIDRef", "AO")
    labels = PartList(Label, "audioObjectLabel", since=2)
    group_labels = PartList(Label, "audioComplementaryObjectGroupLabel", since=2)
    complementary_objects: ReferenceList[Object] = ReferenceList(
        "audioComplementaryObjectIDRef", "AO"
    )
    track_uids: ReferenceList[TrackUID] = ReferenceList("audioTrackUIDRef", "ATU")
    interaction = Part(Interaction)
    gain = Gain(since=2)
    gain_unit = Detail("gain", "gainUnit", GAIN_UNIT, implies="1.0")
    gain_db = Decibels(gain)
    head_locked = Value("headLocked", OFF, since=2)
    offsets = PartList(Coordinate, "positionOffset", most=3, since=2)
    position_offset = Offset(offsets)
    mute = Value("mute", OFF, since=2)
    alternative_value_sets = PartList(AlternativeValueSet, since=2)

    def all_objects(self) -> list[Object]:
        """This object, and those it nests."""
        return _nested([self], lambda one: one.objects)

    def _resolve(self, id: str, prefix: str) -> Identified | None:
        if ids.key(id) == ambiguous_pack.PACK:
            uids = (
                uid
                for uid in islice(self.track_uids, 64)
                if ids.key(uid.pack_format_id) in ("", ids.key(id))
            )
            id = _pack_meant(self, id, uids)
        return super()._resolve(id, prefix)

    def _adopt(self, part: Element) -> None:
        super()._adopt(part)
        if isinstance(part, AlternativeValueSet):
            self._number_parts()
            part.id = part.id or None  # which tells the document of it

    def _number_parts(self) -> None:
        if own := ids.parse(self.id):
            sets = list(self.alternative_value_sets)
            counter = max((id.counter for one in sets if (id := ids.parse(one.id))), default=0)
            for one in sets:
                if not one.id:
                    counter += 1
                    one.id = str(ids.Id("AVS", 0, own.value, counter))


class _Typed(Identified):
    __slots__ = ()
    id: OwnId
    type_label = Attribute("typeLabel", TEXT)
    type_definition = Attribute("typeDefinition", TEXT)
    type_link = Attribute("typeLink", TEXT)
    type_language = Attribute("typeLanguage", LANGUAGE)
    type = Type()


class PackFormat(_Typed):
    __slots__ = ()
    TAG = "audioPackFormat"
    id = OwnId("audioPackFormatID", "AP")
    name = Attribute("audioPackFormatName", NAME, least=1)
    importance = Attribute("importance", IMPORTANCE)

    channel_formats: ReferenceList[ChannelFormat] = ReferenceList("audioChannelFormatIDRef", "AC")
    pack_formats: ReferenceList[PackFormat] = ReferenceList("audioPackFormatIDRef", "AP")
    absolute_distance = ValueOrAttribute("absoluteDistance", NUMBER)
    encode_pack_formats: ReferenceList[PackFormat] = ReferenceList(
        "encodePackFormatIDRef", "AP", types=_MATRIX, since=1
    )
    decode_pack_formats: ReferenceList[PackFormat] = ReferenceList(
        "decodePackFormatIDRef", "AP", types=_MATRIX, since=1
    )
    input_pack_format: Reference[PackFormat] = Reference(
        "inputPackFormatIDRef", "AP", types=_MATRIX, since=1
    )
    input_pack_format_id = ReferenceId(input_pack_format)
    output_pack_format: Reference[PackFormat] = Reference(
        "outputPackFormatIDRef", "AP", types=_MATRIX, since=1
    )
    output_pack_format_id = ReferenceId(output_pack_format)
    normalization = ValueOrAttribute("normalization", NORMALIZATION, types=_HOA, since=1)
    nfc_ref_dist = ValueOrAttribute("nfcRefDist", NUMBER.within(0), types=_HOA, since=1)
    screen_ref = ValueOrAttribute("screenRef", FLAG, types=_HOA, since=1)

    def all_pack_formats(self) -> list[PackFormat]:
        """This pack, and those it nests."""
        return _nested([self], lambda pack: pack.pack_formats)

    def all_channel_formats(self) -> list[ChannelFormat]:
        """Its channels, after those of the packs it nests: for HOA that is ACN order."""
        packs = _nested([self], lambda pack: reversed(list(pack.pack_formats)))
        return [channel for pack in reversed(packs) for channel in pack.channel_formats]


class ChannelFormat(_Typed):
    __slots__ = ()
    TAG = "audioChannelFormat"
    id = OwnId("audioChannelFormatID", "AC")
    name = Attribute("audioChannelFormatName", NAME, least=1)

    frequencies = PartList(Frequency, most=2)
    blocks = block_list()

    def _number_parts(self) -> None:
        if not all(block.id for block in self.blocks):
            self.blocks.renumber()


class _Formatted(Identified):
    __slots__ = ()
    format_label = Attribute("formatLabel", TEXT)
    format_definition = Attribute("formatDefinition", TEXT)
    format_link = Attribute("formatLink", TEXT)
    format_language = Attribute("formatLanguage", LANGUAGE)


class StreamFormat(_Formatted):
    __slots__ = ()
    TAG = "audioStreamFormat"
    id = OwnId("audioStreamFormatID", "AS")
    name = Attribute("audioStreamFormatName", NAME, least=1)

    channel_format: Reference[ChannelFormat] = Reference("audioChannelFormatIDRef", "AC")
    channel_format_id = ReferenceId(channel_format)
    pack_format: Reference[PackFormat] = Reference("audioPackFormatIDRef", "AP")
    pack_format_id = ReferenceId(pack_format)
    track_formats: ReferenceList[TrackFormat] = ReferenceList("audioTrackFormatIDRef", "AT")


class TrackFormat(_Formatted):
    __slots__ = ()
    TAG = "audioTrackFormat"
    id = OwnId("audioTrackFormatID", "AT")
    name = Attribute("audioTrackFormatName", NAME, least=1)

    stream_format: Reference[StreamFormat] = Reference("audioStreamFormatIDRef", "AS")
    stream_format_id = ReferenceId(stream_format)

    def find_stream_format(self) -> StreamFormat | None:
        """The stream that it refers to or, as BS.2076-1 allows, that refers to it."""
        if self.has("stream_format") or self._document is None:
            return self.stream_format
        return self._document._stream_of(self)


class TrackUID(Identified):
    __slots__ = ()
    TAG = "audioTrackUID"
    id = OwnId("UID", "ATU")
    sample_rate = Attribute("sampleRate", INTEGER.within(1))
    bit_depth = Attribute("bitDepth", INTEGER.within(1))

    mxf_look_up = Part(MXFLookUp)
    track_format: Reference[TrackFormat] = Reference("audioTrackFormatIDRef", "AT")
    track_format_id = ReferenceId(track_format)
    channel_format: Reference[ChannelFormat] = Reference("audioChannelFormatIDRef", "AC", since=2)
    channel_format_id = ReferenceId(channel_format)
    pack_format: Reference[PackFormat] = Reference("audioPackFormatIDRef", "AP")
    pack_format_id = ReferenceId(pack_format)

    def find_channel_format(self) -> ChannelFormat | None:
        """The channel that it carries: named directly, or through a track and a stream format."""
        if channel := self.channel_format:
            return channel
        track = self.track_format
        stream = track.find_stream_format() if track else None
        return stream.channel_format if stream else None

    def _resolve(self, id: str, prefix: str) -> Identified | None:
        if ids.key(id) == ambiguous_pack.PACK:
            # A bed's UIDs stand together, and to search all of them for each would be quadratic.
            sides = (
                self._node.itersiblings("{*}audioTrackUID", preceding=it) for it in (True, False)
            )
            near = [self._over(node, self._document) for one in sides for node in islice(one, 10)]
            uids = (uid for uid in (self, *near) if ids.key(uid.pack_format_id) == ids.key(id))
            id = _pack_meant(self, id, uids)
        return super()._resolve(id, prefix)


#: The main elements, in the order they are written.
MAIN: tuple[type[Any], ...] = (
    Programme,
    Content,
    Object,
    PackFormat,
    ChannelFormat,
    StreamFormat,
    TrackFormat,
    TrackUID,
)
