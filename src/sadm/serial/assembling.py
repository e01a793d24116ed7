"""The texts of a flow's elements, put together as a document."""

from __future__ import annotations

from lxml import etree

from sadm import adm
from sadm.adm import Document
from sadm.adm.tree import Tree
from sadm.serial.surroundings import BARE_WRAPPER, Surroundings
from sadm.serial.tracking import Item


def channel_text(item: Item, blocks: list[bytes]) -> bytes:
    """A block to a line: indenting within them would take a fifth more memory to read."""
    return b"\n          ".join([item.head, *blocks]) + b"\n        " + item.tail


def assemble(attributes: bytes, around: Surroundings, texts: list[bytes]) -> Document:
    """A document around the texts of its elements, which are taken out of the list."""
    before, after = around.broadcast or BARE_WRAPPER
    opening = b'<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2017">\n  '
    if around.broadcast is None:
        before, after = before.replace(b"><", b">\n    <"), after.replace(b"><", b">\n  <")
    start = b"\n      <audioFormatExtended%s>" % attributes
    beside = b"".join(b"\n      " + text for text in (around.custom, around.extensions) if text)
    closing = b"</audioFormatExtended>%s\n    %s\n</ebuCoreMain>" % (beside, after)
    text = b"".join([opening, before, start, *texts, closing])
    texts.clear()
    document = Document._from_tree(Tree.parse(text))
    # Only ADM is indented: in what is not, blanks may be text.
    for element in document.elements():
        if not isinstance(element, adm.ChannelFormat):  # Its blocks have a line each already.
            etree.indent(element._node, level=4)
    parent = document._node
    parent.text = "\n        "
    for node in parent:
        node.tail = parent.text if node.getnext() is not None else "\n      "
    return document
