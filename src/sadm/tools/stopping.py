"""Ending a live job at a point of its own choosing."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sadm.errors import UsageError


@contextmanager
def stoppable(stop: threading.Event | None, duration: float | None) -> Iterator[threading.Event]:
    """An event that the first Ctrl-C sets, instead of raising. The second raises as usual."""
    if duration is not None and not duration > 0:
        raise UsageError(f"the duration must be more than 0 seconds, not {duration:g}")
    event = stop or threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    # A handler of the application's own is left alone.
    taken = [
        number
        for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGINT))
        if is_main and signal.getsignal(number) is signal.default_int_handler
    ]

    def restore() -> None:
        for number in taken:
            signal.signal(number, signal.default_int_handler)

    def interrupt(*_: object) -> None:
        restore()
        event.set()

    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield event
    finally:
        restore()
