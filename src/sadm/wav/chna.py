"""The `chna` chunk of BS.2088, which ties tracks to audioTrackUIDs."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from sadm.errors import FormatError, UsageError
from sadm.tracks import Track, padded_ref, unpadded_ref

_COUNTS = struct.Struct("<HH")
_ENTRY = struct.Struct("<H12s14s11sx")


def counts(data: bytes) -> tuple[int, int]:
    """numTracks and numUIDs, as the chunk claims them."""
    if len(data) < _COUNTS.size:
        raise FormatError(f"the chna chunk has a size of {len(data)}, too small for its counts")
    tracks, uids = _COUNTS.unpack_from(data)
    return tracks, uids


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("latin-1").strip()


def parse(data: bytes) -> list[Track]:
    """Every entry in use. The chunk's size decides how many there are, not its counts."""
    counts(data)
    whole = min((len(data) - _COUNTS.size) // _ENTRY.size, 0xFFFF) * _ENTRY.size
    tracks = []
    for index, uid, format_ref, pack_ref in _ENTRY.iter_unpack(data[4 : 4 + whole]):
        if index:
            ref = unpadded_ref(_text(format_ref))
            tracks.append(Track(index - 1, _text(uid), ref, _text(pack_ref)))
    return tracks


def _field(text: str, size: int) -> bytes:
    if len(text) > size or max(text, default="") > "\xff":
        raise UsageError(f"the ID {text!r} does not fit chna's field of {size} characters")
    return text.encode("latin-1")


def build(tracks: Sequence[Track]) -> bytes:
    if len(tracks) > 0xFFFF or any(not 0 <= track.channel < 0xFFFF for track in tracks):
        raise UsageError("chna holds at most 65,535 UIDs, on tracks 1 to 65,535")
    data = [_COUNTS.pack(len({track.channel for track in tracks}), len(tracks))]
    for channel, uid, format_ref, pack_ref in tracks:
        ref = padded_ref(format_ref)
        data.append(
            _ENTRY.pack(channel + 1, _field(uid, 12), _field(ref, 14), _field(pack_ref, 11))
        )
    return b"".join(data)
