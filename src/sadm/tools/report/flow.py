"""The size of a flow's frames over time, and its faults."""

from __future__ import annotations

from array import array
from typing import Any, NamedTuple

import numpy as np

from sadm.burst.layout import Layout
from sadm.burst.levels import LEVELS
from sadm.carriers.source import FlowSource
from sadm.events import Fault, Payload
from sadm.serial.peek import peek
from sadm.support import compression

#: Frames past this many share columns, each as tall as its largest.
COLUMNS = 1500
_FAULTS = 500


class Flow(NamedTuple):
    #: For the page's script.
    chart: dict[str, Any]
    #: The second at which each payload starts.
    times: array[float]
    end: float


def _level(first: Payload, samples: int, size: int) -> Layout | None:
    """The smallest level of the stream's own kind that has room for `size` bytes."""
    in_bursts = first.channel is not None
    compressed, bits = (first.compressed, first.bits or 24) if in_bursts else (True, 24)
    tracks = 1 if first.frame_mode else len(first.channels or (0,))
    layouts = [
        Layout(level, tracks if in_bursts else level.tracks, bits, 0)
        for level in LEVELS.values()
        if level.compressed == compressed and level.tracks >= tracks
    ]
    roomy = (layout for layout in layouts if size <= layout.room(samples, 1))
    return next(roomy, max(layouts, key=lambda layout: layout.room(samples, 1), default=None))


class FrameChart:
    """Takes a source's events in order."""

    def __init__(self, source: FlowSource) -> None:
        self._rate, self._clocked = source.sample_rate, source.clocked
        self._now, self._last_chunk = 0.0, 0
        self._first: Payload | None = None
        self._times = array("d")
        self._frames = array("d")  # start, samples, size
        self._faults: list[dict[str, Any]] = []

    def take(self, event: Payload | Fault) -> None:
        if event.sample is not None and self._clocked:
            self._now = event.sample / self._rate
        if isinstance(event, Fault):
            if len(self._faults) < _FAULTS:
                self._faults.append({"time": round(self._now, 3), "text": event.message[:200]})
            return
        self._times.append(self._now)
        first = self._first = self._first or event
        head = peek(event.xml) if event.channel == first.channel else None
        if head is None:
            return
        # Other carriers have no levels, so they are shown as bursts with gzip would hold them.
        is_packed = event.channel is not None or (event.size or 0) < len(event.xml)
        size = (is_packed and event.size) or len(compression.compress(event.xml))
        if 0 < self._last_chunk < (head.chunk or 0):
            self._times[-1] = self._frames[-3]
            self._frames[-1] += size
        else:
            seconds = float(min(max(head.duration or 0, 0), 3600))
            self._frames.extend((self._now, round(seconds * self._rate), size))
            self._now += seconds
        self._last_chunk = head.chunk or 0

    def flow(self) -> Flow | None:
        if (first := self._first) is None or not self._frames:
            return None
        starts, samples, sizes = np.frombuffer(self._frames).reshape(-1, 3).T
        ends = starts + samples / self._rate
        # A flow's last frame may be cut short, and its burst may then run on past it.
        usual = int(np.median(samples[: max(1, len(samples) - 1)]))
        layout = _level(first, usual, int(sizes.max()))
        edges = np.arange(0, len(starts), -(-len(starts) // COLUMNS))
        chart = {
            "frames": len(starts),
            "shared": len(edges) < len(starts),
            "starts": np.round(starts[edges], 4).tolist(),
            "ends": np.round(np.maximum.reduceat(ends, edges), 4).tolist(),
            "sizes": np.maximum.reduceat(sizes, edges).astype(int).tolist(),
            "largest": int(sizes.max()),
            "level": layout.level.name if layout else None,
            "room": layout.room(usual, 1) if layout else 0,
            "in_bursts": first.channel is not None,
            "faults": self._faults,
        }
        return Flow(chart, self._times, float(ends.max()))
