"""The layout on which a loudness is measured."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable

from sadm import adm, notices
from sadm.renderer import layouts
from sadm.renderer.gains import direct_speakers
from sadm.renderer.gains.loudspeakers import mains_of
from sadm.renderer.layouts import Layout

DEFAULT = layouts.named("0+5+0")
#: BS.2051's, from the default up.
_LARGER = sorted(
    (one for one in layouts.LAYOUTS if one.name == one.system and one.speakers[5:]),
    key=lambda layout: len(layout.speakers),
)
_LABEL = re.compile(r"(B|M|U|UH|T)[+-](\d{3}|SC)")


def named_by(packs: Iterable[str], owner: str) -> Layout | None:
    """The first of these packs that is a layout."""
    packs = list(packs)
    layout = next(filter(None, map(layouts.of_pack, packs)), None)
    if packs and not layout:
        notices.warn(f"{owner} names {packs[0]} as its layout, to which sadm cannot render")
    return layout


def reference_of(programme: adm.Programme) -> list[str]:
    """The IDs of the packs of its reference layouts."""
    given = programme.authoring.reference_layouts if programme.authoring else ()
    return [id for one in given for id in one.pack_formats.ids]


def _has_place(layout: Layout, channel: adm.ChannelFormat, block: adm.Block) -> bool:
    """Whether a channel plays on one loudspeaker that is where it says. LFE is not measured."""
    places, labels = mains_of(layout), direct_speakers.labels_of(block)
    if direct_speakers.feeds_lfe(block, channel):
        return True
    if any(map(_LABEL.fullmatch, labels)):
        return any(label in places.labels for label in labels)
    if (at := block.position) is None:
        return False
    if isinstance(at, adm.Cartesian):
        return any(math.dist(at, place) < 0.01 for place in places.in_room)
    return any(
        math.dist(at[:2], place) < 0.01
        for place in zip(places.azimuth, places.elevation, strict=True)
    )


def fitting(channels: Collection[adm.ChannelFormat]) -> Layout:
    """Channel-based audio is not mixed down: it takes the least layout that has most places."""
    types = {channel.type for channel in channels}
    if types == {"Binaural"}:
        return layouts.named("0+2+0")
    if types != {"DirectSpeakers"}:
        return DEFAULT
    blocks = [(channel, block) for channel in channels for block in channel.blocks]
    return max(_LARGER, key=lambda layout: sum(_has_place(layout, *one) for one in blocks))
