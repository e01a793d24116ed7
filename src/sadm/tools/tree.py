"""A document's programmes, contents, objects and tracks as JSON values.

Each element is listed once and refers to others by ID, since references may share and loop.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sadm import notices
from sadm.errors import FormatError
from sadm.tracks import Track

if TYPE_CHECKING:
    from sadm.adm import Content, Document, Object, PackFormat, Programme

Json = dict[str, Any]

_LATEST = 10**15


def clock(seconds: float) -> str:
    """`1:30.500`, as `sadm cut` takes it."""
    minutes, milliseconds = divmod(round(max(seconds, 0) * 1000), 60_000)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes > 59 else minutes
    return f"{hours}:{milliseconds / 1000:06.3f}"


def span_in_words(start: float, duration: float | None) -> str:
    return f"from {clock(start)}" + ("" if duration is None else f" to {clock(start + duration)}")


def readable(element: object, field: str) -> Any:
    """A field, or None where it is malformed: one bad value must not hide the rest."""
    try:
        return getattr(element, field, None)
    except FormatError as error:
        notices.warn(str(error))
        return None


def _ids(elements: Iterable[Programme | Content | Object]) -> list[str]:
    return [element.id for element in elements]


def named(element: Programme | Content | Object) -> Json:
    labels = [{"language": readable(one, "language"), "text": one.text} for one in element.labels]
    return {"id": element.id, "name": readable(element, "name"), "labels": labels}


def spoken(element: Programme | Content) -> Json:
    values = (readable(one, "integrated") for one in element.loudness)
    loudness = next((v for v in values if v is not None and math.isfinite(v)), None)
    return {**named(element), "language": readable(element, "language"), "loudness": loudness}


def as_float(time: Fraction | None) -> float | None:
    """A file can spell a time that no float holds."""
    if time is None:
        return None
    return float(time) if abs(time.numerator) < _LATEST * time.denominator else _LATEST


def pack_entry(pack: PackFormat) -> Json:
    return {"id": pack.id, "name": readable(pack, "name"), "type": readable(pack, "type")}


def track_entry(document: Document, uid: str, track: Track | None) -> Json:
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
        "name": readable(format, "name"),
        "blocks": len(format.blocks) if format else 0,
    }


def tree(document: Document, tracks: Sequence[Track]) -> Json:
    """`programmes`, `contents`, `objects` and `tracks`. Channels count from 1."""
    placed = {track.uid.upper(): track for track in tracks}
    uids = {key: track.uid for key, track in placed.items()}
    objects = []
    for one in document.objects:
        objects.append(
            {
                **named(one),
                "start": as_float(readable(one, "start")) or 0.0,
                "duration": as_float(readable(one, "duration")),
                "packs": [*map(pack_entry, one.pack_formats)],
                "objects": _ids(one.objects),
                "complementary": _ids(one.complementary_objects),
                "tracks": [uids.setdefault(uid.upper(), uid) for uid in one.track_uids.ids],
            }
        )
    return {
        "programmes": [
            {**spoken(one), "contents": _ids(one.contents)} for one in document.programmes
        ],
        "contents": [{**spoken(one), "objects": _ids(one.objects)} for one in document.contents],
        "objects": objects,
        "tracks": [track_entry(document, uid, placed.get(key)) for key, uid in uids.items()],
    }
