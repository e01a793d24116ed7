"""A channel's blocks as numpy arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sadm.adm import _values
from sadm.adm.blocks import Block, Blocks
from sadm.adm.derived import Cartesian
from sadm.errors import FormatError

_MOST_BITS = 512  # in a timebase: real files mix two or three rates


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


def _row(block: Block) -> tuple[list[float], list[tuple[int, int]]]:
    position = block.position
    values = [*(position or [math.nan] * 3), isinstance(position, Cartesian)]
    values += [getattr(block, name) for name in _values.VALUES[len(values) :]]
    times = [getattr(block, name) for name in _values.TIMES]
    return values, [(0, 0) if time is None else time.as_integer_ratio() for time in times]


def arrays_of(blocks: Blocks) -> BlockArrays:
    value_bytes, time_bytes, odd = _values.block_values(blocks._owner._node)
    values = np.frombuffer(value_bytes, np.float64).reshape(-1, len(_values.VALUES))
    times: NDArray[Any] = np.frombuffer(time_bytes, np.int64).reshape(-1, len(_values.TIMES), 2)
    every = list(blocks) if odd else []
    for index in odd:
        values[index], pairs = _row(every[index])
        if times.dtype != object and max(abs(n) for pair in pairs for n in pair) >= 2**63:
            times = times.astype(object)
        times[index] = pairs

    given = times[:, :, 1] != 0
    local = ~given[:, :2].any(axis=1) & given[:, 2:4].any(axis=1)
    times = np.where(local[:, None, None], times[:, [2, 3, 4]], times[:, [0, 1, 4]])
    ticks, scales = times[:, :, 0].T, times[:, :, 1].T
    absent, scales = scales == 0, np.maximum(scales, 1)
    seconds = np.where(absent, np.nan, (ticks / scales).astype(np.float64))
    timebase = _timebase(scales, blocks)
    if timebase * (np.abs(np.nan_to_num(seconds)).max(initial=0) + 1) >= 2**60:  # room to add
        ticks, scales = ticks.astype(object), scales.astype(object)
    ticks = ticks * (timebase // scales)

    columns: dict[str, Any] = dict(zip(_values.VALUES[3:], values[:, 3:].T.copy(), strict=True))
    for name in ("cartesian", "jump_position", "initialize_block"):
        columns[name] = columns[name] != 0
    return BlockArrays(
        start=seconds[0],
        duration=seconds[1],
        interpolation_length=seconds[2],
        timebase=timebase,
        start_ticks=ticks[0],
        duration_ticks=ticks[1],
        interpolation_ticks=ticks[2],
        local=local,
        position=values[:, :3].copy(),
        **columns,
    )


def _timebase(scales: NDArray[Any], blocks: Blocks) -> int:
    flat = scales.ravel()
    timebase = 1
    for scale in {*flat[:1].tolist(), *flat[1:][flat[1:] != flat[:-1]].tolist()}:
        timebase = math.lcm(timebase, scale)
        if timebase.bit_length() > _MOST_BITS:
            raise FormatError(
                f"{blocks._owner.where}: the blocks' times use too many different sample rates; "
                "write them at one rate"
            )
    return timebase
