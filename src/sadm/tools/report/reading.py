"""One pass over a flow, for the rules, the chart of its frames and its timeline."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import Any

from sadm import notices
from sadm.carriers.framing import placed
from sadm.carriers.source import FlowSource
from sadm.carriers.timelines import recorded
from sadm.errors import Error
from sadm.events import Fault, Payload
from sadm.rules import checking
from sadm.rules.engine.reading import Reading
from sadm.rules.findings import Verdict
from sadm.serial.timeline.recorder import Recorder
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.report.flow import Flow, FrameChart

#: The events that may wait for the timeline, which is usually one frame behind them.
_WAITING = 16


class FlowPass:
    """The rules take each frame after the timeline, and so need not read it themselves.

    `options` are those of `checking.check`.
    """

    def __init__(self, source: FlowSource, options: dict[str, Any]) -> None:
        self._source, self._chart = source, FrameChart(source)
        self._said: list[notices.Notice] = []
        #: What the rules are yet to take, each with its number among the timeline's, or 0.
        self._waiting: deque[tuple[Payload | Fault, int]] = deque()
        #: The payloads that the timeline has been given, and the last that it could read.
        self._pushed = self._last_read = 0
        #: What stopped the frames from being read.
        self._failure: Error | OSError | None = None
        #: The timeline, or why there is none.
        self.timeline: Timeline | Error | OSError
        self.verdict: Verdict = checking.check(source, read=self._read, **options)
        self.flow: Flow | None = self._chart.flow()
        tell = {"note": notices.note, "warning": notices.warn, "damage": notices.damage}
        for kind, message in self._said:  # which the check would have dropped
            tell[kind](message)

    def _events(self) -> Iterator[Payload | Fault]:
        own, numbers = None, count(1)
        try:
            for event in self._source.events():
                stream = (event.channel, event.stream) if isinstance(event, Payload) else None
                own = own or stream  # a timeline is of the first
                self._waiting.append((event, next(numbers) if own and stream == own else 0))
                if len(self._waiting) > _WAITING:
                    self._check_next()
                if self._failure:
                    raise self._failure
                self._chart.take(event)
                yield event
        except (Error, OSError) as error:
            self._failure = error
            raise

    def _check_next(self, reading: Reading | None = None) -> None:
        try:
            with notices.collect():
                self._take(self._waiting.popleft()[0], reading)
        except (Error, OSError) as error:  # which the timeline must not take for a frame's own
            self._failure = error
            self._waiting.clear()

    def _push(self, recorder: Recorder, xml: bytes, start: Fraction) -> None:
        number = self._pushed = self._pushed + 1
        while self._waiting and self._waiting[0][1] < number:
            self._check_next()
        reading = Reading(reader := recorder._reader)
        recorder.push(xml, start)
        turn = reader.clock.last
        follows = turn and not (turn.lost or turn.new_flow) and self._last_read == number - 1
        self._last_read = number
        if self._waiting and self._waiting[0][1] == number and follows:
            self._check_next(reading)

    def _read(self, take: checking.Take) -> None:
        source, events, self._take = self._source, self._events(), take
        source._next_pass = events
        with notices.listen(self._said.append):
            try:
                if "_recorded" not in vars(source):
                    source._recorded = recorded(source, placed(source), self._push)
                self.timeline = source._timeline()
            except (Error, OSError) as error:
                self.timeline = error
            finally:
                source._next_pass = None
            with suppress(Error, OSError):
                deque(events, 0)  # where the timeline was made before, or gave up
        while self._waiting:
            self._check_next()
        if self._failure:
            raise self._failure
