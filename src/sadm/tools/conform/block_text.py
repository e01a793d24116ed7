"""Moves as the text of blocks. To make elements of them would cost more than the whole job."""

from __future__ import annotations

from typing import Any

import numpy as np

from sadm.adm.table._write import Template, write
from sadm.adm.table.shapes import COUNTER, new_value
from sadm.adm.tree import BLOCK
from sadm.adm.values import format_number
from sadm.rules.bs2168 import emission
from sadm.tools.conform.job import Job
from sadm.tools.conform.moves import CARTESIAN, DIVERGENCE, GAIN, WHOLE, Moves, Values


class BlockWriter:
    def __init__(self, job: Job, prefix: str, margin: str, indent: str, all: list[Moves]) -> None:
        """`prefix` is that of the namespace, with its colon. `margin` goes before each block.

        `all` is what it will be asked to write.
        """
        self._job, self._prefix, self._inner = job, prefix, margin + indent
        times = [one for moves in all for one in (moves.starts, moves.ends - moves.starts)]
        self._times = job.times.speller(times, job.unit, job.sample_rate)
        stem, start, length, *place, extras = map(new_value, range(7))
        opening = f'{margin}<{prefix}audioBlockFormat audioBlockFormatID="AB{stem}_{COUNTER}"'
        opening += f' rtime="{start}" duration="{length}">'
        polar, cartesian = (
            "".join(map(self._tag, ["position"] * 3, place, [f' coordinate="{it}"' for it in axes]))
            for axes in (emission.POLAR, emission.CARTESIAN)
        )
        #: By whether the block is Cartesian, and then by whether it jumps.
        self._templates = np.array(
            [
                [
                    Template(f"{opening}{where}{extras}{jump}{margin}</{prefix}{BLOCK}>".encode())
                    for jump in ("", self._tag("jumpPosition", "1"))
                ]
                for where in (polar, self._tag("cartesian", "1") + cartesian)
            ],
            object,
        )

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

    def blocks(self, channel_id: str, moves: Moves) -> bytes:
        values = moves.values
        kinds = values[CARTESIAN].astype(int), (moves.ramps != WHOLE).astype(int)
        extras = np.full(len(moves), b"", object)
        rows = np.flatnonzero((values[GAIN] != 1) | (values[DIVERGENCE] != 0))
        extras[rows] = np.array([*map(self._extras, moves[rows].each_values())], object)
        columns: list[list[Any]] = [
            [channel_id[2:].encode()] * len(moves),
            self._times(moves.starts),
            self._times(moves.ends - moves.starts),
            *values[:GAIN].tolist(),
            extras.tolist(),
        ]
        return write(self._templates[kinds].tolist(), columns)
