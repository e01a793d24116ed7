"""A flow's reader on both sides of one frame, which is what the rules on changes judge."""

from __future__ import annotations

from sadm.serial.timeline.reader import FlowReader


class Reading:
    """Made just before the frame is pushed. It holds until the next one is."""

    def __init__(self, reader: FlowReader) -> None:
        self.reader = reader
        self.was_ready, self.before = reader.ready, dict(reader.items)
        self._placement = reader.last and reader.last.placement
        self._clock = reader.starts, reader.clock.origin

    @property
    def is_rerouted(self) -> bool:
        return self._placement is not (self.reader.last and self.reader.last.placement)

    @property
    def is_retimed(self) -> bool:
        """Whether total times now count from elsewhere."""
        return self._clock != (self.reader.starts, self.reader.clock.origin)
