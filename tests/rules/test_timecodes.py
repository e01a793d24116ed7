from pathlib import Path

import pytest

import sadm
from tests import samples
from tests.carriers.test_timecodes import bext
from tests.support import riff_chunks


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("count", "label"), [(36000 * 48000, "10:00:00:02"), (0, None)])
def test_a_finding_has_the_timecode_of_its_sample(cli, count, label):
    sadm.convert(samples.master("m.wav", chunks=[bext(count)]), "a.wav", to="st2116")
    data = bytearray(Path("a.wav").read_bytes())
    data[data.index(riff_chunks("a.wav")["data"]) + (3840 + 40) * 12 + 10] ^= 0xFF
    Path("a.wav").write_bytes(data)
    first = sadm.validate("a.wav").to_json()["findings"][0]
    assert (first["sample"], first["timecode"]) == (3840, label)
    assert ("sample 3840 (10:00:00:02)" in cli("validate", "a.wav").out) == bool(label)
