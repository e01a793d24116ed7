"""What users do with a file. An input's first byte picks one job, so that each run is short."""

import io
import json
import tempfile
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import sadm
from sadm.cli.main import main

# Low, so that a run that is still long has found work which no limit bounds.
LIMITS = {
    "xml_bytes": 1 << 20,
    "frame_bytes": 1 << 20,
    "reassembly_bytes": 1 << 18,
    "silence_bytes": 1 << 20,
    "gap_bytes": 1 << 18,
    "frames": 40,
    "programmes": 16,
    "scene_elements": 1000,
    "routes": 500,
    "shared_blocks": 5000,
    "delay_bytes": 1 << 23,
    "measurements": 48,
}


@contextmanager
def refusable():
    """A `sadm.Error` is a right answer to any input. Every other exception is a fault."""
    with sadm.limits.changed(**LIMITS), sadm.notices.collect(), suppress(sadm.Error):
        yield


def read(path):
    with sadm.open(path) as source:
        for _ in source.payloads():
            pass
        for _ in source.audio.blocks() if source.audio else ():
            pass
        source.tracks()


def info(path):
    json.dumps(sadm.info(path), allow_nan=False)


def extract(path):
    lines = io.BytesIO()
    sadm.extract(path, lines)
    for line in lines.getvalue().splitlines():
        json.loads(line)


def validate(**options):
    return lambda path: sadm.validate(path, **options)


def convert(name, **options):
    return lambda path: sadm.convert(path, path.with_name(name), **options)


def conform(**options):
    return lambda path: sadm.conform(path, path.with_name("out.wav"), loudness=-23, **options)


def cut(name, **options):
    return lambda path: sadm.cut(path, path.with_name(name), start="0.001", **options)


def join(name, **options):
    return lambda path: sadm.join([path, path], path.with_name(name), **options)


def render(layout, **options):
    return lambda path: sadm.render(path, path.with_name("out.wav"), layout=layout, **options)


def loudness(path):
    sadm.loudness(path)


def report(path):
    sadm.report(path, path.with_name("out.html"))


def expand(path):
    sadm.programmes(path, expand=path.with_name("out.xml"))


def command(*words):
    def job(path):
        with (
            open(path.with_name("printed"), "w", encoding="utf-8") as printed,
            redirect_stdout(printed),
            redirect_stderr(printed),
        ):
            main([*words, str(path)])

    return job


WRITING = [
    convert("out.wav"),
    convert("out.wav", to="sxml"),
    convert("out.wav", to="st2116"),
    convert("out.mxf"),
    convert("out.mxf", wrapping="frame", split="mono"),
    convert("out.mxf", to="st2127"),
    convert("out.pcap"),
    convert("out.pcap", to="st2110-31"),
]
EDITING = [cut("out.wav"), cut("out.mxf", end="0.05"), join("out.wav"), join("out.wav", to="sxml")]
#: These need audio.
PLAYING = [
    render("4+5+0"),
    loudness,
    validate(loudness=True),
    conform(profile="emission-1", lossy=True, bed="5.1"),
]
#: For a container: mostly reading it.
ON_CONTAINERS = [
    *[read, info, validate(), extract] * 5,
    command("info"),
    report,
    conform(profile="emission-1", lossy=True),
    *WRITING,
    *EDITING,
    *PLAYING,
]


def on_file(job, data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        path.write_bytes(data)
        with refusable():
            job(path)


def pick(jobs, data):
    return jobs[data[0] % len(jobs)] if data else jobs[0]


def numbered(jobs, bodies):
    """Seeds in which every job and every body has a turn."""
    numbers = sorted({jobs.index(job) for job in jobs})
    return [
        bytes([numbers[turn % len(numbers)]]) + bodies[turn % len(bodies)]
        for turn in range(max(len(numbers), len(bodies)))
    ]


def keeping_job(mutate):
    """A mutator of whole inputs from one of bodies. It also gives bodies to other jobs."""

    def whole(data, chance, scramble):
        job = data[:1] if data and chance.randrange(3) else chance.randbytes(1)
        return job + mutate(data[1:], chance, scramble)

    return whole
