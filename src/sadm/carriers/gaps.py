"""Frames that a recording lacks, though its reader met no damage.

A burst that loses its sync words or its Pe is no S-ADM at all to a decoder. An uneven step of the
carrier's clock shows where one may have been, and only there are the frames' headers read.
"""

from __future__ import annotations

from sadm import limits
from sadm.events import Payload

_OPENING_STEPS = 8


class _Stream:
    __slots__ = ("frame", "is_open", "opening", "step")

    def __init__(self, frame: Payload) -> None:
        #: The latest frame or first chunk, and the samples from one frame to the next.
        self.frame, self.step = frame, 0
        #: The first steps, which only a shorter one can show to have been gaps.
        self.opening: list[tuple[Payload, Payload]] = []
        #: A divided frame's last chunk is yet to come.
        self.is_open = frame.chunk is not None


class Gaps:
    def __init__(self, sample_rate: int) -> None:
        self._rate = sample_rate
        self._streams: dict[tuple[int | None, int | None], _Stream] = {}
        self._missing = 0
        self._first: Payload | None = None

    def interrupt(self) -> None:
        """Damage was met, which accounts for the next gap."""
        self._streams.clear()

    def take(self, payload: Payload) -> None:
        key, chunk = (payload.channel, payload.stream), payload.chunk
        if (stream := self._streams.get(key)) is None:
            if chunk in (None, "first") and len(self._streams) < limits.get("streams"):
                self._streams[key] = _Stream(payload)
            return
        if chunk or stream.is_open:
            was_open, stream.is_open = stream.is_open, chunk in ("first", "middle")
            if chunk in ("middle", "last"):
                return
            self._add(was_open, payload)
        frame, usual = stream.frame, stream.step
        step = (payload.sample or 0) - (frame.sample or 0)
        if step <= 0:
            return
        if 0 < 3 * usual < 2 * step:
            step //= self._count(frame, payload, usual)
        elif 2 * usual > 3 * step:
            while stream.opening:
                self._count(*stream.opening.pop(), step)
        elif len(stream.opening) < _OPENING_STEPS:
            stream.opening.append((frame, payload))
        stream.frame, stream.step = payload, step

    def _count(self, before: Payload, after: Payload, usual: int) -> int:
        """The frames from one to the other: by IDs and times or, if one repeats, by `usual`."""
        from sadm.serial.peek import peek

        one, other = peek(before.xml), peek(after.xml)
        step, frames = (after.sample or 0) - (before.sample or 0), 1
        if not one or not other or one.flow_id != other.flow_id:
            return 1
        if one == other:
            # A cadence varies by a sample.
            if abs(step - (steps := round(step / usual)) * usual) <= steps:
                frames = steps
        elif one.duration:
            counted = (other.number or 0) - (one.number or 0)
            frames = min(round(step / (one.duration * self._rate)), counted)
        self._add(frames - 1, after)
        return max(1, frames)

    def _add(self, missing: int, after: Payload) -> None:
        if missing > 0:
            self._missing += missing
            self._first = min(self._first or after, after, key=lambda one: one.sample or 0)

    def warning(self) -> str | None:
        """What to say, once the last payload has been taken."""
        for stream in self._streams.values():
            if len(stream.opening) == 1:  # no other step shows the pace
                self._count(*stream.opening.pop(), stream.step)
        if (first := self._first) is None:
            return None
        where = "" if first.channel is None else f" on channel {first.channel + 1}"
        return (
            f"{self._missing:,} frame(s) are missing or incomplete, "
            f"the first before sample {first.sample}{where}"
        )
