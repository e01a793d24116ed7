"""`conform` and `author` measure what has no loudness."""

import subprocess
import sys

import numpy as np
import pytest

import sadm
from sadm import notices
from tests.loudness import tone
from tests.serial.scenes import frames_of, recipe
from tests.tools.author.support import Master as Authored
from tests.tools.conform.masters import Master, block, jump, tag, tree
from tests.tools.loudness.masters import FRONT, SIDE, flow, reference, saved, still, write


def conformed(source, **options):
    """The integrated value of each programme and content, and the changes of Table 5."""
    out = source.with_name("out.wav")
    changes = sadm.conform(source, out, profile="emission-1", **options)
    values = [float(one.text) for one in tree(out).iter("integratedLoudness")]
    return values, [one.message for one in changes if one.clause.endswith("Table 5")]


def test_objects_are_measured_with_their_moving_gains(tmp_path):
    m = Master()
    fading = m.mover(block(0, 1000), block(1000, 1000, more=tag("gain", 0.5) + jump()))
    m.play(fading)
    m.play(still(m, 110))
    values, changes = conformed(saved(m, tmp_path, [tone(2, -20)] * 2))
    faded = FRONT + 10 * np.log10((1 + 0.25) / 2)
    assert sorted(values) == pytest.approx([faded, faded, SIDE, SIDE], abs=0.02)
    assert "set the loudness to -21.52 LUFS, as measured to BS.1770 on 0+5+0" in changes
    assert sadm.validate(tmp_path / "out.wav", loudness=True).findings == []


def test_it_is_the_output_that_is_measured(tmp_path):
    """The profile has no extent, so what was all around is then in front."""
    m = Master()
    m.play(m.mover(block(more=tag("width", 360))))
    source = saved(m, tmp_path)
    assert sadm.loudness(source)[0].measured.integrated > FRONT + 0.5
    assert conformed(source, lossy=True)[0] == pytest.approx([FRONT] * 2, abs=0.02)


def test_the_reference_layout_is_used_though_the_output_cannot_name_it(tmp_path):
    m = Master()
    m.programme(m.content(still(m, 110)), more=reference("AP_00010002"))
    with notices.collect() as said:
        values, _ = conformed(saved(m, tmp_path))
    assert values == pytest.approx([FRONT - 3.01] * 2, abs=0.02)
    assert ["sadm loudness --layout 0+2+0" in one.message for one in said] == [True]


def test_dialogue_gets_its_own_value(tmp_path):
    m = Master()
    m.programme(*(m.content(still(m, 110 * n), more=tag("dialogue", 1 - n)) for n in (0, 1)))
    conformed(saved(m, tmp_path))
    found = [float(one.text) for one in tree(tmp_path / "out.wav").iter("dialogueLoudness")]
    assert found == pytest.approx([FRONT] * 2, abs=0.02)


def test_what_is_silent_needs_a_value(tmp_path):
    m = Master()
    m.play(still(m), still(m))
    source = saved(m, tmp_path, [tone(1, -20), np.zeros(48000)])
    with pytest.raises(
        sadm.ConformError, match=r"\n  ACO_1002: no loudness, and its audio is silent"
    ):
        conformed(source)
    assert not (tmp_path / "out.wav").exists()
    assert sorted(conformed(source, loudness={"ACO_1002": -70})[0]) == [-70, FRONT, FRONT]


def test_a_stretch_too_short_to_measure_takes_the_value_of_the_whole_flow(tmp_path):
    live = flow(tmp_path, [(1, None)] * 10 + [(0.5, None), (0.51, None)] * 5, [tone(2, -20)])
    changes = sadm.conform(live, out := tmp_path / "out.wav", profile="emission-1", to="st2116")
    with sadm.open(out) as source:
        values = [one.document().programmes[0].loudness[0].integrated for one in source.scenes()]
    whole = FRONT + 10 * np.log10((1 + 0.505**2) / 2)
    assert values == pytest.approx([FRONT] + [whole] * 10, abs=0.02)
    assert any(one.message.endswith("0+5+0 over the whole flow") for one in changes)
    assert sadm.validate(out, select="bs2076.loudness", loudness=True).findings == []


def test_the_whole_flow_includes_the_times_without_a_content(tmp_path):
    """Its contents come and go in stretches of 100 to 400 ms."""
    frames = [xml for chunks in frames_of(recipe(3)) for xml in chunks]
    noise = np.random.default_rng(1).normal(0, 0.05, (4, 57600))
    sadm.embed(frames, live := tmp_path / "live.wav", audio=write(tmp_path / "a.wav", noise))
    sadm.conform(live, out := tmp_path / "out.wav", profile="emission-2", to="st2116", lossy=True)
    found = {one.id: one for one in sadm.loudness(out)}["ACO_1002"]
    assert found.claimed.integrated == found.measured.integrated is not None


def test_the_renderer_is_not_loaded_where_nothing_needs_measuring(tmp_path):
    m = Master()
    m.play(still(m))
    code = (
        "import sys, sadm; sadm.conform(sys.argv[1], profile='emission-1', loudness=-23, "
        "dry_run=True); assert 'sadm.renderer.rendering' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, saved(m, tmp_path)], check=True)


def authored(folder, rows, **options):
    sadm.author(write(folder / "a.wav", rows), folder / "out.wav", force=True, **options)
    return Authored(folder / "out.wav").adm.findall("*/loudnessMetadata")


def test_author_records_the_method_and_the_layout(tmp_path):
    found = authored(tmp_path, [tone(0.5, -20), *np.zeros((3, 24000))], layout="hoa1")
    assert [one.attrib for one in found] == [{"loudnessMethod": "ITU-R BS.1770"}] * 2
    assert {one.findtext("renderer/audioPackFormatIDRef") for one in found} == {"AP_00010003"}
    measured = sadm.loudness(tmp_path / "out.wav")[0]
    assert measured.layout_from == "claim"
    assert measured.claimed.integrated == measured.measured.integrated
    assert sadm.validate(tmp_path / "out.wav", loudness=True).findings == []


def test_author_keeps_what_is_given_and_writes_no_renderer_for_old_readers(tmp_path):
    found = authored(tmp_path, [tone(0.5, -20)], legacy=True, loudness={"APR_1001": -18})
    assert [[(it.tag, float(it.text)) for it in one] for one in found] == [
        [("integratedLoudness", -18)],
        [("integratedLoudness", FRONT)],
    ]


def test_author_needs_no_value_without_a_profile(cli, tmp_path):
    with notices.collect() as said:
        assert authored(tmp_path, [np.zeros(24000)]) == []
    assert sum("is given no loudness" in one.message for one in said) == 2
    assert authored(tmp_path, [tone(0.5, -20)], measure=False) == []
    options = "--no-measure", "--profile", "emission-1", "-o", tmp_path / "b.wav"
    result = cli("author", tmp_path / "a.wav", *options)
    assert result.status == 2 and "--no-measure" in result.err
