"""ST 2127-1 and -10: the descriptors against each other, the frames and the S-ADM."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from sadm import mxf
from sadm.carriers.mxf.st2127 import MGASource
from sadm.errors import FormatError
from sadm.mxf import mga, ul
from sadm.rules.engine.nodes import repeats
from sadm.rules.engine.registry import Hit, also, fault_rule, rule, unchecked
from sadm.rules.engine.views import Input, Step
from sadm.rules.st2131.views import (
    View,
    at,
    missing_items,
    mxf_rule,
    name,
    unknown_targets,
    wrong_languages,
    wrong_profiles,
)

_1, _10 = "SMPTE ST 2127-1", "SMPTE ST 2127-10"

fault_rule(
    "st2127.frame", _1, "A frame's sections are as their count and lengths say.", "mxf-frame"
)
fault_rule("st2127.payload", _10, "An S-ADM payload is whole, as text or gzip.", "mxf-metadata")
unchecked(
    "st2127",
    f"{_1} and -10",
    "Whatever they require beyond the rules here.",
    "Their text was not at hand. The rules rest on the SMPTE registers and on Netflix's Photon.",
)


def tracks(view: View) -> list[mxf.SoundTrack]:
    return [track for track in view.file.tracks if isinstance(track.descriptor, mxf.MGADescriptor)]


def holds_sadm(section: mxf.MGAMetadata) -> bool:
    return any(ul.same(payload, ul.SADM_PAYLOAD) for payload in section.payloads)


@mxf_rule("st2127.item-missing", _1, "Each set has its required items, and each item its type.")
def _item_missing(view: View) -> Iterator[Hit]:
    return missing_items(view, mxf.MGADescriptor, mxf.MGAMetadata, mxf.SADMMetadata, mxf.MGALabel)


@mxf_rule("st2127.coding", f"{_10} §6", "The descriptor names the MGA container and its coding.")
def _coding(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.MGADescriptor):
        if not ul.same(found.coding, ul.MGA_UNCOMPRESSED):
            given = ul.dotted(found.coding) if found.coding else "absent"
            wanted = ul.dotted(ul.MGA_UNCOMPRESSED)
            yield at(found, f"the sound coding is {given}; it must be {wanted}", key="coding")
        if found.container and not ul.under(found.container, ul.MGA_CONTAINERS):
            given = ul.dotted(found.container)
            yield at(
                found, f"the essence container is {given}, which is not MGA's", key="container"
            )


@mxf_rule(
    "st2127.container-constraints",
    "SMPTE ST 379-2",
    "The package's descriptor has one ContainerConstraintsSubDescriptor.",
)
def _container_constraints(view: View) -> Iterator[Hit]:
    for track in tracks(view):
        top = track.package.descriptor
        assert isinstance(top, mxf.FileDescriptor)
        if (count := len(top.find(mxf.ContainerConstraints))) != 1:
            yield at(top, f"there are {count} ContainerConstraintsSubDescriptors; one is required")


@mxf_rule("st2127.descriptor", _1, "The descriptor's sizes and rates agree with each other.")
def _descriptor(view: View) -> Iterator[Hit]:
    for track in tracks(view):
        found = track.descriptor
        assert isinstance(found, mxf.MGADescriptor)
        if found.edit_rate not in (None, track.edit_rate):
            message = f"the descriptor's edit rate is {found.edit_rate}"
            yield at(found, f"{message}, and the track's is {track.edit_rate}", key="rate")
        if not (found.channels and found.bits and found.sample_rate):
            continue
        align = found.channels * -(-found.bits // 8)
        if found.block_align not in (None, align):
            message = f"{found.channels} channels of {found.bits} bits take {align}"
            yield at(found, f"the block align is {found.block_align}, and {message}", key="align")
        # Whether the average counts the metadata too is left open.
        if (found.bytes_per_second or align * found.sample_rate) < align * found.sample_rate:
            message = f"the audio alone takes {align * found.sample_rate}"
            yield at(found, f"the bytes a second are {found.bytes_per_second}, and {message}")


@mxf_rule(
    "st2127.section-descriptor",
    _1,
    "Each metadata section has one sub-descriptor, with its own index and link ID, and a payload.",
)
def _section_descriptor(view: View) -> Iterator[Hit]:
    for track in tracks(view):
        sections = track.descriptor.find(mxf.MGAMetadata)
        for found in repeats(sections, lambda each: each.index):
            yield at(found, f"two sub-descriptors describe section {found.index}", key="index")
        for found in repeats(sections, lambda each: each.link_id):
            yield at(found, "two metadata sections have the same link ID", key="link")
        for found in sections:
            if not found.payloads and "payloads" in found.stored:
                yield at(
                    found, f"section {found.index} lists no payload; it needs one", key="empty"
                )


@mxf_rule("st2127.sadm-descriptor", _10, "Each section of S-ADM has one S-ADM sub-descriptor.")
def _sadm_descriptor(view: View) -> Iterator[Hit]:
    for track in tracks(view):
        links = Counter(found.section_link_id for found in track.descriptor.find(mxf.SADMMetadata))
        for section in filter(holds_sadm, track.descriptor.find(mxf.MGAMetadata)):
            if section.link_id and None not in links and (count := links[section.link_id]) != 1:
                message = f"has {count or 'no'} SADMAudioMetadataSubDescriptor; it must have one"
                yield at(section, f"section {section.index} holds S-ADM and {message}")


@mxf_rule(
    "st2127.link-dangling", _1, "Labels and S-ADM sub-descriptors link to a metadata section."
)
def _link_dangling(view: View) -> Iterator[Hit]:
    links = {found.link_id for found in view.all(mxf.MGAMetadata)}
    linking: list[mxf.SADMMetadata | mxf.MGALabel]
    linking = [*view.all(mxf.SADMMetadata), *view.all(mxf.MGALabel)]
    for found in linking:
        if found.section_link_id and found.section_link_id not in links and None not in links:
            yield at(found, f"{name(found)} links to no MGAAudioMetadataSubDescriptor")


@mxf_rule("st2127.label-target", _10, "The IDs in a label are those of elements of the S-ADM.")
def _label_target(view: View) -> Iterator[Hit]:
    return unknown_targets(view, view.all(mxf.MGALabel))


@mxf_rule("st2127.label-language", _10, "A label's language is an RFC 5646 tag, and the S-ADM's.")
def _label_language(view: View) -> Iterator[Hit]:
    return wrong_languages(view, view.all(mxf.MGALabel))


@mxf_rule("st2127.profile-label", _10, "Profile labels fit the S-ADM.")
def _profile_label(view: View) -> Iterator[Hit]:
    for found in view.all(mxf.SADMMetadata):
        outline = view.outline_of_section(found.section_link_id)
        yield from wrong_profiles(found, found.profiles, outline)


class _Frames:
    """One walk through the sections of every frame. For each rule, the first hit of each cause."""

    def __init__(self, input: Input) -> None:
        self.hits: dict[tuple[str, str], Hit] = {}
        if isinstance(input.source.native, mxf.MxfFile):
            # A walk passes every track's frames, so there cannot be one for each of thousands.
            for track in tracks(input.shared(View))[:16]:
                with suppress(FormatError):  # it has no format, which is reported
                    self._walk(track, is_whole=not input.source.faults)

    def _add(self, code: str, key: str, message: str, track: mxf.SoundTrack, at: mga.Frame) -> None:
        hit = Hit(message, key=key, count=0, sample=track.sample_at(at.unit), offset=at.offset)
        self.hits.setdefault((code, key), hit).count += 1

    def _walk(self, track: mxf.SoundTrack, is_whole: bool) -> None:
        format, units = track.format, 0
        length = format.sample_rate / track.edit_rate
        sizes = {int(length) * format.stride, -(-length // 1) * format.stride}
        stated = {(s.index, s.identifier) for s in track.descriptor.find(mxf.MGAMetadata)}
        is_stated = all(None not in pair for pair in stated)
        for frame in track.frames():
            if not isinstance(frame, mga.Frame):  # the reader reports it
                is_whole = False
                continue
            units = frame.unit + 1
            audio = [s.end - s.start for s in frame.sections if s.identifier == mga.AUDIO]
            if len(audio) != 1:
                message = f"a frame has {len(audio)} audio sections; it must have one"
                self._add("audio-section", "count", message, track, frame)
            elif audio[0] not in sizes:
                allowed = " or ".join(map(str, sorted(sizes)))
                message = f"an audio section has {audio[0]} bytes; the descriptor implies {allowed}"
                self._add("audio-section", "size", message, track, frame)
            held = [s for s in frame.sections if s.identifier != mga.AUDIO]
            if is_stated and is_whole and (pairs := {s[:2] for s in held}) != stated:
                message = (
                    f"a frame's metadata sections, as (index, identifier), are {sorted(pairs)}, "
                    f"and the sub-descriptors give {sorted(stated)[:8]}"
                )
                self._add("sections", "", message, track, frame)
            if any(section.start == section.end for section in held):
                self._add("section-empty", "", "a frame's metadata section is empty", track, frame)
            if frame.overrun:
                message = f"claims {frame.overrun} bytes more than its frame holds"
                self._add(
                    "frame", "", f"section {frame.sections[-1].number} {message}", track, frame
                )
        stated_units = track.descriptor.duration
        if is_whole and stated_units not in (None, units):
            message = f"the descriptor gives {stated_units} frames, and there are {units}"
            self.hits["duration", ""] = at(track.descriptor, message)


fault_rule("st2127.audio-section", _1, "Each frame has one edit unit of audio, as described.")
fault_rule("st2127.sections", _1, "The metadata sections are those that are described.")
fault_rule("st2127.duration", _1, "The descriptor's duration is the number of frames.")
fault_rule("st2127.section-empty", _10, "Every frame has its S-ADM.", severity="warning")


@also("st2127.frame", on="source")
def _each_frame(input: Input) -> Iterator[Hit]:
    return (hit.of(f"st2127.{name}") for (name, _), hit in _Frames(input).hits.items())


@rule(
    "st2127.frame-duration",
    _10,
    "An S-ADM frame lasts for its edit unit; the last may be shorter.",
    on="flow",
    severity="warning",
)
def _frame_duration(step: Step) -> Iterator[Hit]:
    source, before = step.input.source, step.previous
    if isinstance(source, MGASource) and before and before.payload.sample != step.payload.sample:
        duration, unit = before.frame.duration, 1 / source.track.edit_rate
        if duration is not None and abs(duration - unit) * source.sample_rate >= 1:
            message = (
                f"an S-ADM frame lasts {float(duration):g} s, and an edit unit {float(unit):g} s"
            )
            yield Hit(message, frame=before.index, sample=before.payload.sample)
