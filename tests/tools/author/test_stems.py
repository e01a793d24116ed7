"""The audio, its header (BS.2388 §3.8) and its broadcast metadata (§6.2)."""

import os
import struct

import pytest

from tests.support import corpus, riff_chunks
from tests.tools.author.support import Master, authored, stem


def bext(description, originator, sizes=(256, 32, 32), samples=0, history=b""):
    form = "<{}s{}s{}s10s8sQH64s190x".format(*sizes)
    fields = (description, originator, b"ref", b"2024:03:09", b"07.08.09", samples, 1, b"")
    return struct.pack(form, *fields) + history


def test_the_header_is_plain_pcm(tmp_path):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 6, bits=24, mask=0x3F))
    assert struct.unpack("<HHIIHH", master.chunks["fmt "]) == (1, 6, 48000, 864000, 18, 24)


def test_stems_of_different_rates_are_refused_by_name(cli, tmp_path):
    stems = stem(tmp_path / "a.wav", 2), stem(tmp_path / "b.wav", 2, rate=44100)
    result = cli("author", *stems, "-o", tmp_path / "out.wav")
    assert result.status == 2
    assert f"48000 Hz: {stems[0]}; 44100 Hz: {stems[1]}" in result.err
    assert not (tmp_path / "out.wav").exists()


def test_a_shorter_stem_is_padded_and_named(cli, tmp_path):
    stems = stem(tmp_path / "a.wav", [5], samples=2), stem(tmp_path / "b.wav", [7], samples=3)
    result = cli("author", *stems, "-o", tmp_path / "out.wav")
    assert result.status == 0
    assert f"{stems[0]} is shorter than {stems[1]} (2 samples against 3)" in result.err
    assert Master(tmp_path / "out.wav").samples.tolist() == [[5, 7], [5, 7], [0, 7]]


def test_sample_formats_meet_at_the_widest(cli, tmp_path):
    stems = [
        stem(tmp_path / "a.wav", [-3], bits=16),
        stem(tmp_path / "b.wav", [0x123456], bits=24),
        stem(tmp_path / "c.wav", [0.25, 1.5], bits="float"),
    ]
    result = cli("author", *stems, "-o", tmp_path / "out.wav")
    assert list(Master(tmp_path / "out.wav").samples[0]) == [-768, 0x123456, 0x200000, 0x7FFFFF]
    assert "c.wav goes past full scale" in result.err
    result = cli("author", stems[1], "--bit-depth", 16, "-o", tmp_path / "narrow.wav")
    assert Master(tmp_path / "narrow.wav").samples[0] == [0x1234]
    assert "24 bits are rounded to 16" in result.err


def test_no_input_is_replaced_even_by_force(cli, tmp_path):
    first, second = stem(tmp_path / "a.wav", 1), stem(tmp_path / "b.wav", 2)
    before = second.read_bytes()
    assert "is an input" in cli("author", first, second, "-o", second, "--force").err
    assert "give --force" in cli("author", first, "-o", second).err
    assert second.read_bytes() == before


@pytest.mark.parametrize(
    ("data", "words"),
    [(None, "a.wav does not exist"), (b"text", "a.wav is no usable WAV"), (0, "no audio in")],
)
def test_a_stem_that_is_none_is_named(cli, tmp_path, data, words):
    if data == 0:
        stem(tmp_path / "a.wav", 1, samples=0)
    elif data:
        (tmp_path / "a.wav").write_bytes(data)
    result = cli("author", tmp_path / "a.wav", "-o", tmp_path / "out.wav")
    assert (result.status, words in result.err) == (2, True)


def test_a_stem_cut_short_is_damage_and_the_rest_is_written(cli, tmp_path):
    os.truncate(stem(tmp_path / "a.wav", 2, samples=100), 44 + 4 * 60)
    result = cli("author", tmp_path / "a.wav", "-o", tmp_path / "out.wav")
    assert (result.status, "cut short" in result.err) == (1, True)
    assert len(Master(tmp_path / "out.wav").samples) == 60


def test_old_adm_is_replaced_with_a_warning(cli, tmp_path):
    old = b"<audioFormatExtended><old/></audioFormatExtended>"
    source = stem(tmp_path / "a.wav", 2, chunks={"axml": old, "cue ": b"mark"})
    assert f"the ADM of {source}" in cli("author", source, "-o", tmp_path / "out.wav").err
    assert b"<old/>" not in (tmp_path / "out.wav").read_bytes()
    assert Master(tmp_path / "out.wav").chunks["cue "] == b"mark"


def test_nuendo_s_bext_becomes_core_metadata(tmp_path):
    source = corpus("wav/nuendo-stereo.wav")
    master = authored(tmp_path, source)
    core = master.xml.find("coreMetadata")
    assert [node.tag for node in core] == ["creator", "description", "date", "format", "identifier"]
    assert core.findtext("creator/contactDetails/name") == "Nuendo"
    assert core.findtext(".//organisationName") == "USJPHNNNNNNNNN202829RRRRRRRRR"
    description = core.findtext("description[@typeDefinition='bextDescription']/description")
    assert description == "wavinfo Test Project Nuendo output"
    assert core.find("date/created").attrib == {"startDate": "2022-12-02", "startTime": "10:21:06"}
    history = core.findtext("format/technicalAttributeString[@typeDefinition='CodingHistory']")
    assert history == "A=PCM,F=48000,W=24,T=Nuendo"
    assert master["APR_1001"].get("start") == "01:00:00.00000"  # 172,800,000 samples
    assert master.chunks["bext"] == riff_chunks(source)["bext"]


def test_pro_tools_umid_and_time_reference(tmp_path):
    master = authored(tmp_path, corpus("wav/pro-tools-bext-umid.wav"))
    umid = master.xml.findtext(".//identifier[@formatLabel='UMID']/identifier")
    assert umid == "060A2B340101010501010F1013000000AA02C3D5E5E5800033754F71BFE13E00"
    assert master["APR_1001"].get("start") == "00:00:15.14700S44100"  # 676,200 samples


@pytest.mark.parametrize("sizes", [(256, 32, 32), (2048, 256, 256)])
def test_ubxt_spells_what_bext_cannot(tmp_path, sizes):
    chunks = {
        "bext": bext(b"caf\xe9 <a>\x07", b"NHK"),
        "ubxt": bext("試合".encode(), "放送".encode(), sizes, 72000, "T=元\r\n".encode()),
    }
    master = authored(tmp_path, stem(tmp_path / "a.wav", 1, chunks=chunks))
    found = {
        node.get("typeDefinition"): node[0].text for node in master.xml.findall("*/description")
    }
    assert found == {"ubxtDescription": "試合", "bextDescription": "café <a>"}
    assert master.xml.findtext(".//contactDetails/name") == "放送"
    assert master.xml.findtext(".//technicalAttributeString") == "T=元"
    assert master.xml.find(".//created").attrib == {
        "startDate": "2024-03-09",
        "startTime": "07:08:09",
    }
    assert master["APR_1001"].get("start") == "00:00:01.50000"
    assert master.xml.find(".//identifier") is None


@pytest.mark.parametrize("data", [b"", bytes(602), b"\xff" * 700, bytes(320) + b"2024-13-45"])
def test_a_blank_or_mangled_bext_gives_no_date_or_start(tmp_path, data):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 1, chunks={"bext": data}))
    assert master.xml.find(".//date") is None
    assert master["APR_1001"].get("start") is None


def test_stems_from_different_times_are_named(cli, tmp_path):
    first = stem(tmp_path / "a.wav", 1, chunks={"bext": bext(b"", b"", samples=48000)})
    later = stem(tmp_path / "b.wav", 1, chunks={"bext": bext(b"", b"", samples=9), "iXML": b"<a/>"})
    result = cli("author", first, later, "-o", tmp_path / "out.wav")
    assert f"time reference of {later} is not that of {first}" in result.err
    assert f"the iXML chunk of {later}" in result.err
