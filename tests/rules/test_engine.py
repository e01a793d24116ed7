from collections import Counter

import numpy
import pytest

import sadm
from sadm.audio import AudioFormat
from sadm.rules import checking
from sadm.rules.engine import tally
from tests.rules.emission_examples import Maker, document, edit, frame, position
from tests.rules.support import codes, findings, only

WIDE = (">110.0<", ">181.0<")


def test_a_finding_says_what_and_where():
    xml = edit(document(), *WIDE)
    found = only("bs2168.position-value", xml)
    assert found.message == 'position azimuth is "181.0"; the profile allows -180 to 180'
    assert (found.clause, found.element) == ("ITU-R BS.2168-0 Table 24", "AB_00031004_00000002")
    assert "181.0" in xml.splitlines()[found.line - 1]


def test_lines_are_right_in_a_long_document():
    xml = edit(document(), *WIDE, "<audioContent ", "\n" * 70_000 + "<audioContent ")
    assert "181.0" in xml.splitlines()[only("bs2168.position-value", xml).line - 1]


def test_a_fault_in_many_frames_is_one_finding_with_its_count_and_first_place():
    frames = [frame(index) if index < 3 else edit(frame(index), *WIDE) for index in range(50)]
    found = only("bs2168.position-value", frames)
    assert (found.count, found.frame, found.frame_id) == (47, 3, "FF_00000004")


def test_a_fault_in_blocks_of_several_shapes_is_one_finding_at_the_first():
    make = Maker()
    wide, gain = position(181, 0, 1), "<gain>1</gain>"
    make.top(make.mono((10, make.ahead), (10, wide + gain), (10, wide), (10, wide)))
    make.top(make.mono((40, wide)))
    found = only("bs2168.position-value", make.adm())
    assert (found.count, found.element) == (4, "AB_00031001_00000002")


def test_faults_of_different_elements_are_told_apart_up_to_a_bound():
    make = Maker()
    for _ in range(tally.CAUSES_OF_A_RULE + 7):
        make.top(make.mono() + "<gain>12</gain>")
    assert [each.count for each in findings(make.adm(0))] == [1] * tally.CAUSES_OF_A_RULE + [7]


def test_one_cause_is_told_by_the_narrower_standard_unless_that_is_left_out():
    xml = edit(document(), *WIDE)
    assert codes(xml) == ["bs2168.position-value"]
    assert [code.partition(".")[0] for code in codes(xml, ignore="bs2168")] == ["bs2076"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (('"AO_1003" ~ >-3.0<', ">loud<"), "bs2076.value"),
        (('"AO_1003" ~ onOffInteract="0"', 'onOffInteract="1"'), "bs2168.fixed-value"),
        (('"AVS_1003_0001" ~ >6.0<', ">5.0<"), "bs2168.value-set-interaction"),
        ((">ACO_1007<", ">ACO_1009<"), "bs2076.ref-dangling"),
        (('<audioContent audioContentID="ACO_1007".*?\n', r"\g<0>\g<0>"), "bs2076.id-duplicate"),
        (("<inputPack.*?</inputPackFormatIDRef>", r"\g<0>\g<0>"), "bs2168.element-count"),
        (("<audioTrackUIDRef>ATU_00000002</audioTrackUIDRef>", ""), "bs2168.object-tracks"),
        (('"elevation"', '"height"'), "bs2076.value"),
    ],
)
def test_what_follows_from_a_fault_is_not_told_as_well(change, cause):
    only(cause, edit(document(), *change))


def test_select_and_ignore_take_codes_and_their_starts():
    xml = edit(document(), *WIDE, '"eng"', '"en"')
    both = ["bs2168.language-code", "bs2168.position-value"]
    assert codes(xml, select="BS2168") == codes(xml, select=",".join(both)) == both
    assert codes(xml, select=["bs2168.l"]) == both[:1]
    assert codes(xml, select="bs2168", ignore="bs2168.language-code") == both[1:]


@pytest.mark.parametrize(
    "options", [{"select": "bs9"}, {"ignore": "x"}, {"profile": "emission-3"}, {"level": "Z1"}]
)
def test_an_option_that_means_nothing_is_refused(options):
    with pytest.raises(sadm.UsageError, match=str(*options.values())):
        findings(document(), **options)


@pytest.fixture
def scopes(monkeypatch):
    counts, apply = Counter(), checking._Run.apply
    monkeypatch.setattr(
        checking._Run, "apply", lambda run, on, *rest: counts.update([on]) or apply(run, on, *rest)
    )
    return lambda: (counts["document"], counts["frame"], counts["blocks"], counts["flow"])


@pytest.mark.parametrize(
    ("old", "expected"),
    [("nothing", (1, 1, 1, 9)), ("110.0", (1, 1, 2, 9)), ("SDI", (1, 9, 9, 9)), ("24.0", (9,) * 4)],
)
def test_only_what_changed_is_checked_again(scopes, old, expected):
    assert not findings([frame(index).replace(old, f"{old}{index}") for index in range(9)])
    assert scopes() == expected


@pytest.mark.parametrize(
    "change",
    [
        ("</audioBlockFormat>", r"\g<0><unheardOf/>"),
        ('Name="Pack"', 'Name=""'),
        ("</audioObject>", r'<audioBlockFormat a="b"></audioBlockFormat>\g<0>'),
        ('numIDs="11"', 'numIDs="12"'),
        ('"eng"', '"en"'),
        WIDE,
    ],
)
def test_a_change_in_any_part_of_one_frame_is_seen(change):
    (found,) = findings([frame(0), edit(frame(1), *change), frame(2)])
    assert (found.frame, found.count) == (1, 1)


def test_frames_that_the_quick_reading_cannot_trust_are_parsed():
    decoy = '<!-- <frameFormat frameFormatID="FF_00000009" start="5S48000"/> -->'
    for change in (("<frameHeader>", r"\g<0>" + decoy), ('start="', 'start = " ')):
        frames = [edit(frame(index), *change) for index in (0, 1, 2, 4)]
        assert only("bs2125.frame-missing", frames).frame_id == "FF_00000005"


def test_bursts_on_two_channels_are_two_flows(tmp_path):
    encoders = [sadm.Encoder(level="AX1") for _ in range(2)]
    numbers = [(0, 50), (1, 51), (2, 53), (3, 54)]
    rows = [
        [one.encode(frame(n).encode(), samples=1920) for one, n in zip(encoders, pair, strict=True)]
        for pair in numbers
    ]
    (tmp_path / "two.raw").write_bytes(numpy.block(rows).astype("<i4").tobytes())
    found = findings(tmp_path / "two.raw", raw=AudioFormat(2, bits=32), select="bs2125")
    assert [(each.rule, each.channel, each.frame, each.count) for each in found] == [
        ("bs2125.frame-missing", 1, 2, 1)
    ]


def test_a_fault_in_the_headers_of_unlike_frames_is_one_finding():
    frames = [
        edit(frame(index), "SDI", f"SDI{index}", "00:00:00.04", "00.04") for index in range(3)
    ]
    found = only("bs2168.frame-time-form", frames)
    assert (found.count, found.element, found.frame_id) == (3, None, "FF_00000001")


def test_every_kind_of_subject_gives_the_same_findings(tmp_path):
    for xml, kind in ((document(), sadm.Document), (frame(), sadm.Frame)):
        xml = edit(xml, *WIDE).encode()
        (path := tmp_path / "a.xml").write_bytes(xml)
        with sadm.open(path) as source, path.open("rb") as file:
            subjects = (path, str(path), source, file, kind.parse(xml))
            for subject in subjects:
                assert sadm.validate(subject).findings == sadm.validate(xml).findings != []


def test_blocks_wait_too_where_only_the_header_is_new(scopes):
    frames = [frame(index).replace("110.0", f"110.0{index}") for index in range(9)]
    assert not findings([frames[0].replace("SDI", "AES3"), *frames[1:]])
    assert scopes() == (1, 2, 3, 9)
