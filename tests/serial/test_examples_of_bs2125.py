"""Annex 2 of BS.2125, read from the standard itself."""

import re
from fractions import Fraction

import pytest

from sadm.adm import Document
from sadm.serial import Frame, Receiver, rebuild, segment
from sadm.tracks import Track
from tests.rules.support import findings
from tests.serial.support import content, example, pieces, tree


def frames_of(text):
    # Pages of the text end by closing what is open, and the next page closes it again.
    text = re.sub(r"(</audioFormatExtended>)\s*</audio\w+>\s*</audioFormatExtended>", r"\1", text)
    text = text.replace('rtime="00:00:03.00000">', 'rtime="00:00:03.00000"')
    return re.findall(r"<frame>.*?</frame>", text, re.DOTALL)


@pytest.fixture(scope="module")
def original():
    text = example("Sample of XML code for the original ADM", "Samples of XML code")
    return Document.parse(re.sub(r"</audioFormatExtended>\s*</audioContent>", "", text))


def standard(flow):
    if flow == "mixed":
        return frames_of(example("frame size, and MF flow", "frame size, and DF flow"))
    return frames_of(example("frame size, and DF flow", "A2.4 Example"))


def elements(xml):
    return sorted(map(content, tree(xml).find("audioFormatExtended")), key=lambda one: one[0])


@pytest.mark.parametrize(("flow", "count"), [("mixed", 7), ("divided", 16)])
def test_a2_3_is_segmented_as_the_standard_does(original, flow, count):
    ours = list(segment(original, frame_rate="2/3", flow=flow, interfaces={"AES3-A": 2}))
    assert len(ours) == len(standard(flow)) == count
    for frame, text in zip(ours, standard(flow), strict=True):
        theirs = Frame.parse(text)
        assert elements(frame) == elements(text)
        assert (frame.id, frame.type, frame.start) == (theirs.id, theirs.type, theirs.start)
        # The divided example runs its last frame past the programme; the mixed one does not.
        assert frame.duration == min(theirs.duration, 36010 - theirs.start)
        assert frame.tracks() == theirs.tracks()
        assert [one.name for one in frame.transports] == [one.name for one in theirs.transports]
        for name in ("changed_ids", "num_metadata_chunks", "count_to_same_chunk"):
            assert getattr(frame.format, name) == getattr(theirs.format, name)
        assert theirs.format.count_to_full in (None, frame.format.count_to_full)
        named = [one for one in theirs.format.chunk_adm_elements if one != "audioBlockFormat"]
        assert list(frame.format.chunk_adm_elements) == named


@pytest.mark.parametrize("flow", ["mixed", "divided"])
def test_a2_3_rebuilds_to_its_document(original, flow):
    rebuilt = rebuild(text.encode() for text in standard(flow))
    assert pieces(rebuilt) == pieces(original)
    for one in original.elements():
        assert content(tree(rebuilt[one.id])) == content(tree(one))


@pytest.mark.parametrize("flow", ["mixed", "divided"])
def test_a2_3_breaks_no_rule_of_its_own_standard(flow):
    assert findings(standard(flow), select="bs2125") == []


def test_a2_2_lists_the_changes_that_a_receiver_finds():
    third, fourth = map(Frame.parse, frames_of(example("has its duration increased", "A2.3 Ex")))
    assert third.format.changed_ids == {"AC_00031001": "new"}
    receiver = Receiver()
    receiver.push(third)
    statuses = {"AC_00031001": "changed", "AC_00031002": "expired", "AC_00031003": "extended"}
    assert receiver.push(fourth).changes == fourth.format.changed_ids == statuses
    assert findings([bytes(third), bytes(fourth)], select="bs2125.changed-ids") == []


def test_a2_4_and_chna_turn_into_each_other():
    text = example("over two AES-3 interfaces", "A2.5 Example")
    header, _, body = text.partition("<audioFormatExtended>")
    theirs = Frame.parse(
        f"<frame><frameHeader><frameFormat/>{header}</frameHeader>"
        f"<audioFormatExtended>{body}</frame>"
    )
    chna = [
        Track(0, "ATU_00000001", "AT_00031001_01", "AP_00031001"),
        Track(0, "ATU_00000002", "AT_00031002_01", "AP_00031002"),
        Track(1, "ATU_00000003", "AT_00031003_01", "AP_00031001"),
        Track(2, "ATU_00000004", "AT_00031004_01", "AP_00031003"),
    ]
    assert theirs.tracks() == chna

    (ours,) = segment(Document(), tracks=chna, interfaces={"AES3-A": 2, "AES3-B": 2})
    assert ours.tracks() == chna
    for mine, other in zip(ours.transports, theirs.transports, strict=True):
        for name in ("id", "name", "num_ids", "num_tracks"):
            assert getattr(mine, name) == getattr(other, name)
        listed = [[(one.track_id, one.uids) for one in each.tracks] for each in (mine, other)]
        assert listed[0] == listed[1]


def test_a2_5_in_total_time_and_in_local_time_by_a1_4_9():
    original = Document.parse(example("described in the original ADM", "The following example"))
    total = list(segment(original, frame_rate=2))[2]
    (theirs,) = frames_of(example("with ‘total’ time. The", "with ‘local’ time"))
    assert (total.start, elements(total)) == (1, elements(theirs))

    initial, block = (
        list(segment(original, frame_rate=2, time="local"))[5].document["AC_00031001"].blocks
    )
    assert (initial.id, initial.initialize_block) == ("AB_00031001_00000000", True)
    assert (initial.position.azimuth, initial.lduration) == (30, None)
    assert (block.lstart, block.lduration, block.position.azimuth) == (Fraction(-1, 2), 1, 0)
