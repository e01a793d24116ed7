"""Makes the common definitions of BS.2094.

`common.tsv` has a row for each pack (ID, name, channel values, nested pack) and for each
loudspeaker or ear (ID, name, label, position, screen edge). The rest follows by rule.
"""

from __future__ import annotations

import functools
import math
import os

from sadm.adm import ids
from sadm.adm.blocks import Block
from sadm.adm.derived import Cartesian, Polar
from sadm.adm.element import Identified
from sadm.adm.elements import ChannelFormat, PackFormat, StreamFormat, TrackFormat
from sadm.adm.parts import Frequency

_FIRST_CARTESIAN = 0x800
_FUMA_LETTERS = "WYZXVTRSUQOMKLNP"  # in ACN order
_HOA_CHANNELS = (("SN3D", 0x001, 121), ("N3D", 0x101, 121), ("FuMa", 0x201, 16))
_PCM = {"format_label": "0001", "format_definition": "PCM"}


@functools.cache
def _rows() -> dict[str, list[str]]:
    with open(os.path.join(os.path.dirname(__file__), "common.tsv"), encoding="utf-8") as file:
        rows = [line.rstrip("\n").split("\t") for line in file]
    for normalization, first, count in _HOA_CHANNELS:
        for acn in range(count):
            name = f"FuMa_{_FUMA_LETTERS[acn]}" if count == 16 else f"{normalization}_ACN_{acn}"
            rows.append([f"AC_0004{first + acn:04x}", name, normalization, str(acn)])
    for id, name, *_ in [row for row in rows if row[0].startswith("AC")]:
        rows += [f"AS{id[2:]}", f"PCM_{name}"], [f"AT{id[2:]}_01", f"PCM_{name}"]
    return {ids.key(row[0]): row for row in rows}


def all_ids() -> list[str]:
    """The ID of every definition."""
    return [row[0] for row in _rows().values()]


def make(key: str) -> Identified | None:
    """A loose element, if there is such a definition."""
    is_known = key[7:8] == "0" and key in _rows()  # a file of custom IDs never loads the table
    return _make(*_rows()[key]) if is_known else None


def _make(id: str, name: str, *rest: str) -> Identified:
    digits = id[3:11]
    type = ids.TYPE_NAMES[int(digits[:4], 16)]
    if id.startswith("AP"):
        channels = [f"AC_{digits[:4]}{value:0>4}" for value in rest[0].split()]
        return PackFormat(
            id=id, name=name, type=type, channel_formats=channels, pack_formats=rest[1:]
        )
    if id.startswith("AS"):
        track = f"AT_{digits}_01"
        return StreamFormat(
            id=id, name=name, channel_format=f"AC_{digits}", track_formats=track, **_PCM
        )
    if id.startswith("AT"):
        return TrackFormat(id=id, name=name, stream_format=f"AS_{digits}", **_PCM)
    channel = ChannelFormat(id=id, name=name, type=type)
    block = channel.blocks.append(Block())
    if type == "HOA":
        order = math.isqrt(int(rest[1]))
        block.update(order=order, degree=int(rest[1]) - order * (order + 1), normalization=rest[0])
    elif type == "DirectSpeakers":
        system = Cartesian if int(digits[4:], 16) >= _FIRST_CARTESIAN else Polar
        block.update(speaker_labels=rest[0], position=system(*map(float, rest[1].split())))
        block.coordinates[0].screen_edge_lock = rest[2] if rest[2:] else None
        if "LFE" in rest[0]:
            channel.frequencies.append(Frequency(type="lowPass", value=120))
    return channel
