from fractions import Fraction

import pytest

import sadm
from sadm import timing


@pytest.mark.parametrize(
    ("typed", "rate"),
    [
        ("25", "25"),
        ("12.5", "25/2"),
        ("29.97", "30000/1001"),
        (29.97, "30000/1001"),
        (30000 / 1001, "30000/1001"),
        ("30000/1001", "30000/1001"),
        ("23.98", "24000/1001"),
        ("23.976", "24000/1001"),
        ("59.94", "60000/1001"),
        ("0.001", "1/1000"),
    ],
)
def test_rates_as_they_are_typed(typed, rate):
    assert timing.frame_rate(typed) == Fraction(rate)


@pytest.mark.parametrize("typed", ["0", "-25", "1/0", "fast", "1e999999", "", "nan"])
def test_what_is_no_rate(typed):
    with pytest.raises(sadm.UsageError, match="not a frame rate"):
        timing.frame_rate(typed)


def test_the_five_frame_cadence():
    starts = [timing.frame_start(index, Fraction(30000, 1001), 48000) for index in range(6)]
    assert starts == [0, 1602, 3203, 4805, 6406, 8008]


@pytest.mark.parametrize(
    ("samples", "rate"), [(1920, "25"), (1602, "30000/1001"), (1600, "30"), (1024, "375/8")]
)
def test_the_rate_behind_a_frames_length(samples, rate):
    assert timing.rate_of(Fraction(samples, 48000), 48000) == Fraction(rate)
