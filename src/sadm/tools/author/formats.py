"""The packs, channels and blocks that a delivery needs beyond the common definitions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from sadm.adm import (
    Block,
    Cartesian,
    ChannelFormat,
    Coefficient,
    Document,
    Frequency,
    PackFormat,
    Polar,
    format_time,
)
from sadm.adm.values import to_linear
from sadm.tools.author import layouts
from sadm.tools.author.delivery import Downmix, Gain, Point, Sound
from sadm.tools.author.layouts import Layout, Speaker


class Format(NamedTuple):
    """What an audioObject and its track UIDs refer to."""

    pack: str
    channels: Sequence[str]


def gain_fields(gain: Gain | None) -> dict[str, Any]:
    if gain is None:
        return {}
    if gain.in_db and gain.value == -math.inf:  # not every reader takes "-inf"
        return {"gain": 0.0}
    return {"gain_db" if gain.in_db else "gain": gain.value}


def _factor(gain: Gain) -> float:
    """For a coefficient: a reader that overlooks gainUnit there would take 0 dB for silence."""
    return float(f"{to_linear(gain.value):.6g}") if gain.in_db else gain.value


def _stretches(
    path: Sequence[Point], start: Fraction, end: Fraction
) -> Iterator[tuple[Fraction, Point, bool]]:
    """The end, values and jumpPosition of each block.

    A block has the values of its end, and the first holds its own. So a move that begins
    with the object, or at a jump, needs a block of no length ahead of it.
    """
    held, jumped = path[0], False
    at = held.time
    for point in path[1:]:
        if point.state == held.state:
            at = point.time
        elif point.jump:
            yield point.time, held, jumped
            held, at, jumped = point, point.time, True
            start = at
        else:
            if at > start or jumped or held is path[0]:
                yield at, held, jumped
            yield point.time, point, False
            held, jumped = point, False
            start = at = point.time
    if end > start or jumped:
        yield end, held, jumped


def _blocks(path: Sequence[Point], start: Fraction, end: Fraction, rate: int) -> Iterator[Block]:
    at = start
    for until, point, jump in _stretches(path, start, end):
        state: dict[str, Any] = dict(point.state)
        kind = Cartesian if "x" in state else Polar
        position = kind(*map(state.pop, kind._fields))
        if "divergence" in state:  # the defaults of BS.2076, which BS.2168 wants spelt out
            state |= {"azimuth_range": 45.0} if kind is Polar else {"position_range": 0.0}
        yield Block(
            rtime=format_time(at - start, sample_rate=rate),
            duration=format_time(until - at, sample_rate=rate),
            position=position,
            jump_position=jump or None,
            **gain_fields(state.pop("gain", None)),
            **state,
        )
        at = until


class Formats:
    """Adds each definition to the document once, however many sounds use it (BS.2388 §3.7)."""

    def __init__(self, document: Document, length: Fraction, sample_rate: int) -> None:
        self._document = document
        self._length = length
        self._rate = sample_rate
        self._made: dict[object, Format] = {}

    def of(self, sound: Sound) -> Format:
        if sound.layout is None:
            start, end = sound.start or Fraction(0), sound.end or self._length
            key = (sound.slots[0], tuple(sound.path), start, end)
            if key not in self._made:
                blocks = _blocks(sound.path, start, end, self._rate)
                channel = self._channel(sound.name, "Objects", blocks)
                self._made[key] = self._pack(sound.name, "Objects", [channel])
            return self._made[key]
        format = self._layout(sound.layout, sound.name)
        # A matrix takes the channels of its input (BS.2388 §3.4.2).
        return format._replace(pack=self.downmix(sound.downmix).pack) if sound.downmix else format

    def downmix(self, downmix: Downmix) -> Format:
        if id(downmix) not in self._made:
            source = self._layout(downmix.source, downmix.name)
            target = self._layout(downmix.target, downmix.name)
            names = [f"{downmix.name} {label}" for label in downmix.target.labels]
            channels = self._matrix(names, downmix.gains, source.channels, target.channels)
            self._made[id(downmix)] = self._pack(
                downmix.name,
                "Matrix",
                channels,
                input_pack_format=source.pack,
                output_pack_format=target.pack,
            )
        return self._made[id(downmix)]

    def _layout(self, layout: Layout, name: str) -> Format:
        if layout.pack:
            return Format(layout.pack, [*map(str, layout.channels)])
        if layout not in self._made:
            if layout.encoding:
                self._made[layout] = self._encoded(layout.encoding)
            else:
                channels = [c if isinstance(c, str) else self._speaker(c) for c in layout.channels]
                self._made[layout] = self._pack(name, "DirectSpeakers", channels)
        return self._made[layout]

    def _speaker(self, speaker: Speaker) -> str:
        block = Block(speaker_labels=[speaker.label], position=speaker.position)
        low_pass = [Frequency(type="lowPass", value=120)] if speaker.lfe else []
        return self._channel(speaker.label, "DirectSpeakers", [block], frequencies=low_pass)

    def _encoded(self, name: str) -> Format:
        """The tracks are the channels of an encoding matrix, and the pack is its decoder."""
        encoding = layouts.encoding(name)
        source = self._layout(layouts.required(encoding.source), name)
        stereo = self._layout(layouts.required("stereo"), name)

        def gains(rows: Sequence[Sequence[float]]) -> list[dict[int, Gain]]:
            return [{at: Gain(gain, False) for at, gain in enumerate(row) if gain} for row in rows]

        tracks = self._matrix(
            encoding.channels, gains(encoding.encode), source.channels, [None] * 2
        )
        encoder = self._pack(f"{name} encode", "Matrix", tracks, input_pack_format=source.pack)
        names = [f"{name} left", f"{name} right"]
        decoder = self._pack(
            f"{name} decode",
            "Matrix",
            self._matrix(names, gains(encoding.decode), tracks, stereo.channels),
            encode_pack_formats=[encoder.pack],
            output_pack_format=stereo.pack,
        )
        self._document[encoder.pack].decode_pack_formats.append(decoder.pack)
        return Format(decoder.pack, tracks)

    def _matrix(
        self,
        names: Sequence[str],
        gains: Sequence[Mapping[int, Gain]],
        inputs: Sequence[str],
        outputs: Sequence[str | None],
    ) -> list[str]:
        channels = []
        for name, row, output in zip(names, gains, outputs, strict=True):
            # A matrix needs one coefficient at least, even for a silent output.
            coefficients = [
                Coefficient(channel_format_id=inputs[at], gain=_factor(gain))
                for at, gain in sorted(row.items()) or [(0, Gain(0, False))]
            ]
            block = Block(coefficients=coefficients, output_channel_format=output)
            channels.append(self._channel(name, "Matrix", [block]))
        return channels

    def _channel(self, name: str, type: str, blocks: Iterable[Block], **more: Any) -> str:
        channel = self._document.add(ChannelFormat(name=name, type=type, **more))
        channel.blocks.extend(blocks)
        return channel.id

    def _pack(self, name: str, type: str, channels: Sequence[str], **more: Any) -> Format:
        pack = PackFormat(name=name, type=type, channel_formats=channels, **more)
        return Format(self._document.add(pack).id, channels)
