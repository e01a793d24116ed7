from fractions import Fraction
from itertools import islice, pairwise

import pytest

import sadm
from sadm import limits, notices
from sadm.adm import Document, common
from sadm.serial import rebuild, segment
from sadm.tracks import Track
from tests.serial.support import (
    CHANNEL,
    CLAIM,
    MS,
    SHAPES,
    adm_text,
    block,
    content,
    document,
    moving,
    pieces,
    texts,
    tree,
    value_at,
)
from tests.support import corpus, corpus_names


def warnings(made, **options):
    with notices.collect() as found:
        frames = list(segment(made, **options))
    return frames, " ".join(notice.message for notice in found)


@pytest.mark.parametrize("time", ["total", "local"])
@pytest.mark.parametrize("rate", [25, "29.97", 200])
def test_each_full_frame_alone_gives_the_right_positions(time, rate):
    made = moving(programme='start="10:00:00.00000"', object='start="00:00:00.10100"')
    truth = pieces(made)
    for frame in segment(made, frame_rate=rate, time=time):
        for part in (Fraction(1, 97), Fraction(1, 2), Fraction(96, 97)):
            at = frame.start - 36000 + part * frame.duration
            assert value_at(pieces(frame), at) == pytest.approx(value_at(truth, at), abs=1e-4)


def test_the_types_and_counts_of_each_flow():
    def heads(flow, **options):
        frames = islice(segment(moving(), flow=flow, **options), 7)
        return " ".join(f"{one.type[0]}{one.format.count_to_full}" for one in frames)

    assert heads("full") == "h1 f1 f1 f1 f1 f1 f1"
    assert heads("intermediate") == "h0 i0 i0 i0 i0 i0 i0"
    assert heads("mixed", full_every=3) == "h3 i2 i1 f3 i2 i1 f3"
    assert heads("mixed") == "h25 i24 i23 i22 i21 i20 i19"


@pytest.mark.parametrize("time", ["total", "local"])
def test_an_intermediate_flow_sends_each_block_once(time):
    sent = [
        (frame.number, one.id[-1])
        for frame in segment(moving(), flow="intermediate", time=time)
        for channel in frame.document.channel_formats
        for one in channel.blocks
        if not one.initialize_block
    ]
    assert sent == [(1, "1"), (2, "2"), (5, "3"), (6, "4"), (8, "5")]


@pytest.mark.parametrize("sample_rate", [44100, 48000, 47952, 96000])
@pytest.mark.parametrize("samples", [1, 1601, 1602, 1603, 20011])
@pytest.mark.parametrize("start", ["", 'start="00:59:59.99999"'])
def test_frames_meet_and_give_the_length_to_the_sample(sample_rate, samples, start):
    made = document(block(None, None, 0), programme=start)
    frames = list(segment(made, frame_rate="29.97", sample_rate=sample_rate, samples=samples))
    assert (
        round((frames[-1].start + frames[-1].duration - frames[0].start) * sample_rate) == samples
    )
    assert all(abs(a.start + a.duration - b.start) * 10**9 <= 1 for a, b in pairwise(frames))


def test_the_cadence_of_29_97():
    frames = segment(moving(), frame_rate="30000/1001")
    assert [one.duration * 48000 for one in islice(frames, 5)] == [1602, 1601, 1602, 1601, 1602]


def test_frames_are_made_when_asked_for_and_alike_each_time():
    first, second = (next(segment(moving(), samples=48000 * 86400)) for _ in range(2))
    assert first.to_bytes() == second.to_bytes()
    assert first.flow_id != next(segment(moving(programme='start="01:00:00.00000"'))).flow_id


@pytest.mark.parametrize("flow", ["full", "divided"])
def test_every_feature_of_adm_comes_back(flow):
    compared = 0
    for name in corpus_names("xml/libadm/*.xml"):
        text = corpus(name).read_bytes()
        if b"lstart" not in text and b"<frame" not in text:
            made = Document.parse(text)
            rebuilt = rebuild(segment(made, flow=flow, frame_rate="1/100000"))
            found = [content(tree(one)) for one in rebuilt.elements()]
            for one in made.elements():
                assert common.get(one.key) or content(tree(one)) in found, name
                compared += 1
    assert compared > 100


def test_the_document_of_a_frame_is_taken_out_of_local_time():
    frame = sadm.Frame.parse(corpus("xml/dolby-live-51-me-2d-ad.xml").read_bytes())
    last = list(segment(frame.document, time="total", samples=9600))[-1]
    (only,) = last.document.channel_formats[0].blocks
    assert (only.rtime, only.duration, only.lstart) == (0, Fraction(1, 5), None)


def test_what_only_chna_says_goes_into_the_uids():
    made = Document.parse(
        b'<audioFormatExtended><audioTrackUID UID="ATU_00000001"/></audioFormatExtended>'
    )
    chna = [Track(n, f"ATU_0000000{n + 1}", f"AT_0001000{n + 1}_01", "AP_00010002") for n in (0, 1)]
    (frame,) = segment(made, tracks=chna)
    assert frame.tracks() == chna
    assert len(made.track_uids) == 1


def test_common_definitions_are_left_out_unless_they_differ():
    made = moving()
    for id in ("AP_00010002", "AC_00010001", "AC_00010002", "AS_00010001", "AT_00010001_01"):
        made.add(common.get(id).copy())
    made["AC_00010002"].blocks[0].position = sadm.adm.Polar(-40)
    frames, said = warnings(made)
    assert [one.id for one in frames[0].document.elements() if "_0001" in one.id] == ["AC_00010002"]
    assert "AC_00010002 differs" in said


WRAPPED = """<e:ebuCoreMain xmlns:e="urn:ebu:metadata-schema:ebuCore_2016" xmlns:dc="urn:dc"
    xmlns:x="urn:x" xml:lang="en" documentId="7"><e:coreMetadata>
  <e:title><dc:title>Final &amp; more</dc:title></e:title>
  <e:format formatName="mix">%s<e:note>after</e:note></e:format>
</e:coreMetadata><e:metadataProvider/></e:ebuCoreMain>"""


def wrapped(more=""):
    text = adm_text(block(0, 0.2, 0), object='x:colour="red"', more=more)
    text = text.replace("<", "<e:").replace("<e:/", "</e:")
    custom = "<x:own><x:b>a</x:b> <x:b>b</x:b></x:own><!-- mixed in studio 2 --></e:audioFormatEx"
    return Document.parse(WRAPPED % text.replace("</e:audioFormatEx", custom))


@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_broadcast_metadata_and_extensions_are_carried(flow, time):
    frames, said = warnings(wrapped(), flow=flow, time=time)
    assert "metadataProvider element in ebuCoreMain, the documentId attribute" in said
    assert frames[0].type == "header"
    assert [b"Final" in text for text in texts(frames)] == [True] + [False] * (len(frames) - 1)
    assert all(
        tree(one).find("coreMetadata/format/audioFormatExtended") is not None for one in frames
    )
    assert b"urn:ebu" not in frames[0].to_bytes()

    rebuilt = rebuild(frames)
    assert b"<!-- mixed in studio 2 -->" in rebuilt.to_bytes()
    assert b"<x:b>a</x:b> <x:b>b</x:b>" in rebuilt.to_bytes()
    root = tree(rebuilt)
    assert root.findtext("coreMetadata/title/title") == "Final & more"
    assert root.findtext("coreMetadata/format[@formatName='mix']/note") == "after"
    assert root.find(".//audioObject").get("{urn:x}colour") == "red"


def test_the_profile_has_no_place_for_broadcast_metadata():
    frames, said = warnings(wrapped(CLAIM))
    assert "the title element in coreMetadata" in said and "BS.2168 §4.1.2" in said
    assert [child.tag for child in tree(frames[0])] == ["frameHeader", "audioFormatExtended"]


@pytest.mark.parametrize("options", [{"flow": "mixed"}, {"time": "total"}, {"frame_rate": 201}])
def test_what_breaks_a_claimed_profile_is_obeyed_with_a_warning(options):
    frames, said = warnings(moving(more=CLAIM), **options)
    assert "emission profile does not allow" in said
    assert b"BS.2168" not in frames[0].to_bytes()
    assert frames[1].type == ("intermediate" if "flow" in options else "full")
    with pytest.raises(sadm.UsageError, match="emission profile does not allow"):
        segment(moving(), profile="emission-1", **options)


def test_a_profile_is_claimed_in_both_lists():
    frame = next(segment(moving(more=CLAIM), profile="emission-2"))
    for profiles in (frame.profiles, frame.document.profiles):
        assert [(one.text, one.level) for one in profiles] == [("ITU-R BS.2168", n) for n in "12"]


def test_a_channel_shared_by_objects_that_start_apart():
    late = """<audioObject audioObjectID="AO_1002" audioObjectName="Echo" start="00:00:00.20000">
        <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef></audioObject>"""
    made = moving(more=late)
    frames = list(segment(made))
    assert len(frames) == 15
    # At 0.32 s the first object is in its fifth block, and the second in its second.
    assert {"1", "2", "5"} <= {one.id[-1] for one in frames[8].document[CHANNEL].blocks}
    assert "use total time" in warnings(made, time="local")[1]
    assert pieces(rebuild(frames)) == pieces(made)


def test_blocks_out_of_order_and_past_the_end():
    made = document(block(0.1, 0.1, 2), block(0, 0.1, 1), block(0.2, 0.1, 3), block(0.3, 0.1, 4))
    frames, said = warnings(made, samples=9000)
    assert "2 audioBlockFormats that start after the audio ends" in said
    assert value_at(pieces(frames[3]), 150 * MS) == 1.5


@pytest.mark.parametrize(
    "options",
    [
        {"flow": "whole"},
        {"time": "utc"},
        {"profile": "emission-3"},
        {"frame_rate": 0},
        {"frame_rate": 48001},
        {"sample_rate": 0},
        {"samples": -1},
        {"flow": "mixed", "full_every": 0},
        {"full_every": 5},
        {"tracks": [Track(2, "ATU_00000001")], "interfaces": {"AES3": 2}},
        {"interfaces": {"AES\0": 2}},
    ],
)
def test_bad_arguments_are_refused_at_once(options):
    with pytest.raises(sadm.UsageError):
        segment(moving(), **options)


def test_limits():
    with limits.changed(frames=9), pytest.raises(sadm.LimitError, match="10 frames"):
        segment(moving())
    with limits.changed(frame_bytes=500), pytest.raises(sadm.LimitError, match="frame_bytes"):
        next(segment(moving()))


def test_an_interface_name_stays_text():
    frame = next(segment(moving(), interfaces={'A&B "<1>"': 2}))
    assert frame.transports[0].name == 'A&B "<1>"'
