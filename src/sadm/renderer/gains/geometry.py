"""Points and angles, a column at a time. A point is a row of X, Y and Z; angles are in degrees."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]

#: Lengths and shares under this are rounding errors.
TINY = 1e-10
_FRONT = np.array([0.0, 1.0, 0.0])


def points_at(azimuth: Floats, elevation: Floats, distance: Floats | float = 1.0) -> Floats:
    turn, rise = np.radians(azimuth), np.radians(elevation)
    level = np.cos(rise) * distance
    return np.stack([-np.sin(turn) * level, np.cos(turn) * level, np.sin(rise) * distance], -1)


def lengths(rows: Floats) -> Floats:
    found: Floats = np.sqrt(np.einsum("...i,...i", rows, rows))
    return found


def polar_of(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Azimuth, elevation and distance."""
    x, y, z = points.T
    return -np.degrees(np.arctan2(x, y)), np.degrees(np.arctan2(z, np.hypot(x, y))), lengths(points)


def normalised(rows: Floats) -> Floats:
    """Each with a length, or a power, of 1. A row of zeros stays."""
    size = lengths(rows)[..., None]
    return rows / np.where(size > 1e-16, size, np.inf)


def directions(points: Floats) -> Floats:
    """Of unit length. A point at the listener counts as in front."""
    size = lengths(points)[..., None]
    return np.where(size < TINY, _FRONT, points / np.maximum(size, TINY))


def axes_facing(azimuth: Floats, elevation: Floats) -> tuple[Floats, Floats, Floats]:
    """Right, ahead and up, for a listener who turns to face this way."""
    return (
        points_at(azimuth - 90, np.zeros_like(elevation)),
        points_at(azimuth, elevation),
        points_at(azimuth, elevation + 90),
    )


def in_arc(azimuth: Floats, start: Floats, end: Floats, tolerance: float) -> Flags:
    """On the way anticlockwise from `start` to `end`. From -180 to 180 is the whole circle."""
    span = end - start
    span = np.where((span > 0) & (span % 360 == 0), 360, span % 360)
    return (azimuth - start + tolerance) % 360 <= span + 2 * tolerance


def slices(count: int, size: int) -> Iterator[slice]:
    """Work in these keeps memory flat, and what is worked on in the processor's cache."""
    return (slice(at, at + size) for at in range(0, count, size))
