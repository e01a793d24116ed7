"""Polar sources with width, height, depth and distance.

Such a source is the sum of the point sources, on a fixed grid, that lie within its outline: a
band with round ends, whose edge fades.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from sadm.renderer.gains import geometry
from sadm.renderer.gains.geometry import TINY, Floats
from sadm.renderer.gains.polar_panner import point_panner
from sadm.renderer.layouts import Layout

#: Degrees over which the edge fades, and over which a point turns into a spread source.
_FADE = 10.0
_GRID_STEP = 5
_ROWS_AT_ONCE = 32


@cache
def _grid(layout: Layout) -> tuple[Floats, Floats]:
    """Directions, as columns, and their gains. Single precision is right to -100 dB."""
    rings = []
    for elevation in range(-90, 91, _GRID_STEP):
        count = max(1, round(360 / _GRID_STEP * np.cos(np.radians(elevation))))
        rings.append(geometry.points_at(np.arange(count) * 360 / count, np.full(count, elevation)))
    points = np.concatenate(rings)
    return points.T.astype(np.float32, order="C"), point_panner(layout)(points).astype(np.float32)


def _as_seen(extent: Floats, distance: Floats) -> Floats:
    """An extent grows to the whole sphere as the source comes near, and shrinks as it leaves."""
    size = 0.2 + 0.8 * extent / 360
    usual, seen = (4 * np.degrees(np.arctan2(size, it)) for it in (1.0, distance))
    nearer = extent + (360 - extent) * (seen - usual) / (360 - usual)
    found: Floats = np.where(seen > usual, nearer, extent * seen / usual)
    return found


def _spread(layout: Layout, directions: Floats, width: Floats, height: Floats) -> Floats:
    azimuth, elevation, _ = geometry.polar_of(directions)
    azimuth[abs(elevation) > 90 - 1e-5] = 0
    right, ahead, up = geometry.axes_facing(azimuth, elevation)
    lengthways = np.where((height > width)[:, None], up, right)
    radius = np.maximum(np.minimum(width, height), _FADE / 2) / 2
    reach = np.maximum(np.maximum(width, height), _FADE / 2) / 2
    # A thin band is stretched, so that at 360° its round ends overlap and leave no dent behind.
    reach += radius * np.clip(reach / 90 - 1, 0, 1) * np.clip(2 - radius / 45, 0, 1)
    # The band is all within `radius` of an arc, which runs this far to each side.
    arc, limit = np.radians([reach - radius, radius + _FADE]).astype(np.float32)[..., None]
    cosine, sine = np.cos(arc), np.sin(arc)
    lengthways, ahead = lengthways.astype(np.float32), ahead.astype(np.float32)

    points, gains = _grid(layout)
    found = np.empty((len(directions), gains.shape[1]))
    for part in geometry.slices(len(found), _ROWS_AT_ONCE):
        x, y = abs(lengthways[part] @ points), ahead[part] @ points
        # The cosines of the angles to the arc's whole circle, and to its nearer end.
        to_circle, to_end = np.sqrt(x * x + y * y), x * sine[part] + y * cosine[part]
        beside = y >= to_circle * cosine[part]
        angle = np.arccos(np.clip(np.where(beside, to_circle, to_end), -1, 1))
        found[part] = np.clip(limit[part] - angle, 0, np.float32(np.radians(_FADE))) @ gains
    return geometry.normalised(found)


def _powers(layout: Layout, directions: Floats, width: Floats, height: Floats) -> Floats:
    found = point_panner(layout)(directions) ** 2
    share = np.minimum(np.maximum(width, height) / _FADE, 1)
    if (wide := share > TINY).any():
        spread = _spread(layout, directions[wide], width[wide], height[wide])
        found[wide] = (1 - share[wide, None]) * found[wide] + share[wide, None] * spread**2
    return found


def gains(layout: Layout, points: Floats, sizes: Floats) -> Floats:
    """`sizes` has rows of width, height and depth. Depth is a near and a far source together."""
    directions, distance = geometry.directions(points), geometry.lengths(points)
    extents, depth = sizes.T[:2], sizes[:, 2]
    found = _powers(layout, directions, *_as_seen(extents, distance + depth / 2))
    if (deep := depth > 0).any():
        near = np.maximum(distance - depth / 2, 0)[deep]
        found[deep] += _powers(layout, directions[deep], *_as_seen(extents[:, deep], near))
        found[deep] /= 2
    return np.sqrt(found)
