"""Where a recording's frames lie on its audio."""

from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm import notices
from sadm.carriers.framing import stored_frames
from tests import samples
from tests.burst.support import write_wav


@pytest.fixture(scope="module")
def divided(tmp_path_factory):
    """The samples of a divided flow at 25 frames a second, and the document's blocks."""
    with sadm.open(samples.master(tmp_path_factory.mktemp("master") / "a.wav")) as master:
        document = master.document()
        frames = {}
        for chunk in sadm.segment(document, flow="divided", samples=master.audio.samples):
            frames.setdefault(chunk.number, []).append(chunk.to_bytes())
    encoder = sadm.Encoder(level="AX1")
    pcm = np.vstack([encoder.encode(chunks, samples=1920) for chunks in frames.values()])
    return pcm, document["AC_00031001"].blocks


@pytest.mark.parametrize("cut", [10, 1920 + 10, 1920 + 100])
def test_a_recording_that_starts_among_a_frames_chunks_keeps_its_times(divided, tmp_path, cut):
    pcm, blocks = divided
    with sadm.open(write_wav(tmp_path / "cut.wav", pcm[cut:])) as source:
        assert next(source.payloads()).chunk in ("middle", "last")
        first, second, *_ = stored_frames(source)
        assert (first.sample, first.samples, second.sample) == (0, -cut % 1920, -cut % 1920)
        last = source.document()["AC_00031001"].blocks[-1]
    assert abs(last.rtime - (blocks[-1].rtime - Fraction(cut, 48000))) < 1e-8


@pytest.mark.parametrize("frame", [0, 2])
def test_a_frame_whose_first_chunk_is_damaged_keeps_its_place(divided, tmp_path, frame):
    pcm = divided[0].copy()
    pcm[1920 * frame + 30] ^= 0x100
    with notices.collect(), sadm.open(write_wav(tmp_path / "a.wav", pcm)) as source:
        assert [one.sample for one in stored_frames(source)] == [*range(0, len(pcm), 1920)]
