"""`screenRef` and `screenEdgeLock`. The listener's screen is the default one of BS.2076."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sadm import adm
from sadm.errors import FormatError
from sadm.renderer.gains import conversion, geometry
from sadm.renderer.gains.geometry import Flags, Floats
from sadm.renderer.gains.loudspeakers import mains_of
from sadm.renderer.layouts import Layout

_ASPECT_RATIO, _WIDTH = 1.78, 58.0


class Screen(NamedTuple):
    """The azimuths and elevations of the middles of its edges."""

    left: float
    right: float
    bottom: float
    top: float
    #: Why the programme's own screen is of no use. That matters only to a block that refers to it.
    fault: str = ""


def _screen(centre: dict[str, float], width: dict[str, float], aspect_ratio: float) -> Screen:
    if centre.keys().isdisjoint("xyz"):
        facing = np.array([centre.get("azimuth", 0.0), centre.get("elevation", 0.0)])
        right, ahead, up = geometry.axes_facing(*facing)
        middle = ahead * centre.get("distance", 1.0)
    else:
        right, _, up = np.eye(3)
        middle = np.array([centre.get("x", 0.0), centre.get("y", 1.0), centre.get("z", 0.0)])
    half = geometry.lengths(middle) * math.tan(math.radians(width.get("azimuth", _WIDTH) / 2))
    half = np.array(width["x"] / 2) if "x" in width else half
    across, upward = right * half, up * half / aspect_ratio
    edges = middle + np.array([-across, across, -upward, upward])
    azimuth, elevation, _ = geometry.polar_of(edges)
    if not (azimuth[1] < azimuth[0] and elevation[2] < elevation[3]):
        raise FormatError("it has no width, or reaches round behind the listener")
    if abs(azimuth[2] - azimuth[3]) > 1e-3:
        raise FormatError("it reaches over or under the listener")
    return Screen(*azimuth[:2].tolist(), *elevation[2:].tolist())


DEFAULT = _screen({}, {}, _ASPECT_RATIO)
#: The azimuths, then the elevations, that `screenEdgeLock` can name.
EDGES = (
    {"left": DEFAULT.left, "right": DEFAULT.right},
    {"bottom": DEFAULT.bottom, "top": DEFAULT.top},
)


def _measures(*parts: adm.ScreenCentre | adm.ScreenWidth | None) -> dict[str, float]:
    found = {}
    for part in parts:
        if part is not None and part.coordinate:
            found[part.coordinate.lower()] = part.value
        elif part is not None:
            names = ("azimuth", "elevation", "distance", "x", "y", "z")
            found |= {name: getattr(part, name, None) for name in names if name in part.FIELDS}
    return {name: value for name, value in found.items() if value is not None}


def screen_of(programme: adm.Programme | None) -> Screen:
    """The screen that the programme was made for. What it leaves unsaid has the default."""
    if programme is None or (given := programme.reference_screen) is None:
        return DEFAULT
    try:
        centre, width = _measures(*given.centre), _measures(given.width)
        ratio = _ASPECT_RATIO if given.aspect_ratio is None else given.aspect_ratio
        sizes = map(abs, (ratio, *centre.values(), *width.values()))
        if ratio < geometry.TINY or max(sizes) > conversion.FARTHEST:
            raise FormatError("a value is out of range")
        return _screen(centre, width, ratio)
    except FormatError as error:
        return DEFAULT._replace(
            fault=f"{programme.id}: blocks with screenRef cannot be scaled from its "
            f"audioProgrammeReferenceScreen, since {error}; mend the screen, or take it out"
        )


def _points(
    layout: Layout, azimuth: Floats, elevation: Floats, distance: Floats, cartesian: bool
) -> Floats:
    if not cartesian:
        return geometry.points_at(azimuth, elevation, distance)
    if "U+045" in mains_of(layout).labels:
        # The room's upper corners then sound at 45°, not at the 30° that the conversion assumes.
        corner, turn = np.interp(elevation, [0, 30, 90], [30, 20, 30]), abs(azimuth)
        beyond = corner + (turn - 30) * (180 - corner) / 150
        azimuth = np.copysign(np.where(turn < 30, turn * corner / 30, beyond), azimuth)
    return conversion.room_points(azimuth, elevation, distance)


def _polar(points: Floats, cartesian: bool) -> tuple[Floats, Floats, Floats]:
    return conversion.room_polar(points) if cartesian else geometry.polar_of(points)


def scaled(layout: Layout, points: Floats, reference: Screen, cartesian: bool) -> Floats:
    """What was on the reference screen comes to the same place on the listener's."""
    if reference.fault:
        raise FormatError(reference.fault)
    azimuth, elevation, distance = _polar(points, cartesian)
    screens = reference, DEFAULT
    turns = [[-180, one.right, one.left, 180] for one in screens]
    rises = [[-90, one.bottom, one.top, 90] for one in screens]
    azimuth = np.interp(azimuth, turns[0], turns[1])
    elevation = np.interp(elevation, rises[0], rises[1])
    return _points(layout, azimuth, elevation, distance, cartesian)


def at_edges(layout: Layout, points: Floats, edges: Floats, cartesian: bool) -> Floats:
    """`edges` has rows of the azimuth and elevation to go to, with NaN for one that stays."""
    azimuth, elevation, distance = _polar(points, cartesian)
    stays: Flags = np.isnan(edges.T)
    azimuth, elevation = np.where(stays, [azimuth, elevation], edges.T)
    return _points(layout, azimuth, elevation, distance, cartesian)
