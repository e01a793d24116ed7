"""Options for captures and streams. Each is named as the library's keyword is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def _stream(_context: click.Context, _parameter: click.Parameter, value: str | None) -> object:
    return int(value) if value and value.isdecimal() and len(value) < 10 else value


sdp = click.option("--sdp", metavar="FILE", help="The SDP that describes a capture.")
stream = click.option(
    "--stream",
    callback=_stream,
    metavar="WHICH",
    help="In a capture, a stream's number in the list, its ADDRESS:PORT, address or port. "
    "In audio, the bursts' data stream number.",
)
READ: list[Decorator] = [sdp, stream]
#: What shapes packets, in a capture or on the network.
PACKETS: list[Decorator] = [
    click.option(
        "--payload-type",
        type=click.IntRange(96, 127),
        metavar="N",
        help="ST 2110: the RTP payload type, 96 to 127 (98).",
    ),
    click.option(
        "--packet-time",
        type=float,
        metavar="MS",
        help="ST 2110-31: 1, 0.125 or 0.083. By default the longest that fits a packet.",
    ),
]
WRITE: list[Decorator] = [
    click.option(
        "--destination",
        metavar="ADDRESS:PORT",
        help="Captures: the address written in the packets (233.252.0.1:5004). Nothing is sent.",
    ),
    *PACKETS,
]
NETWORK: list[Decorator] = [
    click.option("--duration", type=float, metavar="SECONDS", help="Stop after this long."),
    click.option("--multicast", is_flag=True, help="Allow the address to be a multicast group."),
    click.option(
        "--interface",
        metavar="WHICH",
        help="Multicast: the interface, by its address for IPv4 and by its name for IPv6.",
    ),
]
