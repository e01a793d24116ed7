from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from sadm.cli.console import echo, echo_json
from sadm.cli.options import flags, given, json_flag
from sadm.errors import NoMetadataError
from sadm.tools.options import Flow, Reading, Writing
from sadm.tools.tree import as_float, span_in_words

if TYPE_CHECKING:
    from sadm.tools.programmes import Interaction, Programme, Sound


def _json(value: Any) -> Any:
    """JSON has no infinity, so an open bound is null."""
    if dataclasses.is_dataclass(value):
        found = {key: _json(part) for key, part in vars(value).items()}
        if "tags" in found:
            found["tags"] = [{"class": name, "text": text} for name, text in found["tags"]]
        if "tracks" in found:
            found["tracks"] = [
                {"uid": uid, "channel": None if channel is None else channel + 1}
                for uid, channel in found["tracks"]
            ]
        return found
    if isinstance(value, Mapping):
        return {key: _json(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [*map(_json, value)]
    if isinstance(value, float | Fraction):
        return float(value) if math.isfinite(value) else None
    return value


def _facts(*facts: object) -> str:
    return ", ".join(str(fact) for fact in facts if fact)


def _labels(labels: Mapping[str, str]) -> str:
    return _facts(*(f'{language} "{text}"' for language, text in labels.items()))


def _tags(tags: tuple[tuple[str, str], ...]) -> str:
    return _facts(*(f"{name} = {text}" if name else text for name, text in tags))


def _range(name: str, bounds: tuple[float, float], unit: str = "") -> str:
    if bounds == (-math.inf, math.inf):
        return name
    return f"{name} {bounds[0]:+.3g} to {bounds[1]:+.3g}{unit}"


def _interaction(interaction: Interaction) -> str:
    return _facts(
        interaction.on_off and "on/off",
        interaction.gain_db and _range("gain", interaction.gain_db, " dB"),
        *(_range(axis, bounds) for axis, bounds in interaction.position.items()),
    )


def _channels(sound: Sound) -> str:
    numbers = sorted({channel + 1 for _, channel in sound.tracks if channel is not None})
    if len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"channels {numbers[0]}-{numbers[-1]}"
    return f"channel{'s' * (len(numbers) > 1)} {' '.join(map(str, numbers))}" if numbers else ""


def _details(indent: str, **details: str | None) -> Iterator[str]:
    yield from (f"{indent}{name}: {text}" for name, text in details.items() if text)


def _sound(sound: Sound, indent: str, mark: str, timed: bool) -> Iterator[str]:
    decibels = 20 * math.log10(abs(sound.gain)) if sound.gain else -math.inf
    facts = _facts(
        sound.language,
        sound.kind,
        sound.layout,
        _channels(sound),
        sound.gain != 1 and f"gain {decibels:+.3g} dB",
        *(f"{axis} offset {value:+g}" for axis, value in sound.offset.items()),
        sound.mute and "muted",
        sound.importance < 10 and f"importance {sound.importance}",
        sound.alternative,
        timed and span_in_words(as_float(sound.start) or 0, as_float(sound.duration)),
    )
    yield f"{indent}{sound.id} {sound.name}{mark}{': ' if facts else ''}{facts}"
    yield from _details(
        indent + "    ",
        labels=_labels(sound.labels),
        interaction=_interaction(sound.interaction) if sound.interaction else None,
        tags=_tags(sound.tags),
    )


def _sounds(programme: Programme, timed: bool) -> Iterator[str]:
    """Each sound once: under its choice, or under the first sound that holds it."""
    left = {sound.id: sound for sound in programme.sounds}
    choices = {id: choice for choice in programme.choices for id in choice.options}
    waiting = [(id, "  ", False) for id in reversed(left)]
    while waiting:
        id, indent, offered = waiting.pop()
        if id not in left:
            continue
        if id in choices and not offered:
            choice = choices[id]
            yield f"{indent}one of{f' ({_labels(choice.labels)})' if choice.labels else ''}:"
            waiting += [(option, indent + "  ", True) for option in reversed(choice.options)]
            continue
        sound = left.pop(id)
        mark = " (default)" * (offered and id == choices[id].options[0])
        yield from _sound(sound, indent, mark, timed)
        waiting += [(member, indent + "  ", False) for member in reversed(sound.members)]


def _lines(programme: Programme, timed: bool) -> Iterator[str]:
    title = f"{programme.id} {programme.name}".strip() or "No audioProgramme, so everything plays"
    loudness = programme.loudness is not None and f"{programme.loudness:g} LUFS"
    facts = _facts(programme.language, loudness)
    yield f"{title}{' (default)' * programme.default}{': ' if facts else ''}{facts}"
    yield from _details("    ", labels=_labels(programme.labels), tags=_tags(programme.tags))
    yield from _sounds(programme, timed)
    for preset in programme.presets:
        yield f"  preset {f'{preset.id} {preset.name}'.strip()}: {' '.join(preset.sounds)}"
        yield from _details("      ", tags=_tags(preset.tags))


@click.command("programmes")
@click.argument("file")
@click.option(
    "--expand",
    metavar="OUT",
    help="Write a file with one programme for each combination of options, and list that.",
)
@json_flag
@flags("to", "force", Reading, Flow, "frame_rate", Writing)
def command(file: str, as_json: bool, **keywords: Any) -> None:
    """List what a listener can choose: programmes, options, interaction and presets."""
    from sadm.tools.programmes import programmes

    found = programmes(file, **given(keywords))
    if as_json:
        echo_json({"programmes": _json(found)})
    else:
        timed = len({(sound.start, sound.duration) for one in found for sound in one.sounds}) > 1
        for line in (line for one in found for line in (*_lines(one, timed), "")):
            echo(line)
    if not found:
        raise NoMetadataError(f"{file} has no programme and no object")
