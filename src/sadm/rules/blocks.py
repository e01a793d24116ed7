"""A document's blocks in bulk: by shape, and by channel."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from sadm.adm import _tree
from sadm.adm.ids import TYPES
from sadm.caching import cached_property
from sadm.rules.nodes import BLOCK, KINDS, Node, numbers

if TYPE_CHECKING:
    from lxml.etree import _Element


#: The form of an audioBlockFormatID.
BLOCK_ID = re.compile("AB_[0-9A-Fa-f]{8}_[0-9A-Fa-f]{8}")


def type_of(node: Node) -> int:
    """The type of a pack or channel (3 for Objects) by the first thing that says; else 0."""
    if (definition := node.get("typeDefinition")) in TYPES:
        return TYPES[definition]
    for digits in (node.get("typeLabel") or "", (node.id or "")[3:7]):
        if len(digits) == 4 and digits.isascii() and digits.isdecimal():
            return int(digits, 16)
    return 0


class Blocks:
    """One channel's blocks, in order."""

    def __init__(self, channel: Node) -> None:
        self.channel = channel
        self.type = type_of(channel)
        self._elements: list[_Element] = []
        #: `channel.element` may go on to the next frame's: see `Doc.inherit`.
        self.parent = channel.element
        self._rest = self.parent.iterchildren("{*}" + BLOCK)
        self._columns: dict[str, list[str | None]] = {}

    def __len__(self) -> int:
        return len(self.column("audioBlockFormatID"))

    @cached_property
    def elements(self) -> list[_Element]:
        """All the blocks. For a few of many, `element` is quicker."""
        return list(self.parent.iterchildren("{*}" + BLOCK))

    def element(self, index: int) -> _Element:
        index = range(len(self))[index]
        self._elements += islice(self._rest, max(0, index + 1 - len(self._elements)))
        return self._elements[index]

    def node(self, index: int) -> Node:
        return Node(self.element(index), self.channel)

    def column(self, name: str) -> list[str | None]:
        """An attribute of each block, trimmed; None where it is absent."""
        if name not in self._columns:
            self._columns[name] = _tree.column(self.parent, name)
        return self._columns[name]

    @property
    def initial(self) -> int:
        """1 if the first block is a frame's initial block, which takes no time; else 0."""
        return int(bool(self) and self.column("initializeBlock")[0] not in (None, "0"))

    def counts_from(self, first: int) -> bool:
        """Quickly, whether the IDs are the channel's with a count from `first`, as is usual."""
        form = f"AB_{(self.channel.id or '')[3:].replace('%', '')}_%08x" * len(self)
        ids = "".join(filter(None, self.column("audioBlockFormatID")))
        return ids.lower() == (form % tuple(range(first, first + len(self)))).lower()


class _Shape(NamedTuple):
    channels: Sequence[Blocks]
    #: For each block, the index of its channel, and its own index there.
    owners: list[int]
    places: list[int]


class Like(Node):
    """The elements at one place in all the blocks of one shape."""

    __slots__ = ("_numbers", "_path", "_shape", "_values", "count", "type")

    def __init__(
        self,
        element: _Element,
        parent: Node,
        shape: _Shape,
        columns: Iterator[Sequence[str]],
        path: tuple[int, ...] = (),
    ) -> None:
        super().__init__(element, parent)
        self.count = len(shape.owners)
        #: The type of the blocks' channels.
        self.type = shape.channels[shape.owners[0]].type
        self._shape, self._path = shape, path
        self._values = dict(zip((None, *element.keys()), columns, strict=False))
        self._numbers: dict[str | None, Sequence[float]] = {}
        self._children = [
            Like(child, self, shape, columns, (*path, index))
            for index, child in enumerate(element.iterchildren("*"))
        ]

    def values(self, name: str | None = None) -> Sequence[str]:
        return self._values[name]

    def numbers(self, name: str | None = None) -> Sequence[float]:
        if name not in self._numbers:
            self._numbers[name] = numbers(self._values[name])
        return self._numbers[name]

    def place(self, index: int) -> tuple[Blocks, int]:
        """The channel of a row, and the index of its block there."""
        channels, owners, places = self._shape
        return channels[owners[index]], places[index]

    def row(self, index: int) -> Node:
        blocks, at = self.place(index)
        node = blocks.node(at)
        for step in self._path:
            node = node.children[step]
        return node


def shapes_of(channels: Sequence[Blocks]) -> list[Like]:
    """One node for each shape of block, in order of first appearance."""
    elements = [blocks.parent for blocks in channels]
    types = [blocks.type for blocks in channels]
    found = []
    for owners, places, columns in _tree.shapes(elements, types, KINDS | {"cartesian"}):
        first, shape = channels[owners[0]], _Shape(channels, owners, places)
        found.append(Like(first.element(places[0]), first.channel, shape, iter(columns)))
    return found
