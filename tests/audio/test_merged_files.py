"""Channels laid on a file's audio on its way to another file, held to numpy."""

import os

import numpy as np
import pytest

from sadm import InputError, UsageError
from sadm.audio import AudioFormat, BytesAudio, FileAudio, pcm
from sadm.tools.embed.audio import Overlay


def grid(samples, channels, width):
    return np.random.default_rng(samples).integers(1, 256, (samples, channels, width), np.uint8)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes `make(under, over)` between a head and a tail, with `under` in a file."""
    monkeypatch.setattr(pcm, "_STEP_BYTES", 600_000)

    def written(under, over, make, *, claimed=0, mode="rb"):
        (tmp_path / "in").write_bytes(b"head!" + under.tobytes())
        own, other = (AudioFormat(one.shape[1], bits=8 * one.shape[2]) for one in (under, over))
        with open(tmp_path / "in", mode) as source, open(tmp_path / "out", "wb") as out:
            audio = FileAudio(own, source, 5, len(under) + claimed)
            out.write(b"<<<")
            size = make(audio, BytesAudio(other, over.tobytes())).write_to(out)
            out.write(b">>")
        data = (tmp_path / "out").read_bytes()
        assert (data[:3], data[-2:], size) == (b"<<<", b">>", len(data) - 5)
        return data[3:-2]

    return written


@pytest.mark.parametrize("lengths", [(30_000, 30_000), (30_000, 9_001), (9_001, 30_000), (0, 5)])
@pytest.mark.parametrize(
    ("width", "own", "at", "count", "channels"),
    [
        (3, 16, 16, 1, 17),
        (3, 16, 3, 2, 16),
        (2, 8, 7, 3, 10),
        (4, 2, 5, 1, 6),
        (3, 24, 0, 4, 26),
        (1, 3, 3, 1, 4),
    ],
)
def test_the_later_part_lies_on_top(write, lengths, width, own, at, count, channels):
    under, over = grid(lengths[0], own, width), grid(lengths[1], count, width)
    format, silent = AudioFormat(channels, bits=8 * width), 0x80 if width == 1 else 0
    expected = np.full((max(lengths), channels, width), silent, np.uint8)
    expected[: len(under), :own] = under
    expected[:, at : at + count] = silent
    expected[: len(over), at : at + count] = over
    data = write(under, over, lambda one, other: pcm.Merged(format, [(one, 0), (other, at)]))
    assert data == expected.tobytes()


def test_sound_that_would_be_covered_is_found_where_it_is(write):
    under = grid(30_000, 16, 3)
    under[:, 14:] = 0
    under[25_001, 15, 1] = 1
    with pytest.raises(UsageError, match=r"channel 16 .* not silent \(see sample 25001\)"):
        write(under, grid(9, 3, 3), lambda one, other: Overlay(one, other, 14, replace=False))


@pytest.mark.parametrize(
    ("how", "message"), [({"claimed": 1}, "became shorter"), ({"mode": "ab"}, "cannot read")]
)
@pytest.mark.skipif(not hasattr(os, "preadv"), reason="the errors are those of reads by position")
def test_a_failed_read_is_an_error_of_the_input(write, how, message):
    with pytest.raises(InputError, match=message):
        write(grid(99, 2, 3), grid(99, 1, 3), lambda *parts: pcm.merge(parts), **how)
