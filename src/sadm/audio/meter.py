"""A loudness meter for loudspeaker signals: BS.1770, with EBU Tech 3341 and 3342."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sadm.audio import _meter
from sadm.errors import UsageError

_OFFSET = -0.691
_ABSOLUTE_GATE = 10 ** ((-70 - _OFFSET) / 10)
#: A gating block starts at each step of 100 ms. These are the steps that the two windows last.
_MOMENTARY, _SHORT_TERM = 4, 30
#: The maxima are sought in parts of a step. Tech 3341 has bursts that whole steps would misread.
_PARTS = 10
#: The parts that are gathered before they are summed into steps.
_BATCH = 200 * _PARTS
#: The shelf of the K-weighting must lie under half the rate.
LOWEST_RATE = 4000
#: Of each filter that finds a value between two samples.
_TAPS = 32

Powers = NDArray[np.float64]


def weight(azimuth: float, elevation: float, lfe: bool) -> float:
    """BS.1770 Annex 3: 1.5 dB more for loudspeakers beside the listener, and nothing for LFE."""
    if lfe:
        return 0.0
    return 1.41 if abs(elevation) < 30 and 60 <= abs(azimuth) <= 120 else 1.0


def is_too_short(samples: int, sample_rate: int) -> bool:
    """For one gating block, and so for an integrated loudness."""
    return samples < _MOMENTARY * round(sample_rate / 10)


def _k_weighting(sample_rate: int) -> NDArray[np.float64]:
    """The two filters of Annex 1, whose tables are for 48 kHz, from their analogue forms."""
    k, q = math.tan(math.pi * 1681.974450955533 / sample_rate), 0.7071752369554196
    top = 10 ** (3.999843853973347 / 20)
    middle = top**0.4996667741545416
    zeros = [top + middle * k / q + k * k, 2 * (k * k - top), top - middle * k / q + k * k]
    shelf = np.array([*zeros, 2 * (k * k - 1), 1 - k / q + k * k]) / (1 + k / q + k * k)
    k, q = math.tan(math.pi * 38.13547087602444 / sample_rate), 0.5003270373238773
    high_pass = np.array([2 * (k * k - 1), 1 - k / q + k * k]) / (1 + k / q + k * k)
    return np.concatenate([shelf, high_pass])


def _interpolators(sample_rate: int) -> NDArray[np.float32]:
    """Annex 2: a windowed sinc for each place between two samples, to reach about 192 kHz."""
    factor = 4 if sample_rate < 96000 else 2 if sample_rate < 192000 else 1
    times = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(1, factor)[:, None] / factor
    window = np.i0(9 * np.sqrt(1 - (2 * times / _TAPS) ** 2)) / np.i0(9)
    return np.array(np.sinc(times) * window, np.float32)


def _windows(powers: Powers, length: int) -> Powers:
    """The mean of each run of that length."""
    if len(powers) < length:
        return powers[:0]
    return np.asarray(np.convolve(powers, np.full(length, 1 / length), "valid"), np.float64)


def _gated(powers: Powers, relative: float) -> Powers:
    powers = powers[powers > _ABSOLUTE_GATE]
    return powers[powers > powers.mean() * 10 ** (relative / 10)] if len(powers) else powers


def _lufs(power: float) -> float | None:
    return _OFFSET + 10 * math.log10(power) if power > 0 else None


class Meter:
    """Takes samples in blocks of any size. A value is None for silence, or too few samples.

    It keeps one number for each 100 ms. A sample that is not finite counts as silence.
    """

    def __init__(self, weights: Sequence[float], sample_rate: int, *, peaks: bool = False) -> None:
        """`weights` has one for each loudspeaker. `peaks` asks for the true peak, which is slow."""
        if sample_rate < LOWEST_RATE:
            raise UsageError(f"loudness cannot be measured at a sample rate of {sample_rate} Hz")
        self._weights, self._state = np.array(weights, np.float64), np.zeros((len(weights), 4))
        self._coefficients, self._step = _k_weighting(sample_rate), round(sample_rate / 10)
        self._phases = _interpolators(sample_rate) if peaks else None
        self._last, self._peak = np.zeros((len(weights), 0), np.float32), 0.0
        self._samples = self._settled = 0
        #: The energy of each part from step `_first` on. The last is still being filled.
        self._parts, self._first = array("d", [0]), 0
        self._steps = array("d")
        self._highest = dict.fromkeys((_MOMENTARY, _SHORT_TERM), 0.0)

    def push(self, samples: NDArray[np.floating]) -> None:
        """A row for each loudspeaker, with full scale at 1."""
        block = np.ascontiguousarray(samples, np.float32)
        start, self._samples = self._samples, self._samples + block.shape[1]
        current = self._first * _PARTS + len(self._parts) - 1
        last = ((self._samples + 1) * _PARTS - 1) // self._step
        ends = np.arange(current + 1, last + 2, dtype=np.longlong) * self._step // _PARTS - start
        energies = np.zeros(len(ends))
        energies[0] = self._parts.pop()
        _meter.weigh(block, self._weights, self._coefficients, self._state, ends, energies)
        self._parts.frombytes(energies.tobytes())
        if len(self._parts) > _BATCH:
            self._settle()
        if self._phases is not None:
            block = np.concatenate([self._last, block], axis=1)
            self._peak = max(self._peak, _meter.peak(block, self._phases))
            self._last = block[:, 1 - _TAPS :].copy()

    def pad(self, samples: int) -> None:
        """Push silence until it has had so many."""
        while (count := min(samples - self._samples, _PARTS * self._step)) > 0:
            self.push(np.zeros((len(self._weights), count), np.float32))

    def _settle(self) -> None:
        """Sum the parts into steps, and keep only those that a later window can reach."""
        if self._settled == self._samples:
            return
        self._settled = self._samples
        parts = np.array(self._parts)[:-1] * (_PARTS / self._step)
        for steps, highest in self._highest.items():
            self._highest[steps] = float(_windows(parts, steps * _PARTS).max(initial=highest))
        whole = len(parts) // _PARTS
        new = parts[(len(self._steps) - self._first) * _PARTS : whole * _PARTS]
        self._steps.frombytes(new.reshape(-1, _PARTS).mean(axis=1).tobytes())
        spare = max(whole - _SHORT_TERM, 0)
        del self._parts[: spare * _PARTS]
        self._first += spare

    def integrated(self, start: int = 0, end: int | None = None) -> float | None:
        """In LUFS: of all so far, or of the steps that lie between two samples."""
        self._settle()
        steps = self._steps[-(-start // self._step) : None if end is None else end // self._step]
        blocks = _gated(_windows(np.array(steps), _MOMENTARY), -10)
        return _lufs(blocks.mean()) if len(blocks) else None

    def range(self) -> float | None:
        """Tech 3342: in LU, from the 10th to the 95th percentile of the short-term values."""
        self._settle()
        powers = np.sort(_gated(_windows(np.array(self._steps), _SHORT_TERM), -20))
        if not len(powers):
            return None
        low, high = (powers[int((len(powers) - 1) * share + 0.5)] for share in (0.1, 0.95))
        return 10 * math.log10(high / low)

    def max_momentary(self) -> float | None:
        self._settle()
        return _lufs(self._highest[_MOMENTARY])

    def max_short_term(self) -> float | None:
        self._settle()
        return _lufs(self._highest[_SHORT_TERM])

    def max_true_peak(self) -> float | None:
        """In dBTP, of all loudspeakers and LFE. None too unless `peaks` was asked for."""
        return 20 * math.log10(self._peak) if self._peak else None
