"""A WAV file as a whole: its flow against its audio, and one carrier beside another."""

import numpy as np
import pytest

import sadm
from sadm import wav
from tests.burst.support import write_wav
from tests.rules.emission_examples import frame
from tests.rules.support import clean, findings, fires, only
from tests.support import corpus

TRACKS = frame().count("<audioTrack ")


def recording(path, before=0, after=0, tracks=TRACKS, chunks=()):
    encoder = sadm.Encoder(level="AX1")
    bursts = np.vstack([encoder.encode(frame(n).encode(), samples=1920) for n in range(3)])
    return write_wav(path, np.pad(bursts, ((before, after), (tracks, 0))), chunks=chunks)


def test_a_recording_may_lose_a_frame_at_each_end(tmp_path):
    clean(recording(tmp_path / "a.wav", 2880, 2880))


@fires("bs2125.audio-uncovered")
@pytest.mark.parametrize(("before", "after", "sample"), [(2881, 0, 2881), (0, 2881, 3840)])
def test_audio_without_frames(code, tmp_path, before, after, sample):
    assert only(code, recording(tmp_path / "a.wav", before, after)).sample == sample


@pytest.mark.parametrize("name", ["a.wav", "a.mxf"])
@pytest.mark.parametrize("flow", ["full", "divided"])
def test_the_padding_under_a_last_burst_needs_no_frames(tmp_path, name, flow):
    short = corpus("masters/toolbox-zero-size.wav")
    sadm.convert(short, tmp_path / name, to="st2116", flow=flow)
    clean(tmp_path / name, select="bs2125")


@fires("bs2125.track-absent")
def test_a_track_without_a_channel(code, tmp_path):
    clean(recording(tmp_path / "alone.wav", tracks=0))
    only(code, recording(tmp_path / "a.wav", tracks=TRACKS - 1))


@pytest.mark.parametrize(
    ("chunk", "rule"),
    [
        (wav.Chunk("axml", b"<broken"), "file.xml-malformed"),
        (wav.Chunk("bxml", b"\1\0\x1f\x8b"), "file.unreadable"),
        (wav.Chunk("sxml", b"\1"), "file.unreadable"),
    ],
)
def test_every_carrier_of_a_file_is_checked(tmp_path, chunk, rule):
    path = recording(tmp_path / "a.wav", chunks=[chunk])
    assert only(rule, path).message.startswith(f"in {chunk.id}: ")
    assert sadm.validate(path).carrier == "st2116"
    with path.open("rb") as file:
        assert findings(file) == findings(path)
    clean(path, carrier="st2116")


def test_a_search_of_one_channel_does_not_speak_for_the_file(tmp_path):
    found = only("file.no-metadata", recording(tmp_path / "a.wav"), channel=0)
    assert "on channel 1; sadm info lists" in found.message
