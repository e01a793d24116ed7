import hashlib
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import sadm
from sadm.tools.extract import json_line
from tests.burst.frames import frame
from tests.burst.support import noise, packed, write_wav
from tests.support import corpus, corpus_names, expected_payloads, riff_chunks, tool

FRAMES = [frame(index) for index in range(5)]


def rows(out):
    return [json.loads(line) for line in out.splitlines()]


def texts(out):
    return [row["xml"].encode() for row in rows(out)]


@pytest.fixture
def pcm():
    encoder = sadm.Encoder()
    return np.hstack([noise(9600, 2), np.vstack([encoder.encode(xml, 1920) for xml in FRAMES])])


@pytest.mark.parametrize("name", corpus_names("pcm/[dps]*.wav"))
def test_the_corpus_comes_out_exactly(cli, tmp_path, name):
    row, result = expected_payloads(name), cli("extract", corpus(name), "--jsonl")
    assert result.status == 0 and len(rows(result.out)) == int(row["payloads"])
    first = rows(result.out)[0]
    assert (first["sample"], first["channel"]) == (int(row["first_sample"]), int(row["channel"]))
    assert hashlib.sha256(b"".join(texts(result.out))).hexdigest() == row["sha256_of_all_xml"]
    assert cli("extract", corpus(name), "-o", tmp_path / "out").status == 0
    assert [path.read_bytes() for path in sorted((tmp_path / "out").iterdir())] == texts(result.out)


def test_a_document_is_one_payload(cli):
    master = corpus("masters/ear-moving-objects.wav")
    (row,) = rows(cli("extract", master, "--jsonl").out)
    assert (row["channel"], row["xml"].encode()) == (None, riff_chunks(master)["axml"])


def test_no_metadata_gets_the_reason_and_no_folder(cli, tmp_path):
    result = cli("extract", corpus("pcm/not-sadm-dolby-e.wav"), "-o", tmp_path / "out")
    assert result.status == 1 and "Dolby E" in result.err and not list(tmp_path.iterdir())


def test_damage_is_told_and_the_rest_is_written(cli, tmp_path, pcm):
    pcm[1920 + 30, 2] ^= 256
    result = cli("extract", write_wav(tmp_path / "in.wav", pcm), "--jsonl")
    assert result.status == 1 and texts(result.out) == [FRAMES[0], *FRAMES[2:]]
    assert "channel 3, sample 1920" in result.err and "burst-gzip" in result.err


def test_a_channel_picks_one_stream(cli, tmp_path, pcm):
    pcm[:, 0] = np.roll(pcm[:, 2], 1920)
    path = write_wav(tmp_path / "in.wav", pcm)
    assert len(rows(cli("extract", path, "--jsonl").out)) == 10
    assert texts(cli("extract", path, "--jsonl", "--channel", 3).out) == FRAMES
    assert cli("extract", path, "--jsonl", "--channel", 2).status == 1
    assert cli("extract", path, "--jsonl", "--channel", 4).status == 2


@pytest.mark.parametrize("form", ["s24le:3", "s32le:3:48000", "f32le:3", "f64le:3"])
def test_raw_pcm(cli, tmp_path, pcm, form):
    floats = (pcm / 2**31).astype(f"<f{int(form[1:3]) // 8}") if form[0] == "f" else None
    data = packed(pcm, int(form[1:3])) if floats is None else floats.tobytes()
    (tmp_path / "in.pcm").write_bytes(data)
    assert texts(cli("extract", tmp_path / "in.pcm", "--jsonl", "--raw", form).out) == FRAMES


@pytest.mark.parametrize(
    "arguments",
    [(), ("--jsonl", "-o", "x"), ("--jsonl", "--raw", "s24"), ("--jsonl", "--raw", "s24le:0")],
)
def test_bad_options_get_one_message(cli, tmp_path, pcm, arguments):
    result = cli("extract", write_wav(tmp_path / "in.wav", pcm), *arguments)
    assert (result.status, result.out) == (2, "") and result.err


def test_a_folder_that_holds_files_needs_force(cli, tmp_path, pcm):
    path = write_wav(tmp_path / "in.wav", pcm)
    assert cli("extract", path, "-o", tmp_path).status == 2
    assert cli("extract", path, "-o", tmp_path, "--force").status == 0
    assert len(list(tmp_path.iterdir())) == 6


@pytest.mark.parametrize("raw", [False, True])
def test_standard_input_is_read_as_it_arrives(tmp_path, pcm, raw):
    data = packed(pcm) if raw else write_wav(tmp_path / "in.wav", pcm).read_bytes()
    command = [sys.executable, "-m", "sadm", "extract", "-", "--jsonl"] + raw * ["--raw=s24le:3"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdin.write(data[:9000])
        child.stdin.flush()
        assert texts(child.stdout.readline()) == FRAMES[:1]
        assert texts(child.communicate(data[9000:])[0]) == FRAMES[1:]
    assert child.returncode == 0


@pytest.mark.parametrize(
    "options",
    [
        ["-c:a", "pcm_s32le"],
        ["-c:a", "pcm_f32le"],
        ["-c:a", "pcm_s24le", "-rf64", "always", "-af", "channelmap=2|0|1"],
    ],
)
def test_what_ffmpeg_rewrites_is_read(cli, tmp_path, pcm, options):
    command = [tool("ffmpeg"), "-v", "error", "-i", write_wav(tmp_path / "in.wav", pcm), *options]
    subprocess.run([*command, tmp_path / "out.wav"], check=True)
    assert texts(cli("extract", tmp_path / "out.wav", "--jsonl").out) == FRAMES


def test_a_line_is_ascii_and_loses_nothing():
    xml = '<frame name="É\x1b[2J\x9b\u202e None"/>'.encode() + b"\xff"
    line = json_line(sadm.Payload(xml, 7, 0, stream=2))
    assert line[:-1].decode("ascii").isprintable()
    row = json.loads(line)
    assert row.pop("xml").encode(errors="surrogateescape") == xml
    assert row == {"sample": 7, "channel": 1, "stream": 2}
    assert json.loads(json_line(sadm.Payload("<é/>".encode("utf-16"))))["xml"] == "<é/>"


def test_the_library_writes_lines_to_a_file_object(tmp_path, pcm):
    out = io.BytesIO()
    done = sadm.extract(write_wav(tmp_path / "in.wav", pcm), out)
    assert (done.payloads, done.faults, texts(out.getvalue())) == (5, (), FRAMES)
