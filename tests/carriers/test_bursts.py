import hashlib
import random
import subprocess

import numpy as np
import pytest

import sadm
from sadm import notices, wav
from sadm.audio import AudioFormat, BytesAudio
from sadm.carriers.bursts import codec as bursts
from sadm.carriers.bursts.survey import survey
from sadm.carriers.framing import TimedFrame
from sadm.support import compression
from tests.burst.frames import frame, noisy
from tests.burst.support import audio_of, kernels, noise, write_wav  # noqa: F401
from tests.support import corpus, corpus_names, expected_payloads, tool


def surveyed(path):
    with open(path, "rb") as file:
        return survey(wav.read(file).audio)


def flow(count=10, samples=1920, level="AX1", **modes):
    encoder = sadm.Encoder(level, **modes)
    return np.vstack([encoder.encode(frame(index, 3000), samples) for index in range(count)])


@pytest.mark.parametrize("name", corpus_names("pcm/*.wav"))
def test_the_corpus_comes_out_exactly(kernels, name):  # noqa: F811
    row = expected_payloads(name)
    with corpus(name).open("rb") as file, notices.collect() as said:
        events = list(bursts.scan(wav.read(file).audio))
    assert len(events) == int(row["payloads"])
    assert ["frame mode" in notice.message for notice in said] == [True] * ("frame-mode" in name)
    if events:
        first = events[0].sample, events[0].channel + 1, len(events[0].xml)
        assert first == tuple(int(row[k]) for k in ("first_sample", "channel", "first_xml_bytes"))
        digest = hashlib.sha256(b"".join(event.xml for event in events)).hexdigest()
        assert digest == row["sha256_of_all_xml"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dolby-live-stereo", ([1], 24, "gzip", "AX1", "25", 50)),
        ("pmd-tool-2997", ([4], 24, "gzip", "AX1", "30000/1001", 30)),
        ("pmd-tool-frame-mode", ([3, 4], 24, "gzip", None, "25", 25)),
        ("sadm2wav-20bit", ([1], 20, "gzip", None, "25", 25)),
        ("sadm2wav-text", ([1], 24, "text", "A1", "25", 25)),
    ],
)
def test_the_survey_of_real_streams(name, expected):
    (stream,) = surveyed(corpus(f"pcm/{name}.wav")).streams
    keys = ("channels", "bits", "packing", "level", "frame_rate", "frames")
    assert tuple(stream[key] for key in keys) == expected and stream["faults"] == 0


def test_the_survey_gives_each_stream_its_level_rate_and_faults():
    encoder = sadm.Encoder("D4", tracks=2, stream=3)
    long = np.vstack([encoder.encode([noisy(30_000), frame()], 6400) for _ in range(3)])
    pcm = np.hstack([flow(20, 960), long])
    pcm[960 + 20, 0] ^= 256
    fast, slow = survey(audio_of(pcm)).streams
    assert (fast["level"], fast["frame_rate"], fast["frames"], fast["faults"]) == (
        "AX1",
        "50",
        19,
        1,
    )
    assert (slow["level"], slow["frame_rate"], slow["channels"]) == ("C2", "15/2", [2, 3])
    assert (slow["frames"], slow["payloads"], slow["stream"], slow["faults"]) == (3, 6, 3, 0)


@pytest.mark.parametrize(("name", "data"), [("dolby-e", "Dolby E"), ("eac3", "E-AC-3")])
def test_other_data_is_named(name, data):
    found = surveyed(corpus(f"pcm/not-sadm-{name}.wav"))
    assert [(entry["name"], entry["channels"]) for entry in found.other_data] == [(data, [1, 2])]
    assert found.reasons == [f"there is {data} on channels 1 and 2"]


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        (["-D"], ["-b", "16", "OUT"], "cut to 16 bits"),
        ([], ["-b", "16", "OUT"], "cut to 16 bits"),
        ([], ["OUT", "gain", "-3"], "gain has been changed by -3.00 dB"),
        ([], ["OUT", "vol", "-1"], "polarity"),
        ([], ["OUT", "dither", "-p", "22"], "dither"),
        ([], ["OUT", "rate", "44100"], "resampled"),
    ],
)
def test_what_sox_destroys_is_told(tmp_path, before, after, cause):
    live = write_wav(tmp_path / "live.wav", np.hstack([noise(19200, 1) >> 3, flow()]))
    after = [tmp_path / "out.wav" if word == "OUT" else word for word in after]
    subprocess.run([tool("sox"), "-R", "-V1", *before, live, *after], check=True)
    (reason,) = surveyed(tmp_path / "out.wav").reasons
    assert cause in reason and "channel 2" in reason


@pytest.mark.parametrize("name", corpus_names("wav/nuendo-[sm5]*") + corpus_names("masters/pro*"))
def test_plain_audio_gives_no_reason(name):
    assert surveyed(corpus(name)) == ([], [], 0, [])


def test_eight_bit_audio_holds_nothing():
    audio = BytesAudio(AudioFormat(1, bits=8), bytes(range(256)))
    assert list(bursts.scan(audio)) == [] and survey(audio).streams == []
    with pytest.raises(sadm.UsageError, match="no channel 2"):
        list(bursts.scan(audio, channel=1))


def placed(frames, **options):
    audio = bursts.track_audio(lambda: frames, AudioFormat(6), **options)
    length = sum(map(len, audio.blocks())) // audio.format.stride
    return [(event.sample, event.xml) for event in bursts.scan(audio)], length


def test_frames_are_placed_on_their_samples_with_silence_between():
    frames = [TimedFrame(100, 1920, (frame(0),)), TimedFrame(5000, 90_000, (frame(1),))]
    assert placed(frames, level="B4", offset=4) == ([(104, frame(0)), (5004, frame(1))], 95_000)


def test_a_short_last_frame_grows_just_enough_and_no_other_does():
    frames = [TimedFrame(0, 1920, (frame(0),)), TimedFrame(1920, 10, (frame(1, 3000),))]
    assert placed(frames, level="A1")[1] == 1920 + 6 + 1000 + 4
    assert bursts.smallest_level(frames) == "AX1"
    with pytest.raises(sadm.burst.CapacityError, match="frame 2, at sample 1920"):
        placed([*frames, TimedFrame(1930, 1920, (frame(2),))])


def test_large_frames_come_back_whatever_effort_each_needs():
    pick, words = random.Random(1), [b"%08x " % n for n in range(0, 2**32, 2**23)]

    def frame(count):
        return b"<frame>%s%s</frame>" % (b"".join(pick.choices(words, k=count)), b" " * 70_000)

    texts = [frame(count) for count in [10] * 3 + [2750] * 30 + [10] * 30]
    assert (
        len(compression.compress(texts[3])) > 5760 > len(compression.compress(texts[3], effort=6))
    )
    frames = [TimedFrame(1920 * n, 1920, (text,)) for n, text in enumerate(texts)]
    audio = bursts.track_audio(lambda: frames, AudioFormat(1), level="AX1")
    assert [(one.sample, one.xml) for one in bursts.scan(audio)] == [
        (one.sample, *one.chunks) for one in frames
    ]
