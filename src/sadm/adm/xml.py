"""The one XML parser: tolerant of how files are saved, bounded, and deaf to DTDs."""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

from lxml import etree

from sadm import limits
from sadm.adm.table._scan import Table
from sadm.errors import FormatError, UsageError

Node: TypeAlias = etree._Element
T = TypeVar("T")

BLANKS = " \t\r\n"
DECLARATION = b'<?xml version="1.0" encoding="UTF-8"?>\n'

# UTF-8 with no DTD, as nearly all files are: these go to the parser unexamined.
_PLAIN = re.compile(
    rb"""(<\?xml version=["']1\.0["']( encoding=["'](?i:utf-8)["'])?"""
    rb"""( standalone=["']\w+["'])? ?\?>\s*)?<[A-Za-z][^\0]"""
)
_MISC = re.compile(rb"[\s\xef\xbb\xbf]+|<\?.*?\?>|<!--.*?-->", re.DOTALL)
_IDLE_DOCTYPE = re.compile(rb"<!DOCTYPE\s[^<>\[]*>")  # one that declares nothing itself
_ROOT = re.compile(rb"<[^!?]")
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_parsers = threading.local()


def parse(data: bytes, *, limit: str = "xml_bytes") -> Node:
    """The root element of XML that is small, or has no blocks. `Tree.parse` reads any other."""
    return read(data, limit, lambda table: parse_utf8(table.text))


def read(data: bytes, limit: str, parser: Callable[[Table], T]) -> T:
    """What `parser` makes of XML however it was saved. `limit` names the bound on its size."""
    limits.check(limit, len(data), "the XML")
    data = bytes(data)
    if _PLAIN.match(data):
        with contextlib.suppress(etree.XMLSyntaxError):
            return parser(scan(data))
    from sadm.support import text

    data = _without_doctype(text.xml_as_utf8(data))
    try:
        try:
            return parser(scan(data))
        except etree.XMLSyntaxError:
            parse_utf8(data)  # a parser may have read it in parts, and this finds the first fault
            raise
    except etree.XMLSyntaxError as error:
        raise _explained(error, data) from None


def scan(data: bytes) -> Table:
    """Refuses UTF-8 that is nested or crowded far beyond any ADM, and so would cost too much."""
    table = Table(data)
    limits.check("xml_depth", table.depth, "the nesting of the XML")
    limits.check("xml_attributes", table.attributes, "the XML")  # lxml takes quadratic time
    # Blocks are the bulk of a long programme, and compiled code reads them.
    limits.check("xml_elements", table.nodes - min(32 * len(table), len(data) // 16), "the XML")
    return table


def parse_utf8(data: bytes, *, recover: bool = False) -> Node:
    """lxml alone, for text that has been scanned. It raises lxml's own errors."""
    parsers = vars(_parsers).setdefault("parsers", {})
    if recover not in parsers:
        # huge_tree lifts libxml2's own bounds, which ours replace. The encoding is fixed so that
        # the parser sees the same text as the search for a DTD. collect_ids stays on: turning it
        # off makes libxml2 load external DTDs, whatever load_dtd says.
        parsers[recover] = etree.XMLParser(
            encoding="utf-8",
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            huge_tree=True,
            recover=recover,
        )
    try:
        root: Node = etree.fromstring(data, parsers[recover])
    except etree.XMLSyntaxError as error:
        if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
            raise MemoryError from None
        raise
    return root


def _without_doctype(data: bytes) -> bytes:
    """The parser never sees a DOCTYPE, so none of its options decides what gets loaded."""
    at = _skip_misc(data, 0)
    if idle := _IDLE_DOCTYPE.match(data, at):
        data = data[:at] + b"\n" * idle[0].count(b"\n") + data[idle.end() :]
        at = _skip_misc(data, at)
    if not _ROOT.match(data, at) and b"<!DOCTYPE" in data:
        raise FormatError(
            "the XML has a DTD, which is never loaded; remove the DOCTYPE, and write out the "
            "values of its entities"
        )
    return data


def _skip_misc(data: bytes, at: int) -> int:
    count = 0
    while match := _MISC.match(data, at):
        at, count = match.end(), count + data.startswith(b"<", at)
        limits.check("xml_elements", count, "the XML")
    return at


def _explained(error: etree.XMLSyntaxError, data: bytes) -> Exception:
    if not data.strip():
        return FormatError("the XML is empty")
    if error.code == etree.ErrorTypes.ERR_UNDECLARED_ENTITY:
        return FormatError(
            f"the XML uses an entity at line {error.lineno}, and a DTD is never loaded; "
            "write the character itself, or &amp; for an ampersand"
        )
    if error.msg.startswith("Excessive depth"):
        return limits.exceeded("xml_depth", "the nesting of the XML")
    if error.code == etree.ErrorTypes.ERR_DOCUMENT_END or "only at the start" in error.msg:
        return SeveralRoots(
            f"the XML goes on after its root element ends, at line {error.lineno}; "
            "if it holds several documents, save each in a file of its own"
        )
    return FormatError(f"the XML is not well-formed: {' '.join(error.msg.split())}")


class SeveralRoots(FormatError):
    """More follows the root element."""


def serialise(root: Node) -> bytes:
    """UTF-8 with a declaration, and with the comments that stand beside the root."""
    return DECLARATION + etree.tostring(root.getroottree(), encoding="utf-8") + b"\n"


def name(node: Node) -> str:
    """The tag without its namespace; "" for a comment or processing instruction."""
    tag = node.tag
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def namespace(node: Node) -> str:
    """The `{uri}` that starts the tag, or ""."""
    tag = str(node.tag)
    return tag[: tag.rfind("}") + 1]


def children(node: Node, *names: str) -> Iterator[Node]:
    """The children with these names, in their parent's namespace or in none."""
    if space := namespace(node):
        return node.iterchildren(*names, *[space + name for name in names])
    return node.iterchildren(*names)


def child(node: Node, *names: str) -> Node | None:
    return next(children(node, *names), None)


def is_foreign(node: Node, parent: Node) -> bool:
    """Whether an element is in another namespace than ADM's, and so an extension."""
    return namespace(node) not in ("", namespace(parent))


def text(node: Node, padding: str | None = None) -> str:
    """An element's own text, without padding or the comments that interrupt it."""
    if len(node):
        return "".join([node.text or "", *(part.tail or "" for part in node)]).strip(padding)
    return (node.text or "").strip(padding)


def set_text(node: Node, text: str | None) -> None:
    node.text = text
    for part in node:
        part.tail = None


def is_writable(text: str) -> bool:
    """Whether XML 1.0 has all these characters."""
    return not _NOT_XML.search(text)


def escaped(text: str) -> bytes:
    """Text as it goes between tags, or between double quotes."""
    if not is_writable(text):
        raise UsageError(f"{text!r} has a character that XML cannot hold")
    for plain, entity in ("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ('"', "&quot;"):
        text = text.replace(plain, entity)
    return text.encode()


def rename_namespace(node: Node, space: str) -> None:
    """Move an element, and what it holds in the same namespace, to `space` (`{uri}` or "")."""
    old = namespace(node)
    if old != space:
        for each in list(node.iter(f"{old or '{}'}*")):
            each.tag = space + name(each)
        etree.cleanup_namespaces(node)


def remove(node: Node) -> None:
    """Take an element out, and leave the indentation around it as it was."""
    parent, before = node.getparent(), node.getprevious()
    if parent is not None:
        if before is None:
            parent.text = _joined(parent.text, node.tail)
        else:
            before.tail = _joined(before.tail, node.tail)
        node.tail = None
        parent.remove(node)


def _joined(before: str | None, after: str | None) -> str | None:
    return before + (after or "") if before and before.strip() else after
