"""Moves as the text of blocks. To make elements of them would cost more than the whole job."""

from __future__ import annotations

import functools
import re
from fractions import Fraction
from operator import sub
from typing import Any

from sadm.adm.table._write import Template, write
from sadm.adm.table.shapes import COUNTER, new_value
from sadm.adm.time import format_time
from sadm.adm.tree import BLOCK
from sadm.adm.values import format_number
from sadm.rules.bs2168 import emission
from sadm.tools.conform._moves import column
from sadm.tools.conform.job import Job, Move, Values

_GOOD_TIME = re.compile(r"\d\d:[0-5]\d:[0-5]\d\.(\d{5,9})(?:S(\d{5,9}))?", re.ASCII)


def is_well_spelt(time: str) -> bool:
    """BS.2076 §5.13: samples have as many digits as their rate, and make less than a second."""
    match = _GOOD_TIME.fullmatch(time)
    samples, rate = match.groups() if match else ("", "")
    return rate is None or (len(samples) == len(rate) and samples < rate)


class BlockWriter:
    def __init__(self, job: Job, prefix: str, margin: str, indent: str) -> None:
        """`prefix` is that of the namespace, with its colon. `margin` goes before each block."""
        self._job, self._prefix, self._inner = job, prefix, margin + indent
        self._time = functools.cache(self._spell_time)
        stem, start, length, *place, extras = map(new_value, range(7))
        opening = f'{margin}<{prefix}audioBlockFormat audioBlockFormatID="AB{stem}_{COUNTER}"'
        opening += f' rtime="{start}" duration="{length}">'
        polar, cartesian = (
            "".join(map(self._tag, ["position"] * 3, place, [f' coordinate="{it}"' for it in axes]))
            for axes in (emission.POLAR, emission.CARTESIAN)
        )
        #: By whether the block is Cartesian, and then by whether it jumps.
        self._templates = [
            [
                Template(f"{opening}{where}{extras}{jump}{margin}</{prefix}{BLOCK}>".encode())
                for jump in ("", self._tag("jumpPosition", "1"))
            ]
            for where in (polar, self._tag("cartesian", "1") + cartesian)
        ]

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

    def blocks(self, channel_id: str, moves: list[Move]) -> bytes:
        starts, ends, ramps, values = (column(moves, at) for at in range(4))
        *place, gains, divergences, systems = (column(values, at) for at in (0, 1, 2, 3, 4, 6))
        is_plain = gains.count(1) == divergences.count(0) == len(moves)
        templates = [self._templates[a][b is not None] for a, b in zip(systems, ramps, strict=True)]
        columns: list[list[Any]] = [
            [channel_id[2:].encode()] * len(moves),
            [*map(self._time, starts)],
            [*map(self._time, map(sub, ends, starts))],
            *place,
            [b""] * len(moves) if is_plain else [*map(self._extras, values)],
        ]
        return write(templates, columns)
