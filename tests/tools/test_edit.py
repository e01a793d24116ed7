"""`cut` and `join` on files. tests/serial/test_scenes.py holds them to changing programmes."""

import json
import struct
import subprocess
from fractions import Fraction

import numpy as np
import pytest

import sadm
from sadm import adm, wav
from sadm.audio import AudioFormat, pcm
from sadm.carriers.registry import CARRIERS
from sadm.tools.edit.times import seconds
from tests import renderer, samples
from tests.support import corpus, riff_chunks, tool

NAMES = {
    **dict.fromkeys(["axml", "bxml", "sxml", "st2116"], ".wav"),
    **dict.fromkeys(["st2131", "st2127"], ".mxf"),
    **dict.fromkeys(["st2110-31", "st2110-41"], ".pcap"),
    "frames": "",
    "xml": ".xml",
}
FORMS = [*NAMES.items(), ("st2116", ".mxf")]


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sound(path):
    with sadm.open(path) as source:
        return source.audio and b"".join(map(bytes, source.audio.blocks()))


def floats(path):
    with sadm.open(path) as source:
        return pcm.to_floats(memoryview(sound(path)), source.audio.format)


def frames(path):
    with sadm.open(path) as source:
        return list(source.frames())


def document(path):
    with sadm.open(path) as source:
        return source.document()


def errors(path, **options):
    return [str(one) for one in sadm.validate(path, **options).findings if one.severity == "error"]


def azimuth(path, time):
    """Of the one moving object, worked out from its blocks."""
    before = None
    for block in document(path).channel_formats[0].blocks:
        now = block.position.azimuth
        if block.rtime <= time < block.rtime + block.duration:
            if before is None or block.jump_position:
                return now
            return before + (now - before) * float((time - block.rtime) / block.duration)
        before = now
    return None


def said(job, *arguments, **options):
    with sadm.notices.collect() as notices:
        job(*arguments, **options)
    return "\n".join(one.message for one in notices if one.kind != "note")


def described(path, made, format=None, length=48000):
    chna = wav.Chunk("chna", wav.chna.build(adm.tracks_of(made)))
    format = format or AudioFormat(3)
    return samples.write_wav(path, format, length, [chna, wav.Chunk("axml", made.to_bytes())])


def emission(path, to="axml", level=1, name="Match"):
    samples.master("plain.wav", 48000, name)
    options = {"profile": f"emission-{level}", "lossy": True, "loudness": -23, "force": True}
    sadm.conform("plain.wav", path, to=to, **options)
    return path


def test_every_carrier_is_tried():
    assert {*NAMES} == {*CARRIERS}


@pytest.mark.parametrize(("carrier", "suffix"), FORMS)
def test_cut_then_join_on_every_carrier(carrier, suffix):
    whole, a, b, again = (f"{name}{suffix}" for name in ("whole", "a", "b", "again"))
    sadm.convert(samples.master("master.wav", 48000), whole, to=carrier)
    at = Fraction(18007, 48000)  # in the second of four blocks, which goes from 0 to 30 degrees
    assert sadm.cut(whole, a, end=at).carrier == carrier
    assert said(sadm.cut, whole, b, start=at) == ""
    assert said(sadm.join, [a, b], again) == ""
    assert sadm.info(again)["carrier"] == carrier
    if CARRIERS[carrier].audio != "none":
        assert sound(b) == sound("master.wav")[18007 * 9 :]
        assert sound(again) == sound("master.wav")
    for time in (Fraction(0), Fraction(1, 10), Fraction(1, 2)):
        wanted = pytest.approx(120 * float(at + time) - 30, abs=1e-3)
        assert azimuth(b, time) == wanted
        assert azimuth(again, at + time) == wanted
    assert errors(a) == errors(b) == errors(again) == []
    assert len(document(again).objects) == 2


def test_a_join_takes_mixed_carriers_and_has_one_counter_and_one_clock():
    samples.master("m.wav", 10001)
    sadm.convert("m.wav", "live.wav", to="st2116", flow="mixed")
    sadm.convert("m.wav", "track.mxf", to="st2127", frame_rate=50)
    sadm.convert("m.wav", "m.xml")
    assert "m.xml holds no audio" in said(
        sadm.join, ["live.wav", "m.xml", "m.wav", "track.mxf"], "all.wav"
    )
    one = sound("m.wav")
    assert sound("all.wav") == one + bytes(len(one)) + one + one
    made = frames("all.wav")
    assert [frame.number for frame in made] == list(range(1, 22))
    assert [frame.start for frame in made] == [Fraction(n, 25) for n in range(21)]
    assert len({frame.flow_id for frame in made}) == 1
    assert errors("all.wav") == []


@pytest.mark.parametrize("flow", ["full", "intermediate", "mixed", "divided"])
def test_a_flow_keeps_its_kind(flow):
    kind = {"flow": flow, "time": "local", "frame_rate": "29.97", "level": "A4", "offset": 32}
    sadm.convert(samples.master("m.wav", 96000), "live.wav", to="st2116", **kind)
    sadm.cut("live.wav", "piece.wav", start=0.5)
    before, after = sadm.info("live.wav"), sadm.info("piece.wav")
    for key in ("channels", "level", "frame_rate", "first_sample", "packing"):
        assert after["streams"][0][key] == before["streams"][0][key]
    assert {*after["flow"]["types"]} == {*before["flow"]["types"]}
    assert after["flow"]["time_reference"] == "local"
    receiver, made = sadm.serial.Receiver(), frames("piece.wav")
    assert [receiver.push(one) for one in made if one.number == 1][-1].ready


@pytest.mark.parametrize("channel", [0, 1, 3, 5])
def test_the_bursts_stay_on_their_channel(channel):
    sadm.convert(samples.master("m.wav"), "frames", to="frames")
    samples.write_wav("audio.wav", AudioFormat(6), 9600)
    sadm.embed(["frames"], "live.wav", audio="audio.wav", channel=channel, replace_audio=True)
    sadm.cut("live.wav", "piece.wav", start="1001S48000")
    sadm.join(["piece.wav", "piece.wav"], "twice.wav")
    assert sadm.info("twice.wav")["streams"][0]["channels"] == [channel + 1]
    assert np.array_equal(floats("twice.wav"), np.vstack([floats("live.wav")[1001:]] * 2))


@pytest.mark.parametrize(
    ("out", "to", "carrier"),
    [("a.mxf", None, "st2131"), ("a.xml", None, "xml"), ("a", None, "sxml"), ("a", "bxml", "bxml")],
)
def test_the_name_or_to_picks_another_carrier(out, to, carrier):
    sadm.convert(samples.master("m.wav"), "live.wav", to="sxml")
    sadm.cut("live.wav", out, start=0.1, to=to)
    assert sadm.info(out)["carrier"] == carrier


@pytest.mark.parametrize("carrier", ["axml", "st2116", "st2127"])
@pytest.mark.parametrize(("start", "end"), [(11990, 36010), (12000, 13930), (5, 47999)])
def test_pieces_that_met_an_emission_level_still_do(carrier, start, end):
    whole, piece, twice = (name + NAMES[carrier] for name in ("whole", "piece", "twice"))
    emission(whole, carrier)
    words = said(sadm.cut, whole, piece, start=f"{start}S48000", end=f"{end}S48000")
    assert "loudness" in words
    sadm.join([piece, whole, piece], twice)
    for path in (piece, twice):
        assert errors(path, profile="emission-1") == []
    added = 230 * (carrier == "st2127" and end - start == 1930)  # to a last frame of 10
    assert sound(piece) == sound(whole)[start * 9 : end * 9] + bytes(added * 9)
    assert ("silence" in words) == bool(added)


@pytest.mark.parametrize("carrier", ["st2116", "st2127"])
def test_different_programmes_keep_their_emission_level(carrier):
    sadm.cut(emission("a.wav"), "short.wav", end=0.31)
    sadm.conform(
        described("s.wav", stereo()),
        "b.wav",
        profile="emission-1",
        lossy=True,
        loudness=-23,
    )
    sadm.join(["short.wav", "b.wav", "short.wav"], out := "all" + NAMES[carrier], to=carrier)
    assert errors(out, profile="emission-1") == []


def test_a_piece_outside_the_profile_costs_the_claim():
    emission("a.wav", "st2116")
    assert "drops the claim" in said(sadm.join, ["a.wav", "plain.wav"], "all.wav")
    assert errors("all.wav") == []
    assert not any(b"BS.2168" in bytes(frame) for frame in frames("all.wav"))


def stereo(start=None):
    """Its IDs are those of `samples.document`, for other things."""
    made = adm.Document()
    pack = made["AP_00010002"]
    uids = [
        made.add(adm.TrackUID(channel_format=one, pack_format=pack))
        for one in reversed(pack.channel_formats)
    ]
    one = made.add(adm.Object(name="Break", pack_formats=[pack], track_uids=uids))
    content = made.add(adm.Content(name="Break", language="eng", objects=[one]))
    made.add(adm.Programme(name="Break", language="eng", contents=[content], start=start))
    return made


def test_the_ebu_renderer_plays_the_pieces():
    samples.master("m.wav", 9600)
    described("s.wav", stereo(), AudioFormat(2, bits=16), 2400)
    sadm.cut("m.wav", "piece.wav", start="3003S48000", end="8001S48000")
    sadm.join(["s.wav", "piece.wav", "s.wav"], "all.wav")
    whole, other, piece, joined = renderer.render(["m.wav", "s.wav", "piece.wav", "all.wav"])
    peak = np.abs(whole).max()
    # It fades between loudspeakers, so part of a move is panned a little differently.
    assert np.abs(piece - whole[3003:8001]).max() < 0.2 * peak
    assert np.abs(piece - whole[3003:8001])[1797:4197].max() < 1e-4 * peak
    assert np.abs(joined - np.vstack([other, piece, other])).max() < 1e-4 * peak
    assert errors("all.wav") == []


def test_ffmpeg_reads_the_samples_and_the_time_reference():
    sadm.convert(samples.master("m.wav", chunks=[bext(1000)]), "live.wav", to="st2116")
    sadm.cut("live.wav", "piece.wav", start="777S48000", end="9000S48000")
    command = [tool("ffmpeg"), "-v", "error", "-i", "piece.wav", "-f", "s24le", "-"]
    rows = np.frombuffer(subprocess.check_output(command), np.uint8).reshape(-1, 12)
    assert rows[:, :9].tobytes() == riff_chunks("m.wav")["data"][777 * 9 : 9000 * 9]
    command = [tool("ffprobe"), "-v", "error", "-show_format", "-of", "json", "piece.wav"]
    assert (
        json.loads(subprocess.check_output(command))["format"]["tags"]["time_reference"] == "1777"
    )


@pytest.mark.parametrize(
    ("first", "second", "wanted"),
    [
        ((16, False), (24, False), (24, False)),
        ((8, False), (32, False), (32, False)),
        ((24, False), (32, True), (32, True)),
        ((32, False), (32, True), (64, True)),
    ],
)
def test_no_bit_and_no_channel_is_lost(first, second, wanted):
    for path, made, format in (
        ("a.wav", stereo(), (2, 48000, *first)),
        ("b.wav", samples.document(), (3, 48000, *second)),
    ):
        for uid in made.track_uids:
            uid.bit_depth = format[2]
        described(path, made, AudioFormat(*format), 9600)
    sadm.join(["a.wav", "b.wav"], "all.wav")
    found = sadm.info("all.wav")["audio"]
    assert (found["bits"], found["float"]) == wanted
    padded = np.pad(floats("a.wav"), [(0, 0), (0, 1)])
    assert np.array_equal(floats("all.wav"), np.vstack([padded, floats("b.wav")]))
    assert {uid.bit_depth for uid in document("all.wav").track_uids} == {wanted[0]}


def test_different_sample_rates_are_refused_by_name(cli, tmp_path):
    samples.master("a.wav"), samples.master("b.wav", sample_rate=96000)
    status, _, err = cli("join", "a.wav", "b.wav", "-o", "all.wav")
    assert status == 2 and "a.wav is at 48000 Hz and b.wav is at 96000 Hz" in err
    assert not (tmp_path / "all.wav").exists()


@pytest.mark.parametrize(
    "time",
    ["90.5", "1:30.5", "00:01:30.50000", "0:1:30.5", "4344000S48000", 90.5, Fraction(181, 2)],
)
def test_times(time):
    assert seconds(time, "--start") == Fraction(181, 2)


@pytest.mark.parametrize(
    "time", ["", "soon", "-1", "1:60", "1:60:00", "0:0:1:12", "1e3", "1S0", -1, True, [1], 1e999]
)
def test_what_is_no_time(time):
    with pytest.raises(sadm.UsageError, match="is not a time"):
        sadm.cut("m.wav", "out.wav", start=time)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["out.wav", "--start", "0.1", "--end", "0.1"], "must come after"),
        (["out.wav", "--start", "0.2"], "lasts 00:00:00.20000"),
        (["out.wav", "--end", "0.3"], "lasts 00:00:00.20000"),
        (["out.wav", "--end", "0.000001"], "no sample"),
        (["out.wav", "--level", "AX1"], "does not apply to axml"),
        (["out.jsonl"], "folder"),
        (["m.wav", "--force"], "is an input"),
    ],
)
def test_refusals(cli, tmp_path, arguments, words):
    status, _, err = cli("cut", samples.master("m.wav"), *arguments)
    assert status == 2 and words in err
    assert [path.name for path in tmp_path.iterdir()] == ["m.wav"]


def test_a_join_replaces_none_of_its_inputs(cli):
    samples.master("a.wav"), samples.master("b.wav")
    status, _, err = cli("join", "a.wav", "b.wav", "-o", "b.wav", "--force")
    assert status == 2 and "is an input" in err


def test_damage_is_told_once_with_its_file_and_the_rest_is_written(cli, tmp_path):
    sadm.convert(samples.master("m.wav"), "a.wav", to="st2116")
    data = bytearray((tmp_path / "a.wav").read_bytes())
    data[data.index(b"data") + 8 + (2 * 1920 + 50) * 12 + 9] ^= 0xFF
    (tmp_path / "b.wav").write_bytes(data)
    status, _, err = cli("join", "a.wav", "b.wav", "-o", "all.wav")
    assert status == 1 and err.count("b.wav: channel 4, sample 3840") == 1
    assert sound("all.wav") == 2 * sound("m.wav")
    assert errors("all.wav") == []


def bext(time, version=0, loudness=bytes(10)):
    return wav.Chunk("bext", struct.pack("<338sQH64x10s180x", b"Match", time, version, loudness))


@pytest.mark.parametrize("carrier", ["axml", "st2116"])
@pytest.mark.parametrize("began", [36000, Fraction(863999, 10)])
def test_the_clock_follows_the_cut(carrier, began):
    made = samples.document(1)
    made.programmes[0].start, made.programmes[0].end = began, began + 1
    chunks = [wav.Chunk("axml", made.to_bytes()), bext(int(began * 48000))]
    sadm.convert(samples.write_wav("m.wav", AudioFormat(3), 48000, chunks), "in.wav", to=carrier)
    sadm.cut("in.wav", "piece.wav", start=0.25, end=0.75)
    assert "the timecode" in said(sadm.join, ["piece.wav", "in.wav"], "all.wav")
    start = began + Fraction(1, 4)
    for path, length in (("piece.wav", 0.5), ("all.wav", 1.5)):
        programme = document(path).programmes[0]
        assert (programme.start % 86400, programme.end - programme.start) == (start % 86400, length)
        assert riff_chunks(path)["bext"] == bext(int(start % 86400 * 48000)).data
        assert errors(path) == []


@pytest.mark.parametrize("carrier", ["axml", "st2116"])
@pytest.mark.parametrize("starts", [(None, 36000), (36000, None), (36000, 7200)])
def test_a_join_keeps_to_the_first_clock(carrier, starts):
    for path, start in zip(["a.wav", "b.wav"], starts, strict=True):
        made = samples.document(1)
        made.programmes[0].start, made.programmes[0].end = start, (start or 0) + 1
        described(path, made)
    sadm.join(["a.wav", "b.wav"], "all.wav", to=carrier)
    programme = document("all.wav").programmes[0]
    assert (programme.start or 0, programme.end) == (starts[0] or 0, (starts[0] or 0) + 2)
    assert azimuth("all.wav", Fraction(3, 2)) == pytest.approx(30)
    assert errors("all.wav") == []


def test_stale_chunks_are_named_and_the_others_travel_on():
    ixml = (
        b"<BWFXML><NOTE>a &lt; b</NOTE><SYNC_POINT_LIST/><BEXT><BWF_TIME_REFERENCE_LOW>4294967295"
        b"</BWF_TIME_REFERENCE_LOW><BWF_TIME_REFERENCE_HIGH>0</BWF_TIME_REFERENCE_HIGH></BEXT></BWFXML>"
    )
    stale = [wav.Chunk(id, b"adtl") for id in ("cue ", "LIST", "levl", "PEAK", "MD5 ", "dbmd")]
    chunks = [bext(0, 2, b"\x04\xf7" * 5), wav.Chunk("iXML", ixml), wav.Chunk("mine", b"ab")]
    words = said(sadm.cut, samples.master("m.wav", chunks=chunks + stale), "out.wav", start=0.1)
    found = riff_chunks("out.wav")
    for chunk in stale:
        assert chunk.id not in found and f"the {chunk.id.strip()} chunk" in words
    assert found["bext"] == bext(4800, 2, b"\xff\x7f" * 5).data and "loudness in the bext" in words
    assert b"LOW>4799<" in found["iXML"] and b"HIGH>1<" in found["iXML"]
    assert b"SYNC" not in found["iXML"] and "SYNC_POINT_LIST" in words
    assert found["mine"] == b"ab"
    assert said(sadm.cut, "m.wav", "whole.wav") == "" and "cue " in riff_chunks("whole.wav")
    words = said(sadm.join, [samples.master("plain.wav"), "out.wav"], "all.wav")
    assert "the mine chunk of out.wav" in words


def test_other_audio_is_cut_too():
    sadm.convert(samples.master("m.wav"), "m.xml")
    sadm.cut("m.xml", "piece.wav", start=0.1, audio="m.wav")
    assert sound("piece.wav") == sound("m.wav")[4800 * 9 :]


def test_a_document_without_audio_keeps_its_length(tmp_path):
    made = stereo()
    made.objects[0].start, made.objects[0].duration = 0, 1
    made.add(adm.Object(name="Late", start=5, duration=1))
    (tmp_path / "m.xml").write_bytes(made.to_bytes())
    sadm.cut("m.xml", "piece.xml", start=0.5, end=3)
    assert document("piece.xml").duration() == 2.5
    assert document("piece.xml").objects[0].duration == 0.5
    assert "silent" in said(sadm.cut, "m.xml", "piece.wav", start=0.5, end=3)
    assert sound("piece.wav") == bytes(120000 * 6)


def test_an_emission_document_is_given_no_end():
    words = said(sadm.cut, corpus("xml/dolby-live-stereo.xml"), "piece.xml", start=0.01)
    assert "lasts 00:00:00.03000" in words
    assert document("piece.xml").programmes[0].end is None


def test_a_programme_with_no_start_ends_with_the_piece():
    made = samples.document(1)
    made.programmes[0].end = 1
    sadm.cut(described("m.wav", made), "piece.wav", start=0.75)
    assert document("piece.wav").programmes[0].end == 0.25


def test_a_stereo_break_in_dolbys_5_1():
    names = "51-me-2d-ad", "stereo", "51-me-2d-ad"
    pieces = [corpus(f"xml/dolby-live-{name}.xml") for name in names]
    sadm.join(pieces, "live.wav", to="st2116")
    with sadm.open("live.wav") as source:
        found = [[one.channel for one in scene.tracks()] for scene in source.scenes()]
    for channels, path in zip(found, pieces, strict=True):
        with sadm.open(path) as source:
            assert channels == [one.channel for one in source.tracks()]


@pytest.mark.parametrize("time", ["total", "local"])
def test_long_pieces_are_read_a_part_at_a_time(tmp_path, time):
    """The output's parts of 20 seconds end inside the pieces, and between them."""
    (tmp_path / "m.xml").write_bytes(samples.document(100).to_bytes())
    sadm.convert("m.xml", "whole", to="frames", frame_rate=1, flow="mixed", time=time)
    sadm.cut("whole", "a", start=31.3, end=71.3)
    sadm.cut("whole", "b", start=60, end=85.5)
    sadm.join(["a", "b", "a"], "all")
    for at, was in ((0, 31.3), (39, 70.3), (41, 61), (54, 74), (66, 31.8), (105, 70.8)):
        assert azimuth("all", at) == pytest.approx(1.2 * was - 30, abs=1e-3)
    assert [str(one) for one in sadm.validate("all").findings] == []
