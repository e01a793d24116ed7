"""The programmes of a document."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache

from sadm import adm
from sadm.adm import ids
from sadm.adm.choices import kinds
from sadm.adm.choices.menu import Choice, Interaction, Preset, Programme, Sound, Tags
from sadm.tracks import Track

_AXES = ("azimuth", "elevation", "distance", "x", "y", "z")
_OPEN = (-math.inf, math.inf)


def complementary_groups(document: adm.Document) -> list[list[adm.Object]]:
    """Each group, with its leader first. Objects that name one another make one group."""
    groups: list[list[adm.Object]] = []
    group_of: dict[adm.Object, list[adm.Object]] = {}
    for leader in document.objects:
        if others := list(leader.complementary_objects):
            group = next((group_of[one] for one in (leader, *others) if one in group_of), None)
            if group is None:
                groups.append(group := [])
            for one in (leader, *others):
                if one not in group_of:
                    group_of[one] = group
                    group.append(one)
    return groups


def _labels(*lists: Iterable[adm.Label]) -> dict[str, str]:
    return {label.language or "und": label.text for labels in lists for label in labels}


def _tags(group: adm.TagGroup) -> Tags:
    return tuple((tag.category or "", tag.text) for tag in group.tags)


def _bounds(values: Iterable[tuple[str | None, float | None]]) -> tuple[float, float]:
    given = {bound: value for bound, value in values if value is not None}
    return given.get("min", -math.inf), given.get("max", math.inf)


def _interaction(element: adm.Interaction | None) -> Interaction:
    if element is None:  # `interact` alone sets no bounds
        return Interaction(True, _OPEN, dict.fromkeys(_AXES, _OPEN))
    by_axis: dict[str, list[tuple[str | None, float | None]]] = {}
    for one in element.position_ranges:
        by_axis.setdefault(one.coordinate.lower(), []).append((one.bound, one.value))
    position = {axis: _bounds(values) for axis, values in by_axis.items()}
    gain = _bounds((one.bound, one.gain_db) for one in element.gain_ranges)
    return Interaction(
        element.on_off,
        gain if element.gain else None,
        position or dict.fromkeys(_AXES, _OPEN) if element.position else {},
    )


def _layout(element: adm.Object) -> str | None:
    names = [
        "object" if pack.type == "Objects" else pack.name.rpartition(":")[2] or pack.id
        for pack in element.pack_formats
    ]
    return ", ".join(dict.fromkeys(names)) or None


class _Reader:
    def __init__(self, document: adm.Document, tracks: Sequence[Track]) -> None:
        self._channels = {ids.key(track.uid): track.channel for track in tracks}
        # Many programmes may share many objects.
        self._nested, self._sounds = cache(adm.Object.all_objects), dict[object, Sound]()
        self._groups = complementary_groups(document)
        self._tags: dict[adm.Identified, Tags] = {}
        self._presets: list[adm.TagGroup] = []
        for group in document.tag_groups:
            if any(tag.category in ("presetID", "presetLabel") for tag in group.tags):
                self._presets.append(group)
                continue
            for one in (*group.programmes, *group.contents, *group.objects):
                self._tags[one] = self._tags.get(one, ()) + _tags(group)

    def programme(self, element: adm.Programme, default: bool) -> Programme:
        sounds: dict[adm.Object, Sound] = {}
        for content in element.contents:
            # Where both name a value set for one object, the programme's is the later word.
            sets = [*content.alternative_value_sets, *element.alternative_value_sets]
            self._add(sounds, content.objects, content, {one.object: one for one in sets})
        loudness = (one.integrated for one in element.loudness)
        return Programme(
            element.id,
            element.name,
            default,
            element.language,
            _labels(element.labels),
            next((value for value in loudness if value is not None), None),
            self._tags.get(element, ()),
            tuple(sounds.values()),
            self._choices(sounds),
            tuple(
                self._preset(g)
                for g in self._presets
                if not g.programmes or element in g.programmes
            ),
        )

    def implied(self, contents: Iterable[adm.Content], objects: Sequence[adm.Object]) -> Programme:
        """All of these, as if a programme had them."""
        sounds: dict[adm.Object, Sound] = {}
        for content in contents:
            sets = {one.object: one for one in content.alternative_value_sets}
            self._add(sounds, content.objects, content, sets)
        inner = {member for one in objects for member in one.objects}
        self._add(sounds, [one for one in objects if one not in inner], None, {})
        return Programme(
            "", "", True, None, {}, None, (), (*sounds.values(),), self._choices(sounds), ()
        )

    def _add(
        self,
        sounds: dict[adm.Object, Sound],
        roots: Iterable[adm.Object],
        content: adm.Content | None,
        sets: dict[adm.Object | None, adm.AlternativeValueSet],
    ) -> None:
        for root in roots:
            for one in self._nested(root) if root not in sounds else ():
                if one not in sounds:
                    if (key := (one, content, sets.get(one), one == root)) not in self._sounds:
                        self._sounds[key] = self._sound(*key)
                    sounds[one] = self._sounds[key]

    def _sound(
        self,
        element: adm.Object,
        content: adm.Content | None,
        alternative: adm.AlternativeValueSet | None,
        outermost: bool,
    ) -> Sound:
        def holder(field: str) -> adm.Object | adm.AlternativeValueSet:
            """A value set replaces what it gives, and leaves the rest."""
            return alternative if alternative and alternative.has(field) else element

        own = content if outermost else None
        dialogue = content.dialogue if content else None
        uids = [id for id in element.track_uids.ids if ids.key(id) != ids.SILENT_UID]
        return Sound(
            element.id,
            element.name,
            content.id if content else None,
            content.language if content else None,
            _labels(own.labels if own else (), holder("labels").labels),
            kinds.NAMES.get((dialogue.value or 0, dialogue.kind or 0)) if dialogue else None,
            _layout(element),
            element.importance,
            holder("gain").gain,
            bool(holder("mute").mute),
            {one.coordinate.lower(): one.value or 0.0 for one in holder("offsets").offsets},
            _interaction(holder("interaction").interaction) if element.interact else None,
            alternative.id if alternative else None,
            (self._tags.get(own, ()) if own else ()) + self._tags.get(element, ()),
            Fraction(element.start or 0),
            None if element.duration is None else Fraction(element.duration),
            tuple(member.id for member in element.objects),
            tuple((id, self._channels.get(ids.key(id))) for id in uids),
        )

    def _choices(self, sounds: dict[adm.Object, Sound]) -> tuple[Choice, ...]:
        """With one option alone in a programme there is no choice (BS.2168 §2.1.3.1)."""
        offered = ((group[0], [one.id for one in group if one in sounds]) for group in self._groups)
        return tuple(
            Choice(_labels(leader.group_labels), tuple(options))
            for leader, options in offered
            if len(options) > 1
        )

    def _preset(self, group: adm.TagGroup) -> Preset:
        tags = _tags(group)
        id, name = dict(tags).get("presetID", ""), dict(tags).get("presetLabel", "")
        objects = [*(one for content in group.contents for one in content.objects), *group.objects]
        return Preset(
            id,
            name or id,
            tuple(tag for tag in tags if tag[0] not in ("presetID", "presetLabel")),
            tuple(dict.fromkeys(one.id for one in objects)),
        )


def programmes_of(document: adm.Document, tracks: Sequence[Track]) -> list[Programme]:
    reader, elements = _Reader(document, tracks), list(document.programmes)
    if not elements:
        objects = list(document.objects)
        return [reader.implied(document.contents, objects)] if objects else []
    # BS.2388 §3.11.2: the lowest ID. A malformed one comes last.
    default = min(elements, key=lambda one: (ids.parse(one.id) is None, one.key))
    return [reader.programme(element, element == default) for element in elements]


def contents_of(document: adm.Document, tracks: Sequence[Track]) -> list[Programme]:
    """Each content by itself, without the value sets that programmes pick."""
    reader = _Reader(document, tracks)
    return [reader.implied([content], ()) for content in document.contents]
