"""Runs the examples of a page of the manual, in order and in the current folder."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, redirect_stdout

from sadm.cli.main import main

_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    """(language, code) of each example. Blocks marked `text` need what no test has."""
    return _BLOCK.findall(page)


def shell(script, **environment):
    """What a script prints. By default its `sadm` and `python` are those of this run."""
    path = os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        env={**os.environ, "PATH": path, **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, (script, done.stdout[-2000:], done.stderr[-4000:])
    return done.stdout


def _line(line):
    """A plain `sadm` line runs in this process, since start-up would be most of its time."""
    words = shlex.split(line, comments=True)
    if words[:1] != ["sadm"] or {"|", "<"} & {*words}:
        shell(line)
        return
    with ExitStack() as stack:
        if words[-2:-1] == [">"]:
            *words, _, name = words
            stack.enter_context(redirect_stdout(stack.enter_context(open(name, "w"))))
        assert main(words[1:]) == 0, line


def run(examples):
    """Gives the names that the Python examples have left."""
    names = {"__name__": "example"}
    for language, code in examples:
        if language == "python":
            exec(compile(code, "the example", "exec"), names)
        else:
            for line in code.splitlines():
                _line(line)
    return names
