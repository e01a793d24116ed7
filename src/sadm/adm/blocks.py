"""`audioBlockFormat`, for all five types, and a channel's sequence of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sadm.adm import ids, xml
from sadm.adm.derived import Decibels, Gain, Position
from sadm.adm.element import Element, Identified
from sadm.adm.fields import (
    Attribute,
    Detail,
    Field,
    OwnId,
    PartList,
    Reference,
    ReferenceId,
    Value,
    Values,
)
from sadm.adm.lists import Parts
from sadm.adm.parts import Coefficient, Coordinate, Zone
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
    from sadm.adm.arrays import BlockArrays
    from sadm.adm.elements import ChannelFormat

_SPEAKERS, _MATRIX, _OBJECTS, _HOA = ("DirectSpeakers",), ("Matrix",), ("Objects",), ("HOA",)
_PLACED = _SPEAKERS + _OBJECTS + _HOA
_EXTENT = NUMBER.within(0).otherwise(0.0)
_FRACTION = NUMBER.within(0, 1).otherwise(0.0)


class Block(Identified):
    """A stretch of a channel. Its values are those at its end, reached from the block before."""

    __slots__ = ()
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


class Blocks(Parts[Block]):
    """A channel's blocks. One that is added without an ID gets the number after the last's."""

    def __init__(self, channel: Element) -> None:
        super().__init__(channel, Block.TAG, Block)

    def _nodes(self) -> list[xml.Node]:
        document, node = self._owner._document, self._owner._node
        if document is None:
            return super()._nodes()
        if node not in document._blocks:  # so that indexing in a loop is not quadratic
            document._blocks[node] = super()._nodes()
        return document._blocks[node]

    def _add(self, part: Block, before: xml.Node | None) -> Block:
        block = super()._add(part, before)
        if not block.id and (channel := self._channel_id()):
            last = next(block._node.itersiblings(str(block._node.tag), preceding=True), None)
            others = self._nodes() if before is not None else [] if last is None else [last]
            counters = (ids.parse(node.get("audioBlockFormatID", "")) for node in others)
            counter = max((id.counter for id in counters if id), default=0) + 1
            block.id = str(channel._replace(counter=0 if block.initialize_block else counter))
        return block

    def _channel_id(self) -> ids.Id | None:
        id = ids.parse(self._owner.FIELDS["id"].get(self._owner))
        return id._replace(prefix="AB") if id else None

    def renumber(self) -> None:
        """Give the blocks the IDs that count from 1 under the channel's; 0 for an initial block."""
        self._owner._check_writable()
        if channel := self._channel_id():
            stem, counter = str(channel)[:-8], 0
            for node in self._walk():
                initial = node.get("initializeBlock", "").strip() in ("1", "true")
                counter += not initial
                Block.id.set(Block._over(node, None), f"{stem}{0 if initial else counter:08x}")

    def arrays(self) -> BlockArrays:
        """Times, positions, gains and the rest as numpy arrays: a copy, with one row a block."""
        from sadm.adm.arrays import arrays_of

        return arrays_of(self)


class BlockList(PartList[Block]):
    """The field that gives `Blocks`."""

    def get(self, element: Element) -> Blocks:
        return Blocks(element)


def block_list() -> Field[Blocks, Iterable[Block]]:
    return BlockList(Block, least=1)  # type: ignore[return-value]
