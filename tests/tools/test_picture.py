"""`convert --picture` and `embed` on files that FFmpeg and bmx wrote, judged by those."""

import io
import json
import struct
from fractions import Fraction

import pytest

import sadm
from sadm import mxf
from sadm.audio import AudioFormat, pcm
from sadm.cli.main import main
from sadm.mxf import index, klv, ul
from sadm.mxf.rewriting import channel_status
from tests.mxf.pictures import (
    HD,
    LONG_GOP,
    checked,
    film,
    frames_for,
    length,
    mock_film,
    picture_of,
    rewrapped,
    trimmed,
)
from tests.mxf.plain import Plain
from tests.mxf.support import (
    TRACKS,
    XML,
    bmx,
    edit,
    elements,
    ffmpeg,
    master,
    packets,
    read,
    samples_of,
)
from tests.support import corpus, riff_chunks

NTSC = "30000/1001"
RATES = ["25", NTSC]
_CORE = """SeriesTitle=Cup ProgrammeTitle=Final EpisodeTitleNumber=1 ShimName=Test ShimVersion=1/1
    AudioTrackLayout=0 PrimaryAudioLanguage=eng ClosedCaptionsPresent=false"""
AS_11 = [word for item in _CORE.split() for word in ("--dm", "as11", *item.split("="))]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Each picture file once."""
    folder = tmp_path_factory.mktemp("pictures")

    def file(kind, rate="25"):
        path = folder / f"{kind}-{rate[:2]}.mxf"
        if path.exists():
            return path
        if kind == "ffmpeg":
            return film(path, rate)
        if kind == "trimmed":  # as "part", without bmx
            return trimmed(file("ffmpeg", rate), path, 2, 6)
        if kind == "hd":
            return film(path, rate, codec=(*LONG_GOP, *HD), size="1920x1080")
        options = {
            "op1a": ("op1a", "--part", "6", "--repeat-index"),
            "rdd9": ("rdd9", "--part", "6"),
            "as11": ("as11op1a", *AS_11),
            "part": ("op1a", "--start", "2", "--dur", "6"),  # with pre-charge and roll-out
        }
        return rewrapped(file("hd", rate), path, *options[kind])

    return file


def convert(source, out, picture, **options):
    with sadm.notices.collect() as said:
        sadm.convert(source, out, picture=picture, **options)
    return [notice.message for notice in said if notice.kind != "note"]


def embed(frames, out, audio, **options):
    with sadm.notices.collect() as said:
        sadm.embed(frames, out, audio=audio, **options)
    return [notice.message for notice in said if notice.kind != "note"]


def track(path, number):
    return ffmpeg("-i", path, "-map", f"0:a:{number}", "-f", "s24le", "-")


def sets_of(path):
    found = ((key, value) for _, key, value in packets(path.read_bytes()))
    return [one for one in found if one[0][8:12] == "0253" and one[0][16:24] != "0d010201"]


KINDS = [(kind, rate) for kind in ("ffmpeg", "op1a", "rdd9", "as11") for rate in RATES]


@pytest.mark.parametrize(("kind", "rate"), KINDS)
def test_adm_goes_beside_the_picture(made, tmp_path, kind, rate):
    source, video, out = master(samples=length(rate)), made(kind, rate), tmp_path / "out.mxf"
    said = convert(source, out, video)
    assert len(said) == (kind == "as11")  # whose descriptive metadata may count four channels
    assert checked(out.read_bytes()) == checked(video.read_bytes()) != {}
    assert picture_of(out) == picture_of(video)
    with sadm.open(out) as back:
        assert (back.xml(), back.tracks()) == (XML, TRACKS)
        assert samples_of(back.audio) == samples_of(source.audio)
        assert [found.format.channels for found in back.native.tracks] == [1, 1, 1]
    assert not sadm.validate(out).findings


@pytest.mark.parametrize(("kind", "rate"), [*KINDS, ("part", "25"), ("part", NTSC)])
def test_bmx_gives_back_the_master(made, tmp_path, kind, rate):
    video, out, back = made(kind, rate), tmp_path / "out.mxf", tmp_path / "back.wav"
    with sadm.open(video) as own:
        source = master(samples=own.audio.samples)
    convert(source, out, video)
    rewrapped(out, back, "wave", "--disable-video")
    chunks = riff_chunks(back)
    assert chunks["axml"] == XML and chunks["data"] == samples_of(source.audio)
    assert sadm.wav.chna.parse(chunks["chna"]) == TRACKS
    if kind == "as11":
        assert "Final" in bmx("mxf2raw", "--info", "--as11", out)
    if kind == "part":
        assert read(out).tracks[0].origin == read(video).tracks[0].origin > 0
        assert checked(out.read_bytes()) == checked(video.read_bytes())


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("kind", ["ffmpeg", "trimmed"])
def test_a_plain_reading_gives_back_the_master(made, tmp_path, kind, rate):
    video, out = made(kind, rate), tmp_path / "out.mxf"
    with sadm.open(video) as own:
        source = master(samples=own.audio.samples)
    convert(source, out, video)
    chunks = Plain(out).chunks()
    assert chunks["axml"] == XML and chunks["data"] == samples_of(source.audio)
    assert sadm.wav.chna.parse(chunks["chna"]) == TRACKS
    assert read(out).tracks[0].origin == 2 * (kind == "trimmed")
    assert checked(out.read_bytes()) == checked(video.read_bytes())


def test_each_of_several_body_partitions_keeps_its_index(tmp_path):
    video, out = film(tmp_path / "v.mxf", "50", 520, (1,)), tmp_path / "out.mxf"
    assert sum(bool(one.body_sid and one.index_bytes) for one in read(video).partitions) > 1
    assert convert(source := master(samples=length("50", 520)), out, video) == []
    assert checked(out.read_bytes()) == checked(video.read_bytes())
    assert picture_of(out) == picture_of(video)
    assert Plain(out).chunks()["data"] == samples_of(source.audio)


def test_embed_keeps_all_else_in_a_file_from_bmx(tmp_path):
    sound, out = corpus("mxf/st2131-frame-wrapped.mxf"), tmp_path / "out.mxf"
    embed(frames_for("25", 1), out, sound, channel=3, replace_audio=True, repeat=True)
    indexes = [
        [v for _, k, v in packets(it.read_bytes()) if k.endswith("01100100")] for it in (sound, out)
    ]
    assert indexes[0] == indexes[1] != []
    before, after = Plain(sound).chunks(), Plain(out).chunks()
    old, new = before.pop("data"), after.pop("data")
    assert before == after and new[9:12].hex() == "72f896"
    assert all(old[at::12] == new[at::12] for at in range(9))


@pytest.mark.parametrize("rate", RATES)
def test_streams_a_data_track_and_a_constant_index_are_kept_without_bmx(tmp_path, rate):
    video, out, notes = tmp_path / "v.mxf", tmp_path / "out.mxf", b"<notes/>" * 9000
    video.write_bytes(before := mock_film(rate, {10: notes}, data_track=True))
    convert(source := master(samples=length(rate, 4)), out, video)
    after = out.read_bytes()
    assert checked(after) == checked(before)
    assert rate == NTSC or checked(after) == {}
    others = [[one[1:] for one in elements(it) if one[1][24:26] != "16"] for it in (before, after)]
    assert others[0] == others[1] and {key[24:26] for key, _ in others[1]} == {"15", "17"}
    assert notes in [value for *_, value in packets(after)]
    chunks = Plain(out).chunks()
    assert chunks["axml"] == XML and chunks["data"] == samples_of(source.audio)


@pytest.mark.parametrize(("kind", "rate"), KINDS)
def test_embed_changes_one_track_and_nothing_else(made, tmp_path, kind, rate):
    video, out, frames = made(kind, rate), tmp_path / "out.mxf", frames_for(rate)
    assert embed(frames, out, video, channel=3) == []
    before, after = video.read_bytes(), out.read_bytes()
    assert checked(after) == checked(before)
    assert picture_of(out) == picture_of(video)
    essence = [
        [(key, value) for _, key, value in packets(data) if key[16:24] == "0d010301"]
        for data in (before, after)
    ]
    changed = [new for old, new in zip(*essence, strict=True) if old != new]
    assert len(changed) == 12 and {key[-2:] for key, _ in changed} == {"03"}
    assert all(value.startswith(bytes.fromhex("72f896")) for _, value in changed)  # Pa
    gone = [key[-4:] for key, value in set(sets_of(video)) - set(sets_of(out))]
    assert set(gone) <= {"2f00", "4700"}  # the preface, and the track's channel status
    with sadm.open(out) as back:
        assert [payload.xml for payload in back.payloads()] == frames
    assert not [one for one in sadm.validate(out).findings if "picture" in one.rule]
    if kind != "ffmpeg":
        bmx("mxf2raw", "--check-end", "--check-complete", "--read-ess", out)


@pytest.mark.parametrize("kind", ["ffmpeg", "rdd9", "as11"])
def test_mediainfo_reads_both(made, tmp_path, kind):
    from pymediainfo import MediaInfo

    convert(master(samples=length("25")), tmp_path / "a.mxf", made(kind))
    embed(frames_for("25"), tmp_path / "b.mxf", made(kind), channel=3)
    for name, tracks in ("a.mxf", 3), ("b.mxf", 4):
        found = json.loads(MediaInfo.parse(tmp_path / name, output="JSON"))["media"]["track"]
        kinds = [one["@type"] for one in found]
        assert (kinds.count("Video"), kinds.count("Audio")) == (1, tracks)
        assert found[1]["FrameCount"] == "12" and "IsTruncated" not in str(found)
        assert found[2]["extra"].get("NumberOfProgrammes") == ("2" if name == "a.mxf" else None)


CODECS = {
    "avc": (("-c:v", "libx264", "-pix_fmt", "yuv420p", "-bf", "2", "-g", "4"), "32x32"),
    "dnxhd": (("-c:v", "dnxhd", "-profile:v", "dnxhr_lb", "-pix_fmt", "yuv422p"), "256x128"),
    "prores": (("-c:v", "prores"), "32x32"),
    "jpeg2000": (("-c:v", "jpeg2000", "-pix_fmt", "yuv422p"), "32x32"),
}


@pytest.mark.parametrize("name", CODECS)
def test_any_codec(tmp_path, name):
    video = film(tmp_path / "v.mxf", NTSC, 7, (2,), *CODECS[name])
    out = tmp_path / "out.mxf"
    assert convert(master(samples=length(NTSC, 7)), out, video) == []
    checked(out.read_bytes())
    assert picture_of(out) == picture_of(video)
    assert [found.format.channels for found in read(out).tracks] == [3]


@pytest.mark.parametrize("rate", RATES)
def test_a_constant_index_stays_constant(tmp_path, rate):
    codec = (
        "-c:v",
        "libx264",
        "-pix_fmt",
        "yuv422p10le",
        "-avcintra-class",
        "100",
        "-flags",
        "+ildct",
    )
    raw, video, out = tmp_path / "v.h264", tmp_path / "v.mxf", tmp_path / "out.mxf"
    ffmpeg("-f", "lavfi", "-i", f"color=s=1920x1080:r={rate}", "-frames", "1", *codec, raw)
    raw.write_bytes(raw.read_bytes() * 6)
    speed = "2997" if rate == NTSC else rate
    bmx("raw2bmx", "-t", "op1a", "-f", speed, "-o", video, "--avci100_1080i", raw)  # no sound
    source = master(samples=length(rate, 6))
    assert convert(source, out, video) == []
    assert checked(out.read_bytes()) == {}
    assert picture_of(out) == picture_of(video)
    assert riff_chunks(rewrapped(out, tmp_path / "b.wav", "wave", "--disable-video"))[
        "data"
    ] == samples_of(source.audio)


def test_picture_without_sound_gains_some(tmp_path):
    video, out = film(tmp_path / "v.mxf", tracks=()), tmp_path / "out.mxf"
    convert(source := master(samples=length("25")), out, video)
    assert checked(out.read_bytes()) and picture_of(out) == picture_of(video)
    assert track(out, 0) == samples_of(pcm.select(source.audio, [0]))
    bitmaps = {value[0] for _, key, value in packets(out.read_bytes()) if key.endswith("04010100")}
    assert bitmaps == {0x5C}  # ST 326: picture and sound items


@pytest.mark.parametrize(
    ("own", "split", "wanted"),
    [((2, 2), None, [2, 1]), ((1,), None, [1, 1, 1]), ((1, 1), [3], [3]), ((2,), "mono", [1] * 3)],
)
def test_the_split(tmp_path, own, split, wanted):
    video, out = film(tmp_path / "v.mxf", frames=3, tracks=own), tmp_path / "out.mxf"
    convert(master(), out, video, split=split)
    checked(out.read_bytes())
    assert [found.format.channels for found in read(out).tracks] == wanted
    assert len(track(out, len(wanted) - 1)) == 5760 * 3 * wanted[-1]


@pytest.mark.parametrize("kind", ["ffmpeg", "trimmed", "rdd9", "part"])
def test_bursts_start_each_edit_unit_and_the_file_can_be_its_own_input(made, tmp_path, kind):
    video, out, again = made(kind, NTSC), tmp_path / "out.mxf", tmp_path / "again.mxf"
    with sadm.open(video) as own:
        source, origin = master(samples=own.audio.samples), own.native.tracks[0].origin
    assert convert(source, out, video, to="st2116") == []
    held = [value for _, key, value in packets(out.read_bytes()) if key[-8:-4] == "1604"][3::4]
    played = [value[:3].hex() for value in held[origin:]][: 6 if origin else 12]
    assert set(played) == {"72f896"}
    rules = {one.rule for one in sadm.validate(out).findings if one.rule.startswith("st21")}
    assert rules <= {"st2131.timeline"}  # of the pre-charge
    assert convert(out, again, out) == []
    assert convert(again, out, again, force=True) == []  # the old ADM makes way
    with sadm.open(out) as back:
        assert samples_of(back.audio) == samples_of(source.audio) and not back.faults
        assert [found.status for found in back.native.partitions].count(0x11) == 1
        assert len(back.native.find(mxf.ADMMetadata)) == 1


@pytest.mark.parametrize("kind", ["trimmed", "part"])
def test_embed_follows_the_stored_cycle_after_pre_charge(made, tmp_path, kind):
    video, out = made(kind, NTSC), tmp_path / "out.mxf"
    assert embed(frames_for(NTSC, 6), out, video, channel=3) == []
    origin = read(video).tracks[0].origin
    held = [value for _, key, value in packets(out.read_bytes()) if key[-8:-4] == "1604"][3::4]
    assert origin % 5 and len(held) > origin + 6
    assert [n - origin for n, value in enumerate(held) if value[:3].hex() == "72f896"] == [
        *range(6)
    ]


@pytest.mark.parametrize("kind", ["ffmpeg", "rdd9"])
def test_channel_status_says_which_tracks_are_data(made, tmp_path, kind):
    label = ul.parse("060e2b34.01010105.04020501.03000000")

    def with_status(file):
        for found in file.tracks:
            found.descriptor.unknown[label] = struct.pack(">II24s", 1, 24, b"\x85")

    def first_bytes(path):
        return [found.descriptor.unknown[label][8] for found in read(path).tracks]

    video, out = made(kind), tmp_path / "out.mxf"
    if kind == "ffmpeg":  # which gives no status, and leaves no room for one until it is rewritten
        convert(master(), roomy := tmp_path / "v.mxf", video, to="st2116")
        video = edit(roomy, with_status)
    embed(frames_for("25"), out, video, channel=2, replace_audio=True)
    assert first_bytes(out) == [0x85, 0x85, 0x87, 0x85]
    convert(master(), again := tmp_path / "again.mxf", out, to="st2116")
    assert first_bytes(again) == [0x85, 0x85, 0x85, 0x87]
    # The first example of EBU Tech 3250, appendix 1.
    assert channel_status._crc(bytes.fromhex("3d02000002").ljust(23, b"\0")) == 0x9B


def with_dark_set(video):
    """Puts a set that nothing refers to in the header's fill, and gives its bytes."""
    data = bytearray(video.read_bytes())
    at, _, fill = next(one for one in packets(data) if len(one[2]) > 999 and not any(one[2]))
    dark = ul.parse("060e2b34.02530101.0e7f0101.01010100") + b"\x14\x3c\x0a\0\x10" + b"u" * 16
    data[at : at + 57] = dark + ul.FILL + b"\x83" + (len(fill) - 37).to_bytes(3, "big")
    video.write_bytes(data)
    return dark


def test_a_dark_set_is_kept(tmp_path):
    (video := tmp_path / "v.mxf").write_bytes(mock_film("25"))
    dark = with_dark_set(video)
    convert(master(), out := tmp_path / "out.mxf", video)
    assert dark in out.read_bytes()


def test_unknown_sets_and_other_streams_are_kept(made, tmp_path):
    (tmp_path / "notes.xml").write_text(f"<notes>{'x' * 70000}</notes>")
    options = "--embed-xml", tmp_path / "notes.xml"
    video = rewrapped(made("hd"), tmp_path / "v.mxf", "op1a", *options)
    dark = with_dark_set(video)
    convert(master(samples=length("25")), out := tmp_path / "out.mxf", video)
    unknown = {one for one in sets_of(video) if bytes.fromhex(one[0][16:]) not in mxf.Set.KINDS}
    assert len(unknown) > 4 and unknown <= set(sets_of(out)) and dark in out.read_bytes()
    bmx("mxf2raw", "--text-out", tmp_path / "text", out)
    assert next(tmp_path.glob("text*")).read_text() == (tmp_path / "notes.xml").read_text()
    with sadm.open(out) as back:
        assert back.xml() == XML


def test_a_data_track_is_kept(made, tmp_path):
    raw, video, out = tmp_path / "v.m2v", tmp_path / "v.mxf", tmp_path / "out.mxf"
    ffmpeg("-i", made("hd"), "-map", "0:v", "-c", "copy", "-f", "mpeg2video", raw)
    lines = (struct.pack(">HHBBHII4B", 1, 9, 1, 4, 4, 4, 1, 0x61, 1, 1, n) for n in range(12))
    (anc := tmp_path / "anc").write_bytes(b"".join(lines))
    inputs = "--mpeg2lg_422p_hl_1080i", raw, "--anc-const", "20", "--anc", anc
    bmx("raw2bmx", "-t", "op1a", "-o", video, *inputs)
    order = ["17", "15", "16"]  # bmx puts the data first
    for source, target in (video, out), (out, tmp_path / "again.mxf"):
        convert(
            master(samples=length("25")), target, source, split=[2, 1] if source is out else None
        )
        assert checked(target.read_bytes()) == checked(video.read_bytes())
        assert [key[24:26] for _, key, _ in elements(target.read_bytes())][:3] == order
    bmx("mxf2raw", "--ess-out", tmp_path / "back", target)
    assert next(tmp_path.glob("back_d*")).read_bytes() == anc.read_bytes()


def test_a_run_in_is_kept_and_offsets_count_from_its_end(made, tmp_path):
    video, out, bursts = tmp_path / "v.mxf", tmp_path / "out.mxf", tmp_path / "bursts.mxf"
    video.write_bytes(b"run-in!" + made("ffmpeg").read_bytes())
    convert(master(samples=length("25")), out, video)
    embed(frames_for("25"), bursts, video, channel=3)
    for data in out.read_bytes(), bursts.read_bytes():
        assert data.startswith(b"run-in!") and len(checked(data[7:])) == 12
    assert sadm.extract(bursts, io.BytesIO()).payloads == 12


def test_lengths_that_differ_are_told(made, tmp_path):
    out = tmp_path / "out.mxf"
    (said,) = convert(master(samples=23100), out, made("ffmpeg"))
    assert "lasts 23,100 samples" in said and "last 60 samples are left out" in said
    (said,) = convert(master(samples=100), out, made("ffmpeg"), force=True)
    assert "the picture 23,040 (12 frames), so the audio is padded" in said
    (said,) = embed(frames_for("25", 14), out, made("ffmpeg"), channel=1, force=True)
    assert "the last 2 are left out" in said
    (said,) = embed(frames_for("25", 2), out, made("ffmpeg"), channel=1, force=True)
    assert "its end has no metadata" in said
    assert embed(frames_for("25", 1), out, made("ffmpeg"), channel=1, force=True, repeat=True) == []
    assert sadm.extract(out, io.BytesIO()).payloads == 12


def test_start_times_that_differ_are_told(made, tmp_path):
    from sadm.audio.timecode import Timecode

    source, out = master(samples=length("25")), tmp_path / "out.mxf"
    source.timecode = Timecode.parse("10:00:00:00", Fraction(25))
    assert convert(source, out, made("ffmpeg")) == []
    source.timecode = Timecode.parse("10:00:02:00", Fraction(25))
    (said,) = convert(source, out, made("ffmpeg"), force=True)
    assert "at 10:00:02:00 and the picture at 10:00:00:00, 2.000 s earlier" in said


def test_a_document_joins_the_files_own_audio(tmp_path):
    video, out = film(tmp_path / "v.mxf", frames=3, tracks=(2, 1)), tmp_path / "out.mxf"
    (tmp_path / "adm.xml").write_bytes(XML)
    assert convert(tmp_path / "adm.xml", out, video, audio=video) == []
    with sadm.open(out) as back, sadm.open(video) as own:
        assert (back.xml(), back.tracks()) == (XML, TRACKS)
        assert samples_of(back.audio) == samples_of(own.audio)
    said = convert(master(), tmp_path / "again.mxf", out)
    assert said == [f"left out of the st2131 output: the axml chunk of {out}"]


def test_without_the_option_the_warning_names_it(made, tmp_path):
    convert(master(), both := tmp_path / "both.mxf", made("ffmpeg"))
    said = convert(both, tmp_path / "out.mxf", None)
    assert any(f"picture track (MPEG); --picture {both} would keep" in one for one in said)
    assert read(tmp_path / "out.mxf").other_tracks == []


def test_bursts_over_several_tracks_and_inside_one(tmp_path):
    video, out = film(tmp_path / "v.mxf", frames=3, tracks=(2, 2, 1)), tmp_path / "out.mxf"
    frames = frames_for("25", 3)
    with pytest.raises(sadm.UsageError, match=r"channel 2 .* not silent \(see sample 1\)"):
        embed(frames, out, video, channel=1, level="AX4")
    assert not out.exists()
    embed(frames, out, video, channel=1, level="AX4", replace_audio=True)
    with sadm.open(out) as back, sadm.open(video) as own:
        assert [(one.xml, one.channels) for one in back.payloads()] == [
            (xml, (1, 2, 3, 4)) for xml in frames
        ]
        assert samples_of(back.audio) == samples_of(pcm.select(own.audio, [0]))


@pytest.mark.parametrize("wrapping", ["clip", "frame"])
def test_embed_in_a_sound_file_keeps_its_adm(tmp_path, wrapping):
    sadm.convert(master(), sound := tmp_path / "s.mxf", wrapping=wrapping)
    said = embed(
        frames_for("25", 3), out := tmp_path / "o.mxf", sound, channel=2, replace_audio=True
    )
    assert said == ["the file's labels or chna still name channel 3 as audio"]
    with sadm.open(out) as adm, sadm.open(out, channel=2) as bursts:
        assert adm.xml() == XML and [one.sample for one in bursts.payloads()] == [0, 1920, 3840]


def d10(path, rate, bits, writer):
    signal = "aevalsrc=random(0)-0.5|random(1)-0.5|sin(t*999)|-0.25:s=48000"
    sound = "-f", "lavfi", "-t", "0.24", "-i", signal, "-c:a", f"pcm_s{bits}le"
    size = "720x608" if rate == "25" else "720x512"
    picture = "-f", "lavfi", "-t", "0.22", "-i", f"color=s={size}:r={rate}"
    coding = "-c:v", "mpeg2video", "-pix_fmt", "yuv422p", "-g", "1"
    if writer == "ffmpeg":
        frame = 30_000_000 // Fraction(rate)
        speed = "-b:v", "30M", "-minrate", "30M", "-maxrate", "30M", "-bufsize", frame
        ffmpeg(
            *picture, *sound, *coding, *speed, "-rc_init_occupancy", frame, "-f", "mxf_d10", path
        )
    else:
        raw, wave = path.with_suffix(".m2v"), path.with_suffix(".wav")
        ffmpeg(*picture, *sound, "-map", "1", wave, "-map", "0", *coding, raw)
        bmx("raw2bmx", "-t", "d10", "-f", "2997", "-o", path, "--d10_30", raw, "--wave", wave)
    return path


@pytest.mark.parametrize(
    ("rate", "bits", "writer"), [("25", 24, "ffmpeg"), (NTSC, 16, "ffmpeg"), (NTSC, 16, "bmx")]
)
def test_d10_sound_is_read_and_not_rewritten(tmp_path, rate, bits, writer):
    video = d10(tmp_path / "d10.mxf", rate, bits, writer)
    with sadm.open(video) as source:
        assert source.audio.format == AudioFormat(4, bits=bits) and not source.faults
        assert samples_of(source.audio) == ffmpeg("-i", video, "-f", f"s{bits}le", "-")
    with pytest.raises(sadm.FormatError, match="D-10"):
        convert(master(), tmp_path / "out.mxf", video)
    with pytest.raises(sadm.FormatError, match="D-10"):
        embed(frames_for(rate), tmp_path / "out.mxf", video, channel=3)


def _place(data, ending, number=0):
    return [at for at, key, _ in packets(data) if key.endswith(ending)][number]


def _put(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def _wrong_index(data):
    entries = data.index(struct.pack(">II", 12, 15), _place(data, "01100100"))
    return _put(data, entries + 8 + 15 * 5 + 10, b"\1")


def _renumbered(tag, old, new):
    """FFmpeg's picture is track 2, and its sound follows."""
    return lambda data: data.replace(*(struct.pack(">HHI", tag, 4, id) for id in (old, new)))


DAMAGE = {
    "no footer": lambda data: data[: len(data) // 2],
    "no whole packet at byte": lambda data: _put(data, _place(data, "15010500", 5), b"\0"),
    "no closed header": lambda data: _put(data, 14, b"\1"),
    "is not where it is listed": lambda data: _put(data, _place(data, "16040302", 3), data[:16]),
}
OF_PICTURE = {
    "does not lead to edit unit 5": _wrong_index,
    "sound that no track describes": lambda d: _put(d, _place(d, "16040303", 2) + 15, b"\x09"),
    "other elements than the first": lambda d: _put(d, _place(d, "16040303", 2) + 12, b"\x17"),
    "other packets among its sound": lambda d: _put(d, _place(d, "16040301", 2) + 12, b"\x17"),
    "fixed tag 3c0a another meaning": lambda d: _put(d, _place(d, "01050100") + 40, b"\7"),
    "only OP1a": lambda data: data.replace(ul.OP1A + b"\x09", ul.PATTERN + b"\2\1\x09"),
    "sound track has no ID of its own": _renumbered(0x4801, 4, 3),  # that of the sound before it
    "no ID of its own": _renumbered(0x4801, 3, 2),  # the picture's
    "picture has no descriptor": _renumbered(0x3006, 2, 3),
}


@pytest.mark.parametrize("reason", [*DAMAGE, *OF_PICTURE])
def test_what_is_not_safe_is_refused_and_nothing_is_written(made, tmp_path, reason):
    video = tmp_path / "v.mxf"
    video.write_bytes((DAMAGE | OF_PICTURE)[reason](made("ffmpeg").read_bytes()))
    with pytest.raises(sadm.FormatError, match=f"rewritten safely: .*{reason}"):
        convert(master(), tmp_path / "out.mxf", video)
    if reason in DAMAGE:
        with pytest.raises(sadm.FormatError, match=reason):
            embed(frames_for("25"), tmp_path / "out.mxf", video, channel=3)
    assert list(tmp_path.iterdir()) == [video]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("convert M.wav O.wav --picture V.mxf", "needs an output named OUT.mxf"),
        ("convert M.wav O.mxf --picture V.mxf --to st2127", "--to st2131 or st2116"),
        ("convert M.wav O.mxf --picture V.mxf --wrapping clip", "frame-wrapped"),
        ("convert M.wav O.mxf --picture V.mxf --frame-rate 50", "which is 25"),
        ("convert M.wav O.mxf --picture M.wav", "not an MXF file"),
        ("convert M.wav V.mxf --picture V.mxf --force", "is an input"),
        ("embed F.xml --audio V.mxf -o O.mxf", "give --channel, from 1 to 2"),
        ("embed F.xml --audio V.mxf -o O.mxf --channel 3", "the MXF file has 2"),
        ("embed F.xml --audio V.mxf -o O.mxf --channel 2", "give --bits 16"),
        ("embed F.xml --audio V.mxf -o O.wav --channel 2", "no WAV file"),
    ],
)
def test_commands_that_cannot_be_done(tmp_path_factory, monkeypatch, capsys, words, reason):
    folder = tmp_path_factory.getbasetemp() / "commands"
    if not folder.exists():
        folder.mkdir()
        film(folder / "V.mxf", frames=3, tracks=(1, 1), bits=16)
        sadm.convert(master(), folder / "M.wav")
        (folder / "F.xml").write_bytes(frames_for("25", 1)[0])
    monkeypatch.chdir(folder)
    assert main(words.split()) == 2
    assert reason in capsys.readouterr().err and not list(folder.glob("O.*"))


def test_a_table_too_long_for_one_segment_is_divided():
    items = {0x3F0B: struct.pack(">II", 25, 1), 0x3F07: bytes(4), 0x3C0A: bytes(16)}
    flags = [bytes((n % 3, 0, n % 251)) for n in range(5900)]
    entries = b"".join(one + bytes(8) for one in flags)
    old = index.Segment(Fraction(25), 7, 5900, 0, 11, entries, items)
    made = index.revised(old, 1 << 32, ([100 + n, 30] for n in range(5900)), {0}, {0})
    tables = [klv.unpack_items(segment[20:]) for segment in made]
    assert [int.from_bytes(one[0x3F0C], "big") for one in tables] == [7, 7 + 4368]
    assert tables[0][0x3C0A] != tables[1][0x3C0A]
    assert [row for one in tables for row in struct.iter_unpack(">3sQI", one[0x3F0A][8:])] == [
        (flags[n], (1 << 32) + 130 * n + n * (n - 1) // 2, 100 + n) for n in range(5900)
    ]


@pytest.mark.slow
def test_past_4_gb(tmp_path):
    gop, video, out = tmp_path / "gop.mxf", tmp_path / "v.mxf", tmp_path / "out.mxf"
    film(gop, "25", 1, (), ("-c:v", "dnxhd", "-b:v", "185M", "-pix_fmt", "yuv422p"), "1920x1080")
    sound = "-f", "lavfi", "-i", "anullsrc=r=48000:cl=mono", "-c:a", "pcm_s24le"
    ffmpeg("-stream_loop", "-1", "-i", gop, *sound, "-c:v", "copy", "-t", "192", video)
    source = master(samples=length("25", 4800))
    assert convert(source, out, video) == [] and out.stat().st_size > 1 << 32
    last = "-map", "0:v", "-c", "copy", "-f", "framemd5", "-"
    assert ffmpeg("-ss", "191", "-i", out, *last) == ffmpeg("-ss", "191", "-i", video, *last)
    video.unlink()
    (frame,) = frames_for("25", 1)
    embed([frame], video, out, channel=2, replace_audio=True, repeat=True)
    out.unlink()
    end = ffmpeg("-ss", "191", "-i", video, "-map", "0:a:0", "-f", "s24le", "-")
    assert end == samples_of(pcm.select(source.audio, [0]))[-48000 * 3 :]
    with sadm.open(video, channel=2) as back:
        assert [one.sample for one in back.payloads()] == [*range(0, 4800 * 1920, 1920)]
        assert not back.faults
    video.unlink()
