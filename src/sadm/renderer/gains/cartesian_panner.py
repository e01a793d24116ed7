"""The Cartesian point source panner.

Loudspeakers stand in layers, and within a layer in rows. A source is panned between two layers by
Z, two rows by Y and two loudspeakers by X. So a gain is a product of one factor for each axis.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sadm.renderer.gains.geometry import Floats
from sadm.renderer.gains.loudspeakers import mains_of
from sadm.renderer.layouts import Layout


class Axis:
    """The factors along one axis. Loudspeakers with the same neighbours there share a curve."""

    def __init__(self, places: Floats, axis: int) -> None:
        own = places[:, axis]
        in_line = (places[:, None, axis + 1 :] == places[:, axis + 1 :]).all(axis=-1)
        gaps = np.where(in_line, own - own[:, None], 0)
        below, above = (np.where(it > 0, it, np.inf).min(axis=1) for it in (-gaps, gaps))
        each = [*zip(own.tolist(), below.tolist(), above.tolist(), strict=True)]
        curves = sorted({*each})
        #: For each loudspeaker, its curve.
        self.curve_of = np.array([curves.index(one) for one in each])
        self._peak, self._below, self._above = np.array(curves).T[..., None]

    def curves(self, coordinates: Floats) -> Floats:
        """A row for each curve: 1 at its loudspeakers and past the last, 0 from the next on."""
        step = coordinates - self._peak
        away = np.maximum(-step / self._below, step / self._above)
        found: Floats = np.sin(np.maximum(1 - away, 0) * (np.pi / 2))
        return found


class Room:
    """The loudspeakers that a source may use."""

    def __init__(self, places: Floats, without: tuple[int, ...]) -> None:
        self.used = np.array([at not in without for at in range(len(places))])
        self.places = places[self.used]
        self.axes = [Axis(self.places, axis) for axis in range(3)]

    def gains(self, points: Floats) -> Floats:
        x, y, z = (
            axis.curves(column)[axis.curve_of]
            for axis, column in zip(self.axes, points.T, strict=True)
        )
        found: Floats = (x * y * z).T
        return found


@lru_cache(256)
def room_of(layout: Layout, without: tuple[int, ...] = ()) -> Room:
    """`without` has the numbers of main loudspeakers to leave out."""
    return Room(mains_of(layout).in_room, without)
