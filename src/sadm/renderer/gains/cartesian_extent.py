"""Cartesian sources with width, depth and height.

Such a source is a weighted sum of point sources on a grid that fills the room, with a second sum
over the walls, which takes over as the source nears one. Weights and gains are both products of a
factor for each axis, so each sum is made of three short ones.
"""

from __future__ import annotations

import numpy as np

from sadm.renderer.gains.cartesian_panner import Axis, Room
from sadm.renderer.gains.geometry import Floats, normalised, slices

_WHOLE_AXIS, _UPPER_HALF = np.linspace(-1, 1, 40), np.linspace(0, 1, 20)
#: A size as the block gives it, and in the room's units.
_SIZE_CURVE = [0, 0.2, 0.5, 0.75, 1], [0, 0.3, 1, 1.8, 2.8]
#: For one, two and three dimensions: each size's part in the overall size, the smallest first.
_PARTS = [1.0], [1 / 4, 3 / 4], [1 / 9, 2 / 9, 6 / 9]
#: Weights go no lower than 10 to the minus this, and a sum under that is nothing.
_FLOOR = 6.5
#: Under this overall size, the point source is mixed in.
_SMALL = 0.2
_ROWS_AT_ONCE = 128


def _sums(axis: Axis, grid: Floats, log_weights: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Of (weight × gain) ** power, for each loudspeaker: along the axis, and at its two ends."""
    curves = axis.curves(grid)
    logs = np.log(np.maximum(curves, 1e-30)) + log_weights[:, None]
    terms = np.where(curves > 0, np.exp(logs * power[:, :, None]), 0)
    whole = terms.sum(axis=-1)
    whole[whole < 10**-_FLOOR] = 0
    return whole[:, axis.curve_of], (terms[..., 0] + terms[..., -1])[:, axis.curve_of]


def _inside_share(points: Floats, sizes: Floats) -> Floats:
    """How much the grid's inside counts beside the walls, from the axes that the layout spans."""
    to_wall = (1 - abs(points)).min(axis=1, keepdims=True)
    clear = np.maximum(2 * sizes, 0.4)
    cubes = np.where(to_wall >= clear, clear**3 / (0.32 * sizes), to_wall**3 / 0.32)
    found: Floats = cubes.prod(axis=1, keepdims=True) ** (1 / points.shape[1])
    return found


def _sized(room: Room, points: Floats, sizes: Floats) -> Floats:
    widths, depths, layers = (len({*column}) for column in room.places.T.tolist())
    dimensions = 3 if layers > 1 else 2 if depths > 1 else 1
    grids = _WHOLE_AXIS, _WHOLE_AXIS, _WHOLE_AXIS if layers > 2 else _UPPER_HALF
    points = np.maximum(points, [grid[0] for grid in grids])
    sizes = np.maximum(np.interp(sizes, *_SIZE_CURVE), [2 / (len(grid) - 1) for grid in grids])
    overall = (np.sort(sizes[:, :dimensions]) @ _PARTS[dimensions - 1])[:, None]
    power = np.interp(overall, [0.5, 2.8], [6, 2])

    sums = []
    for at, (axis, grid) in enumerate(zip(room.axes, grids, strict=True)):
        away = (grid - points[:, at, None]) / sizes[:, at, None] * (1.5 if at == 2 else 0.75)
        log_weights = np.minimum(np.square(away * away), _FLOOR) * -np.log(10)
        if at == 2:
            log_weights += np.log(np.cos(grid * np.pi * 3 / 7))
        sums.append(_sums(axis, grid, log_weights, power))
    (x, x_ends), (y, y_ends), (z, z_ends) = sums
    walls = x_ends * y * z + x * y_ends * z + x * y * z_ends
    # Zones can leave fewer axes with a choice on them. Then it is still the first that count.
    spanned = max(1, (widths > 1) + (depths > 1) + (layers > 1))
    inside = normalised(x * y * z) * _inside_share(points[:, :spanned], sizes[:, :spanned])
    spread = normalised((walls + inside) ** (1 / power))

    point_share = np.maximum(1 - overall / _SMALL, 0) * (np.pi / 2)
    return normalised(np.sin(point_share) * room.gains(points) + np.cos(point_share) * spread)


def gains(room: Room, points: Floats, sizes: Floats) -> Floats:
    """`sizes` has rows of width, height and depth."""
    found = room.gains(points)
    sized = np.flatnonzero(sizes.any(axis=1))
    for part in slices(len(sized), _ROWS_AT_ONCE):
        found[sized[part]] = _sized(room, points[sized[part]], sizes[sized[part]])
    return found
