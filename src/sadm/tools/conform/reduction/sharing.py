"""Objects that never sound together as one object on one track, which renders the same."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sadm.tools.conform.job import Job, Sound
from sadm.tools.conform.moves import Move, Values
from sadm.tools.conform.reduction.activity import Heard


class Claim(NamedTuple):
    """A time, in ticks, for which an object needs its track."""

    start: int
    end: int
    #: Whether it starts, and ends, with a block that holds still and so can be made longer.
    starts_still: bool
    ends_still: bool


def claims_of(heard: Heard) -> list[Claim]:
    if not (moves := heard.moves):
        return []
    breaks = np.flatnonzero(moves.gaps())
    firsts, lasts = moves[np.append(0, breaks + 1)], moves[np.append(breaks, -1)]
    columns = firsts.starts, lasts.ends, firsts.ramps == 0, lasts.ramps == 0
    return list(map(Claim, *(column.tolist() for column in columns)))


class SharedTrack:
    def __init__(self, job: Job, sound: Sound, claims: Sequence[Claim] = ()) -> None:
        self.sounds, self._claims, self._shortest = [sound], list(claims), job.shortest

    def _can_follow(self, first: Claim, second: Claim) -> bool:
        """A gap too short for a block of its own needs a neighbour that can fill it."""
        gap = second.start - first.end
        is_filled = gap > 0 and (first.ends_still or second.starts_still)
        return gap == 0 or gap >= self._shortest or is_filled

    def take(self, sound: Sound, claims: Sequence[Claim]) -> bool:
        """Add a sound, if the track is free whenever it is needed."""
        own = self._claims
        for claim in claims:
            at = bisect_left(own, claim)
            if at and not self._can_follow(own[at - 1], claim):
                return False
            if at < len(own) and not self._can_follow(claim, own[at]):
                return False
        self.sounds.append(sound)
        self._claims = sorted([*own, *claims])
        return True


def _with_sources(heard: Heard) -> Iterator[tuple[int, int, Values, Values | None]]:
    sources = heard.sources.each_values()
    for start, end, ramp, values in heard.moves:
        yield start, end, values, None if ramp == 0 else next(sources)


def joined(job: Job, heard: Iterable[Heard]) -> list[Move]:
    """Blocks from the first sample to the last. Each change of owner is a jump."""
    moves: list[Move] = []
    at = 0
    for start, end, values, source in merge(*map(_with_sources, heard), key=itemgetter(0)):
        if source is None:
            moves.append(Move(at, end, 0, values))
        else:
            if 0 < start - at < job.shortest:
                moves[-1], at = moves[-1]._replace(end=start), start
            if at < start or not moves or moves[-1].values != source:
                moves.append(Move(at, start, 0, source))  # which may last no time
            moves.append(Move(start, end, None, values))
        at = end
    if moves and at < job.end:
        start = moves.pop().start if moves[-1].ramp == 0 else at
        moves.append(Move(start, job.end, 0, values))
    return moves
