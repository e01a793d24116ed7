"""BS.2388 §3.6: the times of programmes, objects and blocks against each other and the audio."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, cast

from sadm.adm import ids
from sadm.adm.time import TIMECODE
from sadm.rules.bs2076 import schema  # noqa: F401 (it has rules that these add to)
from sadm.rules.bs2076.graph import OBJECT, PROGRAMME, UID, Graph, type_name
from sadm.rules.engine.nodes import Node
from sadm.rules.engine.registry import Hit, also, fault_rule, rule
from sadm.rules.engine.rows import ChannelRows
from sadm.rules.engine.times import programme_time, rounding, seconds, show
from sadm.rules.engine.views import Doc, FrameView

_ORDER = "bs2388.block-order"


class _Span(NamedTuple):
    start: Fraction
    #: None for "to the end".
    end: Fraction | None
    #: How far rounding may have moved them.
    slack: Fraction


def _span(owner: Node) -> _Span | None:
    """None if a time cannot be read or is negative, which have rules of their own."""
    start_name = "start" if "start" in owner.attrib else "startTime"  # BS.2076-0's
    texts = owner.get(start_name), owner.get("duration")
    start, duration = times = [seconds(text) for text in texts]
    if any(
        text is not None and (time is None or time < 0)
        for text, time in zip(texts, times, strict=True)
    ):
        return None
    start = start or Fraction(0)
    return _Span(start, None if duration is None else start + duration, rounding(*texts))


class _Length(NamedTuple):
    """Of the audio."""

    seconds: Fraction
    sample: Fraction
    #: How much of it may only fill a flow's last frame.
    padding: Fraction


def _audio(doc: Doc) -> _Length | None:
    """None too for a recording that joins its flow late, and so has no set place in time."""
    source, frame = doc.input.source, doc.frame
    if source.faults or (frame and not _from_the_start(doc, frame)):
        return None
    audio = source.recording if frame else source.audio
    if audio is None or audio.samples is None:
        return None
    sample = Fraction(1, audio.format.sample_rate)
    return _Length(audio.samples * sample, sample, (frame and frame.duration) or Fraction(0))


def _from_the_start(doc: Doc, frame: FrameView) -> bool:
    first = doc.input.first
    id = first.id if first else frame.attrib.get("frameFormatID")
    start = first.start if first else seconds(frame.attrib.get("start"))
    if starts := [programme_time(one.get("start")) or 0 for one in doc.all(PROGRAMME)]:
        return start == min(starts)
    return start == 0 or (id or "").startswith("FF_00000001_")  # a chunk without the programmes


def _programme_length(programme: Node) -> tuple[Fraction, Fraction] | None:
    """The length and its slack. A timecode's frames are of no known rate, and are left out."""
    texts = [programme.get("start") or "0S1", programme.get("end") or ""]
    codes = [TIMECODE.fullmatch(text) for text in texts]
    start, end = map(programme_time, texts)
    if start is None or end is None or min(start, end) < 0 or "T" in texts[1]:
        return None
    return end - start, Fraction(1) if any(codes) else rounding(programme.get("start"), texts[1])


@also("bs2388.time-negative", on="document")
def _ends_first(doc: Doc) -> Iterator[Hit]:
    for programme in doc.all(PROGRAMME):
        if (length := _programme_length(programme)) and length[0] < 0:
            yield programme.hit(f"the programme ends {show(-length[0])} before it starts", "@end")


@rule(
    "bs2388.programme-length",
    "§3.6.1",
    "From a programme's start to its end is the audio's length; one of several may be shorter.",
    on="document",
    severity="warning",
)
def _programme(doc: Doc) -> Iterator[Hit]:
    programmes = doc.all(PROGRAMME)
    for programme in programmes:
        if (stated := _programme_length(programme)) and stated[0] >= 0 and (audio := _audio(doc)):
            over = stated[0] - audio.seconds
            under = -over - audio.padding if len(programmes) == 1 else over
            if max(over, under) > stated[1] + audio.sample:
                message = (
                    f"the programme lasts {show(stated[0])}, and the audio {show(audio.seconds)}"
                )
                yield programme.hit(message, "@end")


@rule(
    "bs2388.object-overrun",
    "§3.6.1",
    "An object ends within the audio.",
    on="document",
    severity="warning",
)
def _object_overrun(doc: Doc) -> Iterator[Hit]:
    if audio := _audio(doc):
        for owner in doc.all(OBJECT):
            span = _span(owner)
            if span and (end := span.end or span.start) > audio.seconds + audio.sample + span.slack:
                message = f"the object runs to {show(end)}, and the audio to {show(audio.seconds)}"
                yield owner.hit(message, "@duration", key="")


@rule(
    "bs2388.nested-timing",
    "§3.6.2",
    "An object lies within the time of the object that nests it.",
    on="document",
    severity="warning",
)
def _nested_timing(doc: Doc) -> Iterator[Hit]:
    for owner in doc.all(OBJECT):
        outer = _span(owner)
        for one in doc.targets(owner, f"{OBJECT}IDRef", OBJECT):
            if outer and (inner := _span(one)):
                slack = max(inner.slack, outer.slack)
                if inner.start < outer.start - slack:
                    yield one.hit(f"the object starts before {owner.id}, which nests it", "@start")
                elif outer.end is not None and (inner.end or inner.start) > outer.end + slack:
                    yield one.hit(f"the object ends after {owner.id}, which nests it", "@duration")


@rule(
    "bs2388.track-shared",
    "§3.4.2, §3.4.3",
    "Objects whose UIDs share a track do not overlap in time, unless one is a matrix.",
    on="document",
    severity="warning",
)
def _track_shared(doc: Doc) -> Iterator[Hit]:
    stored = doc.input.source.stored_tracks if doc.frame is None else None
    return _overlaps(doc, {ids.key(track.uid): track.channel for track in stored or ()})


@also("bs2388.track-shared", on="frame")
def _transport_track_shared(frame: FrameView) -> Iterator[Hit]:
    tracks = (track for transport in frame.transports for track in transport.all("audioTrack"))
    for track in tracks:
        if frame.doc and len(refs := track.all(f"{UID}Ref")) > 1:
            for hit in _overlaps(frame.doc, {ids.key(ref.text): 0 for ref in refs}):
                hit.channel = None  # a trackID is no channel of the file
                yield hit.following("bs2125.transport-duplicate", "bs2168.element-count")


def _overlaps(doc: Doc, channels: dict[str, int]) -> Iterator[Hit]:
    """`channels` has the track of each UID."""
    graph = doc.shared(Graph)
    uses: dict[int, list[tuple[_Span, str]]] = {}
    for owner in doc.all(OBJECT) if channels else ():
        for uid in (ids.key(ref.text) for ref in owner.all(f"{UID}Ref")):
            is_listed = uid in channels and uid != ids.SILENT_UID
            if (
                is_listed
                and type_name(graph.route(uid).pack) != "Matrix"
                and (span := _span(owner))
            ):
                uses.setdefault(channels[uid], []).append((span, uid))
    for channel, spans in uses.items():
        spans.sort(key=lambda use: use[0].start)
        latest, holder = spans[0]
        for span, uid in spans[1:]:
            if uid != holder and (latest.end is None or span.start < latest.end - latest.slack):
                yield Hit(f"{holder} and {uid} are on one track at the same time", channel=channel)
            if latest.end is not None and (span.end is None or span.end > latest.end):
                latest, holder = span, uid


class _Joins(NamedTuple):
    hits: list[Hit]
    #: By key, each channel whose blocks all have times, and where they start and end.
    extents: dict[str, list[tuple[ChannelRows, int, int]]]


def _joins(doc: Doc) -> _Joins:
    found, names = _Joins([], {}), doc.time_names
    is_local = names[0] == "lstart"
    all_starts, all_lengths = (cast("list[int]", doc.timing.all_ticks(name)) for name in names)
    has_initial = doc.frame and any(doc.blocks.column("initializeBlock"))
    lacks_some = None in all_starts or None in all_lengths
    for blocks in doc.channels:
        first = blocks.initial if has_initial else 0
        part = slice(blocks.part.start + 1, blocks.part.stop) if first else blocks.part
        starts, lengths = all_starts[part], all_lengths[part]
        if not starts or (lacks_some and (None in starts or None in lengths)) or min(lengths) < 0:
            continue
        ends = list(map(operator.add, starts, lengths))
        if not is_local:  # local times do not show where in its object a block is
            if (earliest := min(starts)) < 0:
                continue
            found.extents.setdefault(blocks.key, []).append((blocks, earliest, max(ends)))
        if ends[:-1] == starts[1:]:
            continue
        if rows := [row for row in range(1, len(starts)) if starts[row] < starts[row - 1]]:
            message, code = "the block starts before the one ahead of it in the XML", _ORDER
        elif doc.complete and (rows := _gaps(doc, blocks, starts, ends)):
            gap = doc.timing.seconds(starts[rows[0]] - ends[rows[0] - 1])
            off = f"{show(abs(gap))} {'after' if gap > 0 else 'before'}"
            message, code = f"the block starts {off} the end of the one before", None
        else:
            continue
        hit = Hit(message, blocks.node(first + rows[0]), f"@{names[0]}", count=len(rows), code=code)
        found.hits.append(hit.following("bs2388.block-counter") if doc.frame else hit)
    return found


def _gaps(doc: Doc, blocks: ChannelRows, starts: list[int], ends: list[int]) -> list[int]:
    """The blocks that miss the one before by more than rounding explains."""
    rtimes, durations = (blocks.column(name)[-len(starts) :] for name in doc.time_names)
    slacks: dict[tuple[int, ...], int] = {}  # times of one length are spelt alike
    rows = []
    for row in range(1, len(starts)):
        if gap := abs(starts[row] - ends[row - 1]):
            texts = rtimes[row - 1] or "", durations[row - 1] or "", rtimes[row] or ""
            sizes = len(texts[0]), len(texts[1]), len(texts[2])
            if sizes not in slacks:
                slacks[sizes] = int(rounding(*texts) * doc.timing.unit)
            if gap > slacks[sizes]:
                rows.append(row)
    return rows


fault_rule(_ORDER, "§3.6.1", "A channel's blocks are in order of time.", severity="warning")


@rule(
    "bs2388.block-gap",
    "§3.6.1",
    "A block starts where the one before it ends, but for the rounding of the last digit.",
    on="blocks",
    severity="warning",
)
def _block_gap(doc: Doc) -> Iterator[Hit]:
    return iter(doc.shared(_joins).hits)


@rule(
    "bs2388.block-start",
    "§3.6.1",
    "A channel's first block starts at 0; the object's start says when that is.",
    on="blocks",
    severity="warning",
)
def _block_start(doc: Doc) -> Iterator[Hit]:
    block_ids = doc.blocks.column("audioBlockFormatID") if doc.frame else None
    for blocks, start, _ in chain.from_iterable(doc.shared(_joins).extents.values()):
        # In a flow, only its ID shows a block to be the first.
        if start and (not block_ids or (block_ids[blocks.part.start] or "").endswith("_00000001")):
            message = f"the first block starts at {show(doc.timing.seconds(start))}, and not at 0"
            yield blocks.node(0).hit(message, "@rtime")


@rule(
    "bs2388.block-overrun",
    "§3.6.1",
    "A channel's blocks end within the object that uses it.",
    on="blocks",
    severity="warning",
)
def _block_overrun(doc: Doc) -> Iterator[Hit]:
    if not (extents := doc.shared(_joins).extents):
        return
    graph, audio = doc.shared(Graph), _audio(doc)
    for owner in doc.all(OBJECT):
        span = _span(owner)
        if span and span.end is not None:
            end, slack = span.end, Fraction(0)
        elif span and audio and span.start <= audio.seconds:
            end, slack = audio.seconds, audio.sample
        else:
            continue
        latest = math.floor((end + slack + span.slack - span.start) * doc.timing.unit)
        for channel in graph.channels_of(owner) or ():
            for blocks, _, reached in extents.get(channel, ()):
                if reached <= latest:
                    continue
                last = blocks.node(len(blocks) - 1)
                over = span.start + doc.timing.seconds(reached) - end
                if over > slack + span.slack + rounding(last.get("rtime"), last.get("duration")):
                    what = "the audio" if span.end is None else owner.id
                    yield last.hit(f"the blocks end {show(over)} after {what} does", "@duration")
