"""Work for the second core."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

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
        maker.join(1)
