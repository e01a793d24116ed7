"""A flow on a time line: the size of its frames, its changes and its faults."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sadm.burst.layout import Layout
from sadm.burst.levels import LEVELS
from sadm.carriers.source import FlowSource
from sadm.errors import FormatError
from sadm.events import Fault, Payload
from sadm.serial.peek import Peek, peek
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


def _changes(payload: Payload, head: Peek, before: dict[int | None, bytes]) -> bool:
    """Whether a payload says anything that the last of its kind did not."""
    adm = payload.xml[max(0, payload.xml.find(b"audioFormatExtended")) :]
    if head.type == "intermediate":
        return b'ID="' in adm
    last, before[head.chunk] = before.get(head.chunk, adm), adm
    return adm != last


def _events(source: FlowSource) -> Iterator[Payload | Fault]:
    """As far as they can be read: the findings say what stopped them."""
    with suppress(FormatError):
        yield from source.events()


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


def flow_of(source: FlowSource) -> Flow | None:
    rate, now, first = source.sample_rate, 0.0, None
    times = array("d")
    frames = array("d")  # start, samples, size, changed
    faults: list[dict[str, Any]] = []
    before: dict[int | None, bytes] = {}
    last_chunk = 0
    for event in _events(source):
        if event.sample is not None and source.clocked:
            now = event.sample / rate
        if isinstance(event, Fault):
            if len(faults) < _FAULTS:
                faults.append({"time": round(now, 3), "text": event.message[:200]})
            continue
        times.append(now)
        first = first or event
        head = peek(event.xml) if event.channel == first.channel else None
        if head is None:
            continue
        # Other carriers have no levels, so they are shown as bursts with gzip would hold them.
        stored = (
            event.size if event.channel is not None or (event.size or 0) < len(event.xml) else 0
        )
        size, changed = (
            stored or len(compression.compress(event.xml)),
            _changes(event, head, before),
        )
        if 0 < last_chunk < (head.chunk or 0):
            times[-1] = frames[-4]
            frames[-2], frames[-1] = frames[-2] + size, max(frames[-1], changed)
        else:
            seconds = float(min(max(head.duration or 0, 0), 3600))
            frames.extend((now, round(seconds * rate), size, changed))
            now += seconds
        last_chunk = head.chunk or 0
    if first is None or not frames:
        return None
    starts, samples, sizes, changes = np.frombuffer(frames).reshape(-1, 4).T
    end = float((starts + samples / rate).max())
    # A flow's last frame may be cut short, and its burst may then run on past it.
    usual = int(np.median(samples[: max(1, len(samples) - 1)]))
    layout = _level(first, usual, int(sizes.max()))
    edges = np.arange(0, len(starts), -(-len(starts) // COLUMNS))
    chart = {
        "frames": len(starts),
        "shared": len(edges) < len(starts),
        "starts": np.round(starts[edges], 4).tolist(),
        "ends": np.round(np.maximum.reduceat(starts + samples / rate, edges), 4).tolist(),
        "sizes": np.maximum.reduceat(sizes, edges).astype(int).tolist(),
        "changed": np.maximum.reduceat(changes, edges).astype(int).tolist(),
        "changes": int(changes.sum()),
        "largest": int(sizes.max()),
        "level": layout.level.name if layout else None,
        "room": layout.room(usual, 1) if layout else 0,
        "in_bursts": first.channel is not None,
        "faults": faults,
    }
    return Flow(chart, times, end)
