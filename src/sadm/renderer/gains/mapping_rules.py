"""Where the channels of BS.2051's own packs go in a layout that lacks their loudspeakers."""

from __future__ import annotations

import math
from collections.abc import Collection

#: The common packs that the rules are for.
_PACKS = {f"ap_000100{end}" for end in "01 02 03 04 05 07 08 09 0c 0f 10 17".split()}  # noqa: SIM905
_PACKS_OF_22 = {"ap_00010009", "ap_00010010"}
_PACKS_WITH_TWO_LFE = {"ap_00010007", "ap_00010009"}

# For a channel on the left or in the middle, the sets of loudspeakers that can stand in for it,
# the best first. They share its power equally; one that is named twice gets two shares, and the
# share of a "-" is dropped, which makes what comes from behind 3 dB softer in front.
_BEHIND = "M+135 M-135, M+110 M-110, M+030 M-030 - -"
_RULES = {
    "M+000": "M+030 M-030",
    "M+060": "M+030 M+090, M+030 M+030 M+110, M+030",
    "M+090": "M+030 M+110, M+030 -",
    "M+110": "M+135, M+030 -",
    "M+135": "M+110, M+030 -",
    "M+180": _BEHIND,
    "U+000": "U+045 U-045, U+030 U-030, M+000, M+030 M-030",
    "U+030": "U+045, M+030",
    "U+045": "U+030, M+030",
    "U+090": "U+045 U+045 UH+180, U+045 U+135, U+030 U+110, U+030 M+110, M+090, M+030 M+110, "
    "M+030 -",
    "U+110": "U+135, U+045 UH+180, M+110, M+135, M+030 -",
    "U+135": "U+110, U+045 UH+180, M+135, M+110, M+030 -",
    "U+180": f"UH+180, U+135 U-135, U+110 U-110, {_BEHIND}",
    "UH+180": f"U+180, U+135 U-135, U+110 U-110, {_BEHIND}",
    "T+000": "U+045 U-045 U+135 U-135, U+030 U-030 U+110 U-110, U+045 U-045 UH+180, "
    "U+030 U-030 M+110 M-110, M+030 M-030 M+135 M-135, M+030 M-030 M+110 M-110, M+030 M-030 - -",
    "B+000": "M+000, M+030 M-030",
    "B+045": "M+030",
}
#: These come first for 9+10+3, whose channels at 60° and U+090 already fill the front.
_RULES_OF_22 = {"M+090": "M+030 M+110 M+110", "U+135": "U+045 UH+180 UH+180"}


def _mirrored(label: str) -> str:
    if label == "-" or label.endswith(("000", "180")):
        return label
    return label.translate(str.maketrans("+-", "-+"))


def mapped(pack_id: str, label: str, present: Collection[str]) -> dict[str, float] | None:
    """Gains by the labels of loudspeakers that are `present`; None where no rule applies."""
    pack = pack_id.lower()
    if pack in _PACKS_WITH_TWO_LFE and label.startswith("LFE") and "LFE2" not in present:
        return {"LFE1": math.sqrt(0.5)} if "LFE1" in present else None
    if pack not in _PACKS or label in present:
        return None
    left = label.replace("-", "+")
    tables = (_RULES_OF_22, _RULES) if pack in _PACKS_OF_22 else (_RULES,)
    for rule in (rule for table in tables if left in table for rule in table[left].split(",")):
        shares = [one if label == left else _mirrored(one) for one in rule.split()]
        if all(one in present for one in shares if one != "-"):
            return {one: math.sqrt(shares.count(one) / len(shares)) for one in {*shares} - {"-"}}
    return None
