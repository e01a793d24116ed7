"""One pass over a flow, for the rules, the chart of its frames and its timeline."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from sadm import notices
from sadm.carriers.source import FlowSource
from sadm.errors import Error
from sadm.events import Fault, Payload
from sadm.rules import checking
from sadm.rules.findings import Verdict
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.report.flow import Flow, FrameChart


class FlowPass:
    """`options` are those of `checking.check`."""

    def __init__(self, source: FlowSource, options: dict[str, Any]) -> None:
        self._source, self._chart = source, FrameChart(source)
        self._said: list[notices.Notice] = []
        #: What stopped the frames from being read.
        self._failure: Error | OSError | None = None
        #: The timeline, or why there is none.
        self.timeline: Timeline | Error | OSError
        self.verdict: Verdict = checking.check(source, read=self._read, **options)
        self.flow: Flow | None = self._chart.flow()
        tell = {"note": notices.note, "warning": notices.warn, "damage": notices.damage}
        for kind, message in self._said:  # which the check would have dropped
            tell[kind](message)

    def _events(self, take: Callable[[Payload | Fault], None]) -> Iterator[Payload | Fault]:
        try:
            for event in self._source.events():
                with notices.collect():
                    take(event)
                self._chart.take(event)
                yield event
        except (Error, OSError) as error:
            self._failure = error
            raise

    def _read(self, take: Callable[[Payload | Fault], None]) -> None:
        source, events = self._source, self._events(take)
        source._next_pass = events
        with notices.listen(self._said.append):
            try:
                self.timeline = source._timeline()
            except (Error, OSError) as error:
                self.timeline = error
            finally:
                source._next_pass = None
            deque(events, 0)  # where the timeline was made before, or gave up
        if self._failure:
            raise self._failure
