"""What an element says, sorted by whether a listener who changes nothing could hear it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from sadm.adm.elements import MAIN
from sadm.serial._text import Span
from sadm.serial.outline import (
    CONTENT,
    ID_NAMES,
    OBJECT,
    PROGRAMME,
    UID,
    Piece,
    is_reference,
    span_of,
)

#: The kind of a piece that says which channels carry a UID, and the start of its key.
ROUTING = b"@"
VALUE_SET = b"alternativeValueSet"
_TIMING = (b"start", b"end", b"duration")
#: The children that are heard beside references, and the attributes. A format has all of its own.
_HEARD: dict[bytes, tuple[set[bytes], tuple[bytes, ...]]] = {
    cls.TAG.encode(): (
        {name.encode() for one in cls.FIELDS.values() for name in one.names},
        (b"typeLabel", b"typeDefinition", b"formatLabel", b"formatDefinition", b"importance"),
    )
    for cls in MAIN
} | {
    PROGRAMME: (set(), ()),
    CONTENT: (set(), ()),
    OBJECT: ({b"gain", b"mute", b"positionOffset", b"headLocked", VALUE_SET}, (b"importance",)),
    UID: (set(), ()),
}


class Meaning(NamedTuple):
    heard: tuple[object, ...]
    times: tuple[bytes | None, ...]
    #: All else: names, labels, loudness, what a listener may change, and what we do not know.
    unheard: tuple[bytes, ...]
    #: The name and key of each reference.
    references: tuple[tuple[bytes, bytes], ...]


@lru_cache(8192)
def meaning(piece: Piece) -> Meaning:
    if piece.kind not in ID_NAMES:
        heard = piece.kind == ROUTING
        return Meaning((piece.text,) * heard, (), (piece.text,) * (not heard), ())
    span, (names, attributes) = span_of(piece.text), _HEARD[piece.kind]
    references: list[tuple[bytes, bytes]] = []
    values, others = list[bytes](), [span.attributes((*attributes, *_TIMING))]
    for child in span.children():
        if is_reference(child):
            references.append((child.name, child.content().strip().upper()))
        else:
            (values if child.name in names else others).append(child.whole())
    return Meaning(
        (*references, *values, *map(span.get, attributes)),
        tuple(map(span.get, _TIMING)),
        tuple(others),
        tuple(references),
    )


def targets(piece: Piece, name: bytes) -> list[bytes]:
    return [key for tag, key in meaning(piece).references if tag == name]


def with_content(span: Span, content: bytes) -> bytes:
    whole = span.whole()
    if not span.content():
        return b"<%s%s>%s</%s>" % (span.name, span.attributes(), content, span.name)
    end = whole.rindex(b"</")
    return whole[: end - len(span.content())] + content + whole[end:]


def renamed(text: bytes, new: Mapping[bytes, bytes]) -> bytes:
    """An element with new IDs, by the keys of the old: its own, and those that it refers to."""

    def rewritten(span: Span) -> bytes:
        if not span.name:
            return span.whole()
        own = span.get(ID_NAMES.get(span.name, span.name + b"ID")) or b""
        id = new.get(own.upper())
        if own.startswith(b"AB_") and (channel := new.get(b"AC" + own[2:-9].upper())):
            id = b"AB" + channel[2:] + own[-9:]
        content = span.content()
        if is_reference(span) or span.name == b"coefficient":
            content = new.get(content.strip().upper(), content)
        for child in span.children():
            content = content.replace(child.whole(), b"\0" + rewritten(child)[1:], 1)
        content = content.replace(b"\0", b"<")  # which kept a child from being found twice
        whole = span.whole() if content == span.content() else with_content(span, content)
        return whole.replace(own, id, 1) if id else whole

    return rewritten(span_of(text)) if new else text


def referring(text: bytes, name: bytes, ids: list[bytes]) -> bytes:
    """An element whose references of one name are these."""
    span = span_of(text)
    children = span.children()
    if [one.content().strip().upper() for one in children if one.name == name] == [
        id.upper() for id in ids
    ]:
        return text
    texts = [b"" if one.name == name else one.whole() for one in children]
    # Where there were none: members follow the labels, and value sets come last.
    places = [at for at, one in enumerate(children) if one.name == name]
    labels = sum(one.name.endswith(b"Label") for one in children)
    at = places[0] if places else len(texts) if name.startswith(VALUE_SET) else labels
    texts.insert(at, b"".join(b"<%s>%s</%s>" % (name, id, name) for id in ids))
    return with_content(span, b"".join(texts))
