"""Whole renders, held to the EBU renderer's."""

import random

import pytest

from tests import renderer
from tests.renderer_modules.scenes import difference, heard, random_master
from tests.support import corpus, corpus_names, riff_chunks

LAYOUTS = [
    "0+2+0",
    "0+5+0",
    "2+5+0",
    "4+5+0",
    "4+5+1",
    "3+7+0",
    "4+9+0",
    "9+10+3",
    "0+7+0",
    "4+7+0",
]
POINTS, WIDE = -60, -40


def compare(jobs, bounds, folder):
    theirs = renderer.render(jobs)
    found = [
        (job.path.name, job.layout, round(difference(heard(job.path, folder, job.layout), one)))
        for job, one in zip(jobs, theirs, strict=True)
    ]
    print(*sorted(found, key=lambda one: -one[2]), sep="\n")  # the figures for the manual
    assert [one for one, bound in zip(found, bounds, strict=True) if one[2] >= bound] == []


def sounding(path, folder):
    """The master, with noise on every track if it has only silence."""
    whole, data = path.read_bytes(), riff_chunks(path)["data"]
    if any(data):
        return path
    at = whole.index(b"data" + len(data).to_bytes(4, "little")) + 8
    noise = random.Random(1).randbytes(len(data))
    (folder / path.name).write_bytes(whole[:at] + noise + whole[at + len(data) :])
    return folder / path.name


def layouts(*quick):
    return pytest.mark.parametrize(
        "layouts", [quick, pytest.param(LAYOUTS, marks=pytest.mark.slow)], ids=["some", "all"]
    )


@layouts("4+5+0")
def test_the_corpus_masters(tmp_path, layouts):
    paths = [sounding(corpus(name), tmp_path) for name in corpus_names("masters/*.wav")]
    jobs = [renderer.Job(path, layout) for layout in layouts for path in paths]
    bounds = [WIDE if "hoa" in job.path.name else POINTS for job in jobs]
    compare(jobs, bounds, tmp_path)


@layouts("4+7+0")
def test_random_scenes(tmp_path, layouts):
    jobs, bounds = [], []
    for seed, layout in enumerate(layouts * 4):
        wide = seed // len(layouts) % 2
        jobs.append(renderer.Job(random_master(tmp_path / f"{seed}.wav", seed, wide), layout))
        bounds.append(WIDE if wide else POINTS)
    compare(jobs, bounds, tmp_path)
