"""Columns of positions between polar and Cartesian coordinates (BS.2127 §10.1), and offsets.

The corners of the room go to the loudspeakers of 4+5+0, and not to their geometric angles.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from sadm.errors import UsageError
from sadm.renderer.gains.geometry import TINY, Flags, Floats

#: Far enough to sound as any greater distance does, and near enough to square.
FARTHEST = 1e6
# The left halves of the front and back walls, and the left wall between them: the azimuth about
# which each is panned, and the tangent of the angle from there to a corner.
_MIDDLES = np.array([15.0, 70.0, 180.0])
_TANGENTS = np.tan(np.radians([15.0, 40.0, 70.0]))


def room_points(azimuth: Floats, elevation: Floats, distance: Floats) -> Floats:
    azimuth = (azimuth + 180) % 360 - 180
    wall = np.searchsorted([30, 110], abs(azimuth))
    share = np.tan(np.radians(abs(azimuth) - _MIDDLES[wall])) / _TANGENTS[wall]
    along = np.arctan2(1 + share, 1 - share) * 2 / np.pi
    side = np.choose(wall, [along, 1, 1 - 2 * along])
    front = np.choose(wall, [1, 1 - 2 * along, -1])
    slope = np.radians(np.interp(elevation, [-90, -30, 30, 90], [-90, -45, 45, 90]))
    level, rise = np.cos(slope), np.sin(slope)
    scale = distance / np.maximum(level, abs(rise))
    points = np.stack([-np.copysign(side, azimuth) * level, front * level, rise], -1)
    found: Floats = points * scale[:, None]
    return found


def room_polar(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Azimuth, elevation and distance: the reverse of `room_points`."""
    x, y, z = np.where(abs(points) < TINY, 0, points).T
    radius = np.maximum(abs(x), abs(y))
    side, front = np.array([abs(x), y]) / np.maximum(radius, TINY)
    wall = np.where(front >= side, 0, np.where(-front <= side, 1, 2))
    along = np.choose(wall, [side, (1 - front) / 2, (1 - side) / 2])
    share = np.tan((along - 0.5) * np.pi / 2)
    turn = _MIDDLES[wall] + np.degrees(np.arctan(share * _TANGENTS[wall]))
    slope = np.degrees(np.arctan2(z, radius))
    elevation = np.interp(slope, [-90, -45, 45, 90], [-90, -30, 30, 90])
    return np.where(x > 0, -turn, turn), elevation, np.maximum(radius, abs(z))


def _limited(coordinates: Floats, in_xyz: Flags) -> Floats:
    found = np.clip(coordinates, -FARTHEST, FARTHEST)
    if not in_xyz.all():
        found[~in_xyz, 1:] = np.clip(found[~in_xyz, 1:], [-90, 0], [90, FARTHEST])
    return found


def moved(coordinates: Floats, in_xyz: Flags, offset: Mapping[str, float]) -> Floats:
    """Rows of three coordinates, within their limits, and with an object's offset added.

    A row in the other system than the offset is converted, moved, and converted back.
    """
    found = _limited(coordinates, in_xyz)
    for is_xyz, axes in ((False, ("azimuth", "elevation", "distance")), (True, ("x", "y", "z"))):
        step = [offset.get(axis, 0.0) for axis in axes]
        if not all(map(math.isfinite, step)):
            raise UsageError(f"a position cannot be offset by {dict(offset)}; give finite numbers")
        if not any(step):
            continue
        other = in_xyz != is_xyz
        found[~other] += step
        if other.any() and is_xyz:
            points = np.clip(room_points(*found[other].T) + step, -1, 1)
            found[other] = np.column_stack(room_polar(points))
        elif other.any():
            polar = np.column_stack(room_polar(found[other])) + step
            found[other] = room_points(*_limited(polar, ~in_xyz[other]).T)
        found = _limited(found, in_xyz)
    return found
