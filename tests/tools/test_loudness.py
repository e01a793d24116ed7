import re
import subprocess
import sys

import numpy as np
import pytest

import sadm
from sadm.audio import AudioFormat, BytesAudio
from sadm.tools.loudness import Feed, Speaker, measure
from tests.support import tool

L, R, C, LFE = Speaker(30, 0), Speaker(-30, 0), Speaker(0, 0), Speaker(0, -30, lfe=True)
FIVE_ONE = [L, R, C, LFE, Speaker(110, 0), Speaker(-110, 0)]
LAYOUTS = {
    "FC": [C],
    "FL+FR": [L, R],
    "FL+FR+FC+LFE+SL+SR": FIVE_ONE,
    "FL+FR+FC+LFE+SL+SR+TFL+TFR": [*FIVE_ONE, Speaker(30, 30), Speaker(-30, 30)],
}


def audio_of(samples, rate=48000):
    form = AudioFormat(samples.shape[1], rate, 32, is_float=True)
    return BytesAudio(form, samples.astype("<f4").tobytes())


def in_order(speakers):
    return [Feed(channel, speaker) for channel, speaker in enumerate(speakers)]


def ffmpeg_loudness(samples, layout, rate=48000):
    options = f"-nostats -f f32le -ar {rate} -ch_layout {layout} -i -"
    log = subprocess.run(
        [tool("ffmpeg"), *f"{options} -af ebur128=metadata=1,ametadata=print -f null -".split()],
        input=samples.astype("<f4").tobytes(),
        capture_output=True,
        check=True,
    ).stderr.decode()
    return float(re.findall(r"r128\.I=(\S+)", log)[-1])


def tone(seconds, decibels=0, rate=48000):
    phase = 2 * np.pi * 997 * np.arange(round(seconds * rate)) / rate
    return 10 ** (decibels / 20) * np.sin(phase)[:, None]


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_agrees_with_ffmpeg(layout, rate):
    """Noise and bass at a level for each channel, with passages under each of the gates."""
    speakers, random = LAYOUTS[layout], np.random.default_rng(1)
    envelope = np.repeat([1, 0.05, 0, 0.5, 1e-5, 0.8], rate * 2 // 3)[:, None]
    bass = np.sin(2 * np.pi * 50 * np.arange(len(envelope)) / rate)[:, None]
    noise = random.normal(0, 0.2, (len(envelope), len(speakers)))
    samples = (noise + 0.4 * bass) * envelope * random.uniform(0.1, 0.6, len(speakers))
    theirs = ffmpeg_loudness(samples, layout, rate)
    assert measure(audio_of(samples, rate), [in_order(speakers)]) == [
        pytest.approx(theirs, abs=0.1)
    ]


@pytest.mark.parametrize(
    ("speaker", "lufs"),
    [
        (C, -3.01),
        (Speaker(60, 0), -1.52),
        (Speaker(-110, 0), -1.52),
        (Speaker(135, 0), -3.01),
        (Speaker(110, 30), -3.01),
    ],
)
def test_a_full_scale_tone_reads_as_the_standard_says(speaker, lufs):
    assert measure(audio_of(tone(1)), [[Feed(0, speaker)]]) == [pytest.approx(lufs, abs=0.01)]


def test_feeds_of_one_loudspeaker_add_as_signals_and_of_two_as_powers():
    audio = audio_of(np.hstack([tone(1, -20)] * 2))
    mixes = [in_order([C, C]), in_order([L, R]), [Feed(1, C, gain=0.5)]]
    assert measure(audio, mixes) == pytest.approx([-16.99, -20.0, -29.03], abs=0.01)


def test_what_has_no_loudness_is_given_none():
    assert measure(audio_of(tone(0.39)), [in_order([C])]) == [None]
    assert measure(audio_of(tone(1, -70)), [in_order([C])]) == [None]
    assert measure(audio_of(tone(1)), [in_order([LFE]), []]) == [None, None]


def test_a_sample_that_is_not_a_number_counts_as_silence():
    samples = tone(1)
    samples[100] = np.nan
    assert measure(audio_of(samples), [in_order([C])]) == [pytest.approx(-3.01, abs=0.01)]


def test_without_scipy_the_message_gives_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.signal", None)
    with pytest.raises(sadm.MissingExtraError, match=r"sadm-codec\[loudness\]"):
        measure(audio_of(tone(1)), [in_order([C])])
