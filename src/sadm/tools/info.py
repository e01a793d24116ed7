"""What a file holds, as JSON values."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, BinaryIO

from sadm import notices, wav
from sadm.audio import Audio, frame_rates
from sadm.carriers import contents, detect
from sadm.carriers.bursts.st2116 import BurstSource
from sadm.carriers.bursts.survey import Surveyor
from sadm.carriers.framing import Stored, placed
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.timelines import recorded
from sadm.errors import FormatError, InputError, LimitError, NoMetadataError
from sadm.serial.scene import document_from
from sadm.support.output import StrPath
from sadm.tools.options import Opening, Unpack
from sadm.tools.tree import Json, as_float, tree
from sadm.tracks import Track

if TYPE_CHECKING:
    from sadm.adm import Document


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


def _counted(source: FlowSource, found: Json) -> Iterator[tuple[Fraction, Stored]]:
    """The placed frames. After the last, `found` has their description."""
    rate, types = source.sample_rate, Counter[str]()
    first, largest = None, 0
    times: list[tuple[Fraction, Fraction]] = []
    for start, frame in placed(source):
        kind = frame.type or "unknown"
        types[kind if kind in types or len(types) < 16 else "unknown"] += 1
        first = first or frame
        if len(times) < frame_rates.FRAMES_FOR_RATE:
            times.append((start, frame.duration))
        largest = max(largest, sum(len(payload.xml) for payload in frame.payloads))
        yield start, frame
    assert first is not None  # `placed` raises where there is none
    found["flow"] = {
        "frames": types.total(),
        "frame_rate": str(
            frame_rates.rate_of_frames(times, rate) or frame_rates.DEFAULT_FRAME_RATE
        ),
        "types": dict(types),
        "time_reference": first.time_reference,
        "largest_xml": largest,
        "whole": True,
    }


def _document(document: Document, tracks: list[Track], claims: Document | None = None) -> Json:
    """`claims` stands in where the document has no profile."""
    listed = [*document.profiles] or (claims.profiles if claims else ())
    rows = dict.fromkeys((one.name, one.version, one.level, one.text) for one in listed)
    profiles = [
        dict(zip(("name", "version", "level", "standard"), row, strict=True)) for row in rows
    ]
    return {"version": document.version, "profiles": profiles, **tree(document, tracks)}


def _scene(start: Fraction, end: Fraction, changes: dict[str, str], audible: bool) -> Json:
    return {"start": float(start), "end": as_float(end), "audible": audible, "changes": changes}


def _add_flow(source: FlowSource, found: Json) -> None:
    source._recorded = timeline, _ = recorded(source, _counted(source, found))
    scenes = source.scenes()
    found["scenes"] = [_scene(one.start, one.end, one.changes, one.audible) for one in scenes]
    # The frames make their claims even where the document that is rebuilt from them cannot.
    claims = document_from(sorted(timeline.claims())) if len(scenes) > 1 else None
    try:
        # Not `document()`, which warns of what a document loses: here nothing is written.
        found["document"] = _document(source._rebuilt[0], source.tracks(), claims)
    except LimitError as error:
        if len(scenes) == 1:
            raise
        notices.warn(f"the tree of programmes is not shown: {error}")


def _add_document(source: Source, found: Json) -> None:
    found["document"] = _document(source.document(), source.tracks())
    audio, end = source.audio, Fraction(0)
    if audio and audio.samples:
        end = Fraction(audio.samples, audio.format.sample_rate)
    else:
        with suppress(FormatError):
            end = source.document().duration() or end
    found["scenes"] = [_scene(Fraction(0), end, {}, True)]


def _nothing(path: str | None, container: str) -> Json:
    """Every key, so that a program need not ask whether one is there."""
    absent = dict.fromkeys(
        ("carrier", "form", "audio", "flow", "document", "timecode", "timecode_rate")
    )
    lists = "scenes", "chunks", "streams", "other_data", "reasons", "faults", "unread"
    empty: Json = {key: [] for key in lists}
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
    if code := source.timecode:
        found |= {"timecode": str(code), "timecode_rate": code.rate and str(code.rate)}
    surveyor = None
    if isinstance(source, BurstSource):  # one pass serves the survey, the count and the document
        surveyor = source.surveyor = Surveyor(source.recording, source.channel, source.stream)
    elif recording and isinstance(source, DocumentSource) and not source.has_document:
        surveyor = Surveyor(recording)
    try:
        if isinstance(source, FlowSource):
            _add_flow(source, found)
        elif source.carrier != "none":
            _add_document(source, found)
    except (FormatError, NoMetadataError) as error:
        if not recording:
            raise
        notices.damage(str(error))
    if surveyor:
        seen = surveyor.survey()
        found |= {"streams": seen.streams, "other_data": seen.other_data, "reasons": seen.reasons}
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
    unread = dict.fromkeys(part.name for part in contents.unread(source) if part.kind != "label")
    return {**found, **source.describe(), "faults": faults, "unread": list(unread)}


def info(input: StrPath | BinaryIO | Source, **options: Unpack[Opening]) -> Json:
    """What `sadm info --json` prints; channels count from 1. `options` are `sadm.open`'s.

    These keys are always there, and are null or empty where they do not apply:

    - `path`, `container`, `carrier` (`none` without metadata) and `form` (`RIFF`, `RF64`, `BW64`).
    - `audio`: `channels`, with those of bursts, `sample_rate`, `bits`, `float`, `channel_mask` and
      `samples`. `chunks`: the `id` and `size` of each. `unread`: what else the input holds.
    - `timecode` and `timecode_rate`: those of the first sample.
    - `streams`, for bursts: `channels`, `stream`, `bits`, `packing`, `text_order`, `frame_mode`,
      `level`, `frame_rate`, `first_sample`, `frames`, `payloads`, `largest_xml` and `faults`.
      `other_data`: other ST 337 data. `reasons`: why there is no S-ADM.
    - `flow`: `frames`, `frame_rate`, `types`, `time_reference`, `largest_xml`, and `whole`, which
      is always true.
    - `document`: `version`, `profiles`, and `programmes`, `contents`, `objects` and `tracks`, which
      refer to each other by ID. An object has `start` and `duration` in seconds; the duration is
      null if it lasts to the end. For a flow this is the master that `convert` would make, with
      the frames' own `profiles`, and is null, with a warning, where that would pass a limit.
    - `scenes`: `start` and `end` in seconds, `audible`, and `changes`, which gives IDs as `new`,
      `changed`, `extended`, `expired` or `moved`. A document has one.
    - `faults`: the `code`, `message`, `sample`, `channel` and `offset` of each.

    MXF adds `mxf`, and the containers that PyAV reads add `media`. A capture adds `rtp_streams`,
    where a stream of two `paths` has each one's `destination`, `sender`, `packets` and `lost`.
    """
    if isinstance(input, Source):
        return _describe(input)
    try:
        source = detect.open(input, **options)
    except InputError as error:
        from sadm.carriers.media.tracks import SeveralServices
        from sadm.carriers.rtp.capture import SeveralStreams

        name = os.fspath(input) if isinstance(input, str | os.PathLike) else None
        if isinstance(error, SeveralServices):
            notices.note("the recording has several programmes; give --service to see one")
            media = {"service": None, "services": error.services, "tracks": []}
            return {**_nothing(name, "mpegts"), "media": media}
        if not isinstance(error, SeveralStreams):
            raise
        notices.note("the capture has several streams; give --stream to see what one holds")
        return {**_nothing(name, "capture"), "rtp_streams": error.streams}
    with source:
        return _describe(source)
