"""Each change that is made without --lossy, judged by the EBU renderer before and after."""

import numpy as np
import pytest

import sadm
from tests.renderer import Job, render
from tests.support import corpus
from tests.tools.conform.masters import Master, block, jump, loudness, refs, speaker, tag, time

#: Of full scale, in any sample of any loudspeaker: -120 dB.
TOLERANCE = 1e-6
CASES = {}
MOVES = block(0, 20, (30, 0)), block(20, 50, (-30, 30)), block(70, 30, (110, 0), jump())


def case(change, **rendering):
    """The function builds a master, of which conform must list `change`."""
    return lambda build: CASES.setdefault(build.__name__, (build, change, rendering))


def gain(decibels):
    return tag("gain", decibels, gainUnit="dB")


def value_set(id, inside):
    return tag("alternativeValueSet", inside, alternativeValueSetID=id)


def complements(ids):
    return refs("audioComplementaryObjectIDRef", ids)


@case("no programme uses: AC_00031002, AP_00031002, ATU_00000002, AO_1002, ACO_1002")
def unused_elements(m):
    m.play(m.mover(*MOVES))
    m.content(m.mover())


@case("renumbered: AO_0007")
def low_ids_keep_the_default_programme(m):
    first, second = m.content(m.mover(*MOVES, id="AO_0007")), m.content(m.bed())
    m.programme(second, id="APR_1001")
    m.programme(first, id="APR_0002")


@case("supplied an audioProgramme")
def no_programme(m):
    m.content(m.mover(*MOVES))
    m.bed()


@case("a content of its own")
def several_objects_in_a_content(m):
    m.programme(m.content(m.bed("0003"), m.mover(*MOVES), m.mover()))


@case("gathered a content's objects")
def several_objects_under_one_loudness(m):
    m.programme(m.content(m.mover(*MOVES), m.mover(), more=loudness(-30)))


@case("merged contents", programme="APR_1002")
def an_object_in_two_contents(m):
    shared = m.bed()
    m.programme(m.content(shared, m.mover()))
    m.programme(m.content(shared, m.mover(*MOVES)))


@case("flattened nested objects")
def deep_nesting(m):
    inner = m.object(parts=f"{m.mover(*MOVES, more=gain(-6))} {m.mover()}")
    m.play(m.object(parts=f"{m.object(parts=inner)} {m.mover(block(0, 100, (60, 10)))}"))


@case("flattened nested objects")
def a_nested_bed(m):
    m.play(m.object(parts=f"{m.bed(more=gain(-3))} {m.mover(*MOVES)}"))


@case("flattened nested objects")
def gains_on_the_way_down(m):
    inner = m.object(parts=m.mover(*MOVES, more=gain(2)), more=gain(-5))
    m.play(m.object(parts=f"{m.bed()} {m.object(parts=inner)}", more=gain(-3)))


@case("each of an object's packs")
def two_packs_in_an_object(m):
    channel = m.channel(MOVES)
    pack = m.pack(channel)
    uids = f"{m.uid(channel, pack)} {m.uid('AC_00010003', 'AP_00010001')}"
    m.play(m.object(f"{pack} AP_00010001", uids))


@case("each channel of a pack")
def nested_packs_of_objects(m):
    channels = [m.channel(MOVES), m.channel([block(0, 100, (-70, 0))]), m.channel([block()])]
    m.play(m.playing(channels, m.pack(channels[0], m.pack(" ".join(channels[1:])))))


@case("kept the jump that a renderer makes after a rounding gap")
def rounding_gap_that_holds_no_sample(m):
    m.play(m.mover(block(0, 33.34, (30, 0)), block(33.35, 66.65, (-30, 0))))


@case("matched a bed to AP_00010003")
def a_bed_by_its_labels_in_film_order(m):
    places = {"M+030": 30, "M+000": 0, "M-030": -30, "M+110": 120, "M-110": -120}
    blocks = [speaker(f"urn:itu:bs:2051:0:speaker:{name}", at, 0) for name, at in places.items()]
    m.play(m.custom_bed(*blocks, speaker("LFE1", 45, -30)))


@case("matched a bed to AP_00010002")
def a_bed_by_its_positions(m):
    m.play(m.custom_bed(speaker("Right", -30, 0), speaker("Left", 30, 0)))


@case("matched a bed to AP_0001080c")
def a_cartesian_bed(m):
    places = [(-1, 1), (1, 1), (0, 1), (-1, -1), (1, -1)]
    m.play(m.custom_bed(*(speaker("RC", {"X": x, "Y": y, "Z": 0}) for x, y in places)))


@case("a track of silence")
def a_silent_channel(m):
    m.play(m.object("AP_00010002", f"ATU_00000000 {m.uid('AC_00010002', 'AP_00010002')}"))


@case("start and duration into blocks")
def object_times(m):
    moves = block(0, 20, (30, 0)), block(20, 30, (-30, 0))
    m.play(m.mover(*moves, start=time(25), duration=time(50)), m.mover(block(), start=time(60)))


@case("silenced a track")
def bed_times(m):
    m.play(m.bed(start=time(20), duration=time(33.3)), m.bed("0001"))


@case("filled the gaps")
def gaps_between_blocks(m):
    m.play(m.mover(block(10, 20, (30, 0)), block(50, 20, (-30, 0)), block(70, 10, (110, 0))))


@case("silenced a track")
def gaps_too_short_for_a_block(m):
    m.play(m.mover(block(1, 20, (30, 0)), block(23, 20, (-30, 0)), block(43, 55, (0, 0), jump())))


@case("turned interpolationLength into blocks")
def interpolation_lengths(m):
    ramps = (30, 30, (-30, 0), jump(7.5)), (60, 20, (110, 0), jump(20)), (80, 20, (110, 0), jump(1))
    m.play(m.mover(block(0, 30, (30, 0), jump(10)), *(block(*one) for one in ramps)))


@case("joined blocks under 5 ms")
def short_blocks_that_hold_still(m):
    blocks = [block(n, 1, (30, 0)) for n in range(50)]
    m.play(m.mover(*blocks, block(50, 2, (0, 0), jump()), block(52, 48, (0, 0))))


@case("cut blocks that ran past")
def blocks_past_the_audio(m):
    m.play(m.mover(block(0, 50), block(50, 100, (30, 0)), block(150, 10)), m.mover(block(0, 900)))


@case("copied a shared track")
def objects_that_take_turns_on_a_track(m):
    first = m.mover(block(0, 40, (30, 0)), start=time(0), duration=time(40))
    m.play(first, m.mover(block(0, 50, (-30, 0)), start=time(50), duration=time(50), track=0))


@case("copied a shared track", programme="APR_1002")
def a_uid_in_two_mixes(m):
    m.play(m.mover(*MOVES))
    m.play(m.object("AP_00031001", "ATU_00000001", more=gain(6)))


@case("replaced mute", programme="APR_1002")
def mute_lifted_by_a_value_set(m):
    sets = value_set("AVS_1001_0005", tag("mute", 0))
    contents = m.content(m.mover(*MOVES, more=gain(-6) + tag("mute", 1) + sets)), m.content(m.bed())
    m.programme(*contents)
    m.programme(*contents, more=tag("alternativeValueSetIDRef", "AVS_1001_0005"))


@case("replaced mute")
def mute(m):
    m.play(m.mover(more=tag("mute", 1)), m.bed())


@case("moved positionOffset into blocks")
def an_offset_on_a_moving_object(m):
    m.play(m.mover(*MOVES, more=tag("positionOffset", 45, coordinate="azimuth")))


@case("complementary objects' gains", choose=("AO_1001",))
def complementary_objects_of_two_gains(m):
    other = m.mover(*MOVES, more=gain(-6))
    m.play(m.mover(more=complements(other)), other)


@case("removed idle width")
def extent_that_is_zero(m):
    idle = "".join(tag(name, 0) for name in ("width", "diffuse", "screenRef", "channelLock"))
    m.play(m.mover(block(0, 100, (30, 0), idle + tag("importance", 3) + tag("zoneExclusion"))))


@case("wrote out the axes")
def divergence_and_gain(m):
    first = block(0, 50, (10, 0), tag("objectDivergence", 0.5, azimuthRange=60) + gain(-6))
    m.play(m.mover(first, block(50, 50, (10, 0), tag("gain", "5e-1"))))


@case("removed audioTrackFormats")
def the_first_editions_track_formats_and_divergence(m):
    m.version = "ITU-R_BS.2076-1"
    channel = m.channel([block(0, 100, (10, 0), tag("objectDivergence", 0.5))])
    pcm = {"formatLabel": "0001", "formatDefinition": "PCM"}
    inside = tag("audioChannelFormatIDRef", channel)
    stream = m.add("audioStreamFormat", "AS_00031001", inside, pcm)
    track = m.add("audioTrackFormat", "AT_00031001_01", tag("audioStreamFormatIDRef", stream), pcm)
    m.play(m.playing([track], m.pack(channel)))


CORPUS = ["bmx-two-stereo", "toolbox-channel-routing"]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """name: (the changes, the verdict, the rendering before, and that after)"""
    folder, jobs, found = tmp_path_factory.mktemp("lossless"), [], {}
    for name in [*CASES, *CORPUS]:
        build, _, rendering = CASES.get(name, (None, "", {}))
        if build:
            build(master := Master())
        before = master.save(folder / f"{name}.wav") if build else corpus(f"masters/{name}.wav")
        after = folder / f"{name}-after.wav"
        changes = sadm.conform(before, after, profile="emission-1", loudness=-23)
        found[name] = changes, sadm.validate(after, profile="emission-1")
        jobs += Job(before, **rendering), Job(after, **rendering)
    sounds = iter(render(jobs))
    return {name: (*found[name], next(sounds), next(sounds)) for name in found}


@pytest.mark.parametrize("name", [*CASES, *CORPUS])
def test_the_renderer_hears_no_difference(outcomes, name):
    changes, verdict, before, after = outcomes[name]
    expected = CASES[name][1] if name in CASES else "removed audioTrackFormats" * ("box" in name)
    assert expected in "\n".join(map(str, changes))
    assert verdict.errors == []
    assert not any(change.lossy for change in changes)
    assert np.abs(before).max() > 0.01
    np.testing.assert_allclose(after, before, rtol=0, atol=TOLERANCE)
