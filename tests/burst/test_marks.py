"""Samples that another thread has read and searched decode as those that the decoder searches."""

import os

import numpy as np
import pytest

import sadm
from sadm import _burst, audio, wav
from sadm.carriers.bursts import codec
from tests.burst.frames import frame
from tests.burst.support import decode, kernels, noise, write_wav  # noqa: F401

pytestmark = [
    pytest.mark.usefixtures("kernels"),
    pytest.mark.skipif(not hasattr(os, "preadv"), reason="the thread reads by position"),
]

SYNCS = np.array([0x96F87200, 0x6F872000, 0xF8720000], np.uint32).view(np.int32)


def recording():
    """Two streams, a damaged burst, and sound that holds every kind of Pa."""
    pcm, pick = noise(40 * 1920, 6), np.random.default_rng(1)
    pcm[pick.integers(0, len(pcm), 300), pick.integers(0, 6, 300)] = pick.choice(SYNCS, 300)
    text, zipped = sadm.Encoder("B2"), sadm.Encoder("AX1", stream=1, offset=30)
    for index, part in enumerate(np.split(pcm, 40)):
        text.encode_into(frame(index, 3000), part[:, 1:3])
        zipped.encode_into(frame(index, 3000), part[:, 5:])
    pcm[30 * 1920 + 90, 5] ^= 0x100
    return pcm


def marks_of(pcm, folder):
    (folder / "raw").write_bytes(b"head!" + pcm.tobytes())
    read = bytearray(pcm.nbytes)
    with open(folder / "raw", "rb") as file:
        marks = _burst.read_marked(file.fileno(), 5, read, sadm.AudioFormat(pcm.shape[1], bits=32))
    assert read == pcm.tobytes()
    return marks


def test_the_marks_are_the_rows_that_hold_a_sync_word(tmp_path):
    pcm = recording()
    assert marks_of(pcm, tmp_path) == np.isin(pcm, SYNCS).any(axis=1).tobytes()


def test_text_that_is_read_ahead_is_found_by_its_marks(tmp_path):
    encoder, frames = sadm.Encoder("D16"), [frame(n, 400_000) for n in range(2)]
    pcm = np.vstack([encoder.encode(xml, 12_288) for xml in frames])
    events = sadm.Decoder()._feed_marked(pcm, None, marks_of(pcm, tmp_path))
    assert [event.xml for event in events] == frames


def test_the_marks_of_other_samples_are_refused():
    with pytest.raises(ValueError, match="other samples"):
        sadm.Decoder()._feed_marked(noise(9, 2), None, bytes(8))


@pytest.mark.parametrize("bits", [24, 32])
def test_a_file_gives_the_same_events(tmp_path, monkeypatch, bits):
    pcm, starts, searched = recording(), [], codec.searched
    monkeypatch.setattr(audio, "BLOCK_BYTES", 10_000)
    monkeypatch.setattr(codec, "_OPENING_BYTES", 50_000)
    monkeypatch.setattr(codec, "searched", lambda one, at: starts.append(at) or searched(one, at))
    with open(write_wav(tmp_path / "live.wav", pcm, bits), "rb") as file:
        stored = wav.read(file).audio
        events = list(codec.scan(stored))
        assert events == decode(pcm, detail=True)
        assert [isinstance(event, sadm.Payload) for event in events].count(True) == 79
        assert 0 < starts[0] < 4000
        os.truncate(tmp_path / "live.wav", 1_000_000)
        with pytest.raises(sadm.InputError, match="became shorter"):
            list(codec.scan(stored))
