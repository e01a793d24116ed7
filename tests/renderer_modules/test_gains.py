"""Gains that can be worked out from the method, and what becomes of odd values."""

from math import inf, radians, sin, sqrt
from random import Random

import numpy as np
import pytest

import sadm
from sadm.adm import Document, PackFormat
from sadm.renderer import gains
from sadm.renderer.gains import conversion, objects
from sadm.renderer.layouts import LAYOUTS, named
from sadm.tools.conform import coordinates
from tests.renderer_modules import random_blocks as blocks
from tests.renderer_modules.peer_gains import document
from tests.renderer_modules.random_blocks import POLAR, XYZ, cartesian, element, polar, position

pytestmark = pytest.mark.filterwarnings("error")
every_layout = pytest.mark.parametrize("layout", [one.name for one in LAYOUTS])
HALF, THIRD = sqrt(1 / 2), sqrt(1 / 3)
FIVE = "M+030", "M-030", "M+000", "M+110", "M-110"


def by_label(layout, row):
    found = zip(named(layout).speakers, row, strict=True)
    return {speaker.label: gain for speaker, gain in found if abs(gain) > 1e-7}


def direct(layout, *insides, screen="", offset=None):
    return blocks.objects_gains(layout, document("Objects", [(insides, "")], screen), offset)[0]


def speaker(layout, inside, other="", offset=None):
    xml = document("DirectSpeakers", [([inside], other)])
    return by_label(layout, blocks.speakers_gains(layout, xml, offset)[0])


def between(left, right, azimuth):
    """Pairwise amplitude panning between two loudspeakers of the middle layer."""
    a, b = sin(radians(azimuth - right)), sin(radians(left - azimuth))
    return {f"M{left:+04}": a / sqrt(a * a + b * b), f"M{right:+04}": b / sqrt(a * a + b * b)}


def zone(**limits):
    return element("zoneExclusion", element("zone", **limits))


def screen(width):
    return element("audioProgrammeReferenceScreen", element("screenWidth", azimuth=width))


@pytest.mark.parametrize(
    ("layout", "block", "expected"),
    [
        ("5.1", polar(10, 0), between(30, 0, 10)),
        ("5.1", polar(-50, 0, 7), between(-30, -110, -50)),
        ("5.1", polar(30, 30), {"M+030": 1}),
        ("5.1", polar(0, 90), dict.fromkeys(FIVE, sqrt(1 / 5))),
        ("5.1.4", polar(30, 15), {"M+030": HALF, "U+030": HALF}),
        ("stereo", polar(110, 0), {"M+030": HALF}),
        ("stereo", polar(180, 0), {"M+030": 0.5, "M-030": 0.5}),
        ("3.0", polar(10, 0), between(30, 0, 10)),
        ("3.0", polar(-110, 0), {"M-030": HALF}),
        ("mono", polar(20, 0), {"M+000": 1}),
        ("mono", polar(180, 0), {"M+000": HALF}),
        ("mono", cartesian(0.3, -1, 1, width=0.5), {"M+000": 1}),
        ("5.1", cartesian(0, 0, 0), {"M+000": HALF, "M+110": 0.5, "M-110": 0.5}),
        ("7.1.4", cartesian(-1, 0, 0.5), {"M+090": HALF, "U+045": 0.5, "U+135": 0.5}),
        ("3.0", cartesian(0.5, -1), {"M+000": HALF, "M-030": HALF}),
        ("5.1", position(XYZ, (-1, 1)), between(110, 30, 45)),  # the flag chooses the panner
        ("5.1", polar(0, 0, gain=-2), {"M+000": -2}),
        ("5.1", polar(0, 0) + element("gain", -20, gainUnit="dB"), {"M+000": 0.1}),
        ("5.1", polar(0, 0) + element("gain", "-inf", gainUnit="dB"), {}),
        ("5.1", polar(0, 0, diffuse=0.75), {"M+000": 0.5}),
        ("5.1", polar(0, 0) + element("objectDivergence", 0.5, azimuthRange=30),
         dict.fromkeys(FIVE[:3], THIRD)),
        ("5.1", cartesian(0, 1) + element("objectDivergence", 1, positionRange=1),
         dict.fromkeys(FIVE[:2], HALF)),
        ("5.1", polar(20, 0, channelLock="true"), {"M+030": 1}),
        ("5.1", polar(180, 0, channelLock=1), {"M-110": 1}),
        ("5.1", polar(20, 0) + element("channelLock", 1, maxDistance=0.17), between(30, 0, 20)),
        ("5.1", polar(20, 0) + element("channelLock", 1, maxDistance=0.18), {"M+030": 1}),
        ("5.1", polar(0, 0) + zone(minAzimuth=0, maxAzimuth=0), dict.fromkeys(FIVE[:2], HALF)),
        ("5.1", polar(0, 0) + zone(minAzimuth=-180, maxAzimuth=180), {"M+000": 1}),
        ("5.1", polar(0, 0) + zone(), {"M+000": 1}),
        ("7.1.4", cartesian(-1, 1, 1) + zone(minZ=0.4), {"M+030": 1}),
        ("7.1", cartesian(1, 0) + zone(minAzimuth=90, maxAzimuth=90),
         {"M-030": HALF, "M-135": HALF}),
        ("5.1", position(POLAR, (0, 0), ("left", None)), between(30, 0, 29)),
        # Beyond their ranges
        ("5.1", polar(390, 0), {"M+030": 1}),
        ("5.1", polar(0, 120, "inf", diffuse=-1, width=-5), dict.fromkeys(FIVE, sqrt(1 / 5))),
        ("5.1", cartesian("-inf", 7, 1e300), {"M+030": 1}),
        ("5.1", polar(0, 0, diffuse=2), {}),
    ],
)  # fmt: skip
def test_an_object(layout, block, expected):
    assert by_label(layout, direct(layout, block)[0]) == pytest.approx(expected)


@every_layout
def test_a_source_at_a_loudspeaker_sounds_from_it_alone(layout):
    mains = [one for one in named(layout).speakers if not one.lfe]
    found = direct(layout, *(polar(one.azimuth, one.elevation) for one in mains))
    assert np.count_nonzero(found) == len(mains)
    assert [by_label(layout, row) for row in found] == [
        {one.label: pytest.approx(1)} for one in mains
    ]


@every_layout
def test_every_block_keeps_its_power_and_stays_out_of_lfe(layout):
    features = [one for one in blocks.FEATURES if one != "gain"]
    found = blocks.objects_gains(layout, blocks.objects_document(Random(1), 20, features))
    power = np.square(found).sum(axis=(0, 2))
    least = 1 if len(named(layout).speakers) > 3 else 0.5
    assert (least - 1e-9 < power).all() and (power < 1 + 1e-9).all()
    assert not np.array(found)[..., [one.lfe for one in named(layout).speakers]].any()


def test_a_block_s_gains_do_not_depend_on_the_others(monkeypatch):
    xml = blocks.objects_document(Random(2), 40, blocks.FEATURES)
    together = blocks.objects_gains("22.2", xml)
    monkeypatch.setattr(objects, "_ROWS_AT_ONCE", 1)
    np.testing.assert_allclose(blocks.objects_gains("22.2", xml), together, atol=1e-6)


def test_no_blocks():
    assert direct("5.1").shape == (0, 6)


@pytest.mark.parametrize(
    "layout", [one for one in LAYOUTS if one.name != one.system], ids=lambda one: one.name
)
def test_leaving_out_lfe_changes_nothing_else(layout):
    xml = blocks.objects_document(Random(3), 10, blocks.FEATURES)
    whole = named(layout.system)
    kept = [not one.lfe for one in whole.speakers]
    found = np.array(blocks.objects_gains(whole.name, xml))[..., kept]
    np.testing.assert_allclose(blocks.objects_gains(layout.name, xml), found)
    np.testing.assert_array_equal(gains.decorrelators(layout), gains.decorrelators(whole)[kept])


def test_a_source_at_the_listener_is_all_around():
    near, wide, deep = direct(
        "5.1.4", polar(70, 0, 0), polar(0, 0, width=360, height=360), polar(70, 0, 0, depth=2)
    )
    np.testing.assert_allclose(near, wide, atol=1e-6)
    np.testing.assert_allclose(deep**2, (wide**2 + direct("5.1.4", polar(0, 0))[0] ** 2) / 2, 1e-5)


def test_a_small_source_has_nothing_opposite_it():
    assert by_label("5.1", direct("5.1", polar(0, 0, width=20, height=20))[0]).keys() == {*FIVE[:3]}


def test_the_edge_of_the_reference_screen_comes_to_the_edge_of_ours():
    on, off = direct("5.1", polar(10, 0, screenRef=1), polar(10, 0), screen=screen(20))
    assert by_label("5.1", on) == pytest.approx(between(30, 0, 29))
    assert by_label("5.1", off) == pytest.approx(between(30, 0, 10))


def test_a_screen_may_have_an_element_for_each_coordinate():
    inside = element("screenCentrePosition", 30, coordinate="azimuth")
    given = element("audioProgrammeReferenceScreen", inside)
    found = direct("5.1", polar(30, 0, screenRef=1), screen=given)
    assert by_label("5.1", found[0]) == pytest.approx({"M+000": 1})


@pytest.mark.parametrize("width", [0, -10, 200, "inf", "wide"])
def test_a_bad_screen_stops_only_the_blocks_that_refer_to_it(width):
    assert direct("mono", polar(0, 0), screen=screen(width)) == 1
    with pytest.raises(sadm.FormatError, match=r"APR_1001: .*ReferenceScreen"):
        direct("mono", polar(0, 0, screenRef=1), screen=screen(width))


@pytest.mark.parametrize(
    ("block", "offset", "label"),
    [
        (polar(170, 0), {"azimuth": 80}, "M-110"),
        (polar(30, 0), {"elevation": 30}, "U+030"),
        (cartesian(0, 1), {"x": 5, "z": 1}, "U-030"),
        (cartesian(-1, 1), {"azimuth": 80}, "M+110"),
        (polar(30, 0), {"y": -2}, "M+110"),
    ],
)
def test_an_offset_in_either_system(block, offset, label):
    assert by_label("5.1.4", direct("5.1.4", block, offset=offset)[0]) == pytest.approx({label: 1})
    assert speaker("5.1.4", block, offset=offset) == pytest.approx({label: 1})


def test_the_conversion_is_that_of_conform():
    random = np.random.default_rng(4)
    points = np.vstack([random.uniform(-1, 1, (200, 3)), random.integers(-1, 2, (100, 3))])
    expected = np.array([coordinates.to_polar(*point) for point in points.tolist()])
    found = np.column_stack(conversion.room_polar(points))
    np.testing.assert_allclose(found, expected, atol=1e-6)
    np.testing.assert_allclose(conversion.room_points(*found.T), points, atol=1e-9)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("", "no position"),
        (polar("inf", 0), "azimuth is infinite"),
        (polar("NaN", 0), "position is 'NaN', which is not a number"),
        (polar(0, ""), "position is '', which is not a number"),
        (polar(0, 0, width="wide"), "width is 'wide'"),
        (polar(0, 0, channelLock="yes"), "channelLock is 'yes', which is not 0 or 1"),
        (polar(0, 0) + zone(minX="a b"), "minX is 'a b'"),
        (polar(0, 0, gain="inf"), "gain is over 300 dB"),
        (polar(0, 0) + element("gain", 1e9, gainUnit="dB"), "gain is over 300 dB"),
    ],
)
def test_a_block_that_cannot_be_rendered_is_named(block, message):
    with pytest.raises(sadm.FormatError, match=f"AB_00031001_00000002: .*{message}"):
        direct("5.1", polar(0, 0), block, polar(0, 0))


def test_an_offset_must_be_finite():
    with pytest.raises(sadm.UsageError, match="finite"):
        direct("5.1", polar(0, 0), offset={"azimuth": inf})


@every_layout
def test_extreme_values_give_finite_gains(layout):
    random, ends = Random(5), [-1e300, -1, 0, 1e-300, 1, 90, 360, 1e300]
    names = "width", "height", "depth", "diffuse", "objectDivergence", "screenRef", "channelLock"
    insides = [
        random.choice([polar, cartesian])(
            *random.choices(ends, k=3),
            **{it: random.choice(ends) for it in random.sample(names, 3)},
        )
        for _ in range(30)
    ]
    for offset in ({}, {"azimuth": 1e308, "distance": -1e308, "z": 1e308}):
        xml = document("Objects", [(insides, "")], screen(100))
        power = np.square(blocks.objects_gains(layout, xml, offset)).sum(axis=(0, 2))
        assert ((power > 0.49) & (power < 1.01)).all()


def label(text):
    return element("speakerLabel", text)


def bounds(low, high):
    ends = {"min": low, "max": high}
    return "".join(element("position", ends[it], coordinate="azimuth", bound=it) for it in ends)


@pytest.mark.parametrize(
    ("layout", "block", "expected"),
    [
        ("5.1", label("urn:itu:bs:2051:1:speaker:M-110") + polar(0, 0, gain=0.5), {"M-110": 0.5}),
        ("5.1", label("M+090") + label("M+110"), {"M+110": 1}),
        ("5.1", label("M+090") + polar(90, 0), between(110, 30, 90)),
        ("5.1", polar(90, 0) + bounds(20, 120), {"M+110": 1}),
        ("5.1", polar(180, 0) + bounds(100, -100), dict.fromkeys(FIVE[3:], HALF)),  # a tie
        ("5.1", label("RC_Lss") + cartesian(-1, 0), {"M+030": HALF, "M+110": HALF}),
        ("5.1", label("RC_LFE") + cartesian(-1, 1, -1), {"LFE1": 1}),
        ("5.1", label("LFE2"), {"LFE1": 1}),
        ("22.2", label("LFER"), {"LFE2": 1}),
        ("5.0", label("LFE"), {}),
        ("mono", label("RC_LFE") + cartesian(-1, 1, -1), {}),
    ],
)
def test_a_loudspeaker_channel(layout, block, expected):
    assert speaker(layout, block) == pytest.approx(expected)


def test_a_low_pass_makes_lfe():
    low = element("frequency", 120, typeDefinition="lowPass")
    high = element("frequency", 20, typeDefinition="highPass")
    assert speaker("5.1", label("M+000") + polar(0, 0), low) == {"LFE1": 1}
    assert speaker("5.1", label("M+000") + polar(0, 0), low + high) == {"M+000": 1}


@pytest.mark.parametrize("block", [label("Ls"), polar("inf", 0), polar(0, 0, gain="inf")])
def test_a_loudspeaker_channel_that_cannot_be_rendered_is_named(block):
    with pytest.raises(sadm.FormatError, match=r"AB_00011001_00000001.*cannot be rendered"):
        speaker("5.1", block)


def of_pack(layout, id):
    channels = Document().get(id, PackFormat).all_channel_formats()
    return np.array([gains.of_speaker(named(layout), it.blocks[0], it, id, {}) for it in channels])


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ("mono", [[HALF, HALF, 1, 0, 0.5, 0.5]]),
        ("stereo", [[1, 0, HALF, 0, HALF, 0], [0, 1, HALF, 0, 0, HALF]]),
        ("3.0", [[1, 0, 0, 0, HALF, 0], [0, 1, 0, 0, 0, HALF], [0, 0, 1, 0, 0, 0]]),
    ],
)
def test_5_1_has_the_downmixes_of_bs775(layout, expected):
    np.testing.assert_allclose(of_pack(layout, "AP_00010003").T, expected)


@every_layout
def test_a_layout_s_own_pack_passes_through(layout):
    found = of_pack(layout, named(layout).pack)
    np.testing.assert_allclose(found, np.eye(len(found)))


def test_22_0_is_mapped_as_22_2_is():
    kept = [not one.lfe for one in named("22.2").speakers]
    np.testing.assert_array_equal(
        of_pack("5.1", "AP_00010010"), of_pack("5.1", "AP_00010009")[kept]
    )


@every_layout
def test_a_first_order_wave_has_a_mean_power_of_one(layout):
    decoder = gains.of_hoa(named(layout), [0, 1, 1, 1], [0, -1, 0, 1], "SN3D")
    # W, Y, Z and X from six directions, which give the exact mean at this order
    waves = np.column_stack([np.ones(6), np.vstack([np.eye(3), -np.eye(3)])]) @ decoder
    assert np.square(waves).sum(axis=1).mean() == pytest.approx(1)
    if layout != "0+1+0":
        assert named(layout).speakers[waves[0].argmax()].azimuth > 0  # Y is to the left


def test_normalizations_differ_by_a_factor_for_each_channel():
    sn3d, n3d, fuma = (
        gains.of_hoa(named("22.2"), [0, 1, 2, 3], [0, 1, -2, 3], name)
        for name in ("SN3D", "N3D", "FuMa")
    )
    np.testing.assert_allclose(n3d * np.sqrt([[1], [3], [5], [7]]), sn3d)
    np.testing.assert_allclose(fuma * np.sqrt([[1 / 2], [1], [4 / 3], [8 / 5]]), sn3d)


def test_height_alone_is_silent_in_a_flat_layout():
    assert not gains.of_hoa(named("5.1"), [1], [0], "SN3D").any()


@pytest.mark.parametrize(
    "channel", [(1, 2, "SN3D"), (-1, 0, "N3D"), (4, 0, "FuMa"), (10**9, 0, "N3D"), (0, 0, "maxN")]
)
def test_an_hoa_channel_that_cannot_be_rendered(channel):
    order, degree, normalization = channel
    with pytest.raises(sadm.FormatError, match="HOA"):
        gains.of_hoa(named("5.1"), [order], [degree], normalization)


def test_decorrelators_pass_all_and_differ():
    filters = gains.decorrelators(named("22.2"))
    np.testing.assert_allclose(abs(np.fft.rfft(filters)), 1)
    assert abs(filters @ filters.T - np.eye(24)).max() < 0.2
    first_of_mt19937 = 2357136044  # with a seed of 0
    phase = np.angle(np.fft.rfft(gains.decorrelators(named("stereo"))[0])[1]) % (2 * np.pi)
    assert phase == pytest.approx(2 * np.pi * first_of_mt19937 / 2**32)
