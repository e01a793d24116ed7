import errno
import os
import random

import pytest

import sadm
from sadm.audio import BLOCK_BYTES, AudioFormat, FileAudio

DATA = random.Random(0).randbytes(3 * BLOCK_BYTES + 6)


def copied(folder, header, samples=None):
    (folder / "in").write_bytes(b"head!" + DATA)
    with (folder / "in").open("rb") as source, (folder / "out").open("wb") as out:
        out.write(bytes(header))
        audio = FileAudio(AudioFormat(1), source, 5, samples or len(DATA) // 3)
        assert audio.write_to(out) == len(DATA)
        out.write(b"tail")
    return (folder / "out").read_bytes()


@pytest.mark.parametrize("header", [0, 44, BLOCK_BYTES - 1, BLOCK_BYTES])
def test_audio_is_copied_to_any_place_in_a_file(tmp_path, header):
    assert copied(tmp_path, header) == bytes(header) + DATA + b"tail"


@pytest.mark.skipif(not hasattr(os, "splice"), reason="only Linux splices")
@pytest.mark.parametrize("fails_at", [1, 2, 7, None])
def test_a_copy_that_the_kernel_cuts_short_or_gives_up_is_whole(tmp_path, monkeypatch, fails_at):
    splice, calls = os.splice, []

    def reluctant(source, target, count, **offsets):
        calls.append(count)
        if len(calls) == fails_at:
            raise OSError(errno.EINVAL, "not on this file system")
        return splice(source, target, count // 2 + 1, **offsets)

    monkeypatch.setattr(os, "splice", reluctant)
    assert copied(tmp_path, 44) == bytes(44) + DATA + b"tail"
    assert len(calls) == fails_at if fails_at else len(calls) > 8


def test_a_file_that_is_shorter_than_its_audio_is_an_error(tmp_path):
    with pytest.raises(sadm.InputError, match="became shorter"):
        copied(tmp_path, 44, len(DATA))
