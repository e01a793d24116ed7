"""Each fault is one edit of a conforming document, and must give one finding among all rules."""

import pytest

import sadm
from tests.rules.emission_examples import (
    CLAIM,
    GAIN_RANGE,
    OTHER_CLAIM,
    Maker,
    document,
    edit,
    position,
    refs,
    value_set,
    write_master,
)
from tests.rules.support import clean, fires, only

POLAR, CARTESIAN = document(), document(cartesian=True)
BED, VOICE, MOVING = '"AO_1001"', '"AO_1003"', '"AB_00031004_00000002"'
MATRIX = 'audioPackFormatID="AP_00021001"'


def lone(children="", interact=0, cartesian=False, block=None):
    """A document of one object with one channel."""
    make = Maker(cartesian)
    make.top(make.mono((40, block or make.ahead)) + children, interact)
    return make.adm()


def bed(children="", interact=0):
    make = Maker()
    make.top(make.bed("AP_00010002") + children, interact)
    return make.adm()


def interaction(flags, ranges):
    return f'<audioObjectInteraction onOffInteract="0" {flags}>{ranges}</audioObjectInteraction>'


def gains(low, high, unit="dB", more=""):
    ranges = GAIN_RANGE.replace("-12.0", low).replace("6.0", high).replace("dB", unit)
    return lone(interaction('gainInteract="1"', ranges) + more, 1)


def reach(axis, low, high):
    ranges = "".join(
        f'<positionInteractionRange coordinate="{axis}" bound="{bound}">{value}'
        "</positionInteractionRange>"
        for bound, value in (("min", low), ("max", high))
    )
    return interaction('positionInteract="1"', ranges)


def offset(axis, value):
    return f'<positionOffset coordinate="{axis}">{value}</positionOffset>'


def gain(value, unit="dB"):
    return f'<gain gainUnit="{unit}">{value}</gain>'


def holder(inner, more=""):
    make = Maker()
    make.top(refs("audioObjectIDRef", inner(make)) + more)
    return make.adm()


def mixed_group():
    make = Maker()
    kinds = iter([make.mono, lambda: make.bed("AP_00010002")])
    make.group(2, lambda: next(kinds)())
    return make.adm()


def with_spare(kind):
    make = Maker()
    make.top(make.mono())
    spare = make.mono()
    if kind == "object":
        make.inner(spare)
    else:
        make.uids.pop()
        make.packs = make.packs[: 1 if kind == "channel" else 2]
    return make.adm()


def two_matrices():
    start, end = POLAR.index(f"<audioPackFormat {MATRIX}"), POLAR.index("<audioChannelFormat ")
    channels = POLAR[POLAR.index('<audioChannelFormat audioChannelFormatID="AC_00021001"') :]
    again = POLAR[start:end] + channels[: channels.index("<audioTrackUID ")]
    return edit(POLAR, "<profileList>", again.replace("000210", "000220") + "<profileList>")


def polar(*changes):
    return edit(POLAR, *changes)


def test_documents_with_every_feature_give_no_finding(tmp_path):
    for xml in (POLAR, CARTESIAN):
        clean(xml, profile="emission-1")
        verdict = sadm.validate(write_master(tmp_path / "all.wav", xml))
        assert (verdict.findings, verdict.profile, verdict.meets) == (
            [],
            "emission-1",
            "emission-1",
        )


def test_the_place_and_form_of_the_xml_do_not_matter():
    body = POLAR.partition("\n")[2]
    space = "urn:ebu:metadata-schema:ebuCore_2017"
    wrapped = (
        f'<ebuCoreMain xmlns="{space}"><coreMetadata><format>{body}</format></coreMetadata>'
        "</ebuCoreMain>"
    )
    prefixed = wrapped.replace("<", "<e:").replace("<e:/", "</e:").replace("xmlns", "xmlns:e")
    padded = POLAR.replace(">0.75<", "> 0.<!-- and -->75\n<").replace(">AO_1005<", "> AO_1005 <")
    for xml in (wrapped, prefixed, padded, "\ufeff" + POLAR.replace("\n", "\r\n")):
        clean(xml, profile="emission-1")
        only("bs2168.position-value", xml.replace(">45.0<", ">90.5<"))


FAULTS = {
    "attribute-not-listed": [
        polar('Name="Programme"', r'\g<0> maxDuckingDepth="-6.0"'),
        polar('Name="Object"', r'\g<0> importance="5"'),
        polar('Name="Pack"', r'\g<0> importance="5"'),
        polar("<loudnessMetadata", r'\g<0> loudnessMethod="ITU-R BS.1770"'),
        polar(f'{MOVING} ~ "azimuth"', r'\g<0> screenEdgeLock="left"'),
        polar("<jumpPosition", r'\g<0> interpolationLength="0.0"'),
        polar("<coefficient", r'\g<0> phase="90.0"'),
        polar('Name="Content"', r'\g<0> unheard="of"'),
    ],
    "attribute-missing": [
        polar(' version="ITU-R_BS.2076-3"', ""),
        polar(' audioProgrammeLanguage="eng"', ""),
        polar(' audioContentLanguage="und"', ""),
        polar(' audioObjectName="Object"', ""),
        polar(' interact="0"', ""),
        polar(' language="eng"', ""),
        polar(' typeDefinition="Objects"', ""),
        polar(' profileLevel="a"', ""),
    ],
    "element-not-listed": [
        polar("<jumpPosition>", r"<width>10.0</width>\g<0>"),
        polar("<jumpPosition>", r"<channelLock>1</channelLock>\g<0>"),
        polar("<dialogueLoudness>", r"<maxTruePeak>-2.0</maxTruePeak>\g<0>"),
        polar("<gain>1.0</gain>", r"\g<0><mute>0</mute>"),
        polar("<gain>1.0</gain>", r"\g<0><unheardOf/>"),
        polar("</audioChannelFormat>", r'<frequency typeDefinition="lowPass">120</frequency>\g<0>'),
    ],
    "element-count": [
        polar("<loudnessMetadata>.*?</loudnessMetadata>", ""),
        polar("<loudnessMetadata>.*?</loudnessMetadata>", r"\g<0>\g<0>"),
        polar("<dialogue .*?</dialogue>", ""),
        polar("<profileList>.*</profileList>", ""),
        polar("<audioProgramme .*</audioProgramme>", ""),
        polar("<gain>1.0</gain>", r"\g<0>\g<0>"),
        polar(f'{MOVING} ~ <position coordinate="distance">.*?</position>', ""),
        polar("<inputPackFormatIDRef>.*?</inputPackFormatIDRef>", ""),
        edit(lone(), "<audioBlockFormat .*</audioBlockFormat>", ""),
    ],
    "fixed-value": [
        polar("2076-3", "2076-2"),
        edit(gains("-6", "6"), 'onOffInteract="0"', 'onOffInteract="1"'),
    ],
    "number-spelling": [
        polar("-23.0", "-023.0"),
        polar(">110.0<", ">1.1e2<"),
        polar('gain="0.9"', 'gain="00.9"'),
        polar('bitDepth="24"', 'bitDepth="024"'),
    ],
    "name-length": [polar('Name="Channel"', 'Name=""'), polar(">Label<", "><")],
    "language-code": [
        polar('ProgrammeLanguage="eng"', 'ProgrammeLanguage="en"'),
        polar('ContentLanguage="und"', 'ContentLanguage="cmn"'),  # ISO 639-3 only
        polar('language="eng"', 'language="qua"'),  # just past those for local use
    ],
    "encoding": [
        POLAR.replace("UTF-8", "UTF-16").encode("utf-16"),
        POLAR.replace("UTF-8", "ISO-8859-1").replace("Label<", "é<").encode("latin-1"),
        polar('version="1.0"', 'version="1.1"'),
    ],
    "profile-claim": [
        polar(CLAIM, ""),
        polar("and S-ADM", "and SADM"),
        polar('profileVersion="1"', 'profileVersion="2"'),
        polar('profileLevel="1"', 'profileLevel="3"'),
    ],
    "profile-repeated": [polar(CLAIM, CLAIM * 2), polar(OTHER_CLAIM, OTHER_CLAIM * 2)],
    "id-range": [polar("APR_1001", "APR_1000"), lone().replace("00031001", "00031000")],
    "format-type": [
        edit(lone(), 'typeLabel="0003"', 'typeLabel="0002"'),
        polar(
            "<audioTrackUID ",
            '<audioPackFormat audioPackFormatID="AP_00051001" audioPackFormatName="Ears" '
            r'typeLabel="0005" typeDefinition="Binaural"><audioChannelFormatIDRef>AC_00050001'
            r"</audioChannelFormatIDRef></audioPackFormat>\g<0>",
        ),
    ],
    "content-id": [POLAR.replace("ACO_1007", "ACO_1008")],
    "value-set-id": [polar("AVS_1002_0002", "AVS_1002_0003"), polar("1002_0002", "1009_0002")],
    "uid-counter": [POLAR.replace("ATU_0000000b", "ATU_0000000c")],
    "unreferenced": [
        polar(refs("audioContentIDRef", "ACO_1007"), ""),
        *map(with_spare, ("object", "pack", "channel")),
    ],
    "referenced-twice": [
        edit(
            holder(lambda make: make.inner(make.mono())).replace("AO_1002", "AO_1003"),
            "<audioContent .*</audioContent>",
            lambda match: match[0].replace("1002", "1003")
            + match[0].replace("ACO_1002", "ACO_1001").replace("AO_1003", "AO_1001"),
            refs("audioContentIDRef", "ACO_1002"),
            refs("audioContentIDRef", "ACO_1001", "ACO_1003"),
        )
    ],
    "object-shape": [
        edit(bed(), refs("audioPackFormatIDRef", "AP_00010002"), ""),
        holder(lambda make: make.inner(make.mono()), refs("audioPackFormatIDRef", "AP_00010001")),
    ],
    "object-pack": [
        bed().replace("AP_00010002", "AP_00050001").replace("AC_0001000", "AC_0005000")
    ],
    "object-nesting": [
        holder(lambda make: make.inner(make.bed("AP_00010002"))),
        holder(lambda make: make.inner(refs("audioObjectIDRef", make.inner(make.mono())))),
    ],
    "top-level-only": [
        holder(lambda make, child=child: make.inner(make.mono() + child))
        for child in (gain(0), offset("azimuth", 5), value_set(1, gain(0)))
    ],
    "object-tracks": [
        edit(bed(), "AC_00010002", "AC_00010001"),
        edit(bed(), "AC_00010002", "AC_00010003"),
        edit(bed(), '"ATU_00000002" ~ AP_00010002', "AP_00010003"),
        bed().replace("AP_00010002", "AP_0001000a"),
        edit(bed(), "ATU_00000002", "ATU_00000000", '<audioTrackUID UID="ATU_00000002".*?\n', ""),
    ],
    "pack-channels": [
        polar(f"{MATRIX} ~ <input", refs("audioChannelFormatIDRef", "AC_00010001") + "<input")
    ],
    "complement-reference": [
        polar(refs("audioComplementaryObjectIDRef", "AO_1004"), r"\g<0>\g<0>"),
        polar(
            refs("audioComplementaryObjectIDRef", "AO_1004"),
            refs("audioComplementaryObjectIDRef", "AO_1004", "AO_1006"),
        ),
    ],
    "complements-differ": [
        polar(f"{VOICE} ~ >-3.0<", ">-2.0<"),
        polar(f"{VOICE} ~ >10.0<", ">11.0<"),
        mixed_group(),
    ],
    "programme-group": [
        polar('"APR_1002" ~ <loudnessM', refs("audioContentIDRef", "ACO_1004") + "<loudnessM",
              'ProgrammeLanguage="eng"', 'ProgrammeLanguage="und"')
    ],
    "programme-value-set": [polar(">AVS_1001_0001<", ">AVS_1004_0001<")],
    "group-value-sets": [
        polar(refs("alternativeValueSetIDRef", "AVS_1004_0001"), ""),
        polar(">AVS_1004_0001<", ">AVS_1004_0002<"),
    ],
    "programme-language": [polar('ProgrammeLanguage="und"', 'ProgrammeLanguage="eng"')],
    "label-repeated": [polar("<audioContentLabel .*?</audioContentLabel>", r"\g<0>\g<0>")],
    "label-languages": [polar("<audioContentLabel .*?</audioContentLabel>", "")],
    "loudness-missing": [polar("<integratedLoudness>.*?</dialogueLoudness>", "")],
    "dialogue-loudness": [polar("<dialogueLoudness>.*?</dialogueLoudness>", "")],
    "interaction-presence": [lone("", 1), lone(interaction("", ""), 0)],
    "interaction-ranges": [
        lone(interaction('gainInteract="0"', ""), 1),
        lone(interaction("", GAIN_RANGE), 1),
        edit(gains("-6", "6"), "<gainInteractionRange.*?</gainInteractionRange>", ""),
        edit(gains("0", "0"), '"max"', '"min"'),
    ],
    "value-set-interaction": [
        lone(value_set(1, interaction("", ""))),
        gains("-6", "6", more=value_set(1, interaction('gainInteract="1"', GAIN_RANGE))),
    ],
    "offset-value": [lone(offset("elevation", 10))],
    "offset-object": [
        bed(offset("azimuth", 10)),
        bed(reach("azimuth", -10, 10), 1),
        bed(value_set(1, offset("azimuth", 10))),
        holder(lambda make: make.inner(make.mono()), offset("azimuth", 10)),
        lone(offset("azimuth", 10), block=position(1, 0, 1)),
        lone(offset("X", 0.1), cartesian=True, block=position(0, 0.9, 0, cartesian=True)),
        lone(offset("X", 0.1)),
        lone(reach("azimuth", -10, 10), 1, cartesian=True),
    ],
    "coordinate-system": [
        polar(f"{MOVING} ~ <position.*?<gain", position(0, 1, 0, cartesian=True) + "<gain")
    ],
    "position-axes": [
        polar(f'{MOVING} ~ "distance"', '"elevation"'),
        edit(CARTESIAN, "<cartesian>1</cartesian>", ""),
    ],
    "divergence": [
        polar(' azimuthRange="30.0"', ""),
        polar('azimuthRange="30.0"', 'positionRange="0.3"'),
    ],
    "matrix-packs": [
        polar(f"{MATRIX} ~ AP_00010002", "AP_00010003"),
        polar(f"{MATRIX} ~ AP_00010002", "AP_00010006"),
        polar(f"{MATRIX} ~ AP_00010003", "AP_00010005"),
    ],
    "matrix-repeated": [two_matrices()],
    "matrix-outputs": [
        polar("<outputChannelFormatIDRef>AC_00010002", f"<outputChannelFormatIDRef>{channel}")
        for channel in ("AC_00010001", "AC_00010003")
    ],
    "matrix-inputs": [
        polar("AC_00010003</coefficient>", f"{channel}</coefficient>")
        for channel in ("AC_00010001", "AC_0001000a")
    ],
    "block-time-attributes": [
        edit(lone(), ' rtime=".*?" duration=".*?"', ""),
        polar(MOVING, r'\g<0> initializeBlock="0"'),
    ],
    "block-counter": [
        polar("AB_00031004_00000003", "AB_00031004_00000004"),
        polar("AB_00021002_00000001", "AB_00021002_00000002"),
    ],
    "block-gap": [
        polar('rtime="00:00:00.00500" duration="00:00:00.03500"', times)
        for times in (
            'rtime="00:00:00.00600" duration="00:00:00.03400"',
            'rtime="00:00:00.00400" duration="00:00:00.03600"',
        )
    ],
    "block-coverage": [edit(lone(), 'rtime="00:00:00.00000"', 'rtime="00:00:00.00100"')],
    "block-ends": [polar('duration="00:00:00.03500"', 'duration="00:00:00.03000"')],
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
    only(code, xml, profile="emission-1")


def short_block(seconds):
    rest = f"00:00:{0.04 - float(seconds):09.6f}"
    times = f'rtime="00:00:0{seconds}" duration="{rest}"'
    return polar(
        'duration="00:00:00.00500"', f'duration="00:00:0{seconds}"',
        'rtime="00:00:00.00500" duration="00:00:00.03500"', times,
    )  # fmt: skip


def at(*place, cartesian=False):
    return lone(cartesian=cartesian, block=position(*place, cartesian=cartesian))


def named(old):
    return lambda length: polar(
        old, old[:-1].rstrip("PCOLabcdeghjklmnoprt") + "é" * length + old[-1]
    )


# The rule, what makes the document from a value, and pairs of the limit and just past it.
LIMITS = [
    ("name-length", named('Name="Programme"'), (64, 65), (1, 0)),
    ("name-length", named('Name="Content"'), (64, 65)),
    ("name-length", named('Name="Object"'), (64, 65)),
    ("name-length", named('Name="Pack"'), (64, 65)),
    ("name-length", named('Name="Channel"'), (64, 65)),
    ("name-length", named(">Label<"), (64, 65), (1, 0)),
    ("object-gain", lambda v: lone(gain(v)), (21, 21.001)),
    ("object-gain", lambda v: lone(gain(v, "linear")), (11.2202, 11.221), (-11.2202, -11.221)),
    ("object-gain", lambda v: lone(value_set(1, gain(v))), (21, 21.001)),
    ("gain-range", lambda v: gains(v, "6"), ("0", "0.001"), ("-inf", "1")),
    ("gain-range", lambda v: gains("-6", v), ("21", "21.001"), ("0", "-0.001")),
    ("gain-range", lambda v: gains(v, "2", "linear"), ("1", "1.001"), ("0", "-0.001")),
    ("gain-range", lambda v: gains("0", v, "linear"), ("11.22", "11.221"), ("1", "0.999")),
    ("outside-range", lambda v: gains("-6", "6", more=gain(v)), (6, 6.001), (-6, -6.001)),
    ("outside-range", lambda v: gains("-6", "6", more=gain(v, "linear")), (1.995263, 1.996)),
    ("outside-range", lambda v: gains("-6", "6", more=value_set(1, gain(v))), (6, 6.001)),
    ("outside-range", lambda v: lone(reach("azimuth", -9, 9) + offset("azimuth", v), 1),
     (9, 9.001), (-9, -9.001)),
    ("offset-value", lambda v: lone(offset("azimuth", v)), (30, 30.001), (-30, -30.001)),
    ("offset-value", lambda v: lone(offset("X", v), cartesian=True), (1, 1.001), (-1, -1.001)),
    ("offset-value", lambda v: lone(value_set(1, offset("azimuth", v))), (30, 30.001)),
    ("offset-value", lambda v: lone(reach("azimuth", v, 5), 1), (-30, -30.001), (0, 0.001)),
    ("offset-value", lambda v: lone(reach("azimuth", -5, v), 1), (30, 30.001), (0, -0.001)),
    ("offset-value", lambda v: lone(reach("X", v, 1), 1, True), (-1, -1.001), (0, 0.001)),
    ("offset-value", lambda v: lone(reach("X", -1, v), 1, True), (1, 1.001), (0, -0.001)),
    ("position-value", lambda v: at(v, 0, 1), (180, 180.001), (-180, -180.001)),
    ("position-value", lambda v: at(0, v, 1), (90, 90.001), (-90, -90.001)),
    ("position-value", lambda v: at(0, 0, v), (1, 1.001), (0, -0.001)),
    ("position-value", lambda v: at(v, 0, 0, cartesian=True), (1, 1.001), (-1, -1.001)),
    ("position-value", lambda v: at(0, v, 0, cartesian=True), (1, 1.001), (-1, -1.001)),
    ("position-value", lambda v: at(0, 0, v, cartesian=True), (1, 1.001), (-1, -1.001)),
    ("divergence", lambda v: polar(">0.4<", f">{v}<"), (1, 1.001), (0, -0.001)),
    ("divergence", lambda v: polar('"30.0"', f'"{v}"'), (180, 180.001), (0, -0.001)),
    ("divergence", lambda v: edit(CARTESIAN, '"0.3"', f'"{v}"'), (1, 1.001), (0, -0.001)),
    ("block-gain", lambda v: polar(">2.0<", f">{v}<"), (10, 10.001)),
    ("block-gain", lambda v: polar(">0.7<", f">{v}<"), (3.16228, 3.163)),
    ("matrix-gain", lambda v: polar('gain="-3.0"', f'gain="{v}"'), (20, 20.001), ("-inf", 21)),
    ("matrix-gain", lambda v: polar('gain="0.9"', f'gain="{v}"'), (10, 10.001), (0, -0.001)),
    ("block-duration", short_block, ("0.005000", "0.004999"), ("0.000000", "0.000001")),
    ("block-gap", lambda v: polar('rtime="00:00:00.00500"', f'rtime="00:00:00.{v}"'),
     ("00501", "00502")),
]  # fmt: skip


@pytest.mark.parametrize(
    ("code", "make", "limit", "past"),
    [
        pytest.param(f"bs2168.{name}", make, *pair, id=f"{name}-{index}-{pair[0]}")
        for index, (name, make, *pairs) in enumerate(LIMITS)
        for pair in pairs
    ],
)
def test_a_value_passes_at_its_limit_and_fails_past_it(code, make, limit, past):
    options = {"profile": "emission-1", "ignore": "bs2168.block-ends"}
    clean(make(limit), **options)
    only(code, make(past), **options)


def test_identical_means_equal_in_value():
    clean(polar(f"{VOICE} ~ >-3.0<", ">-3.00<"))
    clean(polar(f'{VOICE} ~ "dB">-3.0<', '"linear">0.70794578<'))


def test_a_rounded_time_may_not_hide_a_lost_sample():
    def starting(samples):
        blocks = 'rtime="00:00:00.00500" duration="00:00:00.03500"'
        times = f'rtime="00:00:00.{samples:05}S48000" duration="00:00:00.{1920 - samples:05}S48000"'
        return polar(blocks, times)

    clean(starting(240))
    only("bs2168.block-gap", starting(241))


@fires("bs2168.block-coverage")
def test_blocks_must_reach_the_last_sample(code, tmp_path):
    clean(write_master(tmp_path / "short.wav", lone(), samples=1920))
    found = only(code, write_master(tmp_path / "long.wav", lone(), samples=1922))
    assert found.element == "AB_00031001_00000001"


@fires("bs2168.shared-track")
def test_uids_may_not_share_a_track(code, tmp_path):
    assert only(code, write_master(tmp_path / "a.wav", POLAR, track_of={11: 10})).channel == 9


@fires("bs2168.uid-format")
def test_a_uid_describes_its_audio(code, tmp_path):
    for change in (("48000", "44100"), ('"24"', '"16"')):
        only(code, write_master(tmp_path / "a.wav", polar(*change)))
