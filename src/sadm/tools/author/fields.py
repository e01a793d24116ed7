"""Typed access to the tables of a plan. Every mistake names its key and what is allowed."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from sadm.adm import xml
from sadm.errors import UsageError

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_CLOCK = re.compile(r"(?:(\d{1,2}):)?([0-5]?\d):([0-5]\d(?:\.\d{1,9})?)", re.ASCII)
_A_TIME = 'seconds from 0 to 359999, or a time like "01:30" or "10:00:00.5"'


def _one_of(names: Iterable[str], given: object = None) -> str:
    """The allowed names, and the nearest to what was given."""
    names, near = list(names), []
    if isinstance(given, str):
        import difflib

        near = difflib.get_close_matches(given, names, 1)
    hint = f" (did you mean {near[0]}?)" if near else ""
    return (
        f"one of {', '.join(names)}{hint}" if names else "the name of one, once the plan defines it"
    )


def _seconds(value: object) -> Fraction | None:
    """The exact time that a number, a clock time or a TOML time means."""
    if isinstance(value, datetime.time):
        value = value.isoformat()
    if isinstance(value, str) and (match := _CLOCK.fullmatch(value)):
        return int(match[1] or 0) * 3600 + int(match[2]) * 60 + Fraction(match[3])
    if isinstance(value, bool) or not isinstance(value, int | float | Fraction):
        return None
    # Through its spelling, so that 0.1 is a tenth.
    return Fraction(str(value)) if 0 <= value < 360_000 else None


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "a table"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


class Field:
    """A value of a plan, and the key that leads to it."""

    def __init__(self, value: Any, origin: str, key: str = "") -> None:
        self.value = value
        self.origin = origin
        self.key = key

    def error(self, problem: str) -> UsageError:
        return UsageError(": ".join(filter(None, (self.origin, self.key, problem))))

    def wrong(self, allowed: str) -> UsageError:
        if self.value is None:
            return self.error(f"is missing; give {allowed}")
        return self.error(f"{_shown(self.value)} is not allowed; give {allowed}")

    def __bool__(self) -> bool:
        """True where the plan gives the key."""
        return self.value is not None

    def __getitem__(self, name: str) -> Field:
        part = name if _BARE_KEY.fullmatch(name) else f'"{name}"'
        value = self.value.get(name) if isinstance(self.value, Mapping) else None
        return Field(value, self.origin, f"{self.key}.{part}" if self.key else part)

    def holding(self, value: object) -> Field:
        """Another value under the same key, such as the key's own name."""
        return Field(value, self.origin, self.key)

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple)

    def table(self, keys: Collection[str]) -> Field:
        """Itself, if it is a table of these keys alone."""
        if not self.is_table:
            raise self.wrong(f"a table with keys from {', '.join(keys)}")
        for name in self.value:
            if name not in keys:
                raise self[str(name)].error(f"there is no such key; use {_one_of(keys, name)}")
        return self

    def items(self, allowed: str) -> Iterator[tuple[str, Field]]:
        """The entries of a table whose keys the user chooses; none where it is absent."""
        if self and not (self.is_table and all(isinstance(name, str) for name in self.value)):
            raise self.wrong(allowed)
        for name in self.value or ():
            yield self[name].holding(name).text(), self[name]

    def each(self, allowed: str) -> list[Field]:
        """The items of a list, counted from 1. One item alone needs no brackets."""
        if not self or (self.is_list and not self.value):
            raise self.wrong(allowed)
        if not self.is_list:
            return [self]
        return [Field(v, self.origin, f"{self.key}[{i}]") for i, v in enumerate(self.value, 1)]

    def text(self) -> str:
        if not (isinstance(self.value, str) and self.value.strip() and xml.is_writable(self.value)):
            raise self.wrong("text in quotes, not empty and without control characters")
        return self.value

    def word(self, names: Collection[str]) -> str:
        if not isinstance(self.value, str) or self.value not in names:
            raise self.wrong(_one_of(names, self.value))
        return self.value

    def words(self, names: Collection[str]) -> list[str]:
        found: dict[str, None] = {}
        for one in self.each(f"a list of names, each {_one_of(names)}"):
            if one.word(names) in found:
                raise one.error(f"{one.value} comes twice; name each once")
            found[one.value] = None
        return list(found)

    def flag(self) -> bool:
        """False where it is absent."""
        if self and not isinstance(self.value, bool):
            raise self.wrong("true or false")
        return bool(self.value)

    def number(self, least: float, most: float, unit: str = "a number") -> float:
        value = self.value
        if isinstance(value, bool) or not isinstance(value, int | float):
            value = math.nan
        if not least <= value <= most:
            raise self.wrong(f"{unit} from {least:g} to {most:g}")
        return float(value)

    def integer(self, least: int, most: int) -> int:
        if type(self.value) is not int or not least <= self.value <= most:
            raise self.wrong(f"a whole number from {least} to {most}")
        return self.value

    def time(self) -> Fraction:
        time = _seconds(self.value)
        if time is None:
            raise self.wrong(_A_TIME)
        return time

    def bounds(self, least: float, most: float, unit: str = "numbers") -> tuple[float, float]:
        allowed = f"[lowest, highest], {unit} from {least:g} to {most:g}"
        if not self.is_list or len(self.value) != 2:
            raise self.wrong(allowed)
        low, high = (part.number(least, most) for part in self.each(allowed))
        if low > high:
            raise self.wrong(allowed)
        return low, high
