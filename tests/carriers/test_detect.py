import codecs
import io
import json

import pytest

import sadm
from sadm import notices, wav
from sadm.audio import AudioFormat
from tests import samples
from tests.support import riff_chunks
from tests.wav.test_reader import pipe_of

FRAMES = [frame.to_bytes() for frame in sadm.segment(samples.document(name="Café"))]


def texts(path, **options):
    with sadm.open(path, **options) as source:
        return [payload.xml for payload in source.payloads()]


@pytest.mark.parametrize("name", ["MASTER.WAV", "master.mxf", "no extension", "マスター é.xml"])
def test_content_decides_and_not_the_name(tmp_path, name):
    with sadm.open(samples.master(tmp_path / name)) as source:
        assert (source.container, source.carrier) == ("wav", "axml")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"v=0\r\no=- 1 1", "SDP"), (b"what" + bytes(99), "not WAV, MXF")],
)
def test_what_is_no_carrier_is_named(content, cause):
    with pytest.raises(sadm.FormatError, match=cause):
        sadm.open(io.BytesIO(content))


def test_a_missing_file_is_our_error(tmp_path):
    with pytest.raises(sadm.InputError, match=r"cannot read .*absent"):
        sadm.open(tmp_path / "absent")


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("carrier", ["axml", "bxml", "sxml", "st2116", "xml"])
def test_a_pipe_gives_what_the_file_gives(tmp_path, carrier, live):
    sadm.convert(samples.master(tmp_path / "master.wav"), tmp_path / "out", to=carrier)
    with pipe_of((tmp_path / "out").read_bytes()) as pipe:
        assert texts(pipe, live=live) == texts(tmp_path / "out") != []


def test_a_folder_is_read_in_natural_order_without_strays(tmp_path):
    for number, xml in zip((1, 2, 10, 11, 100), FRAMES, strict=True):
        (tmp_path / f"frame{number}.{'XML' if number == 2 else 'xml'}").write_bytes(xml)
    for stray in (".DS_Store", "._frame1.xml", "Thumbs.db", "frame1.xml~", "notes.txt"):
        (tmp_path / stray).write_bytes(b"\0junk")
    with notices.collect() as said:
        assert texts(tmp_path) == FRAMES
    assert ["notes.txt" in notice.message for notice in said] == [True]


def test_a_file_of_several_roots_is_a_flow(tmp_path):
    (tmp_path / "all.xml").write_bytes(codecs.BOM_UTF8 + b"".join(FRAMES))
    assert texts(tmp_path / "all.xml") == FRAMES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_json_lines_as_they_are_saved(tmp_path, encoding):
    rows = [json.dumps({"xml": xml.decode()}, ensure_ascii=False) for xml in FRAMES]
    (tmp_path / "a").write_bytes("\r\n".join(["", *rows, "\0\0"]).encode(encoding))
    assert texts(tmp_path / "a") == FRAMES


def test_a_bad_json_line_is_numbered(tmp_path):
    (tmp_path / "a").write_text('{"xml": "<frame/>"}\n{"xml": 3}\n')
    with pytest.raises(sadm.FormatError, match="line 2"):
        texts(tmp_path / "a")


def test_of_two_carriers_in_one_file_either_can_be_read(tmp_path):
    master = samples.master(tmp_path / "master.wav")
    sadm.convert(master, tmp_path / "live.wav", to="st2116")
    axml = wav.Chunk("axml", riff_chunks(master)["axml"])
    with sadm.open(tmp_path / "live.wav") as live, (tmp_path / "both.wav").open("w+b") as file:
        wav.write(file, live.recording, [axml])
    with notices.collect() as said:
        assert texts(tmp_path / "both.wav") == texts(tmp_path / "live.wav")
    assert "--from axml" in said[0].message
    assert texts(tmp_path / "both.wav", carrier="axml") == [axml.data]


def test_an_axml_chunk_that_only_reserves_room_is_no_metadata(tmp_path):
    path = samples.write_wav(tmp_path / "a.wav", AudioFormat(1), 9, [wav.Chunk("axml", bytes(64))])
    with sadm.open(path) as source, pytest.raises(sadm.NoMetadataError):
        source.document()
