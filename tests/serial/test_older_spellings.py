"""BS.2076-0's startTime, and a programme that starts at a timecode."""

from fractions import Fraction

import pytest

from sadm.serial import Receiver, Writer, rebuild, segment
from tests.serial.support import CHANNEL, SHAPES, block, document, moving, texts

OLD = 'startTime="00:00:00.20000" duration="00:00:00.20000"'


@pytest.mark.parametrize(
    "options", [*({"flow": f, "time": t} for f, t in SHAPES), {"profile": "emission-0"}], ids=str
)
def test_start_time_places_an_object_as_start_does(options):
    old, new = (
        document(block(0, 0.2, 30), object=times) for times in (OLD, OLD.replace("Time", ""))
    )
    assert old.objects[0].start == Fraction(1, 5)
    frames = texts(segment(old, **options))
    assert b'start="00:00:00.36000"' in frames[-1]
    assert b"startTime" not in b"".join(frames)
    again, wanted = rebuild(frames), rebuild(segment(new, **options))
    assert again.objects[0].start == Fraction(1, 5)
    assert again[CHANNEL].to_bytes() == wanted[CHANNEL].to_bytes()


def test_frames_with_start_time_are_read():
    made = document(block(0, 0.2, 30), object=OLD.replace("Time", ""))
    receiver, heard = Receiver(), []
    for frame in texts(segment(made)):
        receiver.push(frame.replace(b'"Bird" start=', b'"Bird" startTime='))
        heard.append(bool(receiver.blocks(0.02)))
    assert heard == [False] * 5 + [True] * 5


@pytest.mark.parametrize(
    ("code", "start"), [("10:00:00:00", 36000), ("10:00:00;05", 36000 + Fraction(1, 5))]
)
@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_frames_start_at_the_programmes_timecode(flow, time, code, start):
    made = moving(programme=f'start="{code}"')
    frames = list(segment(made, flow=flow, time=time))
    assert frames[0].start == Writer(made).next_frame()[0].start == start
    again = rebuild(frames)
    assert str(again.programmes[0].start) == code
    assert [one.rtime for one in again[CHANNEL].blocks] == [o.rtime for o in made[CHANNEL].blocks]


def test_a_recording_that_joins_late_moves_the_timecode_on():
    frames = list(segment(moving(programme='start="10:00:00:00"')))[5:]
    again = rebuild((Fraction(at, 25), frame) for at, frame in enumerate(frames))
    assert again.programmes[0].start == 36000 + Fraction(1, 5)
