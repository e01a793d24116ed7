"""A file's header metadata, written again with the changes that were made to its sets.

Sets and items that were not changed are their own bytes, whether they are known here or not.
"""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator

from sadm.errors import FormatError
from sadm.mxf import header, klv, ul
from sadm.mxf.descriptors import FileDescriptor
from sadm.mxf.reader import MxfFile
from sadm.mxf.schema import Set
from sadm.mxf.writer import identification

LINKED_TRACK: bytes = vars(FileDescriptor)["track_id"].label
#: The fixed tags of the items that are set by their labels.
_TAGS = {header.UID: header.UID_TAG, ul.GENERATION: 0x0102, LINKED_TRACK: 0x3006}
_BER = 0x13


def refusal(reason: str) -> FormatError:
    return FormatError(f"the MXF file cannot be rewritten safely: {reason}")


class Revision:
    """Make it before the file's sets are changed, and call `build` after."""

    def __init__(self, file: MxfFile) -> None:
        self._file = file
        self._before = {found: header.values_of(found) for found in file.sets}
        self._by_uid = {found.uid: found for found in reversed(file.sets)}
        self._reached = self._reach()
        self._primer: dict[int, bytes] = {}
        self._packets = list(self._stored())
        self._tags = {ul.bare(label): tag for tag, label in self._primer.items()}
        # An item that the primer does not list must not gain a meaning.
        self._used = {tag for _, _, items in self._packets for tag in items} | {*self._primer}
        self._free = (tag for tag in range(0xFFFF, 0x7FFF, -1) if tag not in self._used)

    def _stored(self) -> Iterator[tuple[Set | None, bytes, dict[int, bytes]]]:
        """Each packet but the primer and fill: its set, its bytes, and its items by tag."""
        source, partition = self._file._input, self._file._header_partition
        sets = {found.offset: found for found in self._file.sets}
        at, end = partition.start, partition.start + partition.header_bytes
        for packet in source.packets(at, end, prefix=b""):
            if not any(packet.key) or packet.end > end:
                break
            at = packet.end
            if ul.same(packet.key, ul.FILL):
                continue
            data = source.read(packet.offset, packet.end)
            value = data[packet.start - packet.offset :]
            if ul.same(packet.key, ul.PRIMER):
                if packet.offset != partition.start or len(value) > 8 + 18 * 0x10000:
                    raise refusal(f"the primer at byte {packet.offset} is out of place")
                self._primer = {e[0] << 8 | e[1]: e[2:] for e in klv.unpack_batch(value, 18)}
            elif found := sets.get(packet.offset):
                yield found, data, klv.unpack_items(value, ber=packet.key[5] == _BER)
            else:
                yield None, data, {}
        if at != end or not self._primer:
            raise refusal(f"its header metadata is not as long as its partition says (byte {at})")

    def _reach(self) -> dict[Set, None]:
        """The sets that the preface leads to. An unknown item may hold references too."""
        return header.tree(self._file.preface, self._named_in_unknown)

    def _named_in_unknown(self, owner: Set) -> Iterator[Set]:
        for data in owner.unknown.values():
            if len(data) == 16 or len(data) % 16 == 8:
                uids = (data[at : at + 16] for at in range(len(data) % 16, len(data), 16))
                yield from filter(None, map(self._by_uid.get, uids))

    def _tag(self, owner: Set, label: bytes) -> int:
        if (name := ul.bare(label)) not in self._tags:
            item = owner.PROPERTIES.get(name)
            tag = item.tag if item else _TAGS.get(label, 0)
            if tag in self._primer:  # readers go by a fixed tag, whatever the primer says
                raise refusal(f"its primer gives the fixed tag {tag:04x} another meaning")
            if not (tag := tag or next(self._free, 0)):
                raise refusal("its primer has no free tag")
            self._tags[name], self._primer[tag] = tag, label
        return self._tags[name]

    def _encoded(self, found: Set, items: dict[int, bytes], generation: bytes) -> bytes | None:
        """The set with its changes, or None if it has none."""
        before, now = self._before.get(found, {}), header.values_of(found)
        if before == now:
            return None
        items = dict(items)
        for label in before.keys() - now.keys():
            items.pop(self._tag(found, label), None)
        for label, value in now.items():
            if before.get(label) != value:
                items[self._tag(found, label)] = value
        if found is not self._file.preface.identifications[-1]:
            items[self._tag(found, ul.GENERATION)] = generation
        return header._encode(found.key, list(items.items()))

    def build(self) -> bytes:
        """The primer and the sets, with an identification of this change (ST 377-1 §7.5.2)."""
        preface, writer = self._file.preface, identification()
        preface.identifications.append(writer)
        preface.modified, generation = writer.modified, writer.generation or b""
        reached, packets = self._reach(), []
        for found, data, items in self._packets:
            if found is None:
                packets.append(data)
            elif found in reached or found not in self._reached:
                packets.append(self._encoded(found, items, generation) or data)
        new = (found for found in reached if found not in self._before)
        packets += [self._encoded(found, {}, generation) or b"" for found in new]
        built = header.with_primer(self._primer.items(), packets)
        _check(built, reached)
        return built


def _check(built: bytes, wanted: Iterable[Set]) -> None:
    """Read it back. An odd primer, or UIDs that come twice, could give it another meaning."""
    back = header.read(klv.Input(io.BytesIO(built)), 0, len(built))

    def items(found: Set) -> dict[bytes, bytes]:
        known, values = found.PROPERTIES, header.values_of(found)
        return {label: data for label, data in values.items() if ul.bare(label) in known}

    sets = {found.uid: found for found in reversed(back.sets)}
    for found in (one for one in wanted if one.stored or one.offset is None):
        if back.faults or found.uid not in sets or items(sets[found.uid]) != items(found):
            raise refusal("its header metadata would not read back as it was meant")
