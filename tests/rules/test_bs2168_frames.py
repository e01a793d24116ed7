import pytest

import sadm
from tests.rules.emission_examples import CLAIM, Maker, edit, frame, framed
from tests.rules.support import clean, fires, only

FRAME = frame()
LAST = 'lstart="00:00:00.00500" lduration="00:00:00.03500"'
INITIAL = '<audioBlockFormat audioBlockFormatID="AB_00031004_00000000".*?</audioBlockFormat>'


def changed(*changes):
    return edit(FRAME, *changes)


def lasting(seconds):
    make = Maker(local=True)
    make.top(make.bed("AP_00010002"))
    return edit(framed(make.adm()), "00:00:00.04000", seconds)


def two_transports(second_id):
    opening = '<transportTrackFormat transportID="{}" transportName="B" numTracks="1" numIDs="1">'
    return changed(
        'numTracks="11" numIDs="11"', 'numTracks="10" numIDs="10"',
        '<audioTrack trackID="11"',
        f'</transportTrackFormat>{opening.format(second_id)}<audioTrack trackID="1"',
    )  # fmt: skip


def test_flows_with_every_feature_give_no_finding():
    for cartesian in (False, True):
        frames = [frame(index, cartesian).encode() for index in range(3)]
        frames[0] = frames[0].replace(b'"full"', b'"header"')
        verdict = sadm.validate(frames)
        assert (verdict.findings, verdict.meets) == ([], "emission-1")
    clean(two_transports("TP_0002"))
    clean(changed(LAST, 'lstart="240S48000" lduration="00:00:00.01680S48000"'))
    clean(changed("AB_00031001_00000001", "AB_00031001_00000457"))  # the count may run on


def test_other_recommendations_may_add_to_the_frame():
    clean(changed("</frame>", "<other><thing/></other></frame>"), select="bs2168")


FAULTS = {
    "attribute-not-listed": [changed('type="full"', r'\g<0> countToFull="1"')],
    "attribute-missing": [
        changed(' version="ITU-R_BS.2125-1"', ""),
        changed(' transportName="SDI"', ""),
        changed(' formatLabel="0001"', ""),
    ],
    "element-not-listed": [changed('445566"/>', '445566"><changedIDs/></frameFormat>')],
    "element-count": [
        changed("<profileList>.*?</profileList>", ""),
        changed("<transportTrackFormat .*</transportTrackFormat>", ""),
        changed("<audioFormatExtended .*</audioFormatExtended>", ""),
    ],
    "fixed-value": [
        changed("2125-1", "2125-0"),
        changed('"local"', '"total"', INITIAL, "")
        .replace(" lstart", " rtime")
        .replace(" lduration", " duration"),
        changed('"PCM"', '"AC-3"'),
    ],
    "number-spelling": [changed('trackID="1"', 'trackID="01"')],
    "name-length": [changed('"SDI"', '"' + "x" * 65 + '"')],
    "encoding": [FRAME.replace("UTF-8", "UTF-16").encode("utf-16")],
    "profile-claim": [FRAME.replace("and S-ADM", "and SADM")],
    "profile-repeated": [changed(CLAIM, CLAIM * 2)],
    "profile-mirrored": [changed('profileLevel="1"', 'profileLevel="2"')],
    "frame-time-form": [
        changed('duration="00:00:00.04000"', 'duration="00.04000"'),
        changed('start="0S48000"', 'start="2025-02-01T00:00:00.00000Z"'),
    ],
    "frame-type": [changed('"full"', '"all"')],
    "transport-ids": [
        two_transports("TP_0001"),
        changed('trackID="1"', 'trackID="0"'),
        changed('trackID="1"', 'trackID="2"'),
    ],
    "transport-counts": [
        changed('numTracks="11"', 'numTracks="10"'),
        changed('numIDs="11"', 'numIDs="12"'),
        changed('numIDs="11"', 'numIDs="0"'),
    ],
    "transport-uids": [
        *(changed("ATU_00000002", uid) for uid in ("ATU_00000001", "ATU_00000000", "ATU_00000099")),
        changed('"11" numIDs="11"', '"10" numIDs="10"', '<audioTrack trackID="11".*?Track>', ""),
    ],
    "block-time-attributes": [
        changed(LAST, ""),
        changed(LAST, 'rtime="00:00:00.00500" duration="00:00:00.03500"'),
    ],
    "block-time-form": [changed(LAST, 'lstart="00.00500" lduration="00:00:00.03500"')],
    "block-counter": [
        changed("AB_00031004_00000000", "AB_00031004_00000009"),
        changed("AB_00031001_00000001", "AB_00031001_00000000"),
        changed("AB_00031004_00000003", "AB_00031004_00000005"),
        changed(f"({INITIAL})(.*?</audioBlockFormat>)", r"\2\1"),
    ],
    "block-duration": [
        changed('lduration="00:00:00.00500"', 'lduration="239S48000"',
                LAST, 'lstart="239S48000" lduration="1681S48000"')
    ],
    "block-gap": [changed(LAST, 'lstart="241S48000" lduration="1679S48000"')],
    "block-coverage": [
        changed(LAST, 'lstart="240S48000" lduration="1679S48000"'),
        changed(LAST, 'lstart="240S48000" lduration="1681S48000"'),
        changed('lstart="00:00:00.00000" lduration="00:00:00.04000"',
                'lstart="-00:00:00.01000" lduration="00:00:00.05000"'),
    ],
}  # fmt: skip


@pytest.mark.parametrize(
    ("code", "xml"),
    [
        pytest.param(f"bs2168.{name}", xml, id=f"{name}-{index}")
        for name, cases in FAULTS.items()
        for index, xml in enumerate(cases)
    ],
)
def test_one_fault_gives_one_finding(code, xml):
    only(code, [xml], profile="emission-1")


@fires("bs2168.frame-duration")
def test_a_frame_lasts_5_ms_at_least(code):
    clean(lasting("240S48000"))
    only(code, lasting("239S48000"))


@fires("bs2168.frame-type")
def test_only_the_first_frame_may_be_a_header(code):
    assert only(code, [FRAME, edit(frame(1), '"full"', '"header"')]).frame == 1
