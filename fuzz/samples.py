"""Small inputs to start from: our own, and the corpus's where it is there."""

import functools
import tempfile
from fractions import Fraction
from pathlib import Path

import sadm
from tests import samples
from tests.rules import emission_examples
from tests.serial.support import moving
from tests.support import CORPUS, ROOT

SAMPLES = 96


def corpus(pattern, most, *, cut=False):
    """The files of up to `most` bytes or, with `cut`, that much of each."""
    paths = sorted(CORPUS.glob(pattern))
    return [path.read_bytes()[:most] for path in paths if cut or path.stat().st_size <= most]


@functools.cache
def documents():
    return (
        samples.document(Fraction(2, 25)).to_bytes(),
        emission_examples.document().encode(),
        emission_examples.document(cartesian=True).encode(),
        (ROOT / "tests/adm/everything.xml").read_bytes(),
        moving().to_bytes(),
    )


@functools.cache
def flows():
    document = samples.document(Fraction(3, 25))
    made = [
        [frame.to_bytes() for frame in sadm.segment(document, flow=flow, time=time)]
        for flow in ("full", "intermediate", "mixed", "divided")
        for time in ("total", "local")
    ]
    profiled = sadm.segment(document, profile="emission-1")
    return [
        *made,
        [frame.to_bytes() for frame in profiled],
        [emission_examples.frame(index).encode() for index in range(2)],
    ]


def converted(name, samples_long=SAMPLES, **options):
    """A master of a few samples, as the bytes of another carrier."""
    with tempfile.TemporaryDirectory() as folder, sadm.notices.collect():
        master = samples.master(Path(folder, "master.wav"), samples_long)
        sadm.convert(master, Path(folder, name), **options)
        return Path(folder, name).read_bytes()
