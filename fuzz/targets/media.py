"""The containers that PyAV reads: our clock and tracks over them, and the kernel for samples."""

import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

from fuzz import jobs, mutation, samples
from sadm.carriers.media._samples import interleave
from tests.carriers.test_media import CODECS, S302, split
from tests.mxf.support import ffmpeg


def kernel(path):
    """The first bytes are the sizes. Each sample is held to what slices of bytes make of it."""
    data = path.read_bytes().ljust(7, b"\0")
    width, source_width, channels, spare, start, short, big = (byte % 10 for byte in data[:7])
    source, stride = data[7:2000], channels * width + spare
    rows = len(source) // max(source_width * channels, 1)
    target = bytearray(max(start + rows * stride - short, 0))
    wanted = bytearray(target)
    try:
        interleave(target, stride, start, width, source, channels, source_width, big % 2)
    except ValueError:
        rows = 0
    for number in range(rows * channels):
        sample = source[number * source_width :][:source_width][:: -1 if big % 2 else 1]
        at = start + number // channels * stride + number % channels * width
        wanted[at : at + width] = sample.rjust(width, b"\0")[-width:]
    assert target == wanted


JOBS = [*jobs.ON_CONTAINERS, *[kernel] * 4]


def _containers():
    pairs, mono = split([(0, 1), (2, 3)], 240), split([(0,), (1,), (2,), (3,)], 480)
    kinds = [*CODECS.items(), ("ts", f"{pairs} {S302}"), ("mkv", f"{pairs} -c:a flac")]
    kinds.append(("mov", f"{mono} -c:a pcm_s24le -movflags +faststart"))
    kinds.append(("mov", "-f lavfi -i color=s=16x16:d=0.04 -c:a pcm_s24be -timecode 10:00:00:05"))
    with tempfile.TemporaryDirectory() as folder:
        (live := Path(folder, "live.wav")).write_bytes(
            samples.converted("out.wav", 960, to="st2116")
        )
        for number, (suffix, words) in enumerate(kinds):
            ffmpeg("-i", live, *words.split(), path := Path(folder, f"{number}.{suffix}"))
            yield path.read_bytes()


def seeds():
    made = [*_containers()] if shutil.which("ffmpeg") and find_spec("av") else []
    sizes = (3, 3, 1), (3, 3, 2), (3, 4, 2), (3, 4, 3), (4, 2, 1), (8, 3, 2)
    rows = [bytes([*one, 2, 1, 0, big, *range(99)]) for one in sizes for big in (0, 1)]
    return jobs.numbered(jobs.ON_CONTAINERS, made or rows) + [
        bytes([JOBS.index(kernel)]) + one for one in rows
    ]


@jobs.keeping_job
def mutate(data, chance, scramble):
    action = chance.randrange(8)
    if action == 0:
        return chance.choice([scramble(data), data[: chance.randint(0, len(data))]])
    if data.startswith(b"G") and action < 7:  # a transport stream's packets
        packets = [data[at : at + 188] for at in range(0, len(data), 188)]
        if action < 3:
            mutation.order(packets, chance)
        else:
            at = chance.randrange(len(packets))
            packets[at] = mutation.field(packets[at], chance, scramble)
        return b"".join(packets)
    # The tables are at one end or the other.
    near = chance.randrange(1500)
    at = min(chance.choice([0, near, near, max(len(data) - near, 0)]), len(data))
    return data[:at] + mutation.field(data[at:], chance, scramble)


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
