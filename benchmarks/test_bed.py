"""`conform --bed` on the film workload: at least 8 times real time, with all that it measures."""

import json
import re
import subprocess
import time

import numpy as np
import pytest

import sadm
from benchmarks import film
from benchmarks.measure import SADM, peak_megabytes, remove
from sadm import adm
from sadm.audio import pcm
from tests import renderer

SECONDS = 60
OPTIONS = "--lossy", "--bed", "4+7+0", "--force"


@pytest.fixture(scope="module")
def master(scratch):
    return film.write_master(scratch / "film.wav", SECONDS)


@pytest.mark.parametrize("level", [1, 2])
def test_film_into_a_level(figure, master, level):
    out, profile, times = master.with_name("out.wav"), f"emission-{level}", []
    for _ in range(2 if level == 1 else 1):
        start = time.perf_counter()
        command = SADM, "conform", master, out, "--profile", profile, *OPTIONS, "--json"
        listed = subprocess.check_output(command)
        times.append(time.perf_counter() - start)
    assert sadm.validate(out, profile=profile).errors == []
    remove(out)
    messages = " ".join(change["message"] for change in json.loads(listed)["changes"])
    difference = float(re.search(r"differs from the input's by (\S+) dB", messages)[1])
    work = f"conform --bed 4+7+0 to level {level}, {SECONDS} s of film"
    figure(work, SECONDS / min(times), "× real time", at_least=8 if level == 1 else None)
    figure("its render against the master's", difference, "dB", at_most=-20)


def test_the_ebu_renderer_agrees(figure, scratch):
    paths = [film.write_for_the_ebu_renderer(scratch / "short.wav", 6)]
    for level in (1, 2):
        paths.append(scratch / f"short-{level}.wav")
        sadm.conform(paths[0], paths[-1], profile=f"emission-{level}", lossy=True, bed="4+7+0")
    before, *others = renderer.render([renderer.Job(path, "4+7+0") for path in paths])
    remove(*paths)
    for level, after in enumerate(others, 1):
        difference = 10 * np.log10(np.sum((after - before) ** 2) / np.sum(before**2))
        work = f"6 s of film at level {level} against the master, by the EBU renderer"
        figure(work, difference, "dB", at_most=-20)


def test_the_audio_takes_flat_memory(figure, scratch):
    """One block an object, so that only the audio grows."""
    document, peaks = film.outline(), []
    for number, channel in enumerate(document.channel_formats):
        channel.blocks.append(adm.Block(position=adm.Polar(3 * number - 177)))
    master, out = scratch / "still.wav", scratch / "out.wav"
    for seconds in (20, 80):
        audio = pcm.concatenate([film.audio(20)] * (seconds // 20))
        film.save(master, document.to_bytes(), film.tracks(), audio)
        command = SADM, "conform", master, out, "--profile", "emission-1", *OPTIONS
        peaks.append(peak_megabytes(*command))
    remove(master, out)
    figure("conform --bed, 80 s of 128 tracks: peak memory", peaks[1], "MB")
    figure("the same against 20 s", peaks[1] / peaks[0], "×", at_most=1.1)
