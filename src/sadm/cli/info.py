from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import click

from sadm.carriers.bursts.survey import NO_TRACE
from sadm.cli.console import counted, echo, echo_json
from sadm.cli.options import flags, given, json_flag
from sadm.serial.scene import in_words
from sadm.tools.info import info
from sadm.tools.options import Reading
from sadm.tools.tree import Json, clock, span_in_words

_SCENES = 10


def _channels(numbers: list[int]) -> str:
    return f"channel{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"


def _rate(rate: str | None) -> str:
    return f"{float(Fraction(rate)):.5g} frames a second" if rate else "no frame rate"


def _audio(audio: Json) -> str:
    kind = " float" if audio["float"] else ""
    parts = [counted(audio["channels"], "channel")]
    parts += [f"{audio['sample_rate']} Hz", f"{audio['bits']} bit{kind}"]
    if audio["samples"] is not None:
        parts.append(
            f"{audio['samples'] / audio['sample_rate']:.3f} s ({audio['samples']} samples)"
        )
    if audio["channel_mask"]:
        parts.append(f"channel mask 0x{audio['channel_mask']:X}")
    return ", ".join(parts)


def _stream(stream: Json) -> str:
    packing = stream["packing"] + (f" ({stream['text_order']})" if stream["text_order"] else "")
    level = f"level {stream['level']}" if stream["level"] else "outside the levels"
    mode = " in frame mode" if stream["frame_mode"] else ""
    return (
        f"S-ADM stream {stream['stream']} on {_channels(stream['channels'])}{mode}: "
        f"{stream['bits']} bit, {packing}, {level}, {_rate(stream['frame_rate'])}, "
        f"{stream['frames']} frames, {stream['faults']} faults"
    )


def _inline(value: Any) -> str:
    """A container's own details, whatever their keys."""
    if isinstance(value, dict):
        pairs = ((key.replace("_", " "), one) for key, one in value.items())
        return ", ".join(f"{key} {_inline(one)}" for key, one in pairs if one not in (None, []))
    if isinstance(value, list):
        return " ".join(map(_inline, value))
    return {"True": "yes", "False": "no"}.get(str(value), str(value))


def _rows(found: Json) -> Iterator[tuple[str, str]]:
    yield "Carrier", f"{found['carrier'] or 'several'} ({found['form'] or found['container']})"
    if found["audio"]:
        yield "Audio", _audio(found["audio"])
    if found["timecode"]:
        yield "Timecode", f"{found['timecode']}, {_rate(found['timecode_rate'])}"
    if found["chunks"]:
        yield "Chunks", ", ".join(chunk["id"].strip() for chunk in found["chunks"])
    for key, value in found.get("mxf", {}).items():
        for one in value if isinstance(value, list) else [value]:
            yield key.replace("_", " ").capitalize().replace("Imf", "IMF"), _inline(one)
    for one in found.get("rtp_streams", ()):
        yield "RTP", _inline(one)
    media = found.get("media", {})
    for one in media.get("services", ()):
        read = " (read)" * (one["service"] == media["service"])
        yield "Service", f"{one['service']}{read}: {', '.join(one['holds'])}"
    for one in media.get("tracks", ()):
        held = f"{one['codec']}, {one['bits']} bit"
        yield "Track", f"{one['name']} ({held}) is {_channels(one['channels'])}"
    for stream in found["streams"]:
        yield "Bursts", _stream(stream)
    for data in found["other_data"]:
        where = _channels(data["channels"])
        yield (
            "Other data",
            f"{data['name']} on {where}: {data['bits']} bit, {data['bursts']} bursts",
        )
    for name in found["unread"]:
        yield "Also holds", name
    if flow := found["flow"]:
        types = ", ".join(f"{count} {kind}" for kind, count in flow["types"].items())
        time = f"{flow['time_reference'] or 'total'} time"
        yield "Frames", f"{types}; {_rate(flow['frame_rate'])}, {time}"
    if document := found["document"]:
        yield "ADM", document["version"] or "no version given"
        for profile in document["profiles"]:
            yield "Profile", f"{profile['standard']} level {profile['level']}"
    elif found["carrier"] == "none":
        yield "Metadata", "; ".join(["no S-ADM and no ADM", *(found["reasons"] or [NO_TRACE])])


def _scenes(scenes: list[Json]) -> Iterator[str]:
    heard = sum(one["audible"] for one in scenes[1:])
    yield f"{counted(len(scenes), 'scene')}, with {counted(heard, 'change')} that can be heard"
    for number, scene in enumerate(scenes[:_SCENES], 1):
        what = in_words(scene["changes"].items()) or "the start"
        yield f"  {number:>2}  {clock(scene['start'])}  {what}" + " (not heard)" * (
            not scene["audible"]
        )
    if len(scenes) > _SCENES:
        yield f"  and {len(scenes) - _SCENES:,} more; --json lists them all"


def _title(kind: str, element: Json, timed: bool) -> str:
    notes = [element.get("language")]
    if element.get("loudness") is not None:
        notes.append(f"{element['loudness']:g} LUFS")
    notes += [f"{pack['type']} {pack['id']}" for pack in element.get("packs", ())]
    if timed and kind == "object":
        notes.append(span_in_words(element["start"], element["duration"]))
    said = ", ".join(filter(None, notes))
    return f'{kind} {element["id"]} "{element["name"] or ""}"' + (f" ({said})" if said else "")


def _track(track: Json) -> str:
    blocks = f", {track['blocks']} blocks" if track["blocks"] > 1 else ""
    format = f": {track['name'] or track['format']}{blocks}" if track["format"] else ""
    return f"track {track['channel'] or '-'} {track['uid']}{format}"


def _early(document: Json, scenes: list[Json]) -> tuple[Json, int]:
    """Without the objects that start after the first audible changes, and a count of those."""
    starts = [one["start"] for one in scenes if one["audible"]]
    if len(starts) <= _SCENES:
        return document, 0
    # An object's start may be rounded to a nanosecond.
    objects = [one for one in document["objects"] if one["start"] < starts[_SCENES] - 1e-6]
    later = {uid for one in document["objects"] for uid in one["tracks"]}
    later.difference_update(uid for one in objects for uid in one["tracks"])
    tracks = [one for one in document["tracks"] if one["uid"] not in later]
    left_out = len(document["objects"]) - len(objects)
    return {**document, "objects": objects, "tracks": tracks}, left_out


def _tree(document: Json, is_divided: bool) -> Iterator[str]:
    """Each element is opened once; those that nothing refers to come last."""
    timed = is_divided or len({(one["start"], one["duration"]) for one in document["objects"]}) > 1
    tracks = {track["uid"]: _track(track) for track in document["tracks"]}
    elements = {
        (kind, element["id"]): element
        for kind in ("programme", "content", "object")
        for element in document[kind + "s"]
    }
    shown: set[tuple[str, str] | str] = set()
    for root in elements:
        stack = [] if root in shown else [(root, 0)]
        while stack:
            key, depth = stack.pop()
            element, indent = elements[key], "  " * min(depth, 16)
            yield indent + _title(key[0], element, timed) + (", as above" if key in shown else "")
            if key not in shown:
                shown.update([key, *element.get("tracks", ())])
                yield from (f"{indent}  {tracks[uid]}" for uid in element.get("tracks", ()))
                inner = [(k, id) for k in ("content", "object") for id in element.get(k + "s", ())]
                stack += [(child, depth + 1) for child in reversed(inner) if child in elements]
    yield from (line for uid, line in tracks.items() if uid not in shown)


def _programmes(found: Json) -> Iterator[str]:
    scenes = found["scenes"]
    if len(scenes) > 1:
        yield from ("", *_scenes(scenes))
    if not found["document"]:
        return
    yield ""
    is_divided = any(one["audible"] for one in scenes[1:])
    if len(scenes) > 1:
        divided = ", and an object that changes is several" * is_divided
        yield f"All scenes as one master. Names and loudness are the last ones{divided}:"
    document, left_out = _early(found["document"], scenes)
    yield from _tree(document, is_divided)
    if left_out:
        yield f"and {counted(left_out, 'later object')}; --json lists them all"


@click.command("info")
@click.argument("file")
@json_flag
@flags(Reading)
def command(file: str, as_json: bool, **keywords: Any) -> int:
    """Show what FILE holds: audio, data bursts, frames, scenes, and the tree of programmes."""
    found = info(file, **given(keywords))
    if as_json:
        echo_json(found)
    else:
        for label, text in _rows(found):
            echo(f"{label + ':':<14}{text}")
        for line in _programmes(found):
            echo(line)
    return int(found["carrier"] == "none")
