"""Work for the second core."""

from __future__ import annotations

import contextvars
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")


def ahead(items: Iterable[T], most: int) -> Iterator[T]:
    """The same items, of which another thread makes about `most` before they are asked for.

    That thread's notices go where this one's do, and its errors are raised here.
    """
    import queue

    made: queue.SimpleQueue[tuple[T] | BaseException | None] = queue.SimpleQueue()
    room, done = threading.Semaphore(most), threading.Event()

    def make() -> None:
        try:
            for item in items:
                made.put((item,))
                room.acquire()
                if done.is_set():
                    return
            made.put(None)
        except BaseException as error:
            made.put(error)

    # It may be waiting for a pipe, which must not keep the program from ending.
    maker = threading.Thread(target=contextvars.copy_context().run, args=[make], daemon=True)
    try:
        maker.start()
    except RuntimeError:  # the system allows no more threads
        yield from items
        return
    try:
        while (result := made.get()) is not None:
            if isinstance(result, BaseException):
                raise result
            room.release()
            yield result[0]
    finally:
        done.set()
        room.release()
        if not sys.is_finalizing():  # by then the thread can no longer run
            maker.join(1)


def prepared(
    items: Iterable[T], work: Callable[[T], Callable[[], object] | None], most: int = 6
) -> Iterator[T]:
    """The same items, each after two other threads have done its `work`, if it has any.

    The work is only a head start: what fails there, or finds no thread, is left to the caller.
    """
    waiting: deque[tuple[T, Future[object] | None]] = deque()
    pool = None

    def first() -> T:
        item, future = waiting.popleft()
        if future:
            future.exception()
        return item

    with ExitStack() as started:
        for item in items:
            future = None
            if job := work(item):
                from concurrent.futures import ThreadPoolExecutor  # it takes 10 ms to load

                pool = pool or started.enter_context(ThreadPoolExecutor(2))
                with suppress(RuntimeError):
                    future = pool.submit(job)
            waiting.append((item, future))
            while waiting and (len(waiting) > most or not waiting[0][1]):
                yield first()
        while waiting:
            yield first()
