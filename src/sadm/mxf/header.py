"""Header metadata: a primer and a run of local sets, to and from a tree of `Set`s."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable
from typing import NamedTuple

from sadm import limits
from sadm.errors import FormatError, UsageError
from sadm.events import Fault
from sadm.mxf import klv, ul
from sadm.mxf.schema import Items, Set
from sadm.mxf.structure import Preface

UID = ul.parse("060e2b34.01010101.01011502.00000000")
UID_TAG = 0x3C0A
#: Byte 6 of a set's key: its items' lengths take two bytes, or are BER-coded.
_SHORT, _BER = 0x53, 0x13


class Header(NamedTuple):
    preface: Preface
    #: Every set in the order of the file, those that nothing refers to included.
    sets: list[Set]
    faults: list[Fault]


def read(source: klv.Input, start: int, end: int) -> Header:
    """The header metadata whose primer is at `start`."""
    primer: dict[int, bytes] = {}
    sets: list[Set] = []
    faults: list[Fault] = []
    size = 0
    # Avid's header has sets whose keys are not SMPTE's.
    for count, packet in enumerate(source.packets(start, end, prefix=b"")):
        if not any(packet.key):
            break
        limits.check("sets", count, "the header metadata")
        is_primer = ul.same(packet.key, ul.PRIMER)
        is_set = packet.key[4] == 2 and packet.key[5] in (_SHORT, _BER)
        if not (is_primer or is_set):
            continue
        if packet.end > source.size:
            raise FormatError(f"byte {packet.offset}: the file ends inside its header metadata")
        size += packet.end - packet.start
        limits.check("chunk_bytes", size, "the header metadata")
        value = source.read(packet.start, packet.end)
        try:
            if is_set:
                sets.append(_decode(packet, value, primer))
            elif len(value) <= 8 + 18 * 0x10000:
                primer = {e[0] << 8 | e[1]: e[2:] for e in klv.unpack_batch(value, 18)}
        except ValueError as error:
            message = f"part of the header metadata cannot be read: {error}"
            faults.append(Fault("mxf-header", message, offset=packet.offset))
    preface = next((found for found in sets if isinstance(found, Preface)), None)
    if preface is None:
        raise FormatError(f"byte {start}: the MXF header metadata has no preface that can be read")
    faults += _link(preface, sets)
    return Header(preface, sets, faults[:1])


def _decode(packet: klv.Packet, value: bytes, primer: dict[int, bytes]) -> Set:
    items = klv.unpack_items(value, ber=packet.key[5] == _BER)
    found = Set.KINDS.get(packet.key[8:], Set)(uid=items.pop(UID_TAG, None))
    found.key, found.offset = packet.key, packet.offset
    for tag, data in items.items():
        # Some writers leave the fixed tags out of the primer.
        label = primer.get(tag) or next(
            (item.label for item in found.PROPERTIES.values() if item.tag == tag), None
        )
        if label is None:
            continue
        try:
            item = found.PROPERTIES[ul.bare(label)]
            setattr(found, item.name, item.decode(data))
            found.stored.add(item.name)
        except (KeyError, ValueError):
            found.unknown[label] = data
    return found


def _link(preface: Preface, sets: list[Set]) -> list[Fault]:
    """Put sets in the place of their UIDs. Each gets one owner, so the result is a tree."""
    free = {found.uid: found for found in reversed(sets) if found is not preface}
    faults: list[Fault] = []
    linked: set[int] = set()
    # The tree comes first, so that a stray set cannot take a child from it.
    for root in (preface, *sets):
        waiting = [root]
        free.pop(root.uid, None)
        while waiting:
            owner = waiting.pop()
            if id(owner) in linked:
                continue
            linked.add(id(owner))
            for item in owner.PROPERTIES.values():
                if not (target := item.codec.target) or not (value := getattr(owner, item.name)):
                    continue
                uids = value if isinstance(item, Items) else [value]
                children = [free.pop(uid) for uid in uids if isinstance(free.get(uid), target)]
                if len(children) < len(uids) and root is preface and not faults:
                    message = (
                        f"the {item.name} of a {type(owner).__name__} set refers to a set that "
                        "is missing, is of the wrong kind or belongs to another"
                    )
                    faults.append(Fault("mxf-header", message, offset=owner.offset))
                single = children[0] if children else None
                setattr(owner, item.name, children if isinstance(item, Items) else single)
                waiting += children
    return faults


def tree(root: Set, hidden: Callable[[Set], Iterable[Set]] = lambda _: ()) -> dict[Set, None]:
    """A set and all that it owns, depth first. `hidden` gives those that unknown items name."""
    reached: dict[Set, None] = {}
    waiting = [root]
    while waiting:
        if (owner := waiting.pop()) not in reached:
            reached[owner] = None
            for item in reversed(owner.PROPERTIES.values()):
                if item.codec.target and (value := getattr(owner, item.name)):
                    waiting += reversed(value) if isinstance(item, Items) else [value]
            waiting += hidden(owner)
    return reached


def values_of(owner: Set) -> dict[bytes, bytes]:
    """A set's items by label."""
    values = {UID: owner.uid, **owner.unknown}
    for item in owner.PROPERTIES.values():
        value = getattr(owner, item.name)
        if value is None or (value == [] and not item.required):
            continue
        try:
            values[item.label] = item.encode(value)
        except (OverflowError, struct.error):
            what = f"the {item.name} of a {type(owner).__name__} set"
            raise UsageError(f"MXF cannot hold {value} as {what}") from None
    return values


def build(preface: Preface) -> bytes:
    """The primer and the sets."""
    tags = {UID: UID_TAG}
    packets = []
    for owner in tree(preface):
        values = values_of(owner)
        known = owner.PROPERTIES.values()
        tags |= {item.label: item.tag for item in known if item.tag and item.label in values}
        items = [(tags.setdefault(label, 0xFFFF - len(tags)), v) for label, v in values.items()]
        packets.append(_encode(owner.key, items))
    return with_primer(zip(tags.values(), tags, strict=True), packets)


def with_primer(labels: Iterable[tuple[int, bytes]], packets: Iterable[bytes]) -> bytes:
    primer = [tag.to_bytes(2, "big") + label for tag, label in labels]
    return klv.pack(ul.PRIMER, klv.pack_batch(primer, 18)) + b"".join(packets)


def _encode(key: bytes, items: list[tuple[int, bytes]]) -> bytes:
    if all(len(value) <= 0xFFFF for _, value in items):
        coding, data = _SHORT, klv.pack_items(items)
    else:  # such as the mappings of more than 4,095 UIDs
        coding, data = _BER, b"".join(klv.pack(tag.to_bytes(2, "big"), v) for tag, v in items)
    return klv.pack(key[:5] + bytes((coding,)) + key[6:], data)
