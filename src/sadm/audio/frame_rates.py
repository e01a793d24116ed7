"""Exact frame rates, and the samples on which frames start."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

from sadm.errors import UsageError

Rate = Fraction | int | float | str

DEFAULT_FRAME_RATE = Fraction(25)
#: Enough frames for the cadence of a 1001 rate to show.
FRAMES_FOR_RATE = 20
_NUMBER = re.compile(r"\d{1,9}(\.\d{1,17}|/0*[1-9]\d{0,8})?")


def frame_rate(value: Rate) -> Fraction:
    """The exact rate meant by `25`, `"30000/1001"`, `"29.97"` or `23.976`."""
    text = str(value).strip()
    if not _NUMBER.fullmatch(text) or not Fraction(text):
        raise UsageError(f"{text!r} is not a frame rate; give one like 25, 29.97 or 30000/1001")
    rate = Fraction(text)
    if "." in text and rate.denominator != 1:
        drop = Fraction(round(rate) * 1000, 1001)
        if drop and abs(rate - drop) < Fraction(1, 200):
            return drop
    return rate


def nearest_sample(seconds: Fraction, sample_rate: int) -> int:
    """The sample nearest to a time; halves go up."""
    return (2 * seconds.numerator * sample_rate + seconds.denominator) // (2 * seconds.denominator)


def frame_start(index: int, rate: Fraction, sample_rate: int) -> int:
    """The first sample of a frame: 0, 1602, 3203, 4805, 6406, 8008 at 30000/1001 Hz."""
    return (2 * index * sample_rate * rate.denominator + rate.numerator) // (2 * rate.numerator)


def _usual_rate(samples: Fraction, frames: int, sample_rate: int) -> Fraction | None:
    """The whole or 1001 rate at which so many frames have so many samples, if there is one."""
    whole, mean = round(frames * sample_rate / samples), samples / frames
    if not whole:
        return None
    rates = Fraction(whole), Fraction(whole * 1000, 1001)
    errors = [abs(mean - sample_rate / rate) for rate in rates]
    # Whole samples may have been rounded from either rate. Then the whole one is likelier.
    if samples.denominator == 1 and errors[0] * frames < 1:
        return rates[0]
    return rates[errors[1] < errors[0]] if min(errors) < 1 else None


def rate_of(duration: Fraction, sample_rate: int) -> Fraction:
    """The rate of frames of this length, given that 1001 rates are rounded to whole samples.

    One frame of 800 samples may be of 60 Hz or of 59.94, so `rate_of_frames` is surer.
    """
    return _usual_rate(duration * sample_rate, 1, sample_rate) or 1 / duration


def rate_of_lengths(lengths: Counter[Any], sample_rate: int) -> Fraction | None:
    """The rate of frames, from how many have each length in samples. Odd ones do not count."""
    usual = max((length for length in lengths if length > 0), key=lengths.__getitem__, default=0)
    near = {length: n for length, n in lengths.items() if length > 0 and abs(length - usual) < 2}
    if not near:
        return None
    samples = Fraction(sum(length * count for length, count in near.items()))
    rate = _usual_rate(samples, sum(near.values()), sample_rate)
    return rate or Fraction(sample_rate, max(1, round(usual)))


def rate_of_frames(
    frames: Iterable[tuple[Fraction, Fraction]], sample_rate: int
) -> Fraction | None:
    """The rate of a flow, from the start and duration of its first frames, in seconds.

    A sender may give every frame one rounded duration, so the step to the next frame counts where
    it is about the same.
    """
    head = [
        (start * sample_rate, length * sample_rate)
        for start, length in islice(frames, FRAMES_FOR_RATE)
    ]
    lengths = Counter[Fraction]()
    for (start, length), (after, _) in pairwise(head):
        lengths[after - start if abs(after - start - length) < 2 else length] += 1
    lengths.update(length for _, length in head[-1:])
    return rate_of_lengths(lengths, sample_rate)
