"""The time of day of a sample, and its label in ST 12-1 timecode."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from sadm.audio.frame_rates import DEFAULT_FRAME_RATE
from sadm.errors import UsageError

#: FFmpeg and others mark drop frame with a semicolon, a full stop or a comma.
_LABEL = re.compile(r"(\d\d?)([:;])(\d\d)([:;])(\d\d)([:;.,])(\d{2,3})", re.ASCII)
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)", re.ASCII)
#: Times that are less than a sample apart are one time, rounded in two ways.
_SLACK = Fraction(1, 48000)
_DAY = 86400
_NTSC = Fraction(30000, 1001)


def is_label(text: object) -> bool:
    """Whether this is hh:mm:ss:ff or hh:mm:ss;ff. With a full stop, it may be seconds."""
    match = _LABEL.fullmatch(text.strip()) if isinstance(text, str) else None
    return match is not None and match[6] in ":;"


def can_drop(rate: Fraction) -> bool:
    """Whether drop frame is defined: at 29.97 and its multiples."""
    return (rate / _NTSC).denominator == 1


def is_video_rate(rate: Fraction | None) -> bool:
    """Whether timecode can count in it, as it cannot in a codec's frames or in samples."""
    base = round(rate or 0)
    return 24 <= base <= 120 and rate in (base, Fraction(base * 1000, 1001))


def rate_name(rate: Fraction) -> str:
    """`25`, `29.97` or `23.976`."""
    return f"{float(rate):.{2 if can_drop(rate) else 3}f}".rstrip("0").rstrip(".")


class Timecode(NamedTuple):
    """When a sample is. `str` gives the label of the frame that it lies in."""

    #: Since the label 00:00:00:00, as `bext` counts. So 01:00:00:00 at 23.976 is 3,603.6.
    seconds: Fraction
    #: Frames a second, or None where only the time of day is known.
    rate: Fraction | None = None
    drop_frame: bool = False

    @classmethod
    def of_frames(cls, count: int, rate: Fraction, drop_frame: bool = False) -> Timecode:
        """From a count of frames since midnight."""
        return cls(count / rate, rate, drop_frame and round(rate) % 30 == 0).after(0)

    @classmethod
    def parse(cls, text: str, rate: Fraction, drop_frame: bool = False) -> Timecode:
        """Read `10:00:00:00`. With `drop_frame`, or as `10:00:00;00`, it is drop frame."""
        if not (match := _LABEL.fullmatch(text.strip())):
            raise UsageError(f"{text[:40]!r} is not a timecode like 10:00:00:00 or 10:00:00;00")
        hours, minutes, seconds, frames = map(int, match.group(1, 3, 5, 7))
        if match.group(2, 4, 6) != (":", ":", ":") and not drop_frame:
            if not can_drop(rate):
                raise UsageError(
                    f"{text} is drop frame, which {rate_name(rate)} frames a second do not have"
                )
            drop_frame = True
        zero = cls.of_frames(0, rate, drop_frame)
        if hours > 23 or minutes > 59 or seconds > 59 or frames >= zero.base:
            raise UsageError(f"there is no timecode {text} at {rate_name(rate)} frames a second")
        if minutes % 10 and not seconds and frames < zero._dropped:
            raise UsageError(
                f"drop frame has no timecode {text}: that minute starts at ;{zero._dropped:02}"
            )
        minutes += 60 * hours
        count = (60 * minutes + seconds) * zero.base + frames
        return cls.of_frames(count - zero._dropped * (minutes - minutes // 10), rate, drop_frame)

    @classmethod
    def typed(cls, text: str, rate: Fraction | None) -> Timecode:
        """A label, or a time of day such as `10:00:00.5`. No rate is 25, or 29.97 for `;`."""
        if not is_video_rate(rate):
            rate = None
        if match := _CLOCK.fullmatch(text.strip()):
            seconds = 3600 * int(match[1]) + 60 * int(match[2]) + Fraction(match[3])
            return cls(seconds).counted(rate) if rate else cls(seconds)
        return cls.parse(text, rate or (_NTSC if ";" in text else DEFAULT_FRAME_RATE))

    def counted(self, rate: Fraction | None) -> Timecode:
        """With a rate if it has none: this or 25, and drop frame, which keeps to the clock."""
        if self.rate:
            return self
        rate = rate if rate and is_video_rate(rate) else DEFAULT_FRAME_RATE
        return Timecode(self.seconds, rate, can_drop(rate)).snapped()

    @property
    def base(self) -> int:
        """The frames that a second of the label counts: 30 at 29.97."""
        return max(1, round(self.rate or 1))

    @property
    def _dropped(self) -> int:
        """The labels that each minute skips, but for every tenth."""
        return self.base // 15 if self.drop_frame else 0

    @property
    def day(self) -> Fraction:
        """The seconds after which the labels start again."""
        return (_DAY * self.base - 1296 * self._dropped) / (self.rate or Fraction(1))

    @property
    def frames(self) -> int:
        """The whole frames since midnight; seconds, if there is no rate."""
        return self.seconds % self.day * (self.rate or 1) // 1

    @property
    def into_frame(self) -> Fraction:
        """The seconds by which it is later than its label."""
        return self.seconds % (1 / (self.rate or Fraction(1)))

    def snapped(self, within: Fraction = _SLACK) -> Timecode:
        """The start of a frame, if one is as near as this. At 29.97 few start on a sample."""
        if self.rate is None:
            return self
        error = round(self.seconds * self.rate) / self.rate - self.seconds
        return self.after(error if abs(error) < within else 0)

    def at(self, sample: int, sample_rate: int) -> Timecode:
        """That of a later sample, where a frame starts on the nearest."""
        return self.after(Fraction(sample, sample_rate)).snapped(Fraction(1, 2 * sample_rate))

    def after(self, seconds: Fraction | int) -> Timecode:
        return self._replace(seconds=(self.seconds + seconds) % self.day)

    def since(self, other: Timecode) -> Fraction:
        """The seconds from `other` to this, the short way round midnight."""
        day = (self if self.rate else other).day
        ahead = (self.seconds - other.seconds + day / 2) % day - day / 2
        return ahead if abs(ahead) >= _SLACK else Fraction(0)

    def __str__(self) -> str:
        if self.rate is None:
            seconds, part = divmod(round(self.seconds * 100_000), 100_000)
            tail = f".{part:05}"
        else:
            count, base, dropped = self.frames, self.base, self._dropped
            tens, rest = divmod(count, 600 * base - 9 * dropped)
            count += dropped * (9 * tens + max(0, rest - dropped) // (60 * base - dropped))
            seconds, part = divmod(count, base)
            tail = f"{';' if dropped else ':'}{part:02}"
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{tail}"
