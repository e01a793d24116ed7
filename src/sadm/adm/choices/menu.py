"""What a listener can choose, as plain values, and what then plays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeVar

from sadm.adm.values import to_decibels, to_linear
from sadm.errors import UsageError

#: (class, text)
Tags = tuple[tuple[str, str], ...]
#: A gain range that was written as factors is a hair short of its dB.
_SLACK = 1e-3
#: Times with five decimals may overlap by this much.
_ROUNDING = Fraction(2, 10**5)
_T = TypeVar("_T")


@dataclass(frozen=True)
class Interaction:
    """The changes that a listener may make. A bound that the file leaves open is infinite."""

    on_off: bool
    gain_db: tuple[float, float] | None
    #: By axis: `azimuth`, `elevation`, `distance`, `x`, `y` or `z`.
    position: Mapping[str, tuple[float, float]]


_FIXED = Interaction(False, None, {})


@dataclass(frozen=True)
class Sound:
    """An audioObject as one programme has it: with its content and its alternative value set."""

    id: str
    name: str
    #: The ID of the audioContent that brings it in.
    content: str | None
    language: str | None
    labels: Mapping[str, str]
    #: Such as `commentary` or `music-and-effects`.
    kind: str | None
    #: The name of its audioPackFormat, or `object`.
    layout: str | None
    importance: int
    #: A factor.
    gain: float
    mute: bool
    offset: Mapping[str, float]
    interaction: Interaction | None
    #: The ID of the alternativeValueSet in force.
    alternative: str | None
    tags: Tags
    start: Fraction
    duration: Fraction | None
    #: The IDs of the sounds that it holds.
    members: tuple[str, ...]
    #: Its own audioTrackUIDs, and the audio channel of each where that is known.
    tracks: tuple[tuple[str, int | None], ...]


@dataclass(frozen=True)
class Choice:
    """Complementary objects: one of them plays."""

    labels: Mapping[str, str]
    #: IDs, with the default first.
    options: tuple[str, ...]


@dataclass(frozen=True)
class Preset:
    """A tag group that names sounds to be played together (BS.2388 §3.13.2)."""

    id: str
    name: str
    tags: Tags
    #: The IDs of the sounds that it names.
    sounds: tuple[str, ...]


class ActiveTrack(NamedTuple):
    """A track that plays. Its gain and offset go on top of those of its blocks."""

    #: The audio channel, from 0; None where the file does not say.
    channel: int | None
    uid: str
    #: The ID of the sound that it belongs to.
    sound: str
    #: A factor.
    gain: float
    offset: Mapping[str, float]
    start: Fraction
    #: None for "to the end".
    duration: Fraction | None

    @property
    def gain_db(self) -> float:
        return to_decibels(self.gain)


@dataclass(frozen=True)
class Programme:
    #: "" for the programme that a document without any implies.
    id: str
    name: str
    #: True for the one that plays when nothing is known of the listener (BS.2388 §3.11.2).
    default: bool
    language: str | None
    labels: Mapping[str, str]
    #: Integrated, in LUFS.
    loudness: float | None
    tags: Tags
    #: Each sound once, and ahead of those that it holds.
    sounds: tuple[Sound, ...]
    choices: tuple[Choice, ...]
    presets: tuple[Preset, ...]

    def select(
        self,
        *options: str,
        preset: str | None = None,
        gain_db: Mapping[str, float] | None = None,
        offset: Mapping[str, Mapping[str, float]] | None = None,
        on: Mapping[str, bool] | None = None,
        importance: int = 0,
    ) -> list[ActiveTrack]:
        """The tracks that play, given a listener's choices. Sounds go by ID or by name.

        `options` pick from the choices, by language too. `gain_db`, `offset` and `on` are
        changes to sounds, which must allow them, and reach all that those hold (BS.2388 §3.10).
        Sounds below `importance` are left out (§3.12). A name reaches all the sounds that have
        it one after another, as those of a recording that changes do.
        """
        out = self._not_chosen(options, preset)
        gains = {one.id: _gain(one, db) for one, db in self._each(gain_db)}
        moves = {one.id: _move(one, by) for one, by in self._each(offset)}
        switches = {one.id: _switch(one, state) for one, state in self._each(on)}
        sounds = {sound.id: sound for sound in self.sounds}
        roots, inner = [], set[str]()
        for sound in self.sounds:
            if sound.id not in inner:
                roots.append(sound)
            inner.update(sound.members)
        still: Mapping[str, float] = {}
        waiting = [(sound, 1.0, still) for sound in reversed(roots)]
        active = []
        while waiting:
            sound, gain, moved = waiting.pop()
            if sound.id in out or sound.importance < importance:
                continue
            out.add(sound.id)
            if not switches.get(sound.id, not sound.mute):
                continue
            gain *= sound.gain * gains.get(sound.id, 1.0)
            moved = _sum(moved, sound.offset, moves.get(sound.id, still))
            active += [
                ActiveTrack(channel, uid, sound.id, gain, moved, sound.start, sound.duration)
                for uid, channel in sound.tracks
            ]
            waiting += [(sounds[member], gain, moved) for member in reversed(sound.members)]
        return active

    def _each(self, changes: Mapping[str, _T] | None) -> Iterator[tuple[Sound, _T]]:
        for name, change in (changes or {}).items():
            for sound in _named(name, self.sounds, f"the programme {self.name!r} has no sound"):
                yield sound, change

    def _not_chosen(self, options: Sequence[str], preset: str | None) -> set[str]:
        named: Iterable[str] = ()
        if preset is not None:
            found = [one for one in self.presets if preset in (one.id, one.name)]
            if not found:
                known = ", ".join(one.name for one in self.presets) or "none"
                raise UsageError(f"{self.name!r} has no preset {preset!r}; its presets: {known}")
            named = found[0].sounds
        choices_of = {id: choice for choice in self.choices for id in choice.options}
        offered = [sound for sound in self.sounds if sound.id in choices_of]
        chosen: dict[str, str] = {}
        for name in options:
            spoken = [sound for sound in offered if sound.language == name]
            for sound in spoken or _named(name, offered, f"{self.name!r} has no option"):
                first = choices_of[sound.id].options[0]
                if chosen.setdefault(first, sound.id) != sound.id and not spoken:
                    raise UsageError(f"{sound.id} and {chosen[first]} exclude each other; give one")
        out: set[str] = set()
        for choice in self.choices:
            first = choice.options[0]
            picked = chosen.get(first) or next((id for id in choice.options if id in named), first)
            out.update(id for id in choice.options if id != picked)
        return out


def _switch(sound: Sound, state: bool) -> bool:
    if not (sound.interaction or _FIXED).on_off:
        raise UsageError(f"the file does not let a listener turn {sound.name!r} on or off")
    return state


def _gain(sound: Sound, decibels: float) -> float:
    _check(sound, "gain in dB", decibels, (sound.interaction or _FIXED).gain_db)
    return to_linear(decibels)


def _move(sound: Sound, by: Mapping[str, float]) -> Mapping[str, float]:
    for axis, value in by.items():
        _check(sound, axis, value, (sound.interaction or _FIXED).position.get(axis))
    return by


def _overlap(sounds: Iterable[Sound]) -> bool:
    pairs = pairwise(sorted(sounds, key=lambda sound: sound.start))
    return any(a.duration is None or a.start + a.duration > b.start + _ROUNDING for a, b in pairs)


def _named(name: str, sounds: Sequence[Sound], problem: str) -> list[Sound]:
    found = [sound for sound in sounds if sound.id.upper() == name.upper()]
    found = found or [sound for sound in sounds if sound.name == name]
    if _overlap(found):
        raise UsageError(f"{name!r} names {', '.join(s.id for s in found)}; give one by its ID")
    if not found:
        known = ", ".join(f"{sound.id} ({sound.name})" for sound in sounds) or "none"
        raise UsageError(f"{problem} {name!r}; there are: {known}")
    return found


def _check(sound: Sound, what: str, value: float, bounds: tuple[float, float] | None) -> None:
    """The range bounds the change to this sound alone, whatever holds it (BS.2388 §3.10.2)."""
    if bounds is None:
        raise UsageError(f"the file does not let a listener change the {what} of {sound.name!r}")
    if not bounds[0] - _SLACK <= value <= bounds[1] + _SLACK:
        raise UsageError(
            f"the {what} of {sound.name!r} can change by {bounds[0]:g} to {bounds[1]:g}, "
            f"and not by {value:g}"
        )


def _sum(*offsets: Mapping[str, float]) -> dict[str, float]:
    total: dict[str, float] = {}
    for offset in offsets:
        for axis, value in offset.items():
            total[axis] = total.get(axis, 0.0) + value
    return total
