"""What a shape of block means. lxml decides, from a sample that has a mark in each cell."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from lxml import etree

from sadm.adm import xml
from sadm.adm.table._scan import MARK, Table
from sadm.adm.table._write import Template
from sadm.errors import FormatError
from sadm.support.caching import cached_property

T = TypeVar("T")
#: Where a shape has a value: the number of a cell, the text itself, or None for nowhere.
Place = int | str | None

#: The context of a block that was cut from XML which has been parsed, and may lack declarations.
FRAGMENT = b""
#: The mark that the writer fills with the eight hex digits that end a block's ID.
COUNTER = f"{MARK}-1_"
_LONGEST_KEPT = 8192


def context_of(channel: xml.Node) -> bytes:
    """A start tag that gives blocks the namespaces that they have in this channel."""
    return _context(channel.prefix, tuple(channel.nsmap.items()))


@functools.lru_cache(64)
def _context(prefix: str | None, spaces: tuple[tuple[str | None, str], ...] = ()) -> bytes:
    declared = [
        b' xmlns%s="%s"' % (f":{name}".encode() if name else b"", xml.escaped(uri or ""))
        for name, uri in spaces
    ]
    name = f"{prefix}:audioChannelFormat" if prefix else "audioChannelFormat"
    return b"<%s%s>" % (name.encode(), b"".join(declared))


def enclosed(blocks: bytes, context: bytes) -> bytes:
    """Some blocks as a channel of their own."""
    context = context or _context(None)
    return b"%s%s</%s>" % (context, blocks, context[1:-1].partition(b" ")[0])


def parse_block(block: bytes, context: bytes) -> xml.Node:
    return xml.parse_utf8(enclosed(block, context), recover=context == FRAGMENT)[0]


def text_of_block(block: xml.Node) -> bytes:
    """What `parse_block` gave, as lxml writes it, without the declarations of its context."""
    text = etree.tostring(next(block.iterancestors()), encoding="utf-8")
    return text[text.index(b">") + 1 : text.rindex(b"<")]


def new_value(column: int) -> str:
    """The mark that a template fills from one of the writer's columns."""
    return f"{MARK}{-2 - column}_"


def place(text: str | None) -> Place:
    """What a text of a sample stands for."""
    text = text and text.strip(xml.BLANKS)
    return int(text[len(MARK) : -1]) if text and text.startswith(MARK) else text


class Shape:
    """Shapes are shared among documents and threads, so `sample` is never changed."""

    def __init__(self, pattern: bytes, context: bytes) -> None:
        self.pattern, self.context = pattern, context
        self.sample = parse_block(pattern, context)
        self.is_foreign = xml.is_foreign(self.sample, next(self.sample.iterancestors()))
        self._derived: dict[object, Any] = {}

    def derived(self, make: Callable[[Shape], T]) -> T:
        """`make(self)`, made once."""
        if make not in self._derived:
            self._derived[make] = make(self)
        made: T = self._derived[make]
        return made

    @cached_property
    def template(self) -> Template:
        """Spells a row as lxml would."""
        return Template(text_of_block(self.sample))

    @cached_property
    def places(self) -> list[dict[str | None, Place]]:
        """For each element in order, its text under None, and its attributes."""
        return [
            {None: place(xml.text(node, xml.BLANKS))}
            | {str(name): place(text) for name, text in node.items()}
            for node in self.sample.iter("*")
        ]


_recent_shape = functools.lru_cache(256)(Shape)


def shape_of(pattern: bytes, context: bytes) -> Shape:
    """The frames of a flow have the same few shapes, so those are kept."""
    return (_recent_shape if len(pattern) < _LONGEST_KEPT else Shape)(pattern, context)


def explained(table: Table, context: bytes = _context(None)) -> Table:
    """A table whose blocks all have one context, with its shapes."""
    try:
        table.shapes = [shape_of(pattern, context) for pattern, _ in table.patterns_found()]
    except etree.XMLSyntaxError as error:
        raise FormatError(f"a block is not well-formed: {error.msg}") from None
    return table


def table_of(blocks: bytes, context: bytes) -> Table:
    return explained(Table(enclosed(blocks, context)), context)
