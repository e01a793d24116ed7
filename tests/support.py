"""What tests of every package share: the corpus, outside tools and the command."""

import csv
import os
import shutil
import struct
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("SADM_SHARED", ROOT.parent / "shared"))
CORPUS = SHARED / "corpus"
#: bmx and asdcplib have no package, so CI does without them.
_BUILT_BY_HAND = ("raw2bmx", "mxf2raw", "bmxtranswrap", "as-02-info", "as-02-unwrap", "as-02-wrap")
#: PyAV 18 needs Python 3.11.
READS_MEDIA = sys.version_info >= (3, 11)


def missing(what):
    """Skip for want of something outside the repository. In CI nothing may be missing."""
    if os.environ.get("SADM_REQUIRE_ALL"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


def shared(name):
    if os.environ.get("SADM_WITHOUT_SHARED") and not SHARED.exists():
        pytest.skip("this run is without ../shared")
    if not (SHARED / name).exists():
        missing(f"../shared/{name}")
    return SHARED / name


def corpus(name):
    return shared(f"corpus/{name}")


def corpus_names(pattern):
    """Names to parametrise with. With no corpus, the pattern, which `corpus` then skips."""
    return sorted(path.relative_to(CORPUS).as_posix() for path in CORPUS.glob(pattern)) or [pattern]


def sweep(values, quick):
    """Values to parametrise with. Those after the first `quick` run only with `-m slow`."""
    return [*values[:quick], *(pytest.param(one, marks=pytest.mark.slow) for one in values[quick:])]


def expected_payloads(name):
    """A file's row of payloads.tsv, which an independent decoder wrote."""
    with corpus("payloads.tsv").open(newline="") as file:
        return next(row for row in csv.DictReader(file, delimiter="\t") if row["file"] == name)


def tool(name):
    """The path of an outside program: on PATH, or in the renderer's own environment."""
    path = shutil.which(name) or shutil.which(name, path=ROOT / ".venv-ear" / "bin")
    if not path and name in _BUILT_BY_HAND:
        pytest.skip(f"{name} is not on PATH")
    return path or missing(name)


def riff_chunks(path):
    """{id: data} of a small RIFF file, read without the product."""
    data, at, chunks = Path(path).read_bytes(), 12, {}
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        chunks[name.decode("latin-1")] = data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2
    return chunks
