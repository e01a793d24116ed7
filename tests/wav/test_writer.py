import gzip
import io
import struct
import subprocess

import pytest

import sadm
from sadm import wav
from sadm.audio import AudioFormat, BytesAudio
from sadm.wav import writer, xml_chunks
from tests.support import corpus, corpus_names, riff_chunks, tool


def written(path, audio, *chunks):
    with path.open("w+b") as file:
        wav.write(file, audio, chunks)
    return path


def decoded(path, codec):
    return subprocess.check_output([tool("ffmpeg"), "-v", "error", "-i", path, "-f", codec, "-"])


@pytest.mark.parametrize(
    ("format", "codec"),
    [
        (AudioFormat(1, 44100, 24), "s24le"),
        (AudioFormat(2, 48000, 16), "s16le"),
        (AudioFormat(6, 48000, 32, channel_mask=0x3F), "s32le"),
        (AudioFormat(2, 96000, 32, is_float=True), "f32le"),
    ],
)
def test_ffmpeg_decodes_the_same_samples(tmp_path, format, codec):
    data = bytes(index % 61 for index in range(format.stride * 33))
    path = written(tmp_path / "a.wav", BytesAudio(format, data), wav.Chunk("odd ", b"abc"))
    assert decoded(path, codec) == data
    assert struct.unpack_from("<I", path.read_bytes(), 4)[0] == path.stat().st_size - 8
    assert riff_chunks(path)["odd "] == b"abc"


def test_past_what_riff_holds_it_is_bw64(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "RIFF_MOST", 100)
    data = bytes(range(240))
    path = written(tmp_path / "a.wav", BytesAudio(AudioFormat(2), data))
    head = struct.unpack_from("<4sI4s4sIQQ", path.read_bytes())
    assert head == (b"BW64", 0xFFFFFFFF, b"WAVE", b"ds64", 28, path.stat().st_size - 8, 240)
    assert decoded(path, "s24le") == data


@pytest.mark.parametrize("name", corpus_names("masters/*"))
def test_chna_is_built_as_other_tools_build_it(name):
    data = riff_chunks(corpus(name))["chna"]
    assert wav.chna.build(wav.chna.parse(data)) == data


def test_chna_pads_a_channel_reference_and_passes_over_unused_entries():
    track = sadm.Track(2, "ATU_00000001", "AC_00010001", "AP_00010002")
    data = b"\x01\0\x01\0\x03\0ATU_00000001AC_00010001_00AP_00010002\0"
    assert wav.chna.build([track]) == data
    assert wav.chna.parse(data + bytes(40)) == [track]


def test_chna_never_cuts_an_id():
    with pytest.raises(sadm.UsageError, match="ATU_000000001"):
        wav.chna.build([sadm.Track(0, "ATU_000000001")])


def test_bxml_is_a_type_and_gzip():
    built = xml_chunks.build_bxml(b"<a/>")
    assert (built[:2], gzip.decompress(built[2:])) == (b"\x01\0", b"<a/>")
    assert xml_chunks.parse_bxml(b"\0\0<a/>") == b"<a/>"
    with pytest.raises(sadm.FormatError, match="type 2"):
        xml_chunks.parse_bxml(b"\x02\0<a/>")


def sxml_events(data):
    return list(xml_chunks.read_sxml(lambda at, size: data[at : at + size], 0, len(data)))


def test_sxml_layout():
    file = io.BytesIO()
    xml_chunks.write_sxml(file, [(b"<a/>", 1920, True), (b"<b/>", 7, False)])
    data = file.getvalue()
    kind, table, count, size, samples = struct.unpack_from("<HQIII", data)
    assert (kind, count, samples, gzip.decompress(data[22 : 22 + size])) == (1, 2, 1920, b"<a/>")
    assert struct.unpack("<IQQ", data[10 + table :]) == (1, 14, 0)


def test_plain_sxml_whose_count_lies():
    entries = struct.pack("<II4sII4s", 4, 1920, b"<a/>", 4, 1920, b"<b/>")
    first, second, fault = sxml_events(struct.pack("<HQI", 0, 28, 2**31) + entries)
    assert [(p.xml, p.sample) for p in (first, second)] == [(b"<a/>", 0), (b"<b/>", 1920)]
    assert fault.code == "sxml-cut-short"


def test_a_damaged_sxml_entry_costs_only_itself():
    good = gzip.compress(b"<b/>")
    entries = struct.pack("<II4sII", 4, 1920, b"junk", len(good), 1920) + good
    fault, payload = sxml_events(struct.pack("<HQI", 1, 0, 2) + entries)
    assert (fault.code, payload.xml, payload.sample) == ("sxml-gzip", b"<b/>", 1920)
