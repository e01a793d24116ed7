import hashlib
import itertools

import pytest

import sadm
from sadm import notices, wav
from sadm.audio import AudioFormat, pcm
from sadm.carriers.registry import CARRIERS
from tests import samples
from tests.support import corpus, corpus_names, expected_payloads, riff_chunks

SUFFIXES = {"st2131": ".mxf", "st2127": ".mxf", "st2110-31": ".pcap", "st2110-41": ".pcap"}
SUFFIXES |= {"frames": "", "xml": ".xml"}
BEXT = wav.Chunk("bext", b"made by a test".ljust(602, b"\0"))


def converted(source, folder, carrier, **options):
    out = folder / f"{source.name}-{carrier}{SUFFIXES.get(carrier, '.wav')}"
    assert sadm.convert(source, out, to=carrier, **options).faults == ()
    return out


def azimuths(document):
    return [block.position.azimuth for block in document["AC_00031001"].blocks]


def texts(path, **options):
    with sadm.open(path, **options) as source:
        return [payload.xml for payload in source.payloads()]


@pytest.fixture
def master(tmp_path):
    return samples.master(tmp_path / "master.wav", chunks=[BEXT])


@pytest.fixture(scope="module")
def every_form(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    master = samples.master(folder / "master.wav", chunks=[BEXT])
    return master, {carrier: converted(master, folder, carrier) for carrier in CARRIERS}


@pytest.mark.parametrize(("first", "second"), list(itertools.product(CARRIERS, repeat=2)))
def test_any_carrier_becomes_any_other(every_form, tmp_path, first, second):
    master, forms = every_form
    with sadm.open(converted(forms[first], tmp_path, second)) as source, sadm.open(master) as own:
        assert source.carrier == second
        assert azimuths(source.document()) == [0, 30, 60, 90]
        assert source.tracks() == own.tracks()
        path = [CARRIERS[first], CARRIERS[second]]
        if all(carrier.audio != "none" for carrier in path):
            assert b"".join(map(bytes, source.audio.blocks())) == riff_chunks(master)["data"]
        if all("chunk" in carrier.takes for carrier in path):
            assert source.chunks == [BEXT]
    if all(carrier.serial for carrier in path) or not any(carrier.serial for carrier in path):
        assert texts(source.path) == texts(forms[first])


@pytest.mark.parametrize("name", corpus_names("masters/*"))
@pytest.mark.parametrize("carrier", ["st2116", "sxml", "bxml"])
def test_a_master_comes_back_with_its_audio_tracks_and_chunks(tmp_path, name, carrier):
    before = riff_chunks(corpus(name))
    after = riff_chunks(converted(converted(corpus(name), tmp_path, carrier), tmp_path, "axml"))
    for id in before.keys() - {"JUNK", "chna"} - ({"axml"} if carrier != "bxml" else set()):
        assert after[id] == before[id], id
    assert sorted(wav.chna.parse(after["chna"])) == sorted(wav.chna.parse(before["chna"]))


@pytest.mark.parametrize("length", [1, 100, 1919, 1920, 1921, 4000])
@pytest.mark.parametrize(
    "options", [{}, {"frame_rate": "29.97", "offset": 32}, {"flow": "divided"}]
)
def test_padding_for_the_last_burst_is_taken_off_again(tmp_path, length, options):
    master = samples.master(tmp_path / "master.wav", length)
    live = converted(master, tmp_path, "st2116", **options)
    assert "axml" not in riff_chunks(live)
    assert riff_chunks(converted(live, tmp_path, "axml"))["data"] == riff_chunks(master)["data"]


@pytest.mark.parametrize(
    "format",
    [{"bits": 16}, {"bits": 32}, {"bits": 32, "is_float": True}, {"sample_rate": 44100}],
)
def test_every_sample_format_comes_back_as_it_was(tmp_path, format):
    before = riff_chunks(master := samples.master(tmp_path / "master.wav", 8820, **format))
    after = riff_chunks(converted(converted(master, tmp_path, "st2116"), tmp_path, "axml"))
    assert after.keys() == before.keys()
    assert (after["fmt "], after["data"]) == (before["fmt "], before["data"])


def test_the_smallest_level_is_chosen_and_named(cli, master, tmp_path):
    assert "level AX1" in cli("convert", master, tmp_path / "a.wav", "--to", "st2116").err
    quick = cli("convert", master, tmp_path / "b.wav", "--to", "st2116", "--frame-rate", "200")
    assert "level AX2" in quick.err


def test_a_frame_too_large_for_the_level_writes_nothing(cli, master, tmp_path):
    result = cli(
        "convert",
        master,
        tmp_path / "a.wav",
        "--to",
        "st2116",
        "--level",
        "A1",
        "--frame-rate",
        "100",
    )
    assert (result.status, "smallest level" in result.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["master.wav"]


def test_what_the_target_cannot_hold_is_named(cli, master, tmp_path):
    result = cli("convert", master, tmp_path / "OUT.XML")
    assert "left out of the xml output: the audio, the bext chunk" in result.err
    assert (tmp_path / "OUT.XML").read_bytes() == riff_chunks(master)["axml"]


def test_xml_that_is_only_moved_is_not_parsed(tmp_path):
    chunks = [
        wav.Chunk("chna", wav.chna.build([sadm.Track(0, "ATU_00000001")])),
        wav.Chunk("axml", b"<oops"),
    ]
    broken = samples.write_wav(tmp_path / "a.wav", AudioFormat(1), 10, chunks)
    assert texts(converted(broken, tmp_path, "bxml")) == [b"<oops"]


@pytest.mark.parametrize("kept", ["chna", "axml"])
def test_one_of_chna_and_axml_is_enough(master, tmp_path, kept):
    chunk = wav.Chunk(kept, riff_chunks(master)[kept])
    half = samples.write_wav(tmp_path / "half.wav", AudioFormat(3), 9600, [chunk])
    assert riff_chunks(converted(half, tmp_path, "axml"))["chna"] == riff_chunks(master)["chna"]
    with sadm.open(converted(half, tmp_path, "st2116")) as source:
        assert [track.channel for track in source.tracks()] == [0, 1, 2]


def test_metadata_joins_other_audio(master, tmp_path):
    frames = converted(master, tmp_path, "frames")
    after = riff_chunks(converted(frames, tmp_path, "axml", audio=master))
    assert (after["data"], after["bext"]) == (riff_chunks(master)["data"], BEXT.data)


def test_missing_audio_is_silence_and_is_named(master, tmp_path):
    with notices.collect() as said:
        out = converted(converted(master, tmp_path, "xml"), tmp_path, "axml")
    assert riff_chunks(out)["data"] == bytes(9600 * 9)
    assert "--audio" in said[-1].message


def test_stored_frames_are_cut_anew_only_when_asked(master, tmp_path):
    live = converted(master, tmp_path, "sxml", flow="intermediate", frame_rate=50)
    same = converted(live, tmp_path, "frames", flow="intermediate", frame_rate="50", time="total")
    assert texts(same) == texts(live)
    with sadm.open(live) as source:
        assert [frame.type for frame in source.frames(flow="full")][1:] == ["full"] * 9
        assert len(list(source.frames(frame_rate=25))) == 5


@pytest.mark.parametrize("name", [n for n in corpus_names("pcm/*") if "not-sadm" not in n])
@pytest.mark.parametrize("carrier", ["sxml", "st2116"])
def test_real_streams_move_byte_for_byte(tmp_path, name, carrier):
    moved = b"".join(texts(converted(corpus(name), tmp_path, carrier)))
    assert hashlib.sha256(moved).hexdigest() == expected_payloads(name)["sha256_of_all_xml"]


def test_track_numbers_stay_true_when_bursts_sit_between_tracks(master, tmp_path):
    frames = [
        xml.replace(b'trackID="3"', b'trackID="4"')
        for xml in texts(converted(master, tmp_path, "sxml"))
    ]
    (tmp_path / "frames.xml").write_bytes(b"".join(frames))
    with sadm.open(master) as source, (tmp_path / "spread.wav").open("w+b") as file:
        wav.write(file, pcm.select(source.audio, [0, 1, None, 2]))
    sadm.embed(
        [tmp_path / "frames.xml"], tmp_path / "live.wav", audio=tmp_path / "spread.wav", channel=2
    )
    back = riff_chunks(converted(tmp_path / "live.wav", tmp_path, "axml"))
    assert back["data"] == riff_chunks(tmp_path / "spread.wav")["data"]
    assert [track.channel for track in wav.chna.parse(back["chna"])] == [0, 1, 3]


def test_damage_costs_a_frame_and_gives_status_1(cli, master, tmp_path):
    live = converted(master, tmp_path, "st2116")
    data = bytearray(live.read_bytes())
    data[data.index(b"data") + 8 + 12 * (1920 + 50) + 9] ^= 0xFF
    live.write_bytes(data)
    result = cli("convert", live, tmp_path / "back.wav")
    assert (result.status, result.err.count("channel 4, sample 1920")) == (1, 1)
    assert riff_chunks(tmp_path / "back.wav")["data"] == riff_chunks(master)["data"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["out.flac"], "implies no carrier"),
        (["out.wav", "--level", "AX1"], "--level does not apply to axml"),
        (["out.wav", "--flow", "full"], "--flow does not apply to axml"),
        (["out.wav", "--to", "sxml", "--frame-rate", "fast"], "not a frame rate"),
        (["master.wav", "--force"], "is an input"),
    ],
)
def test_a_job_that_cannot_be_done_says_why(cli, master, monkeypatch, arguments, said):
    monkeypatch.chdir(master.parent)
    result = cli("convert", "master.wav", *arguments)
    assert (result.status, said in result.err) == (2, True)
    assert list(master.parent.iterdir()) == [master]


def test_plain_audio_has_nothing_to_convert(cli, tmp_path):
    plain = samples.write_wav(tmp_path / "plain.wav", AudioFormat(2), 100)
    result = cli("convert", plain, tmp_path / "out.mxf")
    assert (result.status, "holds no ADM or S-ADM" in result.err) == (1, True)


def test_frames_that_gain_a_claim_to_the_profile_get_a_warning(master, tmp_path):
    with notices.collect() as said:
        sadm.convert(master, tmp_path / "a.wav", to="sxml", profile="emission-1")
    assert any("will claim emission-1" in notice.message for notice in said)


def test_an_option_that_does_not_apply_is_named_by_its_flag(cli, master, tmp_path):
    result = cli("convert", master, tmp_path / "out.wav", "--label", "title=Match")
    assert (result.status, "--label does not apply to axml" in result.err) == (2, True)


@pytest.mark.parametrize("carrier", ["frames", "st2116"])
@pytest.mark.parametrize(
    ("own", "options", "lengths"),
    [
        ("60", {"frame_rate": "59.94"}, {800, 801}),
        ("59.94", {"frame_rate": "60"}, {800}),
        ("120000/1001", {"time": "local"}, {400, 401}),
    ],
)
def test_1001_rates_are_told_from_whole_ones(master, tmp_path, carrier, own, options, lengths):
    with sadm.open(converted(master, tmp_path, carrier, frame_rate=own)) as source:
        frames = list(source.frames(**options))
    assert {round(frame.duration * 48000) for frame in frames[:-1]} == lengths


def test_the_search_for_a_level_drops_no_warning_that_is_given_once(cli, master, tmp_path):
    frames = converted(master, tmp_path, "frames")
    sorted(frames.iterdir())[2].unlink()
    result = cli("convert", frames, tmp_path / "out.wav", "--to", "st2116", "--frame-rate", 50)
    assert "frames are missing" in result.err
