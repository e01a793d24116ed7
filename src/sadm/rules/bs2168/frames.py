"""BS.2168: the frame header (§4.1), and the physical tracks of UIDs (§2.1.9)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from sadm.rules.bs2076.chna import uid_audio
from sadm.rules.bs2125.steps import runs_on
from sadm.rules.bs2125.transport import uid_references, why_absent
from sadm.rules.bs2168.block_times import LONG_FORMS, NOT_LONG
from sadm.rules.engine.nodes import number, quote
from sadm.rules.engine.registry import Hit, also, rule, unchecked
from sadm.rules.engine.times import show
from sadm.rules.engine.views import Doc, FrameView, Input, Step
from sadm.serial.profile import SHORTEST_MS


@rule(
    "bs2168.frame-time-form",
    "Table 42",
    "A frame's start and duration are written with hours and minutes, or in samples.",
    on="frame",
)
def _duration_form(frame: FrameView) -> Iterator[Hit]:
    if frame.format and NOT_LONG.fullmatch(frame.attrib.get("duration", "")):
        yield from frame.format.hits([0], LONG_FORMS, "duration")


@also("bs2168.frame-time-form", on="flow")
def _start_form(step: Step) -> Iterator[Hit]:
    if step.frame.format and NOT_LONG.fullmatch(step.start_text or ""):
        message = f"start of frameFormat is {quote(step.start_text)}; {LONG_FORMS}"
        yield step.frame.format.hit(message, "@start")


@rule("bs2168.frame-duration", "Table 42", f"A frame lasts at least {SHORTEST_MS} ms.", on="frame")
def _frame_duration(frame: FrameView) -> Iterator[Hit]:
    if frame.format and frame.duration is not None and frame.duration < Fraction(SHORTEST_MS, 1000):
        message = f"the frame lasts {show(frame.duration)}; the least allowed is {SHORTEST_MS} ms"
        yield frame.format.hit(message, "@duration", key="")


@rule(
    "bs2168.frame-type",
    "Table 42",
    'Frames are of type "full", but for a flow\'s first, which may be "header".',
    on="frame",
)
def _frame_type(frame: FrameView) -> Iterator[Hit]:
    if frame.format and frame.type not in (None, "full", "header"):
        message = (
            f'the frame\'s type is {quote(frame.type)}; the profile allows "full" and "header"'
        )
        yield frame.format.hit(message, "@type", key="").explaining("bs2125.frame-types")


@also("bs2168.frame-type", on="flow")
def _late_header(step: Step) -> Iterator[Hit]:
    frame, before = step.frame, step.previous
    goes_on = before and before.frame.attrib.get("flowID") == frame.attrib.get("flowID")
    if frame.type == "header" and frame.format and goes_on:
        message = 'a "header" frame follows others of its flow; it must be "full"'
        yield frame.format.hit(message, "@type", key="late")


@rule(
    "bs2168.lifetime",
    "§2.1.1",
    "Every programme and object lasts as long as the audio, so only a splice adds or removes one.",
    on="flow",
    severity="warning",
)
def _lifetime(step: Step) -> Sequence[Hit]:
    before, now = step.previous and step.previous.frame.doc, step.frame.doc
    if not before or not now or before.root is now.root or before.profile is None:
        return ()
    if not (before.complete and now.complete and runs_on(step)):
        return ()
    hits = []
    for tag in ("audioProgramme", "audioObject"):
        gone = [one for one in before.all(tag) if one.id and not now.get(one.id, tag)]
        new = [one for one in now.all(tag) if one.id and not before.get(one.id, tag)]
        changes = [f"{quote(one.id)} is gone" for one in gone[:1]]
        changes += [f"{quote(one.id)} is new" for one in new[:1]]
        if changes:
            allowed = f"an {tag} must last as long as the audio, unless this is a splice"
            message = f"{' and '.join(changes)} in this frame; {allowed}"
            hits.append(Hit(message, new[0] if new else now.root, key=tag, count=len(gone + new)))
    return hits


@rule(
    "bs2168.transport-ids",
    "Tables 44 and 46",
    "Each transportID is unique, and so is each trackID in it, which is 1 or more.",
    on="frame",
)
def _transport_ids(frame: FrameView) -> Iterator[Hit]:
    transports = set()
    for transport in frame.transports:
        if transport.id and transport.id.upper() in transports:
            hits = transport.hits([0], "another transport has it too", "transportID")
            yield next(hits).removing(transport)
        transports.add((transport.id or "").upper())
        tracks = set()
        for track in transport.all("audioTrack"):
            index = number(track.get("trackID"))
            if index < 1:
                yield from track.hits([0], "it must be 1 or more", "trackID")
            elif index >= 1 and index in tracks:
                hits = track.hits([0], "another track of this transport has it too", "trackID")
                yield next(hits).removing(track)
            tracks.add(index)


@rule(
    "bs2168.transport-counts",
    "Table 44",
    "numIDs is 1 to the number of UIDs, and numTracks equals it.",
    on="frame",
)
def _transport_counts(frame: FrameView) -> Iterator[Hit]:
    uids = len(frame.doc.all("audioTrackUID")) if frame.doc and frame.doc.complete else None
    for transport in frame.transports:
        ids, tracks = number(transport.get("numIDs")), number(transport.get("numTracks"))
        # If that many are listed, it is a reference that is wrong.
        if ids < 1 or (uids and uids < ids != len(uid_references(transport))):
            yield from transport.hits([0], f"it must be 1 to the {uids} UIDs there are", "numIDs")
        elif abs(ids - tracks) > 0:
            listed = len(transport.all("audioTrack"))
            name = "numIDs" if tracks == listed else "numTracks"
            yield from transport.hits([0], "numTracks and numIDs must be equal", name)


@rule(
    "bs2168.transport-uids",
    "§4.1.6, Table 47",
    "The transport's tracks refer to each audioTrackUID of the frame once, and to nothing else.",
    on="frame",
)
def _transport_uids(frame: FrameView) -> Iterator[Hit]:
    tracks = [track for transport in frame.transports for track in transport.all("audioTrack")]
    refs = [ref for track in tracks for ref in track.all("audioTrackUIDRef")]
    if not frame.doc or not frame.doc.complete or not tracks:
        return
    seen, sound = set(), len(refs) >= len(tracks)
    for ref in refs:
        uid = frame.doc.get(ref.text, "audioTrackUID")
        if uid is None or uid in seen:
            sound = False
            allowed = "another track has it too" if uid else "it must be a UID of this frame"
            hit = next(ref.hits([0], allowed)).explaining("bs2125.uid-not-carried")
            yield hit if uid else hit.following(*why_absent(frame.doc, ref.text))
        seen.add(uid)
    for uid in frame.doc.all("audioTrackUID") if sound else ():
        if uid.id and frame.doc.get(uid.id) not in seen:
            yield uid.hit("no audioTrack refers to this audioTrackUID; one must", "self").following(
                "bs2125.transport-counts"
            )


@rule(
    "bs2168.shared-track",
    "§2.1.9",
    "Each audioTrackUID has a physical track to itself.",
    on="source",
)
def _shared_track(input: Input) -> Iterator[Hit]:
    # In a frame, Table 47 sees to this.
    stored = input.source.stored_tracks or ()
    counts = Counter(channel for channel, _ in {(row.channel, row.uid.upper()) for row in stored})
    for channel, count in sorted(counts.items()):
        if count > 1:
            message = f"{count} UIDs share this track; the profile allows one"
            yield Hit(message, channel=channel).explaining("bs2388.track-shared")


@rule(
    "bs2168.uid-format",
    "Table 25",
    "A UID's sampleRate and bitDepth are those of the audio.",
    on="document",
)
def _uid_format(doc: Doc) -> Iterator[Hit]:
    return uid_audio(doc)


unchecked(
    "bs2168",
    "Table 46",
    "trackID is the physical track on the audio interface.",
    "Only listening shows which sound is on a track.",
)
