"""The gains of a window of samples, as straight lines from tracks to the outputs of buses."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sadm import limits
from sadm.adm.table import shapes
from sadm.adm.table._rows import Rows
from sadm.renderer import gains
from sadm.renderer.feeds import BLOCK, Feed, Feeds, Stretch
from sadm.renderer.gains.geometry import Floats
from sadm.renderer.gains.parameters import checked_gain
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import SLACK
from sadm.serial.timeline.blocks import NANOSECOND, Extent, PlacedBlock
from sadm.serial.timeline.scenes import Timeline

_START = attrgetter("start")
#: The most samples of a file that are mixed at once, with a filter's tail.
MOST_AT_ONCE = 1 << 14


class Bus(NamedTuple):
    """An output for each loudspeaker of a mix, for what is delayed and filtered alike."""

    mix: int
    delay: int
    diffuse: bool


class Window(NamedTuple):
    #: As `_mixer.add` takes them, with samples counted from the window's start.
    sends: Floats
    #: The first output of each bus.
    buses: dict[Bus, int]
    outputs: int


class _Batch:
    """The blocks whose gains are worked out together, and the times at which each is heard."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        #: Objects: by a block's text, its row.
        self.rows: dict[bytes, int] = {}
        #: Other types: the rows themselves.
        self.fixed: list[Floats] = []
        #: By mix and delay: the track, its gain, the first and last sample, the start and the
        #: length of the move, and the rows that it moves between.
        self.spans: dict[tuple[int, int], list[tuple[float, ...]]] = {}

    def row(self, feed: Feed, body: bytes | None) -> int:
        if feed.moves:
            return self.rows.setdefault(body or b"", len(self.rows))
        self.fixed.append(feed.fixed_gains(body))
        return len(self.fixed) - 1

    def gains(self) -> tuple[Floats, ...]:
        """Direct, and then any that are diffuse."""
        if not self.feed.moves:
            return (np.array(self.fixed),)
        feed = self.feed
        table = shapes.table_of(b"".join([BLOCK % body for body in self.rows]), shapes.FRAGMENT)
        rows = Rows(table, [range(len(self.rows))])
        found = gains.of_objects(feed.layout, rows, feed.screen, feed.route.track.offset)
        return found if found[1].any() else found[:1]


def _lines(spans: Floats, table: Floats) -> Floats:
    """Sends for each span's move and for what follows it, to outputs that count from 0."""
    track, gain, first, last, start, length = spans[:, :6].T
    source, target = (table[row.astype(np.intp)] * gain[:, None] for row in spans[:, 6:].T)
    if len(target):
        loudest = np.maximum(abs(source), abs(target)).max(axis=1)
        checked_gain(loudest.max(), f"what plays channel {track[loudest.argmax()] + 1:.0f}")
    arrival = np.where(length > 0, np.clip(np.ceil(start + length), first, last), first)
    slope = (target - source) / np.where(length > 0, length, np.inf)[:, None]
    lines = []
    for begin, end, level, change in (
        (first, arrival, source + slope * (first - start)[:, None], slope),
        (arrival, last, target, np.zeros_like(target)),
    ):
        row, output = np.nonzero(((level != 0) | (change != 0)) & (begin < end)[:, None])
        columns = track[row], output, begin[row], end[row], level[row, output], change[row, output]
        lines.append(np.column_stack(columns))
    return np.concatenate(lines)


class Schedule:
    """The windows of a timeline, each of which starts no earlier than the one before."""

    def __init__(self, timeline: Timeline, feeds: Feeds, rate: int) -> None:
        self._timeline, self._feeds, self._rate = timeline, feeds, rate
        self._coming, self._stretches = feeds.stretches(timeline), list[Stretch]()
        self._blocks: dict[bytes, list[PlacedBlock]] = {}

    def _sample(self, time: float) -> float:
        """The first at or after a time. Nine decimals cannot spell every sample, so less counts."""
        return time if math.isinf(time) else -((NANOSECOND - time) * self._rate // TICKS)

    def _blocks_of(self, key: bytes) -> list[PlacedBlock]:
        """Whole, since it is gains that move in a straight line, and not positions."""
        if key not in self._blocks:
            start = min(self._timeline.channels[key].blocks[0].start, 0)
            extent = Extent(start, self._timeline.length, False)
            self._blocks[key] = self._timeline.blocks(key, extent)
        return self._blocks[key]

    def _heard(
        self, feed: Feed, low: float, high: float
    ) -> Iterator[tuple[PlacedBlock, float, float]]:
        """The blocks between two samples, each with its own."""
        blocks, later, rate = self._blocks_of(feed.key), feed.later, self._rate
        begin = bisect_right(blocks, int(low) * TICKS // rate - later, key=_START) - 1
        for at in range(max(begin, 0), len(blocks)):
            block = blocks[at]
            if (first := self._sample(block.start + later)) >= high:
                return
            end: float = block.end or 0
            if at + 1 == len(blocks):
                end = math.inf if block.untimed else end
            elif (gap := blocks[at + 1].start - end) <= SLACK:
                end = blocks[at + 1].start
                if gap < -SLACK:
                    id = feed.route.channel.id
                    self._feeds.warn(f"blocks of {id} overlap; each ends where the next starts")
            if max(first, low) < (last := min(self._sample(end + later), high)):
                yield block, max(first, low), last

    def _add(self, batch: _Batch, feed: Feed, low: float, high: float, zero: int) -> int:
        """Gives how many timed blocks it added."""
        route, scale = feed.route, self._rate / TICKS
        before = len(spans := batch.spans.setdefault((feed.mix, route.delay), []))
        track, gain = route.track.channel or 0, route.track.gain * route.gain
        if not feed.timed:
            row = batch.row(feed, None)
            spans.append((track, gain, low - zero, high - zero, 0, 0, row, row))
            return 0
        for block, first, last in self._heard(feed, low, high):
            source = target = batch.row(feed, block.resting)
            start = length = 0.0
            if block.source is not None:
                source, start = batch.row(feed, block.source), block.start + feed.later
                length = (block.end or 0) - block.start
                length = min(block.glide or length, length)  # Pro Tools writes longer ones
                start, length = start * scale - zero, length * scale
            spans.append((track, gain, first - zero, last - zero, start, length, source, target))
        return len(spans) - before

    def _reaching(self, start: int, end: int) -> list[Stretch]:
        found = [one for one in self._stretches if self._sample(one.span[1]) > start]
        while not found or self._sample(found[-1].span[1]) < end:
            found.append(next(self._coming))  # the last has no end
        self._stretches = found
        return found

    def _batches(self, start: int, end: int) -> dict[Hashable, _Batch]:
        batches: dict[Hashable, _Batch] = {}
        shared = 0
        for span, feeds, unmet in self._reaching(start, end):
            low, high = max(self._sample(span[0]), start), min(self._sample(span[1]), end)
            for why in unmet.values() if low < high else ():
                self._feeds.warn(f"for a part of the time, a choice is left at its default: {why}")
            used = set()
            for feed, (first, last) in feeds:
                delay, offset = feed.route.delay, feed.route.track.offset
                first = max(self._sample(first) - delay, low)
                if first < (last := min(self._sample(last) - delay, high)):
                    key = feed.layout.name, feed.moves and (feed.screen, *offset.items())
                    batch = batches.get(key) or batches.setdefault(key, _Batch(feed))
                    shared += self._add(batch, feed, first, last, start) * (feed.key in used)
                    limits.check("shared_blocks", shared, "what the document plays")
                    used.add(feed.key)
        return batches

    def window(self, start: int, end: int) -> Window:
        sends, buses, outputs = list[Floats]([np.empty((0, 6))]), dict[Bus, int](), 0
        held = 0
        for batch in self._batches(start, end).values():
            for diffuse, table in enumerate(batch.gains() if batch.rows or batch.fixed else ()):
                for (mix, delay), spans in batch.spans.items():
                    if len(lines := _lines(np.array(spans, np.float64).reshape(-1, 8), table)):
                        if (bus := Bus(mix, delay, bool(diffuse))) not in buses:
                            buses[bus], outputs = outputs, outputs + table.shape[1]
                            held += 4 * table.shape[1] * (delay + MOST_AT_ONCE) if delay else 0
                            limits.check("delay_bytes", held, "what the document plays")
                        lines[:, 1] += buses[bus]
                        sends.append(lines)
        return Window(np.concatenate(sends), buses, outputs)
