"""`zoneExclusion`: which loudspeakers a source keeps out of, and where their sound goes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from sadm.renderer.gains.geometry import Flags, Floats, in_arc, lengths
from sadm.renderer.gains.loudspeakers import Places, mains_of
from sadm.renderer.layouts import Layout

#: A zone's attributes, and what stands for one that is absent. A zone has those of one system.
LIMITS = {
    "minX": -1, "minY": -1, "minZ": -1, "minElevation": -90, "minAzimuth": -180,
    "maxX": 1, "maxY": 1, "maxZ": 1, "maxElevation": 90, "maxAzimuth": 180,
}  # fmt: skip
_TOLERANCE = 1e-6
#: From the bottom, middle, upper and top layer (rows), how late each is turned to (columns).
_LAYER_ORDER = np.array([[0, 1, 2, 3], [3, 0, 1, 2], [3, 2, 0, 1], [3, 2, 1, 0]])


def within(mains: Places, limits: Floats) -> Flags:
    """The loudspeakers in one zone of each source. `limits` has a row for each of `LIMITS`.

    Even a Cartesian zone of a Cartesian source goes by their places on the sphere.
    """
    low, high = limits.reshape(2, 5, -1, 1)
    places = np.vstack([mains.on_sphere.T, mains.elevation])[:, None]
    between = (places > low[:4] - _TOLERANCE) & (places < high[:4] + _TOLERANCE)
    in_azimuth = in_arc(mains.azimuth, low[4], high[4], _TOLERANCE) | (mains.elevation == 90)
    found: Flags = between.all(axis=0) & in_azimuth
    return found


def with_whole_rows(mains: Places, excluded: Flags) -> Flags:
    """For a Cartesian source, a loudspeaker along a side wall takes its row with it."""
    x, y, z = mains.in_room.T
    takes = (y[:, None] == y) & (z[:, None] == z) & ((abs(x) == 1) & (abs(y) != 1))[:, None]
    found: Flags = excluded | (excluded @ takes)
    return found & ~found.all(axis=1, keepdims=True)


def alike(excluded: Flags) -> Iterator[tuple[tuple[int, ...], Flags | slice]]:
    """Each set of excluded loudspeakers, by their numbers, with the rows that have it."""
    if not excluded.any():
        yield (), slice(None)
        return
    numbers = range(excluded.shape[1])
    codes = excluded @ (1 << np.array(numbers))
    for code in set(codes.tolist()):
        yield tuple(at for at in numbers if code >> at & 1), codes == code


@cache
def _costs(layout: Layout) -> Floats:
    """Of moving sound from one loudspeaker to another: four measures, the weightiest first."""
    mains = mains_of(layout)
    layer = np.searchsorted([-10, 10, 75], mains.elevation)
    y = mains.on_sphere[:, 1]
    half = np.sign(y.round(6))
    distance = lengths(mains.on_sphere[:, None] - mains.on_sphere)
    crossing = abs(half[:, None] - half)
    return np.array([_LAYER_ORDER[layer[:, None], layer], crossing, distance, abs(y[:, None] - y)])


@lru_cache(256)
def _downmix(layout: Layout, without: tuple[int, ...]) -> Floats:
    """Each loudspeaker's power is shared among the best of those that are left."""
    best = np.ones(_costs(layout).shape[1:], bool)
    best[:, list(without)] = False
    for costs in _costs(layout):
        best &= costs < np.where(best, costs, np.inf).min(axis=1, keepdims=True) + _TOLERANCE
    found: Floats = best / best.sum(axis=1, keepdims=True)
    return found


def redirected(layout: Layout, gains: Floats, excluded: Flags) -> Floats:
    """The gains of polar sources. Zones that leave no loudspeaker have no effect."""
    for without, rows in alike(excluded):
        if 0 < len(without) < gains.shape[1]:
            gains[rows] = np.sqrt(gains[rows] ** 2 @ _downmix(layout, without))
    return gains
