"""Where each frame lies: after the one before, in its programme, and in the recording."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from sadm.errors import FormatError
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import SLACK
from sadm.serial.peek import Peek

DAY = 86400 * TICKS
#: For each channel in total time, the start and end of each block, in the programme's time.
Extents = Sequence[Sequence[tuple[int, int]]]


def in_ticks(seconds: Fraction) -> int:
    return seconds.numerator * TICKS // seconds.denominator


class Turn(NamedTuple):
    """How a frame, or a chunk, follows the one before. Times are ticks."""

    head: Peek
    #: On the flow's own clock, which here runs on through midnight.
    start: int
    duration: int
    #: False for a later chunk of the same frame.
    begins: bool = True
    lost: int = 0
    new_flow: bool = False
    #: It is the frame before once more, start and all, as Dolby's encoders send.
    repeats: bool = False


class Moment(NamedTuple):
    """Where a frame lies in the recording."""

    number: int
    start: int
    duration: int
    #: What to add to the flow's own times, which local times count in, and to total times.
    local_shift: int
    total_shift: int
    #: Where the flow was joined, or last leapt. What it says of earlier times is not heard.
    floor: int
    #: By how much the frame misses the end of the one before, through rounding.
    give: int
    #: Time went by between the two frames.
    late: bool
    #: The flow's clock was set anew, so nothing moves on from the frame before.
    broken: bool


class Clock:
    def __init__(self) -> None:
        self.last: Turn | None = None
        self.now: Moment | None = None
        #: The time on the flow's clock at which total time is 0.
        self.origin = 0
        #: In words, how the origin was chosen, if it was not the usual way.
        self.choice = ""
        #: The flow's clock has not kept to the recording's.
        self.leapt = False
        self._starts: tuple[int | None, ...] | None = None
        #: The other origins that the frames allow, until blocks decide among them.
        self._others: dict[int, str] = {}
        self._shift = 0

    def turn(self, head: Peek) -> Turn:
        """Of the next frame. It counts only once it is given to `accept`."""
        last = self.last
        duration = last.duration if last else 0
        if head.duration is not None:
            duration = in_ticks(head.duration)
        if duration <= 0 and head.duration != 0:
            raise FormatError(f"frame {head.id[:24]} has no duration that can be used")
        expected = last.start + last.duration if last else 0
        start = expected if head.start is None else in_ticks(head.start)
        if last is None:
            return Turn(head, start, duration)
        gap = (start - expected + DAY // 2) % DAY - DAY // 2
        before, start = last.head, expected + gap
        counted = (head.number or 0) - (before.number or 0)
        same_start = head.start is not None and head.start == before.start
        begins, lost, new_flow = True, 0, False
        if head.flow_id and before.flow_id and head.flow_id != before.flow_id:
            new_flow = True
        elif not counted and head.start == before.start:
            begins = not 0 < (before.chunk or 0) < (head.chunk or 0)
        else:
            missing = (2 * gap + last.duration) // (2 * last.duration or 1)
            missing = counted - 1 if head.start == before.start else missing
            # A1.3.4: a header frame whose count goes on starts only a new programme.
            new_flow = missing < 0 or counted < 0 or (head.type == "header" and not counted)
            if not new_flow:
                lost = counted - 1 if missing and counted > 1 else missing
        if begins and not new_flow and 0 < (before.chunk or 0) < (before.chunks or 0):
            lost += 1  # The frame before lacks its dynamic chunk.
        return Turn(head, start, duration, begins, lost, new_flow, same_start and not new_flow)

    def accept(self, turn: Turn, starts: tuple[int | None, ...], dated: bool) -> None:
        """`starts` are those of the flow's programmes. `dated` says that the frame has a date."""
        afresh = self.last is None or turn.new_flow
        stated = {*starts} - {None}
        if afresh or turn.head.type == "header" or stated != {*(self._starts or ())} - {None}:
            self._others = self._origins(turn, starts, afresh, dated)
            self._others.pop(origin := next(iter(self._others)))
            self.origin = origin
        self.last, self._starts = turn, starts

    def _origins(
        self, turn: Turn, starts: tuple[int | None, ...], afresh: bool, dated: bool
    ) -> dict[int, str]:
        """Each reading that the frames allow, with the usual one first (A1.4.7)."""
        head = turn.head
        midnight = turn.start - (turn.start if head.start is None else in_ticks(head.start))
        found: list[tuple[int, str]] = []
        for start in (start for start in starts if start is not None):
            early = midnight + start - turn.start
            days = [1, 0] if early > DAY // 2 else [0, 1] if early > 0 else [0]
            found += [(midnight + start - n * DAY, "another audioProgramme start") for n in days]
        if not found or None in starts:
            is_first = head.type == "header" or head.number == 1
            own = [(turn.start, "the start of the frame")]
            counted = turn.start - ((head.number or 1) - 1) * turn.duration
            # A count that leads back to 0 says that the last block, standing in, is long past.
            by_zero = abs(counted - midnight) <= turn.duration and not is_first
            going_on = [(self.origin, "the same time as before")] * (self.last is not None)
            found += [*going_on * (not afresh), *own * (is_first or dated), (midnight, "00:00:00")]
            found += [] if by_zero else [(counted, "the first frame, by the count"), *own]
            found += going_on
        return {origin: dict(reversed(found))[origin] for origin, _ in found}

    @property
    def is_open(self) -> bool:
        return bool(self._others)

    def decide(self, extents: Extents) -> None:
        """Take the origin from which the blocks fall inside the latest frame."""
        turn = self.last
        assert turn is not None

        def fitting(origin: int) -> int:
            start, end = turn.start - origin, turn.start + turn.duration - origin
            return sum(any(a < end and start < b for a, b in blocks) for blocks in extents)

        # A programme that has run for days.
        days = (extents[0][0][0] - turn.start + self.origin + DAY // 2) // DAY
        others = self._others | {self.origin - max(days, 0) * DAY: "an earlier day"}
        best = max(others, key=fitting)
        if fitting(self.origin):
            self._others = {}
        elif fitting(best):
            self.origin, self.choice, self._others = best, others[best], {}

    def place(self, turn: Turn, recorded: int | None) -> Moment:
        """Frames keep their own spacing for as long as it agrees with the recording's clock."""
        last, floor, give, late, broken = self.now, 0, 0, False, False
        if last is None:
            at = max(turn.start - self.origin, 0) if recorded is None else recorded
            self._shift = at - turn.start
        elif not turn.begins:
            self.now = last._replace(total_shift=self._shift + self.origin, broken=False)
            return self.now
        else:
            at, reached, floor = turn.start + self._shift, last.start + last.duration, last.floor
            tolerance = min(turn.duration, last.duration) // 2
            wanted = at if at > reached - tolerance and not turn.new_flow else reached
            wanted = wanted if recorded is None else recorded
            broken = turn.new_flow or (abs(at - wanted) > tolerance and not turn.repeats)
            if abs(at - wanted) > tolerance or turn.new_flow:
                self.leapt |= abs(at - wanted) > tolerance
                self._shift += wanted - at
                at = floor = wanted
            elif abs(at - wanted) <= SLACK and recorded is not None:
                at = recorded
            give, late = abs(at - reached), at - reached > tolerance
            give = 0 if give > tolerance else give
        number, shifts = (
            last.number + 1 if last else 0,
            (at - turn.start, self._shift + self.origin),
        )
        self.now = Moment(number, at, turn.duration, *shifts, floor, give, late, broken)
        return self.now
