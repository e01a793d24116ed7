"""A document or a frame as the texts of its main elements, in no namespace."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from lxml import etree

from sadm import limits
from sadm.adm import xml
from sadm.adm.elements import MAIN
from sadm.errors import FormatError
from sadm.serial._text import Span, element, split, start_tag, ticks, tidy
from sadm.serial.profile import PROFILE_VALUE
from sadm.text import xml_as_utf8

ADM = b"audioFormatExtended"
PROGRAMME, CONTENT, OBJECT = b"audioProgramme", b"audioContent", b"audioObject"
CHANNEL, UID = b"audioChannelFormat", b"audioTrackUID"
PROFILES = b"profileList"
JUMP = b"<jumpPosition>1</jumpPosition>"

#: The main elements in the schema's order, each with the attribute that identifies it.
ID_NAMES: dict[bytes, bytes] = {cls.TAG.encode(): cls.FIELDS["id"].name.encode() for cls in MAIN}

#: The two halves of the second structure of Table 1, with no broadcast metadata.
BARE_WRAPPER = (b"<coreMetadata><format>", b"</format></coreMetadata>")

_NEVER = 1 << 128
_TIMING = (b"start", b"end", b"duration")
_FORMAT_REFERENCE = re.compile(rb"IDRef>\s*((?:A[PCST]|ATU)_\w+)\s*<")


class Piece(NamedTuple):
    """A child of audioFormatExtended. A comment has no `kind`."""

    kind: bytes
    id: bytes
    #: The ID in upper case; for a piece with none, or with one that is taken, a key that has `#`.
    key: bytes
    text: bytes


class Outline(NamedTuple):
    #: Those of audioFormatExtended, as text.
    attributes: bytes
    pieces: list[Piece]
    #: What stands before and after audioFormatExtended in coreMetadata, if that is there.
    wrapper: tuple[bytes, bytes] | None
    #: The children of frameHeader.
    header: list[Span]

    @property
    def transports(self) -> list[Span]:
        return [span for span in self.header if span.name == b"transportTrackFormat"]


def span_of(text: bytes) -> Span:
    """The element of a text that is known to be one."""
    span = element(text)
    if span is None:
        raise FormatError("the XML is not well-formed: an element does not end")
    return span


def child_of(span: Span | None, name: bytes) -> Span | None:
    return next((one for one in span.children() if one.name == name), None) if span else None


def outline(text: bytes, known: list[Piece] | None = None) -> Outline:
    """Of a frame's text. Plain frames are only sliced, so their pieces may not be well formed.

    `known` are the pieces of a frame that is likely to be much the same.
    """
    limits.check("frame_bytes", len(text), "the frame")
    text = xml_as_utf8(text)
    if len(text) > 1 << 16:  # A smaller one can cost little.
        xml.check_shape(text)
    tag = start_tag(text, ADM, 100_000)
    children, shell = (split(tag, known or []) if tag else None) or ([], b"")
    # A piece stands alone only if no namespace is declared around it.
    root = None if b"xmlns" in shell else element(shell)
    if tag is None or root is None or not shell.rstrip().endswith(root.whole()):
        return outline_of_tree(xml.parse(text, limit="frame_bytes"))
    parts = {span.name: span for span in reversed(root.children())}
    header, core = parts.get(b"frameHeader"), parts.get(b"coreMetadata")
    wrapper = None
    if ADM not in parts and core is not None:
        found = (child_of(one, ADM) for one in core.children() if one.name == b"format")
        if adm := next(filter(None, found), None):
            before, _, after = core.whole().partition(adm.whole())
            wrapper = tidy(before), tidy(after)
    pieces = [
        _piece(one.name, one.get(ID_NAMES.get(one.name, b"")), one.whole())
        if isinstance(one, Span)
        else one
        for one in children
    ]
    return Outline(tag.attributes(), _keyed(pieces), wrapper, header.children() if header else [])


def outline_of_tree(root: xml.Node) -> Outline:
    """Of a parsed document or frame, with the indentation taken out of what is ADM's."""
    header = [
        span_of(plain_text(node, node))
        for parent in root.iterchildren("{*}frameHeader")
        for node in parent.iterchildren("{*}*")
    ]
    adm = next(root.iter("{*}audioFormatExtended"), None)
    if adm is None:
        return Outline(b"", [], None, header)
    pieces = _keyed([_piece(*one) for one in _pieces(adm)])
    return Outline(_attributes(adm), pieces, _wrapper(adm), header)


def _pieces(adm: xml.Node) -> Iterator[tuple[bytes, bytes | None, bytes]]:
    for node in adm:
        kind, text = xml.name(node).encode(), plain_text(node, adm)
        if kind and xml.is_foreign(node, adm):
            yield str(node.tag).encode(), None, text
        elif kind in ID_NAMES:
            id = node.get(ID_NAMES[kind].decode(), "").strip()
            yield kind, id.encode() if id.isidentifier() else None, tidy(text)
        else:
            yield kind, None, tidy(text) if kind in (PROFILES, b"tagList") else text


def _piece(kind: bytes, id: bytes | None, text: bytes) -> Piece:
    return Piece(kind, id or b"", id.upper() if id else kind + b"#", text)


def _keyed(pieces: list[Piece]) -> list[Piece]:
    """The pieces, each with a key of its own."""
    if len({piece.key for piece in pieces}) == len(pieces):
        return pieces
    taken: Counter[bytes] = Counter()
    for index, piece in enumerate(pieces):
        key = _piece(piece.kind, piece.id, b"").key
        pieces[index] = piece._replace(key=b"%s#%d" % (key, taken[key]) if taken[key] else key)
        taken[key] += 1
    return pieces


def plain_text(node: xml.Node, adm: xml.Node) -> bytes:
    """An element that stands alone, with what shares the namespace of `adm` in none."""
    text = etree.tostring(node, encoding="utf-8", with_tail=False)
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


def _attributes(node: xml.Node) -> bytes:
    shell = etree.Element("a", dict(node.attrib))
    return etree.tostring(shell, encoding="utf-8")[2:-2]


def _wrapper(adm: xml.Node) -> tuple[bytes, bytes] | None:
    parents = list(adm.iterancestors())[:2]
    if [xml.name(parent) for parent in parents] != ["format", "coreMetadata"]:
        return None
    before = after = b""
    for inner, parent in zip([adm, parents[0]], parents, strict=True):
        name = xml.name(parent).encode()
        earlier = [plain_text(node, adm) for node in inner.itersiblings(preceding=True)]
        later = [plain_text(node, adm) for node in inner.itersiblings()]
        before = b"".join([b"<", name, _attributes(parent), b">", *reversed(earlier), before])
        after = b"".join([after, *later, b"</", name, b">"])
    return before, after


def retimed(text: bytes, times: Mapping[bytes, bytes]) -> bytes:
    """An element with `times` in the place of its start, end and duration."""
    span = span_of(text)
    added = b"".join(b' %s="%s"' % pair for pair in times.items())
    return b"<%s%s%s>%s</%s>" % (
        span.name,
        span.attributes(_TIMING),
        added,
        span.content(),
        span.name,
    )


def status_of(old: bytes, new: bytes) -> bytes:
    """Table 14: `extended` if only the timing differs."""
    return b"extended" if retimed(old, {}) == retimed(new, {}) else b"changed"


def programme_start(pieces: Iterable[Piece]) -> int | None:
    """The time that frames, and the starts of objects, count from (A1.4.7)."""
    starts = (ticks(span_of(one.text).get(b"start")) for one in pieces if one.kind == PROGRAMME)
    return next((start for start in starts if start is not None), None)


def channel_starts(pieces: Iterable[Piece]) -> dict[bytes, tuple[int, int]]:
    """By key, the first and last start of the objects that use a channel, unless all are 0."""
    known = {piece.key: piece for piece in pieces}
    order = sorted((_span_in_time(one)[0], one) for one in known.values() if one.kind == OBJECT)
    if not order or not order[-1][0]:
        return {}
    first, last = _reached(order, known), _reached(reversed(order), known)
    return {key: (start, last[key]) for key, start in first.items() if last[key]}


def channel_ends(pieces: Iterable[Piece]) -> dict[bytes, int]:
    """By key, the last end of the objects that use a channel."""
    known = {piece.key: piece for piece in pieces}
    order = sorted((_span_in_time(one)[1], one) for one in known.values() if one.kind == OBJECT)
    return _reached(reversed(order), known)


def _span_in_time(piece: Piece) -> tuple[int, int]:
    span = span_of(piece.text)
    start, duration = max(ticks(span.get(b"start")) or 0, 0), ticks(span.get(b"duration"))
    return start, _NEVER if duration is None else start + duration


def _reached(objects: Iterable[tuple[int, Piece]], known: dict[bytes, Piece]) -> dict[bytes, int]:
    """For each channel, the time of the first of these objects that leads to it."""
    met: dict[bytes, int] = {}
    for start, piece in objects:
        waiting = [piece]
        while waiting:
            for match in _FORMAT_REFERENCE.finditer(waiting.pop().text):
                key = match[1].upper()
                if key in known and key not in met:
                    met[key] = start
                    if known[key].kind != CHANNEL:
                        waiting.append(known[key])
    return {key: start for key, start in met.items() if known[key].kind == CHANNEL}


def block_text(id: bytes, rtime: bytes, duration: bytes, body: bytes, extras: bytes = b"") -> bytes:
    """An audioBlockFormat in total time."""
    opening = b'<audioBlockFormat audioBlockFormatID="%s" rtime="%s" duration="%s"%s>'
    return opening % (id, rtime, duration, extras) + body + b"</audioBlockFormat>"


def claims_emission(piece: Piece) -> bool:
    return piece.kind == PROFILES and any(
        span.content().strip() == PROFILE_VALUE.encode() for span in span_of(piece.text).children()
    )


def type_of(channel: bytes) -> bytes | None:
    """A channel's typeDefinition, where it is one whose blocks move."""
    span = span_of(channel)
    label = span.get(b"typeLabel") or (span.get(ID_NAMES[CHANNEL]) or b"")[3:7]
    return span.get(b"typeDefinition") or {b"0002": b"Matrix", b"0003": b"Objects"}.get(label)
