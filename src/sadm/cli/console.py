"""Printing. Whatever may come from a file goes through here, so it cannot drive a terminal."""

from __future__ import annotations

import re
import sys
import time
from typing import TYPE_CHECKING

from sadm.notices import Notice

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

# C0 and C1 controls but for the line feed, and the marks that reorder text.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SHOWN_DAMAGE = 20


def plain(text: str) -> str:
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def echo(text: str = "") -> None:
    """A line of the result."""
    print(plain(text))


def echo_json(value: object) -> None:
    import json

    print(json.dumps(value, indent=2))


def say(text: str) -> None:
    """A message."""
    print(plain(text), file=sys.stderr)


class Console:
    """Shows a job's notices, and a progress bar once it has run for a moment."""

    def __init__(self) -> None:
        self.damage = 0
        self._said: set[Notice] = set()
        self._bar: Progress | None = None
        self._task: TaskID | None = None
        self._next_draw = time.monotonic() + 0.3 if sys.stderr.isatty() else float("inf")

    def notice(self, notice: Notice) -> None:
        if notice in self._said:  # a job may pass over its input more than once
            return
        if notice.kind == "damage":
            self.damage += 1
            if self.damage > _SHOWN_DAMAGE:
                return
        if len(self._said) < 10_000:
            self._said.add(notice)
        label = "" if notice.kind == "note" else f"{notice.kind}: "
        say(f"sadm: {label}{notice.message}")

    def progress(self, what: str, done: int, total: int | None) -> None:
        if time.monotonic() < self._next_draw:
            return
        self._next_draw = time.monotonic() + 0.05
        if self._bar is None or self._task is None:
            import rich.console
            import rich.progress

            console = rich.console.Console(stderr=True)
            self._bar = rich.progress.Progress(
                console=console, transient=True, redirect_stdout=sys.stdout.isatty()
            )
            self._task = self._bar.add_task(what)
            self._bar.start()
        self._bar.update(self._task, description=what, completed=done, total=total)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        if self.damage > _SHOWN_DAMAGE:
            say(f"sadm: damage: and {self.damage - _SHOWN_DAMAGE} more; sadm validate counts them")
