"""`channelLock`: a source moves to the nearest loudspeaker, if one is near enough."""

from __future__ import annotations

import numpy as np

from sadm.renderer.gains.geometry import Flags, Floats, lengths
from sadm.renderer.gains.loudspeakers import Places

_TOLERANCE = 1e-5
#: In the room, a source would sooner move sideways than change its row, or still less its layer.
_ROOM_SCALES = np.sqrt([1 / 16, 4, 32])


def locked(
    mains: Places, points: Floats, max_distance: Floats, excluded: Flags, cartesian: bool
) -> Floats:
    """Only a Cartesian source passes over the loudspeakers that its zones exclude."""
    # A tie goes to the middle layer, then the lower one, the front, and the right.
    order = np.lexsort((mains.azimuth, abs(mains.azimuth), mains.elevation, abs(mains.elevation)))
    places = (mains.in_room if cartesian else mains.on_sphere)[order]
    steps = points[:, None] - places
    costs = lengths(steps)
    allowed = costs < max_distance[:, None] + _TOLERANCE
    if cartesian:
        allowed &= ~excluded[:, order]
        costs = lengths(steps * _ROOM_SCALES)
    costs[~allowed] = np.inf
    nearest = (costs < costs.min(axis=1, keepdims=True) + _TOLERANCE).argmax(axis=1)
    return np.where(allowed.any(axis=1, keepdims=True), places[nearest], points)
