"""RF64 and BW64 outputs."""

import struct
import subprocess

import pytest

import sadm
from sadm.wav import writer
from tests import samples
from tests.support import riff_chunks, tool

CONFORM = "--profile emission-1 --loudness -23 --lossy"
COMMANDS = [
    *(f"convert in.wav out.wav --to {to}" for to in ("axml", "bxml", "sxml", "st2116")),
    "convert in.xml out.wav --audio in.wav",
    "embed frames --audio in.wav -o out.wav",
    f"conform in.wav out.wav {CONFORM}",
    "author in.wav -o out.wav",
]


@pytest.fixture
def make_input(tmp_path, monkeypatch):
    def make(form):
        master = samples.master(tmp_path / "master.wav")
        sadm.convert(master, "in.wav", wav_form=form)
        sadm.convert(master, "in.xml")
        sadm.convert(master, "frames", to="frames")

    monkeypatch.chdir(tmp_path)
    return make


@pytest.mark.parametrize("form", ["RF64", "BW64"])
@pytest.mark.parametrize("command", COMMANDS)
def test_the_form_is_riff_then_the_inputs_or_else_as_asked(
    cli, make_input, tmp_path, monkeypatch, command, form
):
    def written(*more):
        assert cli(*command.split(), "--force", *more).status == 0
        return (tmp_path / "out.wav").read_bytes()[:4].decode()

    make_input(form)
    other = {"RF64": "BW64", "BW64": "RF64"}[form]
    assert (written(), written("--wav-form", other.lower())) == ("RIFF", other)
    monkeypatch.setattr(writer, "RIFF_MOST", 100)
    assert (written(), written("--wav-form", other.lower())) == (form, other)


def test_sox_reads_rf64(make_input, tmp_path):
    make_input("rf64")
    assert struct.unpack_from("<QQ", (tmp_path / "in.wav").read_bytes(), 28) == (9600 * 9, 9600)
    raw = subprocess.check_output([tool("sox"), "in.wav", "-t", "raw", "-"])
    assert raw == riff_chunks("master.wav")["data"]


def test_another_form_is_refused(make_input):
    with pytest.raises(sadm.UsageError, match="bw64, rf64"):
        make_input("wave64")
