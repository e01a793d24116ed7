"""A channel's blocks as numpy arrays, and back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sadm.adm import columns
from sadm.adm.blocks import Block
from sadm.adm.derived import Cartesian, Polar
from sadm.adm.rewriting import KEEP, rewrite
from sadm.adm.table._rows import Times
from sadm.adm.values import SECONDS, TIME
from sadm.errors import FormatError, UsageError

if TYPE_CHECKING:
    from sadm.adm.block_list import Blocks

_MOST_BITS = 512  # in a timebase: real files mix two or three rates
_TIMES = ("rtime", "duration", "lstart", "lduration", "interpolation_length")
_NUMBERS = ("width", "height", "depth", "diffuse", "divergence")
_FLAGS = ("jump_position", "initialize_block")


@dataclass(frozen=True, eq=False)
class BlockArrays:
    """One row a block, with the standard's defaults filled in."""

    #: Seconds: `rtime` and `duration`, or `lstart` and `lduration`. NaN where absent.
    start: NDArray[np.float64]
    duration: NDArray[np.float64]
    interpolation_length: NDArray[np.float64]
    #: The same times exactly, in units of 1/`timebase` seconds, and 0 where absent. They are
    #: int64, or Python integers if that is too small.
    timebase: int
    start_ticks: NDArray[Any]
    duration_ticks: NDArray[Any]
    interpolation_ticks: NDArray[Any]
    #: Whether the times are `lstart` and `lduration`.
    local: NDArray[np.bool_]
    initialize_block: NDArray[np.bool_]
    jump_position: NDArray[np.bool_]
    #: Three columns: X, Y and Z where `cartesian`, else azimuth, elevation and distance. NaN for
    #: a block with no position.
    position: NDArray[np.float64]
    cartesian: NDArray[np.bool_]
    #: Linear.
    gain: NDArray[np.float64]
    width: NDArray[np.float64]
    height: NDArray[np.float64]
    depth: NDArray[np.float64]
    diffuse: NDArray[np.float64]
    divergence: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.start)


def exact(times: Times) -> NDArray[Any]:
    """Two rows: counts, and their units, which are 0 where there is no such time."""
    found: NDArray[Any] = np.array([times.counts, times.units], np.int64)
    if any(abs(number) >= 2**63 for pair in times.odd.values() for number in pair or ()):
        found = found.astype(object)
    for index, pair in times.odd.items():
        found[:, index] = pair or 0
    return found


def arrays_of(blocks: Blocks) -> BlockArrays:
    rows = blocks._rows()
    try:
        rtime, duration, lstart, lduration, interpolation = (
            exact(columns.times(rows, name)) for name in _TIMES
        )
        values: dict[str, Any] = {
            name: np.frombuffer(columns.numbers(rows, name, 0)) for name in _NUMBERS
        }
        for name, column in (*zip(_FLAGS, _FLAGS, strict=True), ("cartesian", "is_cartesian")):
            values[name] = np.frombuffer(columns.numbers(rows, column, 0)) != 0
        values["position"] = np.column_stack([columns.numbers(rows, it) for it in columns.AXES])
        values["gain"] = np.frombuffer(columns.gains(rows))
    except (ValueError, FormatError):
        for block in blocks:  # whose own error says where it is
            for name in ("position", "gain", *_NUMBERS, *_FLAGS, *_TIMES):
                getattr(block, name)
        raise

    local = (rtime[1] == 0) & (duration[1] == 0) & ((lstart[1] != 0) | (lduration[1] != 0))
    if local.any():
        rtime, duration = np.where(local, lstart, rtime), np.where(local, lduration, duration)
    ticks, scales = np.stack([rtime, duration, interpolation], axis=1)
    absent, scales = scales == 0, np.maximum(scales, 1).ravel()
    seconds = (ticks / scales.reshape(ticks.shape)).astype(np.float64, copy=False)
    # Units come in long runs, and to divide whole numbers is slow.
    changes = np.flatnonzero(np.diff(scales, prepend=0, append=0))
    units = scales[changes[:-1]].tolist()
    timebase = _timebase(units, blocks)
    if timebase * (np.abs(seconds).max(initial=0) + 1) >= 2**60:  # room to add
        ticks = ticks.astype(object)
    factors = np.array([timebase // unit for unit in units], ticks.dtype)
    ticks = ticks * np.repeat(factors, np.diff(changes)).reshape(ticks.shape)
    seconds[absent] = np.nan
    return BlockArrays(*seconds, timebase, *ticks, local=local, **values)  # type: ignore[call-arg, misc]


def _timebase(units: list[int], blocks: Blocks) -> int:
    timebase = 1
    for unit in set(units):
        timebase = math.lcm(timebase, unit)
        if timebase.bit_length() > _MOST_BITS:
            raise FormatError(
                f"{blocks._owner.where}: the blocks' times use too many different sample rates; "
                "write them at one rate"
            )
    return timebase


def _fitted(given: Mapping[str, ArrayLike], count: int) -> dict[str, NDArray[Any]]:
    """Each column with one row a block. With no blocks, the longest column says how many."""
    found = {}
    for name, value in given.items():
        try:
            found[name] = np.asarray(value)
            if np.isinf(found[name].astype(np.float64)).any():
                raise ValueError
        except (TypeError, ValueError, OverflowError):
            raise UsageError(f"{name} takes finite numbers, or NaN") from None
    count = count or max(
        [0, *(len(one) for name, one in found.items() if one.ndim > (name == "position"))]
    )
    for name, one in found.items():
        try:
            found[name] = np.broadcast_to(one, (count, 3) if name == "position" else count)
        except ValueError:
            raise UsageError(f"{name} has the shape {one.shape}, for {count:,} blocks") from None
    return found


def update(blocks: Blocks, given: Mapping[str, ArrayLike]) -> None:
    new, owner = _fitted(given, len(blocks)), blocks._owner
    owner._check_writable()
    if "cartesian" in new and "position" not in new:
        raise UsageError("cartesian says what the columns of position are; give position too")
    gaps = np.isnan(new.get("position", np.zeros((1, 3))).astype(np.float64))
    if (gaps.any(axis=1) != gaps.all(axis=1)).any():
        raise UsageError("a position is three numbers, or three NaNs for none")
    if not blocks and (count := max([0, *map(len, new.values())])):
        if owner._document is None:
            blocks.extend(Block() for _ in range(count))
        else:
            owner._tree.add_rows(owner._make(Block.TAG), count)
            blocks.renumber()
    old = arrays_of(blocks)
    system = new.pop("cartesian", old.cartesian).astype(bool)
    fields: dict[str, list[Any]] = {}
    for name, column in new.items():
        numbers, before = column.astype(np.float64), getattr(old, name)
        gone = np.isnan(numbers)
        same = (numbers == before) | (gone & np.isnan(before))
        values = numbers.tolist()
        if name == "position":
            gone, same = gone[:, 0], same.all(axis=1) & (system == old.cartesian)
            values = [
                (Cartesian if c else Polar)(*it) for c, it in zip(system, values, strict=True)
            ]
        elif name == "jump_position":
            values = (numbers != 0).tolist()
        elif name in ("start", "duration", "interpolation_length"):
            spell = (SECONDS if name == "interpolation_length" else TIME).write
            kept = zip(column.tolist(), same | gone, strict=True)
            values = [None if skipped else spell(time) for time, skipped in kept]
        values = [
            KEEP if a else None if b else it for a, b, it in zip(same, gone, values, strict=True)
        ]
        if name in ("start", "duration"):
            pairs = list(zip(old.local, values, strict=True))
            fields[f"l{name}"] = [value if local else KEEP for local, value in pairs]
            values = [KEEP if local else value for local, value in pairs]
        fields["rtime" if name == "start" else name] = values
    rewrite(blocks, fields)
