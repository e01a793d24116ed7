"""The blocks of many frames that share an outline, as one table for the rules on blocks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from lxml import etree

from sadm.adm import ids
from sadm.adm.table import shapes
from sadm.adm.table._scan import Table
from sadm.rules.engine.rows import DocumentRows
from sadm.rules.engine.views import Doc

_MATRIX = 2
#: A comment ends a run.
_APART = b"<!---->"
#: A frame whose blocks are deeper, or have more attributes, is parsed and so held to the limits.
_USUAL = 16


class Batch:
    """`doc` is the first such frame's, and `made` is what rules made of its outline alone."""

    def __init__(self, doc: Doc, made: dict[object, Any]) -> None:
        self._doc, self._made = doc, made
        filled = [blocks for blocks in doc.channels if blocks]
        self._channels = [blocks.channel for blocks in filled]
        self._empty = [blocks.channel for blocks in doc.channels if not blocks]
        table = doc.blocks.tree.table
        contexts = {shape.context for shape in table.shapes}
        self._context = min(contexts, default=shapes.FRAGMENT)
        # Each run must be all the blocks of one channel. What a copy of a common definition
        # means is read from its frame's tree.
        self.is_open = (
            len(contexts) <= 1
            and doc.blocks.rows.table is table
            and [blocks.rows for blocks in filled] == table.run_rows()
            and not any((id := ids.parse(one.id or "")) and id.is_common for one in self._channels)
        )
        #: The channels of a matrix are judged together, so those must not change.
        runs = enumerate(zip(filled, table.run_texts(), strict=False))
        self._fixed = [(at, text) for at, (one, text) in runs if one.type == _MATRIX]

    def takes(self, runs: Sequence[bytes], before: Sequence[bytes]) -> bool:
        """Whether texts are well-formed blocks that can wait. Those in `before` are known to be."""
        new = [run for run, old in zip(runs, before, strict=True) if run is not old]
        table = Table(shapes.enclosed(_APART.join(new), self._context))
        if table.run_texts() != new or max(table.depth, table.attributes) > _USUAL:
            return False
        try:
            for pattern, _ in table.patterns_found():
                if b"xml:id" in pattern or shapes.shape_of(pattern, self._context).is_foreign:
                    return False
        except etree.XMLSyntaxError:
            return False
        return all(runs[at] == text for at, text in self._fixed)

    def doc(self, frames: Iterable[Sequence[bytes]]) -> AbstractContextManager[Doc]:
        """Every channel of the first frame, and then each again wherever its blocks change."""
        channels, texts = [], []
        before: Sequence[bytes] = [b""] * len(self._channels)
        for runs in frames:
            for channel, run, old in zip(self._channels, runs, before, strict=True):
                if run != old:
                    channels.append(channel)
                    texts.append(run)
            before = runs
        table = shapes.table_of(_APART.join(texts), self._context)
        blocks = DocumentRows(channels + self._empty, self._doc.root, table)
        return self._doc.with_blocks(blocks, self._made)
