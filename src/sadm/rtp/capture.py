"""UDP datagrams out of a capture, and into one."""

from __future__ import annotations

import ipaddress
import struct
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO

from sadm.errors import FormatError, UsageError
from sadm.events import Fault
from sadm.rtp._records import Cutter, Layout
from sadm.rtp._tally import Tally
from sadm.rtp.packet import Endpoint, Flow, Packet
from sadm.rtp.records import Records, library

#: Link type: where its EtherType is, if it has one, and where its header ends.
_LINKS: dict[int, tuple[int | None, int]] = {
    1: (12, 14),  # Ethernet, with or without VLAN tags
    113: (14, 16),  # Linux cooked
    276: (0, 20),  # Linux cooked, version 2
    **dict.fromkeys((0, 108), (None, 4)),  # BSD loopback
    **dict.fromkeys((12, 14, 101, 228, 229), (None, 0)),  # bare IP
}
#: Of IP's header up to the addresses, the fields that stay from packet to packet: not the ID,
#: the hop count or the checksum.
_IPV4_MASK = bytes.fromhex("ff0000000000ffff00ff0000")
_IPV6_MASK = bytes.fromhex("ff0000000000ff00")
_LAST_SECOND = 0xFFFFFFFF  # of a pcap record
#: From the block that RFC 7042 sets aside for documentation.
SENDER_MAC = bytes.fromhex("00005e005301")


class Datagrams:
    """The UDP datagrams in a capture, as often as asked.

    dpkt takes apart the first frame of each kind. Frames with the same bytes in the fields
    that decide are then only cut at the same places.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.records = Records(file)
        self._dpkt = library()
        self._cutter = Cutter(Packet, self._dissect)
        self._unread: dict[str, str] = {}

    @property
    def faults(self) -> list[Fault]:
        return [self.records.fault] if self.records.fault else []

    @property
    def unread(self) -> list[str]:
        """Why some frames were passed over."""
        snapped = ["packets are cut short; capture them whole (tcpdump -s 0)"]
        return [*self._unread.values(), *snapped * self._cutter.snapped]

    def tally(
        self, stream_of: Callable[[Flow, int], Tally], on_other: Callable[[Flow, bytes], object]
    ) -> Iterator[None]:
        """Count each RTP packet by its flow and SSRC, and yield after every few."""
        for run in self.records.runs():
            self._cutter.tally(run, stream_of, on_other)
            yield

    def packets(self, sources: Sequence[tuple[Flow, int]]) -> Iterator[tuple[int, Packet]]:
        """The packets of these flows and SSRCs, each with its source's place in the list."""
        wanted = {source: place for place, source in enumerate(sources)}
        return chain.from_iterable(self._cutter.packets(run, wanted) for run in self.records.runs())

    def payloads(self, flow: Flow, ssrc: int) -> Iterator[bytes]:
        """The payloads of one source as they arrived, many at a time."""
        return (self._cutter.payloads(run, {(flow, ssrc): 0}) for run in self.records.runs())

    def _dissect(self, link: int, frame: bytes) -> Layout | None:
        if not (ip := self._network_layer(link, frame)):
            return None
        udp, old = ip.data, isinstance(ip, self._dpkt.ip.IP)
        if (ip.mf or ip.offset) if old else 44 in ip.extension_hdrs:
            self._unread["fragments"] = "IP fragments are not read, and ST 2110 allows none"
            return None
        if not isinstance(udp, self._dpkt.udp.UDP) or udp.ulen < 8:
            return None
        # dpkt keeps no offsets, so find what it read.
        addresses = frame.find(ip.src + ip.dst, _LINKS[link][1] + (12 if old else 8))
        after = addresses + 2 * len(ip.src)
        start = frame.find(struct.pack(">3H", udp.sport, udp.dport, udp.ulen), after) + 8
        if addresses < 0 or not 8 <= start <= len(frame):
            return None
        fields = _IPV4_MASK if old else _IPV6_MASK
        mask = (b"\xff" * (addresses - len(fields)) + fields).ljust(start - 2, b"\xff")
        sender, host = (str(ipaddress.ip_address(address)) for address in (ip.src, ip.dst))
        return Layout(link, frame, mask, Flow(sender, Endpoint(host, udp.dport)), udp.ulen - 8)

    def _network_layer(self, link: int, frame: bytes) -> Any:
        if link not in _LINKS:
            self._unread["link"] = f"link type {link} is not read; capture on Ethernet"
            return None
        dpkt, (type_at, end) = self._dpkt, _LINKS[link]
        if type_at is None:
            kind = b"\x86\xdd" if frame[end : end + 1] >= b"\x60" else b"\x08\x00"
        else:
            kind = frame[type_at : type_at + 2]
        try:
            ip = dpkt.ethernet.Ethernet(bytes(12) + kind + frame[end : end + 512]).data
        except Exception:  # on damaged frames, dpkt's many dissectors raise errors of any kind
            return None
        return ip if isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6) else None


class CaptureWriter:
    """Writes datagrams as Ethernet frames in a pcap or pcapng file."""

    def __init__(self, file: BinaryIO, *, pcapng: bool = False) -> None:
        self._dpkt = dpkt = library()
        self._writer = (dpkt.pcapng if pcapng else dpkt.pcap).Writer(file, snaplen=262144)
        self._headers: dict[tuple[Flow, int], tuple[bytes, int]] = {}

    def write(self, microseconds: int, flow: Flow, data: bytes) -> None:
        if microseconds >= _LAST_SECOND * 10**6:
            raise FormatError(
                "a packet would come over 136 years after the first, which a capture cannot "
                "record; correct the frames' times"
            )
        key = flow, len(data)
        head, total = self._headers.get(key) or self._headers.setdefault(key, self._header(*key))
        # The ones' complement sum of 16-bit words is the remainder by 0xFFFF (RFC 1071).
        total += int.from_bytes(data, "big") << 8 * (len(data) & 1)
        checksum = (0xFFFF - total % 0xFFFF).to_bytes(2, "big")
        # Whole microseconds, because dpkt would round 0.9999996 s up to a count of 1,000,000.
        self._writer.writepkt_time(head + checksum + data, microseconds / 1e6)

    def _header(self, flow: Flow, size: int) -> tuple[bytes, int]:
        """The frame up to UDP's checksum, and what it adds to that checksum."""
        dpkt, port = self._dpkt, flow.destination.port
        try:
            sender, host = map(ipaddress.ip_address, (flow.sender, flow.destination.host))
        except ValueError as error:
            raise UsageError(f"a capture needs addresses in numbers: {error}") from None
        udp = dpkt.udp.UDP(sport=port, dport=port, ulen=8 + size, data=bytes(size))
        common = {"src": sender.packed, "dst": host.packed, "data": udp}
        expedited = 46 << 2  # the traffic class of Dolby's senders
        if host.version == 4:
            kind, ip = 0x0800, dpkt.ip.IP(p=17, tos=expedited, ttl=32, df=1, **common)
            group = (0x01005E << 24 | int(host) & 0x7FFFFF).to_bytes(6, "big")  # RFC 1112 §6.4
        else:
            kind, ip = 0x86DD, dpkt.ip6.IP6(nxt=17, fc=expedited, hlim=32, plen=8 + size, **common)
            group = b"\x33\x33" + host.packed[-4:]  # RFC 2464 §7
        mac = group if host.is_multicast else SENDER_MAC[:5] + b"\x02"
        frame = bytes(dpkt.ethernet.Ethernet(dst=mac, src=SENDER_MAC, type=kind, data=ip))
        end = len(frame) - size
        return frame[: end - 2], 0xFFFF - int.from_bytes(frame[end - 2 : end], "big")
