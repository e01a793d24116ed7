"""The gains of a DirectSpeakers block.

It goes by the first that applies of: a mapping rule, its label, a loudspeaker within its bounds,
and its position. LFE goes only to LFE loudspeakers, and nothing else goes to them.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

import numpy as np

from sadm import adm
from sadm.adm.derived import CARTESIAN_AXES, POLAR_AXES
from sadm.errors import FormatError
from sadm.renderer.gains import conversion, geometry, screen
from sadm.renderer.gains.cartesian_panner import room_of
from sadm.renderer.gains.conversion import FARTHEST
from sadm.renderer.gains.geometry import Flags, Floats
from sadm.renderer.gains.loudspeakers import Places, all_of, with_lfe
from sadm.renderer.gains.mapping_rules import mapped
from sadm.renderer.gains.parameters import checked_gain
from sadm.renderer.gains.polar_panner import point_panner
from sadm.renderer.layouts import Layout, named

_URN = re.compile("^urn:itu:bs:2051:[0-9]+:speaker:")
#: BS.2127 §6.3: a channel with only a low-pass, at or under this, is LFE.
_LFE_HERTZ = 200
_TOLERANCE = 1e-5


def _plain(label: str) -> str:
    """As a layout spells it. BS.2127 knows fewer names for LFE: not Atmos's `RC_LFE`, for one."""
    if "LFE" in label.upper():
        return "LFE2" if label.upper().endswith(("LFE2", "LFER")) else "LFE1"
    return _URN.sub("", label)


def _is_low(channel: adm.ChannelFormat) -> bool:
    cuts = {one.type: one.value for one in channel.frequencies if one.value is not None}
    return "highPass" not in cuts and cuts.get("lowPass", math.inf) <= _LFE_HERTZ


def labels_of(block: adm.Block) -> list[str]:
    return [*map(_plain, block.speaker_labels)]


def feeds_lfe(block: adm.Block, channel: adm.ChannelFormat) -> bool:
    return _is_low(channel) or any(label.startswith("LFE") for label in labels_of(block))


def _position(layout: Layout, block: adm.Block, offset: Mapping[str, float]) -> Floats:
    """Three rows, in the block's own system: the position, and its lower and upper bounds."""
    position = block.position
    in_xyz = isinstance(position, adm.Cartesian)
    if position is None or not (in_xyz or math.isfinite(position[0])):
        raise FormatError(
            f"{block.where}: it has no position, and no speakerLabel that {layout.name} has, "
            "so it cannot be rendered; give it one of them"
        )
    given, system = np.array([position]), np.array([in_xyz])
    start, own = (conversion.moved(given, system, by) for by in ({}, offset))
    edges, bounds = np.full((1, 2), np.nan), np.full((2, 3), np.nan)
    axes = CARTESIAN_AXES if in_xyz else POLAR_AXES
    for one in block.coordinates:
        if one.bound in ("min", "max") and one.coordinate in axes and one.value is not None:
            bounds[int(one.bound == "max"), axes.index(one.coordinate)] = one.value
        for angle, names in enumerate(screen.EDGES):
            edges[0, angle] = names.get(one.screen_edge_lock or "", edges[0, angle])
    bounds = np.clip(bounds, -FARTHEST, FARTHEST) + (own - start)
    if not in_xyz:
        own[:, :2] = np.where(np.isnan(edges), own[:, :2], edges)
    elif not np.isnan(edges).all():
        own = screen.at_edges(layout, own, edges, cartesian=True)
    return np.vstack([own, np.where(np.isnan(bounds), own, bounds)])


def _within(places: Places, low: Floats, high: Floats, in_xyz: bool) -> Flags:
    polar = np.column_stack([places.azimuth, places.elevation, np.ones(len(places))])
    at = places.in_room if in_xyz else polar
    between = (at > low - _TOLERANCE) & (at < high + _TOLERANCE)
    if not in_xyz:
        in_arc = geometry.in_arc(places.azimuth, low[0], high[0], _TOLERANCE)
        between[:, 0] = in_arc | (places.elevation == 90)
    return np.asarray(between.all(axis=1))


def _by_position(
    layout: Layout, block: adm.Block, is_lfe: bool, offset: Mapping[str, float]
) -> Floats:
    places, in_xyz = all_of(layout), isinstance(block.position, adm.Cartesian)
    first_lfe = np.array([label == "LFE1" for label in places.labels], float)
    if is_lfe and block.position is None:
        return first_lfe
    own, low, high = _position(layout, block, offset)
    point = own if in_xyz else geometry.points_at(*own)
    fits = _within(places, low, high, in_xyz) & [one.lfe == is_lfe for one in layout.speakers]
    distances = geometry.lengths((places.in_room if in_xyz else places.on_sphere) - point)
    nearest = fits & (distances < distances[fits].min(initial=np.inf) + _TOLERANCE)
    if nearest.sum() == 1:
        return np.array(nearest, float)
    if is_lfe:
        return first_lfe
    if in_xyz:
        gains = room_of(layout).gains(point[None])
    else:
        gains = point_panner(layout)(geometry.points_at(own[:1], own[1:2]))
    return with_lfe(layout, gains).ravel()


def of_speaker(
    layout: Layout,
    block: adm.Block,
    channel: adm.ChannelFormat,
    pack_id: str,
    offset: Mapping[str, float],
) -> Floats:
    """A gain for each loudspeaker. `offset` moves only a block that goes by its position."""
    if layout.system == "0+1+0":  # BS.2127 has no mono; this gives the downmix of BS.775
        stereo = of_speaker(named("0+2+0"), block, channel, pack_id, offset)
        return np.array([stereo.sum() * math.sqrt(0.5)])
    checked_gain(block.gain, block.where)
    present, labels, is_lfe = all_of(layout).labels, labels_of(block), feeds_lfe(block, channel)
    own = ({it: 1.0} for it in labels if it in present and it.startswith("LFE") == is_lfe)
    gains = (mapped(pack_id, labels[0], present) if labels else None) or next(own, None)
    if gains is None:
        return _by_position(layout, block, is_lfe, offset) * block.gain
    return np.array([gains.get(label, 0.0) * block.gain for label in present])
