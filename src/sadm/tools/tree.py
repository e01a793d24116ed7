"""A document's programmes, contents, objects and tracks as JSON values.

Each element is listed once and refers to others by ID, since references may share and loop.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from sadm import notices
from sadm.errors import FormatError
from sadm.tracks import Track

if TYPE_CHECKING:
    from sadm.adm import Content, Document, Object, Programme

Json = dict[str, Any]


def _read(element: object, field: str) -> Any:
    """A field, or None where it is malformed: one bad value must not hide the rest."""
    try:
        return getattr(element, field, None)
    except FormatError as error:
        notices.warn(str(error))
        return None


def _ids(elements: Iterable[Programme | Content | Object]) -> list[str]:
    return [element.id for element in elements]


def _named(element: Programme | Content | Object) -> Json:
    labels = [{"language": _read(one, "language"), "text": one.text} for one in element.labels]
    return {"id": element.id, "name": _read(element, "name"), "labels": labels}


def _spoken(element: Programme | Content) -> Json:
    values = (_read(one, "integrated") for one in element.loudness)
    loudness = next((v for v in values if v is not None and math.isfinite(v)), None)
    return {**_named(element), "language": _read(element, "language"), "loudness": loudness}


def _track(document: Document, uid: str, track: Track | None) -> Json:
    from sadm.adm import ChannelFormat, TrackFormat, TrackUID

    element = document.get(uid, TrackUID)
    format = element.find_channel_format() if element else None
    if format is None and track:
        track_format = document.get(track.format_ref, TrackFormat)
        stream = track_format.find_stream_format() if track_format else None
        format = stream.channel_format if stream else document.get(track.format_ref, ChannelFormat)
    return {
        "uid": uid,
        "channel": track.channel + 1 if track else None,
        "format": format.id if format else None,
        "name": _read(format, "name"),
        "blocks": len(format.blocks) if format else 0,
    }


def tree(document: Document, tracks: Sequence[Track]) -> Json:
    """`programmes`, `contents`, `objects` and `tracks`. Channels count from 1."""
    placed = {track.uid.upper(): track for track in tracks}
    uids = {key: track.uid for key, track in placed.items()}
    objects = []
    for one in document.objects:
        packs = [
            {"id": pack.id, "name": _read(pack, "name"), "type": _read(pack, "type")}
            for pack in one.pack_formats
        ]
        objects.append(
            {
                **_named(one),
                "packs": packs,
                "objects": _ids(one.objects),
                "complementary": _ids(one.complementary_objects),
                "tracks": [uids.setdefault(uid.upper(), uid) for uid in one.track_uids.ids],
            }
        )
    return {
        "programmes": [
            {**_spoken(one), "contents": _ids(one.contents)} for one in document.programmes
        ],
        "contents": [{**_spoken(one), "objects": _ids(one.objects)} for one in document.contents],
        "objects": objects,
        "tracks": [_track(document, uid, placed.get(key)) for key, uid in uids.items()],
    }
