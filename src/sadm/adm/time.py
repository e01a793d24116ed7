"""Exact times, in every spelling of BS.2076 §5.13 and BS.2125 A1.4.7."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from fractions import Fraction
from math import lcm

from sadm.errors import FormatError, UsageError

# The digit counts only bound the work that a hostile file can cause.
_TIME = re.compile(
    r"(?:(\d{4})-(\d\d)-(\d\d)T)?([-+])?(?:(\d{1,9}):(\d\d?):)?(\d{1,20})"
    r"(?:[.,](\d{1,20}))?(?:S(\d{1,12}))?Z?",
    re.ASCII,
)
TIMECODE = re.compile(r"(\d\d:[0-5]\d:[0-5]\d)[:;](\d\d)", re.ASCII)


class Time(Fraction):
    """Seconds, as a `Fraction` that remembers its spelling. Arithmetic gives plain fractions."""

    __slots__ = ("_date", "_text")
    _date: datetime.date | None
    _text: str

    @classmethod
    def parse(cls, text: str) -> Time:
        """Read `00:00:01.50000`, `00:00:01.24000S48000`, `72000S48000`, `01.50000` or a date."""
        text = text.strip()
        if match := _TIME.fullmatch(text):
            year, month, day, sign, hours, minutes, seconds, part, rate = match.groups()
            whole = int(seconds) + (int(hours) * 3600 + int(minutes) * 60 if hours else 0)
            scale = int(rate) if rate else 10 ** len(part or "")
            ticks = whole if rate and not (part or hours) else whole * scale + int(part or 0)
            try:
                time = cls(-ticks if sign == "-" else ticks, scale)
                time._date = datetime.date(int(year), int(month), int(day)) if year else None
            except (ValueError, ZeroDivisionError):
                pass
            else:
                time._text = text
                return time
        raise FormatError(
            f"{text[:60]!r} is not a time; write one like 00:00:01.50000 or 72000S48000"
        )

    @classmethod
    def _parse_timecode(cls, text: str) -> Time:
        """As `parse`, or the `hh:mm:ss:ff` that BS.2388 §3.6.1 allows a programme.

        A file does not say its frame rate, so it is taken as the lowest of 25, 30, 50, 60 and
        100 that has the frame.
        """
        if not (match := TIMECODE.fullmatch(text)):
            return cls.parse(text)
        frame = int(match[2])
        rate = next(rate for rate in (25, 30, 50, 60, 100) if frame < rate)
        time = cls(cls.parse(match[1]) + Fraction(frame, rate))
        time._text = text
        return time

    @property
    def date(self) -> datetime.date | None:
        """The day of a BS.2125-0 dated time, whose value is then the time of that day."""
        return getattr(self, "_date", None)

    def __str__(self) -> str:
        return getattr(self, "_text", None) or format_time(self)

    def __repr__(self) -> str:
        return f"Time.parse({str(self)!r})"

    def __format__(self, specification: str, /) -> str:
        return format(float(self), specification) if specification else str(self)

    def __reduce__(self) -> tuple[Callable[[str], Time], tuple[str]]:
        return Time._parse_timecode, (str(self),)

    def __copy__(self) -> Time:
        return self

    def __deepcopy__(self, memo: object) -> Time:
        return self


def format_time(seconds: Fraction | int, *, sample_rate: int | None = None) -> str:
    """Spell a time exactly: in five to nine decimals if they hold it, and otherwise in samples.

    The samples are of `sample_rate` (by default 48 kHz), or of a rate that does hold the time.
    Only a time that no rate of nine digits holds is rounded, to the nanosecond.
    """
    ticks, scale = abs(seconds.numerator), seconds.denominator
    if 10**9 % scale == 0:
        rate = 0
    else:
        rate = lcm(sample_rate or 48000, scale)
        if rate >= 10**9:
            rate = scale * -(-10_000 // scale)  # a rate has five digits at least
        if rate >= 10**9:
            rate = 0
    unit = rate or 10**9
    whole, part = divmod((2 * ticks * unit + scale) // (2 * scale), unit)
    tail = f"{part:0{len(str(rate))}}S{rate}" if rate else f"{part:09}".rstrip("0").ljust(5, "0")
    sign = "-" if seconds.numerator < 0 else ""
    return f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{tail}"


def as_seconds(value: Fraction | int | float | str) -> Fraction:
    """What a caller means by a time. A float counts as the decimal that it prints as."""
    try:
        if isinstance(value, str):
            return Time.parse(value)
        if isinstance(value, float):
            return Fraction(f"{value:.9f}")
        if isinstance(value, Fraction):
            return value
        exact = Fraction(value)  # which keeps one of numpy's integers as it is, to overflow later
        return Fraction(int(exact.numerator), int(exact.denominator))
    except (FormatError, TypeError, ValueError):
        raise UsageError(f"{value!r} is not a time; give seconds, or hh:mm:ss.zzzzz") from None
