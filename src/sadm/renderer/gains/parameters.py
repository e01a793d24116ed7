"""What the panners need of Objects blocks, read from the block table a column at a time.

A value beyond its range is brought to the nearest end. One that has no such reading is an error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sadm.adm import columns, xml
from sadm.adm.blocks import Block
from sadm.adm.table._rows import Rows
from sadm.adm.table.shapes import Place, Shape, place
from sadm.adm.values import NUMBER, Kind
from sadm.errors import FormatError
from sadm.renderer.gains import conversion, geometry, screen, zones
from sadm.renderer.gains.conversion import FARTHEST
from sadm.renderer.gains.geometry import Flags, Floats
from sadm.renderer.gains.loudspeakers import Places

#: 300 dB. Sums of samples with greater gains might not fit in single precision.
MOST_GAIN = 1e15
#: For each column that cannot be negative: what stands where it is absent, and its highest value.
_RANGES = {
    "width": (0, 360), "height": (0, 360), "depth": (0, FARTHEST), "diffuse": (0, 1),
    "divergence": (0, 1), "azimuth_range": (45, 180), "position_range": (0, 2),
    "max_distance": (math.inf, math.inf),
}  # fmt: skip
_HIGHEST = np.array([[highest] for _, highest in _RANGES.values()])
_FLAGS = "is_cartesian", "cartesian", "in_decibels", "channel_lock", "screen_ref"


class Parameters(NamedTuple):
    """A row for each block."""

    #: X, Y and Z, in whichever system the block has its position, and with the offset.
    points: Floats
    #: The `cartesian` flag, which alone chooses the panner.
    cartesian: Flags
    gain: Floats
    #: Width, height and depth.
    sizes: Floats
    diffuse: Floats
    divergence: Floats
    azimuth_range: Floats
    position_range: Floats
    max_distance: Floats
    channel_lock: Flags
    screen_ref: Flags
    #: As `screen.at_edges` takes them.
    edges: Floats
    #: The main loudspeakers that are in the block's zones.
    excluded: Flags

    def of(self, rows: Flags | slice) -> Parameters:
        return Parameters._make(column[rows] for column in self)


def checked_gain(gain: float, where: str) -> float:
    if not abs(gain) <= MOST_GAIN:
        raise FormatError(f"{where}: its gain is over 300 dB, so it cannot be rendered")
    return gain


def _refusal(rows: Rows, at: int, fault: str) -> FormatError:
    block = columns.texts(rows, "id")[at] or f"an {Block.TAG}"
    return FormatError(f"{block}: {fault}, so it cannot be rendered; `sadm validate` says more")


def _require(rows: Rows, sound: Flags, fault: str) -> None:
    if not sound.all():
        raise _refusal(rows, int(sound.argmin()), fault)


def _numbers(
    rows: Rows,
    name: str,
    place_of: Callable[[Shape], Place],
    absent: float,
    kind: Kind[Any, Any] = NUMBER,
) -> Floats:
    """As `columns.numbers`, for any place, and with an error that names the block."""

    def read(text: str | None) -> float:
        try:
            return absent if text is None else float(kind.read(text.strip()))
        except ValueError:
            fault = f"{name} is {text!r:.60}, which is not {kind.what}"
            raise _refusal(rows, rows.texts(place_of).index(text), fault) from None

    return np.asarray(rows.numbers(place_of, read))


def _column(rows: Rows, field: str, absent: float = 0.0) -> Floats:
    known = Block.FIELDS.get(field, Block.position)
    name, kind = known.name, known.kind or NUMBER
    return _numbers(rows, name, lambda shape: columns.places(shape)[field], absent, kind)


def _lock_places(shape: Shape) -> tuple[Place, ...]:
    nodes = Block.position.nodes(shape.sample)[1]
    return tuple(None if node is None else place(node.get("screenEdgeLock")) for node in nodes)


def _lock_place(axis: int, shape: Shape) -> Place:
    return shape.derived(_lock_places)[axis]


def _edges(rows: Rows) -> Floats:
    found = np.full((len(rows), 2), np.nan)
    if any(rows.grouped(lambda shape: shape.derived(_lock_places) != (None,) * 3)):
        for axis in range(3):
            names = np.array(rows.texts(partial(_lock_place, axis)), object)
            for angle, edges in enumerate(screen.EDGES):
                for name, degrees in edges.items():
                    found[names == name, angle] = degrees
    return found


def _zone_places(shape: Shape) -> list[dict[str, Place]]:
    """For each zone that has any limit, the places of them all."""
    holders = xml.children(shape.sample, "zoneExclusion")
    nodes = (node for holder in holders for node in xml.children(holder, "zone"))
    found = ({name: place(node.get(name)) for name in zones.LIMITS} for node in nodes)
    return [zone for zone in found if any(one is not None for one in zone.values())]


def _zone_place(number: int, name: str, shape: Shape) -> Place:
    return shape.derived(_zone_places)[number][name]


def _zone_count(shape: Shape) -> int:
    return len(shape.derived(_zone_places))


def _excluded(rows: Rows, mains: Places) -> Flags:
    found = np.zeros((len(rows), len(mains)), bool)
    groups = rows.grouped(_zone_count)
    if any(groups):
        counts = _numbers(rows, "", lambda shape: str(_zone_count(shape)), 0)
        for count, group in groups.items():
            these = np.flatnonzero(counts == count)
            for number in range(count):
                limits = [
                    _numbers(group, name, partial(_zone_place, number, name), absent)
                    for name, absent in zones.LIMITS.items()
                ]
                found[these] |= zones.within(mains, np.clip(limits, -FARTHEST, FARTHEST))
    return found


def read(rows: Rows, mains: Places, offset: Mapping[str, float]) -> Parameters:
    flags = np.array([_column(rows, name) for name in _FLAGS]) != 0
    in_xyz, cartesian, in_decibels, channel_lock, screen_ref = flags
    ranged = [_column(rows, name, absent) for name, (absent, _) in _RANGES.items()]
    values = np.clip(ranged, 0, _HIGHEST)

    coordinates = np.column_stack([_column(rows, axis, math.nan) for axis in columns.AXES])
    _require(rows, ~np.isnan(coordinates[:, 0]), "it has no position")
    _require(rows, in_xyz | np.isfinite(coordinates[:, 0]), "its azimuth is infinite")
    coordinates = conversion.moved(coordinates, in_xyz, offset)
    points = np.clip(coordinates, -1, 1)
    if not in_xyz.all():
        points[~in_xyz] = geometry.points_at(*coordinates[~in_xyz].T)

    gain = _column(rows, "gain", 1.0)
    gain[in_decibels] = 10 ** np.minimum(gain[in_decibels] / 20, 300)
    _require(rows, abs(gain) <= MOST_GAIN, "its gain is over 300 dB")
    return Parameters(
        points=points,
        cartesian=cartesian,
        gain=gain,
        sizes=values[:3].T,
        **dict(zip([*_RANGES][3:], values[3:], strict=True)),
        channel_lock=channel_lock,
        screen_ref=screen_ref,
        edges=_edges(rows),
        excluded=_excluded(rows, mains),
    )
