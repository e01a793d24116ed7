"""A channel's sequence of blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING

from sadm.adm import ids, xml
from sadm.adm.blocks import Block
from sadm.adm.element import Element
from sadm.adm.fields import Field, PartList
from sadm.adm.lists import Parts
from sadm.adm.rewriting import KEEP, rewrite
from sadm.adm.table._rows import Rows
from sadm.adm.tree import Entry, rows_in

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from sadm.adm.arrays import BlockArrays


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

    def _last_before(self, nodes: Iterator[xml.Node]) -> Block | None:
        """The last block of the first of these elements and stubs."""
        node = next(nodes, None)
        return None if node is None else self._view(rows[-1] if (rows := rows_in(node)) else node)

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
