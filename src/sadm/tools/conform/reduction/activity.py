"""When an object sounds, and how loud: facts of its track and of its blocks together."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sadm.audio import Audio, pcm
from sadm.tools.conform.job import Job, Sound, Values
from sadm.tools.conform.reduction._activity import follow

#: The first sample, and the one after the last.
Span = tuple[int, int]


class Heard(NamedTuple):
    """As much of a block as must stay for it to sound the same. Times are in ticks."""

    start: int
    end: int
    values: Values
    #: The values that it moves from; None if it holds still.
    source: Values | None
    samples: list[Span]


def _without(spans: list[Span], holes: list[Span]) -> list[Span]:
    spans = list(spans)
    for start, end in holes:
        met = _meeting(spans, start, end)
        if start < end and (cut := spans[met]):
            spans[met] = [(a, b) for a, b in ((cut[0][0], start), (end, cut[-1][1])) if a < b]
    return spans


def _meeting(spans: list[Span], start: int, end: int) -> slice:
    first = bisect_right(spans, start, key=itemgetter(1))
    return slice(first, bisect_left(spans, end, first, key=itemgetter(0)))


class Activity:
    """Reads the audio once. It is asked about sounds whose blocks have been retimed."""

    def __init__(self, job: Job, audio: Audio) -> None:
        audio = pcm.reformat(audio, 16) if audio.format.bits == 8 else audio
        self._job, format, at = job, audio.format, 0
        edges = [array("q") for _ in range(format.channels)]
        ends, energies = np.zeros(format.channels, np.longlong), np.zeros(format.channels)
        marks, sums = [0], [energies.copy()]
        for block in audio.blocks():
            follow(block, format, at, edges, ends, energies)
            at += len(block) // format.stride
            if at >= min(marks[-1] + format.sample_rate, audio.samples or 0):
                marks.append(at)
                sums.append(energies.copy())
        self._edges = [[*one[1:], int(end)] for one, end in zip(edges, ends, strict=True)]
        #: Each track's energy up to about each second.
        self._marks, self._sums = np.array(marks), np.array(sums).T

    def _spans(self, sound: Sound) -> list[Span]:
        edges, sample = [] if sound.track is None else self._edges[sound.track], self._job.sample
        spans = list(zip(edges[::2], edges[1::2], strict=False))
        return _without(spans, [(sample(start), sample(end)) for start, end in sound.hushed])

    def heard(self, sound: Sound) -> Iterator[Heard]:
        """A block that moves counts whole: a part of it would get other gains from a renderer."""
        job, spans, last = self._job, self._spans(sound), None
        for start, end, ramp, values in sound.moves if spans else ():
            source, last = last if ramp is None and last != values else None, values
            first, stop = job.sample(start), job.sample(end)
            if first == stop or not (values.gain or (source and source.gain)):
                continue
            inside = [(max(a, first), min(b, stop)) for a, b in spans[_meeting(spans, first, stop)]]
            if inside and (source or inside == [(first, stop)]):
                yield Heard(start, end, values, source, inside)
            elif inside:
                yield from self._of_still(Heard(start, end, values, None, inside))

    def _of_still(self, block: Heard) -> list[Heard]:
        """The parts in which it sounds, each made as long as the shortest block."""
        job, parts = self._job, list[Heard]()
        for span in block.samples:
            start, end = map(self._time, span)
            if span[1] == job.sample(block.end):
                end = block.end
            start = block.start if span[0] == job.sample(block.start) else max(start, block.start)
            end = min(max(end, start + job.shortest), block.end)
            part = Heard(min(start, end - job.shortest), end, block.values, None, [span])
            while parts and part.start <= parts[-1].end:
                before = parts.pop()
                start = min(before.start, part.start)
                part = part._replace(start=start, samples=before.samples + part.samples)
            parts.append(part)
        return parts

    def _time(self, sample: int) -> int:
        """The microsecond at or just before a sample, which decimals can spell."""
        return sample * 10**6 // self._job.sample_rate * (self._job.unit // 10**6)

    def energy(self, sound: Sound, heard: list[Heard]) -> float:
        """That of its track while it is heard, at the gains of its blocks."""
        if sound.track is None or not heard:
            return 0.0
        rows = [(*span, one.values.gain) for one in heard for span in one.samples]
        starts, ends, gains = np.array(rows).T
        # A second's energy lies in the samples that sound, so the clock stands still in silence.
        edges = np.array(self._edges[sound.track])
        sounding = np.cumsum(np.diff(edges, prepend=edges[0]) * (np.arange(len(edges)) % 2))
        marks, starts, ends = (np.interp(at, edges, sounding) for at in (self._marks, starts, ends))
        until_start, until_end = np.interp([starts, ends], marks, self._sums[sound.track])
        return float(np.nan_to_num((until_end - until_start) @ gains**2))
