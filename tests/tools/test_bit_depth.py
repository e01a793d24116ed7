import re

import pytest

import sadm
from sadm import notices, wav
from sadm.audio import AudioFormat
from tests import samples
from tests.rules import emission_examples
from tests.support import riff_chunks


def master(path, stated, encoding="utf-8", **format):
    """A file that meets the emission profile, with `stated` as every bitDepth."""
    xml = emission_examples.document().replace('bitDepth="24"', f'bitDepth="{stated}"')
    emission_examples.write_master(path, xml)
    with sadm.open(path) as source:
        channels, count = source.audio.format.channels, source.audio.samples
    chunks = [wav.Chunk("chna", riff_chunks(path)["chna"]), wav.Chunk("axml", xml.encode(encoding))]
    samples.write_wav(path, AudioFormat(channels, **format), count, chunks)
    return path


def depths(path):
    with sadm.open(path) as source:
        texts = b"".join(payload.xml for payload in source.payloads())
    return set(map(int, re.findall(rb'bitDepth="(\d+)"', texts)))


@pytest.mark.parametrize(
    ("stated", "format", "out", "to", "wanted"),
    [
        (16, {"bits": 16}, "o.wav", "st2116", 24),
        (32, {"bits": 32}, "o.pcap", "st2110-31", 24),
        (32, {"bits": 32, "is_float": True}, "o.mxf", "st2131", 24),
        (32, {"bits": 32, "is_float": True}, "o.mxf", "st2127", 24),
        (20, {"bits": 24, "valid_bits": 20}, "o.wav", "bxml", 24),
        (20, {"bits": 24, "valid_bits": 20}, "o.mxf", "st2131", 20),
        (16, {"bits": 16}, "o.wav", "sxml", 16),
    ],
)
def test_what_is_written_from_a_sound_file_is_sound(tmp_path, stated, format, out, to, wanted):
    source = master(tmp_path / "in.wav", stated, **format)
    assert sadm.validate(source).errors == []
    with notices.collect() as said:
        sadm.convert(source, tmp_path / out, to=to)
    assert (depths(tmp_path / out), sadm.validate(tmp_path / out).errors) == ({wanted}, [])
    assert any("bitDepth" in notice.message for notice in said) == (wanted != stated)


def test_frames_follow_audio_that_is_widened_and_narrowed_again(tmp_path):
    path = master(tmp_path / "in.wav", 16, bits=16)
    for step, (to, wanted) in enumerate([("sxml", 16), ("st2116", 24), ("sxml", 16)]):
        sadm.convert(path, path := tmp_path / f"{step}.wav", to=to)
        assert (depths(path), sadm.validate(path).errors) == ({wanted}, [])
    assert riff_chunks(path)["sxml"] == riff_chunks(tmp_path / "0.wav")["sxml"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_other_audio_changes_the_depth_and_nothing_else(tmp_path, encoding):
    source = master(tmp_path / "in.wav", 16, encoding, bits=16)
    other = master(tmp_path / "other.wav", 24, bits=24)
    sadm.convert(source, tmp_path / "o.wav", audio=other)
    assert riff_chunks(tmp_path / "o.wav")["axml"] == riff_chunks(other)["axml"]


def test_a_depth_that_was_wrong_is_only_moved(tmp_path):
    source = master(tmp_path / "in.wav", 16, bits=24)
    sadm.convert(source, tmp_path / "o.wav")
    assert riff_chunks(tmp_path / "o.wav")["axml"] == riff_chunks(source)["axml"]
