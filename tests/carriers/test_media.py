"""Containers that FFmpeg wrote, held to the corpus's payloads and to the samples that went in."""

import hashlib
import io
import json
import os
import random
import re
import shlex
import struct
import subprocess
import sys
import threading
from fractions import Fraction

import pytest

import sadm
from sadm import notices
from sadm.audio import AudioFormat
from sadm.carriers.media import kinds
from sadm.carriers.media._samples import interleave
from tests import samples
from tests.mxf.support import ffmpeg
from tests.support import READS_MEDIA, corpus, corpus_names, expected_payloads, riff_chunks, tool
from tests.wav.test_reader import pipe_of

pytestmark = [
    pytest.mark.skipif(not READS_MEDIA, reason="PyAV 18 needs Python 3.11"),
    pytest.mark.filterwarnings("error::UserWarning"),  # one of PyAV's would reach the terminal
]

S302 = "-c:a s302m -strict -2"
CODECS = {
    "ts": S302,
    "mov": "-c:a pcm_s24be",
    "mp4": "-c:a alac",
    "mkv": "-c:a pcm_s24le",
    "flac": "-c:a flac",
    "w64": "-c:a pcm_s24le",
    "caf": "-c:a pcm_s24be",
    "aiff": "-c:a pcm_s24be",
}
PICTURE = "-f lavfi -i testsrc=s=32x32:d=1:r={}"


def make(line, **paths):
    ffmpeg(*(word.format(**paths) for word in line.split()))


def split(groups, size=1920):
    """FFmpeg's words for a track of each group of channels, in packets of `size` samples."""
    graph = ";".join(
        f"[0:a]channelmap={'|'.join(map(str, group))}:{len(group)}c,asetnsamples={size}:0[t{n}]"
        for n, group in enumerate(groups)
    )
    return f"-filter_complex {graph} " + " ".join(f"-map [t{n}]" for n in range(len(groups)))


def data_of(audio):
    return b"".join(map(bytes, audio.blocks()))


def read(path, **options):
    """(the recording's bytes, each payload's sample and text, the faults, all that was said)"""
    with notices.collect() as said, sadm.open(path, **options) as source:
        found = [(one.sample, one.xml) for one in source.payloads()]
        data = data_of(source.recording)
        assert len(data) == source.recording.samples * source.recording.format.stride
        return data, found, source.faults, " ".join(one.message for one in said)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A second of noise on three channels and bursts on the fourth, in several wrappings."""
    folder = tmp_path_factory.mktemp("media")
    with sadm.open(samples.master(folder / "master.wav", 48000)) as master:
        sadm.convert(master, folder / "gzip.wav", to="st2116")
        sadm.convert(master, folder / "text.wav", to="st2116", level="B4")
        sadm.convert(master, folder / "frames", to="frames")
    pairs, mono = split([(0, 1), (2, 3)]), split([(0,), (1,), (2,), (3,)])
    make(f"-i {{f}}/gzip.wav {pairs} {S302} {{f}}/pairs.ts", f=folder)
    make(
        f"-i {{f}}/gzip.wav {PICTURE.format(25)} -map 1 {mono} -c:v mpeg4 -c:a pcm_s24le "
        "-timecode 10:00:00:05 -metadata title=Match -movflags +faststart {f}/mono.mov",
        f=folder,
    )
    make(
        f"-i {{f}}/gzip.wav {pairs} {S302} -program program_num=7:st=0 "
        "-program program_num=9:st=1 {f}/two.ts",
        f=folder,
    )
    return folder


@pytest.fixture(scope="module")
def original(made):
    return read(made / "gzip.wav")[:2]


@pytest.mark.parametrize("name", corpus_names("pcm/*.wav"))
def test_the_corpus_comes_out_of_each_container(tmp_path, name):
    row, path = expected_payloads(name), corpus(name)
    with sadm.open(path) as source:
        format, data = source.recording.format, data_of(source.recording)
    outputs = []
    for suffix, codec in CODECS.items():
        words = codec.replace("24", str(format.bits))
        is_odd = "s302m" in codec and format.channels % 2  # AES3 comes in pairs
        outputs.append(f"{'-af pan=stereo|c0=c0 ' * is_odd}{words} {{f}}/a.{suffix}")
    make("-i {path} " + " ".join(outputs), path=path, f=tmp_path)
    for suffix in CODECS:
        with notices.collect(), sadm.open(tmp_path / f"a.{suffix}") as source:
            if source.recording.format.channels == format.channels:
                # FFmpeg counts the padding of a Wave64 file as audio.
                padded = data + bytes(-len(data) % 8 // format.stride * format.stride)
                assert data_of(source.recording) == (padded if suffix == "w64" else data), suffix
            found = list(source.payloads())
            assert (len(found), source.faults) == (int(row["payloads"]), []), suffix
        if found:
            digest = hashlib.sha256(b"".join(one.xml for one in found)).hexdigest()
            assert digest == row["sha256_of_all_xml"], suffix
            assert found[0].sample == int(row["first_sample"])
            assert found[0].channel + 1 == int(row["channel"])


def test_st_302_keeps_packets_that_start_with_a_burst(tmp_path):
    path = corpus("pcm/pmd-tool-frame-mode.wav")
    make(f"-i {{path}} {split([(0, 1), (2, 3)])} {S302} {{f}}/a.ts", path=path, f=tmp_path)
    assert read(tmp_path / "a.ts")[:3] == read(path)[:3]
    command = [tool("ffmpeg"), "-i", tmp_path / "a.ts", "-map", "0:1", "-f", "s24le", "-"]
    assert len(subprocess.run(command, capture_output=True).stdout) < 48000 * 6  # the trap is set


@pytest.mark.parametrize("name", ["pairs.ts", "mono.mov"])
def test_tracks_lie_side_by_side(made, original, name):
    assert read(made / name) == (*original, [], "")


@pytest.mark.parametrize(
    ("suffix", "codecs", "bits", "is_float"),
    [
        ("mkv", "-c:a:0 flac -c:a:1 pcm_s24be", 24, False),
        ("mov", "-c:a:0 pcm_s16be -c:a:1 pcm_s32le", 32, False),
        ("mov", "-c:a:0 pcm_f32be -c:a:1 pcm_s24be", 32, True),
        ("mkv", "-c:a:0 pcm_f32le -c:a:1 pcm_s32le", 64, True),
        ("mp4", "-c:a flac -strict -2 -movflags frag_keyframe+empty_moov", 24, False),
    ],
)
def test_tracks_of_different_formats(made, original, tmp_path, suffix, codecs, bits, is_float):
    path = tmp_path / f"a.{suffix}"
    make(f"-i {{f}}/gzip.wav {split([(0, 1), (2, 3)], 1601)} {codecs} {{to}}", f=made, to=path)
    data, found, faults, _ = read(path)
    assert (found, faults) == (original[1], [])
    raw, size = f"{'f' if is_float else 's'}{bits}le", bits // 4
    first, second = (ffmpeg("-i", path, "-map", f"0:{n}", "-f", raw, "-") for n in (0, 1))
    rows = range(0, len(first), size)
    assert data == b"".join(first[at : at + size] + second[at : at + size] for at in rows)


@pytest.mark.parametrize(("suffix", "codec"), [("ts", S302), ("mov", "-c:a pcm_s24le")])
def test_a_track_that_starts_late_keeps_its_place(made, original, tmp_path, suffix, codec):
    path, tracks = tmp_path / f"a.{suffix}", split([(0, 1), (2, 3)])
    tracks = tracks.replace("[t1] ", ",atrim=start_sample=9600[t1] ", 1)
    make(f"-i {{f}}/gzip.wav {tracks} {codec} {{to}}", f=made, to=path)
    data, found, faults, _ = read(path)
    assert (found, faults) == (original[1][5:], [])
    assert data[9600 * 12 :] == original[0][9600 * 12 :] and data[6:12] == bytes(6)


def test_an_edit_list_is_followed(made, original, tmp_path):
    make("-ss 0.2 -i {f}/mono.mov -map 0:a -c copy {to}", f=made, to=tmp_path / "a.mov")
    assert read(tmp_path / "a.mov")[::2] == (original[0][9600 * 12 :], [])


def packets_of(path):
    data = path.read_bytes()
    return [data[at : at + 188] for at in range(0, len(data), 188)]


def pid_of(packet):
    return int.from_bytes(packet[1:3], "big") & 0x1FFF


def starts(packets, pid):
    return [n for n, one in enumerate(packets) if pid_of(one) == pid and one[1] & 0x40]


def joined(packets):
    return io.BytesIO(b"".join(packets))


@pytest.mark.parametrize(("skip", "count"), [(0, 1), (3, 1), (3, 16), (0, 200)])
def test_a_gap_is_located_and_costs_only_its_frames(made, original, skip, count):
    packets = packets_of(made / "pairs.ts")
    own = [n for n, one in enumerate(packets) if pid_of(one) == 257]
    first = own.index(starts(packets, 257)[10]) + skip
    gone = set(own[first : first + count])
    frames = len({10, *(k for k, n in enumerate(starts(packets, 257)) if n in gone)})
    data, found, faults, _ = read(joined(p for n, p in enumerate(packets) if n not in gone))
    assert found == original[1][:10] + original[1][10 + frames :]
    assert [(one.code, one.sample, one.channel) for one in faults] == [("media-gap", 19200, 2)]
    assert f"{1920 * frames:,} samples" in faults[0].message
    expected = bytearray(original[0])
    for sample in range(19200, 19200 + 1920 * frames):
        expected[sample * 12 + 6 : sample * 12 + 12] = bytes(6)
    assert data == expected


def test_text_with_a_hole_in_it_is_no_frame(made, tmp_path):
    with sadm.open(made / "text.wav") as source:
        channels, whole = source.recording.format.channels, list(source.payloads())
    assert not whole[0].compressed and whole[0].samples > 200
    tracks = split([(n, (n + 1) % channels) for n in range(0, channels, 2)], 96)
    make(
        f"-i {{f}}/text.wav {tracks} {S302} -pes_payload_size 0 {{to}}",
        f=made,
        to=tmp_path / "a.ts",
    )
    packets = packets_of(tmp_path / "a.ts")
    del packets[starts(packets, 257)[3 * 20 + 1]]
    _, found, faults, _ = read(joined(packets), channel=3)
    assert [xml for _, xml in found] == [one.xml for one in whole[:3] + whole[4:]]
    assert [(one.code, one.sample) for one in faults] == [
        ("media-frame", 5760),
        ("media-gap", 5856),
    ]


def test_recordings_end_to_end_are_joined_on_one_clock(made, original):
    data, found, faults, _ = read(joined(packets_of(made / "pairs.ts") * 2))
    assert data == original[0] * 2 and len(found) == 50
    assert [(one.code, one.sample) for one in faults] == [("media-jump", 48000)] * 2


def test_one_wrong_time_stamp_moves_nothing(made, original):
    packets = packets_of(made / "pairs.ts")
    packet = bytearray(packets[at := starts(packets, 257)[10]])
    packet[packet.index(b"\0\0\1\xbd") + 11] ^= 0x40
    packets[at] = packet
    assert read(joined(packets))[:3] == (*original, [])


def test_time_stamps_that_wrap(made, original, tmp_path):
    offset = f"-output_ts_offset {2**33 / 90000 - 1.9}"
    make(f"-i {{f}}/pairs.ts -map 0 -c copy {offset} {{to}}", f=made, to=tmp_path / "a.ts")
    assert read(tmp_path / "a.ts")[:3] == (*original, [])


def test_a_recording_from_anywhere_to_anywhere_is_no_damage(made, original):
    data = (made / "pairs.ts").read_bytes()
    _, found, faults, said = read(io.BytesIO(data[50_001:-50_001]))
    assert faults == [] and "ends inside a packet" in said and len(found) >= 17
    assert b"".join(xml for _, xml in found) in b"".join(xml for _, xml in original[1])


def test_a_pid_that_stops_is_not_waited_for(made, original, monkeypatch):
    monkeypatch.setattr("sadm.carriers.media.sound._WAIT_SECONDS", 0)
    monkeypatch.setattr("sadm.carriers.media.sound.BLOCK_BYTES", 23040)
    packets = packets_of(made / "pairs.ts")
    last = starts(packets, 256)[1]
    kept = (one for n, one in enumerate(packets) if n < last or pid_of(one) != 256)
    with sadm.open(joined(kept)) as source:
        sizes = [len(block) // 12 for block in source.recording.blocks()]
        assert max(sizes) < 8000 and sum(sizes) == 48000
        assert [(one.sample, one.xml) for one in source.payloads()] == original[1]


@pytest.mark.parametrize("suffix", ["mov", "mkv", "flac", "w64", "caf", "aiff"])
def test_a_file_that_is_cut_short_says_so(made, original, tmp_path, cli, suffix):
    path = tmp_path / f"a.{suffix}"
    make(f"-i {{f}}/gzip.wav {CODECS[suffix]} -movflags +faststart {{to}}", f=made, to=path)
    os.truncate(path, path.stat().st_size * 6 // 10)
    status, out, err = cli("extract", path, "--jsonl")
    texts = [json.loads(line)["xml"].encode() for line in out.splitlines()]
    assert status == 1 and "[media-short]" in err
    assert len(texts) >= 10 and texts == [xml for _, xml in original[1][: len(texts)]]


def test_a_flac_frame_with_a_wrong_checksum_is_a_gap(made, original, tmp_path):
    make("-i {f}/gzip.wav {to}", f=made, to=tmp_path / "a.flac")
    data = bytearray((tmp_path / "a.flac").read_bytes())
    data[len(data) // 2] ^= 1
    audio, found, faults, _ = read(io.BytesIO(data))
    assert "media-gap" in [one.code for one in faults] and len(audio) == len(original[0])
    assert set(found) < set(original[1]) and len(found) >= 20


def test_several_programmes_are_listed_and_one_is_picked(made, original, cli):
    status, _, err = cli("extract", made / "two.ts", "--jsonl")
    assert status == 2 and "--service" in err and "9: s302m on PID 257" in err
    status, out, _ = cli("info", made / "two.ts")
    assert status == 0 and "7: s302m on PID 256" in out and "9: s302m on PID 257" in out
    assert "PID 257 (s302m, 24 bit) is channels 3, 4" in cli("info", made / "pairs.ts").out
    assert read(made / "two.ts", service=9)[1] == original[1]
    assert cli("extract", made / "two.ts", "--jsonl", "--service", 7).status == 1
    assert "no service 8" in cli("info", made / "two.ts", "--service", 8).err
    assert "--service is for" in cli("info", made / "mono.mov", "--service", 1).err
    assert sadm.info(made / "two.ts", service=9)["unread"] == ["service 7"]


def test_the_line_that_takes_out_a_programme_keeps_all_its_pids(made, original, tmp_path, cli):
    tracks = split([(0, 1), (0, 1), (2, 3)])
    programmes = "-program program_num=7:st=0 -program program_num=9:st=1:st=2"
    make(f"-i {{f}}/gzip.wav {tracks} {S302} {programmes} {{to}}", f=made, to=tmp_path / "a.ts")
    for words in (["embed", made / "frames", "-o"], ["convert", made / "frames"]):
        status, _, err = cli(*words, tmp_path / "out.wav", "--audio", tmp_path / "a.ts")
        assert status == 2
    line = re.search(r"ffmpeg (.*)", err)[1].replace("NUMBER", "9")
    names = {"IN": tmp_path / "a.ts", "OUT.ts": tmp_path / "b.ts"}
    ffmpeg(*(names.get(word, word) for word in shlex.split(line)))
    assert read(tmp_path / "b.ts")[:3] == (*original, [])


def test_lossy_audio_is_the_reason(made, original, tmp_path, cli):
    make(
        f"-i {{f}}/gzip.wav -t 0.2 -c:a aac {{to}}/a.mp4 -t 0.2 -c:a ac3 {{to}}/a.ts "
        f"{split([(0, 1), (2, 3)])} -c:a:0 mp2 -c:a:1 flac {{to}}/both.mkv",
        f=made,
        to=tmp_path,
    )
    for name, codec in ("a.mp4", "aac"), ("a.ts", "ac3"):
        for words in ["info"], ["extract", "--jsonl"], ["validate"]:
            status, out, err = cli(*words, tmp_path / name)
            assert status == 1 and f"{codec}, which is lossy" in out + err, words
    status, _, err = cli("author", tmp_path / "a.mp4", "-o", tmp_path / "out.wav")
    assert status == 2 and "aac, which is lossy" in err
    status, _, err = cli("convert", tmp_path / "both.mkv", tmp_path / "out.wav")
    assert status == 0 and re.search(r"left out .* sound track 1 \(mp[23], which is lossy\)", err)


@pytest.mark.parametrize("name", ["pairs.ts", "mono.mov"])
def test_every_command_gives_what_it_gives_for_wav(made, tmp_path, cli, name):
    def results(path, to):
        to.mkdir()
        lines = [
            ["convert", path, to / "convert.wav"],
            ["conform", path, to / "conform.wav", "--profile", "emission-1", "--loudness", -23],
            ["cut", path, to / "cut.wav", "--start", "0.2", "--end", "0.6"],
            ["join", path, path, "-o", to / "join.wav"],
            ["convert", made / "master.wav", to / "audio.wav", "--audio", path],
            ["embed", made / "frames", "--audio", path, "-o", to / "embed.wav"],
            ["author", path, "--layout", "stereo,stereo", "-o", to / "author.wav"],
        ]
        statuses = [cli(*line).status for line in lines]
        statuses.append(cli("report", path, "-o", to / "page.html").status)
        found = sadm.info(path)
        codes = [one.code for one in sadm.validate(path).findings]
        audio = {one.name: riff_chunks(one)["data"] for one in to.glob("*.wav")}
        return statuses, found["streams"], found["document"], codes, audio

    ours = results(made / name, tmp_path / "ours")
    assert ours == results(made / "gzip.wav", tmp_path / "wav") and len(ours[-1]) == 7


def test_what_is_not_carried_on_is_named(made, tmp_path, cli):
    for words in (
        ["convert", made / "mono.mov", tmp_path / "a.wav"],
        ["embed", made / "frames", "--audio", made / "mono.mov", "-o", tmp_path / "b.wav"],
    ):
        status, _, err = cli(*words)
        assert status == 0 and "the picture (mpeg4, track 1)" in err and "the title tag" in err


def test_a_cut_does_not_pass_for_a_mov_file(made, tmp_path, cli):
    assert "writes no .mov" in cli("cut", made / "mono.mov", tmp_path / "a.mov", "--end", 0.2).err


def test_the_timecode_travels_on(made, tmp_path):
    with notices.collect():
        sadm.convert(made / "mono.mov", tmp_path / "a.wav")
        sadm.embed(made / "frames", tmp_path / "b.wav", audio=made / "mono.mov")
        sadm.author(made / "mono.mov", tmp_path / "c.wav", layout="stereo,stereo")
    for name in "a.wav", "b.wav", "c.wav":
        count = struct.unpack_from("<Q", riff_chunks(tmp_path / name)["bext"], 338)
        assert count == (36000 * 48000 + 5 * 1920,)


def test_a_pid_that_joins_later_is_named(made, tmp_path, monkeypatch):
    monkeypatch.setattr("sadm.carriers.media.ffmpeg._PROBE_BYTES", (20_000,))
    make("-i {f}/pairs.ts -map 0:0 -c copy {to}", f=made, to=tmp_path / "a.ts")
    packets = packets_of(tmp_path / "a.ts")
    make("-i {f}/pairs.ts -map 0 -c copy -tables_version 1 {to}", f=made, to=tmp_path / "b.ts")
    assert "PID 257 joins" in read(joined(packets + packets_of(tmp_path / "b.ts") + packets))[3]


def test_a_pid_that_is_silent_at_first_is_found(made, original, monkeypatch):
    monkeypatch.setattr("sadm.carriers.media.ffmpeg._PROBE_BYTES", (20_000, 40_000))
    packets = packets_of(made / "pairs.ts")
    first = starts(packets, 257)[15]
    kept = (one for n, one in enumerate(packets) if n >= first or pid_of(one) != 257)
    assert read(joined(kept))[1:3] == (original[1][15:], [])


def test_adm_in_a_wave64_chunk_is_named(tmp_path, cli):
    make("-f lavfi -i sine=d=0.01 {to}", to=tmp_path / "a.w64")
    with (tmp_path / "a.w64").open("ab") as file:
        file.write(bytes(-file.tell() % 8) + b"axml" + bytes(12) + struct.pack("<Q", 32) + bytes(8))
    assert "its axml chunk" in cli("extract", tmp_path / "a.w64", "--jsonl").err


def test_a_folder_of_stems_and_their_loudspeakers(tmp_path):
    (stems := tmp_path / "stems").mkdir()
    make("-f lavfi -i sine=d=0.01:r=48000 -af pan=5.1(side)|c0=c0 {to}", to=stems / "bed.flac")
    with sadm.open(stems / "bed.flac") as source:
        assert source.audio.format == AudioFormat(6, bits=16, channel_mask=0x60F)
    assert len(sadm.author(stems, tmp_path / "a.wav").track_uids) == 6


@pytest.mark.parametrize(
    ("suffix", "rate", "label"),
    [
        ("mov", "25", "10:00:00:05"),
        ("mov", "30000/1001", "10:00:00;02"),
        ("mov", "24000/1001", "01:00:00:23"),
        ("mkv", "30000/1001", "10:01:00;02"),
    ],
)
def test_the_start_timecode(tmp_path, suffix, rate, label):
    path = tmp_path / f"a.{suffix}"
    inputs = f"{PICTURE.format(rate)} -f lavfi -i sine=r=48000 -t 0.2"
    make(f"{inputs} -c:v mpeg4 -c:a pcm_s24le -timecode {label} {{to}}", to=path)
    with sadm.open(path) as source:
        assert (str(source.timecode), source.timecode.rate) == (label, Fraction(rate))
        assert [part.kind for part in source.unread] == ["picture"]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("name", ["pairs.ts", "mono.mov"])
def test_a_pipe_gives_what_the_file_gives(made, original, name, live):
    with pipe_of((made / name).read_bytes()) as pipe, sadm.open(pipe, live=live) as source:
        assert [(one.sample, one.xml) for one in source.payloads()] == original[1]


def test_a_live_transport_stream_is_read_before_it_ends(made, original):
    out, into = os.pipe()
    heard, in_time = threading.Event(), []

    def send():
        with open(into, "wb") as file:
            file.write((made / "pairs.ts").read_bytes())
            file.flush()
            in_time.append(heard.wait(20))

    (sender := threading.Thread(target=send)).start()
    with open(out, "rb") as pipe, sadm.open(pipe, live=True) as source:
        for payload in source.payloads():
            if payload.xml == original[1][20][1]:
                heard.set()
    sender.join()
    assert in_time == [True]


def test_without_the_extra_the_install_command_is_given(made, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    status, _, err = cli("info", made / "mono.mov")
    assert status == 2 and "pip install 'sadm-codec[media]'" in err


@pytest.mark.parametrize("start", [b"", b"fLaC\n", b"\0\0\0\x08ftyp\n"])
@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile pairs.ts\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\npairs.ts\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_is_not_followed(made, monkeypatch, cli, start, text):
    monkeypatch.chdir(made)
    (made / "list.m3u8").write_bytes(start + text.encode())
    status, out, _ = cli("extract", "list.m3u8", "--jsonl")
    assert status != 0 and out == ""


def box(kind, data):
    return struct.pack(">I4s", 8 + len(data), kind) + data


def referring(data, name):
    """A MOV file's boxes, with every data reference an alias of the file `name` beside it."""
    path = f"Disk:{name}".encode()
    alias = bytes(10) + b"\4Disk".ljust(28, b"\0") + bytes(12)
    alias += bytes([len(name)]) + name.encode().ljust(63, b"\0") + bytes(16) + b"\0\1\0\1"
    alias += bytes(16) + struct.pack(">hH", 2, len(path)) + path + bytes(len(path) % 2)
    reference = b"\0\0\0\0\0\0\0\1" + box(b"alis", bytes(4) + alias + b"\xff\xff\0\0")
    made = b""
    while data:
        size, kind = struct.unpack_from(">I4s", data)
        inner, data = data[8:size], data[size:]
        if kind in (b"moov", b"trak", b"mdia", b"minf", b"dinf"):
            inner = referring(inner, name)
        made += b"" if kind == b"mdat" else box(kind, reference if kind == b"dref" else inner)
    return made


def test_a_reference_movie_opens_no_other_file(made, original, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    make("-i {f}/gzip.wav -c:a pcm_s24le real.mov", f=made)
    (tmp_path / "a.mov").write_bytes(referring((tmp_path / "real.mov").read_bytes(), "real.mov"))
    followed = ffmpeg("-enable_drefs", "1", "-i", tmp_path / "a.mov", "-f", "s24le", "-")
    assert followed == original[0]  # so the reference is a sound one
    status, out, err = cli("extract", tmp_path / "a.mov", "--jsonl")
    assert (status, out) == (1, "") and "refers to another file" in err


@pytest.mark.parametrize("name", ["pairs.ts", "mono.mov"])
def test_damaged_bytes_give_only_our_errors_and_no_wrong_frame(made, original, name):
    whole, chance = (made / name).read_bytes()[:150_000], random.Random(name)
    for _ in range(15):
        data = bytearray(whole)
        for _ in range(chance.randint(1, 20)):
            data[chance.randrange(chance.choice([4000, len(data)]))] = chance.randrange(256)
        try:
            with notices.collect(), sadm.open(io.BytesIO(data)) as source:
                texts = {one.xml for one in source.payloads()}
        except sadm.Error:
            continue
        assert texts <= {xml for _, xml in original[1]}


def test_text_is_no_transport_stream():
    assert not kinds.is_transport_stream(b"<Gain>".ljust(188) * 20)


@pytest.mark.parametrize(("size", "start"), [(8, 0), (9, 1), (9, -1), (0, 0)])
def test_the_kernel_stays_inside_its_target(size, start):
    interleave(target := bytearray(9), 6, 0, 3, b"abcdef", 1, 3, True)
    assert target == b"cba\0\0\0fed"
    with pytest.raises(ValueError):
        interleave(bytearray(size), 6, start, 3, b"abcdef", 1, 3, True)


def test_a_tag_that_is_not_utf_8_is_named_as_text(tmp_path):
    path, tag = tmp_path / "in.mka", os.fsdecode(b"k\xe9y=caf\xe9")
    ffmpeg("-f", "lavfi", "-i", "anullsrc=d=0.1", "-c:a", "pcm_s24le", "-metadata", tag, path)
    with sadm.open(path) as source:
        assert [part.name for part in source.unread] == ["the K\ufffdY tag"]
