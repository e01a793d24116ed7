"""The `bext` and `ubxt` chunks as EBU Core metadata (BS.2388 §6.2)."""

from __future__ import annotations

import datetime
import re
import struct
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from lxml import etree

from sadm import notices
from sadm.adm import Document, xml
from sadm.support import text
from sadm.tools.author.stems import Stem, writable

_DC = "http://purl.org/dc/elements/1.1/"
_UMID_LINK = "http://www.ebu.ch/metadata/cs/ebu_IdentifierTypeCodeCS.xml#1.1"
_NARROW = struct.Struct("<256s32s32s10s8sQH64s190x")
# Table 3 gives ubxt the sizes of bext. Files also have its three texts eight times as wide.
_WIDE = struct.Struct("<2048s256s256s10s8sQH64s190x")
_TRIPLE = re.compile(rb"(\d{2,4})\D(\d\d)\D(\d\d)")


class Broadcast(NamedTuple):
    description: str
    originator: str
    reference: str
    date: str
    time: str
    #: Seconds since midnight.
    start: Fraction
    umid: str
    history: str


def _text(data: bytes) -> str:
    return writable(text.decode(data.partition(b"\0")[0])).replace("\r\n", "\n").strip()


def _iso(kind: type[datetime.date | datetime.time], data: bytes) -> str:
    """The ISO form of a date or time, whatever its separators; "" if it is none."""
    match = _TRIPLE.match(data)
    try:
        return kind(*map(int, match.groups())).isoformat() if match else ""  # type: ignore[arg-type]
    except ValueError:
        return ""


def _read(stem: Stem, id: str) -> Broadcast | None:
    data = stem.file.chunk(id)
    if data is None:
        return None
    wide = id == "ubxt" and len(data) >= _WIDE.size and not _TRIPLE.match(data, 320)
    layout = _WIDE if wide else _NARROW
    fields = layout.unpack_from(data.ljust(layout.size, b"\0"))
    description, originator, reference, date, time, samples, version, umid = fields
    umid = umid if any(umid[32:]) else umid[:32]  # the basic form is half as long
    return Broadcast(
        _text(description),
        _text(originator),
        _text(reference),
        _iso(datetime.date, date),
        _iso(datetime.time, time),
        Fraction(samples, stem.format.sample_rate),
        umid.hex().upper() if version and any(umid) else "",
        _text(data[layout.size :]),
    )


def read(stem: Stem) -> dict[str, Broadcast]:
    """By chunk ID. `ubxt` comes first, since it can spell every name."""
    return {id: found for id in ("ubxt", "bext") if (found := _read(stem, id))}


def lead(stems: Sequence[Stem]) -> Stem:
    """The stem whose broadcast metadata stands for the whole: the first that has any."""
    starts = {stem: next(iter(found.values())).start for stem in stems if (found := read(stem))}
    first = next(iter(starts), stems[0])
    if others := [stem.path for stem, start in starts.items() if start != starts[first]]:
        notices.warn(
            f"the time reference of {', '.join(others)} is not that of {first.path}; "
            "all stems start together even so"
        )
    return first


def start(chunks: dict[str, Broadcast]) -> Fraction | None:
    """The programme's start, where a chunk gives a time of day."""
    return next((one.start for one in chunks.values() if 0 < one.start < 24 * 3600), None)


def describe(document: Document, chunks: dict[str, Broadcast]) -> None:
    """Add the elements of Tables 4 to 12 around the document's audioFormatExtended."""
    format = next(document._node.iterancestors())
    core, space = next(format.iterancestors()), xml.namespace(format)

    def first(field: str) -> str:
        return next(filter(None, (getattr(one, field) for one in chunks.values())), "")

    def add(parent: xml.Node, name: str, value: str | None = None, **attributes: str) -> xml.Node:
        if name.startswith("dc:"):
            node = etree.SubElement(parent, f"{{{_DC}}}{name[3:]}", nsmap={"dc": _DC})
        else:
            node = etree.SubElement(parent, space + name, attributes)
        node.text = value
        return node

    if first("originator") or first("reference"):
        creator = add(core, "creator")
        if first("originator"):
            add(add(creator, "contactDetails"), "name", first("originator"))
        if first("reference"):
            add(add(creator, "organisationDetails"), "organisationName", first("reference"))
    for id, one in chunks.items():
        if one.description:
            kind = f"{id}Description"
            add(add(core, "description", typeDefinition=kind), "dc:description", one.description)
    created = {"startDate": first("date"), "startTime": first("time")}
    if any(created.values()):
        add(add(core, "date"), "created", None, **{key: v for key, v in created.items() if v})
    for node in core[1:]:  # these go ahead of format, and the identifier after it
        format.addprevious(node)
    if first("history"):
        add(format, "technicalAttributeString", first("history"), typeDefinition="CodingHistory")
    if first("umid"):
        identifier = add(core, "identifier", formatLabel="UMID", formatLink=_UMID_LINK)
        add(identifier, "dc:identifier", first("umid"))
    document._refresh()
