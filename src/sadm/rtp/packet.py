"""RTP packets (RFC 3550 §5.1), and the addresses that they travel between."""

from __future__ import annotations

import re
import struct
from typing import NamedTuple

from sadm.errors import UsageError
from sadm.rtp._header import parse

_HEADER = struct.Struct(">BBHII")
#: ST 2110-10's standard limit on a UDP datagram, its 8-byte header included.
MAX_UDP = 1460
MAX_PAYLOAD = MAX_UDP - 8 - _HEADER.size


class Packet(NamedTuple):
    """An RTP packet, less its contributing sources, header extension and padding."""

    sequence: int
    timestamp: int
    payload: bytes
    payload_type: int = 98
    ssrc: int = 0
    marker: bool = False

    @classmethod
    def parse(cls, datagram: bytes | bytearray | memoryview) -> Packet | None:
        """The packet in a UDP datagram, or None if it holds none."""
        return parse(cls, datagram)

    def to_bytes(self) -> bytes:
        """The datagram. The sequence number and the timestamp wrap."""
        sequence, timestamp, payload, payload_type, ssrc, marker = self
        second = marker << 7 | payload_type
        return _HEADER.pack(0x80, second, sequence & 0xFFFF, timestamp & 0xFFFFFFFF, ssrc) + payload


class Endpoint(NamedTuple):
    host: str
    port: int

    @staticmethod
    def parse(text: str) -> Endpoint:
        """From `HOST:PORT`, or `[HOST]:PORT` for IPv6."""
        match = re.fullmatch(r"(?:\[([\w:.%-]+)\]|([\w.-]+)):([0-9]{1,5})", text, re.ASCII)
        if not match or not 0 < int(match[3]) < 65536:
            raise UsageError(
                f"{text!r} is not HOST:PORT; give one like 127.0.0.1:5004 or [::1]:5004"
            )
        return Endpoint(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Flow(NamedTuple):
    sender: str
    destination: Endpoint
