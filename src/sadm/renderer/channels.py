"""The gains of the channels that do not move: DirectSpeakers, HOA and Binaural."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np

from sadm import adm
from sadm.renderer import gains
from sadm.renderer.gains.direct_speakers import feeds_lfe
from sadm.renderer.gains.geometry import Floats
from sadm.renderer.gains.parameters import checked_gain
from sadm.renderer.layouts import Layout
from sadm.renderer.routes import Route
from sadm.renderer.selection import Unrenderable

_EARS = {"AC_00050001": "M+030", "AC_00050002": "M-030"}
_decoder = lru_cache(64)(gains.of_hoa)


def _holders_in(pack: adm.PackFormat) -> dict[adm.ChannelFormat, list[adm.PackFormat]]:
    found: dict[adm.ChannelFormat, list[adm.PackFormat]] = {}
    for inner in pack.all_pack_formats():
        for channel in dict.fromkeys(inner.all_channel_formats()):
            found.setdefault(channel, []).append(inner)
    return found


def _harmonic(channel: adm.ChannelFormat) -> tuple[int, int]:
    block = next(iter(channel.blocks), None)
    if block is None or block.order is None or block.degree is None:
        raise Unrenderable(f"the HOA channel {channel.id} gives no order and degree")
    return block.order, block.degree


def _decoded(
    layout: Layout, holder: adm.PackFormat | adm.ChannelFormat, normalization: str
) -> dict[adm.ChannelFormat, Floats]:
    """The decoder depends on all of the pack's channels, whether they play or not."""
    channels = holder.all_channel_formats() if isinstance(holder, adm.PackFormat) else [holder]
    orders, degrees = zip(*map(_harmonic, channels), strict=True)
    return dict(zip(channels, _decoder(layout, orders, degrees, normalization), strict=True))


def _ear(layout: Layout, route: Route) -> Floats:
    channel, name = route.channel, route.channel.name.lower()
    if layout.name != "0+2+0":
        raise Unrenderable(
            f"{route.track.sound or route.track.uid} is binaural ({channel.id}), which is for "
            f"headphones: it passes through to 0+2+0, and cannot be rendered to {layout.name}"
        )
    sides = [label for side, label in (("left", "M+030"), ("right", "M-030")) if side in name]
    label = _EARS.get(channel.key) or (sides[0] if len(sides) == 1 else None)
    if label is None:
        raise Unrenderable(f"the binaural channel {channel.id} is named for neither ear")
    return np.array([one.label == label for one in layout.speakers], np.float64)


def is_lfe(channel: adm.ChannelFormat) -> bool:
    return channel.type == "DirectSpeakers" and feeds_lfe(channel.blocks[0], channel)


class Packs:
    """Of one document. Each is read once, however many of its channels play."""

    def __init__(self) -> None:
        self._holders_in, self._decoded = cache(_holders_in), cache(_decoded)

    def _holders(self, route: Route) -> list[adm.PackFormat]:
        """The packs that have the channel, from the outside in."""
        return self._holders_in(route.pack).get(route.channel, []) if route.pack else []

    def _ambisonic(self, layout: Layout, route: Route, block: adm.Block) -> Floats:
        holders = self._holders(route)
        stated = (pack.normalization for pack in holders if pack.normalization)
        normalization = block.normalization if block.has("normalization") else next(stated, "SN3D")
        rows = self._decoded(layout, holders[0] if holders else route.channel, normalization)
        return rows[route.channel] * checked_gain(block.gain, block.where)

    def ignored(self, route: Route) -> list[str]:
        """What an HOA channel asks for, and BS.2127 does not do."""
        said = [*route.channel.blocks, *self._holders(route)] if route.channel.type == "HOA" else []
        fields = (("nfcRefDist", "nfc_ref_dist"), ("screenRef", "screen_ref"))
        return [name for name, field in fields if any(getattr(one, field) for one in said)]

    def fixed_gains(self, layout: Layout, route: Route, block: adm.Block | None) -> Floats:
        """For each loudspeaker, while a block lasts."""
        channel = route.channel
        if channel.type == "Binaural":
            return _ear(layout, route) * (checked_gain(block.gain, block.where) if block else 1)
        if channel.type not in ("DirectSpeakers", "HOA"):
            what = "is in no matrix that its object plays" if channel.type else "has no known type"
            raise Unrenderable(f"{channel.id} {what}, so it cannot be rendered")
        if block is None:
            raise Unrenderable(f"{channel.id} has no audioBlockFormat to say where it sounds")
        if channel.type == "HOA":
            return self._ambisonic(layout, route, block)
        pack = next((pack.id for pack in reversed(self._holders(route))), "")
        return gains.of_speaker(layout, block, channel, pack, route.track.offset)
