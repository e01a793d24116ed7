"""The blocks of many frames that share an outline, as one table for the rules on blocks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from lxml import etree

from sadm.adm import ids
from sadm.adm.table import shapes
from sadm.adm.table._scan import Table
from sadm.rules.engine.rows import DocumentRows
from sadm.rules.engine.views import Doc

_MATRIX = 2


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
        self._is_open = (
            len(contexts) <= 1
            and doc.blocks.rows.table is table
            and [blocks.rows for blocks in filled] == table.run_rows()
            and not any((id := ids.parse(one.id or "")) and id.is_common for one in self._channels)
        )
        #: The channels of a matrix are judged together, so those must not change.
        runs = enumerate(zip(filled, table.run_texts(), strict=False))
        self._fixed = [(at, text) for at, (one, text) in runs if one.type == _MATRIX]

    def runs_of(self, table: Table) -> list[bytes] | None:
        """A frame's blocks by channel, if they are well formed and can be checked in a batch."""
        if not self._is_open:
            return None
        try:
            for pattern, _ in table.patterns_found():
                if b"xml:id" in pattern or shapes.shape_of(pattern, self._context).is_foreign:
                    return None
        except etree.XMLSyntaxError:
            return None
        runs = table.run_texts()
        is_alike = len(runs) == len(self._channels)
        return runs if is_alike and all(runs[at] == text for at, text in self._fixed) else None

    def doc(self, frames: Iterable[list[bytes]]) -> Doc:
        """Every channel of the first frame, and then each again wherever its blocks change."""
        channels, texts, before = [], [], [b""] * len(self._channels)
        for runs in frames:
            for channel, run, old in zip(self._channels, runs, before, strict=True):
                if run != old:
                    channels.append(channel)
                    texts.append(run)
            before = runs
        table = shapes.table_of(b"<!---->".join(texts), self._context)  # a comment ends a run
        blocks = DocumentRows(channels + self._empty, self._doc.root, table)
        return self._doc.with_blocks(blocks, self._made)
