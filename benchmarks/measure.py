"""Timing and memory of whole commands."""

import subprocess
import sys
from pathlib import Path

SADM = str(Path(sys.executable).with_name("sadm"))

# A child's peak memory starts at its parent's, so a small Python in between does the asking.
_PEAK = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(*(lambda _, status, usage: (os.waitstatus_to_exitcode(status), usage.ru_maxrss))(
    *os.wait4(child.pid, 0)))
"""


def run(*command, ok=(0,)):
    """Run a program, and throw its result away."""
    done = subprocess.run([*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert done.returncode in ok, done.stderr.decode()


def peak_megabytes(*command, ok=(0,)):
    """The peak resident memory of a program."""
    answer = subprocess.check_output([sys.executable, "-S", "-c", _PEAK, *map(str, command)])
    status, peak = map(int, answer.split())
    assert status in ok
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def remove(*paths):
    for path in paths:
        Path(path).unlink(missing_ok=True)
