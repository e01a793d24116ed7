"""The start timecode in each carrier, held to FFmpeg, MediaInfo, bmx and asdcplib."""

import json
import struct
import subprocess
from pathlib import Path

import pytest

import sadm
from sadm import adm, notices, wav
from sadm.audio import AudioFormat
from tests import samples
from tests.mxf import pictures
from tests.support import riff_chunks, tool

#: A label, its rate, and its samples since midnight at 48 kHz.
STARTS = [
    ("10:00:00:07", "25", 36000 * 48000 + 7 * 1920),
    ("01:11:00;02", "30000/1001", 204_482_678),  # frame 107,892 + 17,982 + 1,800, of 1,601.6
    ("01:00:00:00", "30000/1001", 172_972_800),
    ("01:00:00:01", "24000/1001", 172_972_800 + 2002),
]
FRAMED = [{"wrapping": "frame", "to": to} for to in ("st2131", "st2127", "st2116")]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(name, *arguments):
    done = subprocess.run([tool(name), *arguments], check=True, capture_output=True, text=True)
    return done.stdout + done.stderr


def tags(path):
    found = run("ffprobe", "-v", "error", "-show_format", "-of", "json", path)
    return json.loads(found)["format"].get("tags", {})


def bext(count):
    return wav.Chunk("bext", struct.pack("<338sQ256x", b"Match", count) + b"A=PCM\r\n")


def warned(job, *arguments, **options):
    with notices.collect() as said:
        job(*arguments, **options)
    return "\n".join(notice.message for notice in said if notice.kind == "warning")


def timecode(path):
    with sadm.open(path) as source:
        return source.timecode and str(source.timecode)


def with_picture(label, rate, path="picture.mxf"):
    sadm.convert(samples.master("m.wav"), "live.wav", to="st2116", frame_rate=rate)
    inputs = "-f", "lavfi", "-i", f"testsrc=s=64x48:d=0.2:r={rate}", "-i", "live.wav"
    run("ffmpeg", "-v", "error", *inputs, "-c:a", "pcm_s24le", "-timecode", label, path)
    return path


def starting(start, path="m.wav", chunks=()):
    made = samples.document()
    made.programmes[0].start = start
    chna = wav.Chunk("chna", wav.chna.build(adm.tracks_of(made)))
    chunks = [chna, wav.Chunk("axml", made.to_bytes()), *chunks]
    return samples.write_wav(path, AudioFormat(3), 9600, chunks)


@pytest.mark.parametrize(("label", "rate", "count"), STARTS)
def test_from_ffmpeg_through_wav_and_back(label, rate, count):
    assert "timecode" not in warned(sadm.convert, with_picture(label, rate), "a.wav")
    assert tags("a.wav")["time_reference"] == str(count)
    assert timecode("a.wav") == label
    sadm.convert("a.wav", "b.mxf", wrapping="frame", frame_rate=rate)
    assert tags("b.mxf")["timecode"] == label


@pytest.mark.parametrize("options", [*FRAMED, {"to": "st2116"}])
def test_the_option_gives_a_track_that_others_read(cli, options):
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    done = cli("convert", samples.master("m.wav"), "a.mxf", "--timecode", "01:11:00;02", *flags)
    assert done.status == 0
    assert timecode("a.mxf") == "01:11:00;02"
    assert sadm.validate("a.mxf").ok
    if options["to"] != "st2127":  # which FFmpeg does not know
        assert tags("a.mxf")["timecode"] == "01:11:00;02"
    media_info = pytest.importorskip("pymediainfo").MediaInfo.parse("a.mxf")
    assert {one.time_code_of_first_frame for one in media_info.other_tracks} == {"01:11:00;02"}


@pytest.mark.parametrize("options", [*FRAMED, {}])
def test_bmx_reads_the_track(options):
    sadm.convert(samples.master("m.wav"), "a.mxf", timecode="01:11:00;02", **options)
    lines = [" ".join(line.split()[:3]) for line in run("mxf2raw", "-i", "a.mxf").splitlines()]
    assert {"material : 01:11:00;02", "file_source : 01:11:00;02"} <= {*lines}


def test_pre_charge_from_bmx_is_no_other_timecode():
    samples.write_wav("a.wav", AudioFormat(2), 9600)
    flags = "-t", "op1a", "-f", "25", "-y", "10:00:00:00", "--out-start", "2", "-o", "a.mxf"
    run("raw2bmx", *flags, "--wave", "a.wav")
    assert timecode("a.mxf") == tags("a.mxf")["timecode"]
    assert sadm.info("a.mxf")["unread"] == []


def test_pre_charge_is_no_other_timecode():
    pictures.trimmed(pictures.film(Path("v.mxf"), tracks=(2,)), Path("a.mxf"), 2, 6)
    assert timecode("a.mxf") == tags("a.mxf")["timecode"] == "10:00:00:02"
    assert not [one for one in sadm.info("a.mxf")["unread"] if "timecode" in str(one)]


@pytest.mark.parametrize("to", ["axml", "bxml", "sxml", "st2116"])
def test_the_option_changes_only_the_time_in_bext(to):
    ixml = b"<BWFXML><NOTE>a</NOTE><SPEED><TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>5"
    ixml += b"</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO></SPEED></BWFXML>"
    samples.master("m.wav", chunks=[bext(5), wav.Chunk("iXML", ixml)])
    options = {"timecode": "01:00:00:00", "frame_rate": "29.97", "to": to}
    assert warned(sadm.convert, "m.wav", "a.wav", **options) == ""
    chunks = riff_chunks("a.wav")
    assert chunks["bext"] == bext(172_972_800).data
    speed = b"<TIMECODE_RATE>30000/1001</TIMECODE_RATE><TIMECODE_FLAG>NDF</TIMECODE_FLAG></SPEED>"
    assert chunks["iXML"] == ixml.replace(b">5<", b">172972800<").replace(b"</SPEED>", speed)
    assert to != "axml" or chunks["axml"] == riff_chunks("m.wav")["axml"]


@pytest.mark.parametrize("to", ["st2131", "st2127"])
def test_an_imf_track_file_keeps_the_timecode_without_a_track(to):
    said = warned(sadm.convert, with_picture("01:11:00;02", "30000/1001"), "a.mxf", to=to)
    assert "no timecode track" in said
    assert sadm.info("a.mxf")["mxf"]["imf"] and timecode("a.mxf") == "01:11:00;02"
    assert bytes.fromhex("0d01010101011400") not in Path("a.mxf").read_bytes()


@pytest.mark.parametrize("asked", [None, "10:00:00;00"])
def test_asdcplib_reads_a_track_file(asked):
    samples.master("m.wav", chunks=[bext(48000)])
    said = warned(sadm.convert, "m.wav", "a.mxf", timecode=asked)
    assert ("best practice" in said) == bool(asked)
    assert "PCM" in run("as-02-info", "a.mxf")
    run("as-02-unwrap", "a.mxf", "back")
    (path,) = Path().glob("back*")
    assert riff_chunks("m.wav")["data"] in path.read_bytes()


@pytest.mark.parametrize(
    ("start", "rate", "label"),
    [
        ("10:00:00.20000", None, "10:00:00:05"),
        ("10:00:00:12", "29.97", "10:00:00:12"),
        ("10:00:00;12", "29.97", "10:00:00;12"),
    ],
)
def test_the_programmes_start_gives_a_track(start, rate, label):
    sadm.convert(starting(start), "a.mxf", wrapping="frame", frame_rate=rate)
    assert tags("a.mxf")["timecode"] == label
    sadm.convert("m.wav", "b.wav")
    assert riff_chunks("b.wav") == riff_chunks("m.wav")


def test_a_flow_that_is_joined_late(tmp_path):
    sadm.convert(starting("10:00:00.00000"), "frames", to="frames")
    for path in sorted((tmp_path / "frames").iterdir())[:2]:
        path.unlink()
    assert timecode("frames") == "10:00:00:02"


def test_a_start_inside_a_frame_stays_exact():
    samples.master("m.wav", chunks=[bext(48000 * 3600 + 2000)])
    sadm.convert("m.wav", "a.mxf", wrapping="frame")
    assert tags("a.mxf")["timecode"] == "01:00:00:01"
    assert warned(sadm.convert, "a.mxf", "b.wav") == ""
    assert riff_chunks("b.wav") == riff_chunks("m.wav")


@pytest.mark.parametrize("to", ["frames", "xml", "st2110-31", "st2110-41"])
def test_a_carrier_without_timecode_names_it(to):
    starting("10:00:00.00000", chunks=[bext(48000 * 36000)])
    assert "timecode" not in warned(sadm.convert, "m.wav", "a", to=to)
    starting("10:00:00.00000", chunks=[bext(48000 * 35990)])
    assert "the timecode 09:59:50.00000" in warned(sadm.convert, "m.wav", "b", to=to)
    with pytest.raises(sadm.UsageError, match="--timecode does not apply"):
        sadm.convert("m.wav", "c", to=to, timecode="10:00:00:00")


def test_a_count_from_zero_adds_nothing():
    assert "timecode" not in warned(sadm.convert, with_picture("00:00:00:00", "25"), "a.wav")
    assert {*riff_chunks("a.wav")} <= {"JUNK", "fmt ", "chna", "axml", "data"}
    sadm.convert("a.wav", "b.mxf", wrapping="frame")
    assert "timecode" not in tags("b.mxf") and timecode("b.mxf") is None


def test_other_audio_brings_its_timecode():
    with_picture("10:00:00:07", "25")
    assert "timecode" not in warned(sadm.convert, "m.wav", "a.wav", audio="picture.mxf")
    assert timecode("a.wav") == "10:00:00:07"
    samples.master("n.wav", chunks=[bext(48000)])
    assert "starts at 10:00:00:07" in warned(sadm.convert, "n.wav", "b.wav", audio="picture.mxf")
    assert timecode("b.wav") == "00:00:01.00000"


def test_the_option_leaves_the_programme_and_says_so():
    said = warned(sadm.convert, starting("10:00:00.00000"), "a.wav", timecode="01:00:00:00")
    assert "starts its programme at 10:00:00.00000" in said
    assert timecode("a.wav") == "01:00:00:00"


@pytest.mark.parametrize("label", ["10:00:00:25", "00:01:00;00", "ten", "25:00:00:00", ""])
def test_a_bad_timecode_writes_nothing(cli, tmp_path, label):
    done = cli("convert", samples.master("m.wav"), "a.wav", "--timecode", label)
    assert done.status == 2 and "timecode" in done.err and not (tmp_path / "a.wav").exists()


def test_a_timecode_keeps_its_rate_in_an_empty_ixml(tmp_path):
    master = samples.master(tmp_path / "in.wav", 480, chunks=[wav.Chunk("iXML", b"<BWFXML />")])
    sadm.convert(master, tmp_path / "out.wav", timecode="10:00:00;02", frame_rate="29.97")
    assert b"<TIMECODE_RATE>30000/1001<" in riff_chunks(tmp_path / "out.wav")["iXML"]
