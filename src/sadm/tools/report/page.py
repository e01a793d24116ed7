"""Gathers what the page shows, and fills in its template."""

from __future__ import annotations

import base64
import hashlib
import os
from contextlib import suppress
from importlib.resources import files
from typing import Any

import jinja2

from sadm import __version__, notices
from sadm.carriers.source import FlowSource, Source
from sadm.errors import FormatError, NoMetadataError
from sadm.rules.findings import Finding, Verdict
from sadm.tools.report.flow import Flow, flow_of
from sadm.tools.report.outline import Outline
from sadm.tools.report.room import Room, room_of

_FINDINGS = 500
_LONGEST_TEXT = 600


def _resource(name: str) -> str:
    return (files("sadm.tools.report") / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(max(seconds, 0) * 1000), 60_000)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes > 59 else minutes
    return f"{hours}:{milliseconds / 1000:06.3f}"


def _bounded(value: object) -> object:
    """No one name or message can swell the page."""
    if type(value) is str and len(value) > _LONGEST_TEXT:
        return value[:_LONGEST_TEXT] + "…"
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


def page_of(source: Source, verdict: Verdict) -> str:
    audio = source.audio
    length = audio.samples / audio.format.sample_rate if audio and audio.samples else None
    flow = flow_of(source) if isinstance(source, FlowSource) else None
    length = length or (flow.end if flow else None)
    outline, room, version = None, Room([], [], 0, []), None
    try:
        document = source.document()
        outline, version = Outline(document, source.tracks()), document.version
        room = room_of(document, length)
        with suppress(FormatError):
            length = length or float(document.duration() or room.end)
    except (FormatError, NoMetadataError) as error:
        notices.damage(str(error))
        room.notes.append(f"The programme cannot be drawn: {error}")
    findings = [_placed(one, source, outline, flow) for one in verdict.findings[:_FINDINGS]]
    flagged = {one["anchor"]: one["finding"].severity for one in reversed(findings)}
    data = {
        "length": round(max(length or 0, 0), 3),
        "speakers": room.speakers,
        "objects": room.objects,
        "programmes": outline.members if outline else [],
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
    environment.filters |= {"clock": _clock, "thousands": "{:,}".format}
    script, style = _resource("page.js"), _resource("page.css")
    return environment.from_string(_resource("page.html")).render(
        name=os.path.basename(os.path.normpath(source.path or "Report")),
        source=source,
        audio=audio and audio.format,
        version=version,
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
