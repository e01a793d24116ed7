"""`audioBlockFormat`, for all five types."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sadm.adm import xml
from sadm.adm.derived import Decibels, Gain, Position
from sadm.adm.element import Element, Identified
from sadm.adm.fields import (
    Attribute,
    Detail,
    OwnId,
    PartList,
    Reference,
    ReferenceId,
    Value,
    Values,
)
from sadm.adm.parts import Coefficient, Coordinate, Zone
from sadm.adm.table.shapes import place
from sadm.adm.tree import Entry
from sadm.adm.values import (
    GAIN_UNIT,
    IMPORTANCE,
    INTEGER,
    NORMALIZATION,
    NUMBER,
    OFF,
    SECONDS,
    TEXT,
    TIME,
)

if TYPE_CHECKING:
    from sadm.adm.elements import ChannelFormat

_SPEAKERS, _MATRIX, _OBJECTS, _HOA = ("DirectSpeakers",), ("Matrix",), ("Objects",), ("HOA",)
_PLACED = _SPEAKERS + _OBJECTS + _HOA
_EXTENT = NUMBER.within(0).otherwise(0.0)
_FRACTION = NUMBER.within(0, 1).otherwise(0.0)


class Block(Identified):
    """A stretch of a channel. Its values are those at its end, reached from the block before."""

    # A block that was read is a row of the table until it is changed, or its parts are asked for.
    __slots__ = ("_entry",)
    _entry: Entry

    TAG = "audioBlockFormat"
    id = OwnId("audioBlockFormatID", "AB")
    rtime = Attribute("rtime", TIME)
    duration = Attribute("duration", TIME)
    lstart = Attribute("lstart", TIME, aka="ltime")  # BS.2125 Table 18, note 1
    lduration = Attribute("lduration", TIME)
    initialize_block = Attribute("initializeBlock", OFF)

    speaker_labels = Values("speakerLabel", TEXT, types=_SPEAKERS)
    coordinates = PartList(Coordinate, types=_SPEAKERS + _OBJECTS)
    coefficients = PartList(Coefficient, inside="matrix", least=1, types=_MATRIX)
    output_channel_format: Reference[ChannelFormat] = Reference(
        "outputChannelFormatIDRef", "AC", aka="outputChannelIDRef", types=_MATRIX
    )
    output_channel_format_id = ReferenceId(output_channel_format)
    cartesian = Value("cartesian", OFF, types=_SPEAKERS + _OBJECTS)
    position = Position(coordinates)
    gain = Gain()
    gain_unit = Detail("gain", "gainUnit", GAIN_UNIT, implies="1.0", since=2)
    gain_db = Decibels(gain)
    diffuse = Value("diffuse", _FRACTION, types=_OBJECTS)
    width = Value("width", NUMBER.within(0, 360).otherwise(0.0), types=_OBJECTS)
    height = Value("height", NUMBER.within(0, 360).otherwise(0.0), types=_OBJECTS)
    depth = Value("depth", _EXTENT, types=_OBJECTS)
    channel_lock = Value("channelLock", OFF, types=_OBJECTS)
    max_distance = Detail("channelLock", "maxDistance", NUMBER.within(0, 3.4642), implies="1")
    divergence = Value("objectDivergence", _FRACTION, types=_OBJECTS)
    azimuth_range = Detail("objectDivergence", "azimuthRange", NUMBER.within(0, 180), implies="0.0")
    position_range = Detail("objectDivergence", "positionRange", NUMBER.within(0, 1), implies="0.0")
    jump_position = Value("jumpPosition", OFF)
    interpolation_length = Detail("jumpPosition", "interpolationLength", SECONDS, implies="1")
    zones = PartList(Zone, inside="zoneExclusion", types=_OBJECTS)
    screen_ref = Value("screenRef", OFF, types=_OBJECTS + _HOA)
    importance = Value("importance", IMPORTANCE.otherwise(10))
    equation = Value("equation", TEXT, types=_HOA)
    degree = Value("degree", INTEGER, types=_HOA, least=1)
    order = Value("order", INTEGER.within(0), types=_HOA, least=1)
    normalization = Value("normalization", NORMALIZATION.otherwise("SN3D"), types=_HOA, since=1)
    nfc_ref_dist = Value("nfcRefDist", _EXTENT, types=_HOA, since=1)
    head_locked = Value("headLocked", OFF, types=_PLACED, since=2)
    headphone_bypass = Detail("headphoneVirtualise", "bypass", OFF, types=_PLACED, since=2)
    headphone_drr = Detail(
        "headphoneVirtualise", "DRR", NUMBER.within(-130, 130).otherwise(130.0), since=2
    )

    @property
    def _node(self) -> xml.Node:
        entry = self._entry
        return self._tree.element(entry) if isinstance(entry, int) else entry

    @_node.setter
    def _node(self, entry: Entry) -> None:
        self._entry = entry

    @property
    def _in_tree(self) -> xml.Node:
        entry = self._entry
        return self._tree.node_for(entry) if isinstance(entry, int) else entry

    def _sample(self) -> Element:
        if isinstance(self._entry, int) and (source := self._tree.source(self._entry)):
            return self._over(source[0].shape(source[1]).sample, None)
        return self

    def _filled(self, text: str) -> str:
        if isinstance(self._entry, int) and isinstance(slot := place(text), int):
            table, index = self._tree.stored(self._entry)
            return table.value(index, slot)
        return text

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Block) and type(self._entry) is type(other._entry) is int:
            return self._entry == other._entry and self._document is other._document
        return super().__eq__(other)

    __hash__ = Element.__hash__
