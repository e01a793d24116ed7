"""A real scheduler and two worker processes, with every socket on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import time

import pytest

from sadm.tools.validate import cluster
from tests.rules.emission_examples import document, edit
from tests.support import missing

# Left to its defaults, Dask listens everywhere and asks for the route to a public address.
LOOPBACK_ONLY = """
import os, sys
def audit(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        if arguments[1][0] != "127.0.0.1":
            print(event, arguments[1], file=sys.stderr, flush=True)
            os._exit(99)
sys.addaudithook(audit)
"""
COMMAND = "from sadm.cli.main import run; run()"
SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.wait_for(scheduler.finished(), 120)
asyncio.run(main())
"""
# A worker takes no file past the first two until the gate exists, so the run cannot end before
# the loss. It says when it holds one.
WORKER = """
import asyncio, os, sys, time, distributed
from sadm.tools import validate as module
address, gate = sys.argv[1:]
validate = module.validate
def gated(path, **options):
    if not path.endswith(("00.xml", "01.xml")):
        open(f"{gate}.{os.getpid()}", "w").close()
        while not os.path.exists(gate):
            time.sleep(0.01)
    return validate(path, **options)
module.validate = gated
async def main():
    async with distributed.Worker(
        address, host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as worker:
        print(worker.address, flush=True)
        await asyncio.wait_for(worker.finished(), 120)
asyncio.run(main())
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    try:
        import distributed  # noqa: F401
    except ImportError:
        missing("distributed")
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    started = []

    def run(program, *arguments):
        command = [sys.executable, "-c", LOOPBACK_ONLY + program, *map(str, arguments)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return started[-1]

    yield run
    for process in reversed(started):
        process.kill()
        process.communicate()


def test_losing_a_worker_changes_nothing_in_the_report(cli, start, tmp_path):
    (archive := tmp_path / "archive").mkdir()
    for number in range(24):
        xml = edit(document(), ">110.0<", f">{170 + number}<")
        (archive / f"{number:02}.xml").write_text(xml if number != 5 else xml[:500])
    address = start(SCHEDULER).stdout.readline().strip()
    gate = tmp_path / "gate"
    workers = [start(WORKER, address, gate) for _ in range(2)]
    for told in (address, *(worker.stdout.readline() for worker in workers)):
        assert told.startswith("tcp://127.0.0.1:")

    command = start(COMMAND, "validate", archive, "--json", "--scheduler", address)
    deadline = time.monotonic() + 60
    while not (tmp_path / f"gate.{workers[0].pid}").exists():
        assert command.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    workers[0].kill()
    workers[0].wait()
    gate.touch()

    out = command.communicate(timeout=60)[0]
    assert (command.returncode, out) == cli("validate", archive, "--json", "--jobs", 1)[:2]
    assert json.loads(out)["summary"] == {"files": 24, "passed": 10, "failed": 14, "skipped": 0}


def test_a_scheduler_that_is_not_there(cli, start, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as held:  # bound and not listening, so the port is ours and refuses
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        status, out, err = cli("validate", "a.wav", "--scheduler", address)
    assert (status, out) == (2, "") and f"cannot reach a Dask scheduler at {address}" in err


def test_without_the_extra_the_install_command_is_given(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli("validate", "a.wav", "--scheduler", "127.0.0.1:1")
    assert status == 2 and "sadm-codec[cluster]" in err
