"""`render` of the film beside the EBU renderer, and what a live monitor costs."""

import time

import numpy as np

import sadm
from benchmarks import film
from benchmarks.measure import SADM, peak_megabytes, remove, run
from sadm.audio import pcm
from sadm.renderer import Renderer
from tests import samples
from tests.renderer_modules.scenes import difference, read
from tests.support import tool

SECONDS = 60


def seconds_of(*command):
    start = time.perf_counter()
    run(*command)
    return time.perf_counter() - start


def test_the_film_beside_the_ebu_renderer(figure, scratch):
    master, ours, theirs = (scratch / name for name in ("film.wav", "ours.wav", "theirs.wav"))
    film.write_for_the_ebu_renderer(master, SECONDS)
    command = SADM, "render", master, ours, "--layout", "4+7+0", "--force"
    best = min(seconds_of(*command) for _ in range(3))
    peer = seconds_of(tool("ear-render"), "-s", "4+7+0", master, theirs)
    times = f"({best:.3g} s against {peer:.3g} s)"
    figure("Render a minute of the film", peer / best, f"× as fast as EAR {times}", at_least=25)
    figure("Its difference from EAR's", difference(read(ours), read(theirs)), "dB", at_most=-60)
    figure("Its memory", peak_megabytes(*command), "MB")
    remove(master, ours, theirs)


def test_more_audio_takes_no_more_memory(figure, scratch):
    master, out, peaks = scratch / "long.wav", scratch / "out.wav", []
    for seconds in (60, 600):
        samples.master(master, seconds * 48000)
        peaks.append(peak_megabytes(SADM, "render", master, out, "--layout", "4+7+0", "--force"))
    figure("Render ten times the audio", peaks[1] - peaks[0], "MB more", at_most=5)
    remove(master, out)


def test_a_live_monitor_of_the_film(figure, scratch):
    renderer, pushes, blocks = Renderer("4+7+0"), [], []
    with sadm.open(film.write_master(scratch / "short.wav", 10)) as source:
        reader = pcm.Reader(source.audio)
        for frame in [one.to_bytes() for one in source.frames()]:
            pieces = [bytes(reader.read(48)) for _ in range(40)]
            start = time.perf_counter()
            renderer.push(frame)
            for number, piece in enumerate(pieces):
                renderer.render(piece, film.FORMAT)
                (blocks if number else pushes).append((now := time.perf_counter()) - start)
                start = now
    figure("Monitor the film: a frame and its first 1 ms, median", np.median(pushes) * 1e3, "ms")
    figure("Monitor the film: each other 1 ms, median", np.median(blocks) * 1e3, "ms")
    figure("Monitor the film", 10 / sum([*pushes, *blocks]), "× real time", at_least=1)
