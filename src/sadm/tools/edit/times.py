"""Times as users type them, and the samples that they pick."""

from __future__ import annotations

import re
from fractions import Fraction

from sadm.adm.time import as_seconds, format_time
from sadm.audio.frame_rates import nearest_sample
from sadm.errors import UsageError

When = Fraction | int | float | str

_TYPED = re.compile(
    r"(?:(?:([0-9]{1,9}):)?([0-9]{1,9}):)?([0-9]{1,12}(?:\.[0-9]{0,18})?|\.[0-9]{1,18})"
)
#: BS.2076's times in samples.
_SAMPLES = re.compile(r"(?:[0-9]{2}:[0-5][0-9]:[0-5][0-9]\.)?[0-9]{1,15}S[0-9]{1,9}")


def _typed(text: str) -> Fraction | None:
    if _SAMPLES.fullmatch(text):
        return as_seconds(text)
    if not (match := _TYPED.fullmatch(text)):
        return None
    hours, minutes, rest = int(match[1] or 0), int(match[2] or 0), Fraction(match[3])
    if (match[2] and rest >= 60) or (match[1] and minutes >= 60):
        return None
    return hours * 3600 + minutes * 60 + rest


def seconds(value: When | None, flag: str) -> Fraction | None:
    if value is None:
        return None
    try:
        time = _typed(value.strip()) if isinstance(value, str) else as_seconds(value)
    except (ValueError, OverflowError):
        time = None
    if time is None or time < 0 or isinstance(value, bool):
        raise UsageError(
            f"{flag} {str(value)[:40]!r} is not a time from the start of the audio; give one like "
            "90, 1:30.5, 00:01:30.50000 or 4344000S48000, or a timecode like 10:01:30:12"
        )
    return time


def check_order(start: Fraction | None, end: Fraction | None) -> None:
    if end is not None and end <= (start or 0):
        raise UsageError(
            f"--end ({format_time(end)}) must come after --start ({format_time(start or 0)})"
        )


def span(start: Fraction | None, end: Fraction | None, samples: int, rate: int) -> range:
    """The samples between two times, each of which goes to the nearest."""
    first = nearest_sample(start or Fraction(0), rate)
    stop = samples if end is None else nearest_sample(end, rate)
    length = format_time(Fraction(samples, rate), sample_rate=rate)
    if first >= samples:
        raise UsageError(f"--start is at or past the end of the input, which lasts {length}")
    if stop > samples:
        raise UsageError(
            f"--end is past the end of the input, which lasts {length}; leave it out to go that far"
        )
    if stop <= first:
        raise UsageError("there is no sample between --start and --end")
    return range(first, stop)
