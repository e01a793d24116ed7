"""Whatever stops a job, the input is untouched and nothing partial has the output's name."""

import errno
import io
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest

import sadm
from sadm.audio import AudioFormat
from sadm.carriers.registry import CARRIERS
from sadm.support import output
from tests import samples
from tests.mxf import pictures
from tests.mxf.support import ffmpeg
from tests.rtp.support import free_address
from tests.support import READS_MEDIA
from tests.tools.conform.masters import Master

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

CONFORM = "--profile emission-1 --loudness -23 --lossy"
WRITERS = {
    **{to: f"convert master.wav out --to {to}" for to in CARRIERS},
    "st2116 in MXF": "convert master.wav out.mxf --to st2116",
    "extract": "extract live.wav -o out",
    "embed": "embed frames --audio audio.wav -o out",
    "conform": f"conform master.wav out --to axml {CONFORM}",
    "conform, as a copy": f"conform emission.wav out --to axml {CONFORM}",
    "author": "author audio.wav -o out --to axml",
    "programmes": "programmes master.wav --expand out --to axml",
    "report": "report master.wav -o out",
    "cut": "cut master.wav out --to axml --start 0.01",
    "cut, of a flow": "cut live.wav out --to st2116 --start 0.01",
    "join": "join master.wav master.wav -o out --to axml",
    "join, of flows": "join live.wav live.wav -o out --to st2116",
    "render": "render master.wav out --layout 4+5+0",
    "conform --programme": f"conform master.wav out --to axml {CONFORM} --programme APR_1001",
    "conform --bed": f"conform crowd.wav out --to axml {CONFORM} --bed 5.1",
    "picture in MXF": "convert master.wav out.mxf --picture film.mxf",
    "embed in MXF": "embed frames --audio film.mxf -o out.mxf --channel 1 --replace-audio",
}
if READS_MEDIA:
    WRITERS["from MPEG-TS"] = "convert live.ts out --to axml"
FOLDERS = ("frames", "extract")


def add_others(folder, seconds):
    """More objects than the profile allows, picture, and `live.wav` as a transport stream."""
    m = Master()
    m.play(*(m.mover() for _ in range(17)))
    m.save(folder / "crowd.wav", round(seconds * 48000))
    pictures.film(folder / "film.mxf", frames=round(seconds * 25), tracks=(1, 1))
    ffmpeg("-i", folder / "live.wav", "-c:a", "s302m", "-strict", "-2", folder / "live.ts")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    master = samples.master(folder / "master.wav")
    samples.write_wav(folder / "audio.wav", AudioFormat(3), 9600)
    for name, to in (("live.wav", "st2116"), ("frames", "frames"), ("a.pcap", "st2110-41")):
        sadm.convert(master, folder / name, to=to)
    sadm.conform(master, folder / "emission.wav", profile="emission-1", loudness=-23, lossy=True)
    add_others(folder, 0.2)
    (folder / "plan.toml").write_text('version = 1\n[bed.a]\nstem = "audio.wav"\nlayout = "3.0"\n')
    return folder


@pytest.fixture
def here(inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def with_old_output(here, writer):
    """The command line, with an earlier output for it to replace."""
    words = WRITERS[writer].split()
    old = here / next(word for word in words if word.startswith("out"))
    if writer in FOLDERS:
        old.mkdir()
        old /= "frame00000001.xml"
    old.write_bytes(b"old")
    return [*words, "--force"]


def start(*arguments, first="", **keywords):
    """A real process, which runs the statements `first` before the command."""
    code = f"{first}\nfrom sadm.cli.main import run\nrun()"
    keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **keywords}
    return subprocess.Popen([sys.executable, "-B", "-c", code, *arguments], **keywords)


def finish(process):
    with process:
        _, err = process.communicate(timeout=60)
    return process.returncode, (err or b"").decode()


@contextmanager
def room_for(size):
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@posix
def test_no_room_to_save_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, bytes(4000))
    os.close(writing)
    with open(reading, "rb") as pipe, room_for(1000), pytest.raises(sadm.Error, match="TMPDIR"):
        sadm.open(pipe)


@posix
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("late", [False, True], ids=["at the start", "at the last byte"])
def test_a_full_disk(here, cli, writer, late):
    words, before = with_old_output(here, writer), contents(here)
    assert cli(*words).status == 0
    sizes = [
        len(data) for path, data in contents(here).items() if data and data != before.get(path)
    ]
    for path in set(contents(here)) - set(before):
        path.unlink()
    before = contents(here)
    with room_for(max(sizes) - 1 if late else 1000):
        status, _, err = cli(*words)
    what = (
        r"(out|the bed's audio in .*)" if "--bed" in writer else "out" + ".mxf" * ("MXF" in writer)
    )
    assert status == 2 and re.search(f"cannot write {what}: File too large", err)
    assert contents(here) == before


@pytest.mark.parametrize("writer", WRITERS)
def test_ctrl_c_in_mid_write(here, cli, monkeypatch, writer):
    class Interrupted(io.BufferedRandom):
        def close(self):
            if not self.closed:
                super().close()
                raise KeyboardInterrupt

    def opened(path, mode, *more, real=open, **keywords):
        if "x" in mode:
            return Interrupted(io.FileIO(path, "x+"))
        return real(path, mode, *more, **keywords)

    words, before = with_old_output(here, writer), contents(here)
    with monkeypatch.context() as patch:
        patch.setattr("builtins.open", opened)
        status, _, err = cli(*words)
    assert status == 130 and err.endswith("sadm: interrupted\n")
    assert contents(here) == before


@pytest.mark.parametrize(
    "line",
    [
        "loudness master.wav",
        "validate emission.wav --loudness",
        WRITERS["render"],
        WRITERS["conform --bed"],
    ],
)
def test_ctrl_c_while_another_thread_mixes(here, cli, monkeypatch, line):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sadm.renderer.buses.Loudspeakers.sum", interrupted)
    before, threads = contents(here), set(threading.enumerate())
    status, _, err = cli(*line.split())
    assert status == 130 and err.endswith("sadm: interrupted\n")
    assert contents(here) == before
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()


def test_ctrl_c_never_leaves_a_folder_half_replaced(tmp_path, monkeypatch):
    moves = iter([os.replace, None, *[os.replace] * 3])

    def replace(*names):
        if (move := next(moves)) is None:
            raise KeyboardInterrupt
        move(*names)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(KeyboardInterrupt), output.new_folder(tmp_path) as folder:
        for name in "abc":
            open(os.path.join(folder, name), "x").close()
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "c"]


# Holds the process where the output is written but has no name yet, so that no race decides.
HELD = """
import os, time
def held(*_):
    print("held", flush=True)
    time.sleep(60)
os.replace = os.rename = held
"""
SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"]


@posix
@pytest.mark.parametrize(
    ("writer", "name"),
    [
        pytest.param(writer, name, marks=() if writer == "st2116" else pytest.mark.slow)
        for writer in WRITERS
        for name in SIGNALS
    ],
)
def test_a_signal(here, writer, name):
    words = WRITERS[writer].split() if writer in FOLDERS else with_old_output(here, writer)
    before = contents(here)
    process = start(*words, first=HELD, preexec_fn=default_signals)
    assert process.stdout.readline() == b"held\n"
    process.send_signal(getattr(signal, name))
    check_stopped(here, before, name, *finish(process))


def default_signals():
    for name in SIGNALS[:-1]:
        signal.signal(getattr(signal, name), signal.SIG_DFL)


def check_stopped(here, before, name, status, err):
    after = contents(here)
    if name == "SIGKILL":  # nothing can tidy up, and what is left is hidden
        after = {path: data for path, data in after.items() if ".sadm-" not in str(path)}
    else:
        assert status == 130 and err.endswith("sadm: interrupted\n") and "Traceback" not in err
    assert after == before


@pytest.fixture(scope="module")
def long_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    master = samples.master(folder / "master.wav", 48000 * 300)
    sadm.convert(master, folder / "live.wav", to="st2116")
    sadm.convert(master, folder / "frames", to="frames")
    sadm.conform(master, folder / "emission.wav", profile="emission-1", loudness=-23, lossy=True)
    add_others(folder, 120)
    os.link(master, folder / "audio.wav")
    yield folder
    shutil.rmtree(folder)


@posix
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.parametrize("writer", sorted(set(WRITERS) - {"xml", "report"}))  # those are one write
def test_a_signal_while_the_bytes_flow(long_inputs, tmp_path, writer, name):
    for path in long_inputs.iterdir():
        (tmp_path / path.name).symlink_to(path)
    before = {path: path.stat()[6:9:2] for path in tmp_path.iterdir()}
    process = start(*WRITERS[writer].split(), cwd=tmp_path, first=HELD, preexec_fn=default_signals)
    while not any(path.stat().st_size for path in tmp_path.glob(".sadm-*")):
        assert process.poll() is None
        time.sleep(0.001)
    process.send_signal(getattr(signal, name))
    status, err = finish(process)
    assert name == "SIGKILL" or (status == 130 and err.endswith("sadm: interrupted\n"))
    left = tmp_path.glob("[!.]*" if name == "SIGKILL" else "*")
    assert {path: path.stat()[6:9:2] for path in left} == before


ONTO_INPUTS = [
    ("convert master.wav OUT --to axml", "master.wav"),
    ("convert - OUT --to bxml", "master.wav"),
    ("convert frames OUT --to axml --audio audio.wav", "audio.wav"),
    ("convert frames OUT --to xml", "frames/frame00000002.xml"),
    ("convert frames OUT --to frames", "frames"),
    ("convert a.pcap OUT --to xml --sdp a.sdp", "a.sdp"),
    ("extract frames -o OUT", "frames"),
    ("embed frames -o OUT", "frames/frame00000002.xml"),
    ("embed frames --audio audio.wav -o OUT", "audio.wav"),
    (f"conform master.wav OUT --to axml {CONFORM}", "master.wav"),
    (f"conform - OUT --to axml {CONFORM}", "master.wav"),
    (f"conform emission.wav OUT --to axml {CONFORM}", "emission.wav"),
    (f"conform frames OUT --to axml --audio audio.wav {CONFORM}", "audio.wav"),
    ("author audio.wav -o OUT --to axml", "audio.wav"),
    ("author --plan plan.toml -o OUT --to axml", "audio.wav"),
    ("author --plan plan.toml -o OUT --to xml", "plan.toml"),
    ("programmes master.wav --expand OUT --to axml", "master.wav"),
    ("programmes - --expand OUT --to axml", "master.wav"),
    ("programmes a.pcap --sdp a.sdp --expand OUT --to xml", "a.sdp"),
    ("report master.wav -o OUT", "master.wav"),
    ("report - -o OUT", "master.wav"),
    ("report frames -o OUT", "frames/frame00000002.xml"),
    ("cut master.wav OUT --to axml --start 0.01", "master.wav"),
    ("cut frames OUT --to axml --audio audio.wav --start 0.01", "audio.wav"),
    ("join master.wav emission.wav -o OUT --to axml", "emission.wav"),
    ("render master.wav OUT --layout 0+2+0", "master.wav"),
    ("render - OUT --layout 0+2+0", "master.wav"),
    ("render frames OUT --layout 0+2+0 --audio audio.wav", "audio.wav"),
    (f"conform crowd.wav OUT --to axml {CONFORM} --bed 5.1", "crowd.wav"),
    ("embed frames --audio film.mxf -o OUT --channel 1 --replace-audio", "film.mxf"),
    ("convert live.ts OUT --to axml", "live.ts"),
    ("send master.wav ADDRESS --duration 0.01 --write-sdp OUT", "master.wav"),
    ("listen a.sdp --duration 0.01 -o OUT --to xml", "a.sdp"),
]


@posix
@pytest.mark.parametrize(("line", "victim"), ONTO_INPUTS)
def test_output_onto_an_input_is_refused(here, cli, monkeypatch, line, victim):
    os.symlink(victim, "soft")
    os.symlink(".", "round")
    names = [victim, "soft", f"round/frames/../{victim}"]
    if os.path.isfile(victim):
        os.link(victim, "hard")
        names.append("hard")
    sdp = here / "a.sdp"
    sdp.write_text(sdp.read_text().replace("233.252.0.1", "127.0.0.1"))
    before = contents(here)
    for name in names:
        with open("master.wav") as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            words = line.replace("OUT", name).replace("ADDRESS", free_address()).split()
            status, _, err = cli(*words, "--force")
        assert status == 2 and "is an input of this job" in err, name
    assert contents(here) == before


@pytest.mark.parametrize(
    "line",
    [
        "convert a.pcap a.pcapng --sdp a.sdp",
        "programmes a.pcap --sdp a.sdp --expand a.pcapng",
        f"conform a.pcap a.pcapng --sdp a.sdp {CONFORM}",
        "convert master.wav b.sdp --to st2110-41",
    ],
)
def test_the_sdp_beside_a_capture_replaces_nothing_of_the_job(here, cli, line):
    before = contents(here)
    status, _, err = cli(*line.split(), "--force")
    assert status == 2 and ".sdp is " in err
    assert contents(here) == before


def test_an_open_file_is_an_input_too(here):
    with open("master.wav", "rb") as file, pytest.raises(sadm.OutputError, match="is an input"):
        sadm.convert(file, "master.wav", force=True)


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return open(writing, "wb")


@posix
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("extract live.wav --jsonl", 0),
        ("info master.wav --json", 0),
        ("loudness master.wav --json", 0),
        ("rules", 0),
        ("--help", 0),
        ("validate audio.wav", 1),
        (f"validate {' '.join(f'{n}.wav' for n in range(200))} -j1", 1),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_closed_pipe_ends_quietly(here, line, expected):
    with closed_pipe() as pipe:
        assert finish(start(*line.split(), stdout=pipe)) == (expected, "")


@posix
def test_a_job_goes_on_when_nobody_reads_its_messages(here):
    with closed_pipe() as pipe:
        assert finish(start("convert", "master.wav", "a.xml", stderr=pipe))[0] == 0
    closing = {"preexec_fn": lambda: os.closerange(0, 3)}
    assert finish(start("convert", "master.wav", "b.xml", **closing))[0] == 0
    assert finish(start("info", "-", **closing))[0] == 2
    for name in ("a.xml", "b.xml"):
        assert (here / name).read_bytes() == samples.document().to_bytes()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "line", ["extract live.wav --jsonl", "info master.wav", "loudness master.wav"]
)
def test_results_that_cannot_be_written_are_an_error(here, line):
    with open("/dev/full", "wb") as full:
        status, err = finish(start(*line.split(), stdout=full))
    assert status == 2 and err.count("\n") == 1 and os.strerror(errno.ENOSPC) in err
