"""The manual's examples run, page by page and in order, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys

import pytest

import sadm
from sadm.audio import AudioFormat
from tests import samples
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """All but those that set the project up, which this run is already part of."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if not re.search(r"^(make|pip) ", block[1], re.MULTILINE)]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    samples.master("master.wav", 48000)
    samples.write_wav("audio.wav", AudioFormat(2), 48000)
    sadm.convert("master.wav", "live.wav", to="st2116")
    sadm.convert("master.wav", "frames", to="frames")
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "example"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            done = subprocess.run(["bash", "-eo", "pipefail", "-c", code], capture_output=True)
            assert done.returncode == 0, (code, done.stdout[-2000:], done.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_demo_gets_its_frames_back():
    said = subprocess.check_output([sys.executable, ROOT / "examples" / "demo.py"], text=True)
    assert "All 50 frames came out as they went in" in said
