"""Loudspeaker samples as audio that can be written, with an account of what clips."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from sadm.audio import Audio, AudioFormat
from sadm.renderer import _mixer

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Packed(Audio):
    """`blocks` gives (channels, samples) for each pass. 16, 24 or 32 bits, or 32-bit float."""

    def __init__(
        self,
        blocks: Callable[[], Iterable[NDArray[np.float32]]],
        format: AudioFormat,
        samples: int | None,
        gain: float = 1.0,
    ) -> None:
        self.format, self.samples = format, samples
        self._blocks, self._gain = blocks, gain
        #: For each channel in the latest pass: the peak before clipping, and the samples clipped.
        self.peaks = np.zeros(format.channels, np.float32)
        self.clipped = np.zeros(format.channels, np.longlong)

    def blocks(self) -> Iterator[memoryview]:
        peaks = self.peaks = np.zeros_like(self.peaks)
        clipped = self.clipped = np.zeros_like(self.clipped)
        width, is_float = self.format.width, self.format.is_float
        for block in self._blocks():
            yield memoryview(_mixer.pack(block, self._gain, width, is_float, peaks, clipped))
