"""Faults that are only warnings where a file shows a reason, and findings that name a reason."""

import pytest

import sadm
from sadm import wav
from sadm.carriers.source import DocumentSource
from sadm.cli.main import main
from tests.adm.support import bare, corpus_xml, edited
from tests.rules.emission_examples import CLAIM, Maker, document, edit, frame, framed, refs
from tests.rules.support import clean, findings, fires, only
from tests.rules.test_carriers import DOCUMENTS, FLOWS, carried
from tests.support import corpus

ATMOS, STREAM_TARGET = "masters/dolby-atmos.wav", "bs2076.stream-target"


def renamed():
    return corpus_xml(ATMOS).replace(b'"Atmos_Master"', b'"Film"')


def is_excused(finding):
    return finding.severity == "warning" and "Dolby Atmos master" in finding.message


@pytest.mark.parametrize("carrier", DOCUMENTS | FLOWS)
def test_an_atmos_master_passes_in_every_carrier(tmp_path, carrier):
    out = carried(corpus(ATMOS), carrier, tmp_path)
    assert is_excused(only(STREAM_TARGET, out, ignore="st2067"))


def test_strict_fails_an_atmos_master():
    assert main(["validate", str(corpus(ATMOS))]) == 0
    assert main(["validate", str(corpus(ATMOS)), "--strict"]) == 1


def test_each_sign_of_an_atmos_master_is_enough_and_one_is_needed():
    assert only(STREAM_TARGET, renamed()).severity == "error"
    chunks = [wav.Chunk("dbmd", b"\6\0\0\1\0\0")]
    source = DocumentSource("xml", "memory", xml=renamed(), chunks=chunks)
    assert is_excused(only(STREAM_TARGET, source))
    profile = (
        b'<profileList><profile profileName="Dolby Atmos Master ADM Profile" profileVersion="1.1" '
        b'profileLevel="1">Dolby</profile></profileList></audioFormatExtended>'
    )
    claiming = renamed().replace(b"</audioFormatExtended>", profile)
    assert is_excused(only(STREAM_TARGET, claiming, select=STREAM_TARGET))


@pytest.mark.parametrize("name", [b"Atmos_Master", b"Film"])
def test_a_divided_flow_that_is_joined_after_its_programme(name):
    with sadm.open(corpus(ATMOS)) as source:
        frames = [one.to_bytes() for one in source.frames(flow="divided")][:30]
    frames = [one.replace(b"Atmos_Master", name) for one in frames]
    assert b"<audioProgramme " in frames[0] and b"<audioStreamFormat " not in frames[0]
    found = only(STREAM_TARGET, frames[1:], select=STREAM_TARGET)
    assert is_excused(found) == (name == b"Atmos_Master")


def test_the_emission_profile_lets_a_count_of_blocks_start_late():
    late = edit(document(), "AB_00031001_00000001", "AB_00031001_0000004d")
    assert only("bs2168.block-counter", late).severity == "warning"
    assert sadm.validate(late.encode()).meets == "emission-1"
    for wrong in ("AB_00031001_00000000", "AB_00021001_00000002"):  # Table 21 has no such note
        xml = edit(document(), f"{wrong[:-1]}1", wrong)
        assert only("bs2168.block-counter", xml).severity == "error"


def test_the_emission_profile_lets_a_splice_break_the_count_of_frames():
    frames = [frame(0), frame(1).replace("FF_00000002", "FF_00000384")]
    assert only("bs2125.frame-counter", frames).severity == "warning"
    assert sadm.validate([one.encode() for one in frames]).meets == "emission-1"
    plain = [one.replace(CLAIM, CLAIM.replace("2168", "0").replace("emiss", "")) for one in frames]
    assert only("bs2125.frame-counter", plain).severity == "error"


def with_objects(count, index):
    make = Maker(local=True)
    for _ in range(count):
        make.top(make.mono())
    return framed(make.adm(), index)


@fires("bs2168.lifetime")
@pytest.mark.parametrize(("counts", "word"), [((1, 2), "is new"), ((2, 1), "is gone")])
def test_an_object_that_comes_or_goes(code, counts, word):
    frames = [with_objects(count, index) for index, count in enumerate(counts)]
    found = only(code, frames)
    assert (found.severity, found.frame) == ("warning", 1) and f'"AO_1002" {word}' in found.message
    only("bs2125.frame-counter", [frames[0], frames[1].replace("FF_00000002", "FF_00000384")])


def test_a_bed_of_4_5_1_under_the_id_of_22_0_is_one_finding():
    channels = [f"AC_0001{value:04x}" for value in (1, 2, 3, 4, 5, 6, 0xD, 0xF, 0x10, 0x12, 0x15)]
    uids = [f"ATU_{number:08x}" for number in range(1, 12)]
    pack = refs("audioPackFormatIDRef", "AP_00010010")
    body = (
        f'<audioObject audioObjectID="AO_1001" audioObjectName="Bed">{pack}'
        f"{refs('audioTrackUIDRef', *uids)}</audioObject>"
    ) + "".join(
        f'<audioTrackUID UID="{uid}">{refs("audioTrackFormatIDRef", f"AT{channel[2:]}_01")}{pack}'
        "</audioTrackUID>"
        for uid, channel in zip(uids, channels, strict=True)
    )
    found = only("bs2076.uid-pack", bare(body))
    assert found.count == 1 and "libadm and the EBU renderer" in found.message
    clean(bare(body.replace("AP_00010010", "AP_00010006")))
    assert not any("libadm" in one.message for one in findings(bare(body.replace("0012", "0013"))))


def test_the_first_editions_name_for_an_objects_start():
    clean(edited('start="00:00:00.10000"', 'startTime="00:00:00.10000"'))
    only("bs2388.nested-timing", edited('start="00:00:00.10000"', 'startTime="00:00:00.20000"'))
