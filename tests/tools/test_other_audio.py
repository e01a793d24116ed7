"""`--audio` brings that file's routing."""

import pytest

import sadm
from sadm import adm, wav
from sadm.audio import AudioFormat
from tests import samples
from tests.support import riff_chunks, shared
from tests.tools.test_convert import converted

IN_ORDER = adm.tracks_of(samples.document())
MOVED = [row._replace(channel=(row.channel + 1) % 3) for row in IN_ORDER]
CONFORM = {"profile": "emission-1", "loudness": -23, "lossy": True}


def audio_with(path, rows, *chunks):
    chna = wav.Chunk("chna", wav.chna.build(rows))
    return samples.write_wav(path, AudioFormat(3), 9600, [chna, *chunks])


def tracks(path):
    with sadm.open(path) as source:
        return sorted(source.tracks(), key=lambda row: row.uid)


@pytest.fixture
def master(tmp_path):
    return samples.master(tmp_path / "master.wav")


@pytest.mark.parametrize("to", ["axml", "sxml", "st2116", "st2131", "st2127", "frames"])
@pytest.mark.parametrize("carrier", ["xml", "axml", "frames", "st2116"])
def test_the_uids_go_where_the_audio_has_them(master, tmp_path, carrier, to):
    audio = audio_with(tmp_path / "audio.wav", MOVED)
    assert (
        tracks(converted(converted(master, tmp_path, carrier), tmp_path, to, audio=audio)) == MOVED
    )


@pytest.mark.parametrize("carrier", ["st2131", "st2116", "st2127"])
def test_any_carrier_brings_its_routing(master, tmp_path, carrier):
    moved = converted(master, tmp_path, "axml", audio=audio_with(tmp_path / "audio.wav", MOVED))
    audio = converted(moved, tmp_path, carrier)
    assert (
        tracks(converted(converted(master, tmp_path, "xml"), tmp_path, "axml", audio=audio))
        == MOVED
    )


def test_frames_that_agree_stay_as_they_are(master, tmp_path):
    frames = converted(master, tmp_path, "frames", flow="mixed", frame_rate=50)
    with sadm.open(converted(frames, tmp_path, "sxml", audio=master)) as source:
        stored = [path.read_bytes() for path in sorted(frames.iterdir())]
        assert [payload.xml for payload in source.payloads()] == stored


def test_the_adm_still_says_what_each_uid_is(master, tmp_path):
    rows = [row._replace(format_ref="AT_00010003_01", pack_ref="AP_00010001") for row in MOVED]
    audio = audio_with(tmp_path / "audio.wav", rows)
    assert tracks(converted(master, tmp_path, "axml", audio=audio)) == MOVED


@pytest.mark.parametrize(
    ("rows", "expected", "said"),
    [
        (MOVED[:2], MOVED, "which track ATU_00000003 is on"),
        ([*MOVED, sadm.Track(0, "ATU_00000009")], MOVED, "has ATU_00000009"),
        ([sadm.Track(0, "ATU_00000009")], IN_ORDER, "none of the ADM's UIDs"),
    ],
)
def test_a_chna_that_does_not_fit_is_named(cli, master, tmp_path, rows, expected, said):
    audio = audio_with(tmp_path / "audio.wav", rows)
    assert said in cli("convert", master, tmp_path / "out.wav", "--audio", audio).err
    assert tracks(tmp_path / "out.wav") == expected


def test_a_chunk_that_gives_way_to_the_inputs_is_named(cli, tmp_path):
    master = samples.master(tmp_path / "master.wav", chunks=[wav.Chunk("iXML", b"<a/>")])
    audio = audio_with(tmp_path / "audio.wav", MOVED, wav.Chunk("iXML", b"<b/>"))
    result = cli("convert", master, tmp_path / "out.wav", "--audio", audio)
    assert f"the iXML chunk of {audio}" in result.err


@pytest.mark.parametrize(("rows", "warned"), [(MOVED, True), (IN_ORDER, False)])
def test_embed_warns_of_frames_that_disagree(cli, master, tmp_path, rows, warned):
    audio, frames = audio_with(tmp_path / "audio.wav", rows), converted(master, tmp_path, "frames")
    result = cli("embed", frames, "--audio", audio, "-o", tmp_path / "out.wav")
    assert (result.status, "other tracks" in result.err) == (0, warned)
    assert (
        "the chna chunk" in cli("convert", tmp_path / "out.wav", tmp_path / "b.wav").err
    ) == warned


def test_the_case_comes_back_and_conforms_as_it_was(tmp_path):
    case = shared("cases/files/chna-out-of-order.wav")
    xml = converted(case, tmp_path, "xml")
    back = converted(xml, tmp_path, "axml", audio=case)
    assert tracks(back)[0][:2] == (1, "ATU_00000001")
    assert riff_chunks(back)["chna"] == riff_chunks(case)["chna"]
    sadm.conform(case, tmp_path / "whole.wav", **CONFORM)
    sadm.conform(xml, tmp_path / "joined.wav", audio=case, **CONFORM)
    assert riff_chunks(tmp_path / "joined.wav") == riff_chunks(tmp_path / "whole.wav")
