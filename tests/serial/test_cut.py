"""Blocks cut at the edges of frames, for the emission profile."""

from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings, strategies as st

from sadm.serial import rebuild, segment
from tests.rules.support import findings
from tests.serial.support import (
    CHANNEL,
    CLAIM,
    MS,
    block,
    document,
    moving,
    pieces,
    texts,
    value_at,
)

STEPS = st.tuples(
    st.one_of(st.sampled_from([0, 5000, 40000]), st.integers(5000, 9000), st.integers(1, 90000)),
    st.integers(-89, 89),
    st.sampled_from(["", "<gain>0.25</gain>", '<gain gainUnit="dB">6</gain>', "<gain>0</gain>"]),
    st.sampled_from([None, None, True, 0.25, 0.9]),
)


def cut(made, **options):
    return list(segment(made, profile="emission-0", **options))


def summary(frame):
    """Each block but the initial one: milliseconds, azimuth, and whether it jumps."""
    blocks = [one for one in frame.document[CHANNEL].blocks if not one.initialize_block]
    return [(one.lduration * 1000, one.position.azimuth, one.jump_position) for one in blocks]


@settings(max_examples=120)
@given(
    st.lists(STEPS, min_size=1, max_size=10),
    st.sampled_from([25, "29.97", "59.94", 100, 160]),
    st.sampled_from([44100, 48000]),
)
def test_the_cut_keeps_position_and_gain(steps, frame_rate, sample_rate):
    """The tolerance: at every time, the cut has a value that the original has within a sample
    of that time; or within 10 ms, where a corner is that near and cannot be an edge of a block.
    """
    blocks, end = [], Fraction(0)
    for microseconds, azimuth, gain, jump in [(6000, 0, "", None), *steps]:
        length = Fraction(microseconds, 10**6)
        glide = jump if jump in (None, True) else round(length * jump, 6)
        blocks.append(block(end, length, azimuth, gain, jump=glide))
        end += length
    made = document(*blocks)
    truth = pieces(made)
    corners = sorted({time for one in truth for time in (one.start, one.arrives, one.end)})
    frames = cut(made, frame_rate=frame_rate, sample_rate=sample_rate)
    assert abs(frames[-1].start + frames[-1].duration - end) * sample_rate <= 0.5

    for frame in frames:
        own = pieces(frame)
        assert (own[0].start, own[-1].end) == (frame.start, frame.start + frame.duration)
        assert all(one.end == after.start for one, after in pairwise(own))
        for piece in own:
            length = piece.end - piece.start
            assert length == 0 or length >= 5 * MS
            sample = Fraction(1, sample_rate)
            crowded = any(piece.start - sample < time < piece.end + sample for time in corners)
            reach = (length if crowded and length < 10 * MS + 2 * sample else 0) + sample
            for part in (Fraction(1, 50), Fraction(1, 2), Fraction(49, 50)) if length else ():
                at = piece.start + part * length
                near = [at - reach, at + reach, *(t for t in corners if abs(t - at) <= reach)]
                times = [
                    min(max(t + d, 0), end - MS / 10**6) for t in near for d in (0, -MS / 10**6)
                ]
                for name in ("azimuth", "gain"):
                    allowed = [value_at(truth, time, name) for time in times]
                    assert min(allowed) - 1e-4 <= value_at(own, at, name) <= max(allowed) + 1e-4

    # A receiver that has had every frame hears what one that has just joined does.
    for before, after in pairwise(map(pieces, frames)):
        assert after[0].values == before[-1].values
    whole = pieces(rebuild(frames))
    for frame in frames:
        at = frame.start + frame.duration / 3
        assert value_at(whole, at) == pytest.approx(value_at(pieces(frame), at), abs=1e-6)


def test_values_at_the_edges_are_interpolated():
    frames = cut(document(block(0, 0.02, 0), block(0.02, 0.1, 50)))
    assert list(map(summary, frames)) == [
        [(20, 0, False), (20, 10, False)],
        [(40, 30, False)],
        [(40, 50, False)],
    ]


def test_a_corner_just_past_an_edge_is_cut_within_5_ms():
    frames = cut(document(block(0, 0.041, 0), block(0.041, 0.039, 39)))
    assert summary(frames[1]) == [(5, 4, False), (35, 39, False)]


@pytest.mark.parametrize(
    ("at", "second"),
    [(0.042, [(5, 60, True), (35, 60, False)]), (0.043, [(5, 0, False), (35, 60, True)])],
)
def test_a_jump_near_an_edge_stays_a_jump(at, second):
    frames = cut(document(block(0, at, 0), block(at, round(0.08 - at, 3), 60, jump=True)))
    assert summary(frames[1]) == second


def test_a_jump_and_then_a_move_takes_a_block_of_no_length():
    frames = cut(document(block(0, 0.02, 0), block(0.02, 0, 60), block(0.02, 0.02, 80)))
    assert summary(frames[0]) == [(20, 0, False), (0, 60, True), (20, 80, False)]


def test_azimuth_goes_the_shorter_way():
    frames = cut(document(block(0, 0, 170), block(0, 0.16, -170)))
    assert [summary(frame)[-1][1] for frame in frames] == [175, 180, -175, -170]


def test_all_that_moves_is_interpolated_and_the_rest_is_kept():
    start = '<width>40</width><gain gainUnit="dB">-inf</gain>'
    end = """<objectDivergence azimuthRange="30">1</objectDivergence><depth>0.5</depth>
        <diffuse>1</diffuse><height>8</height><channelLock>1</channelLock>"""
    half = (
        cut(document(block(0, 0, 0, start), block(0, 0.08, 0, end)))[0].document[CHANNEL].blocks[-1]
    )
    assert (half.width, half.height, half.depth, half.diffuse) == (20, 4, 0.25, 0.5)
    assert (half.gain, half.divergence, half.azimuth_range, half.channel_lock) == (0.5, 0.5, 30, 1)


def test_where_there_is_no_block_the_object_is_silent():
    made = document(block(0, 0.02, 10), block(0.03, 0.01, 20), object='start="00:00:00.01000"')
    whole = [one for frame in cut(made, samples=3840) for one in pieces(frame)]
    gains = [value_at(whole, time * MS, "gain") for time in (5, 15, 35, 45, 60)]
    assert gains == [0, 1, 0, 1, 0]


@pytest.mark.parametrize(("tail", "lengths"), [(239, [1920, 2159]), (240, [1920, 1920, 240])])
def test_a_tail_under_5_ms_joins_the_frame_before(tail, lengths):
    frames = cut(document(block(None, None, 30)), samples=3840 + tail)
    assert [frame.duration * 48000 for frame in frames] == lengths
    assert [summary(frame) for frame in frames] == [[(Fraction(n, 48), 30, False)] for n in lengths]


def test_the_frames_of_an_object_at_rest_differ_only_in_their_header():
    frames = texts(cut(document(block(0, 1, 30))))
    assert len({text.partition(b"</frameHeader>")[2] for text in frames[1:]}) == 1
    assert pieces(rebuild(frames)) == pieces(document(block(0, 1, 30)))


@pytest.mark.parametrize("frame_rate", [25, "29.97", "23.976"])
def test_a_claim_in_the_document_is_enough(frame_rate):
    frames = texts(segment(moving(more=CLAIM), frame_rate=frame_rate))
    selected = ["bs2125", "bs2168.block", "bs2168.frame", "bs2168.transport"]
    assert findings(frames, select=selected) == []
    assert not any(b"interpolationLength" in text or b"changedIDs" in text for text in frames)


@pytest.mark.parametrize("blocks", [[], [block(0, 1, 0).replace('rtime="', 'rtime="-' + "9" * 7)]])
def test_a_channel_with_no_block_in_the_audio_is_silent(blocks):
    (frame,) = cut(document(*blocks), samples=1920)
    assert value_at(pieces(frame), 20 * MS, "gain") == 0
