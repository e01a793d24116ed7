"""BS.2168: which attributes and elements there may be, and how their values are spelt."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator

from sadm.rules.bs2076.languages import ISO_639_2
from sadm.rules.bs2168.emission import NAME_LENGTH
from sadm.rules.bs2168.tables import (
    ELEMENTS,
    FIXED,
    LABELS,
    NUMERIC_ATTRIBUTES,
    NUMERIC_TEXT,
    TEXTLESS,
    XSI,
    Element,
    text_only,
)
from sadm.rules.engine.nodes import BLOCK, Node, number, quote
from sadm.rules.engine.registry import Hit, also, fault_rule, rule, unchecked
from sadm.rules.engine.rows import type_of
from sadm.rules.engine.views import Doc, FrameView
from sadm.rules.file.reading import on_stored_text
from sadm.support import text

Listed = list[tuple[Node, Element]]

_DECIMAL = re.compile(r"[+-]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)")
_XML_VERSION = re.compile(rb"""\s*(?:\xef\xbb\xbf)?<\?xml\s+version\s*=\s*["'](?!1\.0["'])""")
_XML = "{http://www.w3.org/XML/1998/namespace}"
#: What else is reported when one of these is missing or wrong, and ends when it is put right.
_FOLLOW = {
    "version": ("bs2076.version-too-old",),
    "IDRef": ("bs2076.ref-repeated", "bs2076.object-tracks"),
    "audioChannelFormatIDRef": ("bs2076.uid-pack",),
    **dict.fromkeys(("audioContentIDRef", "audioObjectIDRef"), ("bs2076.value-set-ref",)),
    **dict.fromkeys(ELEMENTS["profile"].required, ("bs2168.profile-mirrored",)),
    "profileList": ("bs2168.profile-repeated",),
    **dict.fromkeys(("frameHeader", "frameFormat", "timeReference"), ("bs2125.block-times",)),
}


def _below(node: Node, element: Element | None, found: Listed) -> Listed:
    """Adds a node and those under it that the tables list. The rest is reported at its top."""
    if element is None:
        return found
    found.append((node, element))
    for child in node.children:
        if child.tag in ("audioPackFormat", "audioChannelFormat") and child.tag in element.children:
            _below(child, ELEMENTS.get((child.tag, type_of(child))), found)
        elif child.tag in element.children and child.tag != "audioFormatExtended":
            _below(child, ELEMENTS.get(child.tag) or text_only(element), found)
    return found


def listed(doc: Doc) -> Listed:
    return _below(doc.root, ELEMENTS["audioFormatExtended"], [])


def listed_in_blocks(doc: Doc) -> Listed:
    found: Listed = []
    for shape in doc.shapes:
        _below(shape, ELEMENTS.get((BLOCK, shape.type)), found)
    return found


def _listed_in_header(frame: FrameView) -> Listed:
    return _below(frame.root, ELEMENTS["frame"], [])


def _everywhere(
    code: str, clause: str, summary: str
) -> Callable[[Callable[[Listed, bool], Iterator[Hit]]], None]:
    """A rule on the listed elements of documents, blocks and frame headers alike."""

    def register(check: Callable[[Listed, bool], Iterator[Hit]]) -> None:
        rule(code, clause, summary, on="document")(
            lambda doc: check(doc.shared(listed), doc.complete)
        )
        also(code, on="blocks")(lambda doc: check(doc.shared(listed_in_blocks), True))
        also(code, on="frame")(
            lambda frame: check(
                frame.shared(_listed_in_header), frame.doc is None or frame.doc.complete
            )
        )

    return register


@_everywhere(
    "bs2168.attribute-not-listed",
    "§2.1.1, §4.1.1",
    "An element has only the attributes that the profile's tables list.",
)
def _attribute_not_listed(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        for name in node.element.keys():  # noqa: SIM118 (an element iterates over its children)
            if not element.allows(name) and not name.startswith(XSI):
                shown = quote(name.replace(_XML, "xml:"))
                yield node.hit(
                    f"{node.tag} has the attribute {shown}, which the profile does not allow",
                    f"@{name}",
                    key=f"{node.tag}@{name}",
                    clause=f"Table {element.attributes_table}",
                )


@_everywhere(
    "bs2168.attribute-missing",
    "Tables 1 to 46",
    "An element has every attribute that the profile's tables require.",
)
def _attribute_missing(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        for name in element.required:
            if name not in node.attrib:
                yield node.hit(
                    f"{node.tag} has no {name} attribute; the profile requires one",
                    f"@{name}",
                    key=f"{node.tag}@{name}",
                    clause=f"Table {element.attributes_table}",
                ).explaining(*_FOLLOW.get(name, ()))


@_everywhere(
    "bs2168.element-not-listed",
    "§2.1.1, §4.1.1",
    "An element has only the sub-elements that the profile's tables list.",
)
def _element_not_listed(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        for child in node.children if node.tag != "frame" else ():
            if child.tag not in element.children:
                yield child.hit(
                    f"{node.tag} holds {quote(child.tag)}, which the profile does not allow",
                    "self",
                    key=f"{node.tag}/{child.tag}",
                    clause=f"Table {element.children_table}",
                ).removing(child)


@_everywhere(
    "bs2168.text-not-listed",
    "§2.1.1, §4.1.1",
    "An element has text only where the profile's tables give it a value.",
)
def _text_not_listed(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, _ in nodes:
        if node.tag in TEXTLESS:
            yield from node.stray_text("the profile gives it none")


def quantity(tag: str, found: int, least: int, most: float) -> str:
    allowed = f"exactly {least}" if least == most else f"at least {least}"
    allowed = f"at most {most}" if found > most > least else allowed
    return f"{found or 'no'} {tag}; the profile allows {allowed}"


@_everywhere(
    "bs2168.element-count",
    "Tables 2 to 48",
    "Each sub-element occurs no less and no more often than the profile's tables allow.",
)
def _element_count(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        for tag, (least, most) in element.children.items():
            found = len(node.all(tag))
            if tag == BLOCK or (
                tag == "audioChannelFormatIDRef" and node.all("audioTrackFormatIDRef")
            ):
                continue  # blocks are counted apart, and the reference in its place is reported
            if found > most or (found < least and complete):
                hit = node.hit(
                    f"{node.tag} has {quantity(tag, found, least, most)}",
                    tag,
                    key=f"{node.tag}/{tag}/{found > most}",
                    clause=f"Table {element.children_table}",
                ).explaining(*_FOLLOW.get("IDRef" if found > most and "Ref" in tag else tag, ()))
                yield hit.removing(*node.all(tag)[int(min(most, found)) :])


@also("bs2168.element-count", on="blocks")
def _block_count(doc: Doc) -> Iterator[Hit]:
    for blocks in doc.channels if doc.complete else ():
        if element := ELEMENTS.get(("audioChannelFormat", blocks.type)):
            least, most = element.children[BLOCK]
            if not least <= len(blocks) <= most:
                message = f"audioChannelFormat has {quantity(BLOCK, len(blocks), least, most)}"
                hit = blocks.channel.hit(message, BLOCK, clause=f"Table {element.children_table}")
                surplus = map(blocks.node, range(1, len(blocks)))
                yield hit.removing(*surplus).explaining("bs2076.block-times")


@_everywhere(
    "bs2168.fixed-value",
    "Tables 1, 10, 39, 42 and 46",
    "The versions, onOffInteract, timeReference and a track's format have the one allowed value.",
)
def _fixed_value(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        for name, value in node.attrib.items():
            if value != (fixed := FIXED.get((node.tag, name), value)):
                yield node.hit(
                    f'{name} of {node.tag} is {quote(value)}; the profile allows only "{fixed}"',
                    f"@{name}",
                    clause=f"Table {element.attributes_table}",
                ).explaining(*_FOLLOW.get(name, ()))


def _misspelt(value: str) -> bool:
    # What is no number at all breaks BS.2076, and "-inf" is the profile's own spelling.
    return not _DECIMAL.fullmatch(value) and math.isfinite(number(value))


@_everywhere(
    "bs2168.number-spelling",
    "§2.1.1, §4.1.1",
    "Numbers are plain decimals, without leading zeros or an exponent.",
)
def _number_spelling(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        names: list[str | None] = [None] if node.tag in NUMERIC_TEXT else []
        names += [name for name in node.attrib if name in NUMERIC_ATTRIBUTES]
        for name in names:
            if (name is None or element.allows(name)) and not node.all_match(_DECIMAL, name):
                allowed = "the profile allows only plain decimals without leading zeros"
                yield from node.hits(node.where(_misspelt, name), allowed, name)


@_everywhere(
    "bs2168.name-length",
    "Tables 3, 4, 6 to 9, 14, 18 and 44",
    f"A name or label has 1 to {NAME_LENGTH} characters.",
)
def _name_length(nodes: Listed, complete: bool) -> Iterator[Hit]:
    for node, element in nodes:
        name = "transportName" if node.tag == "transportTrackFormat" else node.tag + "Name"
        if name in node.attrib and name in element.required and node.tag != "profile":
            value, about = node.element.get(name, ""), f"@{name}"
        elif node.tag in LABELS.values():
            name, value, about = node.tag, node.text, "text"
        else:
            continue
        if not 1 <= len(value) <= NAME_LENGTH:
            message = f"{name} has {len(value)} characters; the profile allows 1 to {NAME_LENGTH}"
            yield node.hit(message, about, clause=f"Table {element.attributes_table}")


@rule(
    "bs2168.language-code",
    "Tables 3, 4, 6, 7 and 9",
    "A language is a three-letter code of ISO 639-2.",
    on="document",
)
def _language_code(doc: Doc) -> Iterator[Hit]:
    for node, element in doc.shared(listed):
        for name in ("language", node.tag + "Language"):
            value = node.get(name)
            if value is not None and element.allows(name) and value not in ISO_639_2:
                yield node.hit(
                    f"{name} of {node.tag} is {quote(value)}; "
                    'the profile allows only ISO 639-2 codes, such as "eng" or "und"',
                    f"@{name}",
                    key=value,
                    clause=f"Table {element.attributes_table}",
                )


def _encoding(xml: bytes) -> Iterator[Hit]:
    found = text.encoding_of(xml)
    if found.lower() != "utf-8":
        message = f"the XML is encoded as {quote(found)}; the profile allows only UTF-8"
        yield Hit(message, key="encoding").explaining("st2116.encoding")
    elif _XML_VERSION.match(xml):
        yield Hit("the XML is not version 1.0, which the profile requires", key="version")


fault_rule("bs2168.encoding", "§2.1.1, §4.1.1", "The text is XML 1.0 in UTF-8.")
on_stored_text("bs2168.encoding", _encoding)

unchecked(
    "bs2168",
    "§2.1.1, §4.1.1",
    "An implementation supports every listed element and rejects metadata with others.",
    "It binds a receiver, not a file.",
)
