"""The meter, against the test signals of EBU Tech 3341 and 3342, and against FFmpeg."""

import numpy as np
import pytest

import sadm
from sadm.audio.meter import Meter, weight
from tests.loudness import FIVE_ONE, ffmpeg_meter, tone

STEREO = [1, 1]
VALUES = "integrated", "range", "max_momentary", "max_short_term", "max_true_peak"
#: The long signals are made at a low rate, at which a tone of 1 kHz reads 0.04 LU more.
RATE = 16000


def metered(samples, weights=(1,), rate=48000, peaks=False):
    meter = Meter(weights, rate, peaks=peaks)
    meter.push(np.broadcast_to(samples, (len(weights), np.shape(samples)[-1])))
    return meter


def stereo_tones(*parts):
    """Each part is seconds and dBFS."""
    period, meter = tone(0.001, 0, RATE, 1000).astype("f4"), Meter(STEREO, RATE)
    for seconds, level in parts:
        meter.push(np.tile(period * 10 ** (level / 20), (2, round(seconds * 1000))))
    return meter


@pytest.mark.parametrize(
    ("parts", "lufs"),
    [
        ([(20, -23)], -23),
        ([(20, -33)], -33),
        ([(10, -36), (60, -23), (10, -36)], -23),
        ([(10, -72), (10, -36), (60, -23), (10, -36), (10, -72)], -23),
        ([(20, -26), (20.1, -20), (20, -26)], -23),
    ],
)
def test_integrated_loudness_of_tech_3341_cases_1_to_5(parts, lufs):
    assert stereo_tones(*parts).integrated() == pytest.approx(lufs, abs=0.1)


def test_five_channels_of_tech_3341_case_6():
    samples = [tone(1, level, hertz=1000) for level in (-28, -28, -24, 0, -30, -30)]
    assert metered(samples, FIVE_ONE).integrated() == pytest.approx(-23, abs=0.1)


def test_the_windows_of_tech_3341_cases_9_and_12():
    short_term = stereo_tones(*[(1.34, -20), (1.66, -30)] * 5).max_short_term()
    momentary = stereo_tones(*[(0.18, -20), (0.22, -30)] * 25).max_momentary()
    assert [short_term, momentary] == pytest.approx([-23, -23], abs=0.1)


def test_a_burst_reads_the_same_wherever_it_starts_as_in_tech_3341_cases_10_and_13():
    for number in range(20):
        long = stereo_tones((number * 0.15, -np.inf), (3, -23), (1, -np.inf))
        short = stereo_tones((number * 0.02, -np.inf), (0.4, -23), (1, -np.inf))
        assert [long.max_short_term(), short.max_momentary()] == pytest.approx([-23, -23], abs=0.1)


@pytest.mark.parametrize(
    ("period", "degrees", "size", "peak"),
    [(4, 0, 0.5, -6), (4, 45, 0.5, -6), (6, 60, 0.5, -6), (8, 67.5, 0.5, -6), (4, 45, 1.41, 3)],
)
def test_true_peak_of_tech_3341_cases_15_to_19(period, degrees, size, peak):
    at = np.arange(4800)
    fade = np.minimum(np.minimum(at, at[::-1]) / 480, 1)
    samples = size * fade * np.sin(2 * np.pi * at / period + np.radians(degrees))
    assert metered(samples, peaks=True).max_true_peak() == pytest.approx(peak, abs=0.05)


@pytest.mark.parametrize(
    ("levels", "lu"),
    [((-20, -30), 10), ((-20, -15), 5), ((-40, -20), 20), ((-50, -35, -20, -35, -50), 15)],
)
def test_range_of_tech_3342_cases_1_to_4(levels, lu):
    assert stereo_tones(*((20, level) for level in levels)).range() == pytest.approx(lu, abs=0.1)


@pytest.mark.parametrize(
    ("place", "lufs"),
    [((0, 0), -3.01), ((60, 0), -1.52), ((-110, 0), -1.52), ((135, 0), -3.01), ((110, 30), -3.01)],
)
def test_a_full_scale_tone_reads_as_bs_1770_says(place, lufs):
    assert metered(tone(1), [weight(*place, False)]).integrated() == pytest.approx(lufs, abs=0.01)


@pytest.mark.parametrize(
    ("weights", "rate"), [(STEREO, 44100), (FIVE_ONE, 48000), ([1], 96000), ([1], 22050)]
)
def test_agrees_with_ffmpeg(weights, rate):
    """Noise and bass at a level for each channel, with passages under each of the gates."""
    random = np.random.default_rng(1)
    envelope = np.repeat([1, 1, 0.05, 0, 0.5, 1e-5, 0.8, 0.1], rate * 7 // 10)
    noise = random.normal(0, 0.2, (len(weights), len(envelope)))
    bass = tone(len(envelope) / rate, -8, rate, 50)
    samples = (noise + bass) * envelope * random.uniform(0.1, 0.6, (len(weights), 1))
    ours, theirs = metered(samples, weights, rate, True), ffmpeg_meter(samples, weights, rate)
    # FFmpeg takes a percentile one rank away from Tech 3342's, which shows in so few values.
    for name in VALUES:
        slack = 0.2 if name in ("max_true_peak", "range") else 0.1
        assert getattr(ours, name)() == pytest.approx(theirs[name], abs=slack), name


@pytest.mark.parametrize("rate", [8000, 11025])
def test_the_size_of_the_blocks_does_not_matter(rate):
    random = np.random.default_rng(2)
    samples = random.normal(0, 0.1, (2, 45 * rate)) * np.repeat(random.random(45) > 0.3, rate)
    whole, pieces = metered(samples, STEREO, rate, True), Meter(STEREO, rate, peaks=True)
    cuts = np.sort([0, 0, 1, 2, 33, *random.integers(0, 45 * rate, 300)])
    for block in np.split(samples, cuts, axis=1):
        pieces.push(block)
    for name in VALUES:
        assert getattr(pieces, name)() == pytest.approx(getattr(whole, name)(), abs=1e-6), name


def test_a_part_has_a_loudness_of_its_own():
    meter = stereo_tones((2, -20), (2, -26))
    halves = [meter.integrated(0, 2 * RATE), meter.integrated(2 * RATE)]
    assert halves == pytest.approx([-20, -26], abs=0.1)
    assert meter.integrated(RATE, RATE + RATE // 4) is None


def test_what_has_no_loudness_is_given_none():
    assert metered(tone(0.4)).integrated() == pytest.approx(-3.01, abs=0.01)
    assert metered(tone(0.4)[:-1]).integrated() is None
    assert metered(tone(1, -70)).integrated() is None
    assert [metered(tone(2.9)).range(), metered(tone(2.9)).max_short_term()] == [None, None]
    for samples in np.zeros(0), np.zeros(200_000):
        assert [getattr(metered(samples, peaks=True), name)() for name in VALUES] == [None] * 5


def test_lfe_has_a_peak_and_no_loudness():
    meter = metered(tone(1, -6, hertz=50), [weight(45, -30, True)], peaks=True)
    assert (meter.integrated(), meter.max_true_peak()) == (None, pytest.approx(-6, abs=0.01))


def test_a_sample_that_is_not_a_number_counts_as_silence():
    samples = tone(1)
    samples[[100, 9000]] = np.nan, np.inf
    meter = metered(samples, peaks=True)
    assert [meter.integrated(), meter.max_true_peak()] == pytest.approx([-3.01, 0], abs=0.01)


def test_a_rate_too_low_for_the_filter_is_refused():
    with pytest.raises(sadm.UsageError, match="3000 Hz"):
        Meter([1], 3000)
