"""What a job has to say while it runs: remarks, warnings, damage and progress.

Notices go to the innermost `listen` block, and otherwise to the `sadm` logger.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

Kind = Literal["note", "warning", "damage"]
Progress = Callable[[str, int, "int | None"], None]

# C0 and C1 controls but for the line feed, and the marks that reorder text.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Notice(NamedTuple):
    """A `note` tells a choice, a `warning` a loss or oddity, and `damage` a broken input."""

    kind: Kind
    message: str


def plain(text: str) -> str:
    """The text with control codes spelt out, so that it cannot drive a terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _log(notice: Notice) -> None:
    import logging

    level = logging.INFO if notice.kind == "note" else logging.WARNING
    logging.getLogger("sadm").log(level, "%s", plain(notice.message))


_on_notice: ContextVar[Callable[[Notice], None]] = ContextVar("on_notice", default=_log)
_on_progress: ContextVar[Progress | None] = ContextVar("on_progress", default=None)


def note(message: str) -> None:
    _on_notice.get()(Notice("note", message))


def warn(message: str) -> None:
    _on_notice.get()(Notice("warning", message))


def damage(message: str) -> None:
    """Say that the input is damaged and the job goes on. A command then exits with 1."""
    _on_notice.get()(Notice("damage", message))


def progress(what: str, done: int, total: int | None) -> None:
    if callback := _on_progress.get():
        callback(what, done, total)


@contextmanager
def listen(
    on_notice: Callable[[Notice], None], on_progress: Progress | None = None
) -> Iterator[None]:
    """Send this thread's notices, and its progress if asked, to the callbacks."""
    notice_token = _on_notice.set(on_notice)
    progress_token = _on_progress.set(on_progress or _on_progress.get())
    try:
        yield
    finally:
        _on_notice.reset(notice_token)
        _on_progress.reset(progress_token)


class _Trial:
    def __init__(self, outer: Callable[[Notice], None]) -> None:
        self.outer = outer

    def __call__(self, notice: Notice) -> None:
        if notice.kind == "damage":
            self.outer(notice)


@contextmanager
def only_damage() -> Iterator[None]:
    """Drop notes and warnings, for a trial pass whose work is done again."""
    with listen(_Trial(_on_notice.get())):
        yield


@contextmanager
def said_once() -> Iterator[None]:
    """For work whose result is kept, and so is not done again: no trial pass drops its notices."""
    outer = _on_notice.get()
    while isinstance(outer, _Trial):
        outer = outer.outer
    with listen(outer):
        yield


@contextmanager
def collect() -> Iterator[list[Notice]]:
    """Gather notices in a list instead of passing them on."""
    found: list[Notice] = []
    with listen(found.append):
        yield found
