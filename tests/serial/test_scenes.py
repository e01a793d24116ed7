"""What a recording played is what everything made from it plays."""

import random
from fractions import Fraction
from itertools import pairwise

import pytest

import sadm
from sadm.serial import Receiver
from tests.rules.support import findings
from tests.serial.scenes import FRAME, TIMES, Player, Recording, frames_of, recipe, recording
from tests.support import sweep

SEEDS = range(40)


def player(source):
    return Player(source.document(), source.tracks())


def errors(source):
    return [str(one) for one in findings(source) if one.severity == "error"]


def assert_plays(source, made, times=TIMES):
    master = player(source)
    for time in times:
        assert master.plays(time) == pytest.approx(made.plays(time), abs=0.02), float(time)
    for id in master.programmes[1:]:
        for time in times:
            wanted = made.plays(time, int(id[-1]))
            assert master.plays(time, int(id[-1])) == pytest.approx(wanted, abs=0.02), (id, time)


@pytest.mark.parametrize("seed", sweep(SEEDS, 14))
def test_the_master(seed):
    source = recording(made := recipe(seed))
    assert_plays(source, made)
    assert errors(source.document()) == []
    changes = [n for n in range(1, 12) if made.scenes[n] != made.scenes[n - 1]]
    assert {scene.start / FRAME for scene in source.scenes()[1:]} <= {*changes}


@pytest.mark.parametrize("seed", sweep(SEEDS, 14))
def test_lost_frames_cost_only_the_time_until_the_next_point_of_access(seed):
    made, lost = recipe(seed), random.Random(seed).randint(1, 8)
    access = {"intermediate": 12, "mixed": lost + 3 - lost % 3}.get(made.flow, lost + 1)
    assert_plays(
        recording(made, [lost]), made, [t for t in TIMES if not lost <= t / FRAME < access]
    )


@pytest.mark.parametrize("seed", sweep(SEEDS, 14))
def test_the_receiver(seed):
    made, receiver = recipe(seed), Receiver()
    for index, chunks in enumerate(frames_of(made)):
        updates = [receiver.push(xml) for xml in chunks]
        assert updates[-1].ready and not updates[0].lost and not updates[0].new_flow
        now = Player(receiver.document(), receiver.tracks())
        for time in TIMES[3 * index : 3 * index + 3]:
            heard = now.live(time, receiver.blocks(time - index * FRAME))
            assert heard == pytest.approx(made.plays(time), abs=0.02)


@pytest.mark.parametrize("seed", sweep(SEEDS, 14))
def test_frames_of_another_rate_and_kind(seed):
    made, pick = recipe(seed), random.Random(seed)
    options = {
        "frame_rate": pick.choice([4, 20, 25, "29.97"]),
        "flow": pick.choice(["full", "intermediate", "mixed", "divided"]),
        "time": pick.choice(["total", "local"]),
    }
    frames = list(recording(made).frames(**options))
    again = Recording((one.start - frames[0].start, one.to_bytes()) for one in frames)
    assert_plays(again, made)
    assert errors(again) == []
    assert len({one.duration for one in frames if one.number < frames[-1].number}) <= 2


@pytest.mark.parametrize("seed", sweep(SEEDS[:12], 6))
def test_emission_frames_start_where_the_programme_changes(seed):
    made = recipe(seed)
    frames = list(recording(made).frames(frame_rate="29.97", profile="emission-1"))
    assert_plays(
        Recording((one.start - frames[0].start, one.to_bytes()) for one in frames),
        made,
        TIMES[1::3],
    )
    assert not any(
        b"<audioObject " in line and b"start=" in line
        for one in frames
        for line in bytes(one).split(b">")
    )


@pytest.mark.parametrize("seed", sweep(SEEDS[:24], 8))
def test_cut_then_join(seed, tmp_path):
    """Three pieces, cut at any sample, each as frames or as a master, and joined in any order."""
    made, pick = recipe(seed), random.Random(seed)
    edges = [Fraction(at, 48000) for at in (0, *sorted(pick.sample(range(1, 57600), 2)), 57600)]
    spans = pick.sample([*pairwise(edges)], 3) if seed % 2 else [*pairwise(edges)]
    paths = [tmp_path / f"{number}.wav" for number in range(4)]
    for path, (start, end) in zip(paths, spans, strict=False):
        sadm.cut(recording(made), path, start=start, end=end, to=pick.choice(["sxml", "axml"]))
    sadm.join(paths[:3], paths[3], to=pick.choice(["sxml", "axml"]))
    with sadm.open(paths[3]) as source:
        joined, at = player(source), 0
        assert errors(source) == []
    for start, end in spans:
        for time in (time for time in TIMES if start <= time < end):
            assert joined.plays(at + time - start) == pytest.approx(made.plays(time), abs=0.02)
        at += end - start
