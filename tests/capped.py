"""Commands in real processes, each with 2 GB of address space and 10 s of processor time.

They are forked from one that has imported the package, since start-up would be most of a sweep.
"""

import gc
import importlib
import json
import os
import pkgutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

_MOST_READ = 1 << 20


def _cap_memory():
    """Before the imports. `fuzz.plugin` keeps the sanitizers from a child that starts so."""
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


@contextmanager
def runner():
    """A function from arguments to the exit status, the output and the messages."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([sys.executable, __file__], preexec_fn=_cap_memory, **pipes) as server,
    ):
        out, err = Path(folder, "out"), Path(folder, "err")

        def run(*arguments):
            job = [os.getcwd(), str(out), str(err), arguments]
            print(json.dumps(job), file=server.stdin, flush=True)
            status = int(server.stdout.readline())
            with out.open("rb") as file:
                return status, file.read(_MOST_READ).decode(errors="replace"), err.read_text()

        yield run


def _command(folder, out, err, arguments):
    import resource

    from sadm.cli.main import run

    os.chdir(folder)
    for number, (path, mode) in enumerate([(os.devnull, "rb"), (out, "wb"), (err, "wb")]):
        with open(path, mode) as file:
            os.dup2(file.fileno(), number)
    resource.setrlimit(resource.RLIMIT_CPU, (10, 11))  # not the clock's, since load varies
    sys.argv = ["sadm", *arguments]
    try:
        run()
    except SystemExit as end:
        sys.stderr.flush()
        os._exit(end.code)


def _serve():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command does
    import sadm

    for module in pkgutil.walk_packages(sadm.__path__, "sadm."):
        if not module.name.endswith(("__main__", "windows")):
            importlib.import_module(module.name)
    gc.freeze()
    for line in sys.stdin:
        if not (child := os.fork()):
            _command(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
