"""ST 2110-41: S-ADM frames as data items, split into segments across packets."""

from __future__ import annotations

from typing import NamedTuple

from sadm import limits
from sadm.errors import FormatError
from sadm.events import Fault, Payload
from sadm.rtp.order import Clock
from sadm.rtp.packet import MAX_PAYLOAD, Packet
from sadm.support import metadata_value
from sadm.support.compression import Inflater

ENCODING = "ST2110-41"
SADM = 0x100
#: The experimental type that early senders give to S-ADM.
EARLY_SADM = 0x3FF000

_SECTION = b"\x02"  # ST 2127-1's identifier of a metadata section
#: Packets should come twice a second, but a sender of long frames may not fill in.
_SLACK_SECONDS = 5


class Item(NamedTuple):
    type: int
    #: The K bit: this is the last segment.
    last: bool
    data: bytes


def items(payload: bytes) -> list[Item]:
    """The data items in a packet."""
    found, at = [], 0
    while at < len(payload):
        word = int.from_bytes(payload[at : at + 4], "big")
        end = at + 4 + 4 * (word & 0x1FF)
        if end > len(payload):
            raise FormatError(f"a data item runs {end - len(payload)} bytes past the packet's end")
        if end == at + 4:
            if not any(payload[at:]):
                break
            raise FormatError("a data item has a length of zero")
        found.append(Item(word >> 10, bool(word & 0x200), payload[at + 4 : end]))
        at = end
    return found


def segments(value: bytes, *, payload_bytes: int = MAX_PAYLOAD) -> list[bytes]:
    """The payloads that carry one ST 2127 metadata value."""
    data = _SECTION + len(value).to_bytes(4, "big") + value
    data += bytes(-len(data) % 4)
    step, payloads = (payload_bytes - 8) // 4 * 4, []
    for at in range(0, len(data), step):
        part = data[at : at + step]
        word = SADM << 10 | (at + step >= len(data)) << 9 | len(part) // 4 + 1
        payloads.append((word << 32 | at // 4).to_bytes(8, "big") + part)
    return payloads


def pack_frame(xml: bytes, *, compressed: bool = True) -> list[bytes]:
    """The payloads that carry one frame. They all take the frame's timestamp."""
    return segments(metadata_value.pack(xml, compressed=compressed))


class FrameUnpacker:
    """Turns ordered packets into frames. Data items that are not S-ADM are passed over."""

    def __init__(self, *, sample_rate: int = 48000) -> None:
        self._clock = Clock(sample_rate, 3)
        self._slack = _SLACK_SECONDS * sample_rate
        self._data: bytearray | None = None
        self._start = 0
        self._period = 0
        self._inflater = Inflater()
        # At the start and after a fault, segments with no beginning are no news.
        self._excused = True
        #: What was passed over: the first few types of data item, and the tags of payloads.
        self._other_types: set[int] = set()
        self._other_tags: set[int] = set()

    @property
    def lost(self) -> int:
        """The packets that were missing so far."""
        return self._clock.lost

    def feed(self, packet: Packet) -> list[Payload | Fault]:
        """Take a packet, and return the frames that it completes and the faults that it shows."""
        clock = self._clock
        before, lost = clock.sample, clock.lost
        faults = clock.advance(packet, 0, self._slack)
        events: list[Payload | Fault] = [*faults]
        if faults:
            self._excused = True
            # One lost packet may have held another type of item. Two may hide a frame's edge.
            if clock.lost != lost + 1 or clock.sample != before:
                self._data = None
            if clock.sample == before and faults[-1].code != "rtp-loss":
                clock.sample += self._period  # joined up: the frame comes after the last
        elif clock.sample > before:
            self._period = clock.sample - before
        try:
            found = items(packet.payload)
        except FormatError as error:
            return [*events, self._fault(packet, str(error))]
        for item in found:
            if item.type in (SADM, EARLY_SADM):
                events += self._segment(packet, item)
            elif len(self._other_types) < 64:
                self._other_types.add(item.type)
        return events

    def _fault(self, packet: Packet, what: str) -> Fault:
        self._data, self._excused = None, True
        return Fault("rtp-data-item", f"packet {packet.sequence}: {what}", self._clock.sample)

    def _segment(self, packet: Packet, item: Item) -> list[Payload | Fault]:
        events: list[Payload | Fault] = []
        offset = 4 * int.from_bytes(item.data[:4], "big")
        due = 0 if self._data is None else len(self._data)
        if offset != due and not self._excused:
            what = f"a segment starts at word {offset // 4:,}, where word {due // 4:,} is due"
            events.append(self._fault(packet, what))
        if offset == 0:
            self._data, self._start = bytearray(), self._clock.sample
        elif self._data is None or offset != due:
            self._data = None
            return events
        self._excused = False
        self._data += item.data[4:]
        limits.check("reassembly_bytes", len(self._data), "a frame's segments")
        if item.last:
            data, self._data = self._data, None
            try:
                values = _values(data, self._inflater, self._other_tags)
                events += [Payload(v.xml, self._start, size=v.size) for v in values]
            except FormatError as error:
                events.append(Fault("rtp-frame", f"packet {packet.sequence}: {error}", self._start))
        return events


def _values(data: bytearray, inflater: Inflater, others: set[int]) -> list[metadata_value.Value]:
    size = int.from_bytes(data[1:5], "big")
    if data[:1] != _SECTION:
        raise FormatError("the data item does not start with 0x02, a metadata section")
    if size > len(data) - 5:
        raise FormatError(f"the metadata section claims {size:,} bytes, and fewer follow")
    return metadata_value.unpack(bytes(data[5 : 5 + size]), inflater, others)
