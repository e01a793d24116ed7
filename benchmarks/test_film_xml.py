"""Twenty minutes of the film workload as XML: whole commands, beside lxml's parse."""

import sys

import pytest
from lxml import etree

from benchmarks import film
from benchmarks.measure import SADM, peak_megabytes, run

READ = (
    "import sys, sadm; source = sadm.open(sys.argv[1]); "
    "arrays = [channel.blocks.arrays() for channel in source.document().channel_formats]"
)
CONFORM = "--profile", "emission-0", "--lossy", "--loudness", "-23"
#: The command around its input, the output's name, and the most time and memory.
JOBS = {
    "Read, with every channel's arrays": ((sys.executable, "-c", READ), (), 0.35, 3),
    "validate": ((SADM, "validate"), (), 1, 3),
    "report": ((SADM, "report"), ("-o", "out.html"), 1, 3),
    "conform --lossy to level 0": ((SADM, "conform"), ("out.xml", *CONFORM), 1.5, 5),
}


@pytest.fixture(scope="module")
def path(scratch):
    (scratch / "film.xml").write_bytes(film.xml(20 * 60))
    return scratch / "film.xml"


@pytest.mark.parametrize("job", JOBS)
def test_film(ratio, figure, path, job, monkeypatch):
    program, options, time, memory = JOBS[job]
    xml, kept = path.read_bytes(), []
    monkeypatch.chdir(path.parent)

    def clear():  # freeing the tree is no part of the parse
        kept.clear()
        for out in path.parent.glob("out.*"):
            out.unlink()

    work = f"{job}, {len(xml) / 1e6:.0f} MB of film"
    ratio(
        work,
        lambda: run(*program, path, *options),
        "lxml",
        lambda: kept.append(etree.fromstring(xml)),
        at_most=time,
        rounds=3,
        before=clear,
    )
    clear()
    beyond = (peak_megabytes(*program, path, *options) - 100) * 1e6 / len(xml)
    figure(f"{work}: memory beyond 100 MB", beyond, "× the XML", at_most=memory)
