"""A document's blocks in bulk: by shape, and by channel."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING

from sadm.adm import ids, xml
from sadm.adm.ids import TYPES
from sadm.adm.table._rows import Rows
from sadm.adm.table.shapes import Place, Shape
from sadm.adm.tree import Tree
from sadm.rules.engine.nodes import KINDS, Node, number
from sadm.support.caching import cached_property

if TYPE_CHECKING:
    from sadm.adm.table._scan import Table
    from sadm.adm.tree import Entry

#: The form of an audioBlockFormatID.
BLOCK_ID = re.compile("AB_[0-9A-Fa-f]{8}_[0-9A-Fa-f]{8}")


def counter_of(block_id: str | None) -> int | None:
    """The number at the end of an audioBlockFormatID, if that has the right form."""
    return int(block_id[-8:], 16) if block_id and BLOCK_ID.fullmatch(block_id) else None


def type_of(node: Node) -> int:
    """The type of a pack or channel (3 for Objects) by the first thing that says; else 0."""
    if (definition := node.get("typeDefinition")) in TYPES:
        return TYPES[definition]
    for digits in (node.get("typeLabel") or "", (node.id or "")[3:7]):
        if len(digits) == 4 and digits.isascii() and digits.isdecimal():
            return int(digits, 16)
    return 0


def place_of(element: int, name: str | None) -> Callable[[Shape], Place]:
    """An attribute, or the text, of the element with this number in a block, which is 0."""
    return lambda shape: shape.places[element].get(name)


def _structure(shape: Shape) -> object:
    """All that rules on structure can tell: shapes may differ in blanks and comments alone."""
    return tuple(
        (
            node.tag,
            len(node.findall("*")),
            xml.name(node) == "cartesian" and values[None],
            *((name, name in KINDS and values[name]) for name in values),
        )
        for node, values in zip(shape.sample.iter("*"), shape.places, strict=True)
    )


def _facts(channel: Node) -> tuple[int, str, bytes]:
    id = channel.id or ""
    return type_of(channel), ids.key(id), f"AB_{id[3:]}_".encode()


class DocumentRows:
    """The rows of all of a document's channels. Columns are read once, for all of them.

    With `runs`, each channel has one run of that table in place of its own blocks. A channel may
    then come many times, as it did in many frames.
    """

    def __init__(self, channels: Sequence[Node], root: Node, runs: Table | None = None) -> None:
        self.is_apart = runs is not None
        if runs is None:
            self.tree = root.tree
            table, ranges = self.tree.rows_of(channel.element for channel in channels)
        else:
            self.tree, table, ranges = Tree(root.element, runs), runs, runs.run_rows()
            ranges += [range(0)] * (len(channels) - len(ranges))
        self.rows = Rows(table, ranges)
        self.channels: list[ChannelRows] = []
        facts, first = {one: _facts(one) for one in set(channels)}, 0
        for channel, rows in zip(channels, ranges, strict=True):
            part = slice(first, first := first + len(rows))
            self.channels.append(ChannelRows(self, channel, rows, part, *facts[channel]))
        self._filled = [blocks for blocks in self.channels if blocks.rows]
        self._sizes = [*map(len, ranges)]
        self._starts = [blocks.rows.start for blocks in self._filled]
        self._shapes: list[ShapeNode] = []
        self._columns: dict[str, list[str | None]] = {}

    def column(self, name: str) -> list[str | None]:
        if name not in self._columns:
            self._columns[name] = self.rows.texts(place_of(0, name))
        return self._columns[name]

    @cached_property
    def first_counts(self) -> list[int | None]:
        """For each channel, where its blocks' IDs count from, if they are its own and count up."""
        stems = [blocks.stem for blocks in self.channels]
        return self.rows.counters(place_of(0, "audioBlockFormatID"), stems, self._sizes)

    @property
    def has_sound_ids(self) -> bool:
        """True if the counts alone show every block's ID to have the right form."""
        return all(
            first is not None and BLOCK_ID.fullmatch(f"{blocks.stem.decode()}00000001")
            for blocks, first in zip(self.channels, self.first_counts, strict=True)
            if blocks.rows
        )

    def place(self, row: int) -> tuple[ChannelRows, int]:
        """The channel of a row of the table, and the index of its block there."""
        blocks = self._filled[bisect_right(self._starts, row) - 1]
        return blocks, row - blocks.rows.start

    def close(self) -> None:
        """Undo its cycles, so that its table is freed at once. Python cannot see that size."""
        for node in [node for shape in self._shapes for node in shape.walk()]:
            node.parent = None
        self.channels, self._filled, self._shapes = [], [], []

    def shapes(self) -> list[ShapeNode]:
        """One node for each structure of block in each type, in order of first appearance."""
        groups: list[Rows] = []
        for type in {blocks.type for blocks in self._filled}:
            rows = Rows(self.rows.table, [one.rows for one in self._filled if one.type == type])
            groups += rows.grouped(lambda shape: shape.derived(_structure)).values()
        found = []
        for rows in sorted(groups, key=lambda rows: rows.indices[0]):
            blocks, index = self.place(rows.indices[0])
            found.append(ShapeNode(blocks.element(index), blocks.channel, self, rows, count()))
        self._shapes += found
        return found


class ChannelRows:
    """One channel's blocks, in order: `rows` of the table, which are `part` of each column."""

    def __init__(
        self,
        all: DocumentRows,
        channel: Node,
        rows: range,
        part: slice,
        type: int,
        key: str,
        stem: bytes,
    ) -> None:
        self.channel, self.rows, self.part = channel, rows, part
        #: The channel's type and key, and what its blocks' IDs start with.
        self.type, self.key, self.stem = type, key, stem
        # `channel` may go on to stand for the next frame's: see `Doc.inherit`.
        self._all, self._parent = all, channel.element

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def _entries(self) -> Sequence[Entry]:
        return self.rows if self._all.is_apart else self._all.tree.entries(self._parent)

    def element(self, index: int) -> xml.Node:
        return self._all.tree.element(self._entries[index])

    def node(self, index: int) -> Node:
        return Node(self.element(index), self.channel, self._all.tree)

    def column(self, name: str) -> list[str | None]:
        """An attribute of each block, trimmed; None where it is absent."""
        return self._all.column(name)[self.part]

    @property
    def initial(self) -> int:
        """1 if the first block is a frame's initial block, which takes no time; else 0."""
        flags = self._all.column("initializeBlock")
        return int(bool(self) and flags[self.part.start] not in (None, "0"))


class ShapeNode(Node):
    """The elements at one place in all the blocks of one structure."""

    __slots__ = (
        "_all",
        "_blocks",
        "_distinct",
        "_number",
        "_numbers",
        "_path",
        "_values",
        "count",
        "rows",
        "type",
    )

    def __init__(
        self,
        element: xml.Node,
        parent: Node,
        all: DocumentRows,
        rows: Rows,
        numbering: Iterator[int],
        path: tuple[int, ...] = (),
    ) -> None:
        super().__init__(element, parent, all.tree)
        self.count = len(rows)
        self._all, self.rows, self._number, self._path = all, rows, next(numbering), path
        #: The type of the blocks' channels.
        self.type: int = parent.type if isinstance(parent, ShapeNode) else self.place(0)[0].type
        #: The blocks that `row` has read, for all of their elements: a block may have thousands.
        self._blocks: dict[int, Node] = parent._blocks if isinstance(parent, ShapeNode) else {}
        self._values: dict[str | None, Sequence[str]] = {}
        self._distinct: dict[str | None, set[str]] = {}
        self._numbers: dict[str | None, array[float]] = {}
        self._children = [
            ShapeNode(child, self, all, rows, numbering, (*path, index))
            for index, child in enumerate(element.iterchildren("*"))
        ]

    def values(self, name: str | None = None) -> Sequence[str]:
        if name not in self._values:
            self._values[name] = self.rows.texts(place_of(self._number, name))  # type: ignore[assignment]
        return self._values[name]

    def distinct(self, name: str | None = None) -> Collection[str]:
        if name not in self._distinct:
            self._distinct[name] = self.rows.distinct(place_of(self._number, name))  # type: ignore[assignment]
        return self._distinct[name]

    def numbers(self, name: str | None = None) -> array[float]:
        if name not in self._numbers:
            self._numbers[name] = self.rows.numbers(place_of(self._number, name), number)
        return self._numbers[name]

    def place(self, index: int) -> tuple[ChannelRows, int]:
        """The channel of a row, and the index of its block there."""
        return self._all.place(self.rows.indices[index])

    def row(self, index: int) -> Node:
        if (node := self._blocks.get(index)) is None:
            blocks, at = self.place(index)
            node = self._blocks[index] = blocks.node(at)
        for step in self._path:
            node = node.children[step]
        return node
