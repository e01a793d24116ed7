"""The fields of the element classes, read as a schema: by XML name, for checking a file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from sadm.adm import fields, xml
from sadm.adm.element import Element
from sadm.adm.values import Kind


@dataclass
class Entry:
    """An attribute or an element, at one place in the model."""

    kind: Kind[Any, Any] | None = None
    least: int = 0
    most: int | None = 1
    #: The typeDefinitions that have it; all, if empty.
    types: tuple[str, ...] = ()
    #: The revision of BS.2076 that brought it.
    since: int = 0
    #: Whether an element may be without its text.
    may_be_empty: bool = False
    attributes: dict[str, Entry] = field(default_factory=dict)
    children: dict[str, Entry] = field(default_factory=dict)


def _entry(one: fields.Field[Any, Any]) -> Entry:
    if isinstance(one, fields.PartList) and one.inside:
        entry = Entry(children={one.cls.TAG: replace(schema_of(one.cls), least=1, most=None)})
    elif isinstance(one, fields.Part | fields.PartList):
        entry = schema_of(one.cls)
    else:
        entry = Entry(one.kind)
    return replace(entry, least=one.least, most=one.most, types=one.types, since=one.since)


def schema_of(cls: type[Element]) -> Entry:
    """What a class's element may hold, all the way down."""
    schema = Entry()
    for one in cls.FIELDS.values():
        if isinstance(one, fields.Detail):
            holder = schema.children.setdefault(one.of, Entry(types=one.types, since=one.since))
            holder.attributes[one.name] = _entry(one)
        elif one.place == "text":
            schema.kind, schema.may_be_empty = one.kind, not one.least
        elif one.place != "derived":
            place = schema.attributes if one.place == "attribute" else schema.children
            place.update(dict.fromkeys(one.names, _entry(one)))
            if isinstance(one, fields.ValueOrAttribute):
                schema.attributes[one.name] = _entry(one)
    return schema


def unknown_in(
    node: xml.Node, schema: Entry, *, comments: bool = False
) -> Iterator[tuple[xml.Node, xml.Node | str]]:
    """What the schema lacks, at any depth: each parent, with a child or an attribute's name."""
    yield from ((node, str(name)) for name in node.attrib if name not in schema.attributes)
    for child in node if comments else node.iterchildren("*"):
        entry = schema.children.get(xml.name(child))
        if entry is None or xml.is_foreign(child, node):
            yield node, child
        else:
            yield from unknown_in(child, entry, comments=comments)


def described(parent: xml.Node, part: xml.Node | str) -> str:
    """Words for a child of an element, or for one of its attributes."""
    owner = xml.name(parent)[:40]
    if isinstance(part, str):
        return f"the {part.rpartition('}')[2][:40]} attribute of {owner}"
    name = xml.name(part)[:40]
    return f"the {name} element in {owner}" if name else f"the comments in {owner}"
