"""Stream descriptions (SDP, RFC 8866), and their announcement (SAP, RFC 2974)."""

from __future__ import annotations

import ipaddress
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from sadm import limits
from sadm.errors import FormatError
from sadm.rtp import st2110_31, st2110_41
from sadm.support import text

SAP_PORT = 9875
MAX_BYTES = 1 << 20
_MIME = b"application/sdp\0"
_CARRIERS = {st2110_31.ENCODING: "st2110-31", st2110_41.ENCODING: "st2110-41"}


@dataclass(frozen=True, kw_only=True)
class Media:
    """What a description says of one RTP stream."""

    #: `AM824`, `ST2110-41`, `L24` and so on, in upper case; "" where it is not given.
    encoding: str
    sample_rate: int = 48000
    channels: int = 1
    address: str = ""
    port: int = 0
    payload_type: int = 98
    #: In milliseconds.
    packet_time: float | None = None
    #: The address that the packets come from (RFC 4570), or "".
    sender: str = ""
    name: str = ""
    #: Those of `a=fmtp`, with names in upper case.
    parameters: Mapping[str, str] = field(default_factory=dict)
    #: The values of `a=ts-refclk` and `a=mediaclk` (RFC 7273), or "".
    reference_clock: str = ""
    media_clock: str = ""

    @property
    def carrier(self) -> str | None:
        """`st2110-31`, `st2110-41`, or None for a stream that cannot hold S-ADM."""
        return _CARRIERS.get(self.encoding)


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def canonical(host: str) -> str:
    """The one spelling of an IP address; a name stays as it is."""
    return str(ipaddress.ip_address(host)) if is_address(host) else host


def is_multicast(host: str) -> bool:
    return is_address(host) and ipaddress.ip_address(host).is_multicast


def parse_sdp(data: bytes) -> list[Media]:
    """Each RTP stream of a description."""
    if len(data) > MAX_BYTES:
        raise FormatError("this is too long to be an SDP description")
    session: dict[str, str] = {}
    sections: list[dict[str, str]] = []
    for line in text.decode(data).splitlines():
        kind, _, value = line.strip(" \t\0").partition("=")
        if kind == "m":
            sections.append({})
            limits.check("streams", len(sections), "the SDP description")
        elif kind == "a":
            name, _, value = value.partition(":")
            kind = f"a={name.strip().lower()}"
            if kind in ("a=rtpmap", "a=fmtp"):
                number, value = [*value.split(None, 1), "", ""][:2]
                kind += f":{number}"
        (sections[-1] if sections else session).setdefault(kind, value.strip())
    found = []
    for section in sections:
        words = section["m"].split()
        if len(words) > 3 and words[2].upper().startswith("RTP/"):
            lines = session | section
            found += [_media(lines, words[1], number) for number in words[3:35]]
    if not found:
        raise FormatError(
            "the SDP describes no RTP stream: it needs a line like m=audio 5004 RTP/AVP 98"
        )
    return found


def _number(word: str, what: str, least: int, most: int) -> int:
    if not re.fullmatch("[0-9]{1,10}", word) or not least <= int(word) <= most:
        raise FormatError(f"the SDP gives {word[:20]!r} as {what}; it must be {least} to {most:,}")
    return int(word)


def _media(lines: dict[str, str], port: str, number: str) -> Media:
    rtpmap = [part.strip() for part in lines.get(f"a=rtpmap:{number}", "/48000").split("/")]
    connection, sources = lines.get("c", "").split(), lines.get("a=source-filter", "").split()
    pairs = (part.partition("=") for part in lines.get(f"a=fmtp:{number}", "").split(";"))
    time = re.fullmatch(r"[0-9]{1,6}(\.[0-9]{0,20})?", lines.get("a=ptime", ""))
    rates = (1000, 768_000) if rtpmap[0].upper() in _CARRIERS else (1, 2**32)
    return Media(
        encoding=rtpmap[0].upper(),
        sample_rate=_number([*rtpmap, ""][1], "a clock rate", *rates),
        channels=_number([*rtpmap, "1", "1"][2], "a number of channels", 1, limits.get("channels")),
        address=canonical(connection[2].partition("/")[0]) if len(connection) > 2 else "",
        port=_number(port.partition("/")[0], "a port", 0, 65535),
        payload_type=_number(number, "a payload type", 0, 127),
        packet_time=float(time[0]) if time else None,
        sender=canonical(sources[4]) if len(sources) > 4 and sources[0] == "incl" else "",
        name=lines.get("s", ""),
        parameters={
            name.strip().upper(): value.strip() for name, _, value in pairs if name.strip()
        },
        reference_clock=lines.get("a=ts-refclk", ""),
        media_clock=lines.get("a=mediaclk", ""),
    )


def build_sdp(media: Media, *, ttl: int = 32) -> bytes:
    """The description of one stream."""
    net = "IN IP6" if ":" in media.address else "IN IP4"
    audio, number = media.encoding == st2110_31.ENCODING, media.payload_type
    multicast = is_multicast(media.address)
    lines = [
        "v=0",
        f"o=- 0 0 {net} {media.sender or ('::' if ':' in media.address else '0.0.0.0')}",
        f"s={media.name.strip() or '-'}",
        f"c={net} {media.address}" + (f"/{ttl}" if multicast and net == "IN IP4" else ""),
        "t=0 0",
        f"m={'audio' if audio else 'application'} {media.port} RTP/AVP {number}",
        f"a=rtpmap:{number} {media.encoding}/{media.sample_rate}" + f"/{media.channels}" * audio,
    ]
    if media.parameters:
        lines.append(f"a=fmtp:{number} " + "; ".join(map("=".join, media.parameters.items())))
    if media.packet_time:  # two places, as ST 2110-31 spells them: 1, 0.12, 0.08
        lines.append(f"a=ptime:{round(media.packet_time, 2):g}")
    if media.reference_clock:
        lines.append(f"a=ts-refclk:{media.reference_clock}")
    if media.media_clock:
        lines.append(f"a=mediaclk:{media.media_clock}")
    if multicast and media.sender:
        lines.append(f"a=source-filter: incl {net} {media.address} {media.sender}")
    printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
    return "".join(f"{line}\r\n" for line in [*printable, "a=recvonly"]).encode()


def announcement(description: bytes, sender: str) -> bytes:
    """The SAP packet that announces a description."""
    origin = ipaddress.ip_address(sender)
    first = 0x30 if origin.version == 6 else 0x20
    number = (zlib.crc32(description) & 0xFFFF or 1).to_bytes(2, "big")
    return bytes((first, 0)) + number + origin.packed + _MIME + description


def announced(packet: bytes) -> bytes | None:
    """The description in a SAP packet; None if it withdraws one, is encrypted or has none."""
    if len(packet) < 8 or packet[0] & 0xE6 != 0x20:
        return None
    body = packet[(20 if packet[0] & 0x10 else 8) + 4 * packet[1] :]
    if packet[0] & 1:
        try:
            body = zlib.decompressobj().decompress(body, 1 << 16)
        except zlib.error:
            return None
    if body[: len(_MIME)].lower() == _MIME:
        return body[len(_MIME) :]
    return body if body.startswith(b"v=0") else None
