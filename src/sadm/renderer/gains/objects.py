"""The gains of Objects blocks: each step that a position goes through, in the order of BS.2127."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sadm.adm.table._rows import Rows
from sadm.renderer.gains import (
    cartesian_extent,
    channel_lock,
    geometry,
    parameters,
    polar_extent,
    zones,
)
from sadm.renderer.gains.cartesian_panner import room_of
from sadm.renderer.gains.geometry import Floats
from sadm.renderer.gains.loudspeakers import mains_of, widened, with_lfe
from sadm.renderer.gains.parameters import Parameters
from sadm.renderer.gains.screen import Screen, at_edges, scaled
from sadm.renderer.layouts import Layout

_ROWS_AT_ONCE = 4096


def _placed(layout: Layout, blocks: Parameters, screen: Screen, cartesian: bool) -> Parameters:
    """With each source where the screen and its locks put it."""
    mains, excluded = mains_of(layout), blocks.excluded
    points = np.clip(blocks.points, -1, 1) if cartesian else blocks.points.copy()
    if (rows := blocks.screen_ref).any():
        points[rows] = scaled(layout, points[rows], screen, cartesian)
    if (rows := ~np.isnan(blocks.edges[:, 0]) | ~np.isnan(blocks.edges[:, 1])).any():
        points[rows] = at_edges(layout, points[rows], blocks.edges[rows], cartesian)
    if cartesian and excluded.any():
        excluded = zones.with_whole_rows(mains, excluded)
    if (rows := blocks.channel_lock).any():
        points[rows] = channel_lock.locked(
            mains, points[rows], blocks.max_distance[rows], excluded[rows], cartesian
        )
    return blocks._replace(points=points, excluded=excluded)


def _panned(layout: Layout, blocks: Parameters, points: Floats, cartesian: bool) -> Floats:
    if not cartesian:
        return polar_extent.gains(layout, points, blocks.sizes)
    found, points = np.empty(blocks.excluded.shape), np.clip(points, -1, 1)
    for without, rows in zones.alike(blocks.excluded):
        room = room_of(layout, without)
        gains = cartesian_extent.gains(room, points[rows], blocks.sizes[rows])
        found[rows] = widened(gains, room.used)
    return found


def _either_side(blocks: Parameters, cartesian: bool) -> tuple[Floats, Floats]:
    """The two further sources of `objectDivergence`."""
    if cartesian:
        along = blocks.position_range[:, None] * np.array([1.0, 0.0, 0.0])
        return blocks.points - along, blocks.points + along
    azimuth, elevation, distance = geometry.polar_of(blocks.points)
    angle = np.radians(blocks.azimuth_range)
    middle = blocks.points * np.cos(angle)[:, None]
    step = geometry.axes_facing(azimuth, elevation)[0] * (distance * np.sin(angle))[:, None]
    return middle - step, middle + step


def _gains(layout: Layout, blocks: Parameters, screen: Screen, cartesian: bool) -> Floats:
    blocks = _placed(layout, blocks, screen, cartesian)
    found = _panned(layout, blocks, blocks.points, cartesian)
    if (rows := blocks.divergence > 0).any():
        some = blocks.of(rows)
        left, right = (_panned(layout, some, it, cartesian) for it in _either_side(some, cartesian))
        share = some.divergence[:, None]
        power = (1 - share) * found[rows] ** 2 + share * (left**2 + right**2)
        found[rows] = np.sqrt(power / (1 + share))
    return found if cartesian else zones.redirected(layout, found, blocks.excluded)


def of_objects(
    layout: Layout, rows: Rows, screen: Screen, offset: Mapping[str, float]
) -> tuple[Floats, Floats]:
    """The direct and the diffuse gains: a row for each block, a column for each loudspeaker.

    `screen` is the programme's, and `offset` the object's, by the lower-case names of its axes.
    """
    blocks = parameters.read(rows, mains_of(layout), offset)
    gains = np.empty(blocks.excluded.shape)
    for part in geometry.slices(len(gains), _ROWS_AT_ONCE):
        some = blocks.of(part)
        for cartesian in (False, True):
            if (these := some.cartesian == cartesian).any():
                chosen = slice(None) if these.all() else these
                gains[part][chosen] = _gains(layout, some.of(chosen), screen, cartesian)
    found = with_lfe(layout, gains)
    direct, diffuse = blocks.gain * np.sqrt([1 - blocks.diffuse, blocks.diffuse])
    return found * direct[:, None], found * diffuse[:, None]
