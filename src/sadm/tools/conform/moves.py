"""A channel's blocks as all that the profile lets them say, in columns: a film has very many."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: The end of a block that has no duration.
OPEN = 10**60
#: In the column of ramps, for a block that takes all its time to reach its values.
WHOLE = -1
#: Times from here up are Python's integers. Below it, int64 has room to add a few.
WIDE = 2**59
#: The places of these in `Values`.
GAIN, DIVERGENCE, CARTESIAN = 3, 4, 6


class Values(NamedTuple):
    """All that the profile lets a block say."""

    #: Azimuth, elevation and distance, or X, Y and Z.
    first: float
    second: float
    third: float
    gain: float
    divergence: float
    #: azimuthRange or positionRange.
    spread: float
    cartesian: bool


class Move(NamedTuple):
    """A block. Times are in ticks (see `Job.unit`) from the start of the audio."""

    start: int
    end: int
    #: The time that it takes to reach its values: 0 for a jump, and None for the whole block.
    ramp: int | None
    values: Values


def _as_columns(values: Sequence[Values]) -> NDArray[np.float64]:
    return np.array(values, np.float64).reshape(-1, len(Values._fields)).T


class Moves(Sequence[Move]):
    """Never changed, since several sounds may share one. Each array has a column for each block.

    `times` has the starts, the ends and the ramps, and `values` the fields of `Values`.
    """

    def __init__(self, times: NDArray[Any], values: NDArray[np.float64]) -> None:
        self.times, self.values = times, values
        self.starts, self.ends, self.ramps = times

    @classmethod
    def of(cls, moves: Iterable[Move]) -> Moves:
        moves = list(moves)
        times = [(start, end, WHOLE if ramp is None else ramp) for start, end, ramp, _ in moves]
        values = _as_columns([move.values for move in moves])
        return cls(np.array(times, object).reshape(-1, 3).T, values).holding(0)

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Move]:
        ramps = (None if ramp == WHOLE else ramp for ramp in self.ramps.tolist())
        return map(Move, self.starts.tolist(), self.ends.tolist(), ramps, self.each_values())

    @overload
    def __getitem__(self, index: int) -> Move: ...
    @overload
    def __getitem__(self, index: slice | NDArray[Any]) -> Moves: ...
    def __getitem__(self, index: int | slice | NDArray[Any]) -> Move | Moves:
        if isinstance(index, int):
            return next(iter(self[np.array([index])]))
        return Moves(self.times[:, index], self.values[:, index])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Moves) and (
            np.array_equal(self.times, other.times)
            and (self.values is other.values or np.array_equal(self.values, other.values))
        )

    def each_values(self) -> Iterator[Values]:
        return map(Values, *self.values[:CARTESIAN].tolist(), (self.values[CARTESIAN] > 0).tolist())

    def gaps(self) -> NDArray[Any]:
        """From the end of each block to the start of the next."""
        gaps: NDArray[Any] = self.starts[1:] - self.ends[:-1]
        return gaps

    def changes(self) -> NDArray[np.bool_]:
        """For each block but the first, whether its values differ from those before."""
        return np.asarray((self.values[:, 1:] != self.values[:, :-1]).any(axis=0))

    def has_short(self, shortest: int) -> bool:
        """Whether any lasts less than this, and not no time."""
        lengths = self.ends - self.starts
        return bool(((lengths < shortest) & (lengths != 0)).any())

    def holding(self, time: int) -> Moves:
        """With times of the least type in which they can be added to this one."""
        is_wide = max(time, self.times.max(initial=0)) >= WIDE
        return Moves(self.times.astype(object if is_wide else np.int64, copy=False), self.values)

    def retimed(self, rows: Any = slice(None), **new: ArrayLike) -> Moves:
        """With other `starts`, `ends` or `ramps` in some rows."""
        moves = Moves(self.times.copy(), self.values)
        for name, times in new.items():
            getattr(moves, name)[rows] = times
        return moves

    def inserted(self, before: NDArray[Any], new: Moves) -> Moves:
        """With each of `new` ahead of one of these rows, which are in order."""
        order = np.insert(np.arange(len(self)), before, np.arange(len(new)) + len(self))
        pairs = (self.times, new.times), (self.values, new.values)
        return Moves(*(np.hstack(pair).take(order, axis=1) for pair in pairs))

    def remapped(self, change: Callable[[Values], Values]) -> Moves:
        return Moves(self.times, _as_columns([*map(functools.cache(change), self.each_values())]))
