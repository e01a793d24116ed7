"""Parsed XML: lxml's tree of the outline, and the table of its blocks.

In the tree, a stub stands for each run of rows. A row keeps its number for good. It may be
rewritten, which makes it a row of another table, or opened, which makes it an element outside the
tree. Reading never changes the tree, and only `Tree` may write or copy what has stubs in it.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

from lxml import etree

from sadm.adm import xml
from sadm.adm.table import shapes
from sadm.adm.table._scan import LAST_LINE, MARK, Table
from sadm.adm.table._write import write

ADM, BLOCK = "audioFormatExtended", "audioBlockFormat"
#: A block of a channel: an element in the tree, or the number of a row.
Entry = xml.Node | int

_NO_ROWS = Table(b"")


def find_adm(root: xml.Node) -> xml.Node | None:
    """The usual places come first, since lxml's search runs on through the whole tree."""
    node: xml.Node | None = root
    while node is not None and xml.name(node) != ADM:
        node = xml.child(node, ADM, "coreMetadata", "format")
    return next(root.iter(f"{{*}}{ADM}"), None) if node is None else node


def rows_in(node: xml.Node) -> range | None:
    """The rows that a node stands for, if it is a stub."""
    if (text := node.get(MARK)) is None:
        return None
    first, count = map(int, text.split())
    return range(first, first + count)


def _stubs(node: xml.Node) -> Iterator[tuple[xml.Node, range]]:
    return ((one, rows) for one in node.iter(f"{{*}}{BLOCK}") if (rows := rows_in(one)))


def _channel(stub: xml.Node) -> xml.Node:
    return next(stub.iterancestors())


def _margin(node: xml.Node) -> str:
    """The blanks before a node."""
    before = node.getprevious()
    text = (_channel(node).text if before is None else before.tail) or ""
    return text[len(text.rstrip(xml.BLANKS)) :]


def _put(nodes: Sequence[xml.Node], stub: xml.Node) -> None:
    """Put nodes in the place of a stub."""
    margin = _margin(stub) or None
    for node in nodes:
        node.tail = margin
        stub.addprevious(node)
    nodes[-1].tail = stub.tail
    _channel(stub).remove(stub)


def _read(table: Table) -> Tree:
    root = xml.parse_utf8(table.outline())
    patterns = table.patterns_found()
    if any(b"xml:id" in pattern for pattern, _ in patterns):  # which must differ from row to row
        xml.parse_utf8(table.text)
    adm = find_adm(root) if patterns else None
    runs = [stub for stub, _ in islice(_stubs(root), max([0, *(at + 1 for _, at in patterns)]))]
    strangers = bytearray()
    for pattern, run in patterns:
        channel = _channel(runs[run])
        table.shapes.append(shape := shapes.shape_of(pattern, shapes.context_of(channel)))
        strangers.append(shape.is_foreign or channel.getparent() is not adm)
    if any(strangers):  # they are only named like this document's blocks, so lxml keeps them
        found, table = table.shapes, Table(table.text, bytes(strangers))
        root, table.shapes = xml.parse_utf8(table.outline()), found
    tree = Tree(root, table)
    if lines := table.late_lines():
        elements = (node for node in root.iter("*") if node.get(MARK) is None)
        tree._lines = dict(zip(elements, lines, strict=True))
    return tree


class Tree:
    def __init__(self, root: xml.Node, table: Table = _NO_ROWS) -> None:
        self.root, self.table = root, table
        self._count = len(table)
        self._rewritten: dict[int, tuple[Table, int]] = {}
        self._opened: dict[int, xml.Node] = {}
        #: What stands in the tree, or once stood there, for one row alone.
        self._nodes: dict[int, xml.Node] = {}
        self._lines: dict[xml.Node, int] = {}

    @staticmethod
    def parse(data: bytes, *, limit: str = "xml_bytes") -> Tree:
        """`limit` names the bound on the size: `xml_bytes` or `frame_bytes`."""
        return xml.read(data, limit, _read)

    def line(self, node: xml.Node) -> int | None:
        """The line on which an element's start tag ends."""
        return self._lines.get(node) or node.sourceline

    def entries(self, channel: xml.Node) -> list[Entry]:
        found: list[Entry] = []
        for node in xml.children(channel, BLOCK):
            found += rows_in(node) or [node]
        return found

    def source(self, row: int) -> tuple[Table, int] | None:
        """Where a row's cells are, unless it has been opened."""
        return None if row in self._opened else self.stored(row)

    def stored(self, row: int) -> tuple[Table, int]:
        """Where a row's text is."""
        return self._rewritten.get(row) or (self.table, row)

    def _own_text(self, row: int) -> bytes:
        table, index = self.stored(row)
        return table.text[slice(*table.bounds(index, index))]

    def element(self, entry: Entry) -> xml.Node:
        """A block as an element, which is the same one each time."""
        if not isinstance(entry, int):
            return entry
        if (node := self._opened.get(entry)) is None:
            node = self._opened.setdefault(entry, self._parsed(entry, self._lines))
        return node

    def _parsed(self, row: int, late: dict[xml.Node, int]) -> xml.Node:
        table, index = self.stored(row)
        block = shapes.parse_block(self._own_text(row), table.shape(index).context)
        first = self.table.line(row) if row < len(self.table) else 0
        for node in block.iter("*"):
            line = first and first + (node.sourceline or 1) - 1
            node.sourceline = min(line, LAST_LINE)  # type: ignore[misc]
            if line >= LAST_LINE:
                late[node] = line
        return block

    def _copied(self, row: int) -> xml.Node:
        node = self._opened.get(row)
        return self._parsed(row, {}) if node is None else copy.deepcopy(node)

    def _is_changed(self, row: int) -> bool:
        """Whether an opened row says anything else than its text does."""
        table, index = self.stored(row)
        was = table.shape(index).template.fill(table, index)
        return shapes.text_of_block(self._opened[row]) != was

    def rewrite(self, rows: Sequence[int], text: bytes, context: bytes) -> None:
        """Give closed rows, or new ones, the blocks of a text."""
        table = shapes.table_of(text, context)
        self._rewritten.update(zip(rows, ((table, at) for at in range(len(table))), strict=True))

    def add_rows(self, stub: xml.Node, count: int) -> None:
        """Make an empty element of a channel stand for as many empty blocks."""
        stub.set(MARK, f"{self._count} {count}")
        name = f"{stub.prefix}:{BLOCK}" if stub.prefix else BLOCK
        rows, self._count = range(self._count, self._count + count), self._count + count
        self.rewrite(rows, f"<{name}/>".encode() * count, shapes.context_of(_channel(stub)))

    def separate(self, channel: xml.Node) -> None:
        """Give each of a channel's rows a stub of its own, so that it can be moved alone."""
        for stub, rows in list(_stubs(channel)):
            nodes = [stub]
            if len(rows) > 1:
                _put(nodes := [stub.makeelement(stub.tag, {MARK: f"{n} 1"}) for n in rows], stub)
            self._nodes.update(zip(rows, nodes, strict=True))

    def node_for(self, row: int) -> xml.Node:
        """What stands for one row in the tree, or stood for it until it was removed."""
        if row not in self._nodes:
            holder = next((stub for stub, rows in _stubs(self.root) if row in rows), None)
            if holder is None:  # it went with its channel
                return self.element(row)
            self.separate(_channel(holder))
        return self._nodes[row]

    def expand(self, node: xml.Node) -> None:
        """Turn the rows under a node into elements, for it to leave this tree."""
        for stub, rows in list(_stubs(node)):
            _put(blocks := [self.element(row) for row in rows], stub)
            self._nodes.update(zip(rows, blocks, strict=True))

    def loose_copy(self, node: xml.Node) -> xml.Node:
        """A copy that needs no table."""
        node = copy.deepcopy(node)
        node.tail = None
        for stub, rows in list(_stubs(node)):
            _put([self._copied(row) for row in rows], stub)
        return node

    def copy(self) -> Tree:
        other = Tree(copy.deepcopy(self.root.getroottree()).getroot(), self.table)
        other._count, other._rewritten = self._count, dict(self._rewritten)
        for row in self._opened.keys() - {row for row in self._nodes if self._is_expanded(row)}:
            other._opened[row] = copy.deepcopy(_channel(self._opened[row]))[0]
        if self._lines:
            tops = [
                (self.root, other.root),
                *((self._opened[n], b) for n, b in other._opened.items()),
            ]
            pairs = (pair for old, new in tops for pair in zip(old.iter(), new.iter(), strict=True))
            other._lines = {new: self._lines[old] for old, new in pairs if old in self._lines}
        return other

    def _is_expanded(self, row: int) -> bool:
        return self._nodes.get(row) is self._opened.get(row)

    def indent(self, step: str, level: int) -> None:
        """Indent afresh, but for the rows that are as they were. `level` is that of a block."""
        etree.indent(self.root, step)
        for row, node in self._opened.items():
            if not self._is_expanded(row) and self._is_changed(row):
                etree.indent(node, step, level=level)

    def to_bytes(self) -> bytes:
        """UTF-8 with a declaration, and with the comments that stand beside the root."""
        return self._filled(xml.serialise(self.root), self.root, False)

    def text_of(self, node: xml.Node, *, respelt: bool = False) -> bytes:
        """One element. Rows are their own bytes, or else `respelt` as lxml would write them."""
        return self._filled(etree.tostring(node, encoding="utf-8", with_tail=False), node, respelt)

    def _filled(self, text: bytes, node: xml.Node, respelt: bool) -> bytes:
        first, *rest = text.split(MARK.encode())
        pieces: list[bytes | memoryview] = []
        for (stub, rows), after in zip(_stubs(node) if rest else (), rest, strict=True):
            pieces += first[: first.rindex(b"<")], self._run_text(stub, rows, respelt)
            first = after[after.index(b">") + 1 :]
        return b"".join([*pieces, first])

    def _run_text(self, stub: xml.Node, rows: range, respelt: bool) -> bytes | memoryview:
        table, index = self.stored(rows.start)
        margin = _margin(stub).encode()
        if table.shape(index).context != shapes.context_of(_channel(stub)):  # it has been moved
            return margin.join(etree.tostring(self._copied(row), encoding="utf-8") for row in rows)
        opened = self._opened.keys() & rows if self._opened else ()
        changed = {row for row in opened if self._is_changed(row)}
        if not changed and not (self._rewritten and self._rewritten.keys() & rows):
            if respelt:
                return write([table.shape(row).template for row in rows], [], table, rows)
            return memoryview(table.text)[slice(*table.bounds(rows[0], rows[-1]))]
        return margin.join(
            shapes.text_of_block(self._opened[row]) if row in changed else self._own_text(row)
            for row in rows
        )

    def rows_of(self, channels: Iterable[xml.Node]) -> tuple[Table, list[range]]:
        """One table of some channels' blocks as they now are, and the rows of each channel.

        It is this tree's own unless blocks have been changed, and then they are scanned again.
        """
        channels, found = list(channels), []
        for channel in channels:
            runs = [rows_in(node) or range(-1, 0) for node in xml.children(channel, BLOCK)]
            rows = range(runs[0].start, runs[-1].stop) if runs else range(0)
            if (
                rows.start < 0
                or any(a.stop != b.start or b.start < 0 for a, b in pairwise(runs))
                or (self._rewritten and self._rewritten.keys() & rows)
                or (self._opened and any(map(self._is_changed, self._opened.keys() & rows)))
            ):
                texts = b"".join(map(self.text_of, channels))
                tree = _read(Table(b"<audioFormatExtended>%s</audioFormatExtended>" % texts))
                return tree.rows_of(tree.root)
            found.append(rows)
        return self.table, found
