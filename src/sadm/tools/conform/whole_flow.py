"""A flow's loudness from end to end, for where a stretch is too short or silent to have one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sadm.tools.loudness.lacking import Measured, Running


class WholeFlow:
    def __init__(self, run_each: Callable[[Running], None]) -> None:
        """`run_each` runs a job for each stretch. It is called only if a value is asked for."""
        self._run_each = run_each
        self._meters: Running | None = None
        #: During `run_each`, the meters that its jobs are to feed.
        self.filling: Running | None = None

    def measured(self, name: str) -> Measured | str:
        from sadm.tools.loudness.lacking import Running

        if self._meters is None:
            self._meters = self.filling = Running()
            self._run_each(self._meters)
            self.filling = None
        return self._meters.measured(name)
