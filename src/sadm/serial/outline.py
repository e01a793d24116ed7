"""A document or a frame as the texts of its main elements, in no namespace."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from sadm import limits
from sadm.adm import xml
from sadm.adm.elements import MAIN
from sadm.adm.time import TIMECODE
from sadm.adm.tree import Tree, find_adm
from sadm.adm.values import PROGRAMME_TIME
from sadm.errors import FormatError
from sadm.serial._text import TICKS, Span, element, split, start_tag, ticks, tidy
from sadm.serial.profile import PROFILE_VALUE
from sadm.serial.standalone import attributes_text, plain_text
from sadm.serial.surroundings import Surroundings, surroundings_of
from sadm.support.text import xml_as_utf8

ADM = b"audioFormatExtended"
PROGRAMME, CONTENT, OBJECT = b"audioProgramme", b"audioContent", b"audioObject"
CHANNEL, UID = b"audioChannelFormat", b"audioTrackUID"
PROFILES = b"profileList"
JUMP = b"<jumpPosition>1</jumpPosition>"

#: The main elements in the schema's order, each with the attribute that identifies it.
ID_NAMES: dict[bytes, bytes] = {cls.TAG.encode(): cls.FIELDS["id"].name.encode() for cls in MAIN}

#: A frame with more new elements is parsed, which holds it to the limits first.
_MOST_NEW = 20_000
_NEVER = 1 << 128
_TIMING = (b"start", b"end", b"duration")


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
    surroundings: Surroundings
    #: The children of frameHeader.
    header: list[Span]
    #: The pieces whose text differs from the known ones', where the keys are the same as theirs.
    fresh: list[Piece] | None = None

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


def outline(text: bytes, known: Sequence[Piece] = ()) -> Outline:
    """Of a frame's text. Plain frames are only sliced, so their pieces may not be well formed.

    `known` are the pieces of a frame that is likely to be much the same.
    """
    limits.check("frame_bytes", len(text), "the frame")
    text = xml_as_utf8(text)
    tag = start_tag(text, ADM, 100_000)
    children, places, shell = (split(tag, [*known], _MOST_NEW) if tag else None) or ([], [], b"")
    # What is new must keep to the limits. Those who read a channel's blocks scan them anyway.
    news = [shell, *(children[at].whole() for at in places if children[at].name != CHANNEL)]
    if sum(map(len, news)) > 1 << 16:  # Less can cost little.
        xml.scan(text)
    # A piece stands alone only if no namespace is declared around it.
    root = None if b"xmlns" in shell else element(shell)
    if tag is None or root is None or not shell.rstrip().endswith(root.whole()):
        return outline_of_tree(Tree.parse(text, limit="frame_bytes"))
    header = child_of(root, b"frameHeader")
    if header and header.attributes():
        return outline_of_tree(Tree.parse(text, limit="frame_bytes"))
    try:
        around = _surroundings(shell.replace(header.whole(), b"", 1) if header else shell)
    except FormatError:
        xml.parse(text, limit="frame_bytes")  # which gives the place in the frame
        raise
    pieces: list[Piece] = children
    for at in places:
        span = children[at]
        pieces[at] = _piece(span.name, span.get(ID_NAMES.get(span.name, b"")), span.whole())
    is_alike = known and len(known) == len(pieces)
    is_alike = is_alike and all(pieces[at].key == known[at].key for at in places)
    fresh = [pieces[at] for at in places] if is_alike else None
    spans = header.children() if header else []
    return Outline(
        tag.attributes(), _keyed(pieces) if fresh is None else pieces, around, spans, fresh
    )


@lru_cache(maxsize=4)
def _surroundings(shell: bytes) -> Surroundings:
    """Of a frame without its header and main elements, which is the same from frame to frame."""
    root = xml.parse(shell, limit="frame_bytes")
    return surroundings_of(root, next(root.iter("{*}audioFormatExtended"), None))


def outline_of_tree(tree: Tree) -> Outline:
    """Of a parsed document or frame, with the indentation taken out of what is ADM's."""
    root = tree.root
    header = [
        span_of(plain_text(node, node))
        for parent in root.iterchildren("{*}frameHeader")
        for node in parent.iterchildren("{*}*")
    ]
    adm = find_adm(root)
    around = surroundings_of(root, adm)
    if adm is None:
        return Outline(b"", [], around, header)
    pieces = _keyed([_piece(*one) for one in _pieces(adm, tree)])
    return Outline(attributes_text(adm), pieces, around, header)


def _pieces(adm: xml.Node, tree: Tree) -> Iterator[tuple[bytes, bytes | None, bytes]]:
    for node in adm:
        kind, text = xml.name(node).encode(), plain_text(node, adm, tree)
        if kind and xml.is_foreign(node, adm):
            yield str(node.tag).encode(), None, text
        elif kind in ID_NAMES:
            id = node.get(ID_NAMES[kind].decode(), "").strip()
            yield kind, id.encode() if id.isidentifier() else None, tidy(text)
        else:
            yield kind, None, tidy(text) if kind in (PROFILES, b"tagList") else text


def _piece(kind: bytes, id: bytes | None, text: bytes) -> Piece:
    if kind == OBJECT and b"startTime" in text:
        text = _with_start(text)
    return Piece(kind, id or b"", id.upper() if id else kind + b"#", text)


def _with_start(text: bytes) -> bytes:
    """An object with BS.2076-0's startTime under the name that readers of frames know."""
    span = span_of(text)
    start = span.get(b"startTime")
    if start is None or b'"' in start or span.get(b"start") is not None:
        return text
    kept = span.attributes((b"startTime",))
    return b'<audioObject%s start="%s">%s</audioObject>' % (kept, start, span.content())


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


def programme_ticks(text: bytes | None) -> int | None:
    """As `ticks`, or of the timecode that a programme may have (BS.2388 §3.6.1)."""
    spelt = (text or b"").decode("latin-1")
    time = PROGRAMME_TIME.read(spelt) if TIMECODE.fullmatch(spelt) else None
    return ticks(text) if time is None else round(time * TICKS)


def programme_starts(pieces: Iterable[Piece]) -> tuple[int | None, ...]:
    programmes = (span_of(one.text) for one in pieces if one.kind == PROGRAMME)
    return tuple(programme_ticks(span.get(b"start")) for span in programmes)


def programme_start(pieces: Iterable[Piece]) -> int | None:
    """The time that frames, and the starts of objects, count from (A1.4.7)."""
    return next((start for start in programme_starts(pieces) if start is not None), None)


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


def is_reference(span: Span) -> bool:
    return span.name.endswith(b"IDRef")


def references(text: bytes) -> list[bytes]:
    """The keys that an element refers to."""
    return [one.content().strip().upper() for one in span_of(text).children() if is_reference(one)]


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
            for key in references(waiting.pop().text):
                if key in known and key not in met and known[key].kind != OBJECT:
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
