"""The polar point source panner (BS.2127 §6.1).

The loudspeakers, with virtual ones where a layer has gaps, are the corners of a convex hull. A
source sounds from the corners of the face that its direction goes through.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from itertools import combinations

import numpy as np

from sadm.renderer.gains.geometry import TINY, Flags, Floats, lengths, normalised, points_at
from sadm.renderer.gains.loudspeakers import Places, mains_of
from sadm.renderer.layouts import Layout, named

#: A layer has a gap behind it from this many degrees past its last loudspeaker.
_GAP = 40
_FLAT = 1e-6
_THIRD, _HALF = np.sqrt([1 / 3, 1 / 2])
#: Layouts that do not surround the listener are panned as 0+5+0: a row for each of its five.
_DOWNMIXES = {
    "0+2+0": np.array([[1, 0], [0, 1], [_THIRD, _THIRD], [_HALF, 0], [0, _HALF]]),
    # BS.2127 has neither of these. They keep the level that a source has in stereo.
    "0+3+0": np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [_HALF, 0, 0], [0, _HALF, 0]]),
    "0+1+0": np.ones((5, 1)),
}


def _corners(mains: Places) -> tuple[Floats, Floats]:
    """The corners of the hull, and what each loudspeaker gets of each: nothing yet of a pole."""
    points, feeds = [mains.on_sphere], [np.eye(len(mains))]
    for side in (-1, 1):
        layer = (side * mains.elevation > 10) & (side * mains.elevation < 70)
        reach = abs(mains.azimuth[layer]).max(initial=-_GAP) + _GAP
        under_gap = (mains.elevation == 0) & (abs(mains.azimuth) >= reach)
        points.append(points_at(mains.azimuth[under_gap], np.full(under_gap.sum(), side * 30.0)))
        feeds.append(feeds[0][under_gap])
        if not (side * mains.elevation > 30).any():
            points.append(np.array([[0.0, 0.0, side]]))
            feeds.append(np.zeros((1, len(mains))))
    return np.concatenate(points), np.concatenate(feeds)


def _faces(points: Floats) -> Flags:
    """Which points are in each face of their convex hull: a plane that has none beyond it."""
    first, second, third = points[np.array([*combinations(range(len(points)), 3)]).T]
    normals = normalised(np.cross(second - first, third - first))
    heights = normals @ points.T - np.einsum("ij,ij->i", normals, first)[:, None]
    outer = (heights < _FLAT).all(axis=1) | (heights > -_FLAT).all(axis=1)
    return np.array(sorted({*map(tuple, (abs(heights[outer]) < _FLAT).tolist())}))


def _as_trapezium(points: Floats, face: list[int]) -> tuple[int, int, int, int]:
    """Corners a, b, c and d, with the side from a to b parallel to that from c to d.

    Each of our layouts' quadrilaterals has such sides. In a triangle, c and d are one.
    """
    if len(face) == 3:
        return face[0], face[1], face[2], face[2]
    a, *others = face
    for b in others:
        c, d = (one for one in others if one != b)
        cosine = normalised(points[b] - points[a]) @ normalised(points[d] - points[c])
        if abs(cosine) > 1 - _FLAT:
            return (a, b, c, d) if cosine > 0 else (a, b, d, c)
    raise AssertionError(face)


class _Hull:
    def __init__(self, mains: Places) -> None:
        points, feeds = _corners(mains)
        faces = _faces(points)
        for pole in np.flatnonzero(~feeds.any(axis=1)):  # shared among the corners around it
            around = faces[faces[:, pole]].any(axis=0)
            feeds[pole] = feeds[around].sum(axis=0) / np.sqrt(around.sum() - 1)
        corners = np.array([_as_trapezium(points, np.flatnonzero(it).tolist()) for it in faces])
        a, b, c, d = points[corners.T]
        #: For each face, from a point to its multiples of a, of b - a and of c - a.
        self._bases = np.linalg.inv(np.stack([a, b - a, c - a], axis=-1))
        self._widening = lengths(d - c) / lengths(b - a) - 1
        self._feeds = feeds[corners]

    def gains(self, directions: Floats) -> Floats:
        # The multiple of a is 1 in a face's plane, so it is greatest for the plane met first.
        face = (directions @ self._bases[:, 0].T).argmax(axis=1)
        scale, across, up = np.einsum("nij,nj->in", self._bases[face], directions)
        up = np.clip(up / scale, 0, 1)
        across = np.clip(across / scale / np.maximum(1 + self._widening[face] * up, TINY), 0, 1)
        shares = np.array([1 - up, up])[:, None] * np.array([1 - across, across])
        shares[shares < TINY] = 0  # so that the mixer can pass over a loudspeaker
        return normalised(np.einsum("in,nij->nj", shares.reshape(4, -1), self._feeds[face]))


def _downmixed(downmix: Floats, directions: Floats) -> Floats:
    """The level falls by 3 dB on the way from the front loudspeakers to the back ones."""
    five = point_panner(named("0+5+0"))(directions)
    front, back = five[:, :3].max(axis=1), five[:, 3:].max(axis=1)
    found: Floats = normalised(five @ downmix) * (_HALF ** (back / (front + back)))[:, None]
    return found


@cache
def point_panner(layout: Layout) -> Callable[[Floats], Floats]:
    """From rows of directions to rows of gains for the main loudspeakers."""
    if layout.system in _DOWNMIXES:
        return partial(_downmixed, _DOWNMIXES[layout.system])
    return _Hull(mains_of(layout)).gains
