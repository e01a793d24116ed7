"""`sadm render`: carriers, choices, the file that it writes, and what it refuses."""

import json
import subprocess
from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm import adm
from sadm.audio import AudioFormat
from tests import samples
from tests.changing import stereo_break
from tests.renderer_modules import scenes
from tests.renderer_modules.scenes import RATE, add_matrix, add_mover, add_object, heard
from tests.serial.test_cases import CASES, MOVE, panned, recording
from tests.support import corpus, shared, tool

STEREO, MONO, BINAURAL = "AP_00010002", "AP_00010001", "AP_00050001"


def constant(folder, document, levels, length=100):
    levels = np.tile(levels, (length, 1))
    return scenes.write(folder / "in.wav", document, levels)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.wav", {"to": "st2116"}),
        ("a.wav", {"to": "st2116", "flow": "mixed", "time": "local", "frame_rate": "29.97"}),
        ("a.wav", {"to": "sxml", "flow": "divided", "frame_rate": 50}),
        ("a.mxf", {}),
        ("a.mxf", {"to": "st2127"}),
        ("a.pcap", {"to": "st2110-31"}),
    ],
)
def test_every_carrier_renders_as_the_master(tmp_path, name, options):
    master = scenes.random_master(tmp_path / "master.wav", 5, wide=True)
    sadm.convert(master, tmp_path / name, **options)
    wanted, found = heard(master, tmp_path), heard(tmp_path / name, tmp_path)
    np.testing.assert_allclose(found[: len(wanted)], wanted, atol=1e-7)


@pytest.mark.parametrize("name", CASES)
def test_a_recording_renders_with_its_changes(tmp_path, name):
    render = heard(recording(tmp_path, shared(f"cases/flows/{name}")), tmp_path, "5.1")
    seconds = [panned(10 * n) for n in range(4)] if CASES[name] == MOVE else CASES[name]
    for second, levels in enumerate(seconds):
        ends = [(second + 1) * RATE - 1] + [second * RATE] * (CASES[name] != MOVE)
        wanted = [levels.get(speaker, 0) for speaker in range(6)]
        np.testing.assert_allclose(render[ends], [wanted] * len(ends), atol=2e-5)


def test_a_programme_that_is_off_air_for_a_time(cli, tmp_path):
    live, out = stereo_break(tmp_path), tmp_path / "out.wav"
    second = sadm.programmes(live)[1].id
    done = cli("render", live, out, "--layout", "5.1", "--programme", second)
    assert done.status == 0
    assert f"left at its default: there is no programme '{second}'" in done.err
    np.testing.assert_allclose(scenes.read(out)[RATE * 3 // 10], [0.1, 0.2, 0, 0, 0, 0], atol=1e-6)


@pytest.fixture
def match(tmp_path):
    """A bed at 0.1 and 0.2, and a commentary in the centre: English at 0.3, or Welsh at 0.4."""
    document = adm.Document()
    bed = add_object(document, STEREO, name="Crowd", importance=5)
    blocks = {"eng": [adm.Block(position=adm.Polar(0))], "cym": [adm.Block(position=adm.Polar(0))]}
    voices = [add_mover(document, one, name=name, interact=True) for name, one in blocks.items()]
    voices[0].complementary_objects = [voices[1]]
    quiet = bed.alternative_value_sets.append(adm.AlternativeValueSet(gain=0.5))
    contents = [document.add(adm.Content(name=one.name, objects=[one])) for one in (bed, *voices)]
    document.add(adm.Programme(name="Main", contents=contents))
    document.add(adm.Programme(name="Clear", contents=contents, alternative_value_sets=[quiet]))
    return constant(tmp_path, document, [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    ("arguments", "levels"),
    [
        ("", [0.1, 0.2, 0.3]),
        ("--programme apr_1002", [0.05, 0.1, 0.3]),
        ("--programme Clear --choose cym", [0.05, 0.1, 0.4]),
        ("--sound-gain eng=-20", [0.1, 0.2, 0.03]),
        ("--sound-offset eng:azimuth=-30", [0.1, 0.5, 0]),
        ("--turn eng=off", [0.1, 0.2, 0]),
        ("--importance 6", [0, 0, 0.3]),
        ("--gain -20 --sample-format s32", [0.01, 0.02, 0.03]),
    ],
)
def test_a_listener_s_choices(cli, match, tmp_path, arguments, levels):
    done = cli("render", match, tmp_path / "out.wav", "--layout", "5.1", *arguments.split())
    assert (done.status, done.err) == (0, "")
    np.testing.assert_allclose(
        scenes.read(tmp_path / "out.wav"), [[*levels, 0, 0, 0]] * 100, atol=1e-6
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--programme APR_1009", "there are: APR_1001 (Main), APR_1002 (Clear)"),
        ("--choose fra", "has no option 'fra'"),
        ("--choose eng --choose cym", "exclude each other"),
        ("--sound-gain Crowd=3", "does not let a listener change"),
        ("--sound-gain eng=nan", "not a number"),
        ("--sound-offset eng=3", "names no axis"),
        ("--turn eng=maybe", "on or off"),
        ("--preset Loud", "has no preset"),
        ("--gain nan", "the gain is in dB"),
        ("--layout 5.2", "4+5+0"),
    ],
)
def test_what_cannot_be_chosen_writes_nothing(cli, match, tmp_path, arguments, said):
    done = cli("render", match, tmp_path / "out.wav", "--layout", "5.1", *arguments.split())
    assert done.status == 2
    assert said in done.err
    assert not (tmp_path / "out.wav").exists()


def test_clipping_is_reported_with_the_ways_out(cli, match, tmp_path):
    command = "render", match, tmp_path / "out.wav", "--layout", "5.1", "--force", "--gain"
    said = cli(*command, 12).err
    assert "100 samples are clipped, in M+000: the peak is +1.5 dBFS" in said
    assert "--gain 10.4 or --sample-format f32" in said
    assert cli(*command, 10.4).err == ""
    assert "clipped" not in cli(*command, 12, "--sample-format", "f32").err
    assert scenes.read(tmp_path / "out.wav").max() == pytest.approx(0.3 * 10**0.6)


def test_a_bed_in_its_own_layout_keeps_every_bit(tmp_path):
    document = adm.Document()
    add_object(document, "AP_00010005")
    noise = np.random.default_rng(1).uniform(-1, 1, (20000, 10))
    master = scenes.write(tmp_path / "in.wav", document, noise)
    assert sadm.render(master, tmp_path / "out.wav", layout="5.1.4").clipped == 0
    assert np.array_equal(scenes.read(tmp_path / "out.wav"), scenes.read(master))


def test_ffmpeg_reads_the_mask_and_the_timecode(tmp_path):
    sadm.convert(samples.master(tmp_path / "in.wav"), tmp_path / "in.mxf", timecode="10:00:00:00")
    sadm.render(tmp_path / "in.mxf", tmp_path / "out.wav", layout="5.1")
    command = tool("ffprobe"), "-v", "error", "-of", "json", "-show_streams", "-show_format"
    found = json.loads(subprocess.check_output([*command, tmp_path / "out.wav"]))
    assert found["streams"][0]["channel_layout"].startswith("5.1")
    assert found["format"]["tags"]["time_reference"] == str(10 * 3600 * RATE)


def test_a_layout_without_a_mask_has_chna_and_renders_to_itself(tmp_path):
    first = heard(samples.master(tmp_path / "in.wav"), tmp_path, "9+10+3")
    render = (tmp_path / "heard.wav").rename(tmp_path / "render.wav")
    assert not sadm.validate(render).errors
    assert np.array_equal(heard(render, tmp_path, "9+10+3"), first)


def test_binaural_passes_through_to_stereo_and_no_further(cli, tmp_path):
    document = adm.Document()
    add_object(document, BINAURAL)
    master = constant(tmp_path, document, [0.25, 0.5])
    assert heard(master, tmp_path, "0+2+0").tolist() == [[0.25, 0.5]] * 100
    done = cli("render", master, tmp_path / "out.wav", "--layout", "5.1")
    assert done.status == 2
    assert "AO_1001 is binaural" in done.err


def coefficients(channels, *gains, **values):
    pairs = zip(channels, gains, strict=True)
    return [adm.Coefficient(channel_format_id=one.id, gain=gain, **values) for one, gain in pairs]


@pytest.mark.parametrize(
    ("stored", "levels"), [("plain", [0.1, 0.2]), ("encoded", [0.3, -0.1]), ("decoded", [0.2, 0.4])]
)
def test_a_matrix_is_applied_from_whichever_stage_is_stored(tmp_path, stored, levels):
    """Sum and difference, and back again at twice the level."""
    document = adm.Document()
    plain = document[STEREO].all_channel_formats()
    rows = [coefficients(plain, 1, 1), coefficients(plain, 1, -1)]
    encoding = add_matrix(document, rows, None, input_pack_format=STEREO)
    encoded = encoding.all_channel_formats()
    rows = [coefficients(encoded, 1, 1), coefficients(encoded, 1, -1)]
    decoding = add_matrix(document, rows, encode_pack_formats=[encoding])
    stages = {"plain": plain, "encoded": encoded, "decoded": decoding.all_channel_formats()}
    for uid in add_object(document, decoding, stages[stored]).track_uids:
        uid.pack_format = encoding if stored == "plain" else decoding
    found = heard(constant(tmp_path, document, levels), tmp_path, "stereo")
    np.testing.assert_allclose(found, [[0.2, 0.4]] * 100, atol=1e-6)


@pytest.mark.parametrize(
    ("values", "said"),
    [({"phase": 90}, "a phase"), ({"gain_var": "g"}, "a variable"), ({"delay": -1}, "a delay")],
)
def test_a_matrix_that_cannot_be_rendered_is_named(tmp_path, values, said):
    document = adm.Document()
    mono = document[MONO].all_channel_formats()
    matrix = add_matrix(document, [coefficients(mono, 1, **values)] * 1, MONO)
    add_object(document, matrix, mono)
    with pytest.raises(sadm.UsageError, match=f"AC_00021001 has .*{said}"):
        heard(constant(tmp_path, document, [0.5]), tmp_path)


def test_one_channel_plays_from_the_start_of_each_object(tmp_path):
    document, half = adm.Document(), Fraction(1, 1000)
    blocks = [
        adm.Block(rtime=n * half, duration=half, position=adm.Polar(at), jump_position=True)
        for n, at in enumerate((30, -30))
    ]
    first = add_mover(document, blocks, start=half, duration=2 * half)
    add_object(document, first.pack_formats[0], start=4 * half, duration=2 * half)
    found = heard(constant(tmp_path, document, [0.25, 0.5], 7 * 48), tmp_path, "5.1")
    wanted = [[0, 0], [0.25, 0], [0, 0.25], [0, 0], [0.5, 0], [0, 0.5], [0, 0]]
    np.testing.assert_allclose(found[:, :2], np.repeat(wanted, 48, axis=0), atol=1e-7)


def test_what_is_not_heard_is_said(tmp_path):
    document = adm.Document()
    add_mover(document, [])
    add_object(document, STEREO)
    with sadm.notices.collect() as said:
        found = heard(constant(tmp_path, document, [0.5, 0.25]), tmp_path, "stereo")
    assert found.tolist() == [[0.25, 0]] * 100
    assert [one.message for one in said] == [
        "AC_00031001 has no audioBlockFormat, so it is not heard",
        "ATU_00000003 is on no channel of the audio, so it is not heard",
    ]


def test_an_lfe_with_no_loudspeaker_is_noted(cli, tmp_path):
    add_object(document := adm.Document(), "AP_00010003")
    master = constant(tmp_path, document, [0.25, 0, 0, 0.5, 0, 0])
    assert "0+2+0 has no LFE" in cli("render", master, tmp_path / "a.wav", "--layout", "2.0").err
    assert scenes.read(tmp_path / "a.wav").tolist() == [[0.25, 0]] * 100


@pytest.mark.parametrize("format", [{"bits": 8}, {"bits": 16, "sample_rate": 44100}])
def test_other_sample_formats(tmp_path, format):
    master = samples.master(tmp_path / "in.wav", 4410, **format)
    assert np.array_equal(heard(master, tmp_path, "5.1")[:, 1], scenes.read(master)[:, 1])


def test_metadata_alone_needs_audio(cli, tmp_path):
    command = "render", corpus("xml/dolby-live-stereo.xml"), tmp_path / "out.wav", "--layout", "2.0"
    assert "give some with --audio" in cli(*command).err
    audio = samples.write_wav(tmp_path / "audio.wav", AudioFormat(2), 1000)
    assert cli(*command, "--audio", audio).status == 0
    assert np.array_equal(scenes.read(tmp_path / "out.wav")[:1000], scenes.read(audio))
    assert cli("render", audio, tmp_path / "no.wav", "--layout", "2.0").status == 1
