import gzip
import io
import os
import tarfile

import pytest

import sadm
from tests import samples
from tests.wav.test_reader import pipe_of


def in_gzip(path):
    path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes(), 0))
    return gzip.open(path.with_suffix(".gz"))


def in_tar(path):
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as tar:
        tar.add(path, "member")
    archive.seek(0)
    return tarfile.open(fileobj=archive).extractfile("member")


def contents(file):
    with sadm.open(file) as source:
        return source.xml(), b"".join(map(bytes, source.audio.blocks()))


@pytest.fixture(params=["wav", "mxf"])
def path(request, tmp_path):
    sadm.convert(samples.master(tmp_path / "master.wav"), tmp_path / f"in.{request.param}")
    return tmp_path / f"in.{request.param}"


@pytest.mark.parametrize("wrap", [in_gzip, in_tar])
def test_a_file_object_is_read_and_not_the_file_under_it(path, wrap):
    with wrap(path) as file:
        assert contents(file) == contents(path)


def test_a_file_is_read_without_positioned_reads_as_on_windows(path, monkeypatch):
    expected = contents(path)
    for name in ("pread", "preadv", "splice"):
        monkeypatch.delattr(os, name, raising=False)
    sadm.convert(path, path.with_name("out.wav"))
    assert contents(path.with_name("out.wav")) == expected


def test_a_pipe_that_claims_to_seek_as_on_windows_is_still_a_pipe(path):
    class Boastful(io.BufferedReader):
        def seekable(self):
            return True

    with Boastful(pipe_of(path.read_bytes()).detach()) as pipe:
        assert contents(pipe) == contents(path)
