"""Each rule of BS.2125, on a flow with that one fault."""

import re

import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.adm import common
from sadm.serial import Writer, segment
from tests.rules.support import clean, findings, only
from tests.serial.support import SHAPES, moving
from tests.support import corpus, corpus_names

UID = "<audioTrackUIDRef>ATU_00000001</audioTrackUIDRef>"
TRANSPORT = "<transportTrackFormat.*</transportTrackFormat>"
ADM = "(?s)<audioFormatExtended.*</audioFormatExtended>"
PROFILE = '<profile profileName="a" profileVersion="1" profileLevel="1">a</profile>'
OTHER_FLOW = 'flowID="12345678-abcd-4000-a000-112233445566"'


def flow(kind="full", time="total", **options):
    every = {"full_every": 4} if kind == "mixed" else {}
    frames = segment(moving(**options), flow=kind, time=time, **every)
    return [frame.to_bytes().decode() for frame in frames]


def edited(frames, old, new, *places):
    """With a pattern replaced once in the frames at these places, or else in all that have it."""
    result = [
        re.sub(old, new, text, count=1) if at in places or not places else text
        for at, text in enumerate(frames)
    ]
    assert result != frames
    return result


def without(frames, *places):
    return [text for at, text in enumerate(frames) if at not in places]


def case(code, old, new, *places, kind="full", time="total"):
    return pytest.param(
        f"bs2125.{code}", (kind, time), (old, new, *places), id=f"{code}-{new[:24]}"
    )


FAULTS = [
    case("version", "BS.2125-1", "BS.2125-9"),
    case("structure", ADM, "", 9),
    case("structure", "</frame>", "<coreMetadata/></frame>", 3),
    case("structure", ADM, r"<coreMetadata>\g<0></coreMetadata>", 3),
    case("structure", ADM, r"<coreMetadata><format/><format>\g<0></format></coreMetadata>", 3),
    case("structure", "(?s)<frameHeader>.*</frameHeader>", "", 3),
    case("header-first", "(?s)(<frameHeader>.*</frameHeader>)(.*)(</frame>)", r"\2\1\3"),
    case("header-elements", "<frameFormat [^>]*/>", "", 3),
    case("header-elements", "</frameHeader>", "<profileList/></frameHeader>"),
    case(
        "header-elements", "</frameHeader>", f"<profileList>{PROFILE}</profileList>" * 2 + r"\g<0>"
    ),
    case("attribute-missing", ' frameFormatID="[^"]*"', "", 3),
    case("attribute-missing", ' start="[^"]*"', "", 3),
    case("attribute-missing", ' duration="[^"]*"', "", 3),
    case("attribute-missing", ' type="full"', "", 3),
    case("attribute-missing", ' status="changed"', ""),
    case("attribute-missing", ' transportID="[^"]*"', ""),
    case("attribute-missing", ' trackID="1"', ""),
    case("attribute-missing", ' numMetadataChunks="4"', "", kind="divided"),
    case("attribute-value", 'type="full"', 'type="Full"', 3),
    case("attribute-value", '"total"', '"utc"'),
    case("attribute-value", 'flowID="[^"]*"', 'flowID="1234"'),
    case("attribute-value", 'countToFull="1"', 'countToFull="-1"'),
    case("attribute-value", 'status="changed"', 'status="moved"'),
    case("attribute-value", "TP_0001", "TP_1"),
    case("attribute-value", 'trackID="1"', 'trackID="0"'),
    case("attribute-value", 'Chunks="4"', 'Chunks="1"', kind="divided"),
    case("attribute-value", 'SameChunk="1"', 'SameChunk="0"', kind="divided"),
    case("header-unknown", "</frameHeader>", "<timecode/></frameHeader>"),
    case("header-unknown", " type=", ' frameSkip="1" type='),
    case("header-unknown", " type=", ' countToFull="1" type=', kind="divided"),
    case("chunk-elements", ">audioPackFormat<", ">pack<", 1, kind="divided"),
    case("chunk-elements", "<chunkAdmElement>audioObject</chunkAdmElement>", "", 0, kind="divided"),
    case("transport-missing", TRANSPORT, "", 3),
    case("transport-missing", TRANSPORT, "", 6, kind="divided"),
    case("transport-counts", 'numTracks="1"', 'numTracks="2"'),
    case("transport-counts", 'numIDs="1"', 'numIDs="0"'),
    case(
        "transport-duplicate",
        "</frameHeader>",
        r'<transportTrackFormat transportID="TP_0001"/>\g<0>',
    ),
    case("transport-duplicate", 'numTracks="1" numIDs="1">', '><audioTrack trackID="1"/>'),
    case(
        "transport-duplicate",
        'numTracks="1" numIDs="1">',
        f'><audioTrack trackID="2">{UID}</audioTrack>',
    ),
    case("transport-uid", UID, UID.replace("1<", "7<")),
    case(
        "transport-uid",
        f"{UID}</audioTrack>",
        UID.replace("1<", "7<") + "</audioTrack>",
        kind="divided",
    ),
    case("uid-not-carried", f' numIDs="1"(.*?){UID}', r"\1"),
    case(
        "uid-references",
        "<audioPackFormatIDRef>\\w+</audioPackFormatIDRef>(</audioTrackUID>)",
        r"\1",
    ),
    case("broadcast-metadata", ADM, r"<coreMetadata><date/><format>\g<0></format></coreMetadata>"),
    case(
        "broadcast-metadata", ADM, r"<coreMetadata><date/><format>\g<0></format></coreMetadata>", 0
    ),
    case("time-form", 'start="00:00:00.12000"', 'start="00:00:00.12"'),
    case("time-form", 'start="00:00:00.12000"', 'start="00.12000"'),
    case("time-form", 'start="00:00:00.12000"', 'start="00:00:00.005760S48000"'),
    case("time-form", 'start="00:00:00.12000"', 'start="2019-01-31T00:00:00.12000Z"'),
    case("time-form", 'start="00:00:00.12000"', 'start="noon"'),
    case("time-form", 'duration="00:00:00.04000"', 'duration="00:00:00.0400000000"'),
    case("time-form", 'duration="00:00:00.04000"', 'duration="-00:00:00.04000"', 9),
    case("time-form", 'lduration="00:00:00.13000"', 'lduration="0.13"', time="local"),
    case("time-samples", 'duration="00:00:00.04000"', 'duration="00:00:00.48000S48000"', 9),
    case(
        "time-samples", 'lduration="00:00:00.09000"', 'lduration="00.50000S48000"', 9, time="local"
    ),
    case("frame-duration", 'duration="00:00:00.04000"', 'duration="0S48000"', 9),
    case("frame-id", "FF_0000", "FF_"),
    case("frame-id", "FF_0000", "FF_0000000"),
    case("frame-id", r"FF_\w+", r"\g<0>_01"),
    case("frame-id", "FF_00000001", "FF_00000000"),
    case("block-times", '"total"', '"local"'),
    case("block-times", '"local"', '"total"', time="local"),
    case("ltime", "lstart", "ltime", time="local"),
    case("initial-block", 'initializeBlock="1"', r'\g<0> lduration="00:00:00.00000"', time="local"),
    case("initial-block", '1001_00000000"', '1001_000000ff"', time="local"),
    case("initial-block", 'initializeBlock="1"', 'initializeBlock="2"', 3, time="local"),
    case(
        "initial-block-missing",
        '<audioBlockFormat [^>]*"1">.*?</audioBlockFormat>',
        "",
        2,
        time="local",
    ),
    case("frame-gap", 'duration="00:00:00.04000"', 'duration="00:00:00.03998"', 3),
    case("frame-gap", 'duration="00:00:00.04000"', 'duration="1921S48000"', 3),
    case("frame-counter", "FF_00000004", "FF_00000014"),
    case("frame-counter", r"FF_\w+", "FF_00000001"),
    case("frame-types", 'type="header"', 'type="intermediate"', kind="intermediate"),
    case("frame-types", 'type="full"', 'type="all"', 3),
    case("flow-id", 'flowID="[^"]*"', OTHER_FLOW, 3),
    case("count-to-full", 'countToFull="3"', 'countToFull="2"', 1, kind="mixed"),
    case("count-to-full", 'countToFull="1"', 'countToFull="0"', 3),
    case("count-to-full", 'countToFull="0"', 'countToFull="1"', 0, kind="intermediate"),
    case("chunk-count", 'Chunks="4"', 'Chunks="5"', 6, kind="divided"),
    case("chunk-count", 'Chunks="4"', 'Chunks="3"', kind="divided"),
    case(
        "chunk-order", 'duration="00:00:00.04000"', 'duration="00:00:00.05000"', 6, kind="divided"
    ),
    case("count-to-same-chunk", 'SameChunk="3"', 'SameChunk="2"', 4, kind="divided"),
    case("count-to-same-chunk", 'SameChunk="3"', 'SameChunk="4"', 4, kind="divided"),
    case("changed-ids", 'status="changed"', 'status="new"', 1),
    case("changed-ids", 'status="changed"', 'status="extended"', 1),
    case("changed-ids", 'status="changed"', 'status="expired"', 1, kind="mixed"),
    case("changed-ids", "<changedIDs>.*</changedIDs>", "<changedIDs/>", 1),
    case(
        "changed-ids",
        "<changedIDs>",
        '<changedIDs><audioObjectIDRef status="changed">AO_1001</audioObjectIDRef>',
        1,
    ),
    case(
        "changed-ids",
        "<changedIDs>",
        '<changedIDs><audioObjectIDRef status="expired">AO_1005</audioObjectIDRef>',
        1,
    ),
    case(
        "changed-ids",
        '(status=")changed(.*</changedIDs>)',
        r"\1new\2",
        4,
        kind="intermediate",
        time="local",
    ),
    case(
        "changed-ids",
        "audioChannelFormatIDRef( status.*?</)audioChannelFormat",
        r"audioObjectIDRef\1audioObject",
        1,
    ),
    case("changed-ids", 'audioObjectName="Bird"', 'audioObjectName="Bee"', 7, 8, 9),
    case("flow-reference", "(?s)<audioPackFormat .*</audioPackFormat>", "", kind="divided"),
]


@pytest.mark.parametrize(("code", "shape", "edit"), FAULTS)
def test_one_fault_gives_one_finding(code, shape, edit):
    only(code, edited(flow(*shape), *edit))


@pytest.mark.parametrize(("kind", "time"), SHAPES)
def test_our_flows_conform_from_any_point_of_access(kind, time):
    frames = flow(kind, time, programme='start="23:59:59.90000"')
    clean(frames)
    if kind != "intermediate":
        clean(frames[4:])
        clean(frames[5:] if kind == "divided" else frames[:1])


@pytest.mark.parametrize(
    "edit",
    [
        ('duration="00:00:00.04000"', 'duration="00.04000"'),
        ('duration="00:00:00.04000"', 'duration="1920S48000"'),
        ('duration="00:00:00.04000"', 'duration="00:00:00.040000000"'),
        ('duration="00:00:00.04000"', 'duration="00:00:00.03999"'),  # as if rounded
        (
            r'(?s) version="ITU-R_BS.2125-1"(.*FF_)(.*?) start="(\S+)"',
            r'\g<1>000\2 start="2019-01-31T\3Z"',
        ),
        (' timeReference="total" flowID="[^"]*" countToFull="1"', ""),
        ("<changedIDs>.*</changedIDs>", ""),
        ('type="full"', 'type="header"', 5),
        ('type="header"', 'type="all"'),
        (ADM, r"<coreMetadata><format>\g<0></format></coreMetadata><other/>"),
    ],
)
def test_what_the_standard_allows(edit):
    clean(edited(flow(), *edit))


def test_another_flow_may_follow():
    clean(flow("divided") + flow("mixed", "local"))
    clean([re.sub(' flowID="[^"]*"', "", text) for text in flow() * 2])


def test_a_clock_may_pass_midnight():
    clean(edited(flow(programme='start="23:59:59.90000"'), 'start="24:', 'start="00:')[:4])


@pytest.mark.parametrize("code", ["bs2125.frame-missing"])
@pytest.mark.parametrize(
    ("kind", "lost"), [("full", [3, 4]), ("mixed", [3, 4]), ("divided", [6, 7, 8, 9])]
)
def test_lost_frames_are_one_finding(code, kind, lost):
    finding = only(code, without(flow(kind), *lost))
    assert (finding.frame, finding.message) == (lost[0], "2 frames are missing before this one")


@pytest.mark.parametrize("code", ["bs2125.frame-repeated"])
def test_a_repeated_frame_is_counted(code):
    assert only(code, flow()[:1] * 30).count == 29


@pytest.mark.parametrize("code", ["bs2125.flow-joined"])
def test_a_recording_that_starts_at_an_intermediate_frame(code):
    assert only(code, flow("mixed")[1:]).severity == "warning"


@pytest.mark.parametrize("code", ["bs2125.frame-types"])
def test_a_full_frame_in_a_divided_flow(code):
    same = [
        re.sub(' (flowID|countToSameChunk)="[^"]*"', "", text) for text in flow("divided") + flow()
    ]
    only(code, [*same[:8], same[22 + 3]])


@pytest.mark.parametrize("code", ["bs2125.time-reference"])
def test_the_time_reference_changes(code):
    frames = [re.sub(' flowID="[^"]*"', "", text) for text in flow()[:3] + flow(time="local")[3:4]]
    assert only(code, frames).frame == 3


@pytest.mark.parametrize("code", ["bs2125.chunk-order"])
def test_chunks_out_of_order_or_missing_from_the_first_frame(code):
    frames = flow("divided")
    only(code, [*frames[:8], frames[9], frames[8], *frames[10:]])
    only(code, without(frames, 1))


@pytest.mark.parametrize("code", ["bs2125.dynamic-chunk"])
def test_blocks_that_change_in_an_early_chunk(code):
    frames = [re.sub(r' countToSameChunk="\d"', "", text) for text in flow("divided")]
    frames[4:6] = frames[5].replace('_04"', '_02"'), frames[4].replace('_01"', '_03"')
    only(code, frames[:6])


@pytest.mark.parametrize("code", ["bs2125.intermediate-unchanged"])
def test_an_intermediate_frame_that_repeats_an_element(code):
    frames = flow("intermediate")
    same = re.search("<audioContent .*</audioContent>", frames[0])[0]
    assert only(code, edited(frames, "</audioFormatE", same + "</audioFormatE", 2, 3)).count == 2


@pytest.mark.parametrize("code", ["bs2125.programme-start"])
def test_frames_on_another_clock_than_the_programme(code):
    only(code, edited(flow(), 'Name="Main"', 'Name="Main" start="10:00:00.00000"'))


@pytest.mark.parametrize("code", ["bs2125.common-definition"])
def test_a_common_definition_in_a_frame(code):
    mono = common.get("AP_00010001").to_bytes().decode()
    only(code, edited(flow(), "<audioChannelFormat ", mono + "<audioChannelFormat "))


@pytest.mark.parametrize("code", ["bs2125.pcm-formats"])
def test_a_pcm_track_without_its_stream(code):
    track = (
        '<audioTrackFormat audioTrackFormatID="AT_00031001_01" audioTrackFormatName="Bird" '
        'formatLabel="0001" formatDefinition="PCM"/>'
    )
    only(code, edited(flow(), "<audioTrackUID ", track + "<audioTrackUID "), select="bs2125")


@pytest.mark.parametrize("code", ["bs2125.flow-reference"])
def test_an_element_that_expires_while_it_is_referred_to(code):
    gone = '<changedIDs><audioObjectIDRef status="expired">AO_1001</audioObjectIDRef></changedIDs>'
    frames = edited(flow("intermediate"), "(<frameFormat [^>]*)/>", rf"\1>{gone}</frameFormat>", 2)
    assert only(code, frames).frame == 2


def test_a_change_after_many_frames_that_had_none_is_still_seen():
    writer = Writer(flow="divided", time="local")
    frames = [frame.to_bytes().decode() for _ in range(12) for frame in writer.next_frame()]
    bird = writer.add_object("Bird", 0)
    frames += [frame.to_bytes().decode() for frame in writer.next_frame()]
    clean(frames, select="bs2125")
    found = findings(edited(frames, f'"new">{bird}', f'"changed">{bird}'), select="bs2125")
    assert [(one.rule, one.frame) for one in found] == [("bs2125.changed-ids", len(frames) - 1)]


@given(st.sampled_from(SHAPES), st.data())
def test_no_rule_crashes_on_a_flow_that_breaks_others(shape, data):
    frames = flow(*shape)[:7]
    values = st.sampled_from(
        ["", "0", "-1", "9" * 40, "x", "é", "divided", "1S0", "FF_00000001_ff"]
    )
    for at in data.draw(st.lists(st.integers(0, 6), min_size=1, max_size=6)):
        places = [
            found.span(found.lastindex) for found in re.finditer(r'="([^"]*)"|>(\w+)<', frames[at])
        ]
        start, end = data.draw(st.sampled_from(places[2:]))
        frames[at] = frames[at][:start] + data.draw(values) + frames[at][end:]
    assert all(finding.message for finding in findings(frames))
    try:
        sadm.rebuild(text.encode() for text in frames)
    except sadm.FormatError as error:
        assert "duration" in str(error)


# Dolby's encoders send one frame again and again (A1.2 and A1.5.1 want both its start and its
# counter to move on), and most keep BS.2125-0's eleven digits while they claim BS.2125-1.
REPEATS, ELEVEN = "bs2125.frame-repeated", "bs2125.frame-id"
CORPUS = {
    "captures/*": {REPEATS, ELEVEN},
    "pcm/dolby-live-*": {REPEATS, ELEVEN},
    "pcm/sadm2wav-*": {REPEATS, ELEVEN},
    "pcm/pmd-tool-*": {REPEATS},
    "mxf/st2116-*": {REPEATS, ELEVEN},
    "mxf/st2127-*": set(),
    "xml/dolby-live-*": {ELEVEN},
    "xml/dolby-e-*": set(),
    # Table 6 wants a transportTrackFormat, and these full frames have none.
    "xml/libadm/*_time_reference.xml": {"bs2125.transport-missing"},
    "xml/libadm/profile_list_frame_header.xml": {"bs2125.transport-missing"},
    "xml/libadm/specified_binaural_block_sadm.xml": {"bs2125.transport-missing"},
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [(name, rules) for pattern, rules in CORPUS.items() for name in corpus_names(pattern)],
)
def test_the_findings_on_real_flows(name, expected):
    found = findings(corpus(name), select="bs2125", ignore="bs2125.track-absent")
    assert sorted(one.rule for one in found if one.rule.startswith("bs2125")) == sorted(expected)
