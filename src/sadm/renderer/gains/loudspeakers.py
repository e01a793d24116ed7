"""Where a layout's loudspeakers stand, as arrays: on the sphere, and in the Cartesian room."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from sadm.renderer.gains.geometry import Flags, Floats, points_at
from sadm.renderer.layouts import Layout, Loudspeaker

# X and Y in the room, by the azimuth to the left. That of 15° is the screen's loudspeaker.
_ROOM_PLAN: dict[float, tuple[float, float]] = {
    0: (0, 1), 15: (-0.5, 1), 30: (-1, 1), 45: (-1, 1), 60: (-1, 0.414214), 90: (-1, 0),
    110: (-1, -1), 135: (-1, -1), 180: (0, -1),
}  # fmt: skip


def _in_room(speaker: Loudspeaker) -> tuple[float, float, float]:
    x, y = (0, 0) if speaker.elevation == 90 else _ROOM_PLAN[abs(speaker.azimuth)]
    return -x if speaker.azimuth < 0 else x, y, np.sign(speaker.elevation)


class Places:
    """A row for each of some loudspeakers."""

    def __init__(self, speakers: Sequence[Loudspeaker]) -> None:
        self.labels = [one.label for one in speakers]
        self.azimuth: Floats = np.array([one.azimuth for one in speakers], float)
        self.elevation: Floats = np.array([one.elevation for one in speakers], float)
        self.on_sphere = points_at(self.azimuth, self.elevation)
        self.in_room: Floats = np.array([_in_room(one) for one in speakers], float)

    def __len__(self) -> int:
        return len(self.labels)


@cache
def all_of(layout: Layout) -> Places:
    return Places(layout.speakers)


@cache
def mains_of(layout: Layout) -> Places:
    """All but LFE. The panners know only these."""
    return Places([one for one in layout.speakers if not one.lfe])


def widened(gains: Floats, used: Flags) -> Floats:
    """With a column of zeros for each loudspeaker that is not `used`."""
    if used.all():
        return gains
    found = np.zeros((len(gains), len(used)))
    found[:, used] = gains
    return found


def with_lfe(layout: Layout, gains: Floats) -> Floats:
    """Rows of gains for the main loudspeakers, with a column of zeros for each LFE."""
    return widened(gains, np.array([not one.lfe for one in layout.speakers]))
