"""A mix's buses into its loudspeakers: delays, and the filters that make sound diffuse."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from sadm.errors import FormatError
from sadm.renderer import gains
from sadm.renderer.layouts import Layout
from sadm.renderer.sends import Bus

if TYPE_CHECKING:
    from numpy.typing import NDArray

TAPS = 512
#: The decorrelation filters' delay, for which the direct sound waits.
LATENCY = (TAPS - 1) // 2
#: 500 dB. Only float samples can reach it, and filters and gains after it might overflow.
_LOUDEST = 1e25


def check_level(outputs: NDArray[np.float32]) -> None:
    if not abs(outputs).max(initial=0) <= _LOUDEST:
        raise FormatError("the samples are some 500 dB over full scale, too much to render")


@lru_cache(16)
def _spectra(layout: Layout, size: int) -> NDArray[np.complex128]:
    return np.fft.rfft(gains.decorrelators(layout), size)


def _decorrelated(layout: Layout, samples: NDArray[np.float32]) -> NDArray[np.float64]:
    length = samples.shape[1] + TAPS - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(samples, size) * _spectra(layout, size), size)[:, :length]


class Loudspeakers:
    """Keeps for each mix what is still to sound after the samples so far."""

    def __init__(self, layouts: Sequence[Layout]) -> None:
        self._layouts = layouts
        self._tails = [np.zeros((len(one.speakers), LATENCY), np.float32) for one in layouts]

    def sum(self, buses: dict[Bus, int], outputs: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        """For each mix, (loudspeakers, samples), as many as `outputs` has and `LATENCY` late."""
        count, totals = outputs.shape[1], []
        longest = {bus.mix: bus.delay for bus in sorted(buses)}
        for mix, tail in enumerate(self._tails):
            reach = longest.get(mix, 0) + TAPS
            totals.append(np.zeros((len(tail), max(count + reach, tail.shape[1])), np.float32))
            totals[-1][:, : tail.shape[1]] = tail
        for (mix, delay, diffuse), first in buses.items():
            samples = outputs[first : first + len(totals[mix])]
            if not diffuse:
                totals[mix][:, delay + LATENCY :][:, :count] += samples
            elif samples.any():
                filtered = _decorrelated(self._layouts[mix], samples)
                totals[mix][:, delay:][:, : filtered.shape[1]] += filtered
        self._tails = [total[:, count:].copy() for total in totals]
        return [total[:, :count] for total in totals]

    def flush(self) -> list[NDArray[np.float32]]:
        """The last `LATENCY` samples."""
        return self.sum({}, np.zeros((0, LATENCY), np.float32))
