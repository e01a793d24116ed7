"""Moves as the text of blocks. To make elements of them would cost more than the whole job."""

from __future__ import annotations

import functools
import re
from fractions import Fraction

from sadm.adm.time import format_time
from sadm.adm.values import format_number
from sadm.rules import emission
from sadm.tools.conform import _spell
from sadm.tools.conform.job import Job, Move, Values

_GOOD_TIME = re.compile(r"\d\d:[0-5]\d:[0-5]\d\.(\d{5,9})(?:S(\d{5,9}))?", re.ASCII)


def is_well_spelt(time: str) -> bool:
    """BS.2076 §5.13: samples have as many digits as their rate, and make less than a second."""
    match = _GOOD_TIME.fullmatch(time)
    samples, rate = match.groups() if match else ("", "")
    return rate is None or (len(samples) == len(rate) and samples < rate)


class Speller:
    def __init__(self, job: Job, prefix: str, margin: str, indent: str) -> None:
        """`prefix` is that of the namespace, with its colon. `margin` goes before each block."""
        self._job, self._prefix, self._inner = job, prefix, margin + indent
        self._opening = f'{margin}<{prefix}audioBlockFormat audioBlockFormatID="AB'
        ending = f"{margin}</{prefix}audioBlockFormat>"
        self._endings = ending.encode(), (self._tag("jumpPosition", "1") + ending).encode()
        self._time = functools.cache(self._spell_time)
        polar, cartesian = (
            "".join(self._tag("position", "\0", f' coordinate="{axis}"') for axis in axes)
            for axes in (emission.POLAR, emission.CARTESIAN)
        )
        forms = polar, self._tag("cartesian", "1") + cartesian
        self._places = tuple(tuple(form.encode().split(b"\0")) for form in forms)

    def _spell_time(self, ticks: int) -> bytes:
        job = self._job
        if not is_well_spelt(text := job.times.get(ticks, "")):
            text = format_time(Fraction(ticks, job.unit), sample_rate=job.sample_rate)
        return text.encode()

    def _tag(self, name: str, text: str, attributes: str = "") -> str:
        return f"{self._inner}<{self._prefix}{name}{attributes}>{text}</{self._prefix}{name}>"

    def _extras(self, values: Values) -> bytes:
        text, gain = "", values.gain
        if gain != 1 and gain and gain in self._job.decibels:
            text = self._tag("gain", format_number(self._job.decibels[gain]), ' gainUnit="dB"')
        elif gain != 1:
            text = self._tag("gain", format_number(gain))
        if values.divergence:
            name = "positionRange" if values.cartesian else "azimuthRange"
            spread = f' {name}="{format_number(values.spread)}"'
            text += self._tag("objectDivergence", format_number(values.divergence), spread)
        return text.encode()

    def blocks(self, channel_id: str, moves: list[Move]) -> bytearray:
        opening = f"{self._opening}{channel_id[2:]}_".encode()
        return _spell.blocks(moves, opening, self._places, self._endings, self._time, self._extras)
