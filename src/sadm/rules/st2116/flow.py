"""SMPTE ST 2116: each payload's flags and place, against its XML and the payload before it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from sadm.carriers.framing import burst_offset, sample_rate
from sadm.rules.engine.clock import Clock
from sadm.rules.engine.registry import Hit, also
from sadm.rules.st2116.bursts import Group, tracks_of

if TYPE_CHECKING:
    from sadm.rules.engine.views import Input, Step

_FLAGS = {None: "00", "first": "11", "middle": "10", "last": "01"}
# What every frame has anew, and white space between tags, are no change of the metadata.
_NO_CHANGE = re.compile(rb"<((?:\w+:)?frameFormat)\b[^<>]*(?:/>|>.*?</\1\s*>)|(?<=>)\s+", re.DOTALL)
_MOST_STREAMS = 512
_OF_FLOW = Group()


class _Stream:
    """The frames on one channel, since the last damage."""

    def __init__(self) -> None:
        self.step: Step | None = None
        #: The payload before `step`, and the first chunk of the frame before that of `step`.
        self.before: Step | None = None
        self.frame_before: Step | None = None
        self.frame: Step | None = None
        self.same_frame = False
        self.is_first = True
        self.clock = Clock()
        #: The latest text of each chunk of a divided flow.
        self.chunks: dict[str, bytes] = {}


class _Streams(dict[object, _Stream]):
    def __init__(self, input: Input) -> None:
        self.rate = sample_rate(input.source)
        self.step: Step | None = None
        self.stream = _Stream()


def _chunk_place(step: Step) -> tuple[str, str]:
    """A divided frame's ID without its chunk number, and that number."""
    frame, _, chunk = (step.id or "").upper().rpartition("_")
    return (frame, chunk) if "_" in frame else (step.id or "", "")


def _continues(before: Step, step: Step) -> bool:
    """Whether by their XML the two are chunks of one frame."""
    if step.frame.type != "divided" or before.frame.type != "divided":
        return False
    (frame, chunk), (earlier_frame, earlier) = _chunk_place(step), _chunk_place(before)
    return frame == earlier_frame and step.start == before.start and chunk > earlier


def _stream(step: Step) -> _Stream:
    """The stream of a step, moved on to it."""
    streams = step.input.shared(_Streams)
    if step.after_damage or len(streams) > _MOST_STREAMS:
        streams.clear()
    payload = step.payload
    key = (payload.channel, payload.stream)
    if key not in streams:
        # A stream number that changes within a frame starts no new stream.
        latest = streams.step
        goes_on = latest and latest.payload.channel == payload.channel and _continues(latest, step)
        streams[key] = streams.stream if goes_on and not step.after_damage else _Stream()
    stream = streams.stream = streams[key]
    stream.is_first = stream.step is None and not step.input.lost
    stream.before, stream.step, streams.step = stream.step, step, step
    stream.same_frame = stream.before is not None and _continues(stream.before, step)
    if not stream.same_frame:
        whole = payload.chunk in (None, "first")  # a recording may start among a frame's chunks
        stream.frame_before, stream.frame = stream.frame, step if whole else None
    return stream


@_OF_FLOW.add(
    "st2116.chunk-flag",
    "§5.2.2.6, §6.7",
    "multiple_chunk_flag marks the first, middle and last chunks of a divided frame, and no other.",
)
def _chunk_flag(step: Step, stream: _Stream) -> Iterator[Hit]:
    chunk, kind = step.payload.chunk, step.frame.type
    found = f"multiple_chunk_flag is {_FLAGS[chunk]}"
    if kind != "divided" and chunk is not None:
        if kind in ("header", "full", "intermediate", "all"):
            yield Hit(
                f"{found} on a frame of type {kind}; only chunks of a divided one have not 00"
            )
    elif stream.before is not None:
        earlier = stream.before.payload.chunk
        is_open = earlier in ("first", "middle") and stream.before.frame.type == "divided"
        if stream.same_frame and not (is_open and chunk in ("middle", "last")):
            yield Hit(
                f"{found} after {_FLAGS[earlier]} in one frame; its chunks have 11, 10 and 01"
            )
        elif not stream.same_frame and is_open:
            yield Hit("the frame before this one has no chunk marked as its last, with 01")
        elif not stream.same_frame and chunk in ("middle", "last"):
            yield Hit(f"{found} on the first chunk of a frame, which must have 11")


@_OF_FLOW.add(
    "st2116.stream-number",
    "Table 1",
    "All the chunks of a frame have the same data_stream_number.",
)
def _stream_number(step: Step, stream: _Stream) -> Iterator[Hit]:
    if stream.same_frame and stream.before and stream.before.payload.stream != step.payload.stream:
        yield Hit(
            f"data_stream_number is {step.payload.stream}, "
            f"and the chunk before has {stream.before.payload.stream}"
        )


@_OF_FLOW.add(
    "st2116.tracks-change",
    "§5.3.2.2.2",
    "A stream keeps to one number of tracks.",
    severity="warning",
)
def _tracks_change(step: Step, stream: _Stream) -> Iterator[Hit]:
    before = stream.before
    if before and len(before.payload.channels) != len(step.payload.channels):
        now, then = tracks_of(step.payload), tracks_of(before.payload)
        if now != then:
            yield Hit(f"the payload has {now} track(s), and the one before it {then}")


@_OF_FLOW.add(
    "st2116.change-not-flagged",
    "§5.2.2.3",
    "changedMetadata_flag is 1 where the metadata differs from that of the frame before.",
)
def _change_not_flagged(step: Step, stream: _Stream) -> Iterator[Hit]:
    xml, kind = step.payload.xml, step.frame.type
    earlier = None
    if kind == "divided":
        chunk = _chunk_place(step)[1][:2]
        earlier, stream.chunks[chunk] = stream.chunks.get(chunk), xml
    elif kind == "full" and stream.before and stream.before.frame.type == "full":
        # An intermediate frame leaves out what stays, so its text differs without a change.
        earlier = None if stream.before.text is step.text else stream.before.payload.xml
    if step.payload.changed is not False or earlier is None:
        return
    if _NO_CHANGE.sub(b"", xml) != _NO_CHANGE.sub(b"", earlier):
        yield Hit(
            "the metadata has changed, and changedMetadata_flag is 0, "
            "so a receiver may not read it; the flag must be 1"
        )


@_OF_FLOW.add(
    "st2116.flagged-without-change",
    "Table 1",
    "changedMetadata_flag is 0 where a frame is the same as the one before.",
    severity="warning",
)
def _flagged_without_change(step: Step, stream: _Stream) -> Iterator[Hit]:
    payload, before = step.payload, stream.before
    if payload.changed and payload.chunk is None and before and payload.xml == before.payload.xml:
        yield Hit("the frame is byte for byte the one before, and changedMetadata_flag is 1, not 0")


@_OF_FLOW.add(
    "st2116.position",
    "§6.2, §6.9",
    "Each frame's first burst is as far from that of the frame before as the frames are apart.",
)
def _position(step: Step, stream: _Stream) -> Iterator[Hit]:
    before = stream.frame_before
    if stream.frame is step and before is not None:
        rate = step.input.shared(_Streams).rate
        if fault := stream.clock.misplaced(before, step, rate):
            yield Hit(f"the burst is {fault}")


@_OF_FLOW.add(
    "st2116.offset",
    "§6.2",
    "A frame's first burst starts on the frame's first sample.",
    severity="warning",
)
def _offset(step: Step, stream: _Stream) -> Iterator[Hit]:
    # A burst further in is taken for a recording that starts in the middle of a frame.
    is_start = stream.is_first and step.payload.chunk in (None, "first")
    if is_start and (offset := burst_offset(step.payload)):
        yield Hit(
            f"the first burst is at sample {offset}; if the recording starts with that frame, "
            "Pa belongs on sample 0"
        )


@also("st2116.position", on="flow")
def _all(step: Step) -> list[Hit]:
    return _OF_FLOW.hits(step, _stream(step))
