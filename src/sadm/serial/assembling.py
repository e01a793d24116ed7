"""The texts of a flow's elements, put together as a document."""

from __future__ import annotations

from lxml import etree

from sadm import adm
from sadm.adm import Document, xml
from sadm.serial.outline import BARE_WRAPPER
from sadm.serial.tracking import Item, Tracker


def channel_text(item: Item, blocks: list[bytes]) -> bytes:
    """A block to a line: indenting within them would take a fifth more memory to read."""
    return b"\n          ".join([item.head, *blocks]) + b"\n        " + item.tail


def assemble(tracker: Tracker, texts: list[bytes]) -> Document:
    """A document around the texts of its elements, which are taken out of the list."""
    before, after = tracker.wrapper or BARE_WRAPPER
    opening = b'<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2017">\n  '
    if tracker.wrapper is None:
        before, after = before.replace(b"><", b">\n    <"), after.replace(b"><", b">\n  <")
    start = b"\n      <audioFormatExtended%s>" % tracker.attributes
    closing = b"</audioFormatExtended>\n    %s\n</ebuCoreMain>" % after
    text = b"".join([opening, before, start, *texts, closing])
    texts.clear()
    document = Document._from_root(xml.parse(text))
    # Only ADM is indented: in what is not, blanks may be text.
    for element in document.elements():
        if not isinstance(element, adm.ChannelFormat):  # Its blocks have a line each already.
            etree.indent(element._node, level=4)
    parent = document._node
    parent.text = "\n        "
    for node in parent:
        node.tail = parent.text if node.getnext() is not None else "\n      "
    return document
