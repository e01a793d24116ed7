"""The levels of ST 2116 Tables 7 to 9."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from sadm.errors import UsageError


class Level(NamedTuple):
    """The most that a level allows. Every level has 24-bit words."""

    name: str
    tracks: int
    #: Continuous bursts in time, for one payload.
    bursts: int
    #: Samples in one burst.
    length: int
    #: True for gzip, and False for text.
    compressed: bool


# (family, numbers of tracks, bursts, length)
_FAMILIES = (
    ("A", (1, 4, 8, 16), 1, 3200),
    ("B", (2, 4, 8, 16), 2, 3200),
    ("C", (2,), 3, 4096),
    ("D", (4, 8, 16), 6, 4096),
    ("AX", (1, 2, 4), 1, 3200),
    ("BX", (1, 2, 4), 2, 3200),
    ("DX", (1, 2, 4), 6, 4096),
)
_ALL = [
    Level(f"{family}{tracks}", tracks, bursts, length, family.endswith("X"))
    for family, counts, bursts, length in _FAMILIES
    for tracks in counts
]

#: By name, smallest first: the fewest tracks, then the least latency, then text before gzip.
LEVELS: Mapping[str, Level] = MappingProxyType(
    {level.name: level for level in sorted(_ALL, key=lambda level: level[1:])}
)


def level_named(name: str) -> Level:
    try:
        return LEVELS[str(name).upper()]
    except KeyError:
        names = ", ".join(level.name for level in _ALL)
        raise UsageError(f"there is no level {name!r}; the levels are {names}") from None


def level_for(tracks: int, bursts: int, length: int, compressed: bool) -> Level | None:
    """The smallest level that allows a stream of 24-bit words that needs this much."""
    for level in LEVELS.values():
        enough = tracks <= level.tracks and bursts <= level.bursts and length <= level.length
        if enough and compressed == level.compressed:
            return level
    return None
