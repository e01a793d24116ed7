"""The layouts that we render to: those of BS.2051, and the others of BS.2168 Table 16."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from sadm.errors import UsageError


class Loudspeaker(NamedTuple):
    label: str
    azimuth: float
    elevation: float
    lfe: bool
    #: The ID of its common audioChannelFormat.
    channel: str


@dataclass(frozen=True)
class Layout:
    #: As in BS.2051, such as `4+5+0`; for one of those without its LFE, such as `5.0.4`.
    name: str
    #: In the order of BS.2051, which is that of `pack`.
    speakers: tuple[Loudspeaker, ...] = field(hash=False, repr=False)
    #: The ID of its common audioPackFormat.
    pack: str
    #: dwChannelMask, where WAVE has a bit for each loudspeaker, and in this order.
    channel_mask: int | None
    #: The name of the layout that has the same loudspeakers, leaving LFE aside.
    system: str


# The end of each loudspeaker's common channel ID. A label gives its layer and its azimuth.
_CHANNELS = {
    "M+030": 0x01, "M-030": 0x02, "M+000": 0x03, "LFE": 0x04, "M+110": 0x05, "M-110": 0x06,
    "M+180": 0x09, "M+090": 0x0A, "M-090": 0x0B, "T+000": 0x0C, "U+030": 0x0D, "U+000": 0x0E,
    "U-030": 0x0F, "U+110": 0x10, "U+180": 0x11, "U-110": 0x12, "U+090": 0x13, "U-090": 0x14,
    "B+000": 0x15, "B+045": 0x16, "B-045": 0x17, "M+060": 0x18, "M-060": 0x19, "M+135": 0x1C,
    "M-135": 0x1D, "U+135": 0x1E, "U-135": 0x1F, "LFE1": 0x20, "LFE2": 0x21, "U+045": 0x22,
    "U-045": 0x23, "M+SC": 0x24, "M-SC": 0x25, "UH+180": 0x28,
}  # fmt: skip
_ELEVATIONS = {"B": -30.0, "M": 0.0, "U": 30.0, "UH": 45.0, "T": 90.0}
_SCREEN_AZIMUTH = 15.0  # of M+SC, where BS.2127 is not told another

_FIVE = "M+030 M-030 M+000 LFE M+110 M-110"
_SEVEN = "M+030 M-030 M+000 LFE M+090 M-090 M+135 M-135"
_TOP_OF_FIVE = "U+030 U-030 U+110 U-110"
_TOP_OF_SEVEN = "U+045 U-045 U+135 U-135"
# Names, the end of the pack's ID, the mask, the loudspeakers; then the name and pack without LFE.
_TABLE = (
    ("0+1+0 mono 1.0", 0x01, 0x4, "M+000", None),
    ("0+2+0 stereo 2.0", 0x02, 0x3, "M+030 M-030", None),
    ("0+3+0 3.0", 0x0A, 0x7, "M+030 M-030 M+000", None),
    ("0+5+0 5.1", 0x03, 0x3F, _FIVE, ("5.0", 0x0C)),
    ("2+5+0 5.1.2", 0x04, 0x503F, f"{_FIVE} U+030 U-030", ("5.0.2", 0x1C)),
    ("4+5+0 5.1.4", 0x05, 0x2D03F, f"{_FIVE} {_TOP_OF_FIVE}", ("5.0.4", 0x1E)),
    ("4+5+1", 0x06, None, f"{_FIVE} {_TOP_OF_FIVE} B+000", None),
    ("3+7+0 10.2", 0x07, None,
     "M+000 M+030 M-030 U+045 U-045 M+090 M-090 M+135 M-135 UH+180 LFE1 LFE2", None),
    ("4+9+0", 0x08, None, f"{_SEVEN} {_TOP_OF_SEVEN} M+SC M-SC", None),
    ("9+10+3 22.2", 0x09, None,
     "M+060 M-060 M+000 LFE1 M+135 M-135 M+030 M-030 M+180 LFE2 M+090 M-090 "
     "U+045 U-045 U+000 T+000 U+135 U-135 U+090 U-090 U+180 B+000 B+045 B-045", ("22.0", 0x10)),
    ("0+7+0 7.1", 0x0F, None, _SEVEN, ("7.0", 0x1B)),
    ("4+7+0 7.1.4", 0x17, None, f"{_SEVEN} {_TOP_OF_SEVEN}", ("7.0.4", 0x1F)),
)  # fmt: skip
_LFE_BIT = 0x8
_CARTESIAN = 0x800  # added to a polar pack's ID


def _loudspeaker(label: str) -> Loudspeaker:
    channel = f"AC_0001{_CHANNELS[label]:04x}"
    if label.startswith("LFE"):
        second = label == "LFE2"
        return Loudspeaker("LFE2" if second else "LFE1", -45 if second else 45, -30, True, channel)
    layer, sign, angle = label.partition("+" if "+" in label else "-")
    azimuth = _SCREEN_AZIMUTH if angle == "SC" else float(angle)
    return Loudspeaker(
        label, azimuth if sign == "+" else -azimuth, _ELEVATIONS[layer], False, channel
    )


def _by_name() -> dict[str, Layout]:
    found: dict[str, Layout] = {}
    for names, pack, mask, labels, without_lfe in _TABLE:
        system, speakers = names.split()[0], tuple(map(_loudspeaker, labels.split()))
        layout = Layout(system, speakers, f"AP_0001{pack:04x}", mask, system)
        found |= dict.fromkeys(names.split(), layout)
        if without_lfe:
            name, pack = without_lfe
            speakers = tuple(one for one in speakers if not one.lfe)
            mask = mask and mask & ~_LFE_BIT
            found[name] = Layout(name, speakers, f"AP_0001{pack:04x}", mask, system)
    return found


_BY_NAME = _by_name()
LAYOUTS = tuple(dict.fromkeys(_BY_NAME.values()))
_BY_PACK = {
    f"ap_{int(layout.pack[3:], 16) + step:08x}": layout
    for layout in LAYOUTS
    for step in (0, _CARTESIAN)
} | dict.fromkeys(("ap_0001001a", "ap_0001081a"), _BY_NAME["22.2"])


def of_pack(pack_id: str) -> Layout | None:
    """The layout of a common audioPackFormat, polar or Cartesian."""
    return _BY_PACK.get(pack_id.strip().lower())


def _spelt(layout: Layout) -> str:
    first, *others = (name for name, one in _BY_NAME.items() if one is layout)
    return f"{first} ({others[0]})" if others else first


def named(name: str) -> Layout:
    """The layout of a name such as `4+5+0`, `5.1.4` or `stereo`, or of a common pack's ID."""
    layout = _BY_NAME.get(name.strip().lower()) or of_pack(name)
    if layout is None:
        raise UsageError(f"{name!r} is not a layout; use one of {', '.join(map(_spelt, LAYOUTS))}")
    return layout
