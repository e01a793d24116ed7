"""From the tracks that play to the channels that they feed, through packs and matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from sadm import adm, limits
from sadm.adm.choices.menu import ActiveTrack
from sadm.renderer.selection import Unrenderable

_MOST_STAGES, _LONGEST_DELAY_MS = 4, 1000
#: A signal as a sum: for each track, by its place in a list, and each delay in samples, a gain.
_Terms = dict[tuple[int, int], float]


class Route(NamedTuple):
    track: ActiveTrack
    channel: adm.ChannelFormat
    #: The outermost pack that has the channel.
    pack: adm.PackFormat | None
    #: What a matrix adds: a factor, and samples.
    gain: float = 1.0
    delay: int = 0


class _Carried(NamedTuple):
    track: ActiveTrack
    channel: adm.ChannelFormat
    #: The pack that its UID names.
    pack: adm.PackFormat | None


def _carried(document: adm.Document, track: ActiveTrack) -> _Carried:
    uid = document.get(track.uid, adm.TrackUID)
    if uid is None or (channel := uid.find_channel_format()) is None:
        raise Unrenderable(
            f"{track.uid} leads to no audioChannelFormat, so nothing says where it sounds; "
            "sadm validate tells what is wrong"
        )
    return _Carried(track, channel, uid.pack_format)


def _only_block(channel: adm.ChannelFormat) -> adm.Block:
    if len(channel.blocks) != 1:
        raise Unrenderable(
            f"the matrix channel {channel.id} must have one block to be rendered (BS.2127)"
        )
    return channel.blocks[0]


class Tally:
    """Counts routes as they are found, and each term of a matrix as one: stages multiply them."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, count: int) -> None:
        self._count += count
        limits.check("routes", self._count, "what the document plays")


class _Matrix:
    """Signals come from tracks where those carry them, and else from coefficients."""

    def __init__(self, inputs: Sequence[_Carried], rate: int, tally: Tally) -> None:
        self.used, self._rate, self._tally = set[int](), rate, tally
        tally.add(len(inputs))
        self._known: dict[adm.ChannelFormat, _Terms] = {}
        for place, one in enumerate(inputs):
            self._known.setdefault(one.channel, {})[place, 0] = 1.0

    def terms(self, channel: adm.ChannelFormat, stage: int = 0) -> _Terms:
        if channel not in self._known:
            if stage > _MOST_STAGES:
                raise Unrenderable(
                    f"the matrix channel {channel.id} feeds itself, or comes before more than "
                    f"{_MOST_STAGES} further stages"
                )
            is_silent = channel.type != "Matrix"  # as ATU_00000000 stands for
            self._known[channel] = {} if is_silent else self._mixed(channel, stage)
        self._tally.add(len(self._known[channel]))
        self.used.update(place for place, _ in self._known[channel])
        return self._known[channel]

    def _mixed(self, channel: adm.ChannelFormat, stage: int) -> _Terms:
        block, total = _only_block(channel), _Terms()
        for one in block.coefficients:
            if one.phase % 180 or one.gain_var or one.phase_var or one.delay_var:
                raise Unrenderable(
                    f"the matrix channel {channel.id} has a phase or a variable, which BS.2127 "
                    "does not render"
                )
            if not 0 <= one.delay <= _LONGEST_DELAY_MS:
                raise Unrenderable(
                    f"the matrix channel {channel.id} has a delay of {one.delay:g} ms, and only "
                    f"0 to {_LONGEST_DELAY_MS} can be rendered"
                )
            if (source := one.channel_format) is None:
                raise Unrenderable(
                    f"the matrix channel {channel.id} takes {one.channel_format_id}, which is "
                    "not defined"
                )
            factor = block.gain * one.gain * (-1 if one.phase % 360 else 1)
            wait = math.ceil(one.delay * self._rate / 1000 - 0.5)
            for (place, delay), gain in self.terms(source, stage + 1).items():
                total[place, delay + wait] = total.get((place, delay + wait), 0.0) + gain * factor
        return total


def _decoded(pack: adm.PackFormat, inputs: list[_Carried], matrix: _Matrix) -> Iterator[Route]:
    if pack.output_pack_format is None:  # an encoding is played through its decoding
        pack = next(iter(pack.decode_pack_formats), pack)
    for channel in pack.all_channel_formats():
        if (output := _only_block(channel).output_channel_format) is None:
            raise Unrenderable(f"the matrix {pack.id} gives no output channel for {channel.id}")
        for (place, delay), gain in matrix.terms(channel).items():
            yield Route(inputs[place].track, output, pack.output_pack_format, gain, delay)


def _of_object(
    packs: list[adm.PackFormat], left: list[_Carried], rate: int, tally: Tally
) -> Iterator[Route]:
    held = dict.fromkeys(packs)
    for pack in (pack for pack in held if pack.type == "Matrix"):
        inputs = [one for one in left if one.pack == pack or one.pack not in held]
        yield from _decoded(pack, inputs, matrix := _Matrix(inputs, rate, tally))
        # An input that no coefficient takes is not heard.
        unheard = {
            *(pack.input_pack_format.all_channel_formats() if pack.input_pack_format else ())
        }
        done = {
            id(it) for at, it in enumerate(inputs) if at in matrix.used or it.channel in unheard
        }
        left = [one for one in left if id(one) not in done]
    tally.add(len(left))
    holders: dict[adm.ChannelFormat, list[adm.PackFormat]] = {}
    for pack in held:
        for channel in pack.all_channel_formats():
            holders.setdefault(channel, []).append(pack)
    nested = cache(lambda pack: set(pack.all_pack_formats()))
    for track, channel, own in left:
        found = holders.get(channel, [])
        if len(found) > 1:
            found = [pack for pack in found if own in nested(pack)] or found
        yield Route(track, channel, found[0] if found else own)


def routes(
    document: adm.Document, tracks: Sequence[ActiveTrack], rate: int, tally: Tally
) -> Iterator[Route]:
    by_object: dict[str, list[_Carried]] = {}
    for track in tracks:
        by_object.setdefault(track.sound, []).append(_carried(document, track))
    for sound, carried in by_object.items():
        one = document.get(sound, adm.Object)
        packs = list(one.pack_formats) if one else [it.pack for it in carried if it.pack]
        yield from _of_object(packs, carried, rate, tally)
