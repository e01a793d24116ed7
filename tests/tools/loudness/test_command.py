"""`sadm loudness`."""

import json

import numpy as np
import pytest

import sadm
from sadm import notices
from sadm.adm import common
from sadm.rules.bs2168 import emission
from tests.loudness import FIVE_ONE, ffmpeg_meter, tone
from tests.renderer import Job, render
from tests.support import corpus
from tests.tools.author.support import samples_of
from tests.tools.conform.masters import Master, block, refs, speaker, tag
from tests.tools.loudness.masters import FRONT, SIDE, claim, flow, reference, saved, still

CARTESIAN_22 = {"AP_00010809", "AP_00010810"}


def integrated(path, **options):
    return {one.id: one.measured.integrated for one in sadm.loudness(path, **options)}


def near(values):
    return pytest.approx(values, abs=0.08)


def our_render(file, layout):
    sadm.render(file, out := file.with_name("out.wav"), layout=layout, force=True)
    return samples_of(out) / 2**23


def ebu_render(file, layout):
    return render([Job(file, layout)])[0]


@pytest.mark.parametrize("renderer", [our_render, pytest.param(ebu_render, marks=pytest.mark.slow)])
def test_agrees_with_ffmpeg_on_a_render(tmp_path, renderer):
    m, random = Master(), np.random.default_rng(4)
    path = [block(n * 1000, 1000, (60 * n - 90, 10 * n), tag("gain", 1 - n / 5)) for n in range(4)]
    wide = block(at=(100, 20), more=tag("width", 60) + tag("diffuse", 0.5))
    hoa = m.playing([f"AC_0004000{n}" for n in range(1, 5)], "AP_00040001")
    m.programme(m.content(m.mover(*path), m.mover(wide), hoa, m.bed("0003")))
    file = saved(m, tmp_path, random.normal(0, 0.05, (m.tracks, 4 * 48000)))
    for name, weights in {"0+5+0": FIVE_ONE, "4+7+0": FIVE_ONE + [1] * 6}.items():
        ours = sadm.loudness(file, layout=name)[0].measured
        for field, value in ffmpeg_meter(renderer(file, name).T, weights).items():
            slack = 0.2 if field == "max_true_peak" else 0.1
            assert getattr(ours, field) == pytest.approx(value, abs=slack), (name, field)


def test_a_programme_has_its_value_sets_and_defaults_and_a_content_does_not(tmp_path):
    m = Master()
    half = tag("alternativeValueSet", tag("gain", 0.5), alternativeValueSetID="AVS_1002_0001")
    other = still(m, 110)
    main = still(m, more=refs("audioComplementaryObjectIDRef", other) + half)
    contents = m.content(other), m.content(main)
    m.programme(*contents)
    m.programme(*contents, more=refs("alternativeValueSetIDRef", "AVS_1002_0001"))
    assert integrated(saved(m, tmp_path)) == near(
        {"APR_1001": FRONT, "APR_1002": FRONT - 6.02, "ACO_1001": SIDE, "ACO_1002": FRONT}
    )


@pytest.mark.parametrize(
    ("more", "asked", "layout", "source", "lufs"),
    [
        ("", None, "0+5+0", "default", SIDE),
        (reference("AP_00010002"), None, "0+2+0", "reference", FRONT - 3.01),
        (reference("AP_00010002"), "5.1.4", "4+5+0", "option", SIDE),
        (
            reference("AP_00010002") + claim("AP_00010003", integratedLoudness=-9),
            None,
            "0+5+0",
            "claim",
            SIDE,
        ),
    ],
)
def test_the_layout_is_chosen_and_told(tmp_path, more, asked, layout, source, lufs):
    """BS.2127 takes 3 dB from what lies behind a stereo pair."""
    m = Master()
    m.programme(m.content(still(m, 110)), more=more)
    programme, content = sadm.loudness(saved(m, tmp_path), layout=asked)
    assert (programme.layout, programme.layout_from) == (layout, source)
    assert programme.measured.integrated == near(lufs)
    assert content.layout == ("0+2+0" if source == "claim" else layout)


def test_a_reference_layout_that_we_lack_is_warned_of(tmp_path):
    m = Master()
    m.programme(m.content(still(m)), more=reference("AP_00010016"))
    with notices.collect() as said:
        assert sadm.loudness(saved(m, tmp_path))[0].layout == "0+5+0"
    assert ["AP_00010016" in one.message for one in said] == [True]


@pytest.mark.parametrize("pack", sorted({*emission.PACKS, "AP_00010016"} - CARTESIAN_22))
def test_a_bed_is_measured_on_its_own_loudspeakers(tmp_path, pack):
    """One tone on every channel: their powers add, and would not if any two were mixed down."""
    channels = [one.id for one in common.get(pack).all_channel_formats()]
    m = Master()
    m.play(m.playing(channels, pack))
    polar = common.get(f"AP_000100{pack[-2:]}").all_channel_formats()
    labels = [one.blocks[0].speaker_labels[0].rpartition(":")[2] for one in polar]
    sides = [f"M{sign}{angle}" for sign in "+-" for angle in ("060", "090", "110")]
    power = sum(0 if "LFE" in one else 1.41 if one in sides else 1 for one in labels)
    found = sadm.loudness(saved(m, tmp_path, [tone(0.4, -20)] * m.tracks))[0]
    assert found.measured.integrated == pytest.approx(FRONT + 10 * np.log10(power), abs=0.02)


def test_a_bed_that_no_layout_holds_takes_the_nearest(tmp_path):
    m = Master()
    m.play(m.custom_bed(speaker("Odd", 17, 12), speaker("Up", 30, 30)))
    for pack in CARTESIAN_22:
        m.play(m.playing([one.id for one in common.get(pack).all_channel_formats()], pack))
    found = sadm.loudness(saved(m, tmp_path, np.zeros((m.tracks, 100))))
    assert [one.layout for one in found[:3]] == ["2+5+0", "9+10+3", "9+10+3"]


@pytest.mark.parametrize(("other", "dialogue"), [(0, FRONT), (2, None)])
def test_dialogue_is_measured_where_it_is_apart(tmp_path, other, dialogue):
    m = Master()
    voice = m.content(still(m), more=tag("dialogue", 1))
    m.programme(voice, m.content(still(m, 110), more=tag("dialogue", other)))
    found = [one.measured.dialogue for one in sadm.loudness(saved(m, tmp_path))]
    assert found == near([dialogue, FRONT, None])


def test_what_cannot_be_rendered_is_named_and_hides_nothing(cli, tmp_path):
    m = Master()
    m.play(m.playing(["AC_00050001", "AC_00050002"], "AP_00050001"))
    m.play(still(m))
    m.play(m.mover(block(0, 300), block(300, 200, more=tag("gain", "loud"))))
    path = saved(m, tmp_path)
    result = cli("loudness", path, "--layout", "5.1", "--json")
    found = json.loads(result.out)["measurements"][:3]
    assert result.status == 1 and "APR_1001 is not measured: AO_1001 is binaural" in result.err
    assert [one["measured"]["integrated"] for one in found] == near([None, FRONT, None])
    assert "gain is 'loud'" in found[2]["problem"]
    binaural = sadm.loudness(path)[0]
    assert (binaural.layout, binaural.measured.integrated) == ("0+2+0", near(FRONT + 3.01))


def test_the_command_shows_each_value_beside_its_claim(cli, tmp_path):
    m = Master()
    m.programme(m.content(still(m)), more=claim(integratedLoudness=-18.5, loudnessRange=4))
    result = cli("loudness", saved(m, tmp_path))
    assert (result.status, result.err) == (0, "")
    assert result.out.splitlines()[:8] == [
        "programme APR_1001 APR_1001",
        "  rendered to 0+5+0, by default",
        "  integrated          -23.0 LUFS   the file says -18.5",
        "  range                none        the file says 4",
        "  true peak           -20.0 dBTP",
        "  highest momentary   -23.0 LUFS",
        "  highest short-term   none",
        "",
    ]


def test_every_carrier_measures_the_same(tmp_path):
    m = Master()
    m.play(m.mover(block(0, 200, (0, 0)), block(200, 280, (110, 0))), m.bed())
    master = saved(m, tmp_path, np.random.default_rng(5).normal(0, 0.1, (3, 23040)))
    wanted = sadm.loudness(master)
    for to, name in ("st2116", "a.wav"), ("st2131", "b.mxf"), ("st2127", "c.mxf"):
        sadm.convert(master, tmp_path / name, to=to)
        assert sadm.loudness(tmp_path / name) == wanted, to
    sadm.convert(master, tmp_path / "d.xml")
    assert sadm.loudness(tmp_path / "d.xml", audio=master) == wanted


def test_a_flow_is_measured_with_its_changes(tmp_path):
    live = flow(tmp_path, [(1, -23)] * 10 + [(0.5, -29)] * 10, [tone(2, -20)])
    with notices.collect() as said:
        found = sadm.loudness(live)[0]
    assert found.measured.integrated == near(FRONT + 10 * np.log10((1 + 0.25) / 2))
    assert found.claimed.integrated == -29 and "the last are shown" in said[0].message


@pytest.mark.parametrize(
    ("name", "options", "status", "words"),
    [
        ("xml/dolby-live-stereo.xml", (), 2, "--audio"),
        ("masters/dolby-atmos.wav", ("--layout", "5+5"), 2, "is not a layout"),
        ("wav/nuendo-stereo.wav", (), 1, "holds no ADM"),
    ],
)
def test_what_cannot_be_measured_gets_a_reason(cli, name, options, status, words):
    result = cli("loudness", corpus(name), *options)
    assert (result.status, result.out) == (status, "") and words in result.err
