"""Blocks read as moves, a whole shape of block at a time: a film has very many."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import islice, repeat

from sadm import adm
from sadm.adm.values import FLAG, SECONDS, to_linear
from sadm.errors import FormatError
from sadm.rules.bs2168 import emission
from sadm.rules.engine.nodes import Node, number, quote
from sadm.rules.engine.rows import DocumentRows, ShapeNode, place_of
from sadm.rules.engine.times import BlockTimes, common_unit
from sadm.tools.conform._moves import rows
from sadm.tools.conform.job import Job, Move, Values

#: The end of a block that has no duration.
OPEN = 10**60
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

    def _ticks(self, channel: adm.ChannelFormat, name: str) -> list[int | None]:
        job, texts = self._job, self._blocks[channel].rows.texts(place_of(0, name))
        ticks = self._times[channel].columns.pop(name).ticks(job.unit)
        if ticks.count(None) != texts.count(None) or min(filter(None, ticks), default=0) < 0:
            pairs = zip(texts, ticks, strict=True)
            wrong = (a for a, b in pairs if a is not None and (b is None or b < 0))
            raise self._bad(channel, name, next(wrong))
        if min(map(len, filter(None, texts)), default=_LONG) < _LONG:
            job.change("Table 23", "wrote times as hh:mm:ss.zzzzz", channel.id)
        job.times.update(zip(ticks, texts, strict=True))  # type: ignore[arg-type]
        return ticks

    def _read(self, channel: adm.ChannelFormat) -> list[Move]:
        """Its blocks, with times from the start of the object."""
        if channel.is_common:
            place = channel.blocks[0].position or adm.Polar(0)
            fixed = Values._make([*place, 1.0, 0.0, 0.0, isinstance(place, adm.Cartesian)])
            return [Move(0, OPEN, 0, fixed)]
        blocks = self._blocks[channel]
        ramps: list[int | None] = [0] * len(blocks.rows)
        values = [Values(0, 0, 1, 1, 0, 0, False)] * len(blocks.rows)
        first = blocks.channels[0].rows.start
        for shape in blocks.shapes():
            columns = shape.rows, self._ramps(channel, shape), self._values(channel, shape)
            if shape.count == len(values):
                ramps, values = [*islice(columns[1], shape.count)], columns[2]
                break
            for row, ramp, value in zip(*columns, strict=False):
                ramps[row - first], values[row - first] = ramp, value
        durations = self._ticks(channel, "duration")
        starts = self._ticks(channel, "rtime")
        if channel.type == "Objects" and (None in starts or None in durations):
            self._job.change("Table 23", "gave blocks an rtime and a duration", channel.id)
        begins = [start or 0 for start in starts]
        ends = [
            start + duration if duration is not None else next if next > start else OPEN
            for start, duration, next in zip(begins, durations, [*begins[1:], 0], strict=False)
        ]
        return rows(Move, begins, ends, ramps, values)

    def _numbers(
        self, channel: adm.ChannelFormat, node: Node, name: str | None = None
    ) -> Sequence[float]:
        numbers = node.numbers(name)
        silent = -math.inf if node.get("gainUnit") == "dB" else None
        if not math.isfinite(sum(numbers)):
            for text, value in zip(node.values(name), numbers, strict=True):
                if not math.isfinite(value) and value != silent:
                    raise self._bad(channel, name or node.label, text)
        return numbers

    def _ramps(self, channel: adm.ChannelFormat, shape: ShapeNode) -> Iterable[int | None]:
        jump = shape.find("jumpPosition")
        if channel.type != "Objects" or jump is None:
            return repeat(None if channel.type == "Objects" else 0)

        @functools.cache
        def ramp(flag: str, seconds: str) -> int | None:
            try:
                length = max(0, self._job.ticks(SECONDS.read(seconds)))
                return length if FLAG.read(flag) else None
            except (ValueError, OverflowError, FormatError):
                raise self._bad(channel, "jumpPosition", f"{flag} {seconds}") from None

        lengths: Iterable[str] = repeat("0")
        if "interpolationLength" in jump.attrib:
            lengths = jump.values("interpolationLength")
            self._job.change("Table 24", "turned interpolationLength into blocks", channel.id)
        return map(ramp, jump.values(), lengths)

    def _values(self, channel: adm.ChannelFormat, shape: ShapeNode) -> list[Values]:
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
        columns: list[Iterable[float]] = [
            self._numbers(channel, axes[axis])
            if axis in axes
            else [float(axis == "distance")] * shape.count
            for axis in (emission.CARTESIAN if cartesian else emission.POLAR)
        ]
        columns += repeat(1.0), repeat(0.0), repeat(0.0)
        if gain := shape.find("gain"):
            columns[3] = numbers = self._numbers(channel, gain)
            if gain.get("gainUnit") == "dB":
                columns[3] = list(map(to_linear, numbers))
                self._job.decibels.update(zip(columns[3], numbers, strict=True))
        if divergence := shape.find("objectDivergence"):
            name = "positionRange" if cartesian else "azimuthRange"
            columns[4] = self._numbers(channel, divergence)
            if name in divergence.attrib:
                columns[5] = self._numbers(channel, divergence, name)
            else:  # as the EBU's renderer has it: 45 degrees before BS.2076-2, and 0 since
                is_old = (self._job.document.version or "").partition("2076-")[2] < "2"
                columns[5] = repeat(45.0 if is_old and not cartesian else 0.0)
                self._job.change("Table 24", f"wrote out the {name} that was implied", channel.id)
        return rows(Values, *columns, repeat(cartesian))

    def _list_losses(self, channel: adm.ChannelFormat, shape: ShapeNode) -> None:
        lost = dict.fromkeys(set(shape.attrib) - {"audioBlockFormatID", *_TIMES}, False)
        for node in shape.children:
            if node.tag in _KEPT:
                for name in set(node.attrib).difference(_KEPT[node.tag]):
                    lost[name] = name == "screenEdgeLock"
            else:
                is_set = any(number(text) != 0 for text in {*node.values()} - {"", "false"})
                details = node.tag == "headphoneVirtualise" and node.attrib
                lost[node.tag] = node.tag in _HEARD and bool(is_set or node.children or details)
        for name, heard in sorted(lost.items()):
            message = f"dropped {name} from blocks" if heard else f"removed idle {name} from blocks"
            self._job.change("Table 24", message, channel.id, lossy=heard)
            if heard:
                self._job.dropped.setdefault(channel.key, set()).add(name)
