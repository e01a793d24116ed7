"""`transportTrackFormat` to and from rows of `chna` (BS.2125 A1.4.8 and A2.4)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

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
        if index < len(interfaces):  # nothing else says where the next interface starts
            own.setdefault(size, [])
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


class Placement(NamedTuple):
    #: Each UID with its channel, and without its references.
    tracks: Sequence[Track] = ()
    #: In words, what had to be assumed of the interfaces.
    assumed: str = ""


def placements(transports: Iterable[Span], widths: Sequence[int] = ()) -> Placement:
    """Interfaces follow one another. `widths` has the channels of the first ones."""
    found, first, sizes, is_open = [], 0, [], False
    for index, transport in enumerate(transports):
        size, highest = _count(transport.get(b"numTracks")), {}
        for track in transport.children():
            if track.name == b"audioTrack" and (number := _count(track.get(b"trackID"))):
                limits.check("channels", first + number, "a trackID in transportTrackFormat")
                uids = [one for one in track.children() if one.name == b"audioTrackUIDRef"]
                names = (uid.content().strip().decode(errors="replace") for uid in uids)
                found += [Track(first + number - 1, name) for name in names]
                highest[number] = bool(uids)
        if index < len(widths) and max(highest, default=0) > widths[index]:
            raise UsageError(
                f"interface {index + 1} uses its track {max(highest)}, so it cannot be "
                f"{widths[index]} wide; correct --interface-widths"
            )
        sizes.append((widths[index] if index < len(widths) else max([size, *highest]), is_open))
        # One that ends with a track that is idle has said how wide it is.
        is_open |= index >= len(widths) and highest.get(sizes[-1][0], True)
        first += sizes[-1][0]
    assumed = (
        "the frames do not say how wide their interfaces are, so each is taken to end at its last "
        f"track in use ({', '.join(str(size) for size, _ in sizes[:8])}); give the widths with "
        "--interface-widths if they are others"
    )
    return Placement(found, assumed if sizes and sizes[-1][1] else "")
