import json
import os

import pytest

import sadm
from tests.rules.emission_examples import document, edit, frame, write_master
from tests.support import corpus

BAD = edit(document(), ">110.0<", ">181.0<")
DOUBTFUL = edit(document(), 'ProgrammeLanguage="und"', 'ProgrammeLanguage="eng"')


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "bad.xml": BAD,
        "doubtful.xml": DOUBTFUL,
        "broken.WAV": "RIFF",
        "notes.txt": "hello",
        "ASSETMAP.xml": "<AssetMap/>",
        ".hidden.wav": "",
        "apart/one.xml": frame(0),
        "apart/another.xml": frame(7),
        **{f"deep/flow/frame{index + 8}.xml": frame(index) for index in range(3)},
    }
    for name, text in files.items():
        (tmp_path / "all" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "all" / name).write_text(text)
    write_master(tmp_path / "all/deep/good.dat", document())


def rules_by_path(out):
    return {
        file["path"].replace(os.sep, "/"): [finding["rule"] for finding in file["findings"]]
        for file in json.loads(out)["files"]
    }


def test_readable_output(cli, archive):
    assert cli("validate", "all/deep/good.dat") == (
        0, "all/deep/good.dat: passed, checked against emission-1, meets emission-1\n", ""
    )  # fmt: skip
    status, out, _ = cli("validate", "all/bad.xml")
    assert status == 1
    assert out.splitlines() == [
        "all/bad.xml: FAILED, 1 error, checked against emission-1, meets no emission level",
        "  error bs2168.position-value (ITU-R BS.2168-0 Table 24)",
        '    AB_00031004_00000002, line 31: position azimuth is "181.0"; '
        "the profile allows -180 to 180",
    ]


def test_folders_are_searched_and_the_run_goes_on(cli, archive):
    status, out, _ = cli("validate", "all", "absent.wav", "--json")
    assert status == 1
    assert rules_by_path(out) == {
        "all/bad.xml": ["bs2168.position-value"],
        "all/broken.WAV": ["file.unreadable"],
        "all/doubtful.xml": ["bs2168.programme-language"],
        "all/apart/another.xml": [],
        "all/apart/one.xml": [],
        "all/deep/good.dat": [],
        "all/deep/flow": [],
        "absent.wav": ["file.unreadable"],
    }
    assert json.loads(out)["summary"] == {"files": 8, "passed": 5, "failed": 3, "skipped": 2}
    assert "7 files: 5 passed, 2 failed; 2 files of other kinds" in cli("validate", "all").out


def test_an_empty_folder_does_not_pass(cli, tmp_path):
    assert cli("validate", tmp_path).status == 1


def test_strict_select_and_ignore(cli, archive):
    assert cli("validate", "all/doubtful.xml").status == 0
    assert cli("validate", "all/doubtful.xml", "--strict").status == 1
    assert cli("validate", "all/bad.xml", "--select", "bs2125,st2116").status == 0
    assert cli("validate", "all/bad.xml", "--ignore", "bs2168", "--ignore", "bs2076").status == 0
    assert cli("validate", "all", "--ignore", "nonsense")[:2] == (2, "")


def test_processes_give_the_same_report_and_keep_the_limits(cli, archive):
    command = ("--limit", f"xml_bytes={len(BAD) - 1}", "validate", "all", "--json", "--jobs")
    alone = cli(*command, 1)
    assert cli(*command, 2) == alone
    assert rules_by_path(alone.out)["all/bad.xml"] == ["file.limit"]


def test_channels_count_from_1_here_and_from_0_in_python(cli):
    path = corpus("pcm/pmd-tool-2997.wav")
    (file,) = json.loads(cli("validate", path, "--json", "--select", "bs2168.profile").out)["files"]
    (found,) = sadm.validate(path, select="bs2168.profile").findings
    assert (file["findings"][0]["channel"], found.channel, found.sample) == (4, 3, 32)


def test_text_from_a_file_cannot_forge_a_line_or_drive_the_terminal(cli, tmp_path):
    (tmp_path / "a.xml").write_text(edit(document(), '"eng"', '"e&#10;a.xml: passed&#x9b;2J"'))
    out = cli("validate", tmp_path / "a.xml").out
    assert len(out.splitlines()) == 3 and "\x9b" not in out
