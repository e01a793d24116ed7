"""Printing. Whatever may come from a file goes through here, so it cannot drive a terminal."""

from __future__ import annotations

import os
import sys
import time
from typing import TYPE_CHECKING, TextIO

from sadm.notices import Notice, plain

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SHOWN_DAMAGE = 20
#: The characters of a message's line. A file can make one as long as itself.
_LONGEST = 2000


def discard(stream: TextIO) -> None:
    """Send what a stream still holds, and all that it is given later, nowhere."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def counted(count: int, noun: str) -> str:
    """`1 file`, `2,000 files`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def echo(text: str = "") -> None:
    """A line of the result. A line feed in it is spelt out, so a name cannot forge a line."""
    print(plain(text).replace("\n", "\\n"))


def echo_json(value: object) -> None:
    import json

    print(json.dumps(value, indent=2))


def say(text: str) -> None:
    """A message. The job goes on if nobody is there to read it."""
    half = _LONGEST // 2
    lines = (
        line if len(line) <= _LONGEST else f"{line[:half]} [...] {line[-half:]}"
        for line in text.split("\n")
    )
    try:
        print(plain("\n".join(lines)), file=sys.stderr)
    except OSError:
        discard(sys.stderr)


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
