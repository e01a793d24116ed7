"""The frames that `embed` is given, laid end to end."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from sadm import limits, notices
from sadm.audio import frame_rates
from sadm.carriers.files import folder
from sadm.carriers.framing import TimedFrame, joined
from sadm.errors import UsageError
from sadm.serial.peek import Peek, peek
from sadm.support import losses, text
from sadm.support.output import StrPath

if TYPE_CHECKING:
    from sadm.mxf.edit_units import EditUnits

#: Frames that are repeated are kept in memory, if they take no more than this.
_KEPT_BYTES = 1 << 24
# The duration of a frame that is not divided, as most are written.
_WHOLE = re.compile(rb'<frameFormat frameFormatID="FF_[0-9a-fA-F]+"[^>]* duration="([^"]*)"')

#: A frame's chunks, and the samples that it says it lasts, which need not be whole.
_Frame = tuple[tuple[bytes, ...], Fraction | int | None]


def _texts(given: Sequence[StrPath | bytes]) -> Iterator[bytes]:
    for each in given:
        if isinstance(each, bytes):
            yield from text.split_roots(text.xml_as_utf8(each))
            continue
        channels = set()
        unread: list[losses.Part] = []
        for frame in folder.read_frames(os.fspath(each), unread):
            channels.add(frame.channel)
            if len(channels) > 1:
                raise UsageError(
                    f"{os.fspath(each)} holds the frames of more than one stream; "
                    "take them one at a time with sadm extract --channel"
                )
            yield frame.xml
        losses.report(unread, (), "the output")


def _length(duration: Fraction | None, sample_rate: int) -> Fraction | int | None:
    if duration is None or duration <= 0:
        return None
    samples = duration * sample_rate
    if samples.denominator != 1:  # such as 0.03337 s, whose sum would drift from 30000/1001 Hz
        samples = sample_rate / frame_rates.rate_of(duration, sample_rate)
    return int(samples) if samples.denominator == 1 else samples


def _measured(texts: Iterable[bytes], sample_rate: int) -> Iterator[tuple[Peek | None, _Frame]]:
    """Each text's header, and the text as a frame. One of a known duration needs no header."""
    lengths: dict[bytes, Fraction | int | None] = {}
    xml = None
    for xml in texts:
        whole = _WHOLE.search(xml, 0, 1024)
        if whole and whole[1] in lengths:
            yield None, ((xml,), lengths[whole[1]])
            continue
        head = peek(xml)
        length = _length(head.duration, sample_rate) if head else None
        if head and whole and len(lengths) < 64:
            lengths[whole[1]] = length
        yield head, ((xml,), length)
    if xml is None:
        raise UsageError("there are no frames in what was given; they are XML or JSON lines")


def _frames(texts: Iterable[bytes], sample_rate: int) -> Iterator[_Frame]:
    for _, parts in joined(_measured(texts, sample_rate)):
        yield parts[0] if len(parts) == 1 else (tuple(xml for (xml,), _ in parts), parts[0][1])


class Schedule:
    """Places the frames one after the other, as often as `once` is called."""

    def __init__(
        self,
        given: Sequence[StrPath | bytes],
        sample_rate: int,
        rate: Fraction | None,
        audio_samples: int,
        repeat: bool,
        units: EditUnits | None = None,
    ) -> None:
        """`units` are those of an MXF file. Each frame takes one, or as many as `rate` gives."""
        self._units, self._step = units, int(units.rate / rate) if units and rate else 1
        self._setter = "--frame-rate" if rate else "the file's edit rate"
        self._follows_frames = rate is None
        rate = rate or (units.rate if units else None)
        self._given = given
        self._sample_rate = sample_rate
        self._rate = rate
        self._audio_samples = audio_samples
        self._repeat = repeat
        self._kept: list[_Frame] | None = None
        self._warned = False
        self._placed = 0
        self._now: Fraction | int = 0
        self._usual = _length(1 / (rate or frame_rates.DEFAULT_FRAME_RATE), sample_rate) or 1
        #: Where the next frame starts.
        self.end = 0

    def once(self) -> Iterator[TimedFrame]:
        most_frames, most_silence = limits.get("frames"), limits.get("silence_bytes") // 3
        first = frame = odd = None
        frames = _frames(_texts(self._given), self._sample_rate)
        for chunks, length in self._kept or (self._keep(frames) if self._repeat else frames):
            self._placed += 1
            if odd:  # the last frame of a flow may well be shorter
                self._warn(odd)
            start = self.end
            if self._rate is None:
                if length is None:
                    self._warn(
                        f"frame {self._placed} gives no duration, so it takes "
                        f"{round(self._usual):,} samples; --frame-rate sets another"
                    )
                self._usual = length or self._usual
                self._now += self._usual
                self.end = (2 * self._now + 1) // 2
            else:
                self.end = frame_rates.frame_start(self._placed, self._rate, self._sample_rate)
                if self._units:
                    self.end = self._units.start(self._placed * self._step)
                if length is not None and not -2 < length - (self.end - start) < 2:
                    odd = (
                        f"frame {self._placed} says that it lasts {round(length):,} samples, and "
                        f"{self._setter} gives it {self.end - start:,}; its XML is not changed"
                    )
            if self.end <= start:
                raise UsageError(f"frame {self._placed} lasts less than a sample")
            if self._placed > most_frames:
                raise limits.exceeded("frames", "the flow")
            if self.end - max(start, self._audio_samples) > most_silence:
                raise limits.exceeded("silence_bytes", f"the duration of frame {self._placed}")
            frame = TimedFrame(start, self.end - start, chunks)
            first = first or frame
            yield frame
        if odd and first is frame:
            self._warn(odd)
        if first and frame and self._follows_frames:
            self._check_span(first, frame)

    def _keep(self, frames: Iterable[_Frame]) -> Iterator[_Frame]:
        kept, size = [], 0
        for frame in frames:
            if size <= _KEPT_BYTES:
                size += sum(map(len, frame[0])) + 256
                kept.append(frame)
            yield frame
        self._kept = kept if size <= _KEPT_BYTES else None

    def _check_span(self, first: TimedFrame, last: TimedFrame) -> None:
        begin, end = peek(first.chunks[0]), peek(last.chunks[0])
        if not begin or not end or begin.start is None or end.start is None:
            return
        error = round((end.start - begin.start) * self._sample_rate) - (last.sample - first.sample)
        if end.start > begin.start and abs(error) > 1:  # Dolby's streams never move their start
            self._warn(
                f"the frames have gaps or overlaps, so end to end the last is {abs(error):,} "
                f"samples {'early' if error > 0 else 'late'}; sadm convert places each by its start"
            )

    def _warn(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            notices.warn(message)
