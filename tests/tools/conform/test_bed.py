"""`--bed` and `--programme`: where each object goes, and that it all still sounds the same."""

import json
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm.audio import pcm
from sadm.carriers import timelines
from sadm.renderer import layouts
from sadm.renderer.rendering import rendered
from sadm.renderer.selection import Choices, Mix
from tests import renderer
from tests.serial.scenes import Recording
from tests.support import corpus, corpus_names
from tests.tools.conform.masters import RATE, Master, block, jump, loudness, refs, speaker, tag

LENGTH = 100  # ms
WIDE = tag("width", 40)
#: They take turns, among 17 that are quieter.
TWO_LOUD_ONES = {0: [(0, 1000)], 1: [(2000, 3000)], **dict.fromkeys(range(2, 19), 0.2)}


def save(master, path, sounding=None, milliseconds=LENGTH):
    """`sounding` has, by track, a factor for its noise, or the samples between which it sounds."""
    count = milliseconds * RATE // 1000
    data = bytearray(master.save(path, count).read_bytes())
    noise = np.frombuffer(data, "<i2", offset=len(data) - 2 * count * master.tracks)
    for track, how in (sounding or {}).items():
        factors = np.zeros(count) if isinstance(how, list) else how
        for start, end in how if isinstance(how, list) else ():
            factors[start:end] = 1
        noise[track :: master.tracks] = noise[track :: master.tracks] * factors
    path.write_bytes(data)
    return path


def conform(before, level=1, bed="0+5+0", out="out.wav", **options):
    after, profile = before.with_name(out), f"emission-{level}"
    options = {"lossy": True, "loudness": -23, "force": True, **options}
    changes = sadm.conform(before, after, profile=profile, bed=bed, **options)
    assert [str(one) for one in sadm.validate(after, profile=profile).errors] == []
    return after, changes


def named(changes, words):
    return {id for change in changes if words in change.message for id in change.elements}


def render(path, layout="4+5+0", **choices):
    with sadm.open(path) as source:
        mix = Mix(layouts.named(layout), Choices(**choices))
        steps = rendered(timelines.of_source(source), source.audio, [mix])
        return np.hstack([samples for (samples,) in steps])


def decibels(before, after):
    return 10 * np.log10(np.sum((after - before) ** 2) / np.sum(before**2) + 1e-30)


def measured(changes):
    found = (re.search(r"differs from the input's by (\S+) dB", one.message) for one in changes)
    return [float(match[1]) for match in found if match]


def still(master, azimuth, inside="", **keywords):
    return master.mover(block(0, LENGTH, (azimuth, 10), inside), **keywords)


def crowd(master, count=18):
    return [still(master, 19 * number - 170) for number in range(count)]


def taking_turns(seed, count=20, milliseconds=400):
    """Objects with blocks of every kind, which are heard now and then, each time to the sample."""
    pick, master, sounding, objects = random.Random(seed), Master(), {}, []
    for track in range(count):
        blocks, at = [], 0
        while at < milliseconds:
            length = pick.choice([10, 11, 13, 25, 60])
            length = length if at + length + 10 <= milliseconds else milliseconds - at
            more = pick.choice(["", "", jump(), jump(5)])
            more += pick.choice(["", "", "", tag("gain", 0), tag("gain", 0.5)])
            if not blocks or pick.random() < 0.9:
                blocks.append(block(at, length, (pick.randint(-180, 180), 20), more))
            at += length
        objects.append(master.mover(*blocks, more=tag("gain", pick.choice([1, 0.7]))))
        starts = [pick.randrange(milliseconds * 48) for _ in range(pick.choice([0, 1, 1, 2]))]
        sounding[track] = [(start, start + pick.choice([1, 100, 900, 3000])) for start in starts]
    master.programme(master.content(*objects))
    return master, sounding, milliseconds


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 100))]
)
def test_shared_tracks_render_the_same_on_any_layout(tmp_path, seed):
    master, *sound = taking_turns(seed)
    after, changes = conform(before := save(master, tmp_path / "in.wav", *sound))
    assert named(changes, "they share") and not any(change.lossy for change in changes)
    assert np.abs(render(after, "9+10+3") - render(before, "9+10+3")).max() < 1e-6


def test_objects_that_meet_at_any_sample_share_one_track(tmp_path):
    master, count = Master(), 20
    master.programme(master.content(*crowd(master, count)))
    sounding = {track: [(240 * track + 7 * bool(track), 240 * track + 247)] for track in range(19)}
    after, changes = conform(before := save(master, tmp_path / "in.wav", {**sounding, 19: 0}))
    assert len(named(changes, "on track 1, which they share")) == 19
    assert named(changes, "dropped objects that never sound") == {"AO_1014"}
    assert np.abs(render(after) - render(before)).max() < 1e-6


def test_blocks_and_times_say_when_an_object_sounds_though_its_track_always_does(tmp_path):
    master, objects = Master(), []
    for number in range(20):
        at, start = (17 * number - 170, 0), 5 * number
        times = {"start": f"00:00:00.{start:03}00", "duration": "00:00:00.00500"}
        rest = [block(start + 5, 95 - start, at, jump() + tag("gain", 0))] * (start < 95)
        timed = number % 2
        blocks = [block(0, 5, at)] if timed else [block(start, 5, at), *rest]
        objects.append(master.mover(*blocks, **(times if timed else {})))
    master.programme(master.content(*objects))
    after, changes = conform(before := save(master, tmp_path / "in.wav"))
    assert len(named(changes, "on track 1, which they share")) == 20
    assert np.abs(render(after) - render(before)).max() < 1e-6


def test_other_contents_and_one_sample_together_do_not_share(tmp_path):
    master = Master()
    first, second, third, *others = crowd(master)
    master.programme(master.content(first, second, *others), master.content(third))
    sounding = {0: [(0, 1001)], 1: [(1000, 2000)], 2: [(3000, 4000)]}
    _, changes = conform(save(master, tmp_path / "in.wav", sounding))
    assert named(changes, "they share") == set()


def test_the_ebu_renderer_hears_no_difference(tmp_path):
    master, *sound = taking_turns(0)
    shared, _ = conform(turns := save(master, tmp_path / "turns.wav", *sound), out="shared.wav")
    master = Master()
    odd = master.custom_bed(speaker("M+060", 60, 0), speaker("U+090", 90, 30))
    wide = still(master, 40, WIDE + tag("diffuse", 0.5), more=tag("gain", 0.5))
    master.programme(master.content(odd, wide, *crowd(master)))
    bedded, _ = conform(full := save(master, tmp_path / "full.wav"), bed="4+5+0")
    renders = renderer.render([turns, shared, full, bedded])
    assert np.abs(renders[0] - renders[1]).max() < 1e-6 < np.abs(renders[0]).max()
    assert decibels(*renders[2:]) < -40


def test_tracks_go_by_importance_and_then_by_level(tmp_path):
    master = Master()
    objects = [still(master, 9 * n, importance=9 if n else 10) for n in range(17)]
    objects.append(still(master, -40, tag("gain", 0.01), importance=9))
    master.programme(master.content(*objects))
    before = save(master, tmp_path / "in.wav", {track: (track + 1) / 18 for track in range(18)})
    after, changes = conform(before)
    assert named(changes, "kept on track") == {objects[0], *objects[8:17]}
    assert named(changes, "no track is left") == {*objects[1:8], objects[17]}
    assert all(id in "\n".join(map(str, changes)) for id in objects)
    difference = decibels(render(before, "0+5+0"), render(after, "0+5+0"))
    assert measured(changes) == [pytest.approx(difference, abs=0.1)] and difference < -60


def test_what_fits_is_left_as_it_would_be_without_a_bed(tmp_path):
    master = Master()
    master.play(master.bed("0003"), *crowd(master, 10))
    before = save(master, tmp_path / "in.wav")
    assert conform(before)[0].read_bytes() == conform(before, bed=None)[0].read_bytes()


@pytest.mark.parametrize("more", [WIDE, tag("diffuse", 1), tag("channelLock", 1)])
def test_what_blocks_would_lose_goes_into_the_bed(tmp_path, more):
    master = Master()
    lossy, stereo, same = still(master, 50, more), master.bed("0002"), master.bed("0003")
    master.play(lossy, still(master, -20, tag("width", 0)), stereo, same)
    after, changes = conform(before := save(master, tmp_path / "in.wav"), level=0)
    assert named(changes, "rendered into the 0+5+0 bed") == {lossy, same}
    assert not named(changes, "dropped")
    assert decibels(render(before, "0+5+0"), render(after, "0+5+0")) < -60


def test_the_difference_tells_of_moves_that_frames_cut(tmp_path):
    master = Master()
    master.play(master.mover(block(0, 10, (0, 0)), block(10, 90, (110, 0))))
    after, changes = conform(before := save(master, tmp_path / "in.wav"), to="st2116")
    difference = decibels(render(before, "0+5+0"), render(after, "0+5+0"))
    assert measured(changes) == [pytest.approx(difference, abs=0.1)] and difference > -20


def test_the_difference_tells_of_an_extent_that_had_to_be_dropped(tmp_path):
    master = Master()
    master.play(still(master, 50, tag("width", 120), dialogue=1), still(master, 0, WIDE))
    after, changes = conform(before := save(master, tmp_path / "in.wav"))
    difference = decibels(render(before, "0+5+0"), render(after, "0+5+0"))
    assert named(changes, "dropped width") == {"AC_00031001"}
    assert measured(changes) == [pytest.approx(difference, abs=0.1)] and difference > -20


def hoa(master, **keywords):
    return master.playing([f"AC_0004000{n}" for n in range(1, 5)], "AP_00040001", **keywords)


def interactive(master, make=still, *arguments):
    bounds = "".join(tag("gainInteractionRange", v, bound=b) for b, v in (("min", 0), ("max", 4)))
    interaction = tag("audioObjectInteraction", bounds, onOffInteract=0, gainInteract=1)
    return make(master, *arguments, more=interaction + tag("gain", 0.5), interact=1)


def test_hoa_that_a_listener_can_change_gets_a_bed_of_its_own(tmp_path):
    master = Master()
    own, plain = interactive(master, hoa), hoa(master, more=tag("gain", 0.7))
    master.play(own, plain)
    after, changes = conform(before := save(master, tmp_path / "in.wav"))
    assert named(changes, "rendered into the 0+5+0 bed") == {plain}
    assert named(changes, "rendered to 0+5+0 and kept apart") == {own}
    assert not named(changes, "no programme uses")
    for choice in ({}, {"gain_db": {own: 6}}):
        assert decibels(*(render(one, "0+5+0", **choice) for one in (before, after))) < -60


def stereo_to_mono(master):
    kind = {"typeDefinition": "Matrix", "typeLabel": "0002"}
    sums = tag("matrix", "".join(tag("coefficient", f"AC_0001000{n}", gain=0.5) for n in (1, 2)))
    sums += tag("outputChannelFormatIDRef", "AC_00010003")
    only = tag("audioBlockFormat", sums, audioBlockFormatID="AB_00021001_00000001")
    inside = tag(
        "audioChannelFormatIDRef", master.add("audioChannelFormat", "AC_00021001", only, kind)
    )
    inside += tag("inputPackFormatIDRef", "AP_00010002") + tag(
        "outputPackFormatIDRef", "AP_00010001"
    )
    pack = master.add("audioPackFormat", "AP_00021001", inside, kind)
    return master.playing(["AC_00010001", "AC_00010002"], pack)


def test_hoa_among_complementary_objects_and_a_matrix(tmp_path):
    master = Master()
    other = hoa(master)
    leader = master.mover(more=refs("audioComplementaryObjectIDRef", other))
    coded = stereo_to_mono(master)
    master.play(leader, other, coded)
    after, changes = conform(before := save(master, tmp_path / "in.wav"), level=2)
    assert named(changes, "rendered into the 0+5+0 bed") == {coded}
    for choice in ({}, {"options": [other]}):
        assert decibels(*(render(one, "0+5+0", **choice) for one in (before, after))) < -60


def with_choices(languages=2):
    master = Master()
    others = [still(master, 5 + number) for number in range(languages - 1)]
    leader = master.mover(more=refs("audioComplementaryObjectIDRef", " ".join(others)))
    control = interactive(master, lambda master, **keywords: master.mover(**keywords))
    spoken, line, only = still(master, 1), still(master, 2, dialogue=1), still(master, 3)
    contents = [
        *map(master.content, (leader, *others, control)),
        master.content(spoken, more=tag("dialogue", 1, dialogueContentKind=1)),
        master.content(line, *crowd(master)),
    ]
    master.programme(*contents)
    master.programme(*contents, master.content(only))
    return master, [leader, *others, control, spoken, line, only]


def test_every_choice_is_still_there(tmp_path):
    master, apart = with_choices()
    quiet = dict.fromkeys(range(len(apart)), 0.1)
    after, changes = conform(before := save(master, tmp_path / "in.wav", quiet))
    assert named(changes, "kept apart") == set(apart)
    assert named(changes, "measured: the render") == {"APR_1001", "APR_1002"}
    choices = {}, {"programme": "APR_1002"}, {"options": [apart[1]]}, {"gain_db": {apart[2]: 9}}
    old, new = ([render(path, "0+5+0", **one) for one in choices] for path in (before, after))
    for a, b in zip(old[1:], new[1:], strict=True):  # what each choice changes
        assert decibels(a - old[0], b - new[0]) < -80
    with sadm.open(after) as source:
        spoken = [one for one in source.document().contents if one.dialogue.value == 1]
        assert {one.objects[0].id for one in spoken} == set(apart[3:5])


@pytest.mark.parametrize(
    ("count", "words"), [(17, "these alone need 17"), (11, r"these and a 0\+5\+0 bed need 17")]
)
def test_it_stops_where_what_stays_apart_is_too_much(tmp_path, count, words):
    master = Master()
    lines = [still(master, number, dialogue=1, importance=1) for number in range(count)]
    master.programme(master.content(*lines, *crowd(master, 6)))
    with pytest.raises(sadm.ConformError, match=f"AO_1001, .* is 16 .* {words}.*dialogue"):
        conform(save(master, tmp_path / "in.wav"))
    assert [one.name for one in tmp_path.iterdir()] == ["in.wav"]


def test_a_bed_that_would_clip_is_lowered_and_its_gain_raised(tmp_path):
    master = Master()
    master.programme(master.content(*(still(master, 30) for _ in range(30))))
    before = save(master, tmp_path / "in.wav", dict.fromkeys(range(30), 10))
    after, changes = conform(before)
    assert named(changes, "since they would clip")
    assert np.abs(render(before, "0+5+0")).max() > 4
    assert decibels(render(before, "0+5+0"), render(after, "0+5+0")) < -70


def test_what_a_bed_cannot_keep_is_listed(tmp_path):
    master = Master()
    locked = still(master, 0, WIDE, more=tag("headLocked", 1))
    scaled = still(master, 20, WIDE + tag("screenRef", 1))
    master.programme(master.content(locked, scaled), more=loudness(-20))
    _, changes = conform(save(master, tmp_path / "in.wav"))
    found = [named(changes, words) for words in ("headLocked", "screenRef", "kept a loudness")]
    assert found == [{locked}, {scaled}, {"APR_1001"}]


def test_an_lfe_channel_that_the_bed_lacks_is_listed(tmp_path):
    master = Master()
    master.programme(master.content(bed := master.bed("0003"), *crowd(master)))
    _, changes = conform(save(master, tmp_path / "in.wav"), bed="stereo")
    assert named(changes, "dropped the LFE channel") == {bed}


@pytest.mark.parametrize(("bits", "is_float"), [(8, False), (32, True), (64, True)])
def test_the_samples_keep_their_format(tmp_path, bits, is_float):
    master, audio = Master(), tmp_path / "audio.wav"
    master.programme(master.content(*crowd(master, 19)))
    before = save(master, tmp_path / "in.wav", {**TWO_LOUD_ONES, 2: 0})
    with sadm.open(before) as source, audio.open("w+b") as file:
        sadm.wav.write(file, pcm.reformat(source.audio, bits, is_float=is_float), [])
    sadm.convert(before, before := tmp_path / "other.wav", audio=audio)
    after, changes = conform(before)
    assert named(changes, "they share") == {"AO_1001", "AO_1002"}
    assert named(changes, "that never sound") == {"AO_1003"} and named(changes, "no track is left")
    with sadm.open(after) as source:
        assert source.audio.format[2:4] == (bits, is_float)
    assert decibels(render(before, "0+5+0"), render(after, "0+5+0")) < (-20 if bits == 8 else -100)


@pytest.mark.parametrize(("out", "carrier"), [("a.wav", "st2116"), ("a.mxf", "st2131")])
def test_from_and_to_other_carriers(tmp_path, out, carrier):
    master = Master()
    master.programme(master.content(*crowd(master, 19)))
    before = save(master, tmp_path / "in.wav", TWO_LOUD_ONES)
    sadm.convert(before, carried := tmp_path / f"in-{out}", to=carrier)
    after, changes = conform(carried, out=out, to=carrier)
    assert named(changes, "they share") and named(changes, "no track is left")
    old, new = (render(path, "0+5+0")[:, :4800] for path in (before, after))
    assert decibels(old, new) < -55


def changing(folder, master):
    """At 40 ms the programme is renamed, and at 80 ms two objects are turned down."""
    early = np.arange(4800) < 1920  # the first is the loudest, but only in the first scene
    before = save(master, folder / "in.wav", {0: np.where(early, 1.1, 0.001)})
    with sadm.open(before) as source:
        texts = [frame.to_bytes() for frame in source.frames()]
    texts[1:] = [one.replace(b'ProgrammeName="', b'ProgrammeName="Late ') for one in texts[1:]]
    texts[2] = texts[2].replace(b"</audioObject>", b"<gain>0.5</gain></audioObject>", 2)
    sadm.convert(
        Recording((Fraction(n, 25), one) for n, one in enumerate(texts)),
        folder / "live.wav",
        to="st2116",
        audio=before,
    )
    return folder / "live.wav"


@pytest.mark.parametrize("carrier", ["st2116", "axml"])
def test_a_flow_that_changes(tmp_path, carrier):
    master = Master()
    master.programme(master.content(*crowd(master)))
    after, changes = conform(before := changing(tmp_path, master), to=carrier)
    difference = decibels(render(before, "0+5+0"), render(after, "0+5+0"))
    assert measured(changes) == [pytest.approx(difference, abs=0.5)] and difference < -60
    with sadm.open(after) as source:
        kept = [{one.id for one in scene.document().objects} for scene in source.scenes()]
    assert len(kept) == 1 if carrier == "axml" else len(kept) == 3 and kept[0] == kept[1]


@pytest.mark.slow
def test_a_programme_of_a_flow_that_changes(tmp_path):
    master = Master()
    master.play(master.playing(["AC_00050001", "AC_00050002"], "AP_00050001"))
    master.programme(master.content(*crowd(master)))
    before = changing(tmp_path, master)
    after, changes = conform(before, to="st2116", programme="APR_1002")
    assert named(changes, "measured: the render") == {"APR_1002"}
    assert decibels(render(before, "0+5+0", programme="APR_1002"), render(after, "0+5+0")) < -60
    with pytest.raises(sadm.UsageError, match="no programme APR_1003; the input has APR_1001, APR"):
        conform(before, to="st2116", programme=["APR_1002", "APR_1003"])


@pytest.mark.parametrize("level", [1, 2])
@pytest.mark.parametrize("name", corpus_names("masters/*atmos*") + corpus_names("masters/*hoa-r*"))
def test_real_masters(tmp_path, name, level):
    (before := tmp_path / "in.wav").symlink_to(corpus(name))
    after, _ = conform(before, level, "4+7+0")
    old, new = render(before, "4+7+0"), render(after, "4+7+0")  # which may be padded to 5 ms
    assert np.abs(new[:, : old.shape[1]] - old).max() < 1e-4


def test_the_command(cli, tmp_path):
    master = Master()
    master.programme(master.content(*crowd(master)))
    common = "conform", save(master, tmp_path / "in.wav"), "--dry-run", "--loudness", "-23"
    common += "--profile", "emission-1"
    done = cli(*common, "--lossy", "--bed", "5.1.4", "--programme", "apr_1001", "--json")
    assert any("into the 4+5+0 bed" in one["message"] for one in json.loads(done.out)["changes"])
    refusals = {
        ("--lossy",): "--lossy --bed LAYOUT",
        ("--bed", "5.1"): "--bed needs --lossy",
        ("--lossy", "--bed", "22.2"): "no bed that BS.2168 allows at level 1; use one of 0+1+0",
        ("--lossy", "--bed", "4+5+1"): "no bed that BS.2168 allows",
        ("--programme", "APR_1002"): "no programme APR_1002; the input has APR_1001",
    }
    for options, words in refusals.items():
        done = cli(*common, *options)
        assert done.status == 2 and words in done.err


def test_the_bed_and_what_is_left_of_its_content_are_measured_anew(tmp_path):
    master = Master()
    objects = [master.mover(block(at=(20 * number - 170, 0))) for number in range(18)]
    master.programme(master.content(*objects, more=loudness(-60)))
    after, _ = conform(save(master, tmp_path / "in.wav", milliseconds=500), loudness=None)
    found = sadm.loudness(after)
    assert [one.kind for one in found] == ["programme", "content", "content"]
    for one in found:
        assert one.claimed.integrated == pytest.approx(one.measured.integrated, abs=0.02)


def test_a_bed_needs_the_audio(tmp_path):
    master = Master()
    master.programme(master.content(*crowd(master)))
    (tmp_path / "in.xml").write_bytes(master.xml())
    with pytest.raises(sadm.ConformError, match="give it with --audio"):
        conform(tmp_path / "in.xml", out="out.xml")


def test_a_binaural_programme_need_not_block_the_rest(tmp_path):
    master = Master()
    master.play(master.playing(["AC_00050001", "AC_00050002"], "AP_00050001"))
    master.programme(master.content(master.bed(), more=loudness(-20)))
    before = save(master, tmp_path / "in.wav")
    with pytest.raises(sadm.ConformError, match=r"binaural.*--programme"):
        conform(before)
    after, changes = conform(before, bed=None, lossy=False, programme="APR_1002")
    assert named(changes, "dropped other programmes") == {"APR_1001", "AO_1001"}
    assert np.array_equal(render(after), render(before, programme="APR_1002"))
    with sadm.open(after) as source:
        assert source.audio.format.channels == 2


def test_a_programme_that_is_kept_has_the_choices_that_it_had(tmp_path):
    master = Master()
    second, third = still(master, 10), still(master, 20)
    leader = master.mover(more=refs("audioComplementaryObjectIDRef", f"{second} {third}"))
    master.play(leader)
    master.play(second, third)
    before = save(master, tmp_path / "in.wav")
    passing, _ = conform(before, bed=None, out="passing.wav")
    for source, id, options in (
        (before, "APR_1001", []),
        (before, "APR_1002", [(second, third)]),
        (passing, "APR_1001", []),
    ):
        with sadm.open(conform(source, bed=None, programme=[id])[0]) as made:
            (programme,) = sadm.programmes(made)
            assert [one.options for one in programme.choices] == options
            assert len(list(made.document().objects)) == made.audio.format.channels
