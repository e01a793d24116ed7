"""What the rules of ST 2131, ST 2127 and ST 2067 share: an MXF file, and the ADM in it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from sadm import mxf
from sadm.adm.tree import Tree
from sadm.carriers.mxf.outline import PROFILES, Outline, is_language_tag, language_tag
from sadm.carriers.mxf.st2127 import MGASource
from sadm.errors import Error
from sadm.mxf import ul
from sadm.rules.engine.nodes import quote
from sadm.rules.engine.registry import Hit, Severity, rule
from sadm.rules.engine.views import Input
from sadm.support.caching import cached_property
from sadm.wav import xml_chunks

S = TypeVar("S", bound=mxf.Set)
Soundfield = mxf.ADMLabel | mxf.MGALabel

#: The names that the standards give the sets.
NAMES: dict[type[mxf.Set], str] = {
    mxf.ChunkDefinition: "RIFFChunkDefinitionSubDescriptor",
    mxf.ChunkReferences: "RIFFChunkReferencesSubDescriptor",
    mxf.ChnaDescriptor: "ADM_CHNASubDescriptor",
    mxf.ChannelMapping: "ADMChannelMapping",
    mxf.ADMMetadata: "ADMAudioMetadataSubDescriptor",
    mxf.ADMLabel: "ADMSoundfieldGroupLabelSubDescriptor",
    mxf.MGADescriptor: "MGASoundEssenceDescriptor",
    mxf.MGAMetadata: "MGAAudioMetadataSubDescriptor",
    mxf.SADMMetadata: "SADMAudioMetadataSubDescriptor",
    mxf.MGALabel: "MGASoundfieldGroupLabelSubDescriptor",
    mxf.ChannelLabel: "AudioChannelLabelSubDescriptor",
    mxf.SoundfieldLabel: "SoundfieldGroupLabelSubDescriptor",
    mxf.GroupLabel: "GroupOfSoundfieldGroupsLabelSubDescriptor",
}


class View:
    def __init__(self, input: Input) -> None:
        self.input = input
        assert isinstance(input.source.native, mxf.MxfFile)
        self.file = input.source.native
        #: What the frames of a flow have held so far.
        self.flow = Outline()
        self._outlines: dict[int | None, Outline | None] = {}

    def all(self, kind: type[S]) -> list[S]:
        """The sets of a class, wherever they are and whether or not anything refers to them."""
        return [found for found in self.file.sets if isinstance(found, kind)]

    @cached_property
    def definitions(self) -> dict[int | None, mxf.ChunkDefinition]:
        """The first for each stream ID."""
        found = reversed(self.all(mxf.ChunkDefinition))
        return {each.stream_id: each for each in found if each.stream_id is not None}

    def chunk_id(self, sid: int | None) -> str | None:
        return self.definitions[sid].chunk_id if sid in self.definitions else None

    def xml(self, sid: int | None) -> bytes | None:
        """The document in an `axml` or `bxml` chunk, if it can be had."""
        id = self.chunk_id(sid)
        try:
            data = self.file.stream(sid) if sid and id in ("axml", "bxml") else None
            return xml_chunks.parse_bxml(data) if data and id == "bxml" else data
        except Error:
            return None

    def outline(self, sid: int | None) -> Outline | None:
        """That of the ADM in a chunk. None if there is none that can be read."""
        if sid not in self._outlines:
            self._outlines[sid] = self._outline(sid)
        return self._outlines[sid]

    def _outline(self, sid: int | None) -> Outline | None:
        doc, xml = self.input.doc, self.xml(sid)
        if xml is None:
            return self.flow if self.chunk_id(sid) == "sxml" and self.input.first else None
        try:
            root = doc.root.element if doc and doc.xml == xml else Tree.parse(xml).root
        except Error:
            return None
        if next(root.iter("{*}audioFormatExtended"), None) is None:
            return None
        outline = Outline()
        outline.add(root)
        return outline

    def outline_of(self, label: Soundfield) -> Outline | None:
        if isinstance(label, mxf.ADMLabel):
            return self.outline(label.stream_id)
        return self.outline_of_section(label.section_link_id)

    def outline_of_section(self, link: bytes | None) -> Outline | None:
        """That of the flow, if it was read whole and from the section with this link ID."""
        input = self.input
        read = input.source.section_link_id if isinstance(input.source, MGASource) else None
        is_whole = input.first and not (input.failed or input.lost or input.source.faults)
        return self.flow if is_whole and link is not None and link == read else None


Check = Callable[[View], Iterable[Hit]]


def mxf_rule(
    code: str, clause: str, summary: str, *, severity: Severity = "error"
) -> Callable[[Check], Check]:
    """Register a rule that is given the `View`."""

    def register(check: Check) -> Check:
        @rule(code, clause, summary, on="source", severity=severity)
        def apply(input: Input) -> Iterable[Hit]:
            is_mxf = isinstance(input.source.native, mxf.MxfFile)
            return check(input.shared(View)) if is_mxf else ()

        return check

    return register


def at(found: mxf.Set, message: str, *, key: str | None = None, clause: str | None = None) -> Hit:
    return Hit(message, key=key, offset=found.offset, clause=clause)


def name(found: mxf.Set) -> str:
    """A label by its programme, and any other set by its class."""
    programme = found.programme_id if isinstance(found, Soundfield) else None
    return f"the label of {programme[:80]}" if programme else f"the {NAMES[type(found)]}"


def channel_assignment(track: mxf.SoundTrack) -> bytes | None:
    found = track.descriptor
    return found.channel_assignment if isinstance(found, mxf.WaveDescriptor) else None


def missing_items(view: View, *kinds: type[mxf.Set]) -> Iterator[Hit]:
    for found in view.file.sets:
        unread = {ul.bare(label) for label in found.unknown}
        for label, item in found.PROPERTIES.items() if type(found) in kinds else ():
            is_blank = item.name == "symbol" and isinstance(found, mxf.Label) and not found.symbol
            if label in unread:
                problem = "has a value of the wrong size or form in"
            elif item.required and (item.name not in found.stored or is_blank):
                problem = "lacks the required item"
            else:
                continue
            what = f"{item.name.replace('_', ' ')} ({ul.dotted(item.label)})"
            yield at(found, f"the {NAMES[type(found)]} {problem} {what}", key=what)


def unknown_targets(view: View, labels: Iterable[Soundfield]) -> Iterator[Hit]:
    for label in labels:
        outline = view.outline_of(label)
        for prefix, id in zip(
            ("APR_", "ACO_", "AO_"),
            (label.programme_id, label.content_id, label.object_id),
            strict=True,
        ):
            key = (id or "").upper()
            if outline and id is not None and not (key.startswith(prefix) and key in outline.ids):
                message = f"a label names {quote(id)}, and the ADM has no such {prefix} element"
                yield at(label, message, key=id)


def wrong_languages(view: View, labels: Iterable[Soundfield]) -> Iterator[Hit]:
    for label in labels:
        if label.language is None:
            continue
        said = f"{name(label)} gives the language {quote(label.language)}"
        if not is_language_tag(label.language):
            yield at(label, f"{said}, which is not an RFC 5646 tag such as en-GB", key="form")
            continue
        outline = view.outline_of(label)
        programme = outline and outline.programmes.get((label.programme_id or "").upper())
        if not programme or label.content_id or label.object_id:
            continue
        # Several labels may each offer one of the languages in a programme (ST 2131 §9.7).
        own = language_tag(programme.language)
        offered = {own, *outline.languages(programme)} if outline else set()
        primary = (language_tag(label.language) or "").partition("-")[0]
        if own and primary not in {tag.partition("-")[0] for tag in offered if tag}:
            yield at(label, f"{said}, and the programme's is {own}", key=programme.id)


def wrong_profiles(
    found: mxf.Set, labels: Sequence[bytes], outline: Outline | None
) -> Iterator[Hit]:
    """Labels that the ADM's own `profileList` contradicts."""
    known = [name for label, name in PROFILES.items() if any(ul.same(label, x) for x in labels)]
    claimed = [name for label, name in PROFILES.items() if outline and label in outline.profiles]
    claimed = [name for name in claimed if "MPEG-H" not in name]  # which no profileList names
    plain = PROFILES[ul.NO_PROFILE]
    if plain in known and (len(labels) > 1 or claimed):
        other = claimed[0] if claimed else "another label"
        yield at(found, f"the label for ADM of no profile is given, and so is {other}")
    for profile in known if outline else ():
        # BS.2168 alone requires that the ADM names the profile too.
        if "2168" in profile and profile not in claimed:
            lists = ", ".join(claimed) or "no known profile"
            yield at(found, f"a label claims {profile}, and the ADM's profileList has {lists}")
