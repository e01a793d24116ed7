"""Timing and memory of whole commands."""

import subprocess
import sys
from pathlib import Path

SADM = str(Path(sys.executable).with_name("sadm"))

# A child's peak memory starts at its parent's, so a small Python in between does the asking.
_PEAK = """
import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, used = os.wait4(child.pid, 0)
print(os.waitstatus_to_exitcode(status), used.ru_maxrss, used.ru_utime, used.ru_stime)
"""


def run(*command, ok=(0,)):
    """Run a program, and throw its result away."""
    done = subprocess.run([*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert done.returncode in ok, done.stderr.decode()


def usage(*command, ok=(0,)):
    """A program's peak resident megabytes, and its CPU seconds in itself and in the system."""
    answer = subprocess.check_output([sys.executable, "-S", "-c", _PEAK, *map(str, command)])
    status, peak, user, system = map(float, answer.split())
    assert status in ok, command
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), user, system


def peak_megabytes(*command, ok=(0,)):
    return usage(*command, ok=ok)[0]


def remove(*paths):
    for path in paths:
        Path(path).unlink(missing_ok=True)
