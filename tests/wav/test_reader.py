import io
import os
import struct
import subprocess
import threading

import pytest

import sadm
from sadm import limits, wav
from tests.support import corpus, corpus_names, riff_chunks, tool

FMT = struct.pack("<HHIIHH", 1, 2, 48000, 288000, 6, 24)
AUDIO = bytes(range(60))


def chunk(id, data, size=None, pad=b"\0"):
    size = len(data) if size is None else size
    return id + struct.pack("<I", size) + data + pad * (len(data) % 2)


def riff(*chunks, form=b"RIFF", size=None):
    body = b"WAVE" + b"".join(chunks)
    return form + struct.pack("<I", len(body) if size is None else size) + body


def pipe_of(data):
    out, into = os.pipe()

    def feed():
        with open(into, "wb") as file:
            file.write(data)

    threading.Thread(target=feed).start()
    return open(out, "rb")


def samples_of(file):
    return b"".join(map(bytes, file.audio.blocks()))


def read(data):
    return wav.read(io.BytesIO(data))


@pytest.mark.parametrize("name", [n for n in corpus_names("wav/*") if "broken" not in n])
def test_corpus_files_give_their_data_chunk(name):
    with corpus(name).open("rb") as stored:
        file = wav.read(stored)
        assert samples_of(file) == riff_chunks(corpus(name))["data"]
    assert file.faults == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nods64", "no ds64 chunk"),
        ("noriff", "RF65.*not with RIFF"),
        ("nowave", "WAV '.*not WAVE"),
        ("wrong-fmt-size", "fmt chunk has a size of 17"),
    ],
)
def test_broken_corpus_files_name_the_cause(name, cause):
    with pytest.raises(sadm.FormatError, match=cause):
        sadm.open(corpus(f"wav/broken-{name}.wav"))


def test_the_extensible_header_gives_its_mask():
    with corpus("wav/nuendo-5.1.4.wav").open("rb") as stored:
        assert wav.read(stored).audio.format == (10, 48000, 24, False, None, 0x2D03F)


def test_chunks_come_in_any_order():
    file = read(riff(chunk(b"iXML", b"<a/>"), chunk(b"data", AUDIO), chunk(b"fmt ", FMT)))
    assert (samples_of(file), file.chunks) == (AUDIO, [("iXML", b"<a/>")])


@pytest.mark.parametrize(
    ("pad", "quirks"), [(b"\0", []), (b" ", []), (b"x", []), (b"", ["wav-pad"])]
)
def test_the_pad_byte_is_anything_or_missing(pad, quirks):
    odd = chunk(b"note", b"odd", pad=pad)
    file = read(riff(chunk(b"fmt ", FMT), odd, chunk(b"data", AUDIO), odd, chunk(b"axml", b"<>")))
    assert (samples_of(file), file.chunk("axml")) == (AUDIO, b"<>")
    assert [quirk.code for quirk in file.quirks] == quirks * 2


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFEFFC])
@pytest.mark.parametrize("opener", [io.BytesIO, pipe_of])
def test_sizes_never_filled_in_run_to_the_end(size, opener):
    with opener(riff(chunk(b"fmt ", FMT), chunk(b"data", AUDIO, size), size=size)) as stored:
        file = wav.read(stored)
        assert (samples_of(file), file.faults) == (AUDIO, [])


def test_empty_audio_does_not_swallow_the_next_chunk():
    file = read(riff(chunk(b"fmt ", FMT), chunk(b"data", b""), chunk(b"axml", b"<long/>")))
    assert (file.audio.samples, file.chunk("axml")) == (0, b"<long/>")


def test_bw64_takes_sizes_from_ds64_and_its_table():
    ds64 = struct.pack("<QQQI4sQ", 0, len(AUDIO), 0, 1, b"axml", 4)
    chunks = [chunk(b"ds64", ds64), chunk(b"fmt ", FMT), chunk(b"data", AUDIO, 0xFFFFFFFF)]
    file = read(riff(*chunks, chunk(b"axml", b"<a/>", 0xFFFFFFFF), form=b"BW64", size=0xFFFFFFFF))
    assert (samples_of(file), file.chunk("axml"), file.faults) == (AUDIO, b"<a/>", [])


def test_a_riff_file_past_4_gb_has_wrapped_sizes(tmp_path):
    size = 6 * (2**32 // 6 + 10)
    header = riff(chunk(b"fmt ", FMT), chunk(b"data", b"", size % 2**32), size=(36 + size) % 2**32)
    with (tmp_path / "long.wav").open("w+b") as stored:
        stored.write(header)
        stored.truncate(len(header) + size)
        assert wav.read(stored).audio.samples == size // 6


@pytest.mark.parametrize("opener", [io.BytesIO, pipe_of])
def test_a_file_cut_short_gives_what_it_holds(opener):
    with opener(riff(chunk(b"fmt ", FMT), chunk(b"data", AUDIO))[:-8]) as stored:
        file = wav.read(stored)
        assert samples_of(file) == AUDIO[:48]
        file.read_rest()
    assert [fault.code for fault in file.faults] == ["wav-cut-short"]


def test_a_pipe_gives_the_chunks_after_its_audio():
    with pipe_of(riff(chunk(b"fmt ", FMT), chunk(b"data", AUDIO), chunk(b"axml", b"<a/>"))) as pipe:
        file = wav.read(pipe)
        assert samples_of(file) == AUDIO
        file.read_rest()
    assert file.chunk("axml") == b"<a/>"


def test_audio_past_a_stale_size_is_damage_but_a_players_tag_is_not():
    whole = riff(chunk(b"fmt ", FMT), chunk(b"data", AUDIO))
    assert [fault.code for fault in read(whole + AUDIO).faults] == ["wav-trailing"]
    assert read(whole + b"TAG" + b"title".ljust(125)).faults == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ((1, 0, 48000, 0, 0, 24), "zero channels"),
        ((1, 2, 0, 0, 6, 24), "rate of zero"),
        ((1, 2, 48000, 0, 0, 0), "0-bit"),
        ((0x55, 2, 48000, 0, 1, 0), "coded"),
        ((0xFFFE, 2, 48000, 0, 6, 24), "must be 40"),
        ((1, 65535, 48000, 0, 6, 24), "limit channels"),
    ],
)
def test_impossible_formats_are_refused(fields, cause):
    with pytest.raises(sadm.Error, match=cause):
        read(riff(chunk(b"fmt ", struct.pack("<HHIIHH", *fields)), chunk(b"data", AUDIO)))


@pytest.mark.parametrize("limit", [{"chunks": 3}, {"chunk_bytes": 40}])
def test_limits_are_named(limit):
    data = riff(chunk(b"fmt ", FMT), *[chunk(b"note", bytes(10))] * 3, chunk(b"data", AUDIO))
    with limits.changed(**limit), pytest.raises(sadm.LimitError, match=next(iter(limit))):
        read(data)


@pytest.mark.parametrize("codec", ["s16le", "s24le", "s32le", "f32le", "f64le", "u8"])
@pytest.mark.parametrize("rf64", ["never", "always"])
def test_what_ffmpeg_pipes(codec, rf64):
    make = [tool("ffmpeg"), "-v", "error", "-f", "lavfi", "-i", "sine=d=0.01", "-ac", "3"]
    raw = subprocess.check_output([*make, "-f", codec, "-"])
    piped = subprocess.check_output(
        [*make, "-c:a", f"pcm_{codec}", "-rf64", rf64, "-f", "wav", "-"]
    )
    file = read(piped)
    assert (samples_of(file), file.audio.format.is_float) == (raw, codec[0] == "f")
