"""Integrated loudness of channel-based audio, to BS.1770. SciPy does the filtering."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from sadm.audio import Audio, pcm
from sadm.errors import UsageError
from sadm.support import extras

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_OFFSET = -0.691
_ABSOLUTE_GATE = 10 ** ((-70 - _OFFSET) / 10)
_RELATIVE_GATE = 10 ** (-10 / 10)
#: A gating block lasts 400 ms, and one starts every 100 ms.
_STEPS_A_SECOND, _STEPS_A_BLOCK = 10, 4
#: The shelf of the K-weighting must lie under half the rate.
_LOWEST_RATE = 4000


class Speaker(NamedTuple):
    """A loudspeaker's nominal place, in degrees."""

    azimuth: float
    elevation: float
    lfe: bool = False

    @property
    def weight(self) -> float:
        """BS.1770 Annex 3: 1.5 dB more for those beside the listener, and nothing for LFE."""
        if self.lfe:
            return 0.0
        return 1.41 if abs(self.elevation) < 30 and 60 <= abs(self.azimuth) <= 120 else 1.0


class Feed(NamedTuple):
    """A channel on its way to a loudspeaker. Feeds of one loudspeaker are summed."""

    channel: int
    speaker: Speaker
    gain: float = 1.0


def _k_weighting(sample_rate: int) -> list[list[float]]:
    """The two filters of Annex 1, whose tables are for 48 kHz, from their analogue forms."""
    k, q = math.tan(math.pi * 1681.974450955533 / sample_rate), 0.7071752369554196
    top = 10 ** (3.999843853973347 / 20)
    middle = top**0.4996667741545416
    shelf = [top + middle * k / q + k * k, 2 * (k * k - top), top - middle * k / q + k * k]
    shelf += [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k]
    k, q = math.tan(math.pi * 38.13547087602444 / sample_rate), 0.5003270373238773
    scale = 1 + k / q + k * k
    high_pass = [1, -2, 1, 1, 2 * (k * k - 1) / scale, (1 - k / q + k * k) / scale]
    return [[value / shelf[3] for value in shelf], high_pass]


def _gated(powers: NDArray[np.float64]) -> float | None:
    """The loudness, from the weighted mean square of each 100 ms."""
    import numpy as np

    if len(powers) < _STEPS_A_BLOCK:
        return None
    blocks = np.convolve(powers, np.ones(_STEPS_A_BLOCK) / _STEPS_A_BLOCK, "valid")
    blocks = blocks[blocks > _ABSOLUTE_GATE]
    if not len(blocks):
        return None
    return _OFFSET + 10 * math.log10(blocks[blocks > blocks.mean() * _RELATIVE_GATE].mean())


def measure(audio: Audio, mixes: Sequence[Sequence[Feed]]) -> list[float | None]:
    """The loudness of each mix in LUFS, in one pass. None: silent, or shorter than 400 ms."""
    import numpy as np

    signal = extras.require("scipy.signal", "loudness", "measuring loudness")
    rate = audio.format.sample_rate
    if rate < _LOWEST_RATE:
        raise UsageError(f"loudness cannot be measured at a sample rate of {rate} Hz")
    outputs = {
        (number, feed.speaker): None
        for number, mix in enumerate(mixes)
        for feed in mix
        if not feed.speaker.lfe
    }
    if not outputs:
        return [None] * len(mixes)
    row = {output: index for index, output in enumerate(outputs)}
    channels = sorted({feed.channel for mix in mixes for feed in mix})
    routing, weights = np.zeros((len(row), len(channels))), np.zeros((len(mixes), len(row)))
    for number, mix in enumerate(mixes):
        for channel, speaker, gain in mix:
            if not speaker.lfe:
                routing[row[number, speaker], channels.index(channel)] += gain
                weights[number, row[number, speaker]] = speaker.weight

    # The filter is linear, so each channel is filtered once, however many mixes it is in.
    sections, state = np.array(_k_weighting(rate)), np.zeros((2, len(channels), 2))
    used, step, powers = pcm.select(audio, channels), round(rate / _STEPS_A_SECOND), array("d")
    reader = pcm.Reader(used)
    while len(block := reader.read(step)) == step * used.format.stride:
        samples = pcm.to_floats(block, used.format).T
        if used.format.is_float:
            samples = np.nan_to_num(samples, posinf=0, neginf=0)
        filtered, state = signal.sosfilt(sections, samples, zi=state)
        state[np.abs(state) < 1e-30] = 0  # in silence it would decay into slow denormal numbers
        fed = routing @ filtered
        powers.extend(weights @ np.einsum("ij,ij->i", fed, fed) / step)
    return [_gated(column) for column in np.array(powers).reshape(-1, len(mixes)).T]
