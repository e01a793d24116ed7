"""Masters with audio, into `render`, `loudness` and `conform --bed`, and their kernels alone.

The first byte picks the job, and the second the sample format and the version of the kernels.
"""

import random
import tempfile
import warnings
from pathlib import Path

import numpy as np

import sadm
from fuzz import invention, jobs, mutation, samples
from sadm import _burst, wav
from sadm.audio import AudioFormat, BytesAudio, pcm
from sadm.audio.meter import Meter
from sadm.renderer import _mixer
from sadm.tools.conform.reduction import _activity
from tests import hostile_sound
from tests.renderer_modules import scenes
from tests.support import riff_chunks
from tests.tools.conform.masters import Master

FORMATS = (24, False), (16, False), (32, False), (32, True), (64, True), (8, False)
SAMPLES = 4900


def finite(layout, **options):
    def job(path):
        jobs.render(layout, sample_format="f32", **options)(path)
        assert np.isfinite(scenes.read(path.with_name("out.wav"))).all()

    return job


def measured(path):
    sadm.conform(path, path.with_name("out.wav"), profile="emission-0", lossy=True)


def on_master(job):
    """The XML over noise, with a track for each UID, of which some are silent for a time."""

    def run(path, format):
        xml = path.read_bytes()
        channels = min(max(xml.count(b" UID="), 1), 40)
        noise = np.random.default_rng(1).uniform(-0.1, 0.1, (SAMPLES, channels))
        noise[:2000, ::2] = noise[2500:, 1::3] = 0
        floats = BytesAudio(AudioFormat(channels, bits=64, is_float=True), noise.tobytes())
        audio = pcm.reformat(floats, format.bits, is_float=format.is_float)
        with path.open("w+b") as file:
            wav.write(file, audio, [wav.Chunk("axml", xml)])
        job(path)

    return run


def kernels(path, format):
    """The bytes are samples, in a buffer that ends with them. Sends are at random."""
    data = path.read_bytes()
    format = format._replace(channels=1 + len(data) % 13, bits=max(format.bits, 16))
    rows, channels = len(data) // format.stride, format.channels
    data = np.frombuffer(data, np.uint8)[: rows * format.stride].copy()
    pick = np.random.default_rng(len(data))
    sends = pick.integers(0, [channels, 3, rows + 9, rows + 9, 2, 2], (9, 6)).astype(float)
    outputs, peaks = np.zeros((3, rows), np.float32), np.zeros(3, np.float32)
    _mixer.add(data, format, sends, 4, outputs, 0)
    for width, is_float in (2, False), (3, False), (4, False), (4, True):
        packed = _mixer.pack(outputs, 1, width, is_float, peaks, np.zeros(3, np.longlong))
        assert len(packed) == 3 * rows * width
    Meter([1, 0, 1.41], 4000, peaks=True).push(outputs)
    edges, ends = [[] for _ in range(channels)], np.zeros(channels, np.longlong)
    _activity.follow(data, format, 0, edges, ends, np.zeros(channels))
    assert ends.max() <= rows


JOBS = [
    *map(on_master, map(finite, ("0+2+0", "4+5+0", "9+10+3"))),
    on_master(finite("4+7+0", importance=5)),
    on_master(jobs.render("0+1+0", sample_format="s16")),
    *map(on_master, jobs.PLAYING),
    on_master(jobs.conform(profile="emission-1", lossy=True, bed="4+5+0", programme="APR_1001")),
    on_master(measured),
    kernels,
]


def seeds():
    made = [*samples.documents(), *(invention.master(random.Random(n)) for n in range(4))]
    with tempfile.TemporaryDirectory() as folder:
        for wide in False, True:  # every parameter of a block, a matrix, and HOA
            made.append(riff_chunks(scenes.random_master(Path(folder, "a"), 1, wide))["axml"])
    m = Master()  # too much for the profile, so that there is a bed
    m.play(*(m.mover() for _ in range(17)), hostile_sound.matrix(m, [[0, 1], [2]], 0.5))
    return jobs.numbered(JOBS, [bytes([n]) + xml for n, xml in enumerate([m.xml(), *made])]) + [
        bytes([at, 0]) + m.xml() for at in (8, 9)
    ]


@jobs.keeping_job
def mutate(data, chance, scramble):
    how = data[:1] if data and chance.randrange(3) else chance.randbytes(1)
    if not chance.randrange(6):
        return how + invention.master(chance)
    return how + mutation.text(data[1:], chance, scramble)


def run(data):
    job, how = jobs.pick(JOBS, data), sum(data[1:2])
    bits, is_float = FORMATS[how // 2 % len(FORMATS)]
    _burst.use_kernels("portable" if how % 2 else "vector")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)  # numpy's, of an overflow
            jobs.on_file(lambda path: job(path, AudioFormat(1, 48000, bits, is_float)), data[2:])
    finally:
        _burst.use_kernels()
