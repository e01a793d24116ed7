"""UDP datagrams out of a capture, and into one."""

from __future__ import annotations

import ipaddress
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

from sadm.errors import FormatError, UsageError
from sadm.events import Fault
from sadm.rtp.packet import Endpoint
from sadm.rtp.records import Records, library

#: Link type: where its EtherType is, if it has one, and where its header ends.
_LINKS: dict[int, tuple[int | None, int]] = {
    1: (12, 14),  # Ethernet, with or without VLAN tags
    113: (14, 16),  # Linux cooked
    276: (0, 20),  # Linux cooked, version 2
    **dict.fromkeys((0, 108), (None, 4)),  # BSD loopback
    **dict.fromkeys((12, 14, 101, 228, 229), (None, 0)),  # bare IP
}
_REMEMBERED = 1 << 14
_LAST_SECOND = 0xFFFFFFFF  # of a pcap record
#: From the block that RFC 7042 sets aside for documentation.
SENDER_MAC = bytes.fromhex("00005e005301")


class Flow(NamedTuple):
    sender: str
    destination: Endpoint


class Datagrams:
    """The time, flow and data of each UDP datagram in a capture, as often as asked.

    dpkt takes apart the first frame of each kind. Frames with the same bytes in the fields
    that decide are then only cut at the same places, which is twenty times quicker.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.records = Records(file)
        self._dpkt = library()
        self._known: dict[tuple[bytes, ...], tuple[int, Flow, int, int]] = {}
        self._shapes = [struct.Struct("0s")]
        self._unread: dict[str, str] = {}

    @property
    def faults(self) -> list[Fault]:
        return [self.records.fault] if self.records.fault else []

    @property
    def unread(self) -> list[str]:
        """Why some frames were passed over."""
        return list(self._unread.values())

    def __iter__(self) -> Iterator[tuple[float, Flow, bytes]]:
        known, shape = self._known.get, self._shapes[0]
        for time, link, frame in self.records:
            found = known(shape.unpack_from(frame)) if len(frame) >= shape.size else None
            if found is None or found[0] != link:
                if not (other := self._look_up(link, frame)):
                    continue
                shape, found = other
            _, flow, start, end = found
            if end <= len(frame):
                yield time, flow, frame[start:end]
            else:
                self._unread["snapped"] = "packets are cut short; capture them whole (tcpdump -s 0)"

    def _look_up(
        self, link: int, frame: bytes
    ) -> tuple[struct.Struct, tuple[int, Flow, int, int]] | None:
        for shape in self._shapes:
            found = self._known.get(shape.unpack_from(frame)) if len(frame) >= shape.size else None
            if found and found[0] == link:
                return shape, found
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
        if addresses < 0 or start < 8:
            return None
        # All but the fields that change from packet to packet: IP's ID, hop count and checksums.
        head = f"{addresses - 11}s5x2sxs2x" if old else f"{addresses - 7}s5xsx"
        shape = struct.Struct(f"{head}{start - 2 - addresses}s")
        if all(shape.format != other.format for other in self._shapes):
            self._shapes = [shape, *self._shapes[:7]]
        if len(self._known) >= _REMEMBERED:
            self._known.clear()
        sender, host = (str(ipaddress.ip_address(address)) for address in (ip.src, ip.dst))
        found = link, Flow(sender, Endpoint(host, udp.dport)), start, start + udp.ulen - 8
        if start < 512:
            self._known[shape.unpack_from(frame)] = found
        return shape, found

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
