"""Blocks read as moves, a whole shape of block at a time: a film has very many."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sadm import adm
from sadm.adm.arrays import exact
from sadm.adm.table._rows import not_finite
from sadm.adm.values import FLAG, SECONDS, to_linear
from sadm.errors import FormatError
from sadm.rules.bs2168 import emission
from sadm.rules.engine.nodes import Node, number, quote
from sadm.rules.engine.rows import DocumentRows, ShapeNode, place_of
from sadm.rules.engine.times import BlockTimes, common_unit
from sadm.tools.conform.job import Job
from sadm.tools.conform.moves import OPEN, WHOLE, WIDE, Move, Moves, Values

_POSITIONS = {**dict.fromkeys(emission.POLAR, False), **dict.fromkeys(emission.CARTESIAN, True)}
#: What a renderer acts on, unless it is 0 or empty, and Table 24 has no place for.
_HEARD = (
    "width", "height", "depth", "diffuse", "channelLock", "zoneExclusion", "screenRef",
    "headLocked", "headphoneVirtualise",
)  # fmt: skip
_KEPT = {
    "cartesian": (),
    "position": ("coordinate",),
    "gain": ("gainUnit",),
    "objectDivergence": ("azimuthRange", "positionRange"),
    "jumpPosition": ("interpolationLength",),
}
_LONG = len("hh:mm:ss.zzzzz")
_LENGTH = "interpolationLength"
_TIMES = ("rtime", "duration")


class Reader:
    """Reads each channel once. Making one sets the job's unit of time."""

    def __init__(self, job: Job, other_times: Iterable[Fraction]) -> None:
        self._job = job
        self._blocks: dict[adm.ChannelFormat, DocumentRows] = {}
        self._times: dict[adm.ChannelFormat, BlockTimes] = {}
        for channel in job.document.channel_formats:
            node = Node(channel._node, None, channel._tree)
            self._blocks[channel] = blocks = DocumentRows([node], node)
            self._times[channel] = BlockTimes(blocks.rows)
        unit = common_unit(times.unit for times in self._times.values())
        self.decimal = 10**9 % unit == 0
        units = {unit, job.sample_rate, *(time.denominator for time in other_times)}
        job.unit = common_unit(units, job.unit)
        self.moves = functools.cache(self._read)

    def _bad(self, channel: adm.ChannelFormat, what: str, text: str | None) -> FormatError:
        return FormatError(
            f"a block of {channel.where} has {quote(text)} as its {what}; correct it, "
            "and see sadm validate for more"
        )

    def _ticks(self, channel: adm.ChannelFormat, name: str) -> NDArray[Any]:
        """Negative where there is no such attribute."""
        job, rows = self._job, self._blocks[channel].rows
        counts, units = exact(times := self._times[channel].columns.pop(name))
        unread = [row for row, ratio in times.odd.items() if ratio is None]
        if wrong := [*unread, *np.flatnonzero(counts < 0)]:
            raise self._bad(channel, name, rows.texts(place_of(0, name))[min(wrong)])
        if times.shortest < _LONG:
            job.change("Table 23", "wrote times as hh:mm:ss.zzzzz", channel.id)
        absent, units = units == 0, np.maximum(units, 1)
        if job.unit * (int((counts / units).max(initial=0)) + 1) < WIDE:
            ticks: NDArray[Any] = counts * (job.unit // units)
        else:
            ticks = counts.astype(object) * job.unit // units.astype(object)
        ticks[absent] = -1
        job.times.add(ticks, rows, name)
        return ticks

    def _read(self, channel: adm.ChannelFormat) -> Moves:
        """Its blocks, with times from the start of the object."""
        if channel.is_common:
            place = channel.blocks[0].position or adm.Polar(0)
            fixed = Values._make([*place, 1.0, 0.0, 0.0, isinstance(place, adm.Cartesian)])
            return Moves.of([Move(0, OPEN, 0, fixed)])
        blocks = self._blocks[channel]
        ramps: NDArray[Any] = np.zeros(len(blocks.rows), np.int64)
        values = np.zeros((len(Values._fields), len(blocks.rows)))
        for shape in blocks.shapes():
            rows = np.subtract(shape.rows.indices, blocks.channels[0].rows.start)
            jump = shape.find("jumpPosition") if channel.type == "Objects" else None
            if jump and _LENGTH in jump.attrib:
                self._job.change("Table 24", "turned interpolationLength into blocks", channel.id)
            for field, column in zip(values, self._values(channel, shape), strict=True):
                field[rows] = column
            if channel.type == "Objects":
                own = self._ramps(channel, jump)
                ramps = ramps.astype(np.result_type(ramps, own), copy=False)
                ramps[rows] = own
        durations = self._ticks(channel, "duration")
        starts = self._ticks(channel, "rtime")
        if channel.type == "Objects" and ((starts < 0) | (durations < 0)).any():
            self._job.change("Table 23", "gave blocks an rtime and a duration", channel.id)
        starts = np.maximum(starts, 0)
        ends = starts + durations
        if (durations < 0).any():
            nexts = np.append(starts[1:], 0).astype(object)
            nexts[nexts <= starts] = OPEN
            ends = np.where(durations < 0, nexts, ends)
        return Moves(np.stack([starts, ends, ramps]), values).holding(0)

    def _numbers(
        self, channel: adm.ChannelFormat, node: Node, name: str | None = None
    ) -> Sequence[float]:
        numbers = node.numbers(name)
        silent = -math.inf if node.get("gainUnit") == "dB" else None
        for row in not_finite(numbers):
            if numbers[row] != silent:
                raise self._bad(channel, name or node.label, node.values(name)[row])
        return numbers

    def _ramps(self, channel: adm.ChannelFormat, jump: Node | None) -> NDArray[Any]:
        """One for each block, or one for all."""
        if jump is None:
            return np.array([WHOLE])

        @functools.cache
        def ramp(flag: str, seconds: str = "0") -> int:
            try:
                length = max(0, self._job.ticks(SECONDS.read(seconds)))
                return length if FLAG.read(flag) else WHOLE
            except (ValueError, OverflowError, FormatError):
                raise self._bad(channel, "jumpPosition", f"{flag} {seconds}") from None

        names = [None, _LENGTH] if _LENGTH in jump.attrib else [None]
        is_alike = all(len(jump.distinct(one)) == 1 for one in names)
        ramps = [*map(ramp, *map(jump.distinct if is_alike else jump.values, names))]
        return np.array(ramps, object if max(ramps) >= WIDE else np.int64)

    def _values(self, channel: adm.ChannelFormat, shape: ShapeNode) -> list[ArrayLike]:
        """Each field of `Values`: for each block, or for all."""
        positions = reversed(shape.all("position"))  # the first counts, as in the model
        axes = {node.get("coordinate"): node for node in positions if not node.get("bound")}
        systems = {_POSITIONS.get(axis or "") for axis in axes}
        if channel.type == "Objects":
            self._list_losses(channel, shape)
            if systems not in ({True}, {False}):
                self._job.refuse("a block has no position, or mixes coordinate systems", channel.id)
            elif len(axes) < 3:
                self._job.change("Table 24", "wrote out the axes that were implied", channel.id)
        cartesian = True in systems
        columns: list[ArrayLike] = [
            self._numbers(channel, axes[axis]) if axis in axes else float(axis == "distance")
            for axis in (emission.CARTESIAN if cartesian else emission.POLAR)
        ]
        columns += 1.0, 0.0, 0.0, cartesian
        if gain := shape.find("gain"):
            columns[3] = numbers = self._numbers(channel, gain)
            if gain.get("gainUnit") == "dB":
                columns[3] = linear = list(map(to_linear, numbers))
                self._job.decibels.update(zip(linear, numbers, strict=True))
        if divergence := shape.find("objectDivergence"):
            name = "positionRange" if cartesian else "azimuthRange"
            columns[4] = self._numbers(channel, divergence)
            if name in divergence.attrib:
                columns[5] = self._numbers(channel, divergence, name)
            else:  # as the EBU's renderer has it: 45 degrees before BS.2076-2, and 0 since
                is_old = (self._job.document.version or "").partition("2076-")[2] < "2"
                columns[5] = 45.0 if is_old and not cartesian else 0.0
                self._job.change("Table 24", f"wrote out the {name} that was implied", channel.id)
        return columns

    def _list_losses(self, channel: adm.ChannelFormat, shape: ShapeNode) -> None:
        lost = dict.fromkeys(set(shape.attrib) - {"audioBlockFormatID", *_TIMES}, False)
        for node in shape.children:
            if node.tag in _KEPT:
                for name in set(node.attrib).difference(_KEPT[node.tag]):
                    lost[name] = name == "screenEdgeLock"
            else:
                is_set = any(number(text) != 0 for text in {*node.distinct()} - {"", "false"})
                details = node.tag == "headphoneVirtualise" and node.attrib
                lost[node.tag] = node.tag in _HEARD and bool(is_set or node.children or details)
        for name, heard in sorted(lost.items()):
            message = f"dropped {name} from blocks" if heard else f"removed idle {name} from blocks"
            self._job.change("Table 24", message, channel.id, lossy=heard)
            if heard:
                self._job.dropped.setdefault(channel.key, set()).add(name)
