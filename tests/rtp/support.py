"""Packets and captures, made and read without the product. Their addresses are only data."""

import gzip
import hashlib
import ipaddress
import socket
import struct
from pathlib import Path

import sadm
from tests.support import corpus

BURSTS = "captures/st2110-31-514.pcap"
ITEMS = "captures/st2110-41-51-me-3d-ad.pcap"  # two packets a frame


def records(path):
    """(seconds, frame) of a little-endian pcap file."""
    data, at, found = Path(path).read_bytes(), 24, []
    while at < len(data):
        seconds, microseconds, size, _ = struct.unpack_from("<4I", data, at)
        found.append((seconds + microseconds / 1e6, data[at + 16 : at + 16 + size]))
        at += 16 + size
    return found


def dolby(name, count=None):
    """(seconds, RTP packet) of a capture in the corpus, less its announcement."""
    return [(time, frame[42:]) for time, frame in records(corpus(name))[1:]][:count]


def rtp(sequence, timestamp, payload, kind=98, ssrc=0):
    return struct.pack(">BBHII", 0x80, kind, sequence % 2**16, timestamp % 2**32, ssrc) + payload


def shifted(packet, sequence=0, timestamp=0):
    old_sequence, old_timestamp = struct.unpack_from(">HI", packet, 2)
    return rtp(old_sequence + sequence, old_timestamp + timestamp, packet[12:])


def item(xml, kind=0x100):
    """A frame as one data item, from the format's description."""
    data = b"\0\1" + gzip.compress(xml, mtime=0)
    value = b"\x12\x82" + struct.pack(">H", len(data)) + data
    section = b"\x02" + struct.pack(">I", len(value)) + value
    section += bytes(-len(section) % 4)
    return struct.pack(">II", kind << 10 | 0x200 | len(section) // 4 + 1, 0) + section


def ip(data, host="233.252.0.1", port=5004):
    address = ipaddress.ip_address(host)
    udp = struct.pack(">4H", 4000, port, 8 + len(data), 0) + data
    if address.version == 6:
        sender = ipaddress.ip_address("2001:db8::9").packed
        return struct.pack(">IHBB", 6 << 28, len(udp), 17, 9) + sender + address.packed + udp
    head = struct.pack(">BxH4xBBH", 0x45, 20 + len(udp), 9, 17, 0)
    return head + bytes([192, 0, 2, 9]) + address.packed + udp


def ether_type(packet):
    return b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00"


def ethernet(packet):
    return bytes(12) + ether_type(packet) + packet


def pcap(frames, link=1, order="<", ticks=10**6):
    magic = 0xA1B2C3D4 if ticks == 10**6 else 0xA1B23C4D
    parts = [struct.pack(order + "IHH4I", magic, 2, 4, 0, 0, 65535, link)]
    for time, frame in frames:
        stamp = divmod(round(time * ticks), ticks)
        parts.append(struct.pack(order + "4I", *stamp, len(frame), len(frame)) + frame)
    return b"".join(parts)


def framed(packets, **where):
    return [(time, ethernet(ip(packet, **where))) for time, packet in packets]


def capture(folder, packets, name="in.pcap", **where):
    """The path of a capture of (seconds, RTP packet)."""
    path = folder / name
    path.write_bytes(pcap(framed(packets, **where)))
    return path


def read(path, **options):
    """The payloads of a file, and the codes of its faults."""
    with sadm.notices.collect(), sadm.open(path, **options) as source:
        return list(source.payloads()), [fault.code for fault in source.faults]


def texts(path, **options):
    payloads, faults = read(path, **options)
    assert not faults
    return [payload.xml for payload in payloads]


def digest(payloads):
    return hashlib.sha256(b"".join(payload.xml for payload in payloads)).hexdigest()


def free_address(host="127.0.0.1"):
    """HOST:PORT on loopback for a listener of our own."""
    with socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
    ) as one:
        one.bind((host, 0))
        port = one.getsockname()[1]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
