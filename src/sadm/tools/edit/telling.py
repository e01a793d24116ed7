"""Notices of a job that reads several inputs, and each of them more than once."""

from __future__ import annotations

import contextvars
from collections.abc import Callable
from contextlib import AbstractContextManager

from sadm import notices

_TELL = {"note": notices.note, "warning": notices.warn, "damage": notices.damage}


def _reworded(wording: Callable[[str], str | None]) -> AbstractContextManager[None]:
    outside = contextvars.copy_context()

    def tell(notice: notices.Notice) -> None:
        if message := wording(notice.message):
            outside.copy().run(_TELL[notice.kind], message)

    return notices.listen(tell)


def about(name: str) -> AbstractContextManager[None]:
    return _reworded(lambda message: f"{name}: {message}" if name else message)


def each_once() -> AbstractContextManager[None]:
    said: set[str] = set()

    def unless_said(message: str) -> str | None:
        is_new = message not in said
        said.add(message)
        return message if is_new else None

    return _reworded(unless_said)
