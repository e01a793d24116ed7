"""Exact frame rates, and the samples on which frames start."""

from __future__ import annotations

import re
from fractions import Fraction

from sadm.errors import UsageError

Rate = Fraction | int | float | str

DEFAULT_FRAME_RATE = Fraction(25)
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


def rate_of(duration: Fraction, sample_rate: int) -> Fraction:
    """The rate of frames of this length, given that 1001 rates are rounded to whole samples."""
    whole = round(1 / duration)
    for rate in (Fraction(whole), Fraction(whole * 1000, 1001)):
        if rate and abs(duration - 1 / rate) * sample_rate < 1:
            return rate
    return 1 / duration
