"""The containers that are left to FFmpeg, and how each is told by its first bytes."""

from __future__ import annotations

import re

TRANSPORT_STREAM = "mpegts"
#: By the name of FFmpeg's demuxer, which is also `Source.container`. No other one is ever used.
NAMES = {
    TRANSPORT_STREAM: "MPEG-TS",
    "mov": "MOV or MP4",
    "matroska": "Matroska",
    "flac": "FLAC",
    "w64": "Wave64",
    "caf": "CAF",
    "aiff": "AIFF",
}
_STARTS = {
    "mov": rb"(?!<!--)....(ftyp|moov|mdat)|\0...(wide|free|skip|pnot)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "flac": rb"fLaC",
    "w64": rb"riff",
    "caf": rb"caff",
    "aiff": rb"FORM....AIF[FC]",
}
#: Plain, with a time stamp (M2TS), and with Reed-Solomon parity.
_PACKET_BYTES = (188, 192, 204)
_PACKETS = 8


def by_start(head: bytes) -> str | None:
    """Any of them but a transport stream."""
    return next((kind for kind, start in _STARTS.items() if re.match(start, head, re.DOTALL)), None)


def is_transport_stream(head: bytes) -> bool:
    """Whether there is a run of packets anywhere, since a recording may start inside one."""
    # The sync byte is a G, but no text has the fourth byte of a packet that is all payload.
    for packet in re.finditer(rb"G(?=..[\x10-\x1f])", head, re.DOTALL):
        at = packet.start()
        if any(head[at : at + size * _PACKETS : size] == b"G" * _PACKETS for size in _PACKET_BYTES):
            return True
    return False
