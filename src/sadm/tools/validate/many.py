"""Validating many files, shared among processes."""

from __future__ import annotations

import os
import signal
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sadm import limits, notices
from sadm.rules.findings import Verdict
from sadm.tools.validate import check_failed, check_one, checked_options, validate

if TYPE_CHECKING:
    from concurrent.futures import Future, ProcessPoolExecutor

#: A process takes as long to start as a dozen small files take to check.
_FILES_FOR_A_PROCESS = 16
#: `ProcessPoolExecutor` refuses more there.
_MOST_ON_WINDOWS = 61


def _processors() -> int:
    """Those that this process may use, which in a container can be few of the machine's."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _pool(jobs: int) -> ProcessPoolExecutor:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        jobs = min(jobs, _MOST_ON_WINDOWS)
    # Not fork, since the progress bar has a thread. Ctrl-C is for the parent to act on.
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))


def _until_broken(todo: deque[str], jobs: int, *arguments: Any) -> Iterator[Verdict]:
    """Takes paths off `todo` as they are done, until a process dies."""
    from concurrent.futures.process import BrokenProcessPool

    pool = _pool(jobs)
    running: deque[Future[Verdict]] = deque()
    try:
        while todo:
            while len(running) < min(len(todo), 256 * jobs):
                running.append(pool.submit(check_one, todo[len(running)], *arguments))
            verdict = running.popleft().result()
            todo.popleft()
            yield verdict
    except BrokenProcessPool:
        return
    finally:
        if todo:  # do not wait for files that nobody will hear of
            for process in list(pool._processes.values()):
                process.terminate()
        pool.shutdown(cancel_futures=True)


def _in_processes(paths: Sequence[str], jobs: int, *arguments: Any) -> Iterator[Verdict]:
    todo = deque(paths)
    while todo:
        yield from _until_broken(todo, jobs, *arguments)
        if todo:  # any running file may have been the cause, so the first is tried alone
            alone = deque([todo.popleft()])
            yield from _until_broken(alone, 1, *arguments)
            if alone:
                yield check_failed(alone[0], "its process died twice; it may lack memory")


def validate_many(
    paths: Sequence[str], *, jobs: int | None = None, scheduler: str | None = None, **options: Any
) -> Iterator[Verdict]:
    """The verdict on each path, in order. `options` are those of `validate`."""
    checked_options(
        **{k: options[k] for k in ("profile", "level", "select", "ignore") if k in options}
    )
    bounds = {name: limits.get(name) for name in limits.TABLE}
    jobs = min(jobs or min(_processors(), len(paths) // _FILES_FOR_A_PROCESS), len(paths))
    verdicts: Iterable[Verdict]
    if scheduler is not None:
        from sadm.tools.validate.cluster import on_cluster

        verdicts = on_cluster(scheduler, paths, options, bounds)
    elif len(paths) == 1:
        verdicts = [validate(paths[0], **options)]
    elif jobs > 1 and "-" not in paths:
        verdicts = _in_processes(paths, jobs, options, bounds)
    else:
        verdicts = (check_one(path, options, bounds) for path in paths)
    for done, verdict in enumerate(verdicts, 1):
        notices.progress("validating", done, len(paths))
        yield verdict
