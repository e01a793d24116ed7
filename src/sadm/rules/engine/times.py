"""Times in bulk: whole numbers of one unit, since `Fraction` costs microseconds an operation."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable
from fractions import Fraction

from sadm.adm.table._rows import Rows
from sadm.adm.time import TIMECODE
from sadm.rules.engine.rows import ChannelRows, place_of

NAMES = ("rtime", "duration", "lstart", "lduration")
# Every form that means one thing, allowed or not. Whether it is allowed is for a rule to say.
_TIME = re.compile(
    r"(-?)(?:\d{4}-\d\d-\d\dT)?(?:(\d{1,9}):(\d\d?):)?(\d{1,18})(?:\.(\d{1,18}))?(?:S(\d{1,9}))?Z?",
    re.ASCII,
)
#: A file can name so many sample rates that their common multiple is a burden. Past this, round.
_FINEST_UNIT = 10**40
#: Decimal times have at least five places (BS.2076 §5.13).
_COARSEST_PLACE = Fraction(1, 100_000)


def _ratio(text: str | None) -> tuple[int, int] | None:
    match = _TIME.fullmatch(text or "")
    if not match:
        return None
    sign, hours, minutes, whole, part, rate = match.groups()
    if hours and max(int(minutes), int(whole)) >= 60:  # a slip, from which nothing can be judged
        return None
    unit = int(rate) if rate else 10 ** len(part or "")
    if rate and not (hours or part):
        count = int(whole)
    else:
        count = int(whole) + (int(hours) * 3600 + int(minutes) * 60 if hours else 0)
        count = count * unit + int(part or 0)
    return (-count if sign else count, unit) if unit else None


@functools.lru_cache(256)
def seconds(text: str | None) -> Fraction | None:
    """The value of a time, or None if it has none."""
    ratio = _ratio(text)
    return Fraction(*ratio) if ratio else None


def programme_time(text: str | None) -> Fraction | None:
    """As `seconds`, or of a timecode less its frames, which are of no known rate."""
    code = TIMECODE.fullmatch(text or "")
    return seconds(code[1] if code else text)


def rounding(*texts: str | None) -> Fraction:
    """How far a sum of times that are spelt like these can be off through rounding alone."""
    spelt = [(text, ratio[1]) for text in texts if text and (ratio := _ratio(text))]
    rates = {unit for text, unit in spelt if "S" in text}
    places = [min(Fraction(1, unit), _COARSEST_PLACE) for text, unit in spelt if "S" not in text]
    mixed = rates and (places or len(rates) > 1)
    return max(places, default=Fraction(0)) + (Fraction(1, 2 * min(rates)) if mixed else 0)


def show(time: Fraction) -> str:
    """A time or a difference for a message."""
    if abs(time) < 1 and time:
        return f"{float(time * 1000):.6g} ms"
    return f"{float(time):.10g} s"


def common_unit(units: Iterable[int], unit: int = 1) -> int:
    """Ticks in a second that hold times of all these units, and of `unit`."""
    for other in sorted({*units}):
        if unit < _FINEST_UNIT:
            unit = math.lcm(unit, other)
    return unit


class BlockTimes:
    """The times of all of a document's blocks, in ticks of 1/`unit` seconds."""

    def __init__(self, rows: Rows) -> None:
        self.columns = {name: rows.times(place_of(0, name), _ratio) for name in NAMES}
        self.unit = common_unit(unit for times in self.columns.values() for unit in times.used)
        self._ticks: dict[str, list[int | None]] = {}

    def all_ticks(self, name: str) -> list[int | None]:
        """One of `NAMES` for each block; None where it is absent or is no time."""
        if name not in self._ticks:
            self._ticks[name] = self.columns.pop(name).ticks(self.unit)
        return self._ticks[name]

    def ticks(self, blocks: ChannelRows, name: str) -> list[int | None]:
        return self.all_ticks(name)[blocks.part]

    def seconds(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.unit)
