import json

import pytest

import sadm
from sadm import adm
from sadm.audio import FileAudio
from tests import changing, samples
from tests.mxf.support import master
from tests.support import corpus, corpus_names, shared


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


def test_dolby_s_stereo_break(cli, tmp_path):
    live = changing.stereo_break(tmp_path)
    result, found = cli("info", live), sadm.info(live)
    assert (result.status, result.err) == (0, "")
    assert [(one["start"], one["end"]) for one in found["scenes"]] == [
        (0, 0.2),
        (0.2, 0.4),
        (0.4, 0.6),
    ]
    assert [one["changes"].get("APR_1002") for one in found["scenes"]] == [None, "expired", "new"]
    assert "3 scenes, with 2 changes that can be heard" in result.out
    assert '"EnglishCM" (DirectSpeakers AP_00010002, from 0:00.200 to 0:00.400)' in result.out
    assert [one["level"] for one in found["document"]["profiles"]] == ["1"]  # as the frames claim


@pytest.mark.parametrize(("to", "name"), [("st2127", "a.mxf"), ("st2110-41", "a.pcap")])
def test_a_late_change_is_listed_in_other_carriers(tmp_path, to, name):
    sadm.convert(shared("cases/flows/bed-gain"), tmp_path / name, to=to, frame_rate=25)
    found = sadm.info(tmp_path / name)
    assert [(one["start"], one["audible"]) for one in found["scenes"]] == [(0, True), (3, True)]
    assert (found["flow"]["frames"], found["flow"]["whole"]) == (100, True)


def test_ten_scenes_are_printed_and_json_has_them_all(cli, tmp_path):
    def change(writer, programme, voice, number):
        writer.change(programme, loudness=[adm.Loudness(integrated=-number)])
        writer.change(voice, gain=1 + number // 2)

    folder = changing.flow(tmp_path, 30, change)
    lines = cli("info", folder).out.splitlines()
    at = lines.index("30 scenes, with 14 changes that can be heard")
    assert lines[at + 2 : at + 4] == [
        "   2  0:00.040  changed APR_1001 (not heard)",
        "   3  0:00.080  changed APR_1001, AO_1001",
    ]
    assert lines[at + 11] == "  and 20 more; --json lists them all"
    assert sum("object AO_" in line for line in lines) == 10
    assert lines[-1] == "and 5 later objects; --json lists them all"
    found = json.loads(cli("info", folder, "--json").out)
    assert (len(found["scenes"]), len(found["document"]["objects"])) == (30, 15)


def test_a_document_has_one_scene(cli, tmp_path):
    master = samples.master(tmp_path / "a.wav")
    assert sadm.info(master)["scenes"] == [{"start": 0, "end": 0.2, "audible": True, "changes": {}}]
    assert "scene" not in cli("info", master).out


def test_scenes_are_listed_where_no_document_could_hold_them(cli, tmp_path):
    folder = changing.flow(tmp_path, 3, lambda writer, _, voice, n: writer.change(voice, gain=n))
    for path in folder.iterdir():  # the last ID that there is
        path.write_bytes(path.read_bytes().replace(b"AO_1001", b"AO_FFFF"))
    result = cli("info", folder)
    assert "3 scenes" in result.out and "the tree of programmes is not shown" in result.err
    assert cli("report", folder, "-o", tmp_path / "page.html").status == 0
    assert "cannot be drawn" in (tmp_path / "page.html").read_text("utf-8")
