"""`audioBlockFormat`, for all five types, and a channel's sequence of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING, overload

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
from sadm.adm.rewriting import KEEP, rewrite
from sadm.adm.table._rows import Rows
from sadm.adm.table.shapes import place
from sadm.adm.tree import Entry, rows_in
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
    from numpy.typing import ArrayLike

    from sadm.adm.arrays import BlockArrays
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


class Blocks(Parts[Block]):
    """A channel's blocks. One that is added without an ID gets the number after the last's."""

    def __init__(self, channel: Element) -> None:
        super().__init__(channel, Block.TAG, Block)

    def _entries(self) -> list[Entry]:
        document, node = self._owner._document, self._owner._node
        if document is None:
            return [*self._walk()]
        if node not in document._blocks:  # so that indexing in a loop is not quadratic
            document._blocks[node] = document._tree.entries(node)
        return document._blocks[node]

    def _block(self, entry: Entry) -> Block:
        return Block._over(entry, self._owner._document)  # type: ignore[arg-type]

    def _last_before(self, nodes: Iterator[xml.Node]) -> Block | None:
        """The last block of the first of these elements and stubs."""
        node = next(nodes, None)
        return None if node is None else self._block(rows[-1] if (rows := rows_in(node)) else node)

    def _last(self) -> Block | None:
        """Without a list of them all."""
        return self._last_before(self._owner._node.iterchildren(f"{{*}}{Block.TAG}", reversed=True))

    def _rows(self) -> Rows:
        return Rows(*self._owner._tree.rows_of([self._owner._node]))

    def _nodes(self) -> list[xml.Node]:
        """A node for each block, which only a change of their order needs."""
        self._owner._check_writable()
        self._owner._tree.separate(self._owner._node)
        return super()._nodes()

    def __len__(self) -> int:
        document, node = self._owner._document, self._owner._node
        if document is not None and node in document._blocks:
            return len(document._blocks[node])
        return sum(len(rows_in(one) or "1") for one in self._walk())

    def __iter__(self) -> Iterator[Block]:
        return map(self._block, self._entries())

    @overload
    def __getitem__(self, index: int) -> Block: ...
    @overload
    def __getitem__(self, index: slice) -> list[Block]: ...
    def __getitem__(self, index: int | slice) -> Block | list[Block]:
        if isinstance(index, slice):
            return [*map(self._block, self._entries()[index])]
        return self._block(self._entries()[index])

    def _add(self, part: Block, before: xml.Node | None) -> Block:
        block = super()._add(part, before)
        if not block.id and (channel := self._channel_id()):
            last = self._last_before(block._node.itersiblings(str(block._node.tag), preceding=True))
            others = self if before is not None else [] if last is None else [last]
            counters = (ids.parse(other.id) for other in others)
            counter = max((id.counter for id in counters if id), default=0) + 1
            block.id = str(channel._replace(counter=0 if block.initialize_block else counter))
        return block

    def _put_back(self, part: Block) -> None:
        if not isinstance(part._entry, int):
            super()._put_back(part)
        elif part._document is self._owner._document:
            self._owner._place(part._in_tree)
            self._owner._changed()
        else:
            self.append(part)

    def _channel_id(self) -> ids.Id | None:
        id = ids.parse(self._owner.FIELDS["id"].get(self._owner))
        return id._replace(prefix="AB") if id else None

    def _set_ids(self, new: Iterable[str]) -> None:
        rewrite(self, {"id": [KEEP if a.id == b else b for a, b in zip(self, new, strict=True)]})

    def renumber(self) -> None:
        """Give the blocks the IDs that count from 1 under the channel's; 0 for an initial block."""
        self._owner._check_writable()
        if channel := self._channel_id():
            flags = [block._sample()._node.get("initializeBlock", "").strip() for block in self]
            stem, counters = str(channel)[:-8], count(1)
            self._set_ids(
                f"{stem}{0 if it in ('1', 'true') else next(counters):08x}" for it in flags
            )

    def arrays(self) -> BlockArrays:
        """Times, positions, gains and the rest as numpy arrays: a copy, with one row a block."""
        from sadm.adm.arrays import arrays_of

        return arrays_of(self)

    def update(
        self,
        *,
        start: ArrayLike | None = None,
        duration: ArrayLike | None = None,
        interpolation_length: ArrayLike | None = None,
        jump_position: ArrayLike | None = None,
        position: ArrayLike | None = None,
        cartesian: ArrayLike | None = None,
        gain: ArrayLike | None = None,
        width: ArrayLike | None = None,
        height: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        diffuse: ArrayLike | None = None,
        divergence: ArrayLike | None = None,
    ) -> None:
        """Set columns of `arrays()`: a value for each block, or one for all. NaN takes one out.

        Only what differs is written. A channel with no blocks gets one for each row. Times may be
        `Fraction`s, to be exact.
        """
        given = {name: one for name, one in locals().items() if one is not None and one is not self}
        from sadm.adm.arrays import update

        update(self, given)


class BlockList(PartList[Block]):
    """The field that gives `Blocks`."""

    def get(self, element: Element) -> Blocks:
        return Blocks(element)


def block_list() -> Field[Blocks, Iterable[Block]]:
    return BlockList(Block, least=1)  # type: ignore[return-value]
