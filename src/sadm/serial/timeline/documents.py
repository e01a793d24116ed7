"""A timeline into one document, and a document into a timeline of one scene."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from lxml import etree

from sadm import adm, notices
from sadm.adm import Document
from sadm.adm.tree import Tree
from sadm.serial._text import tidy
from sadm.serial._timed_blocks import Channel
from sadm.serial.outline import CHANNEL, PROFILES, Outline, Piece, channel_starts, span_of, type_of
from sadm.serial.surroundings import BARE_WRAPPER, CUSTOM
from sadm.serial.timeline.blocks import block_texts
from sadm.serial.timeline.clock import Moment
from sadm.serial.timeline.history import History, Sending
from sadm.serial.timeline.meaning import ROUTING
from sadm.serial.timeline.merging import Merged, merged
from sadm.serial.timeline.reader import Around, Item
from sadm.serial.timeline.recorder import scene_piece
from sadm.serial.timeline.scenes import (
    SceneChange,
    Timeline,
    routing_pieces,
    tracks_in,
    with_claims,
)
from sadm.serial.transport import uid_document
from sadm.tracks import Track

_AT_ZERO = Moment(0, 0, 0, 0, 0, 0, 0, False, False)


def timeline_of(parts: Outline, tracks: Sequence[Track], length: int) -> Timeline:
    pieces, channels, starts = {}, {}, channel_starts(parts.pieces)
    for piece in parts.pieces:
        if piece.kind == CHANNEL:
            channel, history = Channel(piece.text), History(type_of(piece.text) == b"Objects")
            bare = piece._replace(text=channel.head + channel.tail)
            item = Item(bare, piece.text, None, channel, list(channel.in_order()))
            history.add(item.blocks, Sending(_AT_ZERO, False, starts.get(piece.key, (0,))[0], 0))
            piece, channels[piece.key] = scene_piece(item, history.moves), history.blocks(True)
        pieces[piece.key] = piece
    around = Around(parts.attributes, b"", parts.surroundings)
    change = SceneChange(0, {**pieces, **routing_pieces(tracks)}, around)
    return Timeline([change], {key: one for key, one in channels.items() if one.blocks}, length)


def channel_text(channel: Channel, blocks: Iterable[bytes]) -> bytes:
    """A block to a line: indenting within them would make the text a fifth longer."""
    return b"\n          ".join([channel.head, *blocks]) + b"\n        " + channel.tail


def blocks_in(
    timeline: Timeline, outline: Merged, piece: Piece, around: Around, first: int = 1
) -> list[bytes]:
    """The texts of a channel's blocks."""
    if piece.key not in outline.extents:
        return [block.text for block in Channel(piece.text).blocks()]
    key, extent = outline.extents[piece.key]
    channel = timeline.channels[key]
    if outline.is_divided or key != piece.key:
        channel = channel._replace(intact=False)
    blocks = timeline.blocks(key, extent)
    return block_texts(blocks, channel, extent.start, piece.id, around.attributes, first)


def tracks_of(pieces: Sequence[Piece]) -> list[Track]:
    return adm.tracks_of(uid_document(pieces), tracks_in(pieces))


def around_changes(old: Around, new: Around) -> list[str]:
    """The parts that both have, with other values."""
    a, b = old.surroundings, new.surroundings
    parts = (
        (CUSTOM, a.custom, b.custom),
        ("the extensions in frame", a.extensions, b.extensions),
        ("coreMetadata", b"".join(a.broadcast or ()), b"".join(b.broadcast or ())),
        ("the attributes of audioFormatExtended", old.attributes, new.attributes),
    )
    return [name for name, x, y in parts if x and y and x != y and tidy(x) != tidy(y)]


def _last_around(timeline: Timeline) -> tuple[Around, list[str]]:
    """The latest of each part, from whichever flow; and the parts that had other values."""
    old, changed = Around(), dict[str, None]()
    for new in (change.around for change in timeline.changes):
        changed.update(dict.fromkeys(around_changes(old, new)))
        a, b = old.surroundings, new.surroundings
        # What any scene uses needs a version that has it.
        attributes = max(new.attributes, old.attributes, key=_version)
        old = Around(attributes, new.profiles or old.profiles, a.followed_by(b))
    return old, list(changed)


def _version(attributes: bytes) -> bytes:
    return span_of(b"<a%s/>" % attributes).get(b"version") or b""


def document_of(
    timeline: Timeline, outline: Merged | None = None
) -> tuple[Document, list[Track], list[Piece]]:
    """The document that plays what the timeline does, its tracks, and the claims that it had."""
    outline = outline or merged(timeline, timeline.scenes())
    around, changed = _last_around(timeline)
    pieces = with_claims(outline.pieces, around)
    claims = [piece for piece in pieces if piece.kind == PROFILES]
    if names := [*changed, *outline.overwritten]:
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        notices.warn(
            "a document keeps only the last values of what changes outside the blocks: "
            f"{', '.join(names[:5])}{more}"
        )
    if claims and outline.is_divided:
        pieces = [piece for piece in pieces if piece.kind != PROFILES]
        spans = (one for piece in claims for one in span_of(piece.text).children() if one.name)
        names = [repr(span.content().strip().decode(errors="replace")[:64]) for span in spans]
        notices.warn(
            f"the document drops the claim to {', '.join(names[:5])}, since its objects start and "
            "end where the programme changes; sadm conform can make it meet BS.2168"
        )
    texts = [
        channel_text(Channel(one.text), blocks_in(timeline, outline, one, around))
        if one.kind == CHANNEL
        else one.text
        for one in pieces
        if one.kind != ROUTING
    ]
    return assemble(around, texts), tracks_of(pieces), claims


def assemble(around: Around, texts: list[bytes]) -> Document:
    """A document around the texts of its elements, which are taken out of the list."""
    beside = around.surroundings
    before, after = beside.broadcast or BARE_WRAPPER
    opening = b'<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2017">\n  '
    if beside.broadcast is None:
        before, after = before.replace(b"><", b">\n    <"), after.replace(b"><", b">\n  <")
    start = b"\n      <audioFormatExtended%s>" % around.attributes
    others = b"".join(b"\n      " + text for text in (beside.custom, beside.extensions) if text)
    closing = b"</audioFormatExtended>%s\n    %s\n</ebuCoreMain>" % (others, after)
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
