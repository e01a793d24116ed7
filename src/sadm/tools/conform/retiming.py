"""Blocks that run without a break from the first sample to the last (BS.2168 §2.1.8)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sadm.tools.conform.job import Job, Sound
from sadm.tools.conform.moves import GAIN, WHOLE, Move, Moves

Step = Callable[[Job, Sound], Moves]
_READ_BY_RULES = 100
_STEPS: list[tuple[Step, str, str, bool]] = []


def _step(clause: str, message: str, *, lossy: bool = False) -> Callable[[Step], Step]:
    """Steps run in the order of this file. One is listed if the blocks it gives are different."""

    def register(step: Step) -> Step:
        _STEPS.append((step, clause, message, lossy))
        return step

    return register


def _slack(job: Job) -> int:
    """What rounding explains: a sample, or two units of the fifth decimal."""
    return max(job.unit // job.sample_rate, job.unit // 50_000)


class _Span(NamedTuple):
    """A block, for the steps in which each depends on what became of the one before."""

    start: int
    end: int
    ramp: int
    #: The first of the neighbours that have the same values.
    row: int

    def is_short(self, shortest: int) -> bool:
        return self.end != self.start and self.end - self.start < shortest


def _spans(moves: Moves) -> list[_Span]:
    rows = np.maximum.accumulate(np.arange(len(moves)) * np.append(False, moves.changes()))
    return [*map(_Span, *moves.times.tolist(), rows.tolist())]


def _respanned(moves: Moves, spans: list[_Span]) -> Moves:
    *times, rows = zip(*spans, strict=True)
    return Moves(np.array(times, moves.times.dtype), moves.values.take(rows, axis=1))


def _is_still(spans: list[_Span]) -> bool:
    """Whether the last block holds its values from start to end."""
    return spans[-1].ramp == 0 or len(spans) == 1 or spans[-2].row == spans[-1].row


@_step("Table 23", "put blocks in order of time")
def _sort(_job: Job, sound: Sound) -> Moves:
    moves = sound.moves
    is_sorted = (moves.starts[:-1] <= moves.starts[1:]).all()
    return moves if is_sorted else moves[np.argsort(moves.starts, kind="stable")]


def _moves_after_seams(job: Job, moves: Moves) -> NDArray[np.intp]:
    """The blocks that would move, but that the EBU renderer jumps to after a tiny gap."""
    gaps = moves.gaps()
    rows = (gaps > 0) & (gaps <= _slack(job)) & (moves.ramps[1:] != 0)
    return np.flatnonzero(rows & moves.changes() if rows.any() else rows) + 1


@_step("Table 23", "let blocks move that jumped because of a rounding gap", lossy=True)
def _mend_jumps(job: Job, sound: Sound) -> Moves:
    is_wanted = job.lossy and _moves_after_seams(job, sound.moves).size
    return _close_seams(job, sound) if is_wanted else sound.moves


@_step("Table 23", "kept the jump that a renderer makes after a rounding gap; --lossy would move")
def _keep_jumps(job: Job, sound: Sound) -> Moves:
    return sound.moves.retimed(_moves_after_seams(job, sound.moves), ramps=0)


@_step("Table 23", "closed the gaps and overlaps that rounding left between blocks")
def _close_seams(job: Job, sound: Sound) -> Moves:
    moves = sound.moves
    nexts = np.append(moves.starts[1:], job.end)
    rows = (abs(moves.ends - nexts) <= _slack(job)) & (nexts >= moves.starts)
    return moves.retimed(rows, ends=nexts[rows])


@_step("Table 23", "ended overlapping blocks where the next one starts", lossy=True)
def _end_overlaps(_job: Job, sound: Sound) -> Moves:
    rows = np.flatnonzero(sound.moves.gaps() < 0)
    return sound.moves.retimed(rows, ends=sound.moves.starts[rows + 1])


@_step("Table 24", "turned interpolationLength into blocks")
def _split_ramps(_job: Job, sound: Sound) -> Moves:
    """Each block that has a ramp as one that jumps, one that moves, or a move and a rest."""
    moves = sound.moves
    if not (has_ramp := moves.ramps > 0).any():
        return moves
    has_origin = np.append(False, (moves.gaps() == 0) & moves.changes())
    reached = moves.starts + moves.ramps
    rows = np.flatnonzero(has_ramp & has_origin & (reached < moves.ends))
    moves = moves.retimed(has_ramp, ramps=np.where(has_origin[has_ramp], WHOLE, 0))
    rests = moves[rows].retimed(starts=reached[rows])
    return moves.retimed(rows, ends=reached[rows]).inserted(rows + 1, rests)


@_step("§2.1.8", "cut blocks that ran past the end of their object or of the audio")
def _cut_overrun(job: Job, sound: Sound) -> Moves:
    stop = sound.stop if sound.stop < job.end - _slack(job) else job.end
    if sound.moves.ends[-1] <= stop:
        return sound.moves
    moves = sound.moves[np.flatnonzero(sound.moves.starts < stop)]
    if not moves:
        silent = Move(0, job.end, 0, sound.moves[0].values._replace(gain=0.0))
        return Moves.of([silent]).holding(job.unit)
    last = _spans(moves[-2:])
    if last[-1].end > stop and (_is_still(last) or last[-2].end != last[-1].start):
        return moves.retimed(-1, ends=stop)
    if last[-1].end > stop:  # a shorter move would sound different, so the audio stops
        sound.hushed.append((stop, job.end))
    return moves


@_step("§2.1.8", "filled the gaps before, between and after blocks silently")
def _fill_gaps(job: Job, sound: Sound) -> Moves:
    moves = sound.moves
    starts, ends = np.append(0, moves.ends), np.append(moves.starts, job.end)
    if not (rows := np.flatnonzero(starts < ends)).size:
        return moves
    starts, ends = starts[rows], ends[rows]
    gaps = moves[np.minimum(rows, len(moves) - 1)].retimed(starts=starts, ends=ends, ramps=0)
    short = ends - starts < job.shortest  # too short for a block: it joins the one beside it
    sound.hushed += zip(starts[short].tolist(), ends[short].tolist(), strict=True)
    gaps.values[GAIN, ~short] = 0
    # A block that follows a gap holds its values from its start.
    return moves.retimed(rows[rows < len(moves)], ramps=0).inserted(rows, gaps)


@_step("Table 23", "joined blocks under 5 ms to neighbours that hold the same values")
def _join_still(job: Job, sound: Sound) -> Moves:
    if not sound.moves.has_short(shortest := job.shortest):
        return sound.moves
    first, *rest = _spans(sound.moves)
    spans = [first]
    for span in rest:
        last = spans[-1]
        is_alike = span.row == last.row and (_is_still(spans) or last.start == last.end)
        if is_alike and (last.is_short(shortest) or span.is_short(shortest)):
            spans[-1] = _Span(last.start, span.end, 0, span.row)
        else:
            spans.append(span)
    return _respanned(sound.moves, spans)


def _fit(first: _Span, second: _Span, at: int, shortest: int) -> list[_Span]:
    """Two blocks that meet at another time or, if there is no room for that, one."""
    if second.end - first.start >= 2 * shortest:
        return [first._replace(end=at), second._replace(start=at)]
    ramp = 0 if first.ramp == second.ramp == 0 else WHOLE
    return [_Span(first.start, second.end, ramp, second.row)]


@_step("Table 23", "lengthened or merged blocks under 5 ms", lossy=True)
def _merge_short(job: Job, sound: Sound) -> Moves:
    if not sound.moves.has_short(shortest := job.shortest):
        return sound.moves
    first, *rest = _spans(sound.moves)
    spans = [first]
    for span in rest:
        if 0 < spans[-1].end - spans[-1].start < shortest:
            spans[-1:] = _fit(spans[-1], span, spans[-1].start + shortest, shortest)
        else:
            spans.append(span)
    while len(spans) > 1 and spans[-1].is_short(shortest):
        spans[-2:] = _fit(spans[-2], spans[-1], spans[-1].end - shortest, shortest)
    return _respanned(sound.moves, spans)


def retime_objects(job: Job) -> None:
    for sound in job.moving():
        sound.moves = sound.moves.holding(max(job.unit, job.end))
        for step, clause, message, lossy in _STEPS:
            if (moves := step(job, sound)) is not sound.moves and moves != sound.moves:
                sound.moves = moves
                job.change(clause, message, sound.channel.id, lossy=lossy)


def abridged(job: Job, sound: Sound) -> Moves:
    """The blocks for the rules to read: of very many, the first ones, and one for the rest.

    To parse them all again would cost as much as the whole job. The rest are checked here, and
    in `ranges.clamp`, as numbers; if they fail, the rules get to see them and say why.
    """
    moves = sound.moves
    if len(moves) <= _READ_BY_RULES or moves.has_short(job.shortest) or moves.gaps().any():
        return moves
    few = moves[np.append(np.arange(_READ_BY_RULES), -1)]
    return few.retimed(-1, starts=moves.starts[_READ_BY_RULES])


def retime_beds(job: Job) -> None:
    """A common definition has no times, so the audio has to keep them."""
    for sound in job.sounds():
        if sound.common is not None:
            at = 0
            spans = sorted((move.start, min(move.end, sound.stop)) for move in sound.moves)
            for start, end in [*spans, (job.end, job.end)]:
                if start > at + _slack(job):
                    sound.hushed.append((at, start))
                at = max(at, end)


def pad(job: Job) -> None:
    """Neither a block nor a frame may be shorter than 5 ms."""
    if 0 < job.end < job.shortest:
        job.samples = -(-job.shortest * job.sample_rate // job.unit)
        job.end = job.shortest
        job.change("Tables 23 and 42", "padded the programme with silence to 5 ms", lossy=True)
