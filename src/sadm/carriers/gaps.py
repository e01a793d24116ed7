"""Frames that a recording lacks, though its reader met no damage.

A burst that loses its sync words or its Pe is no S-ADM at all to a decoder. The carrier's clock
shows where one may have been, and only there are the frames' headers read.
"""

from __future__ import annotations

from sadm import limits
from sadm.events import Payload


class _Stream:
    __slots__ = ("before", "frame", "is_open", "step", "steps")

    def __init__(self) -> None:
        #: The last two frames, or their first chunks, and the samples from one frame to the next.
        self.before: Payload | None = None
        self.frame: Payload | None = None
        self.step = self.steps = 0
        #: A divided frame's last chunk is yet to come.
        self.is_open = False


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
            if len(self._streams) >= limits.get("streams"):
                return
            stream = self._streams[key] = _Stream()
        was_open, stream.is_open = stream.is_open, chunk in ("first", "middle")
        frame = stream.frame
        step = (payload.sample or 0) - (frame.sample or 0) if frame else 0
        if chunk in ("middle", "last") or (frame and step <= 0):
            return
        if frame:
            usual = stream.step
            if not usual or 2 * step > 3 * usual:
                step //= self._count(frame, payload, usual)
            # The first step had none before it to be judged by.
            if stream.steps == 1 and stream.before and 2 * usual > 3 * step:
                self._count(stream.before, frame, step)
            if was_open:
                self._add(1, payload)
            stream.step, stream.steps = step, stream.steps + 1
        stream.before, stream.frame = frame, payload

    def _count(self, before: Payload, after: Payload, usual: int) -> int:
        """The frames from one to the other: by IDs and times or, if one repeats, by `usual`."""
        from sadm.serial.peek import peek

        one, other = peek(before.xml), peek(after.xml)
        step, frames = (after.sample or 0) - (before.sample or 0), 1
        if not one or not other or one.flow_id != other.flow_id:
            return 1
        if one == other:
            # A cadence varies by a sample.
            if usual and abs(step - (steps := round(step / usual)) * usual) <= steps:
                frames = steps
        elif one.duration:
            counted = (other.number or 0) - (one.number or 0)
            frames = min(round(step / (one.duration * self._rate)), counted)
        self._add(frames - 1, after)
        return max(1, frames)

    def _add(self, missing: int, after: Payload) -> None:
        if missing > 0:
            self._missing += missing
            self._first = self._first or after

    def warning(self) -> str | None:
        if (first := self._first) is None:
            return None
        where = "" if first.channel is None else f" on channel {first.channel + 1}"
        return (
            f"{self._missing:,} frame(s) are missing or incomplete, "
            f"the first before sample {first.sample}{where}"
        )
