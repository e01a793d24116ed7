"""What is in the room: loudspeakers, and objects with their paths."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from sadm import notices
from sadm.adm import Cartesian, ChannelFormat, Document, Object, PackFormat
from sadm.errors import FormatError
from sadm.tools.report.paths import GAIN, Path, path_of, thinned, to_cartesian
from sadm.tools.report.series import Steps, packed, step
from sadm.tools.tree import Json, as_float

#: Points in all paths together. One takes up to 30 bytes of the page.
POINTS = 140_000
#: Objects in the room, and loudspeakers.
_MOST = 1000
#: 4+5+0 of BS.2051, to find one's way in a programme that has no loudspeakers of its own.
_REFERENCE = "AP_00010005"
#: Where a loudspeaker at an azimuth to the left stands in the room of Cartesian objects.
_WALLS = {
    0: (0, 1),
    30: (-1, 1),
    45: (-1, 1),
    90: (-1, 0),
    110: (-1, -1),
    135: (-1, -1),
    180: (0, -1),
}
_FOREVER = 1e7


class Room(NamedTuple):
    speakers: list[Json]
    #: For each object that has loudspeakers: their numbers in `speakers`, over time.
    beds: list[Json]
    objects: list[Json]
    #: The end of the last block that has one, in seconds.
    end: float
    #: What the page must say of what it leaves out.
    notes: list[str]


class _Bed(NamedTuple):
    #: "" for the loudspeakers that are only there for bearings.
    id: str
    start: float
    end: float | None
    channels: list[ChannelFormat]


def _channels(one: Object, type: str) -> Iterator[ChannelFormat]:
    channels = (c for pack in one.pack_formats for c in pack.all_channel_formats())
    return (channel for channel in dict.fromkeys(channels) if channel.type == type)


def _speaker(channel: ChannelFormat, cube: bool) -> Json | None:
    block = next(iter(channel.blocks), None)
    try:
        position = block.position if block else None
    except FormatError:  # a finding says so
        return None
    if block is None or position is None or not all(map(math.isfinite, position)):
        return None
    if isinstance(position, Cartesian):
        place = list(position)
    elif cube and abs(position.azimuth) in _WALLS:
        x, y = _WALLS[int(abs(position.azimuth))]
        place = [-x if position.azimuth < 0 else x, y, float(np.sign(position.elevation))]
    else:
        place = to_cartesian(np.array([position]))[0].tolist()
    label = next(iter(block.speaker_labels), None) or channel.name or channel.id
    label = label.rpartition(":")[2].removeprefix("RC_")[:12]
    return {"label": label, "at": [round(x, 3) for x in place], "lfe": "LFE" in label.upper()}


def _span(one: Object) -> tuple[float, float | None]:
    start, duration = min(max(as_float(one.start) or 0, 0), _FOREVER), as_float(one.duration)
    return start, None if duration is None else start + min(duration, _FOREVER)


def _path(one: Object, channel: ChannelFormat, length: float | None) -> tuple[Path | None, float]:
    """The path, and the last time that the object or its blocks name."""
    blocks, (start, end) = channel.blocks.arrays(), _span(one)
    ends = start + np.nan_to_num(blocks.start) + np.nan_to_num(blocks.duration)
    last = min(end or float(ends.max(initial=0)), _FOREVER)
    path = path_of(blocks, start, min((length or _FOREVER) if end is None else end, _FOREVER))
    if path is not None:
        path.points[:, GAIN] *= 0 if one.mute else min(abs(np.nan_to_num(one.gain)), 1000)
        offset = one.position_offset
        if offset is not None and isinstance(offset, Cartesian) != path.polar:
            path.points[:, :3] += np.clip(np.nan_to_num(offset), -360, 360)
    return path, last


def _packed(path: Path) -> Json:
    """Whole numbers, each as a step from the last: milliseconds, 0.01° and thousandths."""
    angle = 100 if path.polar else 1000
    scales = 1000, angle, angle, 1000, 1000, 100, 1
    whole = np.rint(np.column_stack([path.times, path.points]) * scales).astype(np.int64)
    steps = np.diff(whole, axis=0, prepend=0).T
    # A column ends at its last change.
    columns = [np.trim_zeros(column, "b").tolist() for column in steps]
    return {"polar": path.polar, "count": len(whole), "steps": columns}


def _thin(objects: list[Json], paths: list[Path]) -> list[str]:
    """Give each object its path. Short ones go first, and leave their share to the rest."""
    left, worst, before, after = POINTS, 0.0, 0, 0
    order = sorted(range(len(paths)), key=lambda index: len(paths[index].times))
    for done, index in enumerate(order):
        path, error = thinned(paths[index], max(4, left // (len(paths) - done)))
        left, worst = left - len(path.times), max(worst, error)
        before, after = before + len(paths[index].times), after + len(path.times)
        objects[index] |= _packed(path)
        notices.progress("paths", done + 1, len(paths))
    if not worst:
        return []
    return [
        f"The trajectories are thinned, from {before:,} points to {after:,}, to keep the page "
        f"small. A position or gain shown may be out by up to {worst:.3f}, where 1 is the "
        "distance from the middle of the room to a wall."
    ]


def _joined(paths: list[Path]) -> Path:
    """The paths of the objects that one object was divided into."""
    if len(paths) == 1:
        return paths[0]
    paths.sort(key=lambda path: (path.times[0], path.times[-1]))
    times = np.maximum.accumulate(np.concatenate([path.times for path in paths]))
    return Path(times, np.concatenate([path.points for path in paths]), paths[0].polar)


def _beds(beds: list[_Bed], cube: bool) -> tuple[list[Json], list[Json], list[str]]:
    """Each loudspeaker once, those that each object has over time, and notes."""
    speakers: list[Json] = []
    numbers: dict[object, int] = {}

    @cache
    def number_of(channel: ChannelFormat) -> int | None:
        if (speaker := _speaker(channel, cube)) is None:
            return None
        if (name := (speaker["label"], *speaker["at"])) not in numbers and len(speakers) < _MOST:
            numbers[name] = len(speakers)
            speakers.append(speaker)
        return numbers.get(name)

    series: dict[str, Steps] = {}
    for id, start, end, channels in sorted(beds, key=lambda bed: bed.start):
        if start != end and (id in series or len(series) < _MOST):
            steps, own = series.setdefault(id, []), map(number_of, channels)
            time = max(round(start * 1000), steps[-1][0] if steps else 0)
            step(steps, time, tuple(number for number in own if number is not None))
            if end is not None:
                step(steps, max(round(end * 1000), time), ())
    found, late = packed(series)
    note = f"The loudspeakers change too often to show it all, and may be {late:g} s out of date."
    return speakers, found, [note] * bool(late)


def room_of(document: Document, length: float | None, origins: Mapping[str, str]) -> Room:
    """`length` is the programme's in seconds, where the carrier tells it.

    `origins` has, by key, the flow's object that each of a rebuilt document's is a part of.
    """
    beds: list[_Bed] = []
    drawn: dict[tuple[str, int, bool], tuple[Json, list[Path]]] = {}
    notes: dict[str, None] = {}
    end = 0.0
    for one in document.objects:
        id = origins.get(one.key, one.key)
        try:
            if channels := list(_channels(one, "DirectSpeakers")):
                beds.append(_Bed(id, *_span(one), channels))
            channels = list(_channels(one, "Objects"))
            for number, channel in enumerate(channels):
                is_known = any((id, number, polar) in drawn for polar in (True, False))
                if len(drawn) >= _MOST and not is_known:
                    notes[f"Only the first {_MOST:,} objects are drawn."] = None
                    break
                path, last = _path(one, channel, length)
                end = max(end, last)
                if path is not None:
                    part = f" · {channel.name or channel.id}" if len(channels) > 1 else ""
                    about = {"id": id, "name": (one.name or one.id)[:200], "part": part[:100]}
                    # Objects with one ID are parts of one only where they come from a flow.
                    key = id, number if origins else len(drawn), path.polar
                    drawn.setdefault(key, (about, []))[1].append(path)
            for type in {pack.type for pack in one.pack_formats} & {"HOA", "Matrix", "Binaural"}:
                notes[f"{type} channels have no place in the room, and are not drawn."] = None
        except FormatError as error:
            if len(notes) < 10:
                notes[f"{one.id[:40]} is not drawn: {error}"] = None
    if not beds and (pack := document.get(_REFERENCE, PackFormat)):
        beds = [_Bed("", 0, None, list(pack.all_channel_formats()))]
        notes["No channel is for a loudspeaker; those of 4+5+0 are drawn for bearings."] = None
    objects = [about for about, _ in drawn.values()]
    paths = [_joined(parts) for _, parts in drawn.values()]
    speakers, series, said = _beds(beds, bool(paths) and not any(path.polar for path in paths))
    return Room(speakers, series, objects, end, [*_thin(objects, paths), *said, *notes])
