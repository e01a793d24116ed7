"""BS.2168: programmes, their labels and loudness, and what a listener chooses between."""

from __future__ import annotations

import math
from collections.abc import Iterator

from sadm.rules.bs2076.languages import ISO_639_2, SPECIAL
from sadm.rules.bs2168.emission import Outline
from sadm.rules.bs2168.references import inner_objects, referred_type
from sadm.rules.bs2168.tables import LABELS
from sadm.rules.engine.nodes import Node, linear_gain, number, quote, repeats
from sadm.rules.engine.registry import Hit, rule, unchecked
from sadm.rules.engine.views import Doc


def meaning(node: Node, but: tuple[str, ...] = ()) -> object:
    """What is compared where the profile says "identical": values, not spelling or order."""
    attributes = {name: _value(text) for name, text in node.attrib.items() if name not in but}
    value = _value(node.text)
    if node.tag in ("gain", "gainInteractionRange") and math.isfinite(gain := linear_gain(node)):
        value = f"{gain:.6g}"
        attributes.pop("gainUnit", None)
    children = frozenset(meaning(child) for child in node.children)
    return node.tag, frozenset(attributes.items()), value, children


def _value(text: str) -> object:
    value = number(text)
    return text if math.isnan(value) else value


def _included(doc: Doc) -> dict[Node, dict[Node, Node]]:
    """For each programme, its top-level objects and the content of each."""
    return {
        programme: {
            top: content
            for content in doc.targets(programme, "audioContentIDRef", "audioContent")
            for top in doc.targets(content, "audioObjectIDRef", "audioObject")
        }
        for programme in doc.all("audioProgramme")
    }


def _groups_in(doc: Doc) -> list[tuple[Node, list[Node], list[Node]]]:
    """Each programme with each group that it draws on, and the members that it includes."""
    inner = doc.shared(inner_objects)
    groups = [[each for each in group if each not in inner] for group in doc.shared(Outline).groups]
    group_of = {member: index for index, group in enumerate(groups) for member in group}
    return [
        (programme, groups[index], [member for member in groups[index] if member in included])
        for programme, included in doc.shared(_included).items()
        for index in sorted({group_of[each] for each in included if each in group_of})
    ]


def _all_lead_somewhere(doc: Doc, programme: Node) -> bool:
    contents = doc.targets(programme, "audioContentIDRef", "audioContent")
    return len(contents) == len(programme.all("audioContentIDRef")) and all(
        doc.targets(content, "audioObjectIDRef", "audioObject") for content in contents
    )


@rule(
    "bs2168.complement-reference",
    "Table 9",
    "A complement is a top-level object that leads no group and is in only one.",
    on="document",
)
def _complement_reference(doc: Doc) -> Iterator[Hit]:
    seen, inner = set(), doc.shared(inner_objects)
    for leader in doc.shared(Outline).top:
        for ref in leader.all("audioComplementaryObjectIDRef"):
            member = doc.get(ref.text, "audioObject")
            if member in inner:
                yield from ref.hits([0], "it must be a top-level object")
            elif member and member.find("audioComplementaryObjectIDRef"):
                yield from ref.hits([0], "that object must have no complements of its own")
            elif member and member in seen:
                yield from ref.hits([0], "an object may be named as a complement only once")
            seen.add(member)


@rule(
    "bs2168.complements-differ",
    "Table 9",
    "Complementary objects have the same interact, interaction, gain, offset and type of pack.",
    on="document",
)
def _complements_differ(doc: Doc) -> Iterator[Hit]:
    for leader, *members in doc.shared(Outline).groups:
        ours = _traits(doc, leader)
        for member in members:
            theirs = _traits(doc, member)
            differing = [name for name in ours if ours[name] != theirs.get(name, ours[name])]
            if differing and member not in doc.shared(inner_objects):
                yield member.hit(
                    f"audioObject differs from its complement {leader.id} in "
                    f"{' and '.join(differing)}; they must be identical"
                ).comparing(
                    *(n for each in (leader, member) for t in differing for n in each.all(t))
                )


def _traits(doc: Doc, node: Node) -> dict[str, object]:
    traits: dict[str, object] = {
        tag: frozenset(map(meaning, node.all(tag)))
        for tag in ("audioObjectInteraction", "gain", "positionOffset")
    }
    if "interact" in node.attrib:
        traits["interact"] = _value(node.attrib["interact"])
    for each in (node, *doc.targets(node, "audioObjectIDRef", "audioObject")[:1]):
        if (pack := each.find("audioPackFormatIDRef")) and (kind := referred_type(doc, pack)):
            traits.setdefault("the type of its pack", kind)
    return traits


@rule(
    "bs2168.programme-group",
    "§2.1.3.1",
    "A programme includes all the objects of a complementary group, or one, or none.",
    on="document",
)
def _programme_group(doc: Doc) -> Iterator[Hit]:
    for programme, group, members in doc.shared(_groups_in):
        if 1 < len(members) < len(group) and _all_lead_somewhere(doc, programme):
            yield programme.hit(
                f"audioProgramme includes {len(members)} of the {len(group)} objects in the group "
                f"of {group[0].id}; it must include all, one or none",
                key=f"{programme.id} {group[0].id}",
            )


@rule(
    "bs2168.programme-value-set",
    "Table 4",
    "A programme refers only to value sets of its own top-level objects.",
    on="document",
)
def _programme_value_set(doc: Doc) -> Iterator[Hit]:
    for programme, included in doc.shared(_included).items():
        refs = programme.all("alternativeValueSetIDRef")
        for ref in refs if refs and _all_lead_somewhere(doc, programme) else ():
            target = doc.get(ref.text, "alternativeValueSet")
            if target and target.parent not in included:
                yield from ref.hits([0], "it must be a set of a top-level object of this programme")


@rule(
    "bs2168.group-value-sets",
    "§2.1.3.2",
    "A programme gives all the complementary objects of a group identical value sets, or none.",
    on="document",
)
def _group_value_sets(doc: Doc) -> Iterator[Hit]:
    for programme, group, members in doc.shared(_groups_in):
        sets = doc.targets(programme, "alternativeValueSetIDRef", "alternativeValueSet")
        if len(sets) < len(programme.all("alternativeValueSetIDRef")):
            continue
        included = set(members)
        sets = [each for each in sets if each.parent in included]
        served = {each.parent for each in sets}
        if sets and len(served) < len(members) == len(group):
            found = f"value sets for {len(served)} of the {len(group)} objects"
        elif len(served) > 1 and len({meaning(s, ("alternativeValueSetID",)) for s in sets}) > 1:
            found = "value sets that differ for the objects"
        else:
            continue
        yield (
            programme.hit(
                f"audioProgramme refers to {found} in the group of {group[0].id}; "
                "all must have one, and all must be identical",
                key=f"{programme.id} {group[0].id}",
            )
            .comparing(*sets)
            .following("bs2168.value-set-interaction")
        )


@rule(
    "bs2168.programme-language",
    "Table 3",
    'A programme with a group of complementary languages has the language "und".',
    on="document",
    severity="warning",
)
def _programme_language(doc: Doc) -> Iterator[Hit]:
    name = "audioProgrammeLanguage"
    for programme, _, members in doc.shared(_groups_in):
        contents = map(doc.shared(_included)[programme].__getitem__, members)
        languages = {each.get("audioContentLanguage") for each in contents} - SPECIAL - {None}
        if len(languages) > 1 and programme.get(name) not in (None, "und"):
            yield from programme.hits([0], 'with a choice of languages it should be "und"', name)


def _labelled(doc: Doc) -> Iterator[tuple[Node, str]]:
    for tag, label in LABELS.items():
        for node in doc.all(tag):
            yield node, label


@rule(
    "bs2168.label-repeated",
    "Tables 4, 7 and 9",
    "An element has one label at most in each language.",
    on="document",
)
def _label_repeated(doc: Doc) -> Iterator[Hit]:
    for node, tag in _labelled(doc):
        for label in repeats(node.all(tag), lambda one: one.get("language") or None):
            message = f"a second {tag} has the language {quote(label.get('language'))}"
            yield label.hit(f"{message}; each may occur once", "@language")


@rule(
    "bs2168.label-languages",
    "§2.1.1",
    "Programmes, contents and complementary groups are all labelled in the same languages.",
    on="document",
    severity="warning",
)
def _label_languages(doc: Doc) -> Iterator[Hit]:
    spoken = {
        node: {label.get("language") for label in node.all(tag)}
        for node, tag in _labelled(doc)
        if node.tag != "audioObject" or node.find("audioComplementaryObjectIDRef")
    }
    every = set().union(*spoken.values())
    if every <= ISO_639_2:  # a code that is missing or wrong has its own finding
        for node, languages in spoken.items():
            if len(languages) < len(every):
                lacking = ", ".join(sorted(map(quote, every - languages))[:8])
                message = f"{node.tag} has no label in {lacking}; others do, so it should"
                yield node.hit(message, key="").following("bs2168.label-repeated")


@rule(
    "bs2168.loudness-missing",
    "Table 5",
    "loudnessMetadata holds integratedLoudness, dialogueLoudness or both.",
    on="document",
)
def _loudness_missing(doc: Doc) -> Iterator[Hit]:
    for node in (*doc.all("audioProgramme"), *doc.all("audioContent")):
        for each in node.all("loudnessMetadata"):
            if not each.find("integratedLoudness") and not each.find("dialogueLoudness"):
                yield each.hit("loudnessMetadata must hold integratedLoudness or dialogueLoudness")


@rule(
    "bs2168.dialogue-loudness",
    "Table 5",
    "A programme or content with dialogue gives dialogueLoudness.",
    on="document",
    severity="warning",
)
def _dialogue_loudness(doc: Doc) -> Iterator[Hit]:
    for node in (*doc.all("audioProgramme"), *doc.all("audioContent")):
        contents = doc.targets(node, "audioContentIDRef", "audioContent") or [node]
        # "Mixed" (2) need not hold speech: its kinds include "undefined".
        speaks = any(each.text == "1" for content in contents for each in content.all("dialogue"))
        given = node.find("loudnessMetadata")
        if speaks and given and list(given.by_tag) == ["integratedLoudness"]:
            yield given.hit(f"{node.tag} has dialogue, so it should give dialogueLoudness", key="")


for _clause, _requirement, _reason in (
    (
        "Table 5",
        "Loudness is measured by BS.1770, or is set by the content's creator.",
        "Any value may be the creator's choice.",
    ),
    (
        "Table 5, note 2",
        "A programme's loudness follows the gains and value sets as BS.2076 applies them.",
        "It describes a measurement that the file need not have used.",
    ),
    (
        "§2.1.1, §2.1.9",
        "In a flow, programmes, objects and UIDs last as long as their audio.",
        "A frame without one may be where its audio ends. In a document the ban on start, end "
        "and duration sees to it.",
    ),
    (
        "Table 7",
        "The dialogue element describes the audio accurately.",
        "It takes a listener to tell.",
    ),
    (
        "§2.1.5",
        "Versions that exclude each other are complementary objects.",
        "Only the maker knows which are meant to.",
    ),
):
    unchecked("bs2168", _clause, _requirement, _reason)
