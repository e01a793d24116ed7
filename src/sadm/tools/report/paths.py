"""A channel's blocks as points in time to draw straight lines between, and fewer of them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sadm.tools.report._thinning import thin

if TYPE_CHECKING:
    from sadm.adm import BlockArrays

Floats = NDArray[np.float64]

#: Columns of a point: its position, its gain, its extent, and 1 if it sounds until the next.
GAIN, SOUNDS = 3, 5
#: Block times are rounded to five decimals, so a shorter gap is none.
_GAP = 0.0005
_FAR = 1000.0


class Path(NamedTuple):
    times: Floats
    points: Floats
    #: Whether positions are azimuth, elevation and distance. Azimuth turns on past 180°.
    polar: bool


def to_cartesian(polar: Floats) -> Floats:
    azimuth, elevation = np.radians(polar[:, 0]), np.radians(polar[:, 1])
    level = np.cos(elevation)
    axes = -np.sin(azimuth) * level, np.cos(azimuth) * level, np.sin(elevation)
    cartesian: Floats = np.stack(axes, axis=1) * polar[:, 2:]
    return cartesian


def path_of(blocks: BlockArrays, start: float, end: float) -> Path | None:
    """The path from an object's `start` to its `end`; None if it is never anywhere."""
    rows = np.flatnonzero(np.isfinite(blocks.position).all(axis=1) & ~blocks.initialize_block)
    begins = start + np.nan_to_num(blocks.start[rows])
    order = np.argsort(begins, kind="stable")
    order = order[begins[order] <= end]
    rows, begins = rows[order], begins[order]
    if not len(rows):
        return None
    following = np.append(begins[1:], end)
    ends = np.maximum(begins, np.fmin(begins + blocks.duration[rows], following))
    sounds_on = np.append(following[:-1] - ends[:-1] < _GAP, False)
    ends[sounds_on] = following[sounds_on]

    position, cartesian = np.clip(blocks.position[rows], -_FAR, _FAR), blocks.cartesian[rows]
    extent = np.maximum(blocks.width[rows], blocks.height[rows]) / np.where(cartesian, 1, 360)
    polar = not cartesian.any()
    if polar:
        position[:, 0] = np.unwrap(position[:, 0], period=360)
    else:
        position[~cartesian] = to_cartesian(position[~cartesian])
    gain = np.clip(np.nan_to_num(np.abs(blocks.gain[rows])), 0, _FAR)
    extent = np.clip(np.nan_to_num(extent), 0, 1)
    values = np.column_stack([position, gain, extent, np.ones(len(rows))])

    # BS.2076 §5.4.3: a block moves from the one before to its own values, and then holds them.
    jump = np.clip(np.nan_to_num(blocks.interpolation_length[rows]), 0, ends - begins)
    arrives = np.where(blocks.jump_position[rows], begins + jump, ends)
    # Its four points: where it comes from, arrives, ends, and stops sounding. Repeats are left out.
    times = np.stack([begins, arrives, ends, ends], axis=1).ravel()
    sources = np.repeat(np.arange(len(rows)), 4)
    sources[4::4] -= sounds_on[:-1]
    is_new = np.append(True, times[1:] != times[:-1])
    is_new[4::4] |= ~sounds_on[:-1]
    is_new[5::4] |= sounds_on[:-1] & (values[1:] != values[:-1]).any(axis=1)
    is_new[3::4] = ~sounds_on
    kept = np.flatnonzero(is_new)
    points = values.take(sources[kept], axis=0)
    points[kept % 4 == 3, SOUNDS] = 0
    return Path(times[kept], points, polar)


def thinned(path: Path, most: int) -> tuple[Path, float]:
    """At most `most` points, and how far the rest lie from the lines between them.

    The distance is in units of half the room's width.
    """
    times = path.times + np.arange(len(path.times)) * 1e-9  # a jump is two points at one time
    degrees = np.pi / 180 if path.polar else 1
    scaled = zip(path.points.T, (degrees, degrees, 1, 1, 1, 1), strict=True)
    moving = [column * scale for column, scale in scaled if column.min() != column.max()]
    kept, error = thin(np.column_stack([times, *moving]).tobytes(), 1 + len(moving), most)
    return Path(path.times[kept], path.points[kept], path.polar), error
