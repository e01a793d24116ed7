"""The new audio: rendered beds, and tracks that are pieced together from the input's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from sadm.audio import Audio, AudioFormat, pcm
from sadm.audio._pcm import copy_columns
from sadm.renderer.output import Packed

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Copy(NamedTuple):
    """Samples of an input's channel, for a channel of the output."""

    start: int
    end: int
    source: int
    target: int


def pieced(audio: Audio, channels: int, copies: Sequence[Copy]) -> Audio:
    """Silence, but for the copies."""
    old = audio.format
    new, width = old._replace(channels=channels, channel_mask=None), old.width

    def blocks() -> Iterator[memoryview]:
        waiting, begun = sorted(copies, reverse=True), list[Copy]()
        reader, step, at = pcm.Reader(audio), min(old.block_samples, new.block_samples), 0
        quiet = next(pcm.silence(new, step).blocks())
        while block := reader.read(step):
            count = len(block) // old.stride
            while waiting and waiting[-1].start < at + count:
                begun.append(waiting.pop())
            begun = [one for one in begun if one.end > at]
            made = memoryview(bytearray(quiet[: count * new.stride]))
            for start, end, source, target in begun:
                first, last = max(start - at, 0), min(end - at, count)
                to, rows = made[first * new.stride :], block[first * old.stride : last * old.stride]
                copy_columns(
                    to, new.stride, target * width, rows, old.stride, source * width, width
                )
            yield made
            at += count

    return pcm.Generated(new, audio.samples, blocks)


class Beds:
    """Beds of one layout, held in a file as floats until their peaks are known."""

    def __init__(self, steps: Iterator[list[NDArray[np.float32]]], file: BinaryIO) -> None:
        self._file, self._shapes = file, list[tuple[int, ...]]()
        peaks: NDArray[np.float32] | float = 0.0
        for step in steps:
            samples = np.stack(step)
            highest = np.maximum(samples.max(axis=(1, 2)), -samples.min(axis=(1, 2)))
            peaks = np.maximum(peaks, highest)
            self._shapes.append(samples.shape)
            file.write(samples.data)
        #: For each bed, how far it is turned down so as not to clip, in tenths of a dB.
        self.cuts_db = [
            math.ceil(200 * math.log10(peak) + 0.01) / 10 if peak > 1 else 0.0
            for peak in map(float, np.nan_to_num(np.atleast_1d(peaks)))
        ]

    def _steps(self) -> Iterator[NDArray[np.float32]]:
        gains = np.float32(10) ** (np.array(self.cuts_db, np.float32)[:, None, None] / -20)
        self._file.seek(0)
        for shape in self._shapes:
            samples = np.frombuffer(self._file.read(4 * math.prod(shape)), np.float32)
            yield np.multiply(samples.reshape(shape), gains, dtype=np.float32).reshape(
                -1, shape[-1]
            )

    def audio(self, like: AudioFormat) -> Audio:
        """Side by side, with the rate and the kind of sample of `like`."""
        bits, is_float = (32, True) if like.bits in (8, 64) else (like.bits, like.is_float)
        format = AudioFormat(math.prod(self._shapes[0][:2]), like.sample_rate, bits, is_float)
        packed = Packed(self._steps, format, sum(shape[-1] for shape in self._shapes))
        return pcm.reformat(packed, like.bits, is_float=like.is_float)
