"""The kinds of value that ADM attributes and elements hold: how each is read and written."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

from sadm.adm.time import TIMECODE, Time, as_seconds, format_time

R = TypeVar("R")  # what reading gives
W = TypeVar("W")  # what writing takes
V = TypeVar("V")

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE)
_INTEGER = re.compile(r"[-+]?\d{1,18}(\.0*)?", re.ASCII)
_FLAGS = {"1": True, "0": False, "true": True, "false": False}


class Range(NamedTuple):
    low: float = -math.inf
    high: float = math.inf


class Kind(Generic[R, W]):
    """`read` and `write` raise ValueError. The range and choices are for validation alone."""

    def __init__(
        self,
        what: str,
        read: Callable[[str], Any],
        write: Callable[[W], str],
        *,
        default: Any = None,
        range: Range | None = None,
        choices: tuple[str, ...] = (),
        prefix: str = "",
    ) -> None:
        self.what, self.read, self.write = what, read, write
        self.default, self.range, self.choices, self.prefix = default, range, choices, prefix

    def _with(self, **changes: Any) -> Kind[Any, W]:
        return Kind(**{**vars(self), **changes})

    def within(self, low: float = -math.inf, high: float = math.inf) -> Kind[R, W]:
        return self._with(range=Range(low, high))

    def among(self, *choices: str) -> Kind[R, W]:
        return self._with(choices=choices)

    def otherwise(self: Kind[V | None, W], default: V) -> Kind[V, W]:
        """The same kind, with the value that stands when it is absent."""
        return self._with(default=default)


def format_number(value: float) -> str:
    """The shortest decimal that reads back the same, with no exponent (BS.2168 §2.1.1)."""
    text = repr(float(value) + 0.0)
    if text == "nan":
        raise ValueError(text)
    return f"{Decimal(text):f}" if "e" in text else text


def to_linear(decibels: float) -> float:
    try:
        return math.pow(10, decibels / 20)
    except OverflowError:
        return math.inf


def to_decibels(gain: float) -> float:
    """The size of a gain; the sign of one that inverts is lost."""
    return 20 * math.log10(abs(gain)) if gain else -math.inf


def _read_number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text)


def _read_integer(text: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise ValueError(text)
    return int(text.partition(".")[0])


def _read_flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(text)
    return _FLAGS[text.lower()]


def _write_flag(value: bool) -> str:
    if value not in (0, 1):
        raise ValueError(value)
    return "1" if value else "0"


def _write_text(value: str) -> str:
    if not isinstance(value, str):
        raise ValueError(value)
    return value


def _write_time(value: Fraction | float | str) -> str:
    seconds = as_seconds(value)
    spelt = isinstance(seconds, Time) and not TIMECODE.fullmatch(str(seconds))
    return str(seconds) if spelt else format_time(seconds)


def _write_programme_time(value: Fraction | float | str) -> str:
    is_timecode = isinstance(value, str | Time) and TIMECODE.fullmatch(str(value))
    return str(value) if is_timecode else _write_time(value)


def _read_seconds(text: str) -> Time:
    if "e" in text.lower():  # the schema makes it a float, and printf writes 5e-05
        return Time.parse(f"{_read_number(text):.12f}")
    return Time.parse(f"0{text}" if text.startswith(".") else text.removesuffix("."))


def _write_seconds(value: Fraction | float | str) -> str:
    seconds = as_seconds(value)
    if isinstance(seconds, Time) and ":" not in str(seconds):
        return str(seconds)
    nanoseconds = round(seconds * 10**9)
    whole, part = divmod(abs(nanoseconds), 10**9)
    decimals = f"{part:09}".rstrip("0").ljust(5, "0")
    return f"{'-' if nanoseconds < 0 else ''}{whole}.{decimals}"


TEXT: Kind[str | None, str] = Kind("text", str, _write_text)
NUMBER: Kind[float | None, float] = Kind("a number", _read_number, format_number)
INTEGER: Kind[int | None, int] = Kind(
    "a whole number", _read_integer, lambda value: str(operator.index(value))
)
FLAG: Kind[bool | None, bool] = Kind("0 or 1", _read_flag, _write_flag)
TIME: Kind[Time | None, Fraction | float | str] = Kind("a time", Time.parse, _write_time)
PROGRAMME_TIME: Kind[Time | None, Fraction | float | str] = Kind(
    "a time", Time._parse_timecode, _write_programme_time
)
#: interpolationLength, which renderers expect as a plain decimal.
SECONDS: Kind[Time | None, Fraction | float | str] = Kind("seconds", _read_seconds, _write_seconds)
LANGUAGE: Kind[str | None, str] = Kind("a language code", str, _write_text)

NAME = TEXT.otherwise("")
OFF = FLAG.otherwise(False)
IMPORTANCE = INTEGER.within(0, 10)
AZIMUTH = NUMBER.within(-180, 180)
ELEVATION = NUMBER.within(-90, 90)
GAIN_UNIT = TEXT.among("linear", "dB").otherwise("linear")
NORMALIZATION = TEXT.among("SN3D", "N3D", "FuMa")


def identifier(prefix: str) -> Kind[str, str]:
    """An ID, or a reference to one, of the form that starts with `prefix`."""
    return Kind("an ID", str, _write_text, default="", prefix=prefix)
