"""BS.2168: an object's gain and offset, and how far a listener may change them (Tables 9 to 13)."""

from __future__ import annotations

import math
from collections.abc import Iterator

from sadm.rules.bs2168.block_values import coordinate_system, gain_limit
from sadm.rules.bs2168.choices import meaning
from sadm.rules.bs2168.emission import GAIN_ROUNDING, OBJECT_GAIN_DB, OBJECTS, OFFSETS
from sadm.rules.bs2168.references import inner_objects, pack_channels, referred_type
from sadm.rules.engine.nodes import Node, linear_gain, number, quote
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.views import Doc

_INTERACTION = "audioObjectInteraction"
_RANGES = {"gainInteract": "gainInteractionRange", "positionInteract": "positionInteractionRange"}
#: Where an object that may be moved must be.
_AHEAD = {"azimuth": 0, "elevation": 0, "distance": 1, "X": 0, "Y": 1, "Z": 0}
_MOVES = "that is ever anywhere but straight ahead, at distance 1"


def _holders(doc: Doc) -> list[tuple[Node, Node]]:
    """Each object with itself, and with each of its value sets. Inner objects may have neither."""
    inner = doc.shared(inner_objects)
    return [
        (owner, holder)
        for owner in doc.all("audioObject")
        if owner not in inner
        for holder in (owner, *owner.all("alternativeValueSet"))
    ]


def _interactions(doc: Doc) -> list[Node]:
    return [each for _, holder in doc.shared(_holders) for each in holder.all(_INTERACTION)]


def _bounds(owner: Node, tag: str) -> dict[str | None, Node]:
    interaction = owner.find(_INTERACTION)
    return {each.get("bound"): each for each in interaction.all(tag)} if interaction else {}


@rule(
    "bs2168.interaction-presence",
    "Table 9",
    'An object has audioObjectInteraction if, and only if, its interact is "1".',
    on="document",
)
def _interaction_presence(doc: Doc) -> Iterator[Hit]:
    for node in doc.all("audioObject"):
        interaction, flag = node.find(_INTERACTION), node.get("interact")
        if flag in ("1", "true") and not interaction:
            allowed = f"it must then be a top-level object with {_INTERACTION}"
            yield next(node.hits([0], allowed, "interact")).explaining("bs2168.complements-differ")
        elif flag in ("0", "false") and interaction and node not in doc.shared(inner_objects):
            yield interaction.hit(f'{_INTERACTION} is allowed only where interact is "1"', "self")


@rule(
    "bs2168.interaction-ranges",
    "Table 11",
    "gainInteract and positionInteract each come with one minimum and one maximum, and only then "
    "do those.",
    on="document",
)
def _interaction_ranges(doc: Doc) -> Iterator[Hit]:
    for interaction in _interactions(doc):
        for flag, tag in _RANGES.items():
            bounds = [each.get("bound") for each in interaction.all(tag)]
            if flag not in interaction.attrib:
                if bounds:
                    yield interaction.hit(f"{tag} is allowed only where there is {flag}", tag)
            elif len(bounds) < 2 or bounds in (["min", "min"], ["max", "max"]):
                message = f'with {flag} there must be two {tag}, with the bounds "min" and "max"'
                yield interaction.hit(message, tag)


@rule(
    "bs2168.value-set-interaction",
    "Table 13",
    "A value set's interaction is its object's, but for gainInteract and positionInteract.",
    on="document",
)
def _value_set_interaction(doc: Doc) -> Iterator[Hit]:
    flags = tuple(_RANGES)
    for owner, holder in doc.shared(_holders):
        ours, theirs = holder.find(_INTERACTION), owner.find(_INTERACTION)
        if ours and not theirs and owner.get("interact") != "1":
            yield ours.hit(f"a value set may have {_INTERACTION} only if its object has", "self")
        elif ours and theirs and meaning(ours, flags) != meaning(theirs, flags):
            yield (
                ours.hit(
                    f"{_INTERACTION} differs from that of {owner.id}; only gainInteract and "
                    "positionInteract may"
                )
                .comparing(ours, theirs)
                .following("bs2168.complements-differ")
            )


@rule(
    "bs2168.object-gain",
    "Tables 9 and 13",
    f"The gain of an object or a value set is at most {OBJECT_GAIN_DB} dB.",
    on="document",
)
def _object_gain(doc: Doc) -> Iterator[Hit]:
    for _, holder in doc.shared(_holders):
        for gain in holder.all("gain"):
            yield from gain_limit(gain, OBJECT_GAIN_DB)


def _own_ranges(doc: Doc, tag: str) -> Iterator[tuple[Node, Node]]:
    """The ranges of each object. Those of its value sets are held to be the same."""
    for owner, holder in doc.shared(_holders):
        for each in _bounds(owner, tag).values() if holder is owner else ():
            yield owner, each


@rule(
    "bs2168.gain-range",
    "Table 11",
    f"A gain range runs from 0 dB or less up to between 0 and {OBJECT_GAIN_DB} dB.",
    on="document",
)
def _gain_range(doc: Doc) -> Iterator[Hit]:
    for _, node in _own_ranges(doc, "gainInteractionRange"):
        gain, bound = linear_gain(node), node.get("bound")
        if bound == "min" and (gain < 0 or gain > 1):
            hits = node.hits([0], "the profile allows -inf to 0 dB (0 to 1 linear)")
            yield next(hits).explaining("bs2076.interaction-range")
        elif bound == "max" and gain < 1:
            hits = node.hits([0], "the profile allows no less than 0 dB (1 linear)")
            yield next(hits).explaining("bs2076.interaction-range")
        elif bound == "max":
            yield from gain_limit(node, OBJECT_GAIN_DB)


@rule(
    "bs2168.outside-range",
    "Tables 9 and 13",
    "A gain or an offset is within its object's interaction range.",
    on="document",
)
def _outside_range(doc: Doc) -> Iterator[Hit]:
    for owner, holder in doc.shared(_holders):
        for node in (*holder.all("gain"), *holder.all("positionOffset")):
            is_gain = node.tag == "gain"
            tag = "gainInteractionRange" if is_gain else "positionInteractionRange"
            for side, bound in _bounds(owner, tag).items():
                value, edge = (linear_gain(n) if is_gain else number(n.text) for n in (node, bound))
                mixed = node.get("gainUnit") != bound.get("gainUnit")
                rounded = mixed and math.isclose(value, edge, rel_tol=GAIN_ROUNDING)
                past = value < edge if side == "min" else side == "max" and value > edge
                if past and not rounded and node.get("coordinate") == bound.get("coordinate"):
                    unit = " dB" * (bound.get("gainUnit") == "dB")
                    allowed = f"the {side}imum of {tag} is {quote(bound.text)}{unit}"
                    yield next(node.hits([0], allowed)).comparing(node, bound)


def _moves(doc: Doc) -> list[tuple[Node, Node]]:
    """Each positionOffset and positionInteractionRange, with its object."""
    offsets = [
        (owner, offset)
        for owner, holder in doc.shared(_holders)
        for offset in holder.all("positionOffset")
    ]
    return [*offsets, *_own_ranges(doc, "positionInteractionRange")]


@rule(
    "bs2168.offset-value",
    "Tables 9, 11 and 13",
    "An offset or its range is in azimuth within 30 degrees, or in X within 1, with 0 between "
    "the bounds.",
    on="document",
)
def _offset_value(doc: Doc) -> Iterator[Hit]:
    for _, node in doc.shared(_moves):
        coordinate, bound = node.get("coordinate"), node.get("bound")
        if coordinate in OFFSETS:
            low = 0 if bound == "max" else -OFFSETS[coordinate]
            high = 0 if bound == "min" else OFFSETS[coordinate]
            yield from node.hits(node.outside(low, high), f"the profile allows {low} to {high}")
        elif coordinate is not None:
            yield from node.hits([0], 'the profile allows only "azimuth" and "X"', "coordinate")


def _off_centre(doc: Doc) -> set[str]:
    """The channels that have a block anywhere but straight ahead."""
    found = set()
    for shape in doc.shapes:
        for position in shape.all("position"):
            if (ahead := _AHEAD.get(position.get("coordinate") or "")) is not None:
                places = map(shape.place, position.outside(ahead, ahead))
                found |= {blocks.channel for blocks, _ in places}
    return {(channel.id or "").upper() for channel in found}


@rule(
    "bs2168.offset-object",
    "Tables 9, 11 and 13",
    "Only a single Objects channel that stays straight ahead has an offset or a range of "
    "position, in its own coordinate system.",
    on="blocks",
)
def _offset_object(doc: Doc) -> Iterator[Hit]:
    for owner, node in doc.shared(_moves):
        pack = owner.find("audioPackFormatIDRef")
        kind = referred_type(doc, pack) if pack else None
        system = doc.shared(coordinate_system)
        if owner.find("audioObjectIDRef"):
            reason = "that holds other objects"
        elif kind not in (None, OBJECTS):
            reason = "whose pack is not of type Objects"
        elif pack and doc.shared(_off_centre).intersection(pack_channels(doc, pack.text) or ()):
            reason = _MOVES
        elif system and node.get("coordinate") == {"polar": "X", "Cartesian": "azimuth"}[system]:
            reason = f"whose blocks are {system}"
        else:
            continue
        hit = node.hit(f"{node.label} is not allowed in an object {reason}", "self", key=owner.id)
        yield hit.following("bs2168.position-value") if reason == _MOVES else hit
