import json
import threading

import numpy as np
import pytest
from pymediainfo import MediaInfo

import sadm
from sadm import limits, wav
from sadm.audio import AudioFormat, BytesAudio, pcm
from tests.burst.frames import frame, noisy
from tests.burst.support import decode, noise, write_wav
from tests.support import corpus, missing, riff_chunks

FRAMES = [frame(index) for index in range(5)]


def samples(path):
    with open(path, "rb") as file:
        audio = wav.read(file).audio
        blocks = [pcm.to_floats(block, audio.format) for block in audio.blocks()]
    return (np.vstack(blocks) * 2**31).astype(np.int32)


def found(path):
    return [(event.sample, event.xml) for event in decode(samples(path))]


def spaced(frames, step=1920):
    return [(index * step, xml) for index, xml in enumerate(frames)]


@pytest.fixture
def embed(cli, tmp_path, monkeypatch):
    """Runs `sadm embed` into out.wav, in a folder where `frames` holds these frames."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "frames").mkdir()

    def run(*arguments, frames=FRAMES):
        for index, xml in enumerate(frames):
            (tmp_path / "frames" / f"frame{index * 5}.xml").write_bytes(xml)
        return cli("embed", "frames", "-o", "out.wav", *arguments)

    return run


def refused(result, cause, folder):
    assert result.status == 2 and cause in result.err and result.err.count("error:") == 1
    assert not [path for path in folder.iterdir() if "out" in path.name or "part" in path.name]


def test_frames_get_a_file_of_their_own_in_natural_order(embed, tmp_path):
    (tmp_path / "frames" / "._frame0.xml").write_bytes(b"\0\5\26\7")
    result = embed()
    assert result.status == 0 and "warning" not in result.err
    assert samples("out.wav").shape == (9600, 1) and found("out.wav") == spaced(FRAMES)


def test_a_wav_file_under_the_name_of_an_mxf_file_is_warned_of(tmp_path):
    with sadm.notices.collect() as said:
        sadm.embed(FRAMES, tmp_path / "out.MXF")
    assert (tmp_path / "out.MXF").read_bytes().startswith(b"RIFF")
    assert [notice.kind for notice in said if "as a WAV file" in notice.message] == ["warning"]


def test_channels_are_added_and_the_audio_and_chunks_stay(embed):
    audio = noise(9600, 3)
    write_wav("in.wav", audio, chunks=[wav.Chunk("iXML", b"<a/>"), wav.Chunk("sxml", b"123")])
    assert "channels 4 to 5" in embed("--audio", "in.wav", "--level", "b2").err
    assert np.array_equal(samples("out.wav")[:, :3], audio) and found("out.wav") == spaced(FRAMES)
    assert [riff_chunks("out.wav")[id] for id in ("iXML", "sxml")] == [b"<a/>", b"123"]


@pytest.mark.parametrize(("channel", "channels"), [(1, 3), (2, 3), (3, 4), (6, 7)])
@pytest.mark.parametrize("length", [5000, 9600, 600_000])
def test_any_channel_takes_them_and_the_rest_is_bit_exact(embed, channel, channels, length):
    expected = np.zeros((max(length, 9600), channels), np.int32)
    expected[:length, :3] = noise(length, 3)
    write_wav("in.wav", expected[:length, :3])
    result = embed("--audio", "in.wav", "--level", "AX2", "--channel", channel, "--replace-audio")
    encoder = sadm.Encoder("AX2")
    expected[:, channel - 1 : channel + 1] = 0
    expected[:9600, channel - 1 : channel + 1] = np.vstack(
        [encoder.encode(x, 1920) for x in FRAMES]
    )
    assert result.status == 0 and np.array_equal(samples("out.wav"), expected)
    assert ("padded with silence" in result.err) == (length < 9600)
    assert ("has no metadata" in result.err) == (length > 9600)


def test_a_channel_that_is_not_silent_is_refused(embed, tmp_path):
    audio = noise(20_000, 3) * [1, 0, 0]
    audio[-1, 2] = 256
    write_wav("in.wav", audio.astype(np.int32))
    result = embed("--audio", "in.wav", "--channel", 2, "--level", "AX2")
    refused(result, "channel 3 of the audio is not silent (see sample 19999)", tmp_path)
    assert embed("--audio", "in.wav", "--channel", 2).status == 0


@pytest.mark.parametrize(("depth", "bits", "written"), [(16, 24, 24), (16, 16, 16), (32, 20, 32)])
def test_the_audio_keeps_its_values_at_any_depth(embed, depth, bits, written):
    write_wav("in.wav", noise(9600, 2) | 0x55, depth)
    assert ("widened" in embed("--audio", "in.wav", "--bits", bits).err) == (depth != written)
    assert riff_chunks("out.wav")["fmt "][14] == written
    assert np.array_equal(samples("out.wav")[:, :2], samples("in.wav"))
    assert found("out.wav") == spaced(FRAMES)


def test_float_audio_stays_float_and_its_zero_may_have_a_sign(embed):
    values = np.array([[1.5, -0.0]] * 9600, np.float32)
    with open("in.wav", "wb") as file:
        wav.write(file, BytesAudio(AudioFormat(2, bits=32, is_float=True), values.tobytes()))
    assert embed("--audio", "in.wav", "--channel", 2).status == 0
    written = np.frombuffer(riff_chunks("out.wav")["data"], np.float32).reshape(-1, 2)
    assert set(written[:, 0]) == {1.5} and [event.xml for event in decode(written)] == FRAMES


@pytest.mark.parametrize("rate", ["29.97", "30000/1001"])
def test_1001_rates_have_the_five_frame_cycle(embed, rate):
    result = embed("--frame-rate", rate, frames=[frame(index) for index in range(6)])
    assert [sample for sample, _ in found("out.wav")] == [0, 1602, 3203, 4805, 6406, 8008]
    assert "says that it lasts 1,920 samples" in result.err


def test_by_default_each_frame_takes_its_own_duration(embed):
    frames = [frame(0, samples=1000), frame(0, samples=3000), frame(0, samples=500)]
    write_wav("in.wav", noise(9000, 1), rate=96000)
    assert "warning" not in embed("--audio", "in.wav", frames=frames).err
    assert [sample for sample, _ in found("out.wav")] == [0, 2000, 8000]


def test_rounded_durations_do_not_drift(tmp_path):
    xml = frame().replace(b'duration="00:00:00.01920S48000"', b'duration="00:00:00.03337"')
    assert sadm.embed([xml] * 100, tmp_path / "out.wav").samples == 160_160


def test_gaps_and_missing_durations_are_told(embed):
    assert "last is 1,920 samples early" in embed(frames=[frame(0), frame(2)]).err
    result = embed("--force", frames=[b"<frame/>", b"<frame />"])
    assert "no duration" in result.err and found("out.wav") == spaced([b"<frame/>", b"<frame />"])


def test_chunks_of_a_divided_frame_share_its_samples(embed):
    def chunk(index, number):
        xml = frame(index).replace(b'" type="full"', b'_%02d" type="divided"' % number)
        return xml.replace(b"Dialogue", b"Chunk %d" % number)

    embed(frames=[chunk(0, 1), chunk(0, 2), chunk(0, 3), chunk(1, 1), chunk(1, 3)])
    events = decode(samples("out.wav"))
    assert [event.chunk for event in events] == ["first", "middle", "last", "first", "last"]
    assert (events[3].sample, len(samples("out.wav"))) == (1920, 3840)


@pytest.mark.parametrize(("rest", "count"), [(0, 7), (20, 7), (900, 8)])
def test_repeat_fills_the_audio_and_never_lengthens_it(embed, rest, count):
    write_wav("in.wav", noise(7 * 1920 + rest, 1))
    assert embed("--audio", "in.wav", "--repeat", frames=FRAMES[:3]).status == 0
    assert found("out.wav") == spaced((FRAMES[:3] * 3)[:count])
    assert len(samples("out.wav")) == 7 * 1920 + rest


def test_the_modes_reach_the_encoder(embed):
    embed("--level=A4", "--tracks=3", "--bits=20", "--text-order=msb", "--offset=32", "--stream=5")
    first = decode(samples("out.wav"))[0]
    assert (first.channels, first.bits, first.text_order) == ((0, 1, 2), 20, "msb")
    assert (first.sample, first.stream) == (32, 5)


def test_what_extract_prints_goes_back_in(cli, tmp_path):
    live = corpus("pcm/dolby-live-stereo.wav")
    (tmp_path / "in.jsonl").write_text(cli("extract", live, "--jsonl").out, "utf-16")
    assert cli("embed", tmp_path / "in.jsonl", "-o", tmp_path / "out.wav").status == 0
    assert found(tmp_path / "out.wav") == spaced([xml for _, xml in found(live)])


def test_frames_as_people_save_them(embed):
    text = FRAMES[1].decode().replace("Dialogue", "Été")
    legacy = text.replace("UTF-8", "windows-1252").encode("cp1252")
    saved = [b"\xef\xbb\xbf" + FRAMES[0] + b"\0\0", legacy, FRAMES[2].decode().encode("utf-16")]
    assert embed(frames=[*saved, b"\n\n" + FRAMES[3] + FRAMES[4]]).status == 0
    assert found("out.wav") == spaced([FRAMES[0], text.encode(), *FRAMES[2:]])


@pytest.mark.parametrize(
    ("arguments", "frames", "cause"),
    [
        ((), [frame(0), noisy(12_000)], "frame 2, at sample 1920: the frame has 12,000 bytes"),
        (("--frame-rate", 1000), FRAMES[:1], "has room for"),
        (("--frame-rate", 100_000), FRAMES, "less than a sample"),
        (("--frame-rate", "fast"), FRAMES, "not a frame rate"),
        (("--level", "AX3"), FRAMES, "no level"),
        (("--bits", 32), FRAMES, "16, 20 or 24"),
        (("--channel", 9999), FRAMES, "limit channels"),
        (("--repeat",), FRAMES, "--audio"),
        (("--audio", "absent.wav"), FRAMES, "cannot read absent.wav"),
        (("--audio", "frames/frame0.xml"), FRAMES, "RIFF"),
        ((), [], "no frames"),
        ((), [b"hello"], "neither XML nor JSON"),
        ((), [frame(samples=48000 * 3600 * 99)], "silence_bytes"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(embed, tmp_path, arguments, frames, cause):
    refused(embed(*arguments, frames=frames), cause, tmp_path)


def test_lines_of_several_streams_are_refused(cli, tmp_path):
    lines = [json.dumps({"channel": channel, "xml": "<frame/>"}) for channel in (1, 2)]
    (tmp_path / "in.jsonl").write_text("\n".join(lines))
    result = cli("embed", tmp_path / "in.jsonl", "-o", tmp_path / "out.wav")
    refused(result, "more than one stream", tmp_path)


def test_repeating_is_bounded(embed, tmp_path):
    write_wav("in.wav", noise(20 * 1920, 1))
    with limits.changed(frames=10):
        refused(embed("--audio", "in.wav", "--repeat"), "limit frames", tmp_path)


def test_no_input_is_ever_replaced(embed, cli, tmp_path):
    assert embed().status == 0 and embed().status == 2
    before = (tmp_path / "out.wav").read_bytes()
    assert embed("--audio", "out.wav", "--force").status == 2
    assert cli("embed", "frames", "-o", "frames/frame0.xml", "--force").status == 2
    assert (tmp_path / "out.wav").read_bytes() == before
    assert (tmp_path / "frames/frame0.xml").read_bytes() == FRAMES[0]


def test_a_refusal_leaves_no_thread_behind(tmp_path):
    threads, audio = set(threading.enumerate()), write_wav(tmp_path / "in.wav", noise(9600, 1))
    with pytest.raises(sadm.UsageError):
        sadm.embed([frame()] * 9000, tmp_path / "out.wav", audio=audio, channel=0)
    assert set(threading.enumerate()) <= threads


def test_mediainfo_reads_what_we_write(cli, tmp_path):
    if not MediaInfo.can_parse():
        missing("the MediaInfo library")
    audio, out = (
        write_wav(tmp_path / "in.wav", np.zeros((48000, 1), np.int32)),
        tmp_path / "out.wav",
    )
    xml = corpus("xml/dolby-live-51-me-2d-ad.xml")
    cli("embed", xml, "--audio", audio, "--repeat", "-o", out)
    tracks = json.loads(MediaInfo.parse(out, output="JSON"))["media"]["track"]
    (extra,) = [t["extra"] for t in tracks if "NumberOfProgrammes" in t.get("extra", ())]
    for key, tag in (("Programmes", b"<audioProgramme "), ("Objects", b"<audioObject ")):
        assert int(extra[f"NumberOf{key}"]) == xml.read_bytes().count(tag)
    assert extra["Metadata_MuxingMode"] == "SMPTE ST 337 / SMPTE ST 2116 Level AX1"
