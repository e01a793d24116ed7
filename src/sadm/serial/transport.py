"""`transportTrackFormat` to and from rows of `chna` (BS.2125 A1.4.8 and A2.4)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from sadm import adm, limits
from sadm.adm import Document, xml
from sadm.errors import UsageError
from sadm.serial._text import Span
from sadm.serial.outline import UID, Piece, outline_of_tree
from sadm.tracks import Track


def transport_text(tracks: Sequence[Track], interfaces: Mapping[str, int] | None) -> bytes:
    """`interfaces` is {name: how many channels it has}; without it, one holds them all."""
    uids: dict[int, list[bytes]] = {}
    for track in sorted(tracks, key=lambda track: track.channel):
        uids.setdefault(track.channel, []).append(xml.escaped(track.uid))
    needed = max(uids, default=0) + 1
    interfaces = interfaces or {"PCM": needed}
    if min(uids, default=0) < 0 or min(interfaces.values()) < 1:
        raise UsageError("channels count from 0, and an interface has at least one")
    if needed > sum(interfaces.values()):
        raise UsageError(f"the interfaces have {sum(interfaces.values())} channels, not {needed}")
    parts, first = [], 0
    for index, (name, size) in enumerate(interfaces.items(), 1):
        own = {at - first + 1: found for at, found in uids.items() if first <= at < first + size}
        parts.append(
            b'<transportTrackFormat transportID="TP_%04x" transportName="%s" numTracks="%d" '
            b'numIDs="%d">' % (index, xml.escaped(name), len(own), sum(map(len, own.values())))
        )
        for number, found in own.items():
            parts.append(
                b'<audioTrack trackID="%d" formatLabel="0001" formatDefinition="PCM">' % number
            )
            parts += [b"<audioTrackUIDRef>%s</audioTrackUIDRef>" % uid for uid in found]
            parts.append(b"</audioTrack>")
        parts.append(b"</transportTrackFormat>")
        first += size
    return b"".join(parts)


def uid_document(pieces: Iterable[Piece]) -> Document:
    """A document of the audioTrackUIDs alone."""
    texts = b"".join(piece.text for piece in pieces if piece.kind == UID)
    return Document.parse(b"<audioFormatExtended>%s</audioFormatExtended>" % texts)


def with_track_references(pieces: list[Piece], tracks: Sequence[Track]) -> list[Piece]:
    """A1.4.8.2: what only `chna` says of a UID goes into its audioTrackUID."""
    uids = uid_document(pieces)
    if not adm.add_tracks(uids, tracks):
        return pieces
    completed = outline_of_tree(uids._tree).pieces
    return list({piece.key: piece for piece in [*pieces, *completed]}.values())


def _count(text: bytes | None) -> int:
    return int(text) if text and text.isdigit() and len(text) < 10 else 0


def placements(transports: Iterable[Span]) -> list[Track]:
    """Each UID with its channel, and without its references."""
    found, first = [], 0
    for transport in transports:
        size = _count(transport.get(b"numTracks"))
        for track in transport.children():
            if track.name == b"audioTrack" and (number := _count(track.get(b"trackID"))):
                limits.check("channels", first + number, "a trackID in transportTrackFormat")
                size = max(size, number)
                uids = (one for one in track.children() if one.name == b"audioTrackUIDRef")
                for uid in uids:
                    name = uid.content().strip().decode(errors="replace")
                    found.append(Track(first + number - 1, name))
        first += size
    return found
