"""`python -m fuzz.worker TARGET FOLDER SECONDS [FLAG...]`: one target under libFuzzer.

A sanitizer report ends the process. After an exception or a hang the search goes on, and the
smallest input for each place in the code is kept.
"""

import importlib
import json
import os
import random
import signal
import sys
import time
import traceback
from pathlib import Path

import atheris
from atheris import import_hook

HANG_SECONDS = 20
LONGEST = 1 << 16


class Hang(BaseException):
    pass


def _hang(*_):
    raise Hang(f"one input took {HANG_SECONDS} seconds of CPU time")


def _keep(folder, data, error):
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if {"sadm", "targets"} & {*Path(frame.filename).parts}][-1]
    path = folder / f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        report = "".join(traceback.format_exception(error))
        path.with_suffix(".txt").write_text(report, errors="backslashreplace")


def fuzz(target, folder, seconds, flags):
    runs, start = 0, time.process_time()

    def instrument(*arguments, patch_code=import_hook.patch_code):
        """With the clocks stopped: the modules of one job can take longer than a hang."""
        nonlocal start
        (left, _), before = signal.setitimer(signal.ITIMER_PROF, 0), time.process_time()
        code = patch_code(*arguments)
        start += time.process_time() - before
        signal.setitimer(signal.ITIMER_PROF, left)
        return code

    def run(data):
        nonlocal runs
        # In CPU time, so that a busy machine neither shortens the search nor looks like a hang.
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            target.run(data)
        except (Exception, Hang) as error:
            _keep(folder / "faults", data, error)
        signal.setitimer(signal.ITIMER_PROF, 0)
        runs += 1
        if (spent := time.process_time() - start) > seconds:
            (folder / "figures.json").write_text(json.dumps({"seconds": spent, "runs": runs}))
            signal.raise_signal(signal.SIGUSR1)  # libFuzzer then prints its figures, and stops

    def scramble(data):
        return atheris.Mutate(data, len(data) + 64)

    def mutate(data, most, seed):
        return target.mutate(data, random.Random(seed), scramble)[:most]

    import_hook.patch_code = instrument
    signal.signal(signal.SIGPROF, _hang)
    options = [f"-max_len={LONGEST}", "-len_control=0", "-timeout=300", "-report_slow_units=300"]
    options += ["-entropic_scale_per_exec_time=1", f"-artifact_prefix={folder}/faults/", *flags]
    atheris.Setup([sys.argv[0], *options, str(folder / "inputs")], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    name, folder, seconds, *flags = sys.argv[1:]
    del os.environ["LD_PRELOAD"]  # the program that names a report's lines cannot load it
    with atheris.instrument_imports(include=["sadm"]):  # the package imports much of itself late
        fuzz(importlib.import_module(f"fuzz.targets.{name}"), Path(folder), float(seconds), flags)
