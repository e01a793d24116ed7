"""Flows that move and change: blocks checked many frames at a time, and how frames join."""

import re

import pytest

from sadm.rules import frames as engine
from sadm.serial import segment
from tests.rules.emission_examples import edit, frame
from tests.rules.support import clean, codes, findings, only
from tests.serial import scenes
from tests.serial.support import SHAPES, block, document


def cut(*blocks, flow="full", time="total"):
    return [one.to_bytes().decode() for one in segment(document(*blocks), flow=flow, time=time)]


def restless(count, **options):
    """A block for each frame, whose azimuth is the frame's number."""
    return cut(*(block(n * 4 / 100, 0.04, n % 170, jump=True) for n in range(count)), **options)


@pytest.mark.parametrize("at", [1, 7, 8, 9, 19])
@pytest.mark.parametrize("flow", ["full", "intermediate"])
def test_a_fault_in_one_of_many_moving_frames_is_placed_in_it(monkeypatch, flow, at):
    monkeypatch.setattr(engine, "_WAITING_FRAMES", 8)
    frames = restless(20, flow=flow, time="local")
    clean(frames)
    frames[at] = frames[at].replace(f'"azimuth">{at}<', '"azimuth">181<')
    found = only("bs2076.range", frames)
    assert (found.frame, found.frame_id, found.count) == (at, f"FF_{at + 1:08x}", 1)
    assert ">181<" in frames[at].splitlines()[found.line - 1]


def test_a_faulty_block_counts_in_each_frame_that_holds_it_while_others_move():
    frames = [frame(n).replace("110.0", f"11{n}.0") for n in range(9)]
    frames[3:7] = [edit(one, '"elevation">[^<]*', '"elevation">91') for one in frames[3:7]]
    found = only("bs2168.position-value", frames, select="bs2168")
    assert (found.frame, found.count) == (3, 4)


def test_a_channel_that_turns_cartesian_is_held_against_those_that_stand_still():
    channel = '(?s)<audioChannelFormat audioChannelFormatID="AC_00031001".*?</audioChannelFormat>'
    tail = polar = re.search(channel, frame(2))[0]
    tail = re.sub('(coordinate=")azimuth">[^<]*', r'\1X">0', tail)
    tail = tail.replace('"elevation"', '"Y"').replace('"distance"', '"Z"')
    tail = tail.replace("</audioBlockFormat>", "<cartesian>1</cartesian></audioBlockFormat>")
    frames = [frame(0), frame(1), frame(2).replace(polar, tail)]
    assert only("bs2168.coordinate-system", frames, select="bs2168.coord").frame == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [("</position>", "</place>"), ("</audioChannelFormatIDRef></changedIDs>", "</changedIDs>")],
)
def test_a_frame_that_is_malformed_only_where_frames_differ_is_refused(old, new):
    frames = restless(6)
    assert old in frames[4]
    frames[4] = frames[4].replace(old, new, 1)
    assert only("file.xml-malformed", frames).frame == 4


def test_a_fault_in_changed_ids_has_its_line():
    frames = restless(6)
    frames[4] = frames[4].replace("<changedIDs>", "<changedIDs>\n\n<other/>")
    found = only("bs2125.header-unknown", frames)
    assert found.frame == 4 and "<other/>" in frames[4].splitlines()[found.line - 1]


def apart(flow, time, second):
    """Two blocks, which no frame holds together."""
    frames = cut(block(0, 0.07, 10), block(second, 0.08, 20, jump=True), flow=flow, time=time)
    first = '<audioBlockFormat audioBlockFormatID="AB_00031001_0000000[01]".*?</audioBlockFormat>'
    return [
        re.sub(first, "", text) if '_00000002" ' in text.partition("</frameHeader>")[2] else text
        for text in frames
    ]


@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_a_gap_between_the_blocks_of_two_frames_is_seen(flow, time):
    frames = apart(flow, time, 0.08)
    found = only("bs2388.block-gap", frames)
    assert found.message == "the block starts 10 ms after the end of the one before"
    assert (found.element, found.frame_id[:11]) == ("AB_00031001_00000002", "FF_00000003")
    assert found.count == 1


@pytest.mark.parametrize("time", ["total", "local"])
def test_a_lost_frame_leaves_no_gap_between_blocks(time):
    frames = restless(8, time=time)
    only("bs2125.frame-missing", frames[:3] + frames[5:])


@pytest.mark.parametrize("seed", range(40))
def test_scenes_joins_and_midnight_are_no_faults(seed):
    frames = [xml for chunks in scenes.frames_of(scenes.recipe(seed)) for xml in chunks]
    # These flows list only what expires, and put several objects on a track.
    assert set(codes(frames)) <= {"bs2125.changed-ids", "bs2388.track-shared"}
    for found in findings(frames, select="bs2125.changed-ids"):
        assert "leaves out" in found.message and "gone" not in found.message


def test_a_wrong_count_to_full_is_seen_among_frames_that_are_otherwise_alike():
    frames = restless(20, flow="mixed")
    for wrong, code in (("3", "bs2125.count-to-full"), ("x", "bs2125.attribute-value")):
        last = re.sub('countToFull="[0-9]+"', f'countToFull="{wrong}"', frames[-1])
        assert only(code, [*frames[:-1], last]).frame == 19


def test_dated_frames_may_pass_midnight():
    def dated(at, text):
        start = f"2019-01-31T23:59:59.{88 + 4 * at}000Z"
        start = start if at < 3 else f"2019-02-01T00:00:00.{4 * (at - 3):02}000Z"
        return re.sub(' start="[^"]*"', f' start="{start}"', text, count=1)

    frames = [text.replace("BS.2125-1", "BS.2125-0") for text in restless(6, time="local")]
    clean([dated(at, text) for at, text in enumerate(frames)])


@pytest.mark.parametrize("time", ["total", "local"])
def test_the_blocks_of_another_flow_need_not_meet_those_before(time):
    frames = restless(9, time=time)
    other = 'flowID="12345678-abcd-4000-a000-112233445566"'
    clean(frames[:3] + [re.sub('flowID="[^"]*"', other, text) for text in frames[6:]])
