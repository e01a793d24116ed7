"""What a file holds, as JSON values."""

from __future__ import annotations

import os
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice, takewhile
from typing import Any, BinaryIO

from sadm import notices, timing, wav
from sadm.audio import Audio
from sadm.carriers import detect
from sadm.carriers.bursts_survey import survey
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.st2116 import BurstSource
from sadm.carriers.timeline import stored_frames
from sadm.errors import FormatError, InputError, NoMetadataError
from sadm.events import Payload
from sadm.output import StrPath
from sadm.tools.tree import Json, tree


class _Opening(FlowSource):
    """The first second of a flow, which is enough to show its programmes."""

    def __init__(self, flow: FlowSource) -> None:
        super().__init__(flow.carrier, flow.container)
        self.path, self.sample_rate = flow.path, flow.sample_rate
        early = takewhile(lambda one: (one.sample or 0) < flow.sample_rate, flow.payloads())
        self._early = list(islice(early, 1024))

    def events(self) -> Iterator[Payload]:
        return iter(self._early)


def _audio(audio: Audio) -> Json:
    format = audio.format
    return {
        "channels": format.channels,
        "sample_rate": format.sample_rate,
        "bits": format.bits,
        "float": format.is_float,
        "channel_mask": format.channel_mask,
        "samples": audio.samples,
    }


def _flow(source: FlowSource) -> Json:

    from sadm.serial.peek import peek

    types: dict[str, int] = {}
    first = None
    frames = largest = 0
    for frame in stored_frames(source):
        head = peek(frame.chunks[0])
        kind = (head and head.type) or "unknown"
        kind = kind if kind in types or len(types) < 16 else "unknown"
        types[kind] = types.get(kind, 0) + 1
        first = first or (frame, head)
        frames, largest = frames + 1, max(largest, sum(map(len, frame.chunks)))
    assert first is not None  # `stored_frames` raises where there is none
    length = Fraction(max(1, first[0].samples), source.sample_rate)
    return {
        "frames": frames,
        "frame_rate": str(timing.rate_of(length, source.sample_rate)),
        "types": types,
        "time_reference": first[1].time_reference if first[1] else None,
        "largest_xml": largest,
    }


def _document(source: Source) -> Json:
    document = source.document()
    profiles = [
        {"name": one.name, "version": one.version, "level": one.level, "standard": one.text}
        for one in document.profiles
    ]
    return {"version": document.version, "profiles": profiles, **tree(document, source.tracks())}


def _nothing(path: str | None, container: str) -> Json:
    """Every key, so that a program need not ask whether one is there."""
    absent = dict.fromkeys(("carrier", "form", "audio", "flow", "document"))
    empty: Json = {key: [] for key in ("chunks", "streams", "other_data", "reasons", "faults")}
    return {"path": path, "container": container, **absent, **empty}


def _describe(source: Source) -> Json:
    recording = source.recording
    wave = source.native if isinstance(source.native, wav.WavFile) else None
    found: Json = {
        **_nothing(source.path, source.container),
        "carrier": source.carrier,
        "form": wave.form if wave else None,
        "audio": _audio(recording) if recording else None,
        "chunks": [{"id": place.id, "size": place.size} for place in (wave.layout if wave else ())],
    }
    seen = None
    if isinstance(source, BurstSource):
        seen = survey(source.recording, channel=source.channel, stream=source.stream)
    elif recording and isinstance(source, DocumentSource) and not source.has_document:
        seen = survey(recording)
    if seen:
        found |= {"streams": seen.streams, "other_data": seen.other_data, "reasons": seen.reasons}
    try:
        read = source
        if isinstance(source, FlowSource):
            # ST 2127's headers describe the rest, and its frames lie all through the audio.
            read = flow = _Opening(source) if source.carrier == "st2127" else source
            found["flow"] = {**_flow(flow), "whole": flow is source}
        if source.carrier != "none":
            found["document"] = _document(read)
    except (FormatError, NoMetadataError) as error:
        if not recording:
            raise
        notices.damage(str(error))
    faults = [
        {
            "code": fault.code,
            "message": fault.message,
            "sample": fault.sample,
            "channel": None if fault.channel is None else fault.channel + 1,
            "offset": fault.offset,
        }
        for fault in source.faults
    ]
    return {**found, **source.describe(), "faults": faults}


def info(input: StrPath | BinaryIO | Source, **options: Any) -> Json:
    """What `sadm info --json` prints; channels count from 1. `options` are `sadm.open`'s."""
    if isinstance(input, Source):
        return _describe(input)
    try:
        source = detect.open(input, **options)
    except InputError as error:
        from sadm.carriers.capture import SeveralStreams

        if not isinstance(error, SeveralStreams):
            raise
        notices.note("the capture has several streams; give --stream to see what one holds")
        name = os.fspath(input) if isinstance(input, str | os.PathLike) else None
        return {**_nothing(name, "capture"), "rtp_streams": error.streams}
    with source:
        return _describe(source)
