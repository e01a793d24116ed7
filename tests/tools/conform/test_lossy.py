"""What --lossy allows: each change is refused without it, and named with it."""

from fractions import Fraction

import numpy as np
import pytest

import sadm
from tests.support import riff_chunks
from tests.tools.conform.masters import (
    Master,
    block,
    conform,
    downmix,
    jump,
    loudness,
    refs,
    speaker,
    tag,
)


@pytest.fixture
def m():
    return Master()


@pytest.fixture
def lossy(m, tmp_path):
    """Conforms `m`, and gives the output's tree. Each message must be that of a lossy change."""

    def run(*messages, **options):
        with pytest.raises(sadm.ConformError) as refusal:
            conform(m, tmp_path, **options)
        assert not (tmp_path / "out.wav").exists()
        adm, changes = conform(m, tmp_path, lossy=True, **options)
        for message in messages:
            assert f"needs --lossy: {message}" in str(refusal.value)
            assert f"lossy: {message}" in changes
        return adm

    return run


def numbers(adm, path):
    return [float(text) for text in adm.xpath(f"{path}/text()")]


def spans(adm):
    """(start, duration) of each block, in milliseconds."""
    blocks = adm.iter("audioBlockFormat")
    return [
        tuple(round(float(b.get(n)[6:]) * 1000, 3) for n in ("rtime", "duration")) for b in blocks
    ]


def interaction(inside="", **switches):
    return tag("audioObjectInteraction", inside, **{"onOffInteract": 0, **switches})


def bounds(name, low, high, **more):
    return tag(name, low, bound="min", **more) + tag(name, high, bound="max", **more)


@pytest.mark.parametrize(
    "name", ["width", "height", "depth", "diffuse", "channelLock", "screenRef", "headLocked"]
)
def test_what_a_renderer_acts_on_is_dropped_by_name(m, lossy, name):
    m.play(m.mover(block(0, 50, more=tag(name, 0)), block(50, 50, more=tag(name, 1))))
    assert lossy(f"dropped {name} from blocks: AC_00031001").find(f".//{name}") is None


def test_zones_and_edge_locks_are_dropped(m, lossy):
    zone = tag("zone", minAzimuth=0, maxAzimuth=30, minElevation=0, maxElevation=30)
    locked = block(0, 100, more=tag("zoneExclusion", zone))
    m.play(m.mover(locked.replace('"azimuth"', '"azimuth" screenEdgeLock="left"')))
    lossy("dropped zoneExclusion", "dropped screenEdgeLock")


def test_ranges_are_clamped_and_an_azimuth_is_wrapped(m, lossy):
    m.play(m.mover(block(0, 100, (270, 100, 2), tag("gain", 4)), more=tag("gain", 20)))
    adm = lossy("clamped elevation", "clamped distance", "clamped gain", "clamped an object's gain")
    assert numbers(adm, "//position") == [-90, 90, 1]
    assert numbers(adm, "//gain") == [21, pytest.approx(10**0.5)]


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ([(0, 40), (40, 2), (42, 58)], [(0, 40), (40, 5), (45, 55)]),
        ([(0, 40), (40, 2), (42, 2), (44, 2), (46, 54)], [(0, 40), (40, 6), (46, 54)]),
        ([(0, 98), (98, 2)], [(0, 95), (95, 5)]),
        ([(0, 92), (92, 6), (98, 2)], [(0, 92), (92, 8)]),
    ],
)
def test_a_short_block_takes_only_the_time_it_needs(m, lossy, blocks, expected):
    m.play(m.mover(*(block(*times, (index, 0)) for index, times in enumerate(blocks))))
    adm = lossy("lengthened or merged blocks under 5 ms")
    assert spans(adm) == expected
    assert numbers(adm, "//position[@coordinate='azimuth']")[-1] == len(blocks) - 1


def test_a_short_interpolation_is_lengthened(m, lossy):
    m.play(m.mover(block(0, 50), block(50, 50, (30, 0), jump(1))))
    assert spans(lossy("lengthened or merged")) == [(0, 50), (50, 5), (55, 45)]


def test_overlapping_blocks_end_where_the_next_starts(m, lossy):
    m.play(m.mover(block(0, 70), block(50, 50, (30, 0))))
    assert spans(lossy("ended overlapping blocks")) == [(0, 50), (50, 50)]


def test_audio_under_5_ms_is_padded_with_silence(m, lossy, tmp_path):
    m.play(m.mover(block(0, 1)))
    assert spans(lossy("padded the programme", samples=48)) == [(0, 5)]
    before, after = (riff_chunks(tmp_path / name)["data"] for name in ("in.wav", "out.wav"))
    assert after == before + bytes(2 * 192)


def test_the_coordinate_system_of_most_objects_wins(m, lossy):
    room = [m.mover(block(0, 100, {"X": x, "Y": 1})) for x in (0, 0.5)]
    m.play(m.mover(block(0, 100, (-110, 30))), *room)
    adm = lossy("converted positions to Cartesian coordinates (BS.2127 §10): AC_00031003")
    assert numbers(adm, "*[@audioChannelFormatID='AC_00031003']//position") == [1, -1, 1]


def test_a_bed_of_no_common_pack_becomes_fixed_objects_of_one_content(m, lossy):
    places = {"M+030": 30, "M-030": -30, "M+110": 110, "M-110": -110}
    bed = m.custom_bed(*(speaker(name, at, 0) for name, at in places.items()))
    m.programme(m.content(bed, more=loudness(-20)))
    adm = lossy("turned loudspeaker channels into fixed objects")
    assert numbers(adm, "//position[@coordinate='azimuth']") == list(places.values())
    assert numbers(adm, "audioContent//integratedLoudness") == [-20]


def test_a_block_after_a_rounding_gap_moves(m, tmp_path):
    m.play(m.mover(block(0, 33.34, (30, 0)), block(33.35, 66.65, (-30, 0))))
    adm, changes = conform(m, tmp_path, lossy=True)
    assert "lossy: let blocks move that jumped" in changes
    assert adm.findall(".//audioBlockFormat[2]/jumpPosition") == []


def test_a_label_under_another_prefix_does_not_place_a_loudspeaker(m, lossy):
    m.play(m.custom_bed(speaker("acme:M+030", 70, 0), speaker("acme:M-030", -70, 0)))
    assert numbers(lossy("turned loudspeaker"), "//position[@coordinate='azimuth']") == [70, -70]


@pytest.mark.parametrize("label", ["RC_LFE", "acme:LFE"])
def test_a_channel_that_is_lfe_only_by_its_maker_s_label(m, lossy, label):
    mains = [speaker(f"M{azimuth:+04}", azimuth, 0) for azimuth in (30, -30, 0, 110, -110)]
    m.play(m.custom_bed(*mains, speaker(label, 45, -30)))
    adm = lossy("made an LFE channel")
    assert adm.xpath("audioObject/audioPackFormatIDRef/text()") == ["AP_00010003"]


def test_the_part_of_such_a_bed_that_holds_lfe_stays_a_bed(m, lossy):
    channels = [f"AC_000100{end}" for end in ("01", "02", "03", "04", "05", "06", "09")]
    m.play(m.playing(channels, "AP_0001000d"))
    adm = lossy(
        "kept the channels of AP_00010003", "turned loudspeaker channels into fixed objects"
    )
    assert adm.xpath("audioObject/audioPackFormatIDRef/text()") == ["AP_00010003", "AP_00031001"]
    assert numbers(adm, "//position") == [180, 0, 1]


def test_interaction_is_narrowed_to_what_the_profile_has(m, lossy):
    ranges = bounds("gainInteractionRange", -6, 30, gainUnit="dB")
    ranges += bounds("positionInteractionRange", -60, 10, coordinate="azimuth")
    ranges += bounds("positionInteractionRange", -10, 10, coordinate="elevation")
    wide = interaction(ranges, onOffInteract=1, gainInteract=1, positionInteract=1)
    m.play(m.mover(more=wide, interact=1))
    adm = lossy("dropped on/off", "changed gainInteractionRange", "narrowed or dropped position")
    assert numbers(adm, "//gainInteractionRange") == [-6, 21]
    assert numbers(adm, "//positionInteractionRange") == [-30, 10]


def test_only_an_object_at_the_front_can_be_moved(m, lossy):
    ranges = bounds("positionInteractionRange", -10, 10, coordinate="azimuth")
    m.play(m.bed(more=interaction(ranges, positionInteract=1), interact=1))
    adm = lossy("narrowed or dropped position interaction")
    assert dict(adm.find(".//audioObjectInteraction").attrib) == {"onOffInteract": "0"}


def test_a_nested_object_loses_its_controls_to_its_parent(m, lossy):
    gains = interaction(bounds("gainInteractionRange", 0.5, 2), gainInteract=1)
    parts = f"{m.mover(more=gains, interact=1)} {m.bed()}"
    m.play(m.object(parts=parts, more=gains, interact=1))
    adm = lossy("dropped the interaction, value sets", "turned loudspeaker channels")
    assert adm.xpath("audioObject/@interact") == ["1", "0", "0", "0"]


def test_complementary_objects_are_made_alike_and_offered_together(m, lossy):
    second, third = m.bed(more=tag("gain", 0.5)), m.bed()
    first = m.bed(more=refs("audioComplementaryObjectIDRef", f"{second} {third}"))
    contents = [m.content(one) for one in (first, second, third)]
    m.programme(*contents)
    m.programme(*contents[:2])
    adm = lossy("gave a complementary object the default's gain", "gave a programme the rest")
    assert [len(one.findall("audioContentIDRef")) for one in adm.iter("audioProgramme")] == [3, 3]


def test_a_complementary_object_inside_one_with_controls_is_refused(m, tmp_path):
    inner, other = m.mover(), m.mover()
    first = m.mover(more=refs("audioComplementaryObjectIDRef", f"{inner} {other}"))
    holder = m.object(parts=inner, more=tag("alternativeValueSet", tag("gain", 0.5)))
    m.play(first, other)
    m.play(holder)
    with pytest.raises(sadm.ConformError, match="complementary objects are inside another"):
        conform(m, tmp_path, lossy=True)


def test_complementary_objects_become_one_type(m, lossy):
    bed = m.bed()
    m.play(m.mover(more=refs("audioComplementaryObjectIDRef", bed)), bed)
    assert len(lossy("turned loudspeaker channels").findall("audioChannelFormat")) == 3


def test_the_threshold_of_importance_rises_only_as_far_as_the_level_needs(m, lossy, tmp_path):
    importances = [10] * 13 + [2, 7, 5, 9, 5, 8]
    m.play(*(m.mover(importance=value) for value in importances))
    dropped = "dropped objects of importance under 6: AO_100e, AO_1010, AO_1012"
    assert len(lossy(dropped, profile="emission-1").findall("audioObject")) == 16
    before, after = (
        np.frombuffer(riff_chunks(tmp_path / name)["data"], "<i2").reshape(4800, -1)
        for name in ("in.wav", "out.wav")
    )
    assert np.array_equal(after, before[:, np.array(importances) > 5])


def test_a_nested_pack_is_dropped_by_its_importance(m, lossy):
    channels = [m.channel([block()]) for _ in range(17)]
    reverb = m.pack(" ".join(channels[14:]), importance=5)
    m.play(m.playing(channels, m.pack(" ".join(channels[:14]), reverb)))
    adm = lossy("dropped objects of importance under 6", profile="emission-1")
    assert len(adm.findall("audioTrackUID")) == 14


def test_a_group_that_loses_its_default_gets_another(m, lossy):
    others = [m.mover(), m.mover()]
    label = tag("audioComplementaryObjectGroupLabel", "Language", language="eng")
    more = label + refs("audioComplementaryObjectIDRef", " ".join(others))
    m.play(
        m.bed("0003", importance=1),
        m.mover(more=more, importance=1),
        *others,
        m.bed("0003"),
        m.bed("0003"),
    )
    adm = lossy("dropped objects of importance under 2", profile="emission-1")
    leader = adm.find("audioObject[audioComplementaryObjectIDRef]")
    assert [leader.get("audioObjectID"), *(one.text for one in leader[1:3])] == [
        "AO_1001",
        "Language",
        "AO_1002",
    ]


def test_labels_and_value_sets_past_the_level_are_dropped(m, lossy):
    ids = [f"AVS_1001_{number:04x}" for number in range(1, 11)]
    sets = (
        tag("alternativeValueSet", tag("gain", n / 10), alternativeValueSetID=id)
        for n, id in enumerate(ids)
    )
    labels = "".join(
        tag("audioProgrammeLabel", "x", language=code) for code in ["en", "fr", "de", "it", "es"]
    )
    m.programme(
        m.content(m.mover(more="".join(sets))),
        more=labels + tag("alternativeValueSetIDRef", ids[-1]),
    )
    adm = lossy("dropped the last labels", "dropped value sets", profile="emission-1")
    assert adm.xpath("//audioProgrammeLabel/@language") == ["eng", "fra", "deu", "ita"]
    assert adm.xpath("//alternativeValueSetIDRef/text()") == ["AVS_1001_0008"]
    assert numbers(adm, "//*[@alternativeValueSetID='AVS_1001_0008']/gain") == [0.9]


def test_a_downmix_is_kept_as_far_as_it_may_be(m, lossy):
    m.play(m.bed())
    downmix(m, "AP_00010002", "AP_00010001", gain=0.7, phase=90)
    downmix(m, "AP_00010002", "AP_0001000b", gain=0.7)
    downmix(m, "AP_00010003", "AP_00010001", gain=0.7)
    adm = lossy("dropped the phase", "dropped a downmix that is not allowed: AP_00021002 ")
    assert [dict(one.attrib) for one in adm.iter("coefficient")] == [{"gain": "0.7"}]
    assert adm.xpath("//outputChannelFormatIDRef/text()") == ["AC_00010003"]


def test_a_programme_picks_the_same_values_for_a_whole_group(m, lossy):
    other = m.bed()
    boost = tag("alternativeValueSet", tag("gain", 2), alternativeValueSetID="AVS_1002_0001")
    first = m.bed(more=refs("audioComplementaryObjectIDRef", other) + boost)
    pick = tag("alternativeValueSetIDRef", "AVS_1002_0001")
    m.programme(m.content(first), m.content(other), more=pick)
    adm = lossy("gave a complementary object the default's value set: AO_1001")
    assert adm.xpath("//alternativeValueSetIDRef/text()") == ["AVS_1002_0001", "AVS_1001_0001"]
    assert numbers(adm, "//alternativeValueSet/gain") == [2, 2]


def test_times_that_need_more_than_64_bits_stay_exact(m, tmp_path):
    rates = 999999937, 999999929, 999999893
    edges = [Fraction(0), *(Fraction(n * 20_000_000, rate) for n, rate in enumerate(rates, 1))]
    blocks = [
        tag(
            "audioBlockFormat",
            tag("position", n, coordinate="azimuth") + tag("position", 0, coordinate="elevation"),
            rtime=f"{start.numerator}S{start.denominator}",
        )
        for n, start in enumerate(edges)
    ]
    m.play(m.mover(*blocks))
    adm, _ = conform(m, tmp_path)
    starts = [sadm.adm.Time.parse(one.get("rtime")) for one in adm.iter("audioBlockFormat")]
    assert starts == edges
