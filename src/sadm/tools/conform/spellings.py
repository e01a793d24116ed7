"""Times as text. One that the input has keeps its spelling, if that is good."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sadm.adm.table._rows import Rows
from sadm.adm.time import format_time
from sadm.rules.engine.rows import place_of

_GOOD_TIME = re.compile(r"\d\d:[0-5]\d:[0-5]\d\.(\d{5,9})(?:S(\d{5,9}))?", re.ASCII)


def is_well_spelt(time: str) -> bool:
    """BS.2076 §5.13: samples have as many digits as their rate, and make less than a second."""
    match = _GOOD_TIME.fullmatch(time)
    samples, rate = match.groups() if match else ("", "")
    return rate is None or (len(samples) == len(rate) and samples < rate)


class Spellings:
    def __init__(self) -> None:
        self._columns: list[tuple[NDArray[Any], Rows, str]] = []

    def add(self, ticks: NDArray[Any], rows: Rows, name: str) -> None:
        """An attribute of some blocks, and its values, which are negative where it is absent."""
        self._columns.append((ticks, rows, name))

    def speller(
        self, times: list[NDArray[Any]], unit: int, sample_rate: int
    ) -> Callable[[NDArray[Any]], list[bytes]]:
        """Spells any of `times`. Channels mostly share theirs, so each is spelt once."""
        known = np.sort(np.concatenate(times))
        known = known[np.append(True, known[1:] != known[:-1])]
        given, is_open = np.full(len(known), "", object), np.ones(len(known), bool)
        for ticks, rows, name in reversed(self._columns):  # the last spelling counts
            places = np.searchsorted(known[:-1], ticks)
            found = np.flatnonzero(is_open[places] & (known[places] == ticks))[::-1]
            places, firsts = np.unique(places[found], return_index=True)
            picked = [range(row, row + 1) for row in np.take(rows.indices, found[firsts]).tolist()]
            given[places] = Rows(rows.table, picked).texts(place_of(0, name))
            is_open[places] = False
        spelt = (
            text
            if is_well_spelt(text)
            else format_time(Fraction(time, unit), sample_rate=sample_rate)
            for time, text in zip(known.tolist(), given, strict=True)
        )
        texts = np.array([text.encode() for text in spelt], object)
        return lambda ticks: texts[np.searchsorted(known, ticks)].tolist()
