"""The beds, objects and groups of a plan, and the stems that they name."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from sadm import limits, notices
from sadm.support import text
from sadm.tools.author import guess, layouts, values
from sadm.tools.author.delivery import Downmix, Sound
from sadm.tools.author.fields import Field
from sadm.tools.author.stems import Slot, Stem, Stems

CONTENT_KEYS = ("label", "language", "kind", "loudness")
_COMMON_KEYS = ("name", *CONTENT_KEYS, *values.VALUE_KEYS, "alternative", "importance", "tags")
_AUDIO_KEYS = ("stem", "channels", "start", "end")
KEYS = {
    "bed": (*_AUDIO_KEYS, "layout", "downmix", *_COMMON_KEYS),
    "object": (*_AUDIO_KEYS, "position", "path", *_COMMON_KEYS),
    "group": ("of", *_COMMON_KEYS),
}
#: What a choice can give for all its options, which BS.2168 wants alike.
SHARED_KEYS = ("kind", "loudness", "gain", "offset", "interact", "alternative")


class Finder:
    """Finds a plan's stems: among the files and folders given, or else from the plan's folder."""

    def __init__(self, stems: Stems, folder: str, places: Sequence[str]) -> None:
        self.stems = stems
        self._folder = folder
        self._folders = [place for place in places if os.path.isdir(place)]
        self._files = [place for place in places if place not in self._folders]
        #: The files given that no name has matched so far.
        self.unused = dict.fromkeys(self._files)

    def _paths(self, name: str) -> list[str]:
        base = os.path.basename(name)
        like = re.compile(".*".join(map(re.escape, re.split(r"\*+", base, maxsplit=4))))
        if given := [file for file in self._files if like.fullmatch(os.path.basename(file))]:
            # Where files in several folders have the name, the plan's folders tell which.
            tail = os.sep + os.path.normpath(name)
            return [file for file in given if os.path.abspath(file).endswith(tail)] or given
        # With a folder given, a stem that it lacks must not come from an older delivery.
        tried = [(folder, part) for folder in self._folders for part in (name, base)]
        for folder, part in tried or [(self._folder, name)]:
            pattern = os.path.join(glob.escape(folder), glob.escape(part).replace("[*]", "*"))
            if paths := glob.glob(pattern):
                return paths
        return []

    def find(self, field: Field) -> list[Stem]:
        paths = sorted(self._paths(field.text()), key=text.natural)
        if not paths:
            where = ", ".join(self._folders) or self._folder or "the current folder"
            raise field.error(f"there is no file {field.value} in {where}")
        for path in paths:
            self.unused.pop(path, None)
        return [self.stems.open(path) for path in paths]


class Sounds:
    """Reads the tables of `KEYS`. `choices` has the table of each option's choice."""

    def __init__(
        self,
        tables: Mapping[str, Mapping[str, Field]],
        choices: Mapping[str, Field],
        downmixes: Mapping[str, Downmix],
        finder: Finder,
    ) -> None:
        self._tables, self._choices, self._downmixes = tables, choices, downmixes
        self._fields = {key: field for kind in KEYS for key, field in tables[kind].items()}
        self._slots = {
            key: _slots(field, finder)
            for key, field in self._fields.items()
            if key not in tables["group"]
        }
        rate = finder.stems.sample_rate()
        self._length = Fraction(max(stem.samples for stem in finder.stems), rate)
        # BS.2168 wants one coordinate system, so a default position follows those given.
        places = (field[key] for field in tables["object"].values() for key in ("position", "path"))
        points = (point for place in places if place.value for point in place.each("points"))
        self._cartesian = any(point[axis] for point in points for axis in "xyz")
        self._made: dict[str, Sound] = {}

    def read(self, key: str, within: tuple[str, ...] = ()) -> Sound:
        if key not in self._made:
            field, sound = self._fields[key], self._common(key)
            if key in self._tables["group"]:
                sound.members = self._members(field, (*within, key))
            else:
                self._time(sound, field)
                fill = self._bed if key in self._tables["bed"] else self._object
                fill(sound, field, self._slots[key])
            self._made[key] = sound
        return self._made[key]

    def _common(self, key: str) -> Sound:
        field = self._fields[key]

        def given(name: str) -> Field:
            shared = key in self._choices and name in SHARED_KEYS and not field[name]
            return self._choices[key][name] if shared else field[name]

        alternatives = {}
        for name, one in given("alternative").items("tables such as { louder = { gain = 6 } }"):
            if one.table(values.VALUE_KEYS)["interact"] and not given("interact"):
                raise one["interact"].error(f"it replaces {field['interact'].key}; give that too")
            alternatives[name] = values.object_values(one.__getitem__)
        return Sound(
            field["name"].text() if field["name"] else key,
            importance=field["importance"].integer(0, 10) if field["importance"] else None,
            values=values.object_values(given),
            alternatives=alternatives,
            tags=values.tags(field["tags"]),
            language=values.language(field["language"]),
            labels=values.labels(field["label"]),
            kind=values.kind(given("kind")),
            loudness=values.loudness(given("loudness")),
        )

    def _members(self, field: Field, within: tuple[str, ...]) -> list[Sound]:
        limits.check("reference_depth", len(within), f"the nesting of {field.key}")
        members = field["of"].words(self._fields)
        if loop := [member for member in members if member in within]:
            raise field["of"].error(f"{loop[0]} would hold itself; take it out")
        return [self.read(member, within) for member in members]

    def _time(self, sound: Sound, field: Field) -> None:
        start, end = field["start"], field["end"]
        sound.start, sound.end = (one.time() if one else None for one in (start, end))
        last = f"{float(self._length):.10g} s, where the stems end"
        if sound.start is not None and sound.start >= self._length:
            raise start.wrong(f"a time before {last}")
        if sound.end is not None and not (sound.start or 0) < sound.end <= self._length:
            raise end.wrong(f"a time after the start, and up to {last}")

    def _bed(self, sound: Sound, field: Field, slots: list[Slot]) -> None:
        if field["layout"]:
            layout, places = values.layout(field["layout"])
            if len(layout.labels) != len(slots):
                raise field["layout"].error(
                    f"{layout.name} has {len(layout.labels)} channels, and the stem gives "
                    f"{len(slots)}; give another layout, or pick some with channels = [1, 2]"
                )
            if places:
                slots = guess.in_places(slots, places)
            elif not field["channels"]:
                slots = guess.arranged(layout, slots)
            sound.layout, sound.slots = layout, slots
        elif group := guess.one_group(slots):
            notices.note(f"{guess.describe(group)}; {field['layout'].key} overrides that")
            sound.layout, sound.slots = group.layout, group.slots
        else:
            raise field["layout"].wrong(layouts.ALLOWED)
        if field["downmix"]:
            sound.downmix = self._downmixes[field["downmix"].word(self._downmixes)]
            if sound.downmix.source != sound.layout:
                problem = f"it is from {sound.downmix.source.name}; give the bed that layout"
                raise field["downmix"].error(problem)

    def _object(self, sound: Sound, field: Field, slots: list[Slot]) -> None:
        if len(slots) != 1:
            problem = f"an object has one channel, and this gives {len(slots)}"
            raise field["stem"].error(f"{problem}; pick one with channels = 1, or make it a bed")
        if field["position"] and field["path"]:
            raise field["path"].error("give a position or a path, but not both")
        sound.slots = slots
        if field["path"]:
            span = sound.start or Fraction(0), sound.end or self._length
            sound.path = values.path(field["path"], *span)
        elif field["position"]:
            sound.path = [values.position(field["position"])]
        else:
            sound.path = [values.front(sound.values, cartesian=self._cartesian)]


def _slots(field: Field, finder: Finder) -> list[Slot]:
    names = field["stem"].each('a file such as "mix.wav" or "mix_*.wav", or a list of files')
    slots = [slot for name in names for stem in finder.find(name) for slot in stem.slots()]
    if not field["channels"]:
        return slots
    picked = field["channels"].each("a list of the stem's channels, counted from 1")
    return [slots[one.integer(1, len(slots)) - 1] for one in picked]
