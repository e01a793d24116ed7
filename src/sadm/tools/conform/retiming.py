"""Blocks that run without a break from the first sample to the last (BS.2168 §2.1.8)."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from operator import itemgetter

from sadm.tools.conform._moves import all_meet, has_short, split_ramps
from sadm.tools.conform.job import Job, Move, Sound

Step = Callable[[Job, Sound], list[Move]]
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


def _is_still(moves: list[Move]) -> bool:
    """Whether the last block holds its values from start to end."""
    return moves[-1].ramp == 0 or len(moves) == 1 or moves[-2].values == moves[-1].values


@_step("Table 23", "put blocks in order of time")
def _sort(_job: Job, sound: Sound) -> list[Move]:
    return sorted(sound.moves, key=itemgetter(0))


def _moves_after_seams(job: Job, moves: list[Move]) -> list[int]:
    """The blocks that would move, but that the EBU renderer jumps to after a tiny gap."""
    if all_meet(moves):
        return []
    slack = _slack(job)
    return [
        at
        for at, (last, move) in enumerate(pairwise(moves), 1)
        if 0 < move.start - last.end <= slack and move.ramp != 0 and move.values != last.values
    ]


@_step("Table 23", "let blocks move that jumped because of a rounding gap", lossy=True)
def _mend_jumps(job: Job, sound: Sound) -> list[Move]:
    is_wanted = job.lossy and _moves_after_seams(job, sound.moves)
    return _close_seams(job, sound) if is_wanted else sound.moves


@_step("Table 23", "kept the jump that a renderer makes after a rounding gap; --lossy would move")
def _keep_jumps(job: Job, sound: Sound) -> list[Move]:
    moves = list(sound.moves)
    for at in _moves_after_seams(job, moves):
        moves[at] = moves[at]._replace(ramp=0)
    return moves


@_step("Table 23", "closed the gaps and overlaps that rounding left between blocks")
def _close_seams(job: Job, sound: Sound) -> list[Move]:
    slack, moves = _slack(job), sound.moves
    if moves[-1].end == job.end and all_meet(moves):
        return moves
    return [
        move
        if move.end == next or abs(move.end - next) > slack or next < move.start
        else Move(move.start, next, move.ramp, move.values)
        for move, next in zip(moves, [*(move.start for move in moves[1:]), job.end], strict=True)
    ]


@_step("Table 23", "ended overlapping blocks where the next one starts", lossy=True)
def _end_overlaps(_job: Job, sound: Sound) -> list[Move]:
    if all_meet(sound.moves):
        return sound.moves
    ended = [a._replace(end=b.start) if a.end > b.start else a for a, b in pairwise(sound.moves)]
    return [*ended, sound.moves[-1]]


@_step("Table 24", "turned interpolationLength into blocks")
def _split_ramps(_job: Job, sound: Sound) -> list[Move]:
    return split_ramps(sound.moves)


@_step("§2.1.8", "cut blocks that ran past the end of their object or of the audio")
def _cut_overrun(job: Job, sound: Sound) -> list[Move]:
    stop = sound.stop if sound.stop < job.end - _slack(job) else job.end
    if sound.moves[-1].end <= stop:
        return sound.moves
    moves = [move for move in sound.moves if move.start < stop]
    if not moves:
        return [Move(0, job.end, 0, sound.moves[0].values._replace(gain=0.0))]
    if moves[-1].end > stop and (_is_still(moves) or moves[-2].end != moves[-1].start):
        moves[-1] = moves[-1]._replace(end=stop)
    elif moves[-1].end > stop:  # a shorter move would sound different, so the audio stops
        sound.hushed.append((stop, job.end))
    return moves


@_step("§2.1.8", "filled the gaps before, between and after blocks silently")
def _fill_gaps(job: Job, sound: Sound) -> list[Move]:
    def gap(start: int, end: int, beside: Move) -> Move:
        if end - start >= job.shortest:
            return Move(start, end, 0, beside.values._replace(gain=0.0))
        sound.hushed.append((start, end))  # too short for a block: it joins the one beside it
        return Move(start, end, 0, beside.values)

    if all_meet(sound.moves) and sound.moves[0].start <= 0 and sound.moves[-1].end >= job.end:
        return sound.moves
    moves: list[Move] = []
    at = 0
    for move in sound.moves:
        if move.start > at:  # a block that follows a gap holds its values from its start
            moves += gap(at, move.start, move), move._replace(ramp=0)
        else:
            moves.append(move)
        at = move.end
    if at < job.end:
        moves.append(gap(at, job.end, moves[-1]))
    return moves


@_step("Table 23", "joined blocks under 5 ms to neighbours that hold the same values")
def _join_still(job: Job, sound: Sound) -> list[Move]:
    if not has_short(sound.moves, job.shortest):
        return sound.moves
    moves = sound.moves[:1]
    for move in sound.moves[1:]:
        last = moves[-1]
        still = _is_still(moves) or last.start == last.end
        if still and move.values == last.values and has_short([last, move], job.shortest):
            moves[-1] = Move(last.start, move.end, 0, move.values)
        else:
            moves.append(move)
    return moves


def _fit(first: Move, second: Move, at: int, shortest: int) -> list[Move]:
    """Two blocks that meet at another time or, if there is no room for that, one."""
    if second.end - first.start >= 2 * shortest:
        return [first._replace(end=at), second._replace(start=at)]
    ramp = 0 if first.ramp == second.ramp == 0 else None
    return [Move(first.start, second.end, ramp, second.values)]


@_step("Table 23", "lengthened or merged blocks under 5 ms", lossy=True)
def _merge_short(job: Job, sound: Sound) -> list[Move]:
    if not has_short(sound.moves, job.shortest):
        return sound.moves
    shortest, moves = job.shortest, sound.moves[:1]
    for move in sound.moves[1:]:
        if 0 < moves[-1].end - moves[-1].start < shortest:
            moves[-1:] = _fit(moves[-1], move, moves[-1].start + shortest, shortest)
        else:
            moves.append(move)
    while len(moves) > 1 and has_short(moves[-1:], job.shortest):
        moves[-2:] = _fit(moves[-2], moves[-1], moves[-1].end - shortest, shortest)
    return moves


def retime_objects(job: Job) -> None:
    for sound in job.moving():
        for step, clause, message, lossy in _STEPS:
            if (moves := step(job, sound)) is not sound.moves and moves != sound.moves:
                sound.moves = moves
                job.change(clause, message, sound.channel.id, lossy=lossy)


def abridged(job: Job, sound: Sound) -> list[Move]:
    """The blocks for the rules to read: of very many, the first ones, and one for the rest.

    To parse them all again would cost as much as the whole job. The rest are checked here, and
    in `ranges.clamp`, as numbers; if they fail, the rules get to see them and say why.
    """
    moves = sound.moves
    if len(moves) <= _READ_BY_RULES or has_short(moves, job.shortest) or not all_meet(moves):
        return moves
    return [*moves[:_READ_BY_RULES], moves[-1]._replace(start=moves[_READ_BY_RULES].start)]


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
