from fractions import Fraction
from itertools import pairwise

import pytest

import sadm
from sadm.audio import frame_rates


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
    assert frame_rates.frame_rate(typed) == Fraction(rate)


@pytest.mark.parametrize("typed", ["0", "-25", "1/0", "fast", "1e999999", "", "nan"])
def test_what_is_no_rate(typed):
    with pytest.raises(sadm.UsageError, match="not a frame rate"):
        frame_rates.frame_rate(typed)


def test_the_five_frame_cadence():
    starts = [frame_rates.frame_start(index, Fraction(30000, 1001), 48000) for index in range(6)]
    assert starts == [0, 1602, 3203, 4805, 6406, 8008]


@pytest.mark.parametrize(
    ("samples", "rate"), [(1920, "25"), (1602, "30000/1001"), (1600, "30"), (1024, "375/8")]
)
def test_the_rate_behind_a_frames_length(samples, rate):
    assert frame_rates.rate_of(Fraction(samples, 48000), 48000) == Fraction(rate)


RATES = ["24", "25", "30", "48", "50", "60", "100", "120"]
RATES += [f"{whole}000/1001" for whole in (24, 30, 48, 60, 120)]


@pytest.mark.parametrize("sample_rate", [44100, 48000, 96000])
def test_every_usual_rate_is_told_from_its_frames(sample_rate):
    for rate in map(Fraction, RATES):
        assert frame_rates.rate_of(1 / rate, sample_rate) == rate
        for first in range(5):  # wherever in the cadence they start
            edges = [frame_rates.frame_start(first + n, rate, sample_rate) for n in range(21)]
            starts = [Fraction(edge, sample_rate) for edge in edges]
            exact = [(start, end - start) for start, end in pairwise(starts)]
            one_duration = [(start, exact[0][1]) for start, _ in exact]
            decimal = [(round(n / rate, 5), round(1 / rate, 5)) for n in range(20)]
            with_a_gap_and_a_short_end = [*exact[:7], *exact[9:-1], (exact[-1][0], 1 / rate / 3)]
            for frames in exact, one_duration, decimal, with_a_gap_and_a_short_end:
                assert frame_rates.rate_of_frames(frames, sample_rate) == rate
