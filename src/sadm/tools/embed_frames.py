"""The frames that `embed` is given, laid end to end."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, pairwise

from sadm import limits, notices, text, timing
from sadm.carriers import folder, timeline
from sadm.carriers.timeline import TimedFrame
from sadm.errors import UsageError
from sadm.events import Payload
from sadm.output import StrPath
from sadm.serial.peek import peek

#: Frames that are repeated are kept in memory, if they take no more than this.
_KEPT_BYTES = 1 << 24


def _payloads(given: Sequence[StrPath | bytes]) -> Iterator[Payload]:
    for each in given:
        if isinstance(each, bytes):
            yield from map(Payload, text.split_roots(text.xml_as_utf8(each)))
            continue
        channels = set()
        for payload in folder.read_frames([each]):
            channels.add(payload.channel)
            if len(channels) > 1:
                raise UsageError(
                    f"{os.fspath(each)} holds the frames of more than one stream; "
                    "take them one at a time with sadm extract --channel"
                )
            yield payload if payload.channel is None else Payload(payload.xml)


class Schedule:
    """Places the frames one after the other, as often as `once` is called."""

    def __init__(
        self,
        given: Sequence[StrPath | bytes],
        sample_rate: int,
        rate: Fraction | None,
        audio_samples: int,
    ) -> None:
        self._given = given
        self._sample_rate = sample_rate
        self._rate = rate
        self._audio_samples = audio_samples
        self._kept: list[TimedFrame] | None = None
        self._warned = False
        self._placed = 0
        #: Where the next frame starts.
        self.end = 0

    def once(self) -> Iterator[TimedFrame]:
        for frame in self._kept or self._read():
            self._placed += 1
            limits.check("frames", self._placed, "the flow")
            start, self.end = self.end, self.end + frame.samples
            if self._rate is not None:
                self.end = timing.frame_start(self._placed, self._rate, self._sample_rate)
            if self.end <= start:
                raise UsageError(f"frame {self._placed} lasts less than a sample")
            beyond = self.end - max(start, self._audio_samples)
            limits.check("silence_bytes", 3 * beyond, f"the duration of frame {self._placed}")
            yield TimedFrame(start, self.end - start, frame.chunks)

    def _read(self) -> Iterator[TimedFrame]:
        """The frames with their own lengths."""
        payloads = _payloads(self._given)
        first = next(payloads, None)
        if first is None:
            raise UsageError("there are no frames in what was given; they are XML or JSON lines")
        head = peek(first.xml)
        is_timed = bool(head and head.duration)
        if not is_timed and self._rate is None:
            self._warn("the frames give no duration, so there are 25 a second; see --frame-rate")
        source = folder.FileFrames("folder", lambda: chain([first], payloads))
        source.sample_rate = self._sample_rate
        kept, size = [], 0
        for frame, following in pairwise(chain(timeline.stored_frames(source), [None])):
            assert frame is not None
            if following is not None and is_timed:
                frame = self._checked(frame, following.sample - frame.sample)
            size += sum(map(len, frame.chunks)) + 256
            if size <= _KEPT_BYTES:
                kept.append(frame)
            yield frame
        self._kept = kept if size <= _KEPT_BYTES else None

    def _checked(self, frame: TimedFrame, step: int) -> TimedFrame:
        number = self._placed + 1
        if self._rate is not None:
            wanted = self._sample_rate * self._rate.denominator // self._rate.numerator
            if not -1 <= frame.samples - wanted <= 2:
                self._warn(
                    f"frame {number} says that it lasts {frame.samples:,} samples, and "
                    f"--frame-rate gives it {wanted:,}; its XML is not changed"
                )
        elif abs(step - frame.samples) <= 1:  # durations are rounded, and their sum would drift
            return frame._replace(samples=step)
        else:
            self._warn(
                f"frame {number + 1} does not start where frame {number} ends, but is put there; "
                "sadm convert places frames by their own start times"
            )
        return frame

    def _warn(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            notices.warn(message)
