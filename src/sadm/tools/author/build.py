"""A delivery as an ADM document, with the IDs of BS.2388 §3.2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from sadm import adm
from sadm.adm.choices import kinds
from sadm.audio import Audio
from sadm.tools.author.delivery import (
    Delivery,
    Gain,
    Interaction,
    Labels,
    Programme,
    Sound,
    Tags,
    Values,
)
from sadm.tools.author.formats import Formats, gain_fields
from sadm.tools.author.stems import Slot
from sadm.tracks import Track

_BOUNDS = ("min", "max")


def _labels(labels: Labels) -> list[adm.Label]:
    return [adm.Label(language=language, text=text) for language, text in labels.items()]


def _loudness(values: Mapping[str, float]) -> list[adm.Loudness]:
    return [adm.Loudness(**values)] if values else []


def _axis(name: str) -> str:
    return name.upper() if len(name) == 1 else name


def _interaction(interaction: Interaction, parent: Interaction | None) -> adm.Interaction:
    """A flag comes only with its range, which a value set keeps (BS.2168 Tables 11 and 13)."""
    gain = interaction.gain or (parent.gain if parent else None)
    position = interaction.position or (parent.position if parent else {})
    return adm.Interaction(
        on_off=interaction.on_off,
        gain=bool(interaction.gain) if gain else None,
        position=bool(interaction.position) if position else None,
        gain_ranges=[
            adm.GainRange(bound=bound, **gain_fields(Gain(value, True)))
            for bound, value in zip(_BOUNDS, gain or (), strict=False)
        ],
        position_ranges=[
            adm.Coordinate(coordinate=_axis(axis), bound=bound, value=value)
            for axis, values in position.items()
            for bound, value in zip(_BOUNDS, values, strict=True)
        ],
    )


def _values(values: Values, parent: Interaction | None = None) -> dict[str, Any]:
    return {
        **gain_fields(values.gain),
        "mute": values.mute,
        "interaction": values.interaction and _interaction(values.interaction, parent),
        "offsets": [
            adm.Coordinate(coordinate=_axis(axis), value=value)
            for axis, value in (values.offset or {}).items()
        ],
    }


def _language(programme: Programme) -> str | None:
    """Its own, or else the one that its sounds share, or `und` (BS.2168 Table 3)."""
    spoken = {sound.language for sound in programme.sounds if sound.language}
    spoken = spoken - {"zxx", "und"} or spoken
    return programme.language or ("und" if len(spoken) > 1 else next(iter(spoken), None))


class Master:
    """The document of a delivery, and its ties to the audio, whose channels are `slots`."""

    def __init__(self, delivery: Delivery, slots: Sequence[Slot], audio: Audio) -> None:
        self.document = adm.Document()
        self.tracks: list[Track] = []
        self.objects: dict[Sound, adm.Object] = {}
        self.contents: dict[Sound, adm.Content] = {}
        self.programmes: dict[Programme, adm.Programme] = {}
        self._rate = audio.format.sample_rate
        self._length = Fraction(audio.samples or 0, self._rate)
        self._channels = {slot: channel for channel, slot in enumerate(slots)}
        self._formats = Formats(self.document, self._length, self._rate)
        self._uids: dict[object, str] = {}

        heard = {sound for programme in delivery.programmes for sound in programme.sounds}
        for sound in delivery.sounds:
            self._add_object(sound)
        for sound in delivery.sounds:
            self.objects[sound].objects = [self.objects[member] for member in sound.members]
            if sound in heard:
                self._add_content(sound)
        for choice in delivery.choices:
            leader, *others = (self.objects[option] for option in choice.options)
            leader.update(group_labels=_labels(choice.labels), complementary_objects=others)
        for downmix in delivery.downmixes:
            self._formats.downmix(downmix)
        for programme in delivery.programmes:
            self._add_programme(programme, delivery.start)
        for sound in delivery.sounds:
            self._tag(sound.tags, objects=[self.objects[sound]])
        for number, preset in enumerate(delivery.presets, 1):
            self._tag(
                [("presetID", f"PS_{number:04x}"), ("presetLabel", preset.name), *preset.tags],
                programmes=[self.programmes[preset.programme]],
                contents=[self.contents[sound] for sound in preset.sounds],
                objects=[self.objects[sound] for sound in preset.sounds],
            )
        self.tracks.sort()

    def _time(self, seconds: Fraction) -> str:
        return adm.format_time(seconds, sample_rate=self._rate)

    def _add_object(self, sound: Sound) -> None:
        timed = sound.start is not None or sound.end is not None
        start = sound.start or Fraction(0)
        element = adm.Object(
            name=sound.name,
            start=self._time(start) if timed else None,
            duration=self._time((sound.end or self._length) - start) if timed else None,
            importance=sound.importance,
            interact=sound.values.interaction is not None,
            alternative_value_sets=[
                adm.AlternativeValueSet(**_values(values, sound.values.interaction))
                for values in sound.alternatives.values()
            ],
            **_values(sound.values),
        )
        self.objects[sound] = self.document.add(element)
        if sound.slots:
            pack, channels = self._formats.of(sound)
            element.pack_formats = [pack]
            element.track_uids = [
                self._uid(Track(self._channels[slot], "", channel, pack), sound)
                for slot, channel in zip(sound.slots, channels, strict=True)
            ]

    def _uid(self, track: Track, sound: Sound) -> str:
        """Sounds that use the same stretch of a track alike share its UID (BS.2388 §5.3)."""
        key = (track, sound.start, sound.end)
        if key not in self._uids:
            element = adm.TrackUID(channel_format=track.format_ref, pack_format=track.pack_ref)
            self._uids[key] = self.document.add(element).id
            self.tracks.append(track._replace(uid=self._uids[key]))
        return self._uids[key]

    def _add_content(self, sound: Sound) -> None:
        element = self.objects[sound]
        content = adm.Content(
            id=f"ACO{element.id[2:]}",  # BS.2168 §2.2.2
            name=sound.name,
            language=sound.language,
            labels=_labels(sound.labels),
            objects=[element],
            loudness=_loudness(sound.loudness),
        )
        if sound.kind:
            content.dialogue = kinds.dialogue(*sound.kind)
        self.contents[sound] = self.document.add(content)

    def _add_programme(self, programme: Programme, start: Fraction | None) -> None:
        element = adm.Programme(
            name=programme.name,
            language=_language(programme),
            start=None if start is None else self._time(start),
            end=None if start is None else self._time(start + self._length),
            labels=_labels(programme.labels),
            contents=[self.contents[sound] for sound in programme.sounds],
            loudness=_loudness(programme.loudness),
            alternative_value_sets=[
                self.objects[sound].alternative_value_sets[list(sound.alternatives).index(name)]
                for sound, name in programme.alternatives.items()
            ],
        )
        self.programmes[programme] = self.document.add(element)
        self._tag(programme.tags, programmes=[element])

    def _tag(self, tags: Tags, **targets: Any) -> None:
        if tags:
            parts = [adm.Tag(category=category, text=text) for category, text in tags]
            self.document.tag_groups.append(adm.TagGroup(tags=parts, **targets))
