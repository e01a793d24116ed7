import json
import math

import pytest

import sadm
from tests import changing
from tests.support import corpus, corpus_names
from tests.tools.author.support import Master, checked, planned, stem


def document(*parts):
    return sadm.Document.parse(f"<audioFormatExtended>{''.join(parts)}</audioFormatExtended>")


def refs(tag, prefix, numbers):
    return "".join(f"<{tag}IDRef>{prefix}_{number}</{tag}IDRef>" for number in numbers)


def programme(number, contents, more=""):
    ids = f'audioProgrammeID="APR_{number}" audioProgrammeName="P{number}"'
    return f"<audioProgramme {ids}>{refs('audioContent', 'ACO', contents)}{more}</audioProgramme>"


def content(number, objects=None, language="und", more=""):
    ids = f'audioContentID="ACO_{number}" audioContentLanguage="{language}"'
    inner = refs("audioObject", "AO", objects or [number])
    return f"<audioContent {ids}>{inner}{more}</audioContent>"


def sound(number, name, more="", attributes="", holds=(), others=()):
    more += refs("audioObject", "AO", holds) + refs("audioComplementaryObject", "AO", others)
    if not holds:
        more += f"<audioTrackUIDRef>ATU_0000{number}</audioTrackUIDRef>"
    ids = f'audioObjectID="AO_{number}" audioObjectName="{name}"'
    return f"<audioObject {ids} {attributes}>{more}</audioObject>"


def turning(degrees):
    ranges = "".join(
        f'<positionInteractionRange coordinate="azimuth" bound="{bound}">{value}'
        "</positionInteractionRange>"
        for bound, value in (("min", -degrees), ("max", degrees))
    )
    flags = 'onOffInteract="0" positionInteract="1"'
    return f"<audioObjectInteraction {flags}>{ranges}</audioObjectInteraction>"


def playing(tracks):
    return [track.sound[3:] for track in tracks]


@pytest.fixture
def trio():
    """BS.2388 §3.10.1."""
    (found,) = sadm.programmes(
        document(
            programme(1001, [1001]),
            content(1001),
            sound(1001, "ensemble", turning(90), 'interact="1"', holds=[1002, 1003, 1004]),
            sound(1002, "violin", turning(15), 'interact="1"'),
            sound(1003, "viola", turning(15), 'importance="3"'),
            sound(1004, "cello", turning(15), 'interact="1"'),
        )
    )
    return found


def test_a_change_to_the_ensemble_moves_each_player_and_spends_none_of_its_range(trio):
    moves = {"ensemble": {"azimuth": 45}, "violin": {"azimuth": -10}, "ao_1004": {"azimuth": 10}}
    assert [track.offset["azimuth"] for track in trio.select(offset=moves)] == [35, 45, 55]
    assert [t.offset for t in trio.select(offset={"cello": {"azimuth": 5}})][:2] == [{}, {}]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"offset": {"violin": {"azimuth": 16}}}, "can change by -15 to 15, and not by 16"),
        ({"offset": {"violin": {"azimuth": math.nan}}}, "and not by nan"),
        ({"offset": {"violin": {"elevation": 1}}}, "does not let a listener change the elevation"),
        ({"offset": {"viola": {"azimuth": 1}}}, "does not let"),
        ({"gain_db": {"violin": 0}}, "does not let a listener change the gain"),
        ({"on": {"cello": False}}, "on or off"),
        ({"on": {"oboe": False}}, r"there are: AO_1001 \(ensemble\)"),
        ({"preset": "loud"}, "has no preset 'loud'"),
    ],
)
def test_a_change_that_the_file_does_not_allow_is_refused(trio, change, words):
    with pytest.raises(sadm.UsageError, match=words):
        trio.select(**change)


def test_importance_leaves_out_what_is_below_it(trio):
    assert playing(trio.select(importance=3)) == ["1002", "1003", "1004"]
    assert playing(trio.select(importance=4)) == ["1002", "1004"]


def test_a_value_set_replaces_only_what_it_gives_and_gains_multiply():
    sets = (
        '<gain gainUnit="dB">-20</gain><positionOffset coordinate="X">0.5</positionOffset>'
        '<alternativeValueSet alternativeValueSetID="AVS_1002_0001"><gain>4</gain>'
        '</alternativeValueSet><alternativeValueSet alternativeValueSetID="AVS_1002_0002">'
        "<mute>1</mute></alternativeValueSet>"
    )
    own, louder, muted = sadm.programmes(
        document(
            programme(1001, [1001]),
            programme(1002, [1001], refs("alternativeValueSet", "AVS", ["1002_0001"])),
            programme(1003, [1002]),
            content(1001),
            content(1002, [1001], more=refs("alternativeValueSet", "AVS", ["1002_0002"])),
            sound(1001, "outer", "<gain>0.5</gain>", holds=[1002]),
            sound(1002, "inner", sets, 'interact="1"'),
        )
    )
    assert [(t.gain, t.offset) for t in own.select()] == [(pytest.approx(0.05), {"x": 0.5})]
    assert [(t.gain, t.offset) for t in louder.select()] == [(2, {"x": 0.5})]
    assert louder.select(gain_db={"inner": -40})[0].gain == pytest.approx(0.02)
    assert muted.select() == own.select(on={"inner": False}) == []
    assert muted.select(on={"inner": True}) == own.select()


def test_the_default_has_the_lowest_id_wherever_it_stands():
    parts = (programme(number, [1001]) for number in ("100B", "100a", "x"))
    found = sadm.programmes(document(*parts, content(1001), sound(1001, "a")))
    assert [one.default for one in found] == [False, True, False]


def test_references_that_dangle_or_run_in_a_circle_end():
    (found,) = sadm.programmes(
        document(
            programme(1001, [1003, 1001, 1009]),
            content(1001),
            content(1003),
            sound(1001, "a", holds=[1002, 1008]),
            sound(1002, "b", holds=[1001, 1004]),
            sound(1003, "c"),
            sound(1004, "d"),
        )
    )
    assert playing(found.select()) == ["1003", "1004"]


def test_without_a_programme_everything_plays():
    (found,) = sadm.programmes(
        document(sound(1001, "a", others=[1002]), sound(1002, "b", others=[1001]))
    )
    assert (found.id, playing(found.select()), playing(found.select("b"))) == (
        "",
        ["1001"],
        ["1002"],
    )


TWO_CHOICES = """
[object]
crowd = { stem = "a.wav", channels = 1, language = "zxx", tags.mood = "loud" }
home = { stem = "a.wav", channels = 2 }
away = { stem = "a.wav", channels = 3 }
en = { stem = "a.wav", channels = 4, language = "eng" }
de = { stem = "a.wav", channels = 5, language = "deu" }
fr = { stem = "a.wav", channels = 6, language = "fra" }
[choice]
side.of = ["home", "away"]
[choice.speech]
of = ["en", "de", "fr"]
label.eng = "Language"
interact = { gain = [-inf, 6] }
alternative.up.gain = 3
[programme]
all = { alternative.speech = "up", label.eng = "All", loudness = -23, tags.genre = "sport" }
fixed.include = ["crowd", "fr"]
[preset.guests]
programme = "all"
choose = ["away", "de"]
"""


@pytest.fixture
def match(tmp_path):
    stem(tmp_path / "a.wav", 6)
    return planned(tmp_path, TWO_CHOICES).path


def test_options_come_from_names_languages_presets_and_defaults(match):
    every, fixed = sadm.programmes(match)

    def channels(*options, **more):
        return [track.channel for track in every.select(*options, **more)]

    assert channels() == [0, 1, 3]
    assert channels("away", "fra") == [0, 2, 5]
    assert channels(preset="guests") == channels("AO_1003", "deu") == [0, 2, 4]
    assert channels("en", preset="PS_0001") == [0, 2, 3]
    assert (fixed.choices, playing(fixed.select())) == ((), ["1001", "1006"])
    with pytest.raises(sadm.UsageError, match="exclude each other"):
        every.select("en", "de")
    with pytest.raises(sadm.UsageError, match="has no option 'crowd'"):
        every.select("crowd")


def test_the_listing_shows_all_that_a_listener_can_choose(cli, match):
    lines = cli("programmes", match).out.splitlines()
    for line in (
        "APR_1001 all (default): und, -23 LUFS",
        "    tags: genre = sport",
        '  one of (eng "Language"):',
        "    AO_1004 en (default): eng, object, channel 4, gain +3 dB, AVS_1004_0001",
        "        interaction: gain -inf to +6 dB",
        "  preset PS_0001 guests: AO_1001 AO_1003 AO_1005",
        "APR_1002 fixed: fra",
    ):
        assert line in lines


def test_json_counts_channels_from_1_and_has_no_infinity(cli, match):
    (every, _) = json.loads(cli("programmes", match, "--json").out)["programmes"]
    assert every["choices"][1] == {
        "labels": {"eng": "Language"},
        "options": ["AO_1004", "AO_1005", "AO_1006"],
    }
    assert every["sounds"][0]["tags"] == [{"class": "mood", "text": "loud"}]
    assert every["sounds"][3]["tracks"] == [{"uid": "ATU_00000004", "channel": 4}]
    assert every["sounds"][3]["interaction"] == {
        "on_off": False,
        "gain_db": [None, 6],
        "position": {},
    }


def test_expanding_follows_attachment_1(cli, match):
    out = match.with_name("flat.wav")
    assert cli("programmes", match, "--expand", out).status == 0
    master, before = checked(out), Master(match)
    assert b"Complementary" not in master.chunks["axml"]
    assert (master.chna, master.chunks["data"]) == (before.chna, before.chunks["data"])
    every, fixed = sadm.programmes(match)
    first, kept, *others = sadm.programmes(out)
    assert kept == fixed and first.default
    made = [first, *others]
    options = [(side, speech) for side in ("home", "away") for speech in ("eng", "deu", "fra")]
    assert [one.select() for one in made] == [every.select(*pair) for pair in options]
    assert [one.language for one in made] == [speech for _, speech in options]
    assert {(p.name, p.labels["eng"], p.loudness, p.tags) for p in made} == {
        ("all", "All", -23, (("genre", "sport"),))
    }
    assert master.texts("APR_1003", "alternativeValueSetIDRef") == ["AVS_1005_0001"]
    assert [len(one.presets) for one in made] == [0, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(("options", "level"), [(8, "emission-1"), (9, "emission-2")])
def test_the_expanded_file_claims_the_level_that_it_meets(cli, tmp_path, options, level):
    stem(tmp_path / "a.wav", options)
    objects = {f"o{n}": {"stem": "a.wav", "channels": n} for n in range(1, options + 1)}
    tables = {"object": objects, "choice": {"c": {"of": list(objects)}}, "profile": "emission-1"}
    sadm.author(tmp_path, tmp_path / "in.wav", plan=tables, loudness=-23)
    result = cli("programmes", tmp_path / "in.wav", "--expand", tmp_path / "o.wav", "--to", "sxml")
    assert ("the output meets emission-2" in result.err) == (level == "emission-2")
    verdict = sadm.validate(tmp_path / "o.wav")
    assert (verdict.ok, verdict.profile) == (True, level)


def test_absurdly_many_programmes_are_refused_with_their_count(tmp_path):
    numbers = range(1001, 1081)
    sounds = (sound(n, "a", others=[n + 1] * (n % 2)) for n in numbers)
    source = document(programme(1001, numbers), *map(content, numbers), *sounds)
    with pytest.raises(sadm.LimitError, match="1,099,511,627,776 programmes"):
        sadm.programmes(source, expand=tmp_path / "out.xml")
    assert not (tmp_path / "out.xml").exists()


def test_options_that_share_a_content_cannot_be_expanded(tmp_path):
    sounds = sound(1001, "a", others=[1002]), sound(1002, "b")
    source = document(programme(1001, [1001]), content(1001, [1001, 1002]), *sounds)
    assert playing(sadm.programmes(source)[0].select("b")) == ["1002"]
    with pytest.raises(sadm.UsageError, match="run sadm conform first"):
        sadm.programmes(source, expand=tmp_path / "out.xml")


def test_the_input_is_never_the_output(cli, match):
    assert "is an input" in cli("programmes", match, "--expand", match, "--force").err
    assert "--to goes with --expand" in cli("programmes", match, "--to", "xml").err


def test_a_file_without_metadata_exits_with_1(cli):
    assert cli("programmes", corpus("wav/nuendo-mono.wav")).status == 1


@pytest.mark.parametrize("name", corpus_names("masters/*.wav") + corpus_names("xml/dolby-*"))
def test_every_corpus_master_has_one_default_that_plays(cli, name):
    assert cli("programmes", corpus(name)).out.count("(default)") >= 1
    (default,) = (one for one in sadm.programmes(corpus(name)) if one.default)
    assert default.select()


def test_a_name_reaches_every_part_of_a_sound_that_changes(cli, tmp_path):
    def change(writer, _, voice, number):
        writer.change(voice, gain=1 + number, interact=True)

    folder = changing.flow(tmp_path, 2, change)
    [programme] = sadm.programmes(folder)
    active = programme.select(gain_db={"Voice": -20})
    assert [(25 * one.start, round(one.gain, 6)) for one in active] == [(0, 0.1), (1, 0.2)]
    assert "gain +6.02 dB, from 0:00.040 to 0:00.080" in cli("programmes", folder).out
