import datetime
import pickle
from fractions import Fraction

import pytest

import sadm
from sadm.adm import Profile
from sadm.serial import AudioTrack, Frame, Transport
from sadm.tracks import Track
from tests.rules.support import clean
from tests.serial.support import moving
from tests.support import corpus, corpus_names

FIRST_EDITION = b"""<frame><frameHeader>
  <frameFormat frameFormatID="FF_0000000000A" start="2019-01-31T10:00:00.50000Z"
      duration="00.25000" type="intermediate" countToFull="3"/>
</frameHeader><coreMetadata><format><audioFormatExtended>
  <audioObject audioObjectID="AO_1001" audioObjectName="Bird"/>
</audioFormatExtended></format></coreMetadata></frame>"""


@pytest.mark.parametrize("name", corpus_names("xml/dolby-*.xml"))
def test_looking_into_a_frame_leaves_its_bytes_alone(name):
    text = corpus(name).read_bytes()
    frame = Frame.parse(text)
    assert (frame.type, frame.start, frame.duration) == ("full", 0, Fraction(1, 25))
    assert frame.profiles[0].text == "ITU-R BS.2168"
    assert len(frame.tracks()) == frame.transports[0].num_ids == len(frame.document.track_uids)
    assert frame.to_bytes() == text


def test_tracks_take_their_references_from_the_uids():
    frame = Frame.parse(corpus("xml/dolby-live-stereo.xml").read_bytes())
    assert frame.tracks()[1] == Track(1, "ATU_00000002", "AC_00010002", "AP_00010002")


def test_the_first_edition_in_the_second_structure():
    frame = Frame.parse(FIRST_EDITION)
    assert (frame.number, frame.start, frame.duration) == (10, Fraction(72001, 2), Fraction(1, 4))
    assert (frame.version, frame.time_reference) == ("ITU-R_BS.2125-0", "total")
    assert frame.format.start.date == datetime.date(2019, 1, 31)
    assert (frame.format.count_to_full, frame.document["AO_1001"].name) == (3, "Bird")


def test_changes_reach_the_bytes():
    frame = Frame.parse(FIRST_EDITION)
    header = frame.format
    assert frame.type == "intermediate"
    header.update(type="full", start=2, changed_ids={"AO_1001": "changed", "ATU_00000001": "new"})
    frame.document["AO_1001"].name = "Bee & <wasp>"
    assert (frame.type, frame.start) == ("full", 2)
    assert b'<audioTrackUIDRef status="new">ATU_00000001<' in frame.to_bytes()
    again = pickle.loads(pickle.dumps(frame))
    assert (again.start, again.document["AO_1001"].name) == (2, "Bee & <wasp>")
    assert again.format.changed_ids == {"AO_1001": "changed", "ATU_00000001": "new"}


def test_a_frame_of_type_all_from_nothing():
    frame = Frame(moving(), type="all", duration=0.04, count_to_full=0)
    frame.profiles.append(Profile(name="House", version="1", level="1", text="House rules"))
    frame.transports.append(
        Transport(id="TP_0001", tracks=[AudioTrack(track_id=3, uids=["ATU_00000001"])])
    )
    clean([frame.to_bytes()])
    assert frame.tracks() == [Track(2, "ATU_00000001", "AC_00031001", "AP_00031001")]
    assert len(sadm.rebuild([frame])["AC_00031001"].blocks) == 5


@pytest.mark.parametrize("changes", [{"AB_00031001_00000001": "new"}, {"AO_1001": "gone"}])
def test_changed_ids_takes_only_what_the_tables_allow(changes):
    with pytest.raises(sadm.UsageError):
        Frame(duration=1, changed_ids=changes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b"<audioFormatExtended/>", "not an S-ADM frame"),
        (b"<frame><frameHeader/></frame>", "not an S-ADM frame"),
        (FIRST_EDITION[:-3], "not well-formed"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>' + FIRST_EDITION, "DTD"),
    ],
)
def test_what_is_not_a_frame(text, words):
    for read in (Frame.parse, sadm.serial.Receiver().push):
        with pytest.raises(sadm.FormatError, match=words):
            read(text)


def test_a_time_that_cannot_be_read_is_named():
    frame = Frame.parse(FIRST_EDITION.replace(b"00.25000", b"soon"))
    with pytest.raises(sadm.FormatError, match="duration is 'soon'"):
        _ = frame.duration
