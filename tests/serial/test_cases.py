"""Recordings that change, each held to what it must play by the EBU renderer."""

from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm import AudioFormat, BytesAudio, wav
from sadm.adm import Polar
from sadm.serial import Receiver, Writer
from tests import renderer
from tests.rules.support import findings
from tests.serial.scenes import Recording
from tests.serial.support import block, document
from tests.support import corpus, shared

RATE, LEFT, RIGHT, CENTRE = 48000, 0, 1, 2
#: Each track is a constant of its own, so that a loudspeaker's samples say what it plays.
LEVELS = np.array([0.1, 0.2, 0.4] + [0.01] * 13)
SWITCH = [{LEFT: 0.1}] * 2 + [{RIGHT: 0.1}] * 2
MOVE = "the object is at 0, 10, 20 and 30 degrees as the seconds end"
CASES = {
    "switch-content": [{CENTRE: 0.1}] * 2 + [{CENTRE: 0.2}] * 2,
    "gone-back": [{CENTRE: 0.3}, {CENTRE: 0.1}, {CENTRE: 0.1}, {CENTRE: 0.3}],
    "bed-gain": [{CENTRE: 0.1}] * 3 + [{}],
    "restart-object": SWITCH,
    "uid-reused": SWITCH,
    "block-not-repeated": [{LEFT: 0.1}] * 3 + [{RIGHT: 0.1}],
    "two-interfaces": [{CENTRE: 0.3}] * 4,
    "midnight": MOVE,
    "header-again": MOVE,
    "joined-no-start": MOVE,
}


def recording(folder, frames, seconds=4, channels=3):
    samples = np.round(LEVELS[:channels] * 2**23).astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
    with (folder / "audio.wav").open("w+b") as file:
        wav.write(
            file, BytesAudio(AudioFormat(channels), samples.tobytes() * int(seconds * RATE)), []
        )
    sadm.embed(frames, folder / "live.wav", audio=folder / "audio.wav")
    return folder / "live.wav"


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """By case: the last sample of each second, from the master and from that of a new rate."""
    paths, said = [], {}
    for name in CASES:
        folder = tmp_path_factory.mktemp(name)
        live = recording(folder, shared(f"cases/flows/{name}"))
        with sadm.notices.collect() as said[name]:
            sadm.convert(live, folder / "master.wav")
        sadm.convert(live, folder / "recut.wav", to="st2116", frame_rate="29.97", time="local")
        sadm.convert(folder / "recut.wav", folder / "again.wav")
        paths += folder / "master.wav", folder / "again.wav"
    renders = renderer.render([renderer.Job(path, "0+5+0") for path in paths])
    return {
        name: (paths[2 * at], said[name], renders[2 * at : 2 * at + 2])
        for at, name in enumerate(CASES)
    }


def panned(azimuth):
    """Between the centre and the left at 30 degrees, by the law of sines, at constant power."""
    gains = np.sin(np.radians([azimuth, 30 - azimuth]))
    return dict(zip((LEFT, CENTRE), 0.1 * gains / np.hypot(*gains), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_the_master_plays_what_the_recording_did(heard, name):
    path, _, renders = heard[name]
    assert [str(one) for one in findings(path) if one.severity == "error"] == []
    seconds = [panned(10 * n) for n in range(4)] if CASES[name] == MOVE else CASES[name]
    for render in renders:
        for second, levels in enumerate(seconds):
            wanted = [levels.get(speaker, 0) for speaker in range(6)]
            ends = [(second + 1) * RATE - 1] + [second * RATE] * (CASES[name] != MOVE)
            np.testing.assert_allclose(render[ends], [wanted] * len(ends), atol=2e-4)


def test_what_was_assumed_is_said(heard):
    said = {name: " ".join(one.message for one in heard[name][1]) for name in CASES}
    assert "--interface-widths" in said.pop("two-interfaces")
    assert "counted from 00:00:00" in said.pop("joined-no-start")
    assert set(said.values()) == {""}


def test_the_widths_of_interfaces_can_be_given():
    folder = shared("cases/flows/two-interfaces")
    with sadm.notices.collect() as said, sadm.open(folder, interface_widths=[2, 2]) as source:
        assert [track.channel for track in source.tracks()] == [0, 2]
    assert said == []
    receiver = Receiver(interface_widths=[8])
    receiver.push((folder / "000.xml").read_bytes())
    assert [track.channel for track in receiver.tracks()] == [0, 8]


def test_our_own_interfaces_give_their_channels_back():
    writer = Writer(interfaces={"A": 4, "B": 2, "C": 2})
    for channel in (1, 7):
        writer.add_object("Voice", channel, Polar(0))
    (frame,) = writer.next_frame()
    assert [track.channel for track in frame.tracks()] == [1, 7]
    assert findings(frame.to_bytes()) == []


@pytest.mark.parametrize("name", ["midnight", "header-again", "joined-no-start"])
def test_the_receiver_follows_the_move(name):
    receiver, azimuths = Receiver(), []
    for path in sorted(shared(f"cases/flows/{name}").iterdir()):
        assert not receiver.push(path.read_bytes()).new_flow
        azimuths += [receiver.blocks(at)["AC_00031001"].position.azimuth for at in (0.5, 1)]
    assert azimuths[1:] == [0, 5, 10, 15, 20, 25, 30]


def test_dolby_s_programme_with_a_stereo_break(tmp_path):
    full, stereo = (
        corpus(f"xml/dolby-live-{name}.xml").read_bytes() for name in ("51-me-2d-ad", "stereo")
    )
    frame = sadm.Frame.parse(full).duration
    live = recording(tmp_path, [full] * 5 + [stereo] * 5 + [full] * 5, 15 * frame, 16)
    sadm.convert(live, tmp_path / "master.wav")
    with sadm.open(live) as source:
        assert [scene.start / frame for scene in source.scenes()] == [0, 5, 10]
    with sadm.open(tmp_path / "master.wav") as source:
        objects = source.document().programmes[0].all_objects()
    beds = [
        (one.start / frame, one.duration / frame, len(one.track_uids))
        for one in objects
        if one.pack_formats[0].type == "DirectSpeakers"
    ]
    assert sorted(beds) == [(0, 5, 6), (5, 5, 2), (10, 5, 6)]
    assert not [one for one in objects if one.start == 5 * frame and len(one.track_uids) != 2]
    assert [str(one) for one in findings(tmp_path / "master.wav") if one.severity == "error"] == []


def test_a_last_block_that_fills_its_frame_is_not_taken_to_repeat():
    made = document(block(0, 0.04, 10), block(0.04, 0.04, 20))
    frames = list(sadm.segment(made, flow="intermediate", time="local", samples=RATE // 5))
    last = sadm.rebuild(frames).channel_formats[0].blocks[-1]
    assert last.rtime + last.duration == Fraction(2, 25)
    assert findings(Recording((one.start, bytes(one)) for one in frames)) == []


def test_total_time_may_count_from_another_programme():
    other = '<audioProgramme audioProgrammeID="APR_1002" start="10:00:00.00000"/>'
    made = document(block(0, 1, 0), block(1, 1, 30), programme='start="10:00:00.00000"', more=other)
    frames = [bytes(one) for one in sadm.segment(made, frame_rate=1)]
    early = [text.replace(b'Name="Main" start="10', b'Name="Main" start="09') for text in frames]
    with sadm.notices.collect() as said:
        blocks = sadm.rebuild(enumerate(early)).channel_formats[0].blocks
    assert [(one.rtime, one.position.azimuth) for one in blocks] == [(0, 0), (1, 30)]
    assert "another audioProgramme start" in said[0].message
