"""The manual's examples run on the demo's files, and those of released manuals still run."""

import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

import sadm
from sadm.audio import AudioFormat
from tests import manual, samples
from tests.support import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
RELEASES = ["7e564ab", "6c0f3d6"]
MOST_WORDS = 20_000


def examples(text):
    """All but those that set the project up, which this run is already part of."""
    return [one for one in manual.blocks(text) if not re.search(r"^(make|pip) ", one[1], re.M)]


def examples_of(page):
    return examples(page.read_text("utf-8"))


def make_demo(folder):
    runpy.run_path(ROOT / "examples" / "demo.py")["main"](folder)


def git(*arguments):
    if shutil.which("git"):
        done = subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True)
        if done.returncode == 0:
            return done.stdout
    pytest.skip("this copy does not have the project's history")


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    make_demo(folder := tmp_path_factory.mktemp("demo"))
    return folder


@pytest.fixture
def demo(made, tmp_path, monkeypatch):
    """The current folder is a fresh demo/, beside examples/ as in a clone."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(folder := shutil.copytree(made, tmp_path / "demo"))
    return folder


@pytest.mark.parametrize("page", [*filter(examples_of, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, demo):
    manual.run(examples_of(page))


def test_the_monitor_hears_the_car_on_the_right_at_the_end():
    names = manual.run(examples_of(ROOT / "docs" / "live.md"))
    levels = np.abs(names["speakers"]).max(axis=0)
    assert names["renderer"].loudspeakers[levels.argmax()] == "M-110"
    assert np.linalg.norm(levels) == pytest.approx(0.1, rel=0.1)


def test_the_demo_claims_the_loudness_that_it_has(made):
    for one in sadm.loudness(made / "master.wav"):
        assert one.claimed.integrated == pytest.approx(one.measured.integrated, abs=0.02)
        assert one.measured.max_short_term is not None
    assert "Garden" in (made / "report.html").read_text("utf-8")


def test_the_demo_runs_again_without_extras_and_says_what_it_left_out(demo, monkeypatch, capsys):
    (demo / "report.html").unlink()
    monkeypatch.setitem(sys.modules, "jinja2", None)
    make_demo(demo)
    said = capsys.readouterr()
    assert "All 200 frames came out" in said.out
    assert "report.html" not in said.out and not (demo / "report.html").exists()
    assert "report.html is left out" in said.err and "sadm-codec[report]" in said.err


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_manual_is_short():
    written = [page for page in PAGES if page.name != "rules.md"]
    assert sum(len(page.read_text("utf-8").split()) for page in written) <= MOST_WORDS


@pytest.mark.slow
def test_the_readme_runs_as_written_in_a_new_clone(tmp_path, monkeypatch):
    """In one shell that has nothing of this environment. It needs a compiler and pip's index."""
    git("clone", "-q", ROOT, tmp_path / "clone")
    monkeypatch.chdir(tmp_path / "clone")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    path = [folder for folder in os.get_exec_path() if not shutil.which("sadm", path=folder)]
    script = "".join(
        code if language == "sh" else f"python -c {shlex.quote(code)}\n"
        for language, code in manual.blocks(Path("README.md").read_text("utf-8"))
    )
    said = manual.shell(script, PATH=os.pathsep.join(path), CFLAGS="-O0 -g0")
    assert "  . .venv/bin/activate\n  cd demo\n" in said
    assert said.count(" True\n") == 200
    assert Path("demo/report.html").exists()
    assert manual.shell("git status --porcelain") == ""


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_the_examples_of_a_released_manual_still_run(release, tmp_path, monkeypatch):
    """On the files that its own tests gave them."""
    stored = git("archive", release, "README.md", "docs", "examples")
    with tarfile.open(fileobj=io.BytesIO(stored)) as archive:
        files = {one.name: archive.extractfile(one).read() for one in archive if one.isfile()}
    pages = {name: examples(data.decode()) for name, data in files.items() if name.endswith(".md")}
    pages["demo"] = [("sh", "python examples/demo.py")]
    assert sum(map(len, pages.values())) > 40
    for name in filter(pages.get, pages):
        print(name)  # the last is the one that failed
        (tmp_path / name / "examples").mkdir(parents=True)
        monkeypatch.chdir(tmp_path / name)
        for example in (one for one in files if one.startswith("examples/")):
            Path(example).write_bytes(files[example])
        samples.master("master.wav", 48000)
        samples.write_wav("audio.wav", AudioFormat(2), 48000)
        sadm.convert("master.wav", "live.wav", to="st2116")
        sadm.convert("master.wav", "frames", to="frames")
        manual.run(pages[name])
