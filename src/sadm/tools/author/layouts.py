"""Layouts by name: the common definitions, lists of loudspeakers, and matrix encodings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from sadm.adm import Cartesian, ChannelFormat, Document, PackFormat, Polar
from sadm.tools.author import speakers

# The first name is the one that messages use; the last of a BS.2051 system is its own.
_COMMON = {
    "mono 1.0 0+1+0": "AP_00010001",
    "stereo 2.0 0+2+0": "AP_00010002",
    "3.0 lcr": "AP_0001000a",
    "4.0 lcrs": "AP_0001000b",
    "5.0": "AP_0001000c",
    "5.1 0+5+0": "AP_00010003",
    "6.1": "AP_0001000d",
    "7.1 0+7+0": "AP_0001000f",
    "7.0": "AP_0001001b",
    "5.0.4": "AP_0001001e",
    "5.0.2": "AP_0001001c",
    "5.1.2 2+5+0": "AP_00010004",
    "5.1.2-side": "AP_00010013",
    "7.1-front": "AP_0001000e",
    "5.1.4 4+5+0": "AP_00010005",
    "7.1.2": "AP_00010016",
    "7.0.4": "AP_0001001f",
    "4+5+1": "AP_00010006",
    "7.1.4 4+7+0": "AP_00010017",
    "10.2 3+7+0": "AP_00010007",
    "13.0": "AP_00010025",
    "9.1.4": "AP_00010018",
    "4+9+0": "AP_00010008",
    "9.1.6": "AP_00010019",
    "22.0": "AP_00010010",
    "22.2 9+10+3": "AP_00010009",
    "binaural": "AP_00050001",
    **{f"hoa{order}": f"AP_0004000{order}" for order in range(1, 7)},
    **{f"hoa{order}-n3d": f"AP_0004001{order}" for order in range(1, 7)},
    **{f"hoa{order}-fuma": f"AP_0004002{order}" for order in range(1, 4)},
}
_PACK_OF = {name: pack for names, pack in _COMMON.items() for name in names.split()}
_NAME_OF = {pack: names.split()[0] for names, pack in _COMMON.items()}
# In this order a channel count picks its layout (BS.2388 §3.5.1). Auro-3D comes by names alone.
_LOUDSPEAKER_PACKS = [pack for pack in _NAME_OF if pack.startswith("AP_0001")]
_OTHER_PACKS = [f"AP_000100{end}" for end in ("12", "14", "15", "20", "21", "22", "23", "24")]
_FUMA_ORDER = "WXYZRSTUVKLMNOPQ"
_POLAR_CHANNELS = [f"AC_000100{number:02x}" for number in range(1, 0x2D)]


class Speaker(NamedTuple):
    """A loudspeaker that no common definition has."""

    label: str
    position: Polar | Cartesian
    lfe: bool = False


class Encoding(NamedTuple):
    """Two tracks that a matrix made from `source`, and that another makes stereo again."""

    source: str
    channels: tuple[str, str]
    encode: Sequence[Sequence[float]]
    decode: Sequence[Sequence[float]]


_HALF = 0.7071  # of the power
_ENCODINGS = {
    "mid-side": Encoding("stereo", ("Mid", "Side"), [(0.5, 0.5), (0.5, -0.5)], [(1, 1), (1, -1)]),
    "lt-rt": Encoding(
        "5.1",
        ("Lt", "Rt"),
        [(1, 0, _HALF, 0, -_HALF, -_HALF), (0, 1, _HALF, 0, _HALF, _HALF)],
        [(1, 0), (0, 1)],
    ),
}
NAMES = (*_NAME_OF.values(), *_ENCODINGS)
ALLOWED = (
    "one of mono, stereo, "
    + ", ".join(name for name in NAMES[2:] if not name.startswith("hoa"))
    + ", hoa1 to hoa6 (ACN, SN3D), hoa1-n3d to hoa6-n3d, hoa1-fuma to hoa3-fuma; "
    "the ID of a common audioPackFormat; or a list of loudspeakers"
)


class Layout(NamedTuple):
    name: str
    #: What each channel is called, in upper case: `M+030`, `ACN0`, `LT`.
    labels: tuple[str, ...]
    #: The ID of a common channel or a loudspeaker of its own, for each; none for an encoding.
    channels: tuple[str | Speaker, ...] = ()
    #: None where the document has to define the pack.
    pack: str | None = None
    encoding: str | None = None

    @property
    def is_loudspeakers(self) -> bool:
        return self.encoding is None and (self.pack or "AP_0001").startswith("AP_0001")


def encoding(name: str) -> Encoding:
    return _ENCODINGS[name]


def _label(channel: ChannelFormat, index: int) -> str:
    if channel.type == "HOA":  # FuMa's are named by their letters, as in FuMa_W
        return channel.name[5:] if channel.name.startswith("FuMa_") else f"ACN{index}"
    if channel.type == "Binaural":
        return ("M+030", "M-030")[index]  # so that stems named L and R find their ears
    return channel.blocks[0].speaker_labels[0].rpartition(":")[2].upper()


@cache
def _common(id: str) -> Layout | None:
    pack = Document().get(id, PackFormat)
    if pack is None:
        return None
    channels = pack.all_channel_formats()
    if all(channel.name.startswith("FuMa_") for channel in channels):  # the pack has ACN's order
        channels.sort(key=lambda channel: _FUMA_ORDER.index(channel.name[-1]))
    labels = tuple(_label(channel, index) for index, channel in enumerate(channels))
    name = _NAME_OF.get(pack.id) or pack.name.rpartition(":")[2]
    return Layout(name, labels, tuple(channel.id for channel in channels), pack.id)


@cache
def _channel_ids() -> Mapping[str, str]:
    document = Document()
    found = (document.get(id, ChannelFormat) for id in _POLAR_CHANNELS)
    return {_label(channel, 0): channel.id for channel in found if channel}


def named(name: str) -> Layout | None:
    """The layout of a name such as `5.1.4`, `hoa3`, `mid-side` or `AP_00010803`."""
    name = name.strip().lower()
    if name in _ENCODINGS:
        return Layout(name, tuple(map(str.upper, _ENCODINGS[name].channels)), encoding=name)
    if re.fullmatch("ap_[0-9a-f]{8}", name):
        return _common(f"AP{name[2:]}")
    return _common(_PACK_OF[name]) if name in _PACK_OF else None


def required(name: str) -> Layout:
    """The layout of a name that this package itself gives."""
    layout = named(name)
    assert layout is not None
    return layout


def by_count(channels: int) -> Layout | None:
    layouts = map(required, _LOUDSPEAKER_PACKS)
    return next((layout for layout in layouts if len(layout.labels) == channels), None)


def is_speaker(name: str) -> bool:
    label = speakers.meanings(name)[0]
    # The test of its form saves loading every common channel for each plain file name.
    return bool(re.match("LFE|[A-Z]{1,2}[+-]", label)) and label in _channel_ids()


def of_speakers(given: Sequence[str | Speaker]) -> tuple[Layout, list[int]] | None:
    """The layout of these loudspeakers, and the place of each in it; None if one is doubled.

    It is a common pack wherever one has just these channels (BS.2388 §3.1.2).
    """
    names = [one for one in given if isinstance(one, str)]
    if len(names) == len(given):
        for layout in map(required, _LOUDSPEAKER_PACKS + _OTHER_PACKS):
            if len(layout.labels) == len(names) and (at := speakers.match(names, layout.labels)):
                return layout, at
    known = list(_channel_ids())
    places = speakers.match(names, known)
    if places is None:
        return None
    found = (known[place] for place in places)
    labels = [next(found) if isinstance(one, str) else one.label.upper() for one in given]
    if len(set(labels)) < len(labels):
        return None
    channels = [
        _channel_ids()[label] if isinstance(one, str) else one
        for one, label in zip(given, labels, strict=True)
    ]
    return Layout(" ".join(labels), tuple(labels), tuple(channels)), list(range(len(given)))
