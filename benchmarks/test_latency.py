"""What a live host asks first: how long one call takes, as a rule and at worst.

Each call is timed by the clock, with the garbage collector on, as a host would have it.
"""

import itertools
import time

import numpy as np
import pytest

import sadm
from tests.burst.frames import frame
from tests.burst.support import noise

FRAME_SAMPLES = 1920
BLOCK_SAMPLES = 48
#: Enough for 50 calls to lie beyond the 99.9th percentile.
CALLS = 50_000


def record(figure, work, call, arguments):
    """Time a call with each of the arguments in turn, and return how many results were true."""
    times, results = np.empty(CALLS), 0
    for index, each in enumerate(itertools.islice(itertools.cycle(arguments), CALLS)):
        start = time.perf_counter_ns()
        result = call(*each)
        times[index] = time.perf_counter_ns() - start
        results += bool(result)
    for name, percent in ("median", 50), ("99.9th percentile", 99.9):
        figure(f"{work}: {name}", np.percentile(times, percent) / 1000, "µs")
    return results


def second(channels):
    """25 different frames of 10 kB, and audio for each."""
    return [(frame(n, 10_000), noise(FRAME_SAMPLES, channels, n)) for n in range(25)]


@pytest.mark.parametrize("channels", [16, 64])
def test_feed(figure, channels):
    encoder, blocks = sadm.Encoder("AX1"), []
    for xml, pcm in second(channels):
        encoder.encode_into(xml, pcm[:, -1:])
        blocks += [(block,) for block in np.split(pcm, FRAME_SAMPLES // BLOCK_SAMPLES)]
    work = f"feed, 1 ms of {channels} channels with 10 kB AX1 frames on one"
    frames = record(figure, work, sadm.Decoder().feed, blocks)
    assert frames == CALLS * BLOCK_SAMPLES // FRAME_SAMPLES


@pytest.mark.parametrize("channels", [16, 64])
def test_encode_into(figure, channels):
    frames = [(xml, pcm[:, -1:]) for xml, pcm in second(channels)]
    work = f"encode_into, a 10 kB AX1 frame on one of {channels} channels"
    assert record(figure, work, sadm.Encoder("AX1").encode_into, frames) == CALLS
