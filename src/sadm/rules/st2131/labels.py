"""ST 2131 clauses 8 to 10: the ADM's sub-descriptor, labels, and the standard constraints."""

from __future__ import annotations

from collections.abc import Iterator

from sadm import mxf
from sadm.carriers.mxf import labels as mxf_labels
from sadm.carriers.mxf.reading import referenced
from sadm.carriers.mxf.st2131 import nonstandard_xml
from sadm.mxf import ul
from sadm.rules.engine.nodes import quote, repeats
from sadm.rules.engine.registry import Hit, also, unchecked
from sadm.rules.engine.views import Doc
from sadm.rules.st2131.views import (
    View,
    at,
    channel_assignment,
    mxf_rule,
    name,
    unknown_targets,
    wrong_languages,
    wrong_profiles,
)

unchecked(
    "st2131",
    "§8.2 and §9.3",
    "Sub-descriptors and labels describe the ADM accurately.",
    "IDs, languages and BS.2168 labels are checked. Titles, content kinds and the labels of "
    "other profiles are the author's word.",
)
unchecked(
    "st2131",
    "§10.2",
    "The XML is valid.",
    "Validity is against a DTD, which is never loaded. The BS.2076 rules check the ADM.",
)


def is_imf_adm(view: View) -> bool:
    """Whether the file is an IMF track file that uses ST 2131 for its ADM."""
    if not view.file.imf or not isinstance(view.file.tracks[0].descriptor, mxf.WaveDescriptor):
        return False
    return bool(view.all(mxf.ChnaDescriptor) or view.all(mxf.ADMMetadata) or view.all(mxf.ADMLabel))


def _uses_framework(view: View) -> bool:
    assigned = map(channel_assignment, view.file.tracks)
    return bool(view.all(mxf.ADMLabel)) or any(ul.same(x, ul.ADM_FRAMEWORK) for x in assigned)


@mxf_rule(
    "st2131.metadata-link",
    "§8.1 and §8.2",
    "An ADM metadata sub-descriptor is the only one for a chunk that holds ADM.",
)
def _metadata_link(view: View) -> Iterator[Hit]:
    described = view.all(mxf.ADMMetadata)
    for found in repeats(described, lambda each: each.stream_id):
        yield at(found, f"a second ADM metadata sub-descriptor has stream {found.stream_id}")
    for found in described:
        sid, id = found.stream_id, view.chunk_id(found.stream_id)
        if sid is not None and sid not in view.definitions:
            message = f"ADM is said to be in stream {sid}, which no chunk definition has"
            yield at(found, message, key="dangling")
        elif id not in (None, "axml", "bxml", "sxml"):
            message = f"ADM is said to be in the chunk {quote(id)}; it can be in axml, bxml or sxml"
            yield at(found, message, key="kind")


@mxf_rule("st2131.profile-label", "§8.2 and §8.3", "Profile labels are ULs that fit the ADM.")
def _profile_label(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.ADMMetadata):
        for label in found.profiles:
            if not label.startswith(ul.SMPTE):
                yield at(found, f"the profile {ul.dotted(label)} is not a SMPTE label", key="form")
        yield from wrong_profiles(found, found.profiles, view.outline(found.stream_id))


@mxf_rule(
    "st2131.label-missing",
    "§9.2",
    "Where the labelling framework is used, each chunk of ADM has a soundfield group label.",
)
def _label_missing(view: View) -> Iterator[Hit]:
    labels = view.all(mxf.ADMLabel)
    if _uses_framework(view) and not labels:
        message = "the channel assignment names the ADM framework, and there is no ADM label"
        yield at(view.file.tracks[0].descriptor, message)
    labelled = {label.stream_id for label in labels}
    for sid, found in view.definitions.items() if labelled & view.definitions.keys() else ():
        if sid not in labelled and view.outline(sid):
            yield at(found, f"no label refers to the ADM in stream {sid}, and one must")


@mxf_rule(
    "st2131.label-link",
    "§9.2 and §9.3",
    "A label's stream has a chunk definition and an ADM metadata sub-descriptor.",
)
def _label_link(view: View) -> Iterator[Hit]:
    described = {found.stream_id for found in view.all(mxf.ADMMetadata)}
    for label in view.all(mxf.ADMLabel):
        sid = label.stream_id
        if sid is not None and not (sid in view.definitions and sid in described):
            lack = "ADM metadata sub-descriptor" if sid in view.definitions else "chunk definition"
            yield at(label, f"{name(label)} refers to stream {sid}, which has no {lack}")


@mxf_rule(
    "st2131.label-place",
    "§9.3",
    "A label belongs to the multiple descriptor, or to a sound track that refers to its chunk.",
)
def _label_place(view: View) -> Iterator[Hit]:
    multiples = (top for top in view.file.descriptors if isinstance(top, mxf.MultipleDescriptor))
    placed = {label for top in multiples for label in top.find(mxf.ADMLabel)}
    # A chunk that no track refers to, or that is not there, breaks another rule.
    used = {sid for track in view.file.tracks for sid in referenced(track)}
    for track in view.file.tracks:
        foreign = used - set(referenced(track))
        placed.update(x for x in track.descriptor.find(mxf.ADMLabel) if x.stream_id not in foreign)
    for label in view.all(mxf.ADMLabel):
        if label not in placed:
            message = "is neither in the multiple descriptor nor in a track that has its chunk"
            yield at(label, f"{name(label)} {message}")


@mxf_rule("st2131.label-target", "§9.3", "The IDs in a label are those of elements of the ADM.")
def _label_target(view: View) -> Iterator[Hit]:
    return unknown_targets(view, view.all(mxf.ADMLabel))


@also("st2131.label-target", on="document")
def _follow_flow(doc: Doc) -> list[Hit]:
    """Keeps what the frames hold, for every rule that holds labels against a flow."""
    if doc.frame:
        doc.input.shared(View).flow.add(doc.frame.root.element)
    return []


@mxf_rule("st2131.label-language", "§9.3", "A label's language is an RFC 5646 tag, and the ADM's.")
def _label_language(view: View) -> Iterator[Hit]:
    return wrong_languages(view, view.all(mxf.ADMLabel))


@mxf_rule(
    "st2131.label-link-id",
    "§9.3",
    "Each label has a link ID of its own, and the groups that it names are there.",
)
def _label_link_id(view: View) -> Iterator[Hit]:
    groups = {group.link_id for group in view.all(mxf.GroupLabel)}
    for label in repeats(view.all(mxf.ADMLabel), lambda each: each.link_id):
        yield at(label, f"{name(label)} has the MCALinkID of an earlier label", key="repeated")
    for label in view.all(mxf.ADMLabel):
        if not groups.issuperset(label.group_link_ids):
            yield at(label, f"{name(label)} names a group of groups that is not there", key="group")


def _matches(label: mxf.Label, naming: mxf_labels.Naming) -> list[bool]:
    return [
        ul.same(label.dictionary_id, naming[0]),
        label.symbol == naming[1],
        label.name in (None, naming[2]),
    ]


def _naming(label: mxf.Label) -> str:
    id = ul.dotted(label.dictionary_id or b"")
    return f"{id}, the symbol {quote(label.symbol)} and the name {quote(label.name)}"


@mxf_rule(
    "st2131.label-naming",
    "§9.4",
    "The ADM soundfield label is used whole: its dictionary ID, and ADM as symbol and name.",
)
def _label_naming(view: View) -> Iterator[Hit]:
    for label in view.all(mxf.ADMLabel):
        matches = _matches(label, mxf_labels.ADM)
        if label.dictionary_id and label.symbol and any(matches[:2]) and not all(matches):
            wanted = f"{ul.dotted(ul.ADM_SOUNDFIELD)} goes with ADM for both"
            yield at(label, f"{name(label)} has {_naming(label)}; {wanted}")


@mxf_rule(
    "st2131.label-vocabulary",
    "§9.2, §9.3 and §9.5",
    "Labels take their names from ST 377-42, and their content and use class from ST 377-41.",
    severity="warning",
)
def _label_vocabulary(view: View) -> Iterator[Hit]:
    labels = view.all(mxf.ADMLabel)
    linked = {id for label in labels for id in label.group_link_ids}
    for label in [*labels, *(g for g in view.all(mxf.GroupLabel) if g.link_id in linked)]:
        prefix, kind = ("gg", 3) if isinstance(label, mxf.GroupLabel) else ("sg", 2)
        # The vocabulary grows, so a label is held to its node of the register and not to a list.
        is_listed = ul.under(label.dictionary_id, ul.ADM_SOUNDFIELD[:10] + bytes((kind,)))
        is_adm = prefix == "sg" and any(_matches(label, mxf_labels.ADM)[:2])
        if is_adm or not (label.dictionary_id and label.symbol):
            continue
        if not (is_listed and label.symbol.startswith(prefix)):
            wanted = f"it should be one of ST 377-42, with a symbol that starts {prefix}"
            yield at(label, f"{name(label)} has {_naming(label)}; {wanted}", key=prefix)
    yield from unlisted_values(labels)


def unlisted_values(labels: list[mxf.ADMLabel] | list[mxf.MGALabel]) -> Iterator[Hit]:
    for label in labels:
        if label.content is not None and not mxf_labels.is_content(label.content):
            message = f"has the MCAContent {quote(label.content)}; it should be one such as PRM"
            yield at(label, f"{name(label)} {message}", key="content")
        if label.use_class not in (None, *mxf_labels.USE_CLASSES):
            allowed = ", ".join(mxf_labels.USE_CLASSES)
            message = f"has the MCAUseClass {quote(label.use_class)}; it should be one of {allowed}"
            yield at(label, f"{name(label)} {message}", key="use class")


@mxf_rule(
    "st2131.standard-constraints",
    "§10.2",
    "In an IMF track file, the track has CHNA and one axml, which is one UTF-8 document with one "
    "audioFormatExtended.",
)
def _standard_constraints(view: View) -> Iterator[Hit]:
    if not is_imf_adm(view):
        return
    track = view.file.tracks[0]
    ids = {sid: view.chunk_id(sid) for sid in referenced(track)}
    problems = [f"the track has a {id} chunk" for id in ("bxml", "sxml") if id in ids.values()]
    if not track.descriptor.find(mxf.ChnaDescriptor):
        problems.append("the track has no CHNA sub-descriptor")
    if not any(found.chunk_id == "axml" for found in view.definitions.values()):
        problems.append("the track has no axml chunk")
    for sid in (sid for sid, id in ids.items() if id == "axml" and view.outline(sid)):
        problems += filter(None, [nonstandard_xml(view.xml(sid) or b"")])
    for problem in problems:
        message = f"{problem}, against the Standard ADM Constraints that IMF requires"
        yield at(track.descriptor, message, key=problem)
