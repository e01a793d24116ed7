"""`sadm loudness` on the film workload: at least 20 times real time, in flat memory."""

import time

from benchmarks import film
from benchmarks.measure import SADM, peak_megabytes, remove, run

SECONDS = 60


def test_the_film(figure, scratch):
    master, took = film.write_master(scratch / "film.wav", SECONDS), []
    for _ in range(3):
        start = time.perf_counter()
        run(SADM, "loudness", master)
        took.append(time.perf_counter() - start)
    remove(master)
    figure("loudness of the film", SECONDS / min(took), "× real time", at_least=20)


def test_memory_is_flat_in_the_audio(figure, scratch):
    """The metadata stays the same, since a document is held whole."""
    master, xml, peaks = scratch / "film.wav", film.xml(SECONDS // 10), []
    for seconds in (SECONDS // 10, SECONDS):
        film.save(master, xml, film.tracks(), film.audio(seconds))
        peaks.append(peak_megabytes(SADM, "loudness", master))
    remove(master)
    figure("loudness, peak memory", peaks[1], "MB")
    figure("loudness, memory at ten times the audio", peaks[1] / peaks[0], "×", at_most=1.1)
