import copy
import re
from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.adm.choices.kinds import KINDS
from sadm.tools.author import layouts, plan
from tests.support import ROOT
from tests.tools.author.support import authored, checked, planned, stem

EVERYTHING = """
version = 1
start = "10:00:00"
[bed.music]
stem = "pair.wav"
layout = "stereo"
mute = true
importance = 4
tags = { mood = ["calm", "<slow>"] }
interact = { on_off = true, gain = [-inf, 3] }
[object.en]
stem = "pair.wav"
channels = [1]
language = "en"
label = { en = "Café & more" }
position = { azimuth = 10, divergence = 0.5 }
[object.de]
stem = "one.wav"
language = "ger"
start = 1
end = 3
path = [{ time = 1, x = -1 }, { time = 2, x = 1, gain = -6, jump = true }]
loudness = { integrated = -20, dialogue = -21, max_true_peak = -2 }
[group.all]
of = ["music"]
offset = { azimuth = 5 }
[choice.speech]
of = ["en", "de"]
label.fra = "Langue"
kind = "storyline"
alternative.quiet = { gain = -9, mute = false }
[downmix.one]
from = "stereo"
to = ["C"]
gains.C = { L = -3, R = { linear = -0.5 } }
[programme.main]
include = ["all", "speech"]
alternative.speech = "quiet"
tags.genre = "drama"
[preset.german]
programme = "main"
choose = ["de"]
tags.language = "DEU"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    stem(folder / "one.wav", 1, rate=100, samples=400)
    stem(folder / "pair.wav", 2, rate=100, samples=400)
    return folder


def test_every_key_reaches_the_xml(folder):
    master = planned(folder, EVERYTHING)
    music, leader = master["AO_1001"], master["AO_1002"]
    assert (music.get("importance"), music.get("interact"), music.findtext("mute")) == (
        "4",
        "1",
        "1",
    )
    assert music.find("audioObjectInteraction").attrib == {
        "onOffInteract": "1",
        "gainInteract": "1",
    }
    assert [(node.text, node.attrib) for node in music.iter("gainInteractionRange")] == [
        ("0.0", {"bound": "min"}),
        ("3.0", {"bound": "max", "gainUnit": "dB"}),
    ]
    assert leader.findtext("audioComplementaryObjectIDRef") == "AO_1003"
    assert leader.findtext("audioComplementaryObjectGroupLabel[@language='fra']") == "Langue"
    assert master["ACO_1002"].findtext("audioContentLabel[@language='eng']") == "Café & more"
    assert master.texts("AVS_1003_0001", "*") == ["-9.0", "0"]
    assert master.texts("AO_1004", "*") == ["AO_1001", "5.0"]
    assert {node.tag: node.text for node in master["ACO_1003"].find("loudnessMetadata")} == {
        "integratedLoudness": "-20.0",
        "maxTruePeak": "-2.0",
        "dialogueLoudness": "-21.0",
    }
    assert master.texts("APR_1001", "*") == [
        *("ACO_1004", "ACO_1002", "ACO_1003"),
        *("AVS_1002_0001", "AVS_1003_0001"),
    ]
    assert master["APR_1001"].get("audioProgrammeLanguage") == "und"
    assert master["APR_1001"].get("end") == "10:00:04.00000"
    assert [[node.text for node in group] for group in master.adm.iter("tagGroup")] == [
        ["drama", "APR_1001"],
        ["calm", "<slow>", "AO_1001"],
        ["PS_0001", "german", "DEU", "APR_1001", "ACO_1004", "ACO_1003", "AO_1004", "AO_1003"],
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_plan_is_read_however_it_was_saved(folder, encoding):
    clean = planned(folder, EVERYTHING).path.read_bytes()
    (folder / "saved.toml").write_bytes(EVERYTHING.replace("\n", "\r\n").encode(encoding) + b"\0\0")
    assert authored(folder, plan=folder / "saved.toml").path.read_bytes() == clean


def test_a_loudness_by_id_replaces_the_plan_s_and_one_without_fills_gaps(folder):
    master = planned(folder, EVERYTHING, loudness={None: -30, "ao_1004": -10, "APR_1001": -23})
    found = [float(node.text) for node in master.adm.iter("integratedLoudness")]
    assert found == [-23, -30, -20, -10]
    with pytest.raises(sadm.UsageError, match="give one of APR_1001, ACO_1002"):
        planned(folder, EVERYTHING, loudness={"APR_1002": -23})


def test_the_plan_of_the_manual_is_one(tmp_path):
    for name, count in {"stadium": 10, "english": 1, "description": 1}.items():
        stem(tmp_path / f"{name}.wav", count, rate=100)
    (text,) = re.findall("```toml(.*?)```", (ROOT / "docs/authoring.md").read_text("utf-8"), re.S)
    assert len(planned(tmp_path, text).adm.findall("audioProgramme")) == 2


def test_stems_come_from_the_files_and_folders_given_before_the_plan_s_own(cli, tmp_path):
    for level, place in enumerate(("stems", "later"), 1):
        stem(tmp_path / place / "mix_R.wav", [level])
        stem(tmp_path / place / "mix_L.wav", [-level])
    text, later = 'bed.a.stem = "stems/mix_*.wav"', tmp_path / "later"
    assert planned(tmp_path, text).levels == {"01": -1, "02": 1}
    assert authored(tmp_path, later, plan=tmp_path / "plan.toml").levels == {"01": -2, "02": 2}
    stem(later / "spare.wav", 1)
    command = ("author", "--plan", tmp_path / "plan.toml", "-o", tmp_path / "b.wav")
    assert "does not name" in cli(*command, *later.iterdir()).err
    assert checked(tmp_path / "b.wav").levels == {"01": -2, "02": 2}
    (tmp_path / "empty").mkdir()
    assert "there is no file stems/mix_*.wav in" in cli(*command, tmp_path / "empty").err


def test_channels_that_nothing_uses_are_left_out_and_named(cli, folder):
    (folder / "p.toml").write_text('object.a = { stem = "pair.wav", channels = 2 }')
    result = cli("author", "--plan", folder / "p.toml", "-o", folder / "out.wav", "--force")
    assert "nothing uses channel 1" in result.err
    assert checked(folder / "out.wav").samples[0].tolist() == [2]


@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([-30, 0, 30]), st.booleans()),
                min_size=1, max_size=5, unique_by=lambda point: point[0]))  # fmt: skip
def test_blocks_follow_the_path(folder, points):
    points = [(Fraction(time, 2), azimuth, jump) for time, azimuth, jump in sorted(points)]
    path = [{"time": time, "azimuth": azimuth, "jump": jump} for time, azimuth, jump in points]
    tables = {"object": {"a": {"stem": "one.wav", "path": path}}}
    blocks = (
        sadm.author(folder, folder / "o.xml", plan=tables, force=True).channel_formats[0].blocks
    )
    ends = [block.rtime + block.duration for block in blocks]
    assert [block.rtime for block in blocks] == [0, *ends[:-1]] and ends[-1] == 4
    ours = [(end, b.position.azimuth, b.jump_position) for end, b in zip(ends, blocks, strict=True)]

    def at(time, knots, jumps_early):
        after = next((n for n, knot in enumerate(knots) if knot[0] > time), None)
        if not after:
            return knots[-1 if after is None else 0][1]
        (start, old, _), (end, new, jump) = knots[after - 1 : after + 1]
        if jump:  # a block jumps at its start, and a point at its time
            return new if jumps_early else old
        return old + (new - old) * (time - start) / (end - start)

    for time in (Fraction(2 * step + 1, 8) for step in range(16)):
        assert at(time, ours, True) == pytest.approx(at(time, points, False))


ONE = 'object.a.stem = "one.wav"\n'
BED = 'bed.b.stem = "pair.wav"\n'
TWO = ONE + BED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "there is no sound"),
        ("[bed", "is not TOML: Expected ']'"),
        ("a = " + "[" * 5000, "nests too deeply"),
        ("version = 2\nnew = 1", "version: 2 is not allowed; give 1; a plan of a later version"),
        (ONE + "programm.x = {}", "programm: there is no such key; use one of version, profile,"),
        (ONE + "object.a.langauge = 1", "object.a.langauge: there is no such key"),
        (ONE + "object.a.langauge = 1", "(did you mean language?)"),
        ('[bed]\nstem = "pair.wav"', "bed: the table needs a name, as in [bed.main]"),
        ('[[bed]]\nstem = "pair.wav"', "give tables with names, such as [bed.main]"),
        ("[bed.b]", 'bed.b.stem: is missing; give a file such as "mix.wav"'),
        ('bed.b.stem = ["pair.wav", "no.wav"]', "bed.b.stem[2]: there is no file no.wav in"),
        (ONE + 'profile = "level-1"', "give one of emission-0, emission-1, emission-2"),
        (ONE + 'bed.a.stem = "one.wav"', "object.a: bed.a has this name too"),
        (BED + 'bed.b.layout = "5.3"', 'bed.b.layout: "5.3" is not allowed; give one of mono,'),
        (BED + 'bed.b.layout = "5.1"', "5.1 has 6 channels, and the stem gives 2"),
        (BED + 'bed.b.layout = ["L", "Q"]', 'bed.b.layout[2]: "Q" is not allowed; give one of C,'),
        (BED + 'bed.b.layout = ["L", "Left"]', "a loudspeaker comes twice"),
        (BED + "bed.b.channels = [3]", "bed.b.channels[1]: 3 is not allowed; give a whole"),
        (BED + 'bed.b.downmix = "d"', "bed.b.downmix"),
        ('object.a.stem = "pair.wav"', "an object has one channel, and this gives 2"),
        (ONE + 'object.a.kind = "speech"', "give one of non-dialogue, music, effects,"),
        (ONE + 'object.a.language = "zz"', "object.a.language: \"zz\" is not allowed; give an ISO"),
        (ONE + 'object.a.label = "Voice"', "give a table by language"),
        (ONE + 'object.a.label.english = "Voice"', "object.a.label.english"),
        (ONE + 'object.a.label = { en = "a", eng = "b" }', "eng has a label already"),
        (ONE + 'object.a.name = "a\\u0001"', "without control characters"),
        (ONE + 'object.a.gain = "3 dB"', "dB from -inf to 60"),
        (ONE + "object.a.gain = nan", "object.a.gain: nan is not allowed"),
        (ONE + "object.a.mute = 1", "give true or false"),
        (ONE + "object.a.importance = true", "give a whole number from 0 to 10"),
        (ONE + "object.a.position.azimuth = 200", "give a number from -180 to 180"),
        (ONE + "object.a.position = { azimuth = 1, x = 0 }", "but not both"),
        (ONE + "object.a.interact.gain = [3, -3]", "give [lowest, highest], dB"),
        (ONE + "object.a.alternative.x.interact = {}", "it replaces object.a.interact"),
        (ONE + "object.a.start = 4", "give a time before 4 s, where the stems end"),
        (ONE + "object.a.end = 0", "object.a.end: 0 is not allowed"),
        (ONE + "object.a.path = [{ time = 5 }]", "path[1].time: 5 is not allowed; give a time"),
        (ONE + "object.a.path = [{ time = 2 }, { time = 1 }]", "a time after the point before"),
        (ONE + "object.a.path = [{ x = 1 }]", "object.a.path[1].time: is missing"),
        (ONE + 'group.g.of = ["h"]\ngroup.h.of = ["a", "g"]', "group.h.of: g would hold itself"),
        (ONE + 'group.g.of = "a"\nobject.a.kind = "music"', "object.a.kind: this sound is only"),
        (TWO + 'choice.c.of = ["a"]', "give two sounds or more"),
        (TWO + 'choice.c.of = ["a", "b"]\nchoice.d.of = ["b", "a"]', "b is in choice.c too"),
        (TWO + 'programme.p.include = ["a", "c"]', 'include[2]: "c" is not allowed; give one of b'),
        (TWO + 'programme.p.include = ["a", "a"]', "a comes twice"),
        (TWO + 'programme.p.include = ["a"]', "bed.b: no programme has it"),
        (ONE + 'object.a.alternative.x = {}\nprogramme.p.alternative.a = "y"', "give one of x"),
        (ONE + 'downmix.d = { from = "5.1", to = "hoa1" }', "downmix.d.to"),
        (ONE + 'downmix.d = { from = "5.1", to = "2.0", gains.C.L = 0 }', "use M+030, M-030"),
        (ONE + 'programme.p = {}\npreset.x.programme = "q"', "give one of p"),
    ],
)  # fmt: skip
def test_a_mistake_gets_its_key_and_the_allowed_values(cli, folder, text, words):
    (folder / "bad.toml").write_text(text)
    result = cli("author", "--plan", folder / "bad.toml", "-o", folder / "bad.wav")
    assert (result.status, "bad.toml" in result.err) == (2, True)
    assert words in result.err
    assert not (folder / "bad.wav").exists()


def _places(value, path=()):
    if not isinstance(value, dict | list):
        return
    for key, part in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*path, key)
        yield from _places(part, (*path, key))


def test_no_value_under_any_key_gives_a_traceback(folder):
    tables, refused = plan.tomllib.loads(EVERYTHING), 0
    for *parents, last in _places(tables):
        for wrong in (1e999, "\0", [[]], {"?": 1}):
            changed = inner = copy.deepcopy(tables)
            for key in parents:
                inner = inner[key]
            inner[last] = wrong
            with pytest.raises(sadm.UsageError, match=f"^the plan: {(*parents, last)[0]}"):
                sadm.author(folder, folder / "bad.xml", plan=changed)
            refused += 1
    assert refused > 300


def test_the_reference_lists_every_key_layout_and_kind():
    words = set(
        re.findall(
            r"[\w.+-]+",
            " ".join(re.findall("`([^`\n]+)`", (ROOT / "docs/authoring.md").read_text("utf-8"))),
        )
    )
    names = [name for name in layouts.NAMES if not name.startswith("hoa")]
    assert {*names, *KINDS, *(key for keys in plan.TABLES.values() for key in keys)} <= words
