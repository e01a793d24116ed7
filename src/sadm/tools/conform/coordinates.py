"""Points between polar and Cartesian coordinates, as BS.2127 §10.1 maps them.

The corners of the cube go to the loudspeakers of 4+5+0, and not to their geometric angles.
"""

from __future__ import annotations

from math import atan, atan2, copysign, cos, degrees, pi, radians, sin, tan

Point = tuple[float, float, float]

#: The front, side and back walls, seen from the left: (middle, half the width) in degrees.
_FRONT, _SIDE, _BACK = (15, 15), (70, 40), (180, 70)
_PLACES = 6


def _along(azimuth: float, wall: tuple[int, int]) -> float:
    """How far along a wall, from 0 to 1, an object gets the gains that it has at this azimuth."""
    far = 0.5 + 0.5 * tan(radians(azimuth - wall[0])) / tan(radians(wall[1]))
    return atan2(far, 1 - far) * 2 / pi


def _angle(along: float, wall: tuple[int, int]) -> float:
    near, far = cos(along * pi / 2), sin(along * pi / 2)
    return wall[0] + degrees(atan((far - near) / (far + near) * tan(radians(wall[1]))))


def _rounded(first: float, second: float, third: float) -> Point:
    return round(first, _PLACES) + 0.0, round(second, _PLACES) + 0.0, round(third, _PLACES) + 0.0


def wrapped(azimuth: float) -> float:
    """The same direction, from -180 to 180."""
    return azimuth if -180 <= azimuth <= 180 else (azimuth + 180) % 360 - 180


def to_cartesian(azimuth: float, elevation: float, distance: float) -> Point:
    azimuth, steep = wrapped(azimuth), abs(elevation)
    if steep > 30:
        height, radius = distance, distance * tan(radians((90 - steep) * 0.75))
    else:
        height, radius = distance * tan(radians(steep * 1.5)), distance
    if (turn := abs(azimuth)) <= 30:
        side, front = _along(turn, _FRONT), 1.0
    elif turn <= 110:
        side, front = 1.0, 1 - 2 * _along(turn, _SIDE)
    else:
        side, front = 1 - 2 * _along(turn, _BACK), -1.0
    return _rounded(-copysign(radius * side, azimuth), radius * front, copysign(height, elevation))


def to_polar(x: float, y: float, z: float) -> Point:
    side, radius = abs(x), max(abs(x), abs(y))
    if not radius:
        turn = 0.0
    elif y >= side:
        turn = _angle(side / radius, _FRONT)
    elif -y <= side:
        turn = _angle((1 - y / radius) / 2, _SIDE)
    else:
        turn = _angle((1 - side / radius) / 2, _BACK)
    slope = degrees(atan2(abs(z), radius))
    steep = 90 - (90 - slope) / 0.75 if slope > 45 else slope / 1.5
    return _rounded(-turn if x > 0 else turn, copysign(steep, z), max(radius, abs(z)))
