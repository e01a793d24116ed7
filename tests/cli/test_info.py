import json

import pytest

import sadm
from sadm import adm
from sadm.audio import FileAudio
from tests import samples
from tests.mxf.support import master
from tests.support import corpus, corpus_names


def test_a_real_stream(cli):
    result = cli("info", corpus("pcm/pmd-tool-2997.wav"))
    assert result.status == 0
    assert "4 channels, 48000 Hz, 24 bit" in result.out
    assert (
        "channel 4: 24 bit, gzip, level AX1, 29.97 frames a second, 30 frames, 0 faults"
        in result.out
    )


def test_a_recording_is_read_once(monkeypatch):
    blocks, passes = FileAudio.blocks, []

    def counted(audio):
        yield from blocks(audio)
        passes.append(audio.samples)

    monkeypatch.setattr(FileAudio, "blocks", counted)
    found = sadm.info(corpus("pcm/pmd-tool-2997.wav"))
    assert passes == [found["audio"]["samples"]]
    assert found["flow"]["frames"] == found["streams"][0]["frames"] == 30


def test_other_data_is_the_reason_for_no_metadata(cli):
    result = cli("info", corpus("pcm/not-sadm-dolby-e.wav"))
    assert (result.status, "no S-ADM and no ADM; there is Dolby E" in result.out) == (1, True)


@pytest.mark.parametrize(
    "name", [n for p in ("masters/*", "mxf/*", "captures/*", "xml/*.xml") for n in corpus_names(p)]
)
def test_every_carrier_in_the_corpus_shows_its_tracks(cli, name):
    found = json.loads(cli("info", corpus(name), "--json").out)
    assert found["document"]["tracks"]
    assert found["document"]["tracks"][0]["uid"] in cli("info", corpus(name)).out


def test_the_tree(cli, tmp_path):
    assert cli("info", samples.master(tmp_path / "a.wav")).out.splitlines()[-8:] == [
        'programme APR_1001 "Match" (eng)',
        '  content ACO_1001 "Bed" (eng)',
        '    object AO_1001 "Bed" (DirectSpeakers AP_00010002)',
        "      track 1 ATU_00000001: FrontLeft",
        "      track 2 ATU_00000002: FrontRight",
        '  content ACO_1002 "Bird" (eng)',
        '    object AO_1002 "Bird" (Objects AP_00031001)',
        "      track 3 ATU_00000003: Bird, 4 blocks",
    ]


def test_a_cycle_ends(cli, tmp_path):
    document = adm.Document()
    first, second = (document.add(adm.Object(name=name)) for name in "ab")
    first.objects, second.objects = [second], [first]
    (tmp_path / "a.xml").write_bytes(document.to_bytes())
    assert (
        cli("info", tmp_path / "a.xml").out.splitlines()[-1] == '    object AO_1001 "a", as above'
    )


def test_a_name_cannot_drive_the_terminal(cli, tmp_path):
    out = cli("info", samples.master(tmp_path / "a.wav", name="a\x9b2J\u202eb\nc\rd")).out
    assert r'"a\x9b2J\u202eb\nc\rd"' in out


def test_the_library_gives_what_json_prints(cli, tmp_path):
    master = samples.master(tmp_path / "a.wav")
    assert sadm.info(master) == json.loads(cli("info", master, "--json").out)


@pytest.mark.parametrize("rate", ["60", "60000/1001", "120", "120000/1001"])
@pytest.mark.parametrize(
    ("to", "name"),
    [
        ("st2116", "a.wav"),
        ("st2116", "a.mxf"),
        ("sxml", "a.wav"),
        ("st2127", "a.mxf"),
        ("st2110-31", "a.pcap"),
        ("st2110-41", "a.pcap"),
        ("frames", "frames"),
    ],
)
def test_1001_rates_are_told_from_whole_ones(tmp_path, to, name, rate):
    sadm.convert(master(samples=4800), tmp_path / name, to=to, frame_rate=rate)
    found = sadm.info(tmp_path / name)
    assert {one["frame_rate"] for one in (found["flow"], *found["streams"])} == {rate}
    if found["audio"]:  # and it is the edit rate of a track file that is made of them
        sadm.convert(tmp_path / name, tmp_path / "b.mxf", to="st2127")
        assert sadm.info(tmp_path / "b.mxf")["mxf"]["sound_tracks"][0]["edit_rate"] == rate
