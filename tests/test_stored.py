"""What a release wrote opens, whole, in every later one. The files in stored/ never change."""

import pytest

import sadm
from sadm.audio import AudioFormat
from tests import samples
from tests.support import ROOT, riff_chunks

STORED = ROOT / "tests" / "stored"


def stored(*patterns):
    paths = sorted(path for pattern in patterns for path in STORED.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


@stored("*.wav", "*.mxf", "*.jsonl", "*.pcap")
def test_the_metadata(path):
    with sadm.open(path) as source:
        blocks = source.document()["AC_00031001"].blocks
        assert [block.position.azimuth for block in blocks] == [0, 30, 60, 90]
        assert [track.channel for track in source.tracks()] == [0, 1, 2]
        assert source.faults == []


@stored("*.wav", "*.mxf", "st2110-31.pcap")
def test_the_audio_and_chunks(path, tmp_path):
    format = AudioFormat(3, bits=16 if "widened" in path.name else 24)
    original = riff_chunks(samples.write_wav(tmp_path / "a.wav", format, 480))["data"]
    with sadm.open(path) as source:
        assert b"".join(map(bytes, source.audio.blocks())) == original
        if path.suffix != ".pcap" and path.stem != "timecode":  # which rewrites iXML
            assert source.chunks == [("iXML", b"<BWFXML/>")]


@stored("timecode.*")
def test_the_timecode(path):
    with sadm.open(path) as source:
        assert str(source.timecode) == "10:00:00;02"


@stored("*.toml")
def test_a_plan(path, tmp_path):
    stem = samples.write_wav(tmp_path / "music.wav", AudioFormat(2), 480)
    sadm.author([stem], tmp_path / "out.wav", plan=path)
    with sadm.open(tmp_path / "out.wav") as source:
        (music,) = source.document().objects
    assert (music.name, list(music.pack_formats.ids)) == ("Music", ["AP_00010002"])
