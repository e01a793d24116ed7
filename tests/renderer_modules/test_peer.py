"""Whole renders, held to the EBU renderer's."""

import pytest

from tests import renderer
from tests.renderer_modules.scenes import difference, heard, random_master
from tests.support import corpus, corpus_names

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
    print(sorted(found, key=lambda one: -one[2]))
    assert [one for one, bound in zip(found, bounds, strict=True) if one[2] >= bound] == []


def layouts(*quick):
    return pytest.mark.parametrize(
        "layouts", [quick, pytest.param(LAYOUTS, marks=pytest.mark.slow)], ids=["some", "all"]
    )


@layouts("4+7+0")
def test_the_corpus_masters(tmp_path, layouts):
    names = corpus_names("masters/*.wav")
    jobs = [renderer.Job(corpus(name), layout) for layout in layouts for name in names]
    bounds = [WIDE if "hoa" in job.path.name else POINTS for job in jobs]
    compare(jobs, bounds, tmp_path)


@layouts("4+5+0")
def test_random_scenes(tmp_path, layouts):
    jobs, bounds = [], []
    for seed, layout in enumerate(layouts * 4):
        wide = seed // len(layouts) % 2
        jobs.append(renderer.Job(random_master(tmp_path / f"{seed}.wav", seed, wide), layout))
        bounds.append(WIDE if wide else POINTS)
    compare(jobs, bounds, tmp_path)
