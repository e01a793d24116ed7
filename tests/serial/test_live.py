"""The writer and the receiver."""

import gc
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm import adm, notices
from sadm.adm import Cartesian, Polar
from sadm.serial import Receiver, Writer, rebuild, segment
from sadm.tracks import Track
from tests.rules.support import clean, only
from tests.serial.support import CHANNEL, MS, SHAPES, moving, pieces, texts, value_at
from tests.support import ROOT


def take(writer, count):
    return [frame for _ in range(count) for frame in writer.next_frame()]


def show(**options):
    """A second: a bird all through, and a bee from 0.2 s to 0.6 s."""
    start = adm.Document()
    start.add(adm.Programme(name="Garden", language="und", loudness=[adm.Loudness(integrated=-23)]))
    writer = Writer(start, **options)
    bird = writer.add_object("Bird", 0, Polar(10), loudness=-30)
    frames = take(writer, 2)
    writer.move(bird, Polar(30))
    frames += take(writer, 3)
    bee = writer.add_object("Bee", 1, Polar(-90), gain=0.5, loudness=-35)
    writer.move(bird, Polar(80), over=0.1)
    frames += take(writer, 5)
    writer.change(bee, name="Wasp")
    writer.move(bird, Polar(-40), over=0)
    writer.move(bird, Polar(0), over=0.4)
    frames += take(writer, 5)
    writer.end_object(bee)
    writer.move(bird, gain=0.2, over=0.2)
    return frames + take(writer, 10)


BIRD = {20: 10, 100: 20, 150: 30, 250: 55, 390: 80, 401: -39.9, 500: -30, 700: -10, 900: 0}


@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_what_is_written_conforms_and_rebuilds(flow, time):
    frames = show(flow=flow, time=time, **({"full_every": 4} if flow == "mixed" else {}))
    clean(texts(frames))
    rebuilt = rebuild(frames)
    clean(rebuilt)
    whole = pieces(rebuilt)
    assert {at: value_at(whole, at * MS) for at in BIRD} == pytest.approx(BIRD)
    assert value_at(whole, 700 * MS, "gain") == pytest.approx(0.6)
    bird, bee = rebuilt.programmes[0].all_objects()
    assert (bird.start, bee.name, bee.start, bee.duration) == (None, "Wasp", 200 * MS, 400 * MS)
    (only,) = rebuilt["AC_00031002"].blocks
    assert (only.rtime, only.duration, only.gain) == (0, 400 * MS, 0.5)


@pytest.mark.parametrize("frame_rate", [25, "29.97"])
def test_under_the_emission_profile(frame_rate):
    frames = show(profile="emission-1", frame_rate=frame_rate)
    assert only("bs2168.lifetime", texts(frames), profile="emission-1").severity == "warning"
    assert frames[-1].document["AC_00031002"].blocks[-1].gain == 0
    if frame_rate == 25:
        whole = pieces(rebuild(frames))
        assert {at: value_at(whole, at * MS) for at in BIRD} == pytest.approx(BIRD)


def test_the_profile_uses_an_ended_object_again():
    writer = Writer(rebuild(show(profile="emission-1")[:1]))
    first = writer.add_object("Bee", 1, loudness=-30)
    writer.end_object(first)
    assert writer.add_object("Fly", 1, Polar(5), loudness=-31) == first
    (frame,) = writer.next_frame()
    assert frame.document["ACO_1002"].loudness[0].integrated == -31
    assert frame.document["AC_00031002"].blocks[-1].gain == 1
    for channel, options in ((0, {"loudness": -20}), (2, {})):
        with pytest.raises(sadm.UsageError):
            writer.add_object("Ant", channel, **options)


def test_an_ended_object_leaves_the_formats_that_another_uses():
    start = adm.Document()
    channel = start.add(adm.ChannelFormat(type="Objects", blocks=[adm.Block(position=Polar(0))]))
    stream = start.add(adm.StreamFormat(channel_format=channel))
    track = start.add(adm.TrackFormat(stream_format=stream))
    for _ in range(2):
        pack = start.add(adm.PackFormat(type="Objects", channel_formats=[channel]))
        uid = start.add(adm.TrackUID(track_format=track, pack_format=pack))
        start.add(adm.Object(pack_formats=[pack], track_uids=[uid]))
    writer = Writer(start)
    writer.end_object("AO_1001")
    left = {one.id for one in writer.next_frame()[0].document.elements()}
    assert left == {"APR_1001", "AO_1002", pack.id, uid.id, track.id, stream.id, channel.id}
    writer.end_object("AO_1002")
    assert [one.id for one in writer.next_frame()[0].document.elements()] == ["APR_1001"]


def test_numpy_integers_count_as_numbers():
    document = rebuild(show()[:1])
    plain = texts(segment(document, frame_rate=1, samples=48000 * 600))
    given = segment(
        document, frame_rate=1, samples=np.int64(48000 * 600), sample_rate=np.int32(48000)
    )
    assert texts(given) == plain
    first = plain[:1]
    assert (
        rebuild(first, duration=np.int32(600)).to_bytes() == rebuild(first, duration=600).to_bytes()
    )


def test_changed_ids_has_all_four_statuses():
    changes = {frame.number: frame.format.changed_ids for frame in show()}
    assert (changes[2], changes[3]) == ({CHANNEL: "extended"}, {CHANNEL: "changed"})
    assert (changes[6]["AO_1002"], changes[6]["APR_1001"]) == ("new", "changed")
    assert (changes[11]["AO_1002"], changes[16]["AO_1002"]) == ("changed", "expired")


def test_an_intermediate_frame_has_the_transport_when_it_changes():
    frames = show(flow="intermediate")
    assert [frame.number for frame in frames if frame.transports] == [1, 6, 16]


def test_editing_the_document_and_routing():
    with notices.collect() as said:
        writer = Writer(moving(), flow="intermediate")
    assert "stays at its first block" in said[0].message
    writer.next_frame()
    with writer.edit() as document:
        document["APR_1001"].end = 5
        document[CHANNEL].blocks[0].position = Cartesian(1, 0)
    writer.route("ATU_00000001", 4)
    (frame,) = writer.next_frame()
    assert frame.format.changed_ids == {CHANNEL: "changed", "APR_1001": "extended"}
    assert frame.document[CHANNEL].blocks[-1].position == Cartesian(1, 0)
    assert frame.tracks() == [Track(4, "ATU_00000001")]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda writer: writer.move("AO_1009", Polar(0)),
        lambda writer: writer.move("APR_1001", Polar(0)),
        lambda writer: writer.move("AO_1001", Polar(5), over=-1),
        lambda writer: writer.move("AO_1001", Polar(float("nan"))),
        lambda writer: writer.move("AO_1001", Polar(5), duration=1),
        lambda writer: writer.change("AO_1001", name="Bee", importance="high"),
        lambda writer: writer.add_object("Bee\0", 1),
        lambda writer: writer.add_object("Bee", -1),
        lambda writer: writer.end_object("AP_00031001"),
    ],
)
def test_a_mistake_changes_nothing(mistake):
    writer = Writer()
    writer.add_object("Bird", 0)
    writer.next_frame()
    with pytest.raises(sadm.UsageError):
        mistake(writer)
    assert writer.next_frame()[0].format.changed_ids == {CHANNEL: "extended"}


@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_a_receiver_joins_at_any_frame(flow, time):
    made = moving(programme='start="10:00:00.00000"', object='start="00:00:00.01000"')
    options = {"full_every": 3} if flow == "mixed" else {}
    frames, truth = list(segment(made, flow=flow, time=time, **options)), pieces(made)
    for joined in range(1, 9):
        wait = {"full": 0, "mixed": (1 - joined) % 3, "divided": 2, "intermediate": 99}[flow]
        receiver = Receiver()
        for frame in (one for one in frames if one.number >= joined):
            update = receiver.push(frame)
            assert (update.lost, update.new_flow) == (0, False)
            if frame.chunk in (None, 4):
                assert update.ready == (joined == 1 or frame.number >= joined + wait)
            if frame.chunk in (None, 4) and update.ready:
                assert receiver.tracks() == [Track(0, "ATU_00000001", CHANNEL, "AP_00031001")]
                state = pieces(receiver.document())
                for at in (frame.duration / 7, frame.duration * 6 / 7):
                    expected = value_at(truth, frame.start - 36000 + at)
                    block = receiver.blocks(at).get(CHANNEL)
                    assert (block and block.position.azimuth) == pytest.approx(expected, abs=1e-5)
                    assert value_at(state, frame.start - 36000 + at) == pytest.approx(expected)


@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_a_receiver_finds_what_the_writer_changed(flow, time):
    receiver, objects = Receiver(), []
    for frame in show(flow=flow, time=time):
        changes = receiver.push(frame).changes.items()
        objects += [(frame.number, id, status) for id, status in changes if id.startswith("AO_")]
    assert objects == [
        (1, "AO_1001", "new"),
        (6, "AO_1002", "new"),
        (11, "AO_1002", "changed"),
        (16, "AO_1002", "expired"),
    ]
    assert [one.name for one in receiver.document().objects] == ["Bird"]


@pytest.mark.parametrize(("flow", "again"), [("full", 18), ("mixed", 21), ("divided", 20)])
def test_after_a_loss_it_waits_and_then_drops_what_has_gone(flow, again):
    receiver, options = Receiver(), {"full_every": 4} if flow == "mixed" else {}
    frames = [one for one in show(flow=flow, **options) if one.number not in (16, 17)]
    updates = [(frame.number, receiver.push(frame)) for frame in frames]
    assert [(number, update.lost) for number, update in updates if update.lost] == [(18, 2)]
    assert next(number for number, update in updates if number > 17 and update.ready) == again
    assert list(receiver.blocks()) == [CHANNEL]


def test_a_lost_dynamic_chunk_counts_as_a_lost_frame():
    receiver = Receiver()
    frames = [one for one in show(flow="divided") if one.id != "FF_00000003_04"]
    assert [one.id for one in frames if receiver.push(one).lost] == ["FF_00000004_03"]


def test_a_new_flow_and_a_repeated_frame():
    receiver, first = Receiver(), show()[12]
    receiver.push(first)
    assert receiver.push(first) == ({}, True, 0, False)
    update = receiver.push(list(segment(moving(), flow="mixed"))[3])
    assert (update.new_flow, update.ready, update.lost) == (True, False, 0)
    update = receiver.push(next(segment(moving())))
    assert (update.new_flow, update.ready, update.changes["AO_1002"]) == (True, True, "expired")


def test_a_receiver_with_no_frame_has_no_state():
    with pytest.raises(sadm.NoMetadataError):
        Receiver().document()


@pytest.mark.parametrize(("flow", "time"), [("intermediate", "total"), ("divided", "local")])
def test_neither_grows_with_time(flow, time):
    writer, receiver = Writer(flow=flow, time=time), Receiver()
    bird = writer.add_object("Bird", 0)

    def run(rounds):
        for _ in range(rounds):
            bee = writer.add_object("Bee", 1)
            writer.move(bird, Polar(float(writer.time * 50 % 90)), over=Fraction(1, 10))
            for frame in take(writer, 4):
                receiver.push(frame)
            writer.end_object(bee)
        gc.collect()
        # It keeps names by their address, so it fills up where addresses are not used again.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    run(2)
    sadm.Document()["AP_00010002"]  # the common definitions load once, whenever first needed
    tracemalloc.start()
    try:
        assert -run(10) + run(40) < 20_000  # less than one block for each frame
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("flow", ["mixed", "divided"])
def test_the_examples(flow):
    def run(name, *arguments, **options):
        command = [sys.executable, ROOT / "examples" / name, *arguments]
        return subprocess.run(command, capture_output=True, check=True, **options).stdout

    sent = run("live_sender.py", "--fast", "--flow", flow).split(b"\0")
    clean(sent[:-1])
    sent[len(sent) // 4] = b"<frame"
    lines = run("live_receiver.py", input=b"\0".join(sent)).decode().splitlines()
    assert lines[:2] == ["0.00 s: ready, with ['Crowd']", "0.40 s: AO_1002 new"]
    assert any(line.startswith("damaged frame") for line in lines)
    assert lines[-4:] == [
        "1.56 s: AC_00031002 at azimuth -14.4",
        "1.96 s: AC_00031002 at azimuth -50.4",
        "2.36 s: AC_00031002 at azimuth -86.4",
        "2.60 s: AO_1002 expired",
    ]
