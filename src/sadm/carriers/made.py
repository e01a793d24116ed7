"""A flow whose frames are stored nowhere."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sadm.carriers import framing
from sadm.carriers.source import FlowSource, Source
from sadm.events import Payload

if TYPE_CHECKING:
    from sadm.serial.timeline.scenes import Timeline


class MadeFlow(FlowSource):
    """Frames that are made afresh for each pass: of `timeline` if it is given, or of `source`."""

    def __init__(
        self,
        source: Source,
        options: framing.FlowOptions,
        timeline: Timeline | None = None,
        **common: Any,
    ) -> None:
        super().__init__(source.carrier, "memory", **common)
        self.sample_rate, self.options = framing.sample_rate(source), options
        self._source, self._made = source, timeline

    def _changing(self) -> Timeline | None:
        return self._made or super()._changing()

    def _timed_frames(self) -> Iterator[framing.TimedFrame]:
        if self._made:
            frames = framing.from_timeline(self._made, self, self.options)
            return framing.timed(frames, self.sample_rate)
        return framing.timed_frames(self._source, self.options)

    def events(self) -> Iterator[Payload]:
        for frame in self._timed_frames():
            yield from (Payload(chunk, frame.sample) for chunk in frame.chunks)
