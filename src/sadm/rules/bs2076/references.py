"""BS.2076 §4 to §6: IDs, and what references lead to."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator

from sadm import limits
from sadm.adm import ids
from sadm.adm.blocks import Block
from sadm.errors import FormatError
from sadm.rules.bs2076 import schema
from sadm.rules.bs2076.graph import (
    CHANNEL,
    CONTENT,
    OBJECT,
    PACK,
    PROGRAMME,
    STREAM,
    TAGS,
    TRACK,
    UID,
    VALUE_SET,
    Graph,
    common_node,
    key_of,
)
from sadm.rules.engine.nodes import Node, quote, repeats
from sadm.rules.engine.registry import Hit, also, rule
from sadm.rules.engine.rows import BLOCK_ID
from sadm.rules.engine.views import Doc

_PREFIXES = {tag: prefix for prefix, tag in TAGS.items()}
#: The emission profile's rules that a cycle of objects breaks too.
_OF_NESTING = tuple(
    f"bs2168.{name}"
    for name in ("object-nesting", "object-shape", "referenced-twice", "unreferenced")
)


def id_attribute(node: Node) -> str:
    return "@UID" if node.tag == UID else f"@{node.tag}ID"


def _with_ids(doc: Doc) -> list[Node]:
    nodes = [node for node in doc.root.children if node.tag in _PREFIXES]
    return nodes + [one for owner in doc.all(OBJECT) for one in owner.all(VALUE_SET)]


def identified(doc: Doc) -> list[tuple[Node, ids.Id | None]]:
    """Each main element and value set that has an ID, with its parts if it has the right form."""
    parts = ((node, ids.parse(node.id)) for node in _with_ids(doc) if node.id is not None)
    return [(node, id if id and id.prefix == _PREFIXES[node.tag] else None) for node, id in parts]


@rule("bs2076.id-form", "§6", "An ID has its element's prefix and hex digits.", on="document")
def _id_form(doc: Doc) -> Iterator[Hit]:
    for node, id in doc.shared(identified):
        if id is None:
            message = f"the ID is {quote(node.id)}; it must be {ids.form(_PREFIXES[node.tag])}"
            yield node.hit(message, id_attribute(node))


@also("bs2076.id-form", on="blocks")
def _block_id_form(doc: Doc) -> Iterator[Hit]:
    name = "audioBlockFormatID"
    for shape in () if doc.blocks.has_sound_ids else doc.shapes:
        if name in shape.attrib:
            yield from shape.hits(
                shape.unlike(BLOCK_ID, name), f"it must be {ids.form('AB')}", name
            )


@rule("bs2076.id-duplicate", "§6", "No two elements have one ID.", on="document")
def _id_duplicate(doc: Doc) -> Iterator[Hit]:
    first: dict[str, Node] = {}
    for node, _ in doc.shared(identified):
        other = first.setdefault(key_of(node), node)
        if other is not node:
            message = f"the {other.tag} on line {other.line} has this ID too"
            yield node.hit(message, id_attribute(node))


def _dangling(doc: Doc, references: list[tuple[Node, str]]) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for node, prefix in references if graph.stored else ():
        tag = TAGS[prefix]
        texts = node.values()
        firsts = {text: row for row, text in reversed(list(enumerate(texts)))}
        for text, count in Counter(texts).items():
            if graph.get(text, tag) or (tag == UID and text == ids.SILENT_UID):
                continue
            id = ids.parse(text)
            if id is None or id.prefix != prefix:
                problem = f"it must be the ID of an {tag}, {ids.form(prefix)}"
            elif not doc.complete or (tag == UID and _defined_outside(doc, text)):
                continue
            else:
                problem = f"there is no such {tag}{' here or in BS.2094' if id.is_common else ''}"
            row = node.row(firsts[text])
            hit = Hit(f"{node.tag} is {quote(text)}; {problem}", row, "text", ids.key(text), count)
            yield hit.comparing(*doc.shared(_nameless).get(tag, ()))


def _nameless(doc: Doc) -> dict[str, list[Node]]:
    """By tag, the first element whose ID is missing or misspelt, which a reference may mean."""
    named = {node for node, id in doc.shared(identified) if id}
    return {node.tag: [node] for node in reversed(_with_ids(doc)) if node not in named}


def _defined_outside(doc: Doc, uid: str) -> bool:
    """UIDs may be left to `chna`, which an XML file alone does not show."""
    tracks = doc.shared(Graph).tracks
    return ids.key(uid) in tracks if tracks is not None else not (doc.frame or doc.all(UID))


@rule(
    "bs2076.ref-dangling",
    "§4, §6",
    "A reference leads to an element of the right kind, in the file or the common definitions.",
    on="document",
)
def _ref_dangling(doc: Doc) -> Iterator[Hit]:
    return _dangling(doc, doc.shared(schema.outline).references)


@also("bs2076.ref-dangling", on="blocks")
def _block_ref_dangling(doc: Doc) -> Iterator[Hit]:
    if references := doc.shared(schema.blocks).references:
        yield from _dangling(doc, references)


@rule(
    "bs2076.ref-repeated",
    "§5",
    "An element refers to another only once, but for an object's packs and silent tracks.",
    on="document",
    severity="warning",
)
def _ref_repeated(doc: Doc) -> Iterator[Hit]:
    nodes = (node for node, _ in doc.shared(schema.outline).references)
    for node in repeats(nodes, lambda one: (one.parent, one.tag, ids.key(one.text))):
        holder, key = node.parent or node, ids.key(node.text)
        again = key == ids.SILENT_UID or (holder.tag, node.tag) == (OBJECT, f"{PACK}IDRef")
        single = holder.tag in (UID, TRACK) or node.tag == f"{VALUE_SET}IDRef"  # those are errors
        if not again and not single:
            yield node.hit(f"{holder.tag} refers to {quote(node.text)} twice", "text")


@rule("bs2076.ref-cycle", "§5.5, §5.6", "No object or pack nests itself.", on="document")
def _ref_cycle(doc: Doc) -> Iterator[Hit]:
    for ref in doc.shared(Graph).cycles:
        hit = ref.hit(f"the reference to {quote(ref.text)} leads back to this element", "text")
        yield hit.removing(ref).explaining(*(_OF_NESTING if ref.tag == f"{OBJECT}IDRef" else ()))


@rule(
    "bs2076.ref-depth",
    "§5.5, §5.6",
    "Objects and packs nest within sadm's limit, so that their references can be checked.",
    on="document",
)
def _ref_depth(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for node in [*doc.all(OBJECT), *doc.all(PACK)]:
        graph.nested(node)
    for node in [*doc.all(PROGRAMME), *doc.all(CONTENT)]:
        if node.find(f"{VALUE_SET}IDRef"):
            graph.objects_of(node)
    if graph.too_deep:
        yield graph.too_deep.hit(str(limits.exceeded("reference_depth", "the nesting or sharing")))


def _meaning(node: Node) -> object:
    """What a format says, without its name, its spelling, or what is only a default."""
    if node.tag != CHANNEL:
        refs = (one for one in node.children if one.tag.endswith("IDRef"))
        return sorted(ids.key(ref.text) for ref in refs if ref.tag != f"{TRACK}IDRef")
    blocks = [
        Block._over(node.tree.element(one), None) for one in node.tree.entries(node.element)[:2]
    ]
    return [(one.position, one.order, one.degree, one.normalization, one.gain) for one in blocks]


def common_copies(nodes: Iterable[Node], *, same: bool) -> Iterator[Node]:
    """Those that have a common definition's ID, and do or do not mean the same."""
    for node in nodes:
        if (common := common_node(key_of(node))) and common.tag == node.tag:
            with contextlib.suppress(FormatError):  # a value that is no value has its own rule
                if (_meaning(node) == _meaning(common)) == same:
                    yield node


def other_formats(doc: Doc) -> list[Node]:
    """The formats but for channels, whose meaning is in their blocks."""
    return [*doc.all(PACK), *doc.all(STREAM), *doc.all(TRACK)]


def _redefined(doc: Doc, nodes: Iterable[Node]) -> Iterator[Hit]:
    for node in common_copies(nodes, same=False):
        message = "BS.2094 defines this ID otherwise; a custom one takes a value from 1001 up"
        yield node.hit(message, "self" if doc.frame else id_attribute(node))


@rule(
    "bs2076.common-redefined",
    "§4",
    "An element with the ID of a common definition means what BS.2094 says.",
    on="document",
)
def _common_redefined(doc: Doc) -> Iterator[Hit]:
    return _redefined(doc, other_formats(doc))


@also("bs2076.common-redefined", on="blocks")
def _common_channel_redefined(doc: Doc) -> Iterator[Hit]:
    return _redefined(doc, doc.all(CHANNEL))
