"""The XML around audioFormatExtended, between a document and a frame."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from sadm.adm import xml
from sadm.adm.schema import described
from sadm.serial.standalone import attributes_text, plain_text

#: The two halves of the second structure of Table 1, with no broadcast metadata.
BARE_WRAPPER = (b"<coreMetadata><format>", b"</format></coreMetadata>")
CUSTOM = "audioFormatCustom"

# What a root says of its own schema, and not of the programme.
_SCHEMA_ATTRIBUTES = ("schemaLocation", "noNamespaceSchemaLocation", "schema", "version", "lang")


class Surroundings(NamedTuple):
    #: What stands before and after audioFormatExtended in coreMetadata, if there is anything.
    broadcast: tuple[bytes, bytes] | None = None
    #: Each audioFormatCustom: a child of `frame`, or in a document of `format` (BS.2388 §6.3).
    custom: bytes = b""
    #: The children of `frame` that no standard here defines (BS.2168 Table 40).
    extensions: bytes = b""
    #: In words, what has no place on the other side.
    unplaced: tuple[str, ...] = ()

    def followed_by(self, later: Surroundings) -> Surroundings:
        """A frame need not repeat what an earlier one said."""
        return Surroundings(
            later.broadcast or self.broadcast,
            later.custom or self.custom,
            later.extensions or self.extensions,
        )


def surroundings_of(root: xml.Node, adm: xml.Node | None) -> Surroundings:
    """Of a document or a frame, but for the elements in frameHeader. A frame may lack `adm`."""
    path = [root] if adm is None else [adm, *adm.iterancestors()]
    parents = path if adm is None else path[1:]
    custom = [node for parent in parents for node in parent if xml.name(node) == CUSTOM]
    apart = {*path, *custom, *root.iterchildren("{*}frameHeader")}
    names = [xml.name(parent) for parent in parents[:2]]
    depth = 2 if names == ["format", "coreMetadata"] else names[:1].count("format")
    extensions = [
        node
        for node in (root if xml.name(root) == "frame" else ())
        if node not in apart and xml.name(node) not in ("", "audioFormatExtended", "coreMetadata")
    ]
    apart.update(extensions)
    unplaced = [f"the text in {xml.name(node)}" for node in path if xml.text(node)]
    for parent in parents[depth:]:
        unplaced += _contents(parent, apart)
    for header in root.iterchildren("{*}frameHeader"):
        unplaced += [described(header, str(name)) for name in header.attrib]
        unplaced += [described(header, node) for node in header if not xml.name(node)]
    if next(root.itersiblings(preceding=True), root.getnext()) is not None:
        unplaced.append(f"the comments outside {xml.name(root)}")
    return Surroundings(
        _broadcast(path[: depth + 1], apart),
        b"".join(plain_text(node, path[0]) for node in custom),
        b"".join(plain_text(node, path[0]) for node in extensions),
        tuple(dict.fromkeys(unplaced)),
    )


def broadcast_parts(broadcast: tuple[bytes, bytes]) -> list[str]:
    """Words for each thing in `Surroundings.broadcast`."""
    core = xml.parse(b"<audioFormatExtended/>".join(broadcast))
    formats = [node for node in core if xml.child(node, "audioFormatExtended") is not None]
    apart = {*formats, *core.iter("audioFormatExtended")}
    return list(dict.fromkeys(name for one in (core, *formats) for name in _contents(one, apart)))


def _contents(parent: xml.Node, apart: set[xml.Node]) -> Iterator[str]:
    for node in parent:
        if node not in apart:
            yield described(parent, node)
    for name in parent.attrib:
        if parent.getparent() is not None or str(name).rpartition("}")[2] not in _SCHEMA_ATTRIBUTES:
            yield described(parent, str(name))


def _broadcast(path: list[xml.Node], apart: set[xml.Node]) -> tuple[bytes, bytes] | None:
    """`path` leads from audioFormatExtended out to `format`, or on to coreMetadata."""
    before = after = b""
    for inner, parent in pairwise(path):
        name = xml.name(parent).encode()
        earlier, later = (
            [plain_text(node, path[0]) for node in siblings if node not in apart]
            for siblings in (inner.itersiblings(preceding=True), inner.itersiblings())
        )
        before = b"".join([b"<", name, attributes_text(parent), b">", *reversed(earlier), before])
        after = b"".join([after, *later, b"</", name, b">"])
    if len(path) == 2:
        before, after = b"<coreMetadata>" + before, after + b"</coreMetadata>"
    return (before, after) if before and (before, after) != BARE_WRAPPER else None
