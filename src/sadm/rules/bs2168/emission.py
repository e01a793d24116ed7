"""The levels of the BS.2168 emission profile: its tables, and what a document measures."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from sadm.errors import UsageError
from sadm.rules.engine.rows import counter_of, type_of
from sadm.serial.profile import (
    PROFILE_NAME as PROFILE_NAME,
    PROFILE_VALUE as PROFILE_VALUE,
    PROFILE_VERSION as PROFILE_VERSION,
    SHORTEST_MS as SHORTEST_MS,
)

if TYPE_CHECKING:
    from sadm.rules.engine.nodes import Node
    from sadm.rules.engine.rows import ChannelRows
    from sadm.rules.engine.views import Doc, FrameView

#: From the most restrictive to the least.
LEVELS = (1, 2, 0)
MATRIX, OBJECTS = 2, 3

_LEVELS_1_AND_2 = {
    # Tables 35 and 37
    "MAX_PROGRAMME": (8, 16),
    "MAX_CONTENT": (16, 28),
    "MAX_OBJECT": (48, 84),
    "MAX_PACK_FORMAT": (32, 56),
    "MAX_CHANNEL_FORMAT": (32, 56),
    "MAX_TRACK_UID": (32, 56),
    "MAX_TRACK_NON_COMP": (16, 28),
    "MAX_GROUP_COMP": (8, 14),
    "MAX_GROUP_INDEP": (16, 16),
    "MAX_CHANNELS_LAYOUT": (12, 24),
    # Tables 36 and 38
    "MAX_APR_ACO": (16, 28),
    "MAX_APR_PL": (4, 8),
    "MAX_ACO_CL": (4, 8),
    "MAX_AO_AO": (16, 28),
    "MAX_AO_CO": (15, 27),
    "MAX_AO_AVS": (8, 16),
    "MAX_AO_CL": (4, 8),
}
#: `LIMITS[level][parameter]`. Level 0 has none (Tables 33 and 34).
LIMITS: dict[int, dict[str, float]] = {
    0: dict.fromkeys(_LEVELS_1_AND_2, math.inf),
    1: {parameter: values[0] for parameter, values in _LEVELS_1_AND_2.items()},
    2: {parameter: values[1] for parameter, values in _LEVELS_1_AND_2.items()},
}
#: (parent, child): the parameter that bounds their number (Tables 2, 4, 7 and 9).
COUNTED = {
    ("audioFormatExtended", "audioProgramme"): "MAX_PROGRAMME",
    ("audioFormatExtended", "audioContent"): "MAX_CONTENT",
    ("audioFormatExtended", "audioObject"): "MAX_OBJECT",
    ("audioFormatExtended", "audioPackFormat"): "MAX_PACK_FORMAT",
    ("audioFormatExtended", "audioChannelFormat"): "MAX_CHANNEL_FORMAT",
    ("audioFormatExtended", "audioTrackUID"): "MAX_TRACK_UID",
    ("audioProgramme", "audioContentIDRef"): "MAX_APR_ACO",
    ("audioProgramme", "alternativeValueSetIDRef"): "MAX_APR_ACO",
    ("audioProgramme", "audioProgrammeLabel"): "MAX_APR_PL",
    ("audioContent", "audioContentLabel"): "MAX_ACO_CL",
    ("audioObject", "audioObjectIDRef"): "MAX_AO_AO",
    ("audioObject", "audioTrackUIDRef"): "MAX_CHANNELS_LAYOUT",
    ("audioObject", "audioComplementaryObjectIDRef"): "MAX_AO_CO",
    ("audioObject", "alternativeValueSet"): "MAX_AO_AVS",
    ("audioObject", "audioComplementaryObjectGroupLabel"): "MAX_AO_CL",
}

# Table 16: the end of each ID, and the configuration. Each has a Cartesian twin at 08xx.
_LAYOUTS = {
    "01": "0+1+0", "02": "0+2+0", "0a": "0+3+0",
    "03": "0+5+0", "0c": "0+5+0 without LFE",
    "0f": "0+7+0", "1b": "0+7+0 without LFE",
    "04": "2+5+0", "1c": "2+5+0 without LFE",
    "05": "4+5+0", "1e": "4+5+0 without LFE",
    "17": "4+7+0", "1f": "4+7+0 without LFE",
    "09": "9+10+3", "10": "9+10+3 without LFE",
}  # fmt: skip
#: The DirectSpeakers packs that may be used, spelt as BS.2094 spells them: their configuration.
PACKS = {f"AP_0001{kind}{end}": each for kind in ("00", "08") for end, each in _LAYOUTS.items()}

NAME_LENGTH = 64
OBJECT_GAIN_DB, MATRIX_GAIN_DB, BLOCK_GAIN_DB = 21, 20, 10
#: A linear gain that is this much too high, as a fraction, is a limit in dB written to six digits.
GAIN_ROUNDING = 1e-5
#: How far positionOffset and positionInteractionRange may go to either side.
OFFSETS = {"azimuth": 30, "X": 1}
#: Table 24
POLAR = {"azimuth": (-180, 180), "elevation": (-90, 90), "distance": (0, 1)}
CARTESIAN = {"X": (-1, 1), "Y": (-1, 1), "Z": (-1, 1)}


def level_of(profile: str) -> int:
    """1 for `emission-1`."""
    for level in LEVELS:
        if profile == name(level):
            return level
    raise UsageError(f"there is no profile {profile!r}; use emission-0, emission-1 or emission-2")


def name(level: int | None) -> str | None:
    return None if level is None else f"emission-{level}"


def profiles(parent: Node | None) -> list[Node]:
    """The profile elements in the profileList of a node."""
    lists = parent.all("profileList") if parent else ()
    return [profile for each in lists for profile in each.all("profile")]


def means_this(profile: Node) -> bool:
    """Whether an entry is meant as a claim to this profile, even if part of it is misspelt."""
    return profile.text == PROFILE_VALUE or profile.get("profileName") == PROFILE_NAME


def claimed_level(profile: Node) -> int | None:
    return {"0": 0, "1": 1, "2": 2}.get(profile.get("profileLevel") or "")


def starts_late(blocks: ChannelRows) -> bool:
    """Whether an object's first block counts from past 1, as the note to Table 23 lets it."""
    return blocks.type == OBJECTS and (counter_of(blocks.column("audioBlockFormatID")[0]) or 0) > 1


class Outline:
    """How a document's objects hang together."""

    def __init__(self, doc: Doc) -> None:
        self._doc = doc
        #: The objects that a content refers to (§2.1.5).
        self.top = dict.fromkeys(
            found
            for content in doc.all("audioContent")
            for found in doc.targets(content, "audioObjectIDRef", "audioObject")
        )
        #: Each complementary group, its leader first.
        self.groups: list[list[Node]] = []
        for leader in self.top:
            if leader.find("audioComplementaryObjectIDRef"):
                others = doc.targets(leader, "audioComplementaryObjectIDRef", "audioObject")
                self.groups.append(list(dict.fromkeys([leader, *others])))
        grouped = {member for group in self.groups for member in group}
        self.lone = [each for each in self.top if each not in grouped]

    def tracks(self, top: Node) -> int:
        """The UIDs of an object and of those in it, which the profile lets go no deeper."""
        inner = self._doc.targets(top, "audioObjectIDRef", "audioObject")
        return sum(len(each.all("audioTrackUIDRef")) for each in {top, *inner})


class Measure(NamedTuple):
    parameter: str
    value: int
    node: Node
    what: str


def _measures(doc: Doc) -> Iterator[Measure]:
    for (parent, child), parameter in COUNTED.items():
        for node in [doc.root] if parent == doc.root.tag else doc.all(parent):
            children = node.all(child)
            if child in ("audioPackFormat", "audioChannelFormat"):  # the note under Table 2
                children = [each for each in children if type_of(each) != MATRIX]
            yield Measure(parameter, len(children), node, f"{child} elements")
    outline = doc.shared(Outline)
    sets = [*outline.groups, *([each] for each in outline.lone)]
    tracks = {each: outline.tracks(each) for members in sets for each in members}
    at_once = sum(max(map(tracks.__getitem__, members)) for members in sets)
    yield Measure("MAX_TRACK_NON_COMP", at_once, doc.root, "tracks that can sound at once")
    yield Measure("MAX_GROUP_COMP", len(outline.groups), doc.root, "complementary groups")
    yield Measure("MAX_GROUP_INDEP", len(sets), doc.root, "groups and independent objects")


def measures(doc: Doc) -> list[Measure]:
    """Every count that a level bounds."""
    return list(_measures(doc))


def past(doc: Doc, level: int) -> list[Measure]:
    """The counts that are too high for a level."""
    return [each for each in doc.shared(measures) if each.value > LIMITS[level][each.parameter]]


class Levels:
    """Over a whole source: the level that it is held to, and those whose limits it keeps."""

    def __init__(self, asked: int | None) -> None:
        self._asked = asked
        self._kept = list(LEVELS)
        self.held_to = asked

    def choose(self, doc: Doc | None, frame: FrameView | None) -> int | None:
        """The level asked for, or else the most restrictive that is claimed."""
        if self._asked is not None:
            return self._asked
        entries = profiles(doc.root if doc else None) + profiles(frame.header if frame else None)
        claims = [claimed_level(entry) or 0 for entry in entries if means_this(entry)]
        level = min(claims, key=LEVELS.index, default=None)
        if self.held_to is None:
            self.held_to = level
        return level

    def measure(self, doc: Doc) -> None:
        # Without a claim, Table 27 is broken whatever else holds.
        claimed = doc.profile is not None
        self._kept = [level for level in self._kept if claimed and not past(doc, level)]

    def met(self, broken: Iterable[str]) -> int | None:
        """The most restrictive level met, given the rules that gave errors.

        The profile adheres to BS.2076 and BS.2125 (§2.1.1, §4.1.1), so their errors count.
        """
        against = ("bs2168.", "bs2076.", "bs2125.", "file.xml-", "file.unreadable", "file.no-")
        for code in broken:
            if code.startswith(against) and not code.startswith("bs2168.limit-"):
                return None
        return self._kept[0] if self._kept and self.held_to is not None else None
