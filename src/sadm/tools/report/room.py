"""What is in the room: loudspeakers, and objects with their paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sadm import notices
from sadm.adm import Cartesian, ChannelFormat, Document, Object, PackFormat
from sadm.errors import FormatError
from sadm.tools.report.paths import GAIN, Path, path_of, thinned, to_cartesian
from sadm.tools.tree import Json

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
    objects: list[Json]
    #: The end of the last block that has one, in seconds.
    end: float
    #: What the page must say of what it leaves out.
    notes: list[str]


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


def _path(one: Object, channel: ChannelFormat, length: float | None) -> tuple[Path | None, float]:
    """The path, and the last time that the object or its blocks name."""
    blocks, start = channel.blocks.arrays(), min(max(float(one.start or 0), 0), _FOREVER)
    ends = start + np.nan_to_num(blocks.start) + np.nan_to_num(blocks.duration)
    end = None if one.duration is None else start + float(one.duration)
    last = min(end or float(ends.max(initial=0)), _FOREVER)
    path = path_of(blocks, start, min(end or length or _FOREVER, _FOREVER))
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


def room_of(document: Document, length: float | None) -> Room:
    """`length` is the programme's in seconds, where the carrier tells it."""
    beds: dict[ChannelFormat, list[str]] = {}
    objects: list[Json] = []
    paths: list[Path] = []
    notes: dict[str, None] = {}
    end = 0.0
    for one in document.objects:
        try:
            for channel in _channels(one, "DirectSpeakers"):
                beds.setdefault(channel, []).append(one.key)
            channels = list(_channels(one, "Objects"))
            for channel in channels:
                if len(objects) == _MOST:
                    notes[f"Only the first {_MOST:,} objects are drawn."] = None
                    break
                path, last = _path(one, channel, length)
                end = max(end, last)
                if path is not None:
                    name = one.name or one.id
                    name += f" · {channel.name or channel.id}" if len(channels) > 1 else ""
                    objects.append({"id": one.key, "name": name[:200]})
                    paths.append(path)
            for type in {pack.type for pack in one.pack_formats} & {"HOA", "Matrix", "Binaural"}:
                notes[f"{type} channels have no place in the room, and are not drawn."] = None
        except FormatError as error:
            if len(notes) < 10:
                notes[f"{one.id[:40]} is not drawn: {error}"] = None
    if not beds and (pack := document.get(_REFERENCE, PackFormat)):
        beds = {channel: [] for channel in pack.all_channel_formats()}
        notes["No channel is for a loudspeaker; those of 4+5+0 are drawn for bearings."] = None
    cube = bool(paths) and not any(path.polar for path in paths)
    found = ((_speaker(channel, cube), users) for channel, users in islice(beds.items(), _MOST))
    speakers = [speaker | {"of": users[:_MOST]} for speaker, users in found if speaker]
    return Room(speakers, objects, end, [*_thin(objects, paths), *notes])
