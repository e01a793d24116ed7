"""Parts of a parsed tree as text that stands alone, with ADM in no namespace."""

from __future__ import annotations

import re

from lxml import etree

from sadm.adm import xml
from sadm.adm.tree import Tree


def plain_text(node: xml.Node, adm: xml.Node, tree: Tree | None = None) -> bytes:
    """An element that stands alone, with what shares the namespace of `adm` in none."""
    text = (tree or Tree(node)).text_of(node, respelt=True)
    if not isinstance(node.tag, str):
        return text
    own = xml.namespace(adm)[1:-1]
    for prefix, uri in node.nsmap.items():
        name = (prefix or "").encode()
        if uri == own and name:
            text = text.replace(b"<%s:" % name, b"<").replace(b"</%s:" % name, b"</")
        if name + b":" not in text if name else uri == own or bool(node.prefix):
            declaration = rb' xmlns%s="[^"]*"' % re.escape(name and b":" + name)
            text = re.sub(declaration, b"", text, count=1)
    return text


def attributes_text(node: xml.Node) -> bytes:
    shell = etree.Element("a", dict(node.attrib))
    return etree.tostring(shell, encoding="utf-8")[2:-2]
