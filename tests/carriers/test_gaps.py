"""What `extract` and `convert` say of frames that a recording lacks."""

import io

import numpy as np
import pytest

import sadm
from sadm import notices
from sadm.serial import segment
from tests.burst.frames import frame
from tests.burst.support import write_wav
from tests.serial.support import moving

PA, PB, PE = 0, 1, 4


def encoded(frames, lengths=(1920,)):
    encoder = sadm.Encoder(level="AX1")
    return [encoder.encode(x, samples=lengths[n % len(lengths)]) for n, x in enumerate(frames)]


def flow(kind, **options):
    frames = {}
    for one in segment(moving(), flow=kind, **options):
        frames.setdefault(one.number, []).append(one.to_bytes())
    return encoded(frames.values())


def warnings(tmp_path, blocks, out=None, about="missing or incomplete"):
    path = write_wav(tmp_path / "a.wav", np.pad(np.vstack(blocks), ((0, 0), (1, 0))))
    with notices.collect() as said:
        if out is None:
            sadm.extract(path, io.BytesIO())
        else:
            sadm.convert(path, tmp_path / out[0], to=out[1], force=True)
    return [one.message for one in said if one.kind == "warning" and about in one.message]


def told(count, sample):
    return [
        f"{count} frame(s) are missing or incomplete, the first before sample {sample} on channel 2"
    ]


@pytest.mark.parametrize("word", [PA, PB, PE])
@pytest.mark.parametrize("lost", [[1], [1, 3], [2], [4], [3, 4], [2, 4]])
@pytest.mark.parametrize("repeated", [False, True])
def test_a_burst_that_is_not_recognised(tmp_path, word, lost, repeated):
    blocks = encoded(frame(0 if repeated else n) for n in range(7))
    for index in lost:
        blocks[index][word] ^= 0x1000
    after = next(n for n in range(lost[0], 7) if n not in lost)
    assert warnings(tmp_path, blocks) == told(len(lost), 1920 * after)


@pytest.mark.parametrize(
    "out", [("b.wav", "axml"), ("b.wav", "sxml"), ("b.wav", "st2116"), ("b", "frames")]
)
def test_convert_says_it_once(tmp_path, out):
    blocks = flow("full")
    assert warnings(tmp_path, blocks, out) == []
    blocks[3][PA] = 0
    assert warnings(tmp_path, blocks, out) == told(1, 7680)


@pytest.mark.parametrize("chunk", [0, -1])
def test_a_lost_chunk(tmp_path, chunk):
    blocks = flow("divided")
    assert warnings(tmp_path, blocks) == []
    blocks[3][np.flatnonzero(blocks[3] == blocks[3][PA])[chunk]] = 0
    assert warnings(tmp_path, blocks) == told(1, 7680)


def test_what_is_no_gap(tmp_path):
    assert warnings(tmp_path, encoded([frame()] * 9, (1602, 1601, 1602))) == []
    assert warnings(tmp_path, encoded(map(frame, range(6)), (1920, 1920, 5760))) == []
    damaged = encoded(map(frame, range(6)))
    damaged[2][30] ^= 0x100  # which is told as damage
    assert warnings(tmp_path, damaged) == []


@pytest.mark.parametrize(
    ("kind", "cut", "said"),
    [
        ("mixed", 1, "point of access is at 0.12 s"),
        ("mixed", 3, "point of access is at 0.04 s"),
        ("intermediate", 1, "no full frame"),
        ("mixed", 4, None),
        ("intermediate", 0, None),
        ("full", 1, None),
        ("divided", 1, None),
    ],
)
def test_values_that_are_held_before_the_first_point_of_access(tmp_path, kind, cut, said):
    blocks = flow(kind, **{"full_every": 4} if kind == "mixed" else {})[cut:]
    found = warnings(tmp_path, blocks, ("b.wav", "axml"), "first known value")
    assert [said in message for message in found] == [True] if said else not found


@pytest.mark.parametrize(("silence", "count"), [(2880, 0), (2881, 1)])
def test_values_that_are_held_before_the_first_frame(tmp_path, silence, count):
    blocks = [np.zeros((silence, 1), np.int32), *flow("full")]
    assert len(warnings(tmp_path, blocks, ("b.wav", "axml"), "first known value")) == count


def test_a_gap_between_the_only_two_frames(tmp_path):
    blocks = encoded(map(frame, range(3)))
    blocks[1][PA] = 0
    assert warnings(tmp_path, blocks) == told(1, 3840)
