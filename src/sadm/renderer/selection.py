"""What is to be heard: a layout, and the tracks that a listener's choices play."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType
from typing import Any, NamedTuple

from sadm import adm
from sadm.adm.choices.menu import ActiveTrack, Programme
from sadm.adm.choices.reading import programmes_of
from sadm.errors import UsageError
from sadm.renderer.layouts import Layout
from sadm.tracks import Track


class Unrenderable(UsageError):
    """Something plays that loudspeakers of this layout cannot be given."""


class Selection(NamedTuple):
    #: The ID of the programme whose reference screen holds, or "".
    programme: str
    tracks: Sequence[ActiveTrack]
    #: The choices that this scene does not offer, each with the reason.
    unmet: Mapping[str, str] = MappingProxyType({})


#: Is asked once for each scene, with its outline.
Selector = Callable[[adm.Document, Sequence[Track]], Selection]


class Mix(NamedTuple):
    layout: Layout
    select: Selector


@dataclass(frozen=True, kw_only=True)
class Choices:
    """A programme, by ID or name, and the arguments of its `select`. By default nothing changes."""

    programme: str | None = None
    options: Sequence[str] = ()
    preset: str | None = None
    gain_db: Mapping[str, float] | None = None
    offset: Mapping[str, Mapping[str, float]] | None = None
    on: Mapping[str, bool] | None = None
    importance: int = 0

    def __call__(self, document: adm.Document, tracks: Sequence[Track]) -> Selection:
        programmes, unmet = programmes_of(document, tracks), {}
        programme = next((one for one in programmes if one.default), _EMPTY)
        if self.programme is not None:
            try:
                programme = named(self.programme, programmes)
            except UsageError as error:
                unmet["programme"] = str(error)
        options: list[str] = []
        keywords: dict[str, Any] = {"importance": self.importance}
        # Each is tried alone, since a scene of a flow may offer some and not others.
        for name, option, change in self._each():
            try:
                programme.select(*option, **change)
            except UsageError as error:
                unmet[name] = str(error)
                continue
            options += option
            for key, value in change.items():
                keywords[key] = keywords[key] | value if key in keywords else value
        if programme is _EMPTY:  # BS.2127 plays a document without objects by its tracks
            still = 1.0, MappingProxyType[str, float]({}), Fraction(0), None
            return Selection("", [ActiveTrack(t.channel, t.uid, "", *still) for t in tracks], unmet)
        return Selection(programme.id, programme.select(*options, **keywords), unmet)

    def _each(self) -> Iterator[tuple[str, list[str], dict[str, Any]]]:
        for option in [self.options] if isinstance(self.options, str) else self.options:
            yield f"option {option}", [option], {}
        if self.preset is not None:
            yield "preset", [], {"preset": self.preset}
        for key in ("gain_db", "offset", "on"):
            for sound, value in (getattr(self, key) or {}).items():
                yield f"{key} {sound}", [], {key: {sound: value}}


_EMPTY = Programme("", "", True, None, {}, None, (), (), (), ())


def named(name: str, programmes: Sequence[Programme]) -> Programme:
    found = [one for one in programmes if one.id.upper() == name.upper()]
    found = found or [one for one in programmes if one.name == name]
    if len(found) > 1:
        raise UsageError(f"{name!r} names {', '.join(p.id for p in found)}; give one by its ID")
    if not found:
        known = ", ".join(f"{one.id} ({one.name})" for one in programmes if one.id) or "none"
        raise UsageError(f"there is no programme {name!r}; there are: {known}")
    return found[0]
