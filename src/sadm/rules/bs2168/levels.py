"""BS.2168: the claim to the profile (§2.1.10, §4.1.7), and the limits of its levels (§2.3)."""

from __future__ import annotations

from collections.abc import Iterator

from sadm.rules.bs2168 import emission
from sadm.rules.bs2168.emission import LIMITS, Measure, claimed_level, means_this, profiles
from sadm.rules.engine.nodes import Node, quote, repeats
from sadm.rules.engine.registry import Hit, also, rule, unchecked
from sadm.rules.engine.views import Doc, FrameView
from sadm.serial.profile import PROFILE_NAME, PROFILE_VALUE, PROFILE_VERSION


def _too_many(each: Measure, level: int) -> str:
    return (
        f"{each.node.tag} has {each.value} {each.what}; "
        f"level {level} allows {LIMITS[level][each.parameter]} ({each.parameter})"
    )


def _limit(code: str, clause: str, summary: str, *parameters: str) -> None:
    @rule(code, clause, summary, on="document")
    def check(doc: Doc) -> Iterator[Hit]:
        for each in emission.past(doc, doc.profile or 0):
            if each.parameter in parameters:
                message = _too_many(each, doc.profile or 0)
                yield each.node.hit(message, key=f"{each.node.id} {each.what}")


_limit(
    "bs2168.limit-elements",
    "Tables 2, 33, 35 and 37",
    "There are no more programmes, contents, objects, packs, channels and UIDs than the level "
    "allows.",
    *(name for (tag, _), name in emission.COUNTED.items() if tag == "audioFormatExtended"),
)
_limit(
    "bs2168.limit-sub-elements",
    "Tables 33 to 38",
    "An element has no more references, labels and alternative value sets than the level allows.",
    *(name for (tag, _), name in emission.COUNTED.items() if tag != "audioFormatExtended"),
)
_limit(
    "bs2168.limit-complementary-groups",
    "§2.3.4",
    "There are no more groups of complementary objects than the level allows.",
    "MAX_GROUP_COMP",
)
_limit(
    "bs2168.limit-tracks",
    "§2.3.5",
    "The tracks of the independent objects and of the largest member of each group are no more "
    "than the level allows.",
    "MAX_TRACK_NON_COMP",
)
_limit(
    "bs2168.limit-independent-groups",
    "§2.3.6",
    "The complementary groups and the top-level objects outside them are no more than the level "
    "allows.",
    "MAX_GROUP_INDEP",
)


def _flaws(profile: Node) -> list[str]:
    """How an entry falls short of §2.1.10.1. A missing attribute is reported as that."""
    wanted = (
        ("its text", profile.text, [PROFILE_VALUE]),
        ("profileName", profile.get("profileName"), [PROFILE_NAME]),
        ("profileVersion", profile.get("profileVersion"), [PROFILE_VERSION]),
        ("profileLevel", profile.get("profileLevel"), ["0", "1", "2"]),
    )
    return [
        f"{name} is {quote(value)}, and must be {' or '.join(map(quote, allowed))}"
        for name, value, allowed in wanted
        if value is not None and value not in allowed
    ]


def _claims(parent: Node | None) -> list[Node]:
    return [profile for profile in profiles(parent) if not _flaws(profile)]


def _identity(profile: Node) -> object:
    return profile.text, frozenset(profile.attrib.items())


def _claim(parent: Node | None) -> Iterator[Hit]:
    entries = profiles(parent)
    if entries and not _claims(parent):
        near = next(filter(means_this, entries), None)
        if near is None:
            message = f'no profile is "{PROFILE_VALUE}"; one must claim this profile'
            yield entries[0].hit(message, key="absent")
        else:
            flaws = "; ".join(_flaws(near))
            yield near.hit(f"the claim to the profile is not valid: {flaws}", key=flaws)


def _repeats(parent: Node | None) -> Iterator[Hit]:
    for profile in repeats(profiles(parent), _identity):
        yield profile.hit(f"the profile {quote(profile.text)} is listed twice", "self")


rule(
    "bs2168.profile-claim",
    "§2.1.10.1, Tables 27, 29 and 48",
    "The profileList claims this profile, with its exact name, version and a level.",
    on="document",
)(lambda doc: _claim(doc.root))
also("bs2168.profile-claim", on="frame")(lambda frame: _claim(frame.header))

rule(
    "bs2168.profile-repeated",
    "Tables 27 and 48",
    "No two entries of a profileList are identical.",
    on="document",
)(lambda doc: _repeats(doc.root))
also("bs2168.profile-repeated", on="frame")(lambda frame: _repeats(frame.header))


@rule(
    "bs2168.profile-mirrored",
    "Tables 27 and 48",
    "A frame's header and its audioFormatExtended make the same claims to this profile.",
    on="frame",
)
def _mirrored(frame: FrameView) -> Iterator[Hit]:
    header, body = _claims(frame.header), _claims(frame.doc.root if frame.doc else None)
    if header and body:
        for ours, theirs, other in (
            (header, body, "audioFormatExtended"),
            (body, header, "header"),
        ):
            known = set(map(_identity, theirs))
            for claim in ours:
                if _identity(claim) not in known:
                    level = claim.get("profileLevel")
                    yield claim.hit(f"level {level} is claimed here but not in the frame's {other}")


@rule(
    "bs2168.claimed-level",
    "§2.3",
    "A file that is checked at a wider level than it claims also keeps the limits that it claims.",
    on="document",
    severity="warning",
)
def _claimed_level(doc: Doc) -> Iterator[Hit]:
    for claim in _claims(doc.root) if not emission.past(doc, doc.profile or 0) else ():
        level = claimed_level(claim) or 0
        for each in emission.past(doc, level)[:1]:
            yield claim.hit(f"the file claims level {level}, but {_too_many(each, level)}")


unchecked(
    "bs2168",
    "§2.3.5, §2.3.6",
    "There is at least one track and one independent object or group.",
    "It follows from the least counts of Tables 2, 7 and 9, which are checked.",
)
