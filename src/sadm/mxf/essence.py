"""An essence container: its elements, in whichever partitions they lie."""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from sadm.events import Fault
from sadm.mxf import klv, ul
from sadm.mxf.index import Index, Segment
from sadm.mxf.partitions import Partition
from sadm.support.caching import cached_property


class Piece(NamedTuple):
    """Bytes of one track that the file really holds, and the edit unit that they belong to."""

    number: int
    unit: int
    start: int
    end: int


class _Span(NamedTuple):
    #: The place of `start` in the container's stream, in which an index counts.
    stream: int
    start: int
    end: int


class Container:
    def __init__(
        self,
        source: klv.Input,
        partitions: Sequence[Partition],
        segments: Callable[[], Iterable[Segment]],
        report: Callable[[Fault], None],
    ) -> None:
        self.source = source
        self.report = report
        self.clip_wrapped = False
        #: The track numbers of its sound tracks, and what walks have shown of them.
        self.numbers: set[int] = set()
        self.surveys: dict[object, Any] = {}
        self._segments = segments
        self._spans = [
            _Span(p.body_offset, p.body_start, p.end) for p in partitions if p.body_start < p.end
        ]
        self.size = sum(span.end - span.start for span in self._spans)

    @cached_property
    def index(self) -> Index:
        return Index(self._segments() if self._spans else (), self.size)

    def reporting_to(self, report: Callable[[Fault], None]) -> Container:
        """The same container, with its damage reported elsewhere."""
        other = copy.copy(self)
        other.report, other.surveys = report, {}
        other.index = self.index
        return other

    @cached_property
    def quiet(self) -> Container:
        return self.reporting_to(lambda fault: None)

    def place(self, unit: int) -> tuple[int, int]:
        """Which span an edit unit is in by the index, and where in the file."""
        offset = self.index.offset(unit)
        which = max(0, bisect_right(self._spans, offset, key=lambda span: span.stream) - 1)
        return which, self._spans[which].start + max(0, offset - self._spans[which].stream)

    def unit_after(self, offset: int) -> int | None:
        """The first edit unit after a place in the file, if the index can tell."""
        span = self._spans[bisect_right(self._spans, offset, key=lambda span: span.start) - 1]
        unit = self.index.unit_after(span.stream + offset - span.start)
        return unit if unit is not None and self.place(unit)[1] > offset else None

    def elements(self, unit: int = 0) -> Iterator[Piece]:
        """The elements from an edit unit on. After damage, the index says where to go on."""
        first, at = self.place(unit) if unit else (0, 0)
        counts: dict[int, int] = {}
        most = 0 if self.clip_wrapped else 2
        whole = self.source.compiled.elements
        for span in self._spans[first:]:
            at = max(at, span.start)
            while at < span.end:
                run, after_run = whole(at, span.end, most, Piece, counts, unit - 1)
                most = min(2 * most, 256)  # many walks stop after an edit unit or two
                yield from run
                if after_run > at:
                    at = after_run
                    continue
                packet = self.source.packet(at)
                if packet is None or packet.end > span.end:
                    after = self._damaged(at, span)
                    if after is not None:
                        unit, counts, at = after, {}, self.place(after)[1]
                        continue
                if packet is None or packet.start > span.end:
                    break
                at = packet.end
                if self._is_unfinished(packet, span):
                    at = span.end
                if packet.key[4:6] == ul.ELEMENT[4:6]:
                    number = int.from_bytes(packet.key[12:], "big")
                    counts[number] = counts.get(number, unit - 1) + 1
                    yield Piece(number, counts[number], packet.start, min(at, span.end))
                at = min(at, span.end)

    def _damaged(self, at: int, span: _Span) -> int | None:
        packet = self.source.packet(at)
        if span.end == self.source.size and (packet or span.end - at < klv.LONGEST_HEAD):
            return None  # the file is cut short, which has been said
        what = "runs past the end of its partition" if packet else "has no key"
        self.report(Fault("mxf-essence", f"a packet of the essence {what}", offset=at))
        return None if self.clip_wrapped else self.unit_after(at)

    def _is_unfinished(self, packet: klv.Packet, span: _Span) -> bool:
        """Whether the writer of a clip stopped before it went back to fill in the length."""
        is_empty = self.clip_wrapped and packet.start == packet.end
        return is_empty and span.end == self.source.size and not self.source.packet(packet.end)

    def fan_out(self, numbers: Iterable[int]) -> dict[int, Iterator[Piece]]:
        """The elements of several tracks, which are read side by side, from one walk."""
        walk = self.elements()
        waiting: dict[int, list[Piece]] = {number: [] for number in numbers}

        def runs(number: int) -> Iterator[list[Piece]]:
            while True:
                if run := waiting[number]:
                    waiting[number] = []
                    yield run
                    continue
                piece = None
                for piece in islice(walk, 8 * len(waiting)):
                    if piece[0] in waiting:
                        waiting[piece[0]].append(piece)
                if piece is None:
                    return

        return {number: chain.from_iterable(runs(number)) for number in waiting}
