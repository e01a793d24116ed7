"""`python -m fuzz [RUN...]`: fuzz under the sanitizers, and exit with 1 if a fault is found."""

import argparse
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from fuzz import TARGETS, sanitized

RUNS = (*TARGETS, "bursts-portable")


def prepare(run):
    """Its folder, with the seeds beside the inputs that earlier runs kept."""
    name, folder = run.partition("-")[0], sanitized.ROOT / "build" / "fuzz" / run
    shutil.rmtree(folder / "faults", ignore_errors=True)
    for part in ("inputs", "faults"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(importlib.import_module(f"fuzz.targets.{name}").seeds()):
        (folder / "inputs" / f"seed-{number}").write_bytes(seed)
    (folder / "figures.json").unlink(missing_ok=True)
    return folder


def fuzz(folder, seconds):
    """Returns whether all was well."""
    name, _, kernels = folder.name.partition("-")
    environment = sanitized.environment() | {"SADM_KERNELS": kernels}
    # libFuzzer looks for a mutator as it is loaded, which is before Python can import one.
    environment["LD_PRELOAD"] += f" {importlib.util.find_spec('atheris.custom_mutator').origin}"
    with open(folder / "log", "wb") as log:
        subprocess.run(
            [sys.executable, "-m", "fuzz.worker", name, folder, str(seconds)],
            env=environment,
            stdout=log,
            stderr=log,
        )
    faults = sorted(path for path in (folder / "faults").iterdir() if path.suffix != ".txt")
    if finished := (folder / "figures.json").exists():
        figures = json.loads((folder / "figures.json").read_text())
        result = "{seconds:.0f} s of CPU, {runs:,} inputs".format(**figures)
    else:
        result = f"stopped early (see {folder / 'log'})"
    lines = f"{folder.name}: {result}, {len(faults)} faults", *map(str, faults)
    print("\n  ".join(lines), flush=True)
    return finished and not faults


def main():
    parser = argparse.ArgumentParser(prog="python -m fuzz")
    parser.add_argument("runs", nargs="*", metavar="RUN", help=f"of {', '.join(RUNS)}; or else all")
    parser.add_argument("--seconds", type=float, default=600, help="CPU time for each")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at once")
    options = parser.parse_args()
    if unknown := set(options.runs) - set(RUNS):
        parser.error(f"there is no run named {unknown.pop()}")
    folders = [prepare(run) for run in dict.fromkeys(options.runs or RUNS)]
    pool = ThreadPoolExecutor(options.jobs)
    try:
        results = list(pool.map(fuzz, folders, [options.seconds] * len(folders)))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C starts no further run
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
