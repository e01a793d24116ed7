"""IMF track files: ST 2067-203 for S-ADM and ST 2067-204 for ADM, in Operational Mode A.

The clauses of -204 are those of its public draft of August 2023. Those of -203 are as Netflix's
Photon cites them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sadm import mxf
from sadm.carriers.mxf import labels as mxf_labels
from sadm.carriers.mxf.outline import Programme, language_tag
from sadm.carriers.mxf.output import IMF_SAMPLE_RATES
from sadm.mxf import structure, ul
from sadm.rules.engine.nodes import quote
from sadm.rules.engine.registry import Hit, Severity, unchecked
from sadm.rules.st2127.wrapping import holds_sadm
from sadm.rules.st2131.labels import is_imf_adm, unlisted_values
from sadm.rules.st2131.views import NAMES, Soundfield, View, at, channel_assignment, mxf_rule, name

_203, _204 = "SMPTE ST 2067-203", "SMPTE ST 2067-204"
#: ElectroSpatialFormulation's multi-channel mode.
_MULTI_CHANNEL = 15

unchecked(
    "st2067",
    f"{_203}, {_204} §5",
    "The composition playlist's virtual tracks and parameter sets.",
    "They are not in the track file.",
)
unchecked(
    "st2067",
    f"{_203} §5.4, {_204} §4.1",
    "A track file is OP1a with one clip-wrapped track, and names its primary package.",
    "No label says that a file is meant for IMF, so these are the signs by which one is known.",
)
unchecked(
    "st2067",
    f"{_204} §6.2.2",
    "The file holds all the audio that its ADM needs.",
    "The BS.2388 rules check that each UID has a channel; what is in it is the author's word.",
)


class _TrackFile(NamedTuple):
    view: View
    track: mxf.SoundTrack
    labels: list[Soundfield]
    #: True for -203, and False for -204.
    serial: bool

    def programmes(self) -> Iterator[tuple[Soundfield, Programme]]:
        for label in self.labels:
            outline = self.view.outline_of(label)
            if programme := outline and outline.programmes.get((label.programme_id or "").upper()):
                yield label, programme


_Check = Callable[[_TrackFile], Iterable[Hit]]


def _rule(
    slug: str, in_203: str | None, in_204: str | None, summary: str, severity: Severity = "error"
) -> Callable[[_Check], _Check]:
    """A rule for the kinds of track file in whose standards it has a clause."""
    clauses = {
        serial: None if clause is None else f"{title} {clause}".strip()
        for serial, title, clause in ((True, _203, in_203), (False, _204, in_204))
    }

    def register(check: _Check) -> _Check:
        @mxf_rule(
            f"st2067.{slug}", ", ".join(filter(None, clauses.values())), summary, severity=severity
        )
        def apply(view: View) -> Iterator[Hit]:
            track = view.file.tracks[0]
            serial = isinstance(track.descriptor, mxf.MGADescriptor)
            if clauses[serial] and (view.file.imf if serial else is_imf_adm(view)):
                labels = view.all(mxf.MGALabel) if serial else view.all(mxf.ADMLabel)
                for hit in check(_TrackFile(view, track, [*labels], serial)):
                    hit.clause = clauses[serial]
                    yield hit

        return check

    return register


@_rule("sample-rate", "§5.5.1", "§4.1", "The audio is at 48 or 96 kHz.")
def _sample_rate(file: _TrackFile) -> Iterator[Hit]:
    found = file.track.descriptor
    if found.sample_rate not in IMF_SAMPLE_RATES:
        yield at(found, f"the audio is at {found.sample_rate} Hz; IMF allows 48000 and 96000")


@_rule("bit-depth", "Table 1", "§4.1", "The audio has 24 bits.")
def _bit_depth(file: _TrackFile) -> Iterator[Hit]:
    if (found := file.track.descriptor).bits != 24:
        yield at(found, f"the audio has {found.bits} bits; IMF allows 24")


@_rule("origin", "", "§4.1", "The track's origin is zero.")
def _origin(file: _TrackFile) -> Iterator[Hit]:
    if (track := file.track.track).origin:
        yield at(track, f"the track's origin is {track.origin}; ST 2067-5 allows only 0")


@_rule("index", "", "§4.1", "There is an index table, at the track's edit rate.")
def _index(file: _TrackFile) -> Iterator[Hit]:
    rates = {segment.edit_rate for segment in file.track.index.segments}
    if not rates and not file.view.file.faults and file.track.descriptor.duration:
        yield Hit("there is no index table that can be read; ST 2067-5 requires one")
    for rate in rates - {file.track.edit_rate}:
        yield Hit(f"the index has the edit rate {rate}, and the track {file.track.edit_rate}")


@mxf_rule(
    "st2067.timecode",
    "IMF User Group, Timecode in IMF",
    "A track file has no timecode track.",
    severity="warning",
)
def _timecode(view: View) -> Iterator[Hit]:
    serial = isinstance(view.file.tracks[0].descriptor, mxf.MGADescriptor)
    if view.file.imf if serial else is_imf_adm(view):
        for found in [one for one in view.file.sets if isinstance(one, structure.Timecode)][:1]:
            yield at(found, "there is a timecode track; IMF ignores it, and it should be left out")


@_rule("electro-spatial", "Table 1", None, "The electro-spatial formulation is multi-channel.")
def _electro_spatial(file: _TrackFile) -> Iterator[Hit]:
    if (found := file.track.descriptor).electro_spatial not in (None, _MULTI_CHANNEL):
        given = f"ElectroSpatialFormulation is {found.electro_spatial}"
        yield at(found, f"{given}; it must be {_MULTI_CHANNEL} or absent")


@_rule(
    "reference-items",
    "Table 1",
    None,
    "The descriptor gives the reference image edit rate and audio alignment level.",
    "warning",
)
def _reference_items(file: _TrackFile) -> Iterator[Hit]:
    found = file.track.descriptor
    items = {
        "ReferenceImageEditRate": found.reference_edit_rate,
        "ReferenceAudioAlignmentLevel": found.alignment_level,
    }
    if absent := [item for item, value in items.items() if value is None]:
        yield at(found, f"the descriptor should give {' and '.join(absent)}")


@_rule("channel-assignment", None, "§4.1", "The channel assignment is the ADM framework's label.")
def _channel_assignment(file: _TrackFile) -> Iterator[Hit]:
    label = channel_assignment(file.track)
    if not ul.same(label, ul.ADM_FRAMEWORK):
        given = ul.dotted(label) if label else "absent"
        message = f"ChannelAssignment is {given}; it must be {ul.dotted(ul.ADM_FRAMEWORK)}"
        yield at(file.track.descriptor, message)


@_rule("adm-descriptor", None, "§4.2", "The axml chunk has an ADM metadata sub-descriptor.")
def _adm_descriptor(file: _TrackFile) -> Iterator[Hit]:
    # With labels, its absence breaks ST 2131 itself.
    if not file.labels and not file.view.all(mxf.ADMMetadata):
        yield at(file.track.descriptor, f"there is no {NAMES[mxf.ADMMetadata]}; one is required")


@_rule("sadm-section", "§5.6.2", None, "There is one section of S-ADM, and its index is 1.")
def _sadm_section(file: _TrackFile) -> Iterator[Hit]:
    sections = list(filter(holds_sadm, file.track.descriptor.find(mxf.MGAMetadata)))
    indexes = [section.index for section in sections]
    if indexes != [1] and None not in indexes:
        held = f"is in section {' and '.join(map(str, indexes))}" if indexes else "has no section"
        where = sections[-1] if sections else file.track.descriptor
        yield at(where, f"S-ADM {held}; it must be in section 1 alone")


@_rule("profile-missing", "", "Table 1", "The ADM's profiles are labelled.", "warning")
def _profile_missing(file: _TrackFile) -> Iterator[Hit]:
    kind = mxf.SADMMetadata if file.serial else mxf.ADMMetadata
    for found in file.view.all(kind):
        if not getattr(found, "profiles", None):
            yield at(found, f"the {NAMES[kind]} should give the label of a profile")


@_rule("label-forbidden", "§5.6.1", "§4.4.1", "There are no ordinary channel or group labels.")
def _label_forbidden(file: _TrackFile) -> Iterator[Hit]:
    for found in file.view.all(mxf.Label):
        if (kind := type(found)) in (mxf.ChannelLabel, mxf.SoundfieldLabel, mxf.GroupLabel):
            yield at(found, f"there is a {NAMES[kind]}, which is forbidden", key=NAMES[kind])


@_rule("label-count", "", "§4.4.1 and §6.2.2", "Each programme has exactly one label.")
def _label_count(file: _TrackFile) -> Iterator[Hit]:
    descriptor = file.track.descriptor
    if not file.labels:
        # With the framework's label, this breaks ST 2131 itself.
        if not ul.same(channel_assignment(file.track), ul.ADM_FRAMEWORK):
            yield at(descriptor, "there is no soundfield group label; each programme needs one")
        return
    ids = Counter((label.programme_id or "").upper() for label in file.labels)
    outline = next(filter(None, map(file.view.outline_of, file.labels)), None)
    # A label with no ID or a wrong one is reported as that, and may be meant for any programme.
    if outline and ids.keys() <= outline.programmes.keys():
        for key, programme in outline.programmes.items():
            if ids[key] != 1:
                message = f"{programme.id[:80]} has {ids[key]} labels; it must have one"
                yield at(descriptor, message, key=key)


@_rule(
    "label-items",
    "Tables 3 and 8",
    "Tables 2 and 7",
    "A label has a tag name and a programme ID, and no channel, content or object ID.",
)
def _label_items(file: _TrackFile) -> Iterator[Hit]:
    for label in file.labels:
        for item, value, is_required in (
            ("MCATagName", label.name, True),
            ("ADMAudioProgrammeID", label.programme_id, True),
            ("MCAChannelID", label.channel_id, False),
            ("ADMAudioContentID", label.content_id, False),
            ("ADMAudioObjectID", label.object_id, False),
        ):
            if (value is None) == is_required:
                problem = f"lacks {item}" if is_required else f"has {item}, which is forbidden"
                yield at(label, f"{name(label)} {problem}", key=item)


@_rule("title", "", "Table 7", "A label's title is its programme's first label.")
def _title(file: _TrackFile) -> Iterator[Hit]:
    for label, programme in file.programmes():
        if programme.label and (label.title or "").strip() != programme.label:
            given = "no MCATitle" if label.title is None else f"the MCATitle {quote(label.title)}"
            wanted = f"the first audioProgrammeLabel, {quote(programme.label)}"
            yield at(label, f"{name(label)} has {given}; it must be {wanted}")


@_rule("language", None, "Table 2", "A label gives the language that its programme has.")
def _language(file: _TrackFile) -> Iterator[Hit]:
    for label, programme in file.programmes():
        if label.language is None and (tag := language_tag(programme.language)):
            yield at(label, f"{name(label)} has no language; it must give the programme's, {tag}")


@_rule(
    "label-advice",
    "Tables 3 and 8",
    "Tables 2 and 7",
    "A label has a content, a use class, a title version, and for a title the programme's name.",
    "warning",
)
def _label_advice(file: _TrackFile) -> Iterator[Hit]:
    programmes = dict(file.programmes())
    for label in file.labels:
        programme = programmes.get(label)
        items = {
            "MCAContent": label.content,
            "MCAUseClass": label.use_class,
            "MCATitle": programme.label if programme and programme.label else label.title,
            "MCATitleVersion": label.title_version,
        }
        for item in (item for item, value in items.items() if value is None):
            yield at(label, f"{name(label)} should give {item}", key=item)
        title = programme.name if programme and not programme.label else ""
        if title and label.title is not None and label.title.strip() != title:
            given = f"has the MCATitle {quote(label.title)}"
            wanted = f"the programme's name, {quote(title)}"
            yield at(label, f"{name(label)} {given}; it should be {wanted}", key="name")


@_rule(
    "label-vocabulary",
    "Table 3",
    None,
    "A label is the MGA soundfield's, with a content and use class from ST 377-41.",
    "warning",
)
def _label_vocabulary(file: _TrackFile) -> Iterator[Hit]:
    id, symbol, tag_name = mxf_labels.MGA
    for label in file.labels:
        given = id if ul.same(label.dictionary_id, id) else label.dictionary_id or id
        for item, value, usual in (
            ("MCALabelDictionaryID", ul.dotted(given), ul.dotted(id)),
            ("MCATagSymbol", label.symbol, symbol),
            ("MCATagName", label.name, tag_name),
        ):
            if value not in (None, usual):
                message = f"has the {item} {quote(value)}; it should be {usual}"
                yield at(label, f"{name(label)} {message}", key=item)
    yield from unlisted_values(file.view.all(mxf.MGALabel))
