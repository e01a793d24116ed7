"""Validating on a Dask cluster whose workers see the same storage."""

from __future__ import annotations

import asyncio
import dataclasses
import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from sadm import notices
from sadm.errors import InputError, UsageError
from sadm.rules.findings import Verdict
from sadm.support import extras
from sadm.tools.validate import check_failed, check_one

#: Files handed to the scheduler at once: enough for any cluster, few enough for its memory.
_IN_FLIGHT = 4096
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 30


def _result(client: Any, future: Any) -> Verdict:
    while True:
        try:
            verdict: Verdict = future.result(timeout=_PATIENCE_SECONDS)
        except (TimeoutError, asyncio.TimeoutError):  # two classes before Python 3.11
            if not client.nthreads():
                notices.warn("the cluster has no workers; waiting for one to join")
        else:
            return verdict


def on_cluster(
    address: str, paths: Sequence[str], options: dict[str, Any], bounds: dict[str, int]
) -> Iterator[Verdict]:
    """The verdict on each path, in order. The scheduler gives a lost worker's files to others."""
    distributed = extras.require("distributed", "cluster", "--scheduler")
    if "-" in paths:
        raise UsageError("a cluster cannot read standard input; give it files on shared storage")
    if options.get("sdp"):
        options = {**options, "sdp": os.path.abspath(options["sdp"])}
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        running: deque[Any] = deque()
        for index, path in enumerate(paths):
            if len(running) <= _IN_FLIGHT // 2:
                batch = map(os.path.abspath, paths[index + len(running) : index + _IN_FLIGHT])
                running += client.map(
                    check_one, list(batch), options=options, bounds=bounds, pure=False
                )
            try:
                verdict = _result(client, running.popleft())
            except distributed.KilledWorker:
                verdict = check_failed(path, "each worker that tried it died; it may lack memory")
            except (CancelledError, OSError, ImportError, RuntimeError) as error:
                raise InputError(
                    f"the cluster at {address} gave up ({error}); check that its scheduler "
                    "runs, and that it and the workers have this version of sadm"
                ) from error
            yield dataclasses.replace(verdict, path=path)
