"""When an object sounds, and how loud: facts of its track and of its blocks together."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sadm.audio import Audio, pcm
from sadm.tools.conform.job import Job, Sound
from sadm.tools.conform.moves import GAIN, WHOLE, Move, Moves
from sadm.tools.conform.reduction._activity import follow

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: The first sample, and the one after the last.
Span = tuple[int, int]


class Heard(NamedTuple):
    """As much of an object's blocks as must stay for it to sound the same."""

    #: In order. Each either jumps and holds still, or moves for the whole of its time.
    moves: Moves
    #: For each that moves, the block before it.
    sources: Moves
    #: The samples of its track that play.
    samples: list[Span]
    #: That of those samples, at the gains of their blocks.
    energy: float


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


def _sounding_before(samples: NDArray[np.int64], edges: NDArray[np.int64]) -> NDArray[np.float64]:
    """How many samples before each of these lie in the spans that have these edges."""
    edges = np.append([0, 0], edges)
    totals = np.cumsum(np.diff(edges, prepend=0) * (np.arange(len(edges)) % 2))
    return np.asarray(np.interp(samples, edges, totals))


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
        #: For each track, the two edges of each span in turn.
        self._edges = [np.append(one, end)[1:] for one, end in zip(edges, ends, strict=True)]
        #: Each track's energy up to about each second.
        self._marks, self._sums = np.array(marks), np.array(sums).T

    def _samples(self, times: NDArray[Any]) -> NDArray[np.int64]:
        """`Job.sample` for a column."""
        step = self._job.unit // self._job.sample_rate
        return np.asarray(np.minimum(-(-times // step), self._job.samples), np.int64)

    def _time(self, sample: int) -> int:
        """The microsecond at or just before a sample, which decimals can spell."""
        return sample * 10**6 // self._job.sample_rate * (self._job.unit // 10**6)

    def _parts(self, still: Move, spans: list[Span]) -> list[Move]:
        """Those of a block in which it sounds, each made as long as the shortest block."""
        job, parts = self._job, list[Move]()
        first, stop = job.sample(still.start), job.sample(still.end)
        for a, b in spans[_meeting(spans, first, stop)]:
            start = still.start if a <= first else max(self._time(a), still.start)
            end = still.end if b >= stop else self._time(b)
            end = min(max(end, start + job.shortest), still.end)
            start = min(start, end - job.shortest)
            while parts and start <= parts[-1].end:
                start = min(parts.pop().start, start)
            parts.append(Move(start, end, 0, still.values))
        return parts

    def _energies(self, track: int, blocks: NDArray[np.int64]) -> NDArray[np.float64]:
        """Between pairs of samples. A second's energy is spread over its samples that sound."""
        edges = self._edges[track]
        marks, at = (_sounding_before(one, edges) for one in (self._marks, blocks))
        until_start, until_end = np.interp(at, marks, self._sums[track])
        return np.asarray(until_end - until_start)

    def heard(self, sound: Sound) -> Heard:
        """A block that moves counts whole: a part of it would get other gains from a renderer."""
        moves, gains = sound.moves, sound.moves.values[GAIN]
        if sound.track is None or not len(edges := self._edges[sound.track]):
            return Heard(moves[:0], moves[:0], [], 0.0)
        glides = np.append(False, moves.changes()) & (moves.ramps == WHOLE)
        has_gain = (gains != 0) | (glides & (np.roll(gains, 1) != 0))
        blocks = self._samples(moves.times[:2])
        off = [(self._job.sample(start), self._job.sample(end)) for start, end in sound.hushed]
        spans = _without([*map(tuple, edges.reshape(-1, 2).tolist())], off)
        spans = _without(spans, blocks[:, ~has_gain].T.tolist())
        counts = np.diff(_sounding_before(blocks, np.ravel(spans)), axis=0).ravel()
        is_partial = ~glides & (counts < blocks[1] - blocks[0])
        rows = np.flatnonzero((counts > 0) & ~is_partial)
        whole = moves.retimed(~glides, ramps=0)[rows]
        cut = moves[(counts > 0) & is_partial]
        parts = Moves.of(part for still in cut for part in self._parts(still, spans))
        energy = self._energies(sound.track, blocks) @ (gains**2 * (counts > 0))
        kept = whole.inserted(np.asarray(np.searchsorted(whole.starts, parts.starts)), parts)
        return Heard(kept, moves[rows[glides[rows]] - 1], spans, float(np.nan_to_num(energy)))
