"""Puts the packets of several sound tracks on one count of samples, by their time stamps."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from sadm import limits
from sadm.audio import AudioFormat
from sadm.events import Fault

#: A packet's samples: one buffer, or one for each channel.
Planes = Sequence[memoryview]


class _Packet(NamedTuple):
    stamp: int
    planes: Planes
    samples: int
    offset: int | None


class Clock:
    """What the tracks of one pass share."""

    def __init__(self, format: AudioFormat) -> None:
        self.rate = format.sample_rate
        self.faults: list[Fault] = []
        self.lanes: list[Lane] = []
        #: What is added to a time stamp since the latest jump, on whichever track.
        self.shift = 0
        self._allowed = limits.get("gap_bytes") // format.stride

    def reach(self) -> int:
        """The furthest sample up to which a gap is filled with silence."""
        return 2 * max(lane.arrived for lane in self.lanes) + self._allowed


class Lane:
    """One track's samples in order, with silence where it has none. Stamps are in samples."""

    def __init__(self, clock: Clock, name: str, channel: int, tick: int) -> None:
        #: (planes or None for silence, the first sample to take of them, how many)
        self.pieces: deque[tuple[Planes | None, int, int]] = deque()
        #: The sample after the last of `pieces`, and how many samples the track gave in all.
        self.end = self.arrived = 0
        #: The samples that do not follow on from the one before.
        self.breaks: list[int] = []
        #: The place of its first sample, which an edit list can put before zero.
        self.start: int | None = None
        #: Why packets since the last good one were of no use, and how many.
        self.cause, self.dropped = "", 0
        self._clock, self._name, self._channel = clock, name, channel
        self._rounding = 2 * tick + 2
        #: The place and the stamp of a packet that follows on.
        self._next = self._expected = 0
        self._shift = self._length = 0
        self._is_late = False
        #: A packet out of step, until the next shows whether only its stamp is wrong.
        self._doubtful: _Packet | None = None
        clock.lanes.append(self)

    @property
    def last(self) -> int:
        """The sample after the track's own last one."""
        return max(0, self._next)

    def take(self, stamp: int | None, planes: Planes, samples: int, offset: int | None) -> None:
        if self._doubtful:
            self.settle(stamp)
        if self.start is None:
            self.start = self._next = self._expected = stamp or 0
            if self._next > self._clock.reach() or self._clock.shift:
                self._next = self.end
                self._move(self._expected, offset)
        if stamp is None:
            stamp = self._expected
        elif stamp != self._expected and not self._is_near(stamp, self._expected, samples):
            self._doubtful = _Packet(stamp, planes, samples, offset)
            return
        if self.dropped:
            self._break("media-gap", f"{self._name} has {self.cause}", offset)
        self._put(stamp, planes, samples)

    def settle(self, following: int | None) -> None:
        """Place the doubtful packet, given the stamp of the one after it."""
        if self._doubtful is None:
            return
        (stamp, planes, samples, offset), self._doubtful = self._doubtful, None
        if following is not None and not self.dropped:
            if self._is_near(following, self._expected + samples, samples):
                self._put(self._expected, planes, samples)
                return
            if self._is_near(following, self._expected, samples):
                self.fault("media-jump", f"a packet of {self._name} is out of order", offset)
                return
        self._move(stamp, offset)
        self._put(stamp, planes, samples)

    def pad(self, end: int) -> None:
        if end > self.end:
            if self.start is not None and self.breaks[-1:] != [self.end]:
                self.breaks.append(self.end)
            self.pieces.append((None, 0, end - self.end))
            self.end = end

    def fault(self, code: str, message: str, offset: int | None = None) -> None:
        self._clock.faults.append(Fault(code, message, self.last, self._channel, offset))

    def _is_near(self, stamp: int, expected: int, samples: int) -> bool:
        # Packets are lost whole, so less than half of one is jitter.
        return abs(stamp - expected) <= max(self._rounding, min(samples, self._length) // 2)

    def _break(self, code: str, message: str, offset: int | None) -> None:
        self.fault(code, message, offset)
        self.breaks.append(self.end)
        self.dropped = 0

    def _move(self, stamp: int, offset: int | None) -> None:
        """Go to the place of a packet that does not follow on."""
        clock, step = self._clock, stamp - self._expected
        place, reach = stamp + self._shift, clock.reach()
        if abs(place - (self._next + step)) > self._rounding and step:  # the stamps have drifted
            place = self._next + step
        if clock.shift != self._shift and self._next - clock.rate <= stamp + clock.shift <= reach:
            self._shift, place = clock.shift, stamp + clock.shift  # as another track jumped
        elif self._next < place <= reach:
            lacks = f"{self._name} lacks {place - self._next:,} samples, which become silence"
            self._break("media-gap", lacks + f" ({self.cause})" * bool(self.dropped), offset)
            self._next = place
            return
        else:
            place = self._next
            clock.shift = self._shift = place - stamp
        jumps = f"the clock of {self._name} jumps by {step / clock.rate:+.3f} s"
        self._break("media-jump", f"{jumps}, and what follows is joined on", offset)
        self._next = place

    def _put(self, stamp: int, planes: Planes, samples: int) -> None:
        skip = self.end - self._next
        if skip < 0:
            self.pad(self._next)
            skip = 0
        elif skip and self.end and not self._is_late:
            self.fault("media-gap", f"{self._name} comes too late for its place, and is cut")
        self._is_late = skip > 0
        if skip < samples:
            self.pieces.append((planes, skip, samples - skip))
            self.end += samples - skip
        self._next += samples
        self.arrived += samples
        self._expected, self._length = stamp + samples, samples
