"""Gathers what the page shows, and fills in its template."""

from __future__ import annotations

import base64
import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from sadm import __version__, notices
from sadm.adm import Document
from sadm.adm.reach import check_reach
from sadm.carriers.source import FlowSource, Source
from sadm.errors import Error, FormatError, LimitError, NoMetadataError
from sadm.rules.findings import Finding, Verdict
from sadm.serial.scene import Scene, scenes_of
from sadm.serial.timeline.documents import document_of
from sadm.serial.timeline.merging import merged
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.report.flow import Flow
from sadm.tools.report.lines import LONGEST_TEXT
from sadm.tools.report.outline import Outline
from sadm.tools.report.reading import FlowPass
from sadm.tools.report.room import Room, room_of
from sadm.tools.report.scenes import ChangingTree, marks_of
from sadm.tools.report.series import Steps, packed
from sadm.tools.tree import clock

_FINDINGS = 500


def _resource(name: str) -> str:
    return (files("sadm.tools.report") / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _bounded(value: object) -> object:
    """No one name or message can swell the page."""
    if type(value) is str and len(value) > LONGEST_TEXT:
        return value[:LONGEST_TEXT] + "…"
    return value


def _placed(
    finding: Finding, source: Source, outline: Outline | None, flow: Flow | None
) -> dict[str, Any]:
    anchor, time = outline.place_of(finding.element) if outline else (None, None)
    if flow and finding.frame is not None and finding.frame < len(flow.times):
        time = flow.times[finding.frame]
    elif isinstance(source, FlowSource) and finding.sample is not None:
        time = finding.sample / source.sample_rate
    return {"finding": finding, "anchor": anchor, "time": time}


class _Shown(NamedTuple):
    outline: Outline | None
    room: Room
    #: Each element's steps, for `series.packed`.
    series: Mapping[str, Steps]
    document: Document | None = None


def _undrawn(error: Error) -> Room:
    (notices.warn if isinstance(error, LimitError) else notices.damage)(str(error))
    return Room([], [], [], 0, [f"The programme cannot be drawn: {error}"])


def _of_one_scene(source: Source, length: float | None) -> _Shown:
    document = source.document()
    outline = Outline.of(document, source.tracks())
    return _Shown(outline, room_of(document, length, {}), outline.holders, document)


def _of_scenes(timeline: Timeline, length: float | None) -> _Shown:
    """The room is that of the master, and the tree has what the frames said in each scene."""
    tree, document = ChangingTree(timeline), None
    try:
        whole = merged(timeline, timeline.scenes())
        with notices.collect():  # the page has what a document loses
            document = document_of(timeline, whole)[0]
        check_reach(document)
        origins = {a.decode("latin-1"): b.decode("latin-1") for a, b in whole.origins.items()}
        room = room_of(document, length, origins)
    except (FormatError, LimitError) as error:
        document, room = None, _undrawn(error)
    outline = Outline(tree.ever, document, tree.loose)
    series = {key: steps for key, steps in tree.series.items() if key in outline.anchors}
    return _Shown(outline, room, series, document)


def page_of(source: Source, verdict: Verdict, read: FlowPass | None) -> str:
    flow, timeline = (read.flow, read.timeline) if read else (None, None)
    audio = source.audio
    length = audio.samples / audio.format.sample_rate if audio and audio.samples else None
    length = length or (flow.end if flow else None)
    scenes: list[Scene] = []
    try:
        if isinstance(timeline, Exception):
            raise timeline
        if timeline and len(scenes := scenes_of(timeline)) > 1:
            outline, room, series, document = _of_scenes(timeline, length)
        else:
            outline, room, series, document = _of_one_scene(source, length)
    except (FormatError, NoMetadataError) as error:
        outline, room, series, document = _Shown(None, _undrawn(error), {})
    with suppress(FormatError):
        length = length or float((document and document.duration()) or room.end)
    elements, late = packed(series)
    findings = [_placed(one, source, outline, flow) for one in verdict.findings[:_FINDINGS]]
    flagged = {one["anchor"]: one["finding"].severity for one in reversed(findings)}
    data = {
        "length": round(max(length or 0, 0), 3),
        "speakers": room.speakers,
        "objects": room.objects,
        "beds": room.beds,
        "elements": elements,
        "scenes": marks_of(scenes) if len(scenes) > 1 else None,
        "flow": flow.chart if flow else None,
    }

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_bounded,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"clock": clock, "thousands": "{:,}".format}
    script, style = _resource("page.js"), _resource("page.css")
    return environment.from_string(_resource("page.html")).render(
        name=os.path.basename(os.path.normpath(source.path or "Report")),
        source=source,
        audio=audio and audio.format,
        version=document.version if document else None,
        late=late,
        verdict=verdict,
        findings=findings,
        flagged=flagged,
        outline=outline,
        notes=room.notes,
        data=data,
        script=script,
        style=style,
        digests={"script": _digest(script), "style": _digest(style)},
        sadm=__version__,
    )
