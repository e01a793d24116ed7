"""Each fault of a document, alone in one that has every feature, gives its one finding."""

# ruff: noqa: E501 (a case is a row)

import re

import pytest

from sadm import limits
from tests.adm.support import EVERYTHING, bare, edited
from tests.rules.support import clean, codes, findings, fires, only


def ref(tag, id):
    return f"<{tag}IDRef>{id}</{tag}IDRef>"


def element(start, tag):
    """The whole of the first element whose text begins with `start`."""
    return re.search(f"{re.escape(start)}.*?</{tag}>", EVERYTHING, re.DOTALL)[0]


END = "<profileList>"
AZIMUTH = '<position coordinate="azimuth">-30.5</position>'
X = '<position coordinate="X">-0.75</position>'
OFFSET = '<positionOffset coordinate="azimuth">15</positionOffset>'
FREQUENCY = '<frequency typeDefinition="lowPass">120</frequency>'
UID_2 = "<audioTrackUIDRef>ATU_00000002</audioTrackUIDRef>"
SET_REF = ref("alternativeValueSet", "AVS_100A_0001")
STREAM_REF = ref("audioStreamFormat", "AS_00011001")
CODED_PACK = ref("audioPackFormat", "AP_0001000c")
STEREO = (
    '<audioPackFormat audioPackFormatID="AP_00010002" audioPackFormatName="Two" typeLabel="0001">'
    f"{ref('audioChannelFormat', 'AC_00010001')}{{}}</audioPackFormat>{END}"
)
LEFT = (
    '<audioChannelFormat audioChannelFormatID="AC_00010001" audioChannelFormatName="L" '
    'typeLabel="0001"><audioBlockFormat audioBlockFormatID="AB_00010001_00000001">'
    f'<position coordinate="azimuth">{{}}</position><position coordinate="elevation">0</position>'
    f"</audioBlockFormat></audioChannelFormat>{END}"
)
LOOK_UP = (
    '<audioTrackUID UID="ATU_00000004"><audioMXFLookUp><packageUIDRef>p</packageUIDRef>'
    "<trackIDRef>t</trackIDRef><channelIDRef>c</channelIDRef></audioMXFLookUp></audioTrackUID>"
)

# code, the element that is named, and the edits
FAULTS = [
    ("bs2076.required", "AO_100b", ' audioObjectName="Away"', ""),
    ("bs2076.required", "ACO_1001", f"{ref('audioObject', 'AO_1001')}\n          <d", "<d"),
    ("bs2076.required", "AO_100a", ' onOffInteract="0"', ""),
    ("bs2076.required", "AB_00041001_00000001", "<order>1</order>", ""),
    ("bs2076.required", "AB_00021001_00000001", element("<matrix>", "matrix"), ""),
    ("bs2076.required", "AC_00051001", '<audioBlockFormat audioBlockFormatID="AB_00051001_00000001"/>', ""),
    ("bs2076.required", None, ref("audioProgramme", "APR_1001"), ""),
    ("bs2076.required", None, element("<profile ", "profile"), ""),
    ("bs2076.repeated", "AO_100a", "<mute>0</mute>", "<mute>0</mute>" * 2),
    ("bs2076.repeated", "AB_00031001_00000002", "<width>45</width>", "<width>45</width>" * 2),
    ("bs2076.repeated", "AC_00011001", FREQUENCY, FREQUENCY * 2),
    ("bs2076.value", "AB_00031001_00000002", "-30.5", "-30,5"),
    ("bs2076.value", "AB_00031001_00000002", "<width>45", "<width>inf"),
    ("bs2076.value", "AB_00031001_00000002", "<width>45", "<width>"),
    ("bs2076.value", "AO_100a", 'gainUnit="dB">-20', 'gainUnit="db">-20'),
    ("bs2076.value", "AO_100a", "<mute>0", "<mute>no"),
    ("bs2076.value", "AO_1002", 'importance="8"', 'importance="8.5"'),
    ("bs2076.value", None, "ITU-R_BS.2076-3", "3"),
    ("bs2076.wrong-type", "AB_00041001_00000001", "<order>", "<width>1</width><order>"),
    ("bs2076.wrong-type", "AP_00031001", "<absoluteD", "<screenRef>1</screenRef><absoluteD"),
    ("bs2076.serial-attribute", "AB_00051001_00000001", '_00000001"/>', '_00000001" lstart="0S1"/>'),
    ("bs2076.time-form", "AO_1003", "00:00:00.10000", "0.1"),
    ("bs2076.time-form", "AO_1003", "00:00:00.10000", "00:00:00:03"),
    ("bs2076.time-form", "AB_00031001_00000002", ".14400S48000", ".48000S48000"),
    ("bs2076.time-form", "AB_00031001_00000002", ".14400S48000", ".014400S48000"),
    ("bs2076.time-form", "AB_00031001_00000002", 'Length="0.05"', 'Length="short"'),
    ("bs2076.unknown-name", "AO_100a", "<mute>0</mute>", "<solo>1</solo>"),
    ("bs2076.unknown-name", "AB_00031001_00000002", "<width>", '<width unit="degrees">'),
    ("bs2076.version-too-old", "APR_1001", "_BS.2076-3", "_BS.2076-2"),
    ("bs2076.language", "APR_1001", 'Language="en"', 'Language="English"'),
    ("bs2076.language", "APR_1001", 'language="deu"', 'language="gem1"'),
    ("bs2076.id-form", "ATU_4", END, f'<audioTrackUID UID="ATU_4"/>{END}'),
    ("bs2076.id-form", "AO_1009", END, f'<audioTrackUID UID="AO_1009"/>{END}'),
    ("bs2076.id-form", "AB_00031001_1", "AB_00031001_00000001", "AB_00031001_1"),
    ("bs2076.id-duplicate", "AO_100B", END, f'<audioObject audioObjectID="AO_100B" audioObjectName="x"/>{END}'),
    ("bs2076.ref-dangling", "APR_1001", ">ACO_1001<", ">ACO_1009<"),
    ("bs2076.ref-dangling", "APR_1001", ">ACO_1001<", ">AO_1001<"),
    ("bs2076.ref-dangling", "AO_1002", ">ATU_00000002<", ">ATU_00000009<"),
    ("bs2076.ref-dangling", "AP_00031001", ">AC_00031001<", ">AC_00030fff<"),
    ("bs2076.ref-dangling", "AB_00021001_00000001", '"clev">AC_00010002', '"clev">AC_00011fff'),
    ("bs2076.ref-repeated", "AO_1002", UID_2, UID_2 * 2),
    ("bs2076.ref-cycle", "AO_1002", "<x:gain>", f"{ref('audioObject', 'AO_1002')}<x:gain>"),
    ("bs2076.ref-cycle", "AP_00031001", "<absoluteD", f"{ref('audioPackFormat', 'AP_00031001')}<absoluteD"),
    ("bs2076.common-redefined", "AC_00010001", END, LEFT.format(35)),
    ("bs2076.type", "AP_00031002", '"Away" typeLabel="0003"', '"Away"'),
    ("bs2076.type", "AP_00031002", '"Away" typeLabel="0003"', '"Away" typeLabel="3"'),
    ("bs2076.type", "AP_00031002", '"Away" typeLabel="0003"', '"Away" typeLabel="0001"'),
    ("bs2076.type", "AC_00031002", '"Away" typeDefinition="Objects"', '"Away" typeDefinition="HOA"'),
    ("bs2076.type", "AC_00051001", '"Binaural"', '"binaural"'),
    ("bs2076.pack-type", "AP_00041001", ">AC_00041001<", ">AC_00051001<"),
    ("bs2076.stream-target", "AS_00011001", CODED_PACK, CODED_PACK + ref("audioChannelFormat", "AC_00011001")),
    ("bs2076.stream-tracks", "AT_00011001_01", STREAM_REF, ""),
    ("bs2076.stream-tracks", "AS_00011001", CODED_PACK, CODED_PACK + ref("audioTrackFormat", "AT_00010001_01")),
    ("bs2076.uid-format", "ATU_00000002", 'UID="ATU_00000002">', f'UID="ATU_00000002">{ref("audioTrackFormat", "AT_00010002_01")}'),
    ("bs2076.uid-pack", "ATU_00000001", ">AT_00010001_01<", ">AT_00010003_01<"),
    ("bs2076.object-tracks", "AO_1002", UID_2, ""),
    ("bs2076.object-tracks", "AO_1002", ">AT_00010001_01<", ">AT_00010002_01<"),
    ("bs2076.object-tracks", "AO_100a", ">AP_00031001<", ">AP_00031002<"),
    ("bs2076.object-tracks", "AO_100a", ref("audioPackFormat", "AP_00031001"), ""),
    ("bs2076.value-set-ref", "APR_1001", SET_REF, SET_REF + SET_REF.replace("0001", "0002")),
    ("bs2076.value-set-ref", "ACO_1001", "<dialogue non", f"{SET_REF}<dialogue non"),
    ("bs2076.position", "AB_00031001_00000002", AZIMUTH, ""),
    ("bs2076.position", "AB_00031001_00000001", '<position coordinate="elevation">10</position>', ""),
    ("bs2076.position", "AB_00031001_00000002", AZIMUTH, AZIMUTH * 2),
    ("bs2076.position", "AB_00031001_00000002", AZIMUTH, AZIMUTH + X),
    ("bs2076.position", "AB_00031002_00000001", X, X + X.replace('"X"', '"X" bound="min"')),
    ("bs2076.position", "AB_00031002_00000001", "<cartesian>1</cartesian>", "", ' positionRange="0.3"', ""),
    ("bs2076.position", "AO_100a", OFFSET, OFFSET + OFFSET.replace("azimuth", "X")),
    ("bs2076.screen-edge", "AB_00031001_00000001", '"left"', '"top"'),
    ("bs2076.divergence-system", "AB_00031002_00000001", "positionRange", "azimuthRange"),
    ("bs2076.zone", "AB_00031001_00000002", ' minAzimuth="150"', ""),
    ("bs2076.zone", "AB_00031001_00000002", 'minElevation="-90"', 'minElevation="0"'),
    ("bs2076.hoa-degree", "AB_00041001_00000001", "<degree>-1", "<degree>-2"),
    ("bs2076.coefficient", "AB_00021001_00000001", 'gainVar="clev"', 'gainVar="clev" gain="1"'),
    ("bs2076.matrix-pack", "AP_00021001", ref("inputPackFormat", "AP_00010002"), "", ref("outputPackFormat", "AP_00010001"), ""),
    ("bs2076.matrix-pack", "AP_00021001", "<inputP", f"{ref('decodePackFormat', 'AP_00010001')}<inputP"),
    ("bs2076.matrix-channels", "AB_00021001_00000001", '"clev">AC_00010002', '"clev">AC_00010005'),
    ("bs2076.matrix-channels", "AB_00021001_00000001", ">AC_00010003<", ">AC_00010001<"),
    ("bs2076.block-times", "AB_00031001_00000001", ' duration="00:00:00.20000"', ""),
    ("bs2076.dialogue-kind", "ACO_1002", '"5">1<', '"5">2<'),
    ("bs2076.label-language", "APR_1001", ' language="deu"', ""),
    ("bs2076.interaction", "AO_100a", ' interact="1"', ""),
    ("bs2076.interaction-range", "AO_100a", ">-inf<", ">6.1<"),
    ("bs2076.interaction-range", "AO_100a", '"max">20<', '"max">-20<'),
    ("bs2076.interaction-range", "AO_100a", '"max">20<', '"min">20<'),
    ("bs2076.interaction-range", "AO_100a", '"max">2<', '"min">2<'),
    ("bs2076.interaction-range", "AO_100a", ' bound="max">20<', ">20<"),
    ("bs2076.group-label", "AO_100a", ref("audioComplementaryObject", "AO_100b"), ""),
    ("bs2076.group-leader", "AO_100a", 'Name="Away">', f'Name="Away">{ref("audioComplementaryObject", "AO_100a")}'),
    ("bs2076.mxf-look-up", "ATU_00000004", '<audioTrackUID UID="ATU_00000004"/>', LOOK_UP),
    ("bs2388.id-zero", "ATU_00000000", END, f'<audioTrackUID UID="ATU_00000000"/>{END}'),
    ("bs2388.id-zero", "AVS_100a_0000", "AVS_100a_0002", "AVS_100a_0000"),
    ("bs2388.id-reserved", "AP_00020fff", '"AP_00021001"', '"AP_00020fff"'),
    ("bs2388.common-copied", "AC_00010001", END, LEFT.format("30.000")),
    ("bs2388.common-copied", "AP_00010002", END, STEREO.format(ref("audioChannelFormat", "AC_00010002"))),
    ("bs2388.id-parent", "AVS_100b_0002", "AVS_100a_0002", "AVS_100b_0002"),
    ("bs2388.id-parent", "AB_00031009_00000002", "AB_00031001_00000002", "AB_00031009_00000002"),
    ("bs2388.block-counter", "AB_00031001_00000003", "AB_00031001_00000002", "AB_00031001_00000003"),
    ("bs2388.block-counter", "AB_00031001_00000001", "AB_00031001_00000002", "AB_00031001_00000001"),
    ("bs2388.id-match", "AS_00011001", CODED_PACK, ref("audioChannelFormat", "AC_00031001")),
    ("bs2388.id-match", "AT_00011002_01", *["AT_00011001_01", "AT_00011002_01"] * 2),
    ("bs2388.format-type", "AS_00011001", '"1003"', '"0001"'),
    ("bs2388.format-type", "AS_00011001", '"1003"', '"E"'),
    ("bs2388.format-type", "AS_00011001", ' formatDefinition="DolbyE"', ""),
    ("bs2388.pcm-formats", "AS_00011001", '"1003" formatDefinition="DolbyE"', '"0001"'),
    ("bs2388.importance-varies", "AB_00031001_00000002", "<importance>10", "<importance>9"),
    ("bs2388.custom-set", "AFC_1000", "AFC_1001", "AFC_1000"),
    ("bs2388.custom-set", "AFC_1001", "</audioFormatCustom>", '<audioFormatCustomSet audioFormatCustomSetID="AFC_1001"/></audioFormatCustom>'),
    ("bs2388.custom-empty", None, element("<audioFormatCustomSet ", "audioFormatCustomSet"), ""),
    ("bs2388.time-negative", "AO_1003", "00:00:00.40000", "-00:00:00.40000"),
    ("bs2388.time-negative", "AB_00031001_00000002", 'Length="0.05"', 'Length="-0.05"'),
    ("bs2388.time-negative", "APR_1001", "10:00:00.24000S48000", "09:00:00.00000"),
    ("bs2388.time-decimals", "AO_1003", "00:00:00.10000", "00:00:00.1000"),
    ("bs2388.nested-timing", "AO_1003", "00:00:00.40000", "00:00:00.41000"),
    ("bs2388.nested-timing", "AO_1002", 'start="00:00:00.00000"', 'start="00:00:00.10000"'),
    ("bs2388.block-order", "AB_00031001_00000002", 'rtime="00:00:00.00000"', 'rtime="00:00:00.30000"', 'rtime="00:00:00.20000"', 'rtime="00:00:00.00000"'),
    ("bs2388.block-gap", "AB_00031001_00000002", 'duration="00:00:00.20000"', 'duration="00:00:00.21000"'),
    ("bs2388.block-start", "AB_00031001_00000001", '"00:00:00.00000" duration="00:00:00.20000"', '"00:00:00.10000" duration="00:00:00.10000"'),
    ("bs2388.block-overrun", "AB_00031001_00000002", 'interact="1"', 'interact="1" duration="00:00:00.49000"'),
]  # fmt: skip

# code, the text with {} for the value, the value there now, the limit, and one step past it
LIMITS = [
    ("bs2076.range", 'Depth="{}"', "-12", "-62", "-62.1"),
    ("bs2076.range", 'Depth="{}"', "-12", "0", "0.1"),
    ("bs2076.range", 'importance="{}"', "8", "10", "11"),
    ("bs2076.range", 'importance="{}"', "8", "0", "-1"),
    ("bs2076.range", 'dialogue="{}"', "1", "2", "3"),
    ("bs2076.range", 'dialogueContentKind="{}"', "5", "6", "7"),
    ("bs2076.range", '"azimuth">{}<', "-30.5", "-180", "-180.001"),
    ("bs2076.range", '"azimuth">{}<', "-30.5", "180", "180.001"),
    ("bs2076.range", '"elevation">{}<', "10", "90", "90.001"),
    ("bs2076.range", '"elevation">{}<', "10", "-90", "-90.001"),
    ("bs2076.range", '"distance">{}<', "0.5", "0", "-0.001"),
    ("bs2076.range", "<width>{}<", "45", "360", "360.001"),
    ("bs2076.range", "<height>{}<", "20", "0", "-0.001"),
    ("bs2076.range", "<diffuse>{}<", "0.25", "1", "1.001"),
    ("bs2076.range", '"60">{}<', "0.5", "1", "1.001"),
    ("bs2076.range", 'azimuthRange="{}"', "60", "180", "180.001"),
    ("bs2076.range", 'positionRange="{}"', "0.3", "1", "1.001"),
    ("bs2076.range", 'maxDistance="{}"', "0.4", "3.4641", "3.465"),
    ("bs2076.range", 'DRR="{}"', "60", "-130", "-130.1"),
    ("bs2076.outside-room", '"X">{}<', "-0.75", "-1", "-1.001"),
    ("bs2076.outside-room", '"distance">{}<', "0.5", "1", "1.001"),
    ("bs2076.outside-room", "<depth>{}<", "0.2", "1", "1.001"),
    ("bs2076.interpolation-length", 'Length="{}"', "0.05", "0.3", "0.3001"),
    ("bs2388.custom-set", 'SetName="{}"', "Desk", "é" * 64, "é" * 65),
    ("bs2388.id-reserved", '"AP_0002{}"', "1001", "1000", "0fff"),
    ("bs2388.block-gap", 'duration="00:00:00.{}"', "20000", "19999", "19997"),
]


def test_a_document_with_every_feature_is_clean():
    clean(EVERYTHING)


@pytest.mark.parametrize(
    ("code", "place", "edits"), [(code, place, edits) for code, place, *edits in FAULTS]
)
def test_one_fault_gives_one_finding(code, place, edits):
    assert only(code, edited(*edits)).element == place


@pytest.mark.parametrize(("code", "form", "now", "limit", "past"), LIMITS)
def test_at_a_limit_and_past_it(code, form, now, limit, past):
    clean(edited(form.format(now), form.format(limit)))
    only(code, edited(form.format(now), form.format(past)))


@pytest.mark.parametrize(
    "edits",
    [
        ('"10:00:00.00000"', '"10:00:00:00"', "10:00:00.24000S48000", "10:00:00:12"),
        ("<mute>0", "<mute> false "),
        ('Length="0.05"', 'Length="240S48000"'),
        ("outputChannelFormatIDRef", "outputChannelIDRef") * 2,
        ('"AC_00051001" audioChannelFormatName="LeftEar" typeDefinition="Binaural"',
         '"AC_10001001" audioChannelFormatName="Own" typeDefinition="Own"', "AB_0005", "AB_1000"),
        (">AP_00031002<", ">AP_0001000c<", '"ATU_00000004"/>',
         f'"ATU_00000004">{ref("audioTrackFormat", "AT_00011001_01")}</audioTrackUID>'),
        (">AP_00031002<", ">AP_00010001<", '"ATU_00000004"/>',
         f'"ATU_00000004">{ref("audioChannelFormat", "AC_00010009")}'
         f'{ref("audioPackFormat", "AP_00010001")}</audioTrackUID>'),
    ],
    ids=["timecode", "word", "samples", "old name", "custom type", "coded stream", "mono pack"],
)  # fmt: skip
def test_what_the_standards_allow(edits):
    clean(edited(*edits))


def test_a_changed_common_pack_is_reported():
    assert "bs2076.common-redefined" in codes(edited(END, STEREO.format("")))


def test_uids_may_be_left_to_a_chna_that_is_not_here():
    body = f'<audioObject audioObjectID="AO_1001" audioObjectName="x">{CODED_PACK}{UID_2}</audioObject>'
    clean(bare(body))


def test_a_fault_in_many_blocks_is_one_finding_with_its_first_line():
    blocks = "".join(
        f'\n<audioBlockFormat audioBlockFormatID="AB_00031001_{n + 1:08x}" '
        f'rtime="00:00:{n:02}.00000" duration="00:00:01.00000">'
        f'<position coordinate="azimuth">{n * 10}</position>'
        '<position coordinate="elevation">0</position></audioBlockFormat>'
        for n in range(30)
    )
    channel = '<audioChannelFormat audioChannelFormatID="AC_00031001" audioChannelFormatName="x"'
    found = only("bs2076.range", bare(f'{channel} typeLabel="0003">{blocks}</audioChannelFormat>'))
    assert (found.count, found.line, found.element) == (11, 21, "AB_00031001_00000014")


def chain(length):
    return bare(
        "".join(
            f'<audioObject audioObjectID="AO_{0x1001 + n:04x}" audioObjectName="x">'
            f"{ref('audioObject', f'AO_{0x1002 + n:04x}') * (n + 1 < length)}</audioObject>"
            for n in range(length)
        )
    )


@fires("bs2076.ref-depth")
def test_nesting_past_the_limit(code):
    most = limits.get("reference_depth")
    clean(chain(most))
    assert "reference_depth" in only(code, chain(most + 1)).message
    only(code, chain(3000))


@pytest.mark.parametrize("junk", ["", "x", "-1", "1e999"])
def test_no_value_makes_a_rule_fail(junk):
    """A seventh of the values at a time, so that the rest is still there to be related to."""
    places = list(re.finditer(r'(?<==")[^"]*(?=")|(?<=>)[^<\s]+(?=</)', EVERYTHING))[5:]
    for offset in range(7):
        text = EVERYTHING
        for place in reversed(places[offset::7]):
            text = text[: place.start()] + junk + text[place.end() :]
        assert findings(text)


@pytest.mark.parametrize(
    "edits",
    [
        (AZIMUTH, AZIMUTH + '<x:position coordinate="azimuth">700</x:position><x:cartesian>1</x:cartesian>'),
        (UID_2, UID_2 + "<x:audioTrackUIDRef>ATU_00000003</x:audioTrackUIDRef>"),
        (END, f'<x:audioObject audioObjectID="AO_1002"/><x:audioChannelFormat/>{END}'),
        (END, f"<x:more><audioProgrammeLabel/><audioProgrammeLabel/></x:more>{END}"),
    ],
    ids=["in a block", "reference", "main element", "within one"],
)  # fmt: skip
def test_an_element_in_another_namespace_is_not_adm(edits):
    clean(edited(*edits))


def test_an_element_in_another_namespace_does_not_stand_in_for_one():
    only("bs2076.required", edited("<order>1</order>", "<x:order>1</x:order>"))
