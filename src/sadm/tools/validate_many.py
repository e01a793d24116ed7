"""Validating an archive: finding its files, and sharing them among processes."""

from __future__ import annotations

import os
import re
import signal
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from sadm import limits, notices, text
from sadm.carriers.folder import is_stray
from sadm.errors import Error
from sadm.rules import engine, file
from sadm.rules.findings import Verdict
from sadm.rules.registry import RULES, Hit
from sadm.tools.validate import checked_options, validate

if TYPE_CHECKING:
    from concurrent.futures import Future, ProcessPoolExecutor

_SUFFIXES = (".wav", ".bwf", ".bw64", ".rf64", ".mxf", ".pcap", ".pcapng", ".jsonl")
_MAGIC = (b"RIFF", b"RF64", b"BW64", b"\x06\x0e\x2b\x34")
_COUNTER = re.compile(r"[0-9a-f]*[0-9][0-9a-f]*(_[0-9a-f]{2})?")
#: A process takes as long to start as a dozen small files take to check.
_FILES_FOR_A_PROCESS = 16


class Inputs(NamedTuple):
    paths: list[str]
    #: Files in folders that are neither audio nor ADM.
    passed_over: int


def _kind(path: str) -> str | None:
    """`frame`, `other` for any other input, or None for a file that is none."""
    name = path.lower()
    if name.endswith(_SUFFIXES):
        return "other"
    try:
        with open(path, "rb") as opened:
            head = opened.read(1 << 16)
    except OSError:
        return "other"  # so that it is reported
    start = file.head(head).lstrip()
    root = text.root_name(start.encode()) if start.startswith("<") else ""
    if root == "frame":
        return "frame"
    # Packages have XML of other kinds beside their tracks: asset maps, playlists.
    is_adm = root in ("ebuCoreMain", "ituADM") or (root and "audioFormatExtended" in start)
    return (
        "other"
        if is_adm or head.startswith(_MAGIC) or (name.endswith(".xml") and not root)
        else None
    )


def _list(folder: str) -> tuple[dict[str, str | None], list[str]]:
    with os.scandir(folder) as listing:
        entries = sorted((e for e in listing if not is_stray(e.name)), key=lambda e: e.name)
    # A link to a folder is not followed, since it may lead in a circle. A pipe would block.
    folders = [entry.path for entry in entries if entry.is_dir(follow_symlinks=False)]
    files = [e.path for e in entries if e.is_file() or not os.path.exists(e.path)]
    return {path: _kind(path) for path in files}, folders


def find_inputs(paths: Iterable[str]) -> Inputs:
    """The files, and what folders hold at any depth. A folder of numbered frames is one flow."""
    found: list[str] = []
    passed_over = 0
    for given in paths:
        before, pending = len(found), [given] if os.path.isdir(given) else []
        while pending:
            folder = pending.pop()
            notices.progress("Finding files", len(found), None)
            try:
                kinds, folders = _list(folder)
            except OSError:
                found.append(folder)  # opening it gives the finding
                continue
            inputs = [path for path, kind in kinds.items() if kind]
            passed_over += len(kinds) - len(inputs)
            stems = {_COUNTER.sub("", os.path.basename(path).lower()) for path in inputs}
            is_flow = len(inputs) > 1 and len(stems) == 1 and "frame" in kinds.values()
            found += [folder] if is_flow else inputs
            pending += reversed(folders)
        if len(found) == before:
            found.append(given)
    return Inputs(list(dict.fromkeys(found)), passed_over)


def check_failed(path: str, why: str) -> Verdict:
    return engine.failure(path, (RULES["file.check-failed"], Hit(why)))


def check_one(path: str, options: dict[str, Any], bounds: dict[str, int]) -> Verdict:
    """One file of many, in any process. Nothing about it may end the run."""
    limits.change(**bounds)  # for good: a worker's other threads are reading them
    try:
        with notices.listen(lambda _: None, lambda *_: None):
            return validate(path, **options)
    except Error as error:  # options that do not fit this file, or an extra that it needs
        return engine.failure(path, file.of_error(error))
    except MemoryError:
        return check_failed(path, "there is not enough memory for this file")
    except Exception as error:
        why = f"a fault in sadm stopped the check ({error!r:.200})"
        return check_failed(path, f"{why}; validate this file alone, and report the traceback")


def _pool(jobs: int) -> ProcessPoolExecutor:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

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
    jobs = min(jobs or min(os.cpu_count() or 1, len(paths) // _FILES_FOR_A_PROCESS), len(paths))
    verdicts: Iterable[Verdict]
    if scheduler is not None:
        from sadm.tools.cluster import on_cluster

        verdicts = on_cluster(scheduler, paths, options, bounds)
    elif len(paths) == 1:
        verdicts = [validate(paths[0], **options)]
    elif jobs > 1 and "-" not in paths:
        verdicts = _in_processes(paths, jobs, options, bounds)
    else:
        verdicts = (check_one(path, options, bounds) for path in paths)
    for done, verdict in enumerate(verdicts, 1):
        notices.progress("Validating", done, len(paths))
        yield verdict
