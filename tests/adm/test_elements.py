"""Reading, changing and building."""

import math
import pickle
import sys
from fractions import Fraction as F

import pytest
from lxml import etree

import sadm
from sadm import Track, adm, limits
from sadm.adm import (
    AlternativeValueSet,
    Block,
    Cartesian,
    ChannelFormat,
    Content,
    Document,
    Label,
    Object,
    PackFormat,
    Polar,
    Programme,
    StreamFormat,
    TrackFormat,
    TrackUID,
)
from sadm.adm.fields import Part, PartList
from tests.adm.support import EVERYTHING, bare, canonical, corpus_xml, edited


@pytest.fixture
def document():
    return Document.parse(EVERYTHING)


def names(elements):
    return [element.id for element in elements]


def test_values(document):
    programme, home = document.programmes[0], document["AO_100A"]
    assert (programme.end - programme.start, programme.max_ducking_depth) == (F(1, 2), -12)
    assert [(label.language, label.text) for label in programme.labels][1] == ("deu", "Spiel")
    assert programme.loudness[0].dialogue == -24
    assert programme.loudness[0].renderer.pack_formats[0].name.endswith("5.1_(0+5+0)")
    assert programme.reference_screen.width.azimuth == 58
    assert programme.alternative_value_sets[0].object == home
    assert document["ACO_1002"].dialogue.kind == 5
    assert (home.gain, home.gain_db, home.position_offset) == (0.1, -20, Polar(15, 0, 0))
    assert [one.gain for one in home.interaction.gain_ranges] == [0, 2]
    assert document.tag_groups[0].programmes == [programme]
    assert document.profiles[0].text == "Example 1"


def test_blocks_of_each_type(document):
    first, second = document["AC_00031001"].blocks
    assert (first.position, second.position) == (Polar(30, 10, 1), Polar(-30.5, 0, 0.5))
    assert (second.duration, second.interpolation_length) == (F(3, 10), F(1, 20))
    assert (second.gain_db, second.azimuth_range, second.headphone_drr) == (-6, 60, 60)
    assert second.zones[0].label == "Low"
    assert document["AB_00031002_00000001"].position == Cartesian(-0.75, 1, 0)
    speaker = document["AB_00011001_00000001"]
    assert (speaker.speaker_labels, speaker.position) == (("LFE1",), Polar(45, -30))
    matrix = document["AB_00021001_00000001"]
    assert [(one.gain, one.channel_format.name) for one in matrix.coefficients] == [
        (0.1, "FrontLeft"),
        (1, "FrontRight"),
    ]
    assert matrix.output_channel_format.name == "FrontCentre"
    hoa = document["AB_00041001_00000001"]
    assert (hoa.order, hoa.degree, hoa.normalization, hoa.position) == (1, -1, "SN3D", None)
    assert document["AC_00051001"].type == "Binaural"


def test_an_absent_value_is_its_default(document):
    bed = document["AO_1002"]  # its x:gain is someone else's element
    assert (bed.gain, bed.has("gain"), bed.start, bed.mute) == (1, False, None, False)


def test_older_spellings():
    document = Document.parse(
        bare(
            '<audioPackFormat audioPackFormatID="AP_00041001" normalization="FuMa"/>'
            '<audioChannelFormat audioChannelFormatID="AC_00021001"><audioBlockFormat ltime="1S4">'
            "<outputChannelIDRef>AC_00010001</outputChannelIDRef></audioBlockFormat>"
            "</audioChannelFormat>"
        )
    )
    pack, blocks = document.pack_formats[0], document.channel_formats[0].blocks
    assert (pack.type, pack.normalization) == ("HOA", "FuMa")
    assert (blocks[0].output_channel_format_id, blocks[0].lstart) == ("AC_00010001", F(1, 4))
    assert blocks.arrays().start[0] == 0.25


def test_a_bad_value_fails_only_when_it_is_read_and_says_where():
    block = Document.parse(edited("<width>45", "<width>wide"))["AB_00031001_00000002"]
    assert block.height == 20
    with pytest.raises(
        sadm.FormatError, match=r"AB_00031001_00000002 \(line 104\): width is 'wide'"
    ):
        _ = block.width


def test_references(document):
    assert document["ACO_1002"].objects == [document.get("ao_100A")]
    assert document.get("AO_1001", Content) is document.get("AO_2000") is None
    assert "AO_100A" in document and "AP_00010002" not in document
    assert names(document.programmes[0].all_objects()) == [
        "AO_1001",
        "AO_1002",
        "AO_1003",
        "AO_100a",
    ]
    assert document["ATU_00000001"].find_channel_format().name == "FrontLeft"


def test_a_dangling_reference_shows_only_among_the_ids():
    contents = Document.parse(edited(">ACO_1001<", ">ACO_1009<")).programmes[0].contents
    assert (names(contents), contents.ids) == (["ACO_1002"], ["ACO_1009", "ACO_1002"])


def test_a_track_format_finds_the_stream_that_refers_to_it(document):
    track = document["AT_00011001_01"]
    del track.stream_format
    assert track.find_stream_format().id == "AS_00011001"


def test_cycles_end_and_depth_is_bounded(document):
    document["AO_1003"].objects.append(document["AO_1001"])
    assert names(document["AO_1003"].all_objects()) == ["AO_1003", "AO_1001", "AO_1002"]
    with limits.changed(reference_depth=2), pytest.raises(sadm.LimitError, match="reference_depth"):
        document["AO_1003"].all_objects()


def rebuilt(element):
    """A new element made from the values of the fields alone."""
    values = {}
    for name, field in element.FIELDS.items():
        if field.place != "derived" and element.has(name):
            value = getattr(element, name)
            if isinstance(field, PartList):
                value = map(rebuilt, value)
            values[name] = rebuilt(value) if isinstance(field, Part) else value
    if "gain_db" in element.FIELDS and "value" not in values and element.gain_unit == "dB":
        values["gain_db"] = element.gain_db
    return type(element)(**values)


def content_of(node):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return text.strip().upper()

    own = (child for child in node.iterchildren("{*}*") if "example" not in child.tag)
    attributes = sorted((name, value(text)) for name, text in node.items() if name[0] != "{")
    inner = sorted(map(content_of, own), key=repr)
    return etree.QName(node).localname, value(node.text or ""), attributes, inner


def test_the_fields_hold_everything(document):
    new = Document()
    for element in document.elements():
        new.add(rebuilt(element))
    new.profiles, new.tag_groups = (
        map(rebuilt, document.profiles),
        map(rebuilt, document.tag_groups),
    )
    ours, theirs = (
        etree.fromstring(xml).find(".//{*}audioFormatExtended")
        for xml in (new.to_bytes(), EVERYTHING.encode())
    )
    assert content_of(ours) == content_of(theirs)


def test_building_gives_ids_and_order():
    document = Document(wrapper="audioFormatExtended")
    channel = document.add(ChannelFormat(name="<A&B>", type="Objects", blocks=[Block(rtime=0)]))
    channel.blocks.append(Block(gain_db=-math.inf, position=Cartesian(0, 1)))
    stream = document.add(StreamFormat(channel_format=channel))
    assert names(document.add(TrackFormat(stream_format=stream)) for _ in "12") == [
        "AT_00031001_01",
        "AT_00031001_02",
    ]
    document.remove(stream, *document.track_formats)
    one = document.add(Object(alternative_value_sets=[AlternativeValueSet()]))
    one.alternative_value_sets.append(AlternativeValueSet())
    one.track_uids.append(document.add(TrackUID()))
    document.add(Programme(alternative_value_sets=[document["AVS_1001_0002"]]))
    assert document.to_bytes().decode() == (
        """<?xml version="1.0" encoding="UTF-8"?>
<audioFormatExtended version="ITU-R_BS.2076-3">
  <audioProgramme audioProgrammeID="APR_1001">
    <alternativeValueSetIDRef>AVS_1001_0002</alternativeValueSetIDRef>
  </audioProgramme>
  <audioObject audioObjectID="AO_1001">
    <audioTrackUIDRef>ATU_00000001</audioTrackUIDRef>
    <alternativeValueSet alternativeValueSetID="AVS_1001_0001"/>
    <alternativeValueSet alternativeValueSetID="AVS_1001_0002"/>
  </audioObject>
  <audioChannelFormat audioChannelFormatID="AC_00031001" audioChannelFormatName="&lt;A&amp;B&gt;" \
typeLabel="0003" typeDefinition="Objects">
    <audioBlockFormat audioBlockFormatID="AB_00031001_00000001" rtime="00:00:00.00000"/>
    <audioBlockFormat audioBlockFormatID="AB_00031001_00000002">
      <position coordinate="X">0.0</position>
      <position coordinate="Y">1.0</position>
      <position coordinate="Z">0.0</position>
      <cartesian>1</cartesian>
      <gain gainUnit="dB">-inf</gain>
    </audioBlockFormat>
  </audioChannelFormat>
  <audioTrackUID UID="ATU_00000001"/>
</audioFormatExtended>
"""
    )


def test_the_next_id_follows_the_highest(document):
    assert document.add(Object()).id == "AO_100c"
    assert document.add(PackFormat(type="DirectSpeakers")).id == "AP_00011001"
    assert document.next_id(TrackUID) == "ATU_00000005"


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda d: d.add(Object(id="AO_100A")), "already has AO_100A"),
        (lambda d: d.add(PackFormat()), "needs a type"),
        (lambda d: d.add(Block()), "takes main elements"),
        (lambda d: Object(colour="red"), "no field 'colour'"),
        (lambda d: d["AO_1001"].update(gain="loud"), "gain takes a number"),
        (lambda d: d["AO_1001"].update(gain=math.nan), "gain takes a number"),
        (lambda d: d["AO_1001"].update(name="a\0b"), "XML cannot hold"),
        (lambda d: d["AO_1001"].update(objects=[d["ACO_1001"]]), "takes an AO_wwww"),
        (lambda d: d["AO_1001"].objects.append(Object()), "add it to the document first"),
        (lambda d: d["AO_100a"].update(labels=["Home"]), "takes a Label"),
        (lambda d: d["AB_00031001_00000001"].update(position=(0, 0)), "Polar or a Cartesian"),
        (lambda d: d["AC_00010001"].blocks[0].update(gain=2), "common definition"),
        (lambda d: d.remove("AC_00010001"), "does not hold"),
        (lambda d: d.rename({"AO_1001": "AO_1002"}), "already has"),
        (lambda d: d.rename({"AO_1001": "ACO_1009"}), "AO_wwww"),
    ],
)
def test_a_refused_change_changes_nothing(document, act, words):
    with pytest.raises(sadm.UsageError, match=words):
        act(document)
    assert canonical(document.to_bytes()) == canonical(EVERYTHING.encode())


def test_a_misspelt_field_is_not_quietly_set(document):
    with pytest.raises(AttributeError):
        document["AO_1001"].gian = 1


def test_setting_a_gain_sets_its_unit(document):
    home = document["AO_100a"]
    home.gain = 0.5
    assert b"<gain>0.5</gain>" in home.to_bytes()
    home.gain_db = -3
    assert b'<gain gainUnit="dB">-3.0</gain>' in home.to_bytes()
    home.gain_db = None
    assert (home.has("gain"), home.gain) == (False, 1)


def test_moving_keeps_bounds_and_locks_of_the_same_system(document):
    block = document["AB_00011001_00000001"]
    block.position = Polar(50)
    assert [(one.bound, one.value) for one in block.coordinates] == [
        ("min", 20), (None, 50), (None, 0), (None, 1),
    ]  # fmt: skip
    block.position = Cartesian(1, 1)
    assert ([one.coordinate for one in block.coordinates], block.cartesian) == (
        ["X", "Y", "Z"],
        True,
    )


def test_removing_takes_the_references_too(document):
    document.remove("AO_100A")
    assert (
        document["ACO_1002"].objects.ids == document.programmes[0].alternative_value_sets.ids == []
    )
    document.remove(document["AO_1002"], references=False)
    assert document["AO_1001"].objects.ids == ["AO_1002", "AO_1003"]
    assert document.get("AO_1002") is document.get("AVS_100a_0001") is None


def test_renaming_swaps_and_carries_the_parts(document):
    before = sadm.validate(document.to_bytes()).findings
    swap = {"AC_00031001": "AC_00031002", "AC_00031002": "AC_00031001"}
    document.rename({**swap, "AO_100A": "AO_2000"})
    channel = document["AP_00031001"].channel_formats[0]
    assert (channel.name, channel.blocks[1].id) == ("Home", "AB_00031002_00000002")
    assert names(document.programmes[0].alternative_value_sets) == ["AVS_2000_0001"]
    assert sadm.validate(document.to_bytes()).findings == before == []


def test_lists_can_be_reordered_and_edited(document):
    document.objects = sorted(document.objects, key=lambda one: one.name)
    assert [one.name for one in document.objects] == ["Away", "Bed", "Home", "Scene", "Stadium"]
    assert document["ACO_1002"].objects[0].name == "Home"
    blocks = document["AC_00031001"].blocks
    blocks.insert(0, Block(gain=0))
    del blocks[-1]
    assert names(blocks) == ["AB_00031001_00000003", "AB_00031001_00000001"]
    blocks.renumber()
    assert document["AB_00031001_00000001"].gain == 0
    document.profiles.clear()
    assert b"profileList" not in document.to_bytes()


@pytest.mark.parametrize("wrapper", ["audioFormatExtended", "ituADM"])
def test_an_element_of_another_document_is_copied_into_this_namespace(document, wrapper):
    other = Document(wrapper=wrapper)
    other.add(document["AO_1002"]).labels.append(Label(text="Bed"))
    other.add(document["AC_00010001"])
    again = Document.parse(other.to_bytes())
    assert (again.objects[0].labels[0].text, again["AC_00010001"].is_common) == ("Bed", False)
    assert b"ebuCore" not in other.to_bytes() and b"<x:gain" in other.to_bytes()
    assert not document["AO_1002"].labels


def test_a_document_pickles(document):
    assert pickle.loads(pickle.dumps(document)).to_bytes() == document.to_bytes()


def test_a_document_is_freed_without_the_garbage_collector():
    document = Document.parse(EVERYTHING)
    assert document["AT_00010001_01"] and document["AB_00031001_00000001"]
    assert sys.getrefcount(document) <= 2


def test_duration(document):
    assert document.duration() == F(1, 2)
    document["AO_100a"].start = 2
    assert document.duration() == F(5, 2)
    document["AO_100a"].duration = F(1, 4)
    assert document.duration() == F(9, 4)
    assert Document().duration() is None


def test_tracks_are_filled_in_from_the_document(document):
    assert adm.tracks_of(document)[::3] == [
        Track(0, "ATU_00000001", "AT_00010001_01", "AP_00010002"),
        Track(3, "ATU_00000004"),
    ]
    known = [Track(7, "ATU_00000003")]
    assert adm.tracks_of(document, known) == [
        Track(7, "ATU_00000003", "AC_00031001", "AP_00031001")
    ]


def test_a_document_is_filled_in_from_the_tracks():
    document = Document.parse(corpus_xml("masters/bmx-two-stereo.wav"))
    tracks = [Track(1, "ATU_00000002", "AT_00010002_01", "AP_00010002")]
    assert adm.add_tracks(document, tracks) and not adm.add_tracks(document, tracks)
    assert document["ATU_00000002"].find_channel_format().name == "FrontRight"


def test_chna_alone_gives_an_object_for_each_use_of_a_pack():
    rows = [(n, "AP_00010003") for n in range(1, 7)] + [(n, "AP_00010002") for n in (1, 2, 1, 2)]
    tracks = [
        Track(at, f"ATU_{at + 1:08x}", f"AC_0001000{n}", pack) for at, (n, pack) in enumerate(rows)
    ]
    document = adm.document_from_tracks(tracks)
    assert [(one.name, len(one.track_uids)) for one in document.programmes[0].all_objects()] == [
        ("5.1_(0+5+0)", 6),
        ("stereo_(0+2+0)", 2),
        ("stereo_(0+2+0)", 2),
    ]
    assert adm.tracks_of(document) == tracks
