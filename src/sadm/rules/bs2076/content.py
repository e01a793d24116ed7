"""BS.2076 §5.3 and §5.6 to §5.11: programmes, contents and objects, beyond the schema."""

from __future__ import annotations

from collections.abc import Iterator

from sadm.adm import ids
from sadm.rules.bs2076.block_values import axes_fault
from sadm.rules.bs2076.graph import CHANNEL, CONTENT, OBJECT, UID, VALUE_SET, key_of, revision
from sadm.rules.engine.nodes import Node, linear_gain, number, quote
from sadm.rules.engine.registry import Hit, also, rule
from sadm.rules.engine.views import Doc

_KINDS = {"0": "nonDialogueContentKind", "1": "dialogueContentKind", "2": "mixedContentKind"}
_INTERACTION = "audioObjectInteraction"
_COMPLEMENT = "audioComplementaryObjectIDRef"


def _settings(doc: Doc) -> list[tuple[Node, Node]]:
    """Each object and value set, with the object."""
    return [(owner, one) for owner in doc.all(OBJECT) for one in (owner, *owner.all(VALUE_SET))]


@rule(
    "bs2076.dialogue-kind",
    "§5.7.3",
    "The kind that dialogue names is the one that goes with its value.",
    on="document",
)
def _dialogue_kind(doc: Doc) -> Iterator[Hit]:
    for node in [node for content in doc.all(CONTENT) for node in content.all("dialogue")]:
        for name in _KINDS.values() if node.text in _KINDS else ():
            if name in node.attrib and name != _KINDS[node.text]:
                message = f"dialogue is {node.text}, which takes {_KINDS[node.text]} and not {name}"
                yield node.hit(message, f"@{name}")


@rule(
    "bs2076.label-language",
    "§5.6.2, §5.7.2, §5.8.2",
    "Where an element has several labels, each names its language.",
    on="document",
)
def _label_language(doc: Doc) -> Iterator[Hit]:
    for node in doc.nodes:
        labelled = node.tag.startswith("audio") and node.tag.endswith("Label")
        several = labelled and node.parent and len(node.parent.all(node.tag)) > 1
        if several and "language" not in node.attrib:
            yield node.hit(f"one of several {node.tag} elements has no language", "@language")


@rule(
    "bs2076.interaction",
    "§5.6.4, §5.6.5",
    "From BS.2076-3, only an object whose interact is 1 has audioObjectInteraction.",
    on="document",
)
def _interaction(doc: Doc) -> Iterator[Hit]:
    for owner, holder in _settings(doc) if (revision(doc) or 0) >= 3 else ():
        if owner.get("interact") in (None, "0", "false") and (node := holder.find(_INTERACTION)):
            yield node.hit(f"there is {_INTERACTION}, but interact is not 1", "self")


@rule(
    "bs2076.interaction-range",
    "§5.6.4",
    "An interaction range gives each bound once, and its minimum is not above its maximum.",
    on="document",
)
def _interaction_range(doc: Doc) -> Iterator[Hit]:
    for node in [node for _, holder in _settings(doc) for node in holder.all(_INTERACTION)]:
        gains, positions = node.all("gainInteractionRange"), node.all("positionInteractionRange")
        if fault := axes_fault(node, "positionInteractionRange"):
            yield node.hit(fault, "positionInteractionRange")
        if len(gains) == 2 and gains[0].get("bound") == gains[1].get("bound") in ("min", "max"):
            message = f"gainInteractionRange gives {quote(gains[0].get('bound'))} twice"
            yield node.hit(message, "gainInteractionRange")
        bounds = {("gain", one.get("bound")): (one, linear_gain(one)) for one in gains}
        for one in positions:
            if "bound" not in one.attrib:
                yield one.hit("positionInteractionRange has no bound", "@bound")
            bounds[one.get("coordinate") or "", one.get("bound")] = one, number(one.text)
        for (what, bound), (one, value) in bounds.items():
            # An arc of azimuths may go round the back.
            if (
                bound == "min"
                and what != "azimuth"
                and value > bounds.get((what, "max"), (one, value))[1]
            ):
                yield one.hit(
                    f"the minimum of {quote(what)}, {quote(one.text)}, is above the maximum", "text"
                )


@also("bs2076.position", on="document")
def _offset(doc: Doc) -> Iterator[Hit]:
    for _, holder in _settings(doc):
        if fault := axes_fault(holder, "positionOffset"):
            yield holder.hit(fault, "positionOffset", clause="§5.6.2")


@rule(
    "bs2076.group-label",
    "§5.6.2",
    "Only the object that lists a complementary group has the group's label.",
    on="document",
)
def _group_label(doc: Doc) -> Iterator[Hit]:
    for owner in doc.all(OBJECT):
        label = owner.find("audioComplementaryObjectGroupLabel")
        if label and not owner.find(_COMPLEMENT):
            yield label.hit(f"the object has a group's label, but no {_COMPLEMENT}", "self")


@rule(
    "bs2076.group-leader",
    "§5.6.3",
    "One object alone lists the others of a complementary group.",
    on="document",
    severity="warning",
)
def _group_leader(doc: Doc) -> Iterator[Hit]:
    for owner in doc.all(OBJECT):
        for ref in owner.all(_COMPLEMENT):
            if (member := doc.get(ref.text, OBJECT)) and member.find(_COMPLEMENT):
                pair = " ".join(sorted([key_of(owner), ids.key(ref.text)]))
                yield ref.hit(f"{ref.text} lists complementary objects too", "text", key=pair)


@rule("bs2076.mxf-look-up", "§5.9.2", "From BS.2076-3, audioMXFLookUp is not used.", on="document")
def _mxf_look_up(doc: Doc) -> Iterator[Hit]:
    for uid in doc.all(UID) if (revision(doc) or 0) >= 3 else ():
        for node in uid.all("audioMXFLookUp"):
            yield node.hit("audioMXFLookUp is withdrawn; ST 2131 maps MXF tracks", "self", key="")


@also("bs2076.required", on="document")
def _tag_targets(doc: Doc) -> Iterator[Hit]:
    for group in [group for holder in doc.all("tagList") for group in holder.all("tagGroup")]:
        if not any(tag.endswith("IDRef") for tag in group.by_tag):
            yield group.hit("tagGroup refers to no programme, content or object", clause="§5.11")


@also("bs2076.repeated", on="document")
def _frequencies(doc: Doc) -> Iterator[Hit]:
    for channel in doc.all(CHANNEL):
        types = [one.get("typeDefinition") for one in channel.all("frequency")]
        if len(types) == 2 and types[0] and types[0] == types[1]:
            message = f"both of the channel's frequencies are {quote(types[0])}"
            yield channel.hit(message, "frequency", clause="§5.3.2")
