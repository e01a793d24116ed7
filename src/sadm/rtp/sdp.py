"""Stream descriptions (SDP, RFC 8866), and their announcement (SAP, RFC 2974)."""

from __future__ import annotations

import ipaddress
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sadm import limits
from sadm.errors import FormatError
from sadm.rtp import audio, st2110_31, st2110_41
from sadm.support import text

SAP_PORT = 9875
MAX_BYTES = 1 << 20
_MIME = b"application/sdp\0"
_REPEATED = ("a=source-filter", "a=group", "a=ssrc-group")
_REPEATED_WORDS = 4096
_CARRIERS = {st2110_31.ENCODING: "st2110-31", st2110_41.ENCODING: "st2110-41"}


class SourceFilter(NamedTuple):
    """The senders that count (RFC 4570). With none included, that is all but the excluded."""

    included: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()

    def admits(self, host: str) -> bool:
        return host in self.included if self.included else host not in self.excluded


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
    #: The address that the packets come from (RFC 4570), or the first of several, or "".
    sender: str = ""
    name: str = ""
    #: Those of `a=fmtp`, with names in upper case.
    parameters: Mapping[str, str] = field(default_factory=dict)
    #: The values of `a=ts-refclk` and `a=mediaclk` (RFC 7273), or "".
    reference_clock: str = ""
    media_clock: str = ""
    #: What `sender` cannot say: further senders, and those that are shut out.
    _other_senders: SourceFilter = field(default=SourceFilter(), repr=False)
    #: The same for the paths of one stream (RFC 7104), and "" for a stream that has one.
    _duplicates: str = field(default="", repr=False)

    @property
    def carrier(self) -> str | None:
        """`st2110-31`, `st2110-41`, or None for a stream that sadm does not write."""
        return _CARRIERS.get(self.encoding)


def is_read(media: Media | None) -> bool:
    """Whether a stream can hold S-ADM, or the audio for it."""
    return media is not None and (media.carrier is not None or media.encoding in audio.LINEAR)


def source_filter(media: Media) -> SourceFilter:
    more = media._other_senders
    return more._replace(included=(media.sender, *more.included) if media.sender else ())


def paths_of(media: Media, described: Sequence[Media]) -> list[Media]:
    """A description for each path of the stream (ST 2022-7)."""
    if not media._duplicates:
        return [media]
    found: dict[tuple[str, int, str], Media] = {}
    for other in described:
        if other._duplicates == media._duplicates:
            found.setdefault((other.address, other.port, other.sender), other)
    if len(found) > 1 or not media.sender:
        return list(found.values())
    senders = source_filter(media).included  # one destination: the senders are the paths
    return [replace(media, sender=one, _other_senders=SourceFilter()) for one in senders]


def clock_offset(media: Media) -> int:
    """The timestamp that the stream had at its reference clock's epoch (RFC 7273 §5.2)."""
    match = re.match(r"direct=([0-9]{1,20})\b", media.media_clock)
    return int(match[1]) if match else 0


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
    """Each RTP stream of a description, or of several that follow one another."""
    if len(data) > MAX_BYTES:
        raise FormatError("this is too long to be an SDP description")
    session: dict[str, str] = {}
    lines = session
    sections: list[tuple[dict[str, str], dict[str, str]]] = []
    repeats = 0
    for line in text.decode(data).splitlines():
        kind, _, value = line.strip(" \t\0\ufeff").partition("=")
        if kind == "v" and sections:
            lines = session = {}
        elif kind == "m":
            sections.append((session, lines := {}))
            limits.check("streams", len(sections), "the SDP description")
        elif kind == "a":
            name, _, value = value.partition(":")
            kind = f"a={name.strip().lower()}"
            if kind in ("a=rtpmap", "a=fmtp"):
                number, value = [*value.split(None, 1), "", ""][:2]
                kind += f":{number}"
        if kind in _REPEATED:
            if (repeats := repeats + len(value.split()) + 1) > _REPEATED_WORDS:
                raise FormatError("the SDP lists too many senders and groups")
            lines[kind] = f"{lines.get(kind, '')}\n{' '.join(map(canonical, value.split()))}"
        else:
            lines.setdefault(kind, value.strip())
    found, digest = [], zlib.crc32(data)
    for session, section in sections:
        words = section["m"].split()
        if len(words) > 3 and words[2].upper().startswith("RTP/"):
            lines = session | section  # a stream's own filters take the place of the session's
            address = canonical([*lines.get("c", "").split(), "", "", ""][2].partition("/")[0])
            senders = _source_filter(lines.get("a=source-filter", ""), address)
            # Other descriptions, in this file or elsewhere, may use the same names for their paths.
            first = next(n for n, (other, _) in enumerate(sections) if other is session)
            where = {
                "address": address,
                "sender": "".join(senders.included[:1]),
                "_other_senders": senders._replace(included=senders.included[1:]),
                "_duplicates": _duplicates(lines, f"{digest:x} {first}"),
            }
            found += [_media(lines, words[1], number, where) for number in words[3:35]]
    if not found:
        raise FormatError(
            "the SDP describes no RTP stream: it needs a line like m=audio 5004 RTP/AVP 98"
        )
    return found


def _number(word: str, what: str, least: int, most: int) -> int:
    if not re.fullmatch("[0-9]{1,10}", word) or not least <= int(word) <= most:
        raise FormatError(f"the SDP gives {word[:20]!r} as {what}; it must be {least} to {most:,}")
    return int(word)


def _source_filter(filters: str, address: str) -> SourceFilter:
    """Each line is a mode, IN, an address type, a destination and senders (RFC 4570 §3)."""
    found: dict[str, dict[str, None]] = {"incl": {}, "excl": {}}
    families = ("*", "ip6" if ":" in address else "ip4")
    for words in map(str.split, filters.lower().splitlines()):
        if len(words) < 5 or words[0] not in found:
            continue
        destination = canonical(words[3].partition("/")[0])
        if destination == address.lower() or (destination == "*" and words[2] in families):
            found[words[0]] |= dict.fromkeys(words[4:])
    return SourceFilter(tuple(found["incl"]), tuple(found["excl"]))


def _duplicates(lines: dict[str, str], session: str) -> str:
    """A name for the paths that go to separate destinations, or come from separate senders."""
    for words in map(str.split, lines.get("a=group", "").splitlines()):
        if words and words[0].upper() == "DUP" and lines.get("a=mid") in words[1:]:
            return f"{session} {words[1]}"
    if "DUP" in lines.get("a=ssrc-group", "").upper().split():
        return f"{session} {lines.get('c')} {lines['m']}"
    return ""


def _media(lines: dict[str, str], port: str, number: str, where: dict[str, Any]) -> Media:
    rtpmap = [part.strip() for part in lines.get(f"a=rtpmap:{number}", "/48000").split("/")]
    pairs = (part.partition("=") for part in lines.get(f"a=fmtp:{number}", "").split(";"))
    time = re.fullmatch(r"[0-9]{1,6}(\.[0-9]{0,20})?", lines.get("a=ptime", ""))
    rates = (1000, 768_000) if rtpmap[0].upper() in (*_CARRIERS, *audio.LINEAR) else (1, 2**32)
    return Media(
        encoding=rtpmap[0].upper(),
        sample_rate=_number([*rtpmap, ""][1], "a clock rate", *rates),
        channels=_number([*rtpmap, "1", "1"][2], "a number of channels", 1, limits.get("channels")),
        port=_number(port.partition("/")[0], "a port", 0, 65535),
        payload_type=_number(number, "a payload type", 0, 127),
        packet_time=float(time[0]) if time else None,
        name=lines.get("s", ""),
        parameters={
            name.strip().upper(): value.strip() for name, _, value in pairs if name.strip()
        },
        reference_clock=lines.get("a=ts-refclk", ""),
        media_clock=lines.get("a=mediaclk", ""),
        **where,
    )


def build_sdp(media: Media, *, ttl: int = 32) -> bytes:
    """The description of one stream."""
    net = "IN IP6" if ":" in media.address else "IN IP4"
    is_audio, number = media.encoding in audio.WIDTHS, media.payload_type
    multicast = is_multicast(media.address)
    lines = [
        "v=0",
        f"o=- 0 0 {net} {media.sender or ('::' if ':' in media.address else '0.0.0.0')}",
        f"s={media.name.strip() or '-'}",
        f"c={net} {media.address}" + (f"/{ttl}" if multicast and net == "IN IP4" else ""),
        "t=0 0",
        f"m={'audio' if is_audio else 'application'} {media.port} RTP/AVP {number}",
        f"a=rtpmap:{number} {media.encoding}/{media.sample_rate}" + f"/{media.channels}" * is_audio,
    ]
    if media.parameters:
        lines.append(f"a=fmtp:{number} " + "; ".join(map("=".join, media.parameters.items())))
    if media.packet_time:  # two places, as ST 2110-31 spells them: 1, 0.12, 0.08
        lines.append(f"a=ptime:{round(media.packet_time, 2):g}")
    if media.reference_clock:
        lines.append(f"a=ts-refclk:{media.reference_clock}")
    if media.media_clock:
        lines.append(f"a=mediaclk:{media.media_clock}")
    included, excluded = source_filter(media)
    if multicast and (included or excluded):
        mode, senders = "incl" if included else "excl", " ".join(included or excluded)
        lines.append(f"a=source-filter: {mode} {net} {media.address} {senders}")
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
