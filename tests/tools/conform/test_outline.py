"""Words, IDs and loudness; what cannot conform; and masters made at random."""

import random
import re

import numpy as np
import pytest

import sadm
from sadm.tools.conform import coordinates
from tests.loudness import FIVE_ONE, ffmpeg_meter
from tests.renderer import render
from tests.rules.emission_examples import document, write_master
from tests.support import riff_chunks, sweep
from tests.tools.conform.masters import (
    Master,
    block,
    conform,
    jump,
    loudness,
    refs,
    speaker,
    tag,
    time,
)


@pytest.fixture
def m():
    return Master()


def lufs(adm):
    owners = adm.xpath("audioProgramme | audioContent")
    return {one.get(f"{one.tag}ID"): float(one.findtext(".//integratedLoudness")) for one in owners}


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ("en", "eng"),
        ("de-AT", "deu"),
        ("ger", "ger"),
        ("FRA", "fra"),
        ("cmn", "zho"),
        ("?!", "und"),
    ],
)
def test_languages_become_iso_639_2_and_a_programme_takes_its_contents(m, tmp_path, given, code):
    m.programme(m.content(m.bed(), audioContentLanguage=given), m.content(m.bed()))
    adm, _ = conform(m, tmp_path)
    assert adm.xpath("*/@audioProgrammeLanguage | */@audioContentLanguage") == [code, code, "und"]


def test_names_are_supplied_and_cut_and_stay_text(m, tmp_path):
    bed = m.bed(audioObjectName="&lt;a&gt; &amp; %s", dialogue=1)
    m.programme(m.content(bed, audioContentName=None), audioProgrammeName="é" * 70)
    adm, _ = conform(m, tmp_path)
    assert adm.xpath("*/@audioProgrammeName | */@audioContentName") == ["é" * 32, "<a> & %s"]
    assert adm.xpath("//dialogue[@dialogueContentKind='0']/text()") == ["1"]


def test_what_stands_beside_the_adm_stays_under_any_prefix(m, tmp_path):
    def edit(xml):
        xml = xml.replace(b"<format>", b"<title>Ours</title><format>").replace(b"xmlns", b"xmlns:e")
        return b"<!-- made by us -->" + re.sub(rb"<(/?)", rb"<\1e:", xml)

    m.play(m.mover())
    conform(m, tmp_path, edit=edit)
    xml = riff_chunks(tmp_path / "out.wav")["axml"]
    for kept in (b"<!-- made by us -->", b"<e:title>Ours</e:title>", b"<e:position coordinate="):
        assert kept in xml


def test_what_the_profile_does_not_list_is_removed_by_name(m, tmp_path):
    m.elements.append(tag("tagList"))
    details = tag("loudnessMetadata", tag("dialogLoudness", "-024.0") + tag("maxTruePeak", -1))
    m.programme(m.content(m.bed(more=tag("novelty"))), more=details, maxDuckingDepth=-3)
    adm, changes = conform(m, tmp_path)
    for name in ("tagList", "maxTruePeak", "novelty", "maxDuckingDepth"):
        assert f"removed {name}" in changes
    assert [(one.tag, one.text) for one in adm.find("*/loudnessMetadata")] == [
        ("dialogueLoudness", "-24")
    ]


def test_rounded_times_are_made_to_meet_and_keep_their_spelling(m, tmp_path):
    m.play(m.mover(block(0, 33.33), block(33.34, 33.33, (9, 0)), block(66.66, 33.33)))
    adm, changes = conform(m, tmp_path)
    assert "rounding" in changes
    assert adm.xpath("//@rtime") == [time(0), time(33.34), time(66.66)]
    assert adm.xpath("//@duration") == [time(33.34), "00:00:00.03332", time(33.34)]


@pytest.mark.parametrize("spelt", ["00.57600S48000", "01.009600S48000", "01.20000S100000"])
def test_a_misspelt_time_is_mended_however_late_it_comes(m, tmp_path, spelt):
    blocks = "\0".join(block(10 * n, 10, (n, 0)) for n in range(130))
    m.play(m.mover(*blocks.replace(time(1200), f"00:00:{spelt}").split("\0")))
    adm, _ = conform(m, tmp_path, samples=62400)
    assert adm.xpath("//@rtime")[120] == "00:00:01.20000"


def test_objects_are_gathered_where_the_level_has_too_few_groups(m, tmp_path):
    m.programme(m.content(*(m.mover() for _ in range(20)), m.bed()))
    adm, changes = conform(m, tmp_path, "emission-2")
    assert len(adm.findall("audioContent")) == 2
    assert "lossy" not in changes


def test_the_input_document_is_left_as_it_was(m, tmp_path):
    m.play(m.mover(start=time(10), more=tag("mute", 1)), m.bed())
    with sadm.open(m.save(tmp_path / "in.wav")) as source:
        before = source.document().to_bytes()
        assert sadm.conform(source, profile="emission-0", loudness=-23, dry_run=True)
        assert source.document().to_bytes() == before


def test_a_loudness_is_kept_unless_it_is_given_by_id(m, tmp_path):
    contents = [m.content(m.mover(), more=loudness(-30)) for _ in range(2)]
    m.programme(*contents, m.content(m.mover(), m.mover()))
    adm, _ = conform(m, tmp_path, loudness={None: -23, "aco_1002": -20, "AO_1004": -40})
    assert list(lufs(adm).values()) == [-23, -30, -20, -23, -40]


def test_a_programme_of_one_content_is_as_loud_as_it(m, tmp_path):
    m.programme(m.content(m.mover(), m.mover(), more=loudness(-19)))
    assert list(lufs(conform(m, tmp_path, loudness=None)[0]).values()) == [-19, -19]


def test_the_ids_that_lack_a_loudness_are_named_and_are_enough(m, tmp_path):
    m.programme(m.content(m.mover(), m.bed(), more=loudness(-20)), m.content(m.mover()))
    with pytest.raises(sadm.ConformError, match="--loudness") as refusal:
        conform(m, tmp_path, loudness=None)
    assert "AO_1002, ACO_1002: no loudness, and its audio is silent" in str(refusal.value)
    ids = re.findall(r"A[A-Z]+_\w+", str(refusal.value))
    assert sorted(ids) == ["ACO_1002", "AO_1001", "AO_1002", "APR_1001"]
    conform(m, tmp_path, loudness=dict.fromkeys(ids, -24))


@pytest.mark.parametrize("given", [{"ACO_1009": -23}, float("nan"), 230, "-23"])
def test_a_loudness_that_cannot_be_meant_is_refused(m, tmp_path, given):
    m.play(m.bed())
    with pytest.raises(sadm.UsageError, match="loudness"):
        conform(m, tmp_path, loudness=given)


def test_a_measured_programme_is_as_loud_as_ffmpeg_finds_its_rendering(m, tmp_path):
    """The default of a group counts, at the gain of the value set that the programme picks."""

    def boost(id):
        return tag("alternativeValueSet", tag("gain", 9, gainUnit="dB"), alternativeValueSetID=id)

    other = m.bed("0001", more=boost("AVS_1001_0001"))
    main = m.bed("0001", more=refs("audioComplementaryObjectIDRef", other) + boost("AVS_1002_0001"))
    contents = map(m.content, (other, main, m.bed("0003", more=tag("gain", 0.5))))
    m.programme(*contents, more=refs("alternativeValueSetIDRef", "AVS_1001_0001 AVS_1002_0001"))
    values = lufs(conform(m, tmp_path, samples=48000, loudness=None)[0])
    (mix,) = render([tmp_path / "out.wav"])
    tracks = np.frombuffer(riff_chunks(tmp_path / "in.wav")["data"], "<i2").reshape(-1, 8) / 2**15
    for id, samples, weights in (
        ("APR_1001", mix[:, :6], FIVE_ONE),
        ("ACO_1002", tracks[:, 1:2], [1]),
        ("ACO_1003", tracks[:, 2:] / 2, FIVE_ONE),
    ):
        assert values[id] == pytest.approx(ffmpeg_meter(samples.T, weights)["integrated"], abs=0.1)


def test_a_cartesian_bed_measures_as_its_polar_twin(tmp_path):
    values = []
    for pack, ends in {
        "000f": "01 02 03 04 0a 0b 1c 1d",
        "080f": "01 02 03 04 0a 0b 05 06",
    }.items():
        m = Master()
        m.play(m.playing([f"AC_0001{pack[:2]}{end}" for end in ends.split()], f"AP_0001{pack}"))
        values.append(lufs(conform(m, tmp_path, samples=24000, loudness=None, force=True)[0]))
    assert values[0] == values[1]


REFUSALS = {
    "contains itself": lambda m: m.play(m.mover(parts="AO_1001")),
    "several elements have this ID": lambda m: m.play(m.mover(), m.mover(id="AO_1001")),
    "binaural content cannot conform": lambda m: m.play(m.playing(["AC_00050001"], "AP_00050001")),
    "HOA content cannot conform": lambda m: m.play(m.playing(["AC_00040001"], "AP_00040001")),
    "its pack is not defined": lambda m: m.play(m.playing(["AC_00010001"], "AP_00011234")),
    "has no audioTrackUID": lambda m: m.play(m.playing(["AC_00010001"], "AP_00010002")),
    "no track carries": lambda m: m.play(m.bed(), m.object("AP_00010001", "ATU_00000009")),
    "has no position": lambda m: m.play(m.mover(block(0, 100, ()))),
    "has no blocks": lambda m: m.play(m.playing([m.channel([])])),
    "MAX_TRACK_NON_COMP is 16 at this level, and the input needs 18": lambda m: m.play(
        *(m.bed("0003") for _ in range(3))
    ),
    r"9 audioProgramme elements.*bs2168\.limit": lambda m: [
        m.play(m.bed()),
        *map(m.programme, ["ACO_1001"] * 8),
    ],
    '"left" as its position azimuth': lambda m: m.play(m.mover(block(0, 100, ("left", 0)))),
    '"soon" as its rtime': lambda m: m.play(m.mover(block(0, 100).replace(time(0), "soon"))),
    "as its duration": lambda m: m.play(m.mover(block(0, 100).replace(time(100), ""))),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_stands_in_the_way_is_said_and_nothing_is_written(m, tmp_path, message):
    REFUSALS[message](m)
    with pytest.raises(sadm.Error, match=message):
        conform(m, tmp_path, "emission-1", lossy=True)
    assert [path.name for path in tmp_path.iterdir()] == ["in.wav"]


def test_nesting_that_doubles_at_each_step_meets_a_limit(m, tmp_path):
    inner = m.mover()
    for _ in range(40):
        inner = m.object(parts=f"{inner} {inner}")
    m.play(inner)
    with sadm.limits.changed(channels=100), pytest.raises(sadm.LimitError, match="channels"):
        conform(m, tmp_path)


def test_blocks_that_many_objects_share_meet_a_limit(m, tmp_path):
    m.mover(*(block(5 * n, 5) for n in range(20)))
    m.play(*(m.object("AP_00031001", "ATU_00000001") for _ in range(20)))
    with sadm.limits.changed(xml_bytes=50_000), pytest.raises(sadm.LimitError, match="each use"):
        conform(m, tmp_path)


@pytest.mark.parametrize(
    ("polar", "cartesian"),
    [
        ((0, 0, 1), (0, 1, 0)),
        ((30, 0, 1), (-1, 1, 0)),
        ((-110, 30, 1), (1, -1, 1)),
        ((70, -30, 0.5), (-0.5, 0, -0.5)),
        ((180, 0, 1), (0, -1, 0)),
        ((0, 90, 1), (0, 0, 1)),
        # The EBU renderer's values:
        ((12, 10, 1), (-0.377037, 1.0, 0.267949)),
        ((-95, 50, 0.8), (0.46188, -0.298292, 0.8)),
        ((150, -70, 1), (-0.070663, -0.267949, -1.0)),
    ],
)
def test_points_map_as_bs2127_has_them(polar, cartesian):
    assert coordinates.to_cartesian(*polar) == pytest.approx(cartesian, abs=1e-5)
    assert coordinates.to_polar(*cartesian) == pytest.approx(polar, abs=1e-3)


def random_master(seed):
    pick, m = random.Random(seed), Master()

    def blocks():
        at = pick.choice([0, 0, 2, 10])
        while True:
            length = pick.choice([0, 5, 12, 30, 30, 45, pick.choice([1, 20])])
            ramp = pick.choice(["", "", jump(), jump(min(length, 6))])
            gain = pick.choice(["", tag("gain", 0.5)])
            yield block(at, length, (pick.choice([0, 30, -100]), pick.choice([0, 30])), ramp + gain)
            if (at := at + length + pick.choice([0, 0, 0, 1, 8])) > 85:
                return

    def thing(depth):
        more = pick.choice(["", "", tag("gain", 0.7), tag("mute", 1)])
        track = pick.choice([None, None, 0]) if m.tracks else None
        match pick.randrange(5 if depth < 3 else 4):
            case 0:
                return m.bed(more=more, start=pick.choice([None, time(30)]))
            case 1:
                return m.custom_bed(speaker("M+000", 0, 0), more=more, track=track)
            case 2 | 3:
                return m.mover(
                    *blocks(), more=more, track=track, start=pick.choice([None, time(7)])
                )
        parts = [thing(depth + 1) for _ in range(pick.randint(1, 3))]
        return m.object(parts=" ".join(parts), more=more)

    m.programme(
        *(
            m.content(*(thing(0) for _ in range(pick.randint(1, 2))))
            for _ in range(pick.randint(1, 2))
        )
    )
    return m


@pytest.mark.parametrize("seeds", sweep([range(16), range(16, 40)], 1))
def test_random_masters_pass_and_sound_the_same_unless_a_change_is_lossy(tmp_path, seeds):
    pairs = {}
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        if "lossy" not in conform(random_master(seed), folder, lossy=True)[1]:
            pairs[seed] = folder / "in.wav", folder / "out.wav"
    assert len(seeds) / 4 < len(pairs) < len(seeds)
    sounds = iter(render([path for pair in pairs.values() for path in pair]))
    assert [seed for seed in pairs if np.abs(next(sounds) - next(sounds)).max() > 1e-6] == []


def test_objects_that_name_each_other_as_complements_are_one_group(m, tmp_path):
    m.play(
        *(m.bed(more=refs("audioComplementaryObjectIDRef", id)) for id in ("AO_1002", "AO_1001"))
    )
    adm, _ = conform(m, tmp_path)
    assert adm.xpath("//audioComplementaryObjectIDRef/text()") == ["AO_1002"]


@pytest.mark.parametrize("out", ["st2116.wav", "st2127.mxf", "st2131.mxf", "st2110-31.pcap"])
def test_the_bit_depth_is_true_of_a_carrier_that_widens_the_audio(m, tmp_path, out):
    m.play(m.bed())
    master = m.save(
        tmp_path / "in.wav", edit=lambda xml: xml.replace(b" UID", b' bitDepth="16" UID')
    )
    sadm.conform(master, tmp_path / out, profile="emission-1", loudness=-23, to=out.split(".")[0])
    assert sadm.validate(tmp_path / out).errors == []


@pytest.mark.parametrize("seed", range(3))
def test_a_long_run_of_careless_blocks_passes_to_its_end(m, tmp_path, seed):
    """The rules that conform applies itself read only the start of such a run."""
    pick, at, blocks = random.Random(seed), 0, []
    while at < 5000:
        length = pick.choice([0, 0.01, 3, 5, 10.67, 20])
        place = pick.uniform(-400, 400), pick.choice([1e-7, -95]), pick.uniform(0, 2)
        gain = tag("gain", pick.choice([-200, "-inf", 30]), gainUnit="dB")
        more = [jump(), jump(5.208), gain, tag("gain", "1e-9"), tag("objectDivergence", 2)]
        blocks.append(block(at, length, place, pick.choice(more)))
        at = max(0, at + length + pick.choice([0, 0, 0.01, -0.01, -2, 2, 7]))
    m.play(m.mover(*blocks))
    adm, _ = conform(m, tmp_path, samples=240_001 + seed, lossy=True)
    assert len(adm.findall(".//audioBlockFormat")) > 300


def test_positions_are_written_exactly_and_without_exponents(m, tmp_path):
    pick = random.Random(0)
    values = [0, 180, -0.5, 1e-10, -3e-12, *(round(pick.uniform(-180, 180), n) for n in range(15))]
    m.play(m.mover(*(block(5 * n, 5, (value, 0)) for n, value in enumerate(values))))
    texts = conform(m, tmp_path)[0].xpath("//position[@coordinate='azimuth']/text()")
    assert texts[:5] == ["0.0", "180.0", "-0.5", "0.0000000001", "-0.000000000003"]
    assert texts[5:] == [repr(float(value)) for value in values[5:]]


def test_text_between_elements_and_xml_lang_are_removed(tmp_path):
    xml = re.sub(r"<(audio\w+|position|coefficient) ", r'oops<\1 xml:lang="en" ', document())
    path = write_master(tmp_path / "a.wav", xml.replace("oops", "", 1))
    sadm.conform(path, tmp_path / "b.wav", profile="emission-1")
    assert sadm.validate(tmp_path / "b.wav").findings == []
    assert not re.search(b"oops|xml:lang", (tmp_path / "b.wav").read_bytes())
