"""The HOA decoder, by AllRAD: a decoder for loudspeakers in every direction, each then panned."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from sadm.errors import FormatError
from sadm.renderer.gains.geometry import Floats, points_at
from sadm.renderer.gains.loudspeakers import with_lfe
from sadm.renderer.gains.polar_panner import point_panner
from sadm.renderer.layouts import Layout

#: The common definitions end at order 10. The grid below still has six points to a period here.
_HIGHEST_ORDER = 30
#: FuMa over SN3D, squared, by order and then by the size of the degree.
_FUMA = (1 / 2,), (1, 1), (1, 4 / 3, 4 / 3), (1, 45 / 32, 9 / 5, 8 / 5)
_AZIMUTHS = np.arange(-179.0, 180, 2)
#: The panner's gains have a kink at each layer, so each band between two is integrated apart.
_BANDS, _RINGS_IN_BAND = range(-90, 90, 30), 12


@cache
def _rings() -> tuple[Floats, Floats]:
    """Their elevations, and the part of the sphere that each stands for (Gauss–Legendre)."""
    nodes, weights = np.polynomial.legendre.leggauss(_RINGS_IN_BAND)
    elevations = np.add.outer(_BANDS, (nodes + 1) * _BANDS.step / 2).ravel()
    areas = np.tile(weights, len(_BANDS)) * np.cos(np.radians(elevations))
    return elevations, areas / areas.sum()


def _legendre(order: int, degree: int, elevations: Floats) -> Floats:
    """The factor of an N3D harmonic that depends on elevation, with no Condon–Shortley phase."""
    sine, cosine = np.sin(np.radians(elevations)), np.cos(np.radians(elevations))
    before, value = np.zeros_like(sine), float(math.prod(range(1, 2 * degree, 2))) * cosine**degree
    for n in range(degree + 1, order + 1):
        following = ((2 * n - 1) * sine * value - (n + degree - 1) * before) / (n - degree)
        before, value = value, following
    ratio = math.factorial(order - degree) / math.factorial(order + degree)
    found: Floats = value * math.sqrt((2 * order + 1) * (2 if degree else 1) * ratio)
    return found


def _to_n3d(order: int, degree: int, normalization: str) -> float:
    """The factor that makes a channel N3D."""
    if normalization not in ("SN3D", "N3D", "FuMa"):
        raise FormatError(f"the HOA normalization {normalization!r:.60} is not SN3D, N3D or FuMa")
    highest = len(_FUMA) - 1 if normalization == "FuMa" else _HIGHEST_ORDER
    if not abs(degree) <= order <= highest:
        raise FormatError(
            f"an HOA channel of order {order} and degree {degree} cannot be rendered: in "
            f"{normalization} the order is from 0 to {highest}, and the degree within ± the order"
        )
    if normalization == "N3D":
        return 1.0
    return math.sqrt(
        (2 * order + 1) / (_FUMA[order][abs(degree)] if normalization == "FuMa" else 1)
    )


@lru_cache(64)
def _decoder(layout: Layout, channels: tuple[tuple[int, int], ...]) -> Floats:
    """For N3D. A plane wave comes out with a power of 1, in the mean over all directions."""
    elevations, areas = _rings()
    pan, turns = point_panner(layout), np.radians(_AZIMUTHS)
    panned = np.array([pan(points_at(_AZIMUTHS, np.full_like(turns, it))) for it in elevations])
    rows = {}
    for order, degree in set(channels):
        around = np.sin(-degree * turns) if degree < 0 else np.cos(degree * turns)
        rows[order, degree] = (areas * _legendre(order, abs(degree), elevations)) @ (
            around @ panned
        )
    found: Floats = np.array([rows[channel] for channel in channels]) / len(turns)
    # The harmonics are orthonormal, so that mean is a sum of squares. It is nothing where the
    # layout can play none of the channels, as with height alone in a flat one.
    power = np.square(found).sum()
    return found / math.sqrt(power) if power > 1e-12 else np.zeros_like(found)


def of_hoa(
    layout: Layout, orders: Sequence[int], degrees: Sequence[int], normalization: str
) -> Floats:
    """The decoder for one pack: a row for each channel, and a column for each loudspeaker."""
    channels = tuple(zip(orders, degrees, strict=True))
    factors = np.array([_to_n3d(*channel, normalization) for channel in channels])
    if not channels:
        return np.zeros((0, len(layout.speakers)))
    return with_lfe(layout, _decoder(layout, channels) * factors[:, None])
