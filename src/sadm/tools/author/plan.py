"""The plan: a TOML file that describes a whole delivery. docs/authoring.md is its reference.

Plans are stored, so a key keeps its meaning and its default for good. An unknown key is an
error, which leaves every name free for later.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sadm import limits, notices
from sadm.errors import FormatError, InputError
from sadm.serial.profile import PROFILES
from sadm.support import text
from sadm.support.output import StrPath
from sadm.tools.author import sounds, values
from sadm.tools.author.delivery import Choice, Delivery, Preset, Programme, Sound
from sadm.tools.author.fields import Field
from sadm.tools.author.stems import Stems

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
TABLES = {
    **sounds.KEYS,
    "choice": ("of", "label", *sounds.SHARED_KEYS),
    "downmix": ("name", "from", "to", "gains"),
    "programme": ("name", "label", "language", "include", "alternative", "loudness", "tags"),
    "preset": ("name", "programme", "choose", "tags"),
}


def _load(path: StrPath) -> Field:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read(limits.get("frame_bytes") + 1)
    except OSError as error:
        raise InputError(f"cannot read the plan {name}: {error.strerror}") from error
    limits.check("frame_bytes", len(data), f"the plan {name}")
    try:
        return Field(tomllib.loads(re.sub(r"\r\n?", "\n", text.decode(data))), name)
    except RecursionError:
        raise FormatError(f"the plan {name} nests too deeply to be read") from None
    except (ValueError, FormatError) as error:
        raise FormatError(f"the plan {name} is not TOML: {error}") from None


def _entries(field: Field) -> dict[str, Field]:
    """The tables of one kind, by their names."""
    keys = TABLES[field.key]
    entries = dict(field.items(f"tables with names, such as [{field.key}.main]"))
    if any(key in keys and not entry.is_table for key, entry in entries.items()):
        raise field.error(f"the table needs a name, as in [{field.key}.main]")
    return {key: entry.table(keys) for key, entry in entries.items()}


def _with_members(outer: Iterable[Sound]) -> set[Sound]:
    found, waiting = set(), list(outer)
    while waiting:
        if (sound := waiting.pop()) not in found:
            found.add(sound)
            waiting += sound.members
    return found


class _Plan:
    def __init__(self, root: Field, finder: sounds.Finder) -> None:
        version = root["version"]
        if version and (type(version.value) is not int or version.value != VERSION):
            raise version.wrong(f"{VERSION}; a plan of a later version needs a later sadm")
        self._root = root.table(("version", "profile", "start", *TABLES))
        self._tables = tables = {kind: _entries(root[kind]) for kind in TABLES}
        if not (tables["bed"] or tables["object"]):
            raise root.error("there is no sound; give a table such as [bed.main] or [object.voice]")
        self._fields: dict[str, Field] = {}  # sounds and choices share one set of names
        for kind in (*sounds.KEYS, "choice"):
            for key, field in tables[kind].items():
                if (first := self._fields.setdefault(key, field)) is not field:
                    raise field.error(f"{first.key} has this name too; give each its own")
        keys = [key for key in self._fields if key not in tables["choice"]]
        self._choice_of: dict[str, Field] = {}
        self._options = {key: self._offer(field, keys) for key, field in tables["choice"].items()}
        self._downmixes = {key: values.downmix(one, key) for key, one in tables["downmix"].items()}
        reader = sounds.Sounds(tables, self._choice_of, self._downmixes, finder)
        self._sounds = {key: reader.read(key) for key in keys}
        self._programmes = {k: self._programme(k, one) for k, one in tables["programme"].items()}

    def delivery(self) -> Delivery:
        root, choices = self._root, self._tables["choice"]
        programmes = list(self._programmes.values()) or [Programme("Main", self._outermost())]
        self._check_use(programmes)
        return Delivery(
            list(self._sounds.values()),
            programmes,
            [Choice(self._named(key), values.labels(one["label"])) for key, one in choices.items()],
            list(self._downmixes.values()),
            [self._preset(key, field) for key, field in self._tables["preset"].items()],
            root["start"].time() if root["start"] else None,
            root["profile"].word(PROFILES) if root["profile"] else None,
        )

    def _offer(self, choice: Field, keys: Sequence[str]) -> list[str]:
        options = choice["of"].words(keys)
        if len(options) < 2:
            raise choice["of"].wrong("two sounds or more, with the default first")
        for option in options:
            if (first := self._choice_of.setdefault(option, choice)) is not choice:
                raise choice["of"].error(f"{option} is in {first.key} too; it can be in one")
        return options

    def _outermost(self) -> list[Sound]:
        inner = {member for sound in self._sounds.values() for member in sound.members}
        return [sound for sound in self._sounds.values() if sound not in inner]

    def _named(self, key: str) -> list[Sound]:
        """A sound, or the options of a choice."""
        return [self._sounds[one] for one in self._options.get(key, [key])]

    def _programme(self, key: str, field: Field) -> Programme:
        included = self._outermost()
        if field["include"]:
            keys = field["include"].words(self._fields)
            included = list(dict.fromkeys(sound for one in keys for sound in self._named(one)))
        heard = _with_members(included)
        allowed = [one for one in self._fields if heard.intersection(self._named(one))]
        alternatives = {}
        for one, name in field["alternative"].items('a table such as { voice = "louder" }'):
            for sound in self._named(name.holding(one).word(allowed)):
                if sound in heard:
                    alternatives[sound] = name.word(sound.alternatives)
        return Programme(
            field["name"].text() if field["name"] else key,
            included,
            values.language(field["language"]),
            values.labels(field["label"]),
            values.loudness(field["loudness"]),
            alternatives,
            values.tags(field["tags"]),
        )

    def _preset(self, key: str, field: Field) -> Preset:
        programme = self._programmes[field["programme"].word(self._programmes)]
        offered = [one for one in self._choice_of if self._sounds[one] in programme.sounds]
        chosen: dict[Field, str] = {}
        for one in field["choose"].words(offered) if field["choose"] else ():
            if chosen.setdefault(self._choice_of[one], one) != one:
                raise field["choose"].error(f"give one option of {self._choice_of[one].key}")
        out = {self._sounds[k] for k in offered if chosen.setdefault(self._choice_of[k], k) != k}
        playing = [sound for sound in programme.sounds if sound not in out]
        name = field["name"].text() if field["name"] else key
        return Preset(name, programme, playing, values.tags(field["tags"]))

    def _check_use(self, programmes: Sequence[Programme]) -> None:
        """Nothing that the plan says may go unheard or unwritten."""
        included = {sound for programme in programmes for sound in programme.sounds}
        heard = _with_members(included)
        for key, sound in self._sounds.items():
            field = self._fields[key]
            if sound not in heard:
                raise field.error("no programme has it; add it to an include, or take it out")
            if sound not in included and (own := [k for k in sounds.CONTENT_KEYS if field[k]]):
                raise field[own[0]].error("this sound is only part of a group; give it to that")


def read(plan: StrPath | Mapping[str, Any], places: Sequence[str], stems: Stems) -> Delivery:
    """Read a plan, and open its stems. `places` are files and folders to seek them in first."""
    root = Field(plan, "the plan") if isinstance(plan, Mapping) else _load(plan)
    finder = sounds.Finder(
        stems, "" if isinstance(plan, Mapping) else os.path.dirname(plan), places
    )
    delivery = _Plan(root, finder).delivery()
    for path in finder.unused:
        notices.warn(f"the plan does not name {path}, so it is left out")
    return delivery
