"""The programmes and contents of a timeline: what each plays, and what it claims."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sadm import adm, limits
from sadm.adm import ids
from sadm.adm.choices.menu import Programme
from sadm.adm.choices.reading import contents_of, programmes_of
from sadm.audio import AudioFormat
from sadm.errors import FormatError
from sadm.renderer.layouts import Layout
from sadm.renderer.rendering import survey
from sadm.renderer.routes import Tally, routes
from sadm.renderer.selection import Choices, Mix, Selection, Unrenderable
from sadm.serial.outline import CONTENT, PROGRAMME
from sadm.serial.timeline.documents import assemble
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.loudness import layouts
from sadm.tools.loudness.values import Kind, LayoutSource, Values, claimed_by
from sadm.tracks import Track

SILENCE = Selection("", ())
_NO_DIALOGUE, _DIALOGUE = 0, 1


class Claim(NamedTuple):
    """A loudnessMetadata."""

    values: Values
    layout: Layout | None


class Claimed(NamedTuple):
    """A time, in ticks, in which an owner's claims stay the same."""

    start: int
    end: int
    claims: tuple[Claim, ...]


class Playing(NamedTuple):
    """An owner in one scene."""

    kind: Kind
    id: str
    name: str
    all: Selection
    #: None where dialogue may be mixed with other sound, so that it cannot be measured alone.
    dialogue: Selection | None


@dataclass(eq=False)
class Owner:
    """A programme or a content, through all scenes."""

    kind: Kind
    id: str
    name: str
    #: In order of time. A document has one at most.
    claimed: list[Claimed] = field(default_factory=list)
    reference: Layout | None = None
    #: By key.
    channels: dict[str, adm.ChannelFormat] = field(default_factory=dict)
    #: Equal for equal mixes, so that those are measured once. Without dialogue, that is empty.
    digest: bytes = b""
    dialogue_digest: bytes = b""
    is_dialogue_apart: bool = True

    @property
    def has_dialogue(self) -> bool:
        return self.is_dialogue_apart and bool(self.dialogue_digest)

    def layout(self, claim: Claim | None = None) -> tuple[Layout, LayoutSource]:
        if claim and claim.layout:
            return claim.layout, "claim"
        if self.reference:
            return self.reference, "reference"
        return self._fitting, "default" if self._fitting is layouts.DEFAULT else "channels"

    @cached_property
    def _fitting(self) -> Layout:
        return layouts.fitting(self.channels.values())


def _playing(
    kind: Kind, id: str, name: str, menu: Programme, screen: str, said: dict[str, int | None]
) -> Playing:
    """BS.2168 Table 5, notes 2 and 3: what plays for a listener who changes nothing."""
    tracks = menu.select()
    dialogue = {sound.id: said.get(sound.content or "") for sound in menu.sounds}
    is_apart = all(dialogue[one.sound] in (_NO_DIALOGUE, _DIALOGUE) for one in tracks)
    spoken = Selection(screen, [one for one in tracks if dialogue[one.sound] == _DIALOGUE])
    return Playing(kind, id, name, Selection(screen, tracks), spoken if is_apart else None)


def playing(document: adm.Document, tracks: Sequence[Track]) -> dict[str, Playing]:
    """By key. A content has the screen and the layout of the first programme that it is in."""
    limits.check("measurements", len(document.programmes) + len(document.contents), "the document")
    said = {one.id: one.dialogue.value if one.dialogue else None for one in document.contents}
    first: dict[adm.Content, str] = {}
    for programme in sorted(document.programmes, key=lambda one: one.key, reverse=True):
        first |= dict.fromkeys(programme.contents, programme.id)
    menus = programmes_of(document, tracks)
    Tally().add(sum(bool(sound.tracks) for menu in menus for sound in menu.sounds))
    found = [_playing("programme", one.id, one.name, one, one.id, said) for one in menus]
    if not found and tracks:
        found = [Playing("programme", "", "", Choices()(document, tracks), None)]
    for content, menu in zip(document.contents, contents_of(document, tracks), strict=True):
        screen = first.get(content, "")
        found.append(_playing("content", content.id, content.name, menu, screen, said))
    return {ids.key(one.id): one for one in found}


class _Survey:
    """A selector that plays nothing, and notes what each owner would."""

    def __init__(self, rate: int) -> None:
        self.owners: dict[str, Owner] = {}
        #: By key: the packs of its reference layouts, and the programme that gives them.
        self.references: dict[str, tuple[tuple[str, ...], str]] = {}
        self._rate, self._scene = rate, 0

    def _digest(self, before: bytes, selection: Selection) -> bytes:
        text = repr((before, self._scene, selection)).encode()
        return hashlib.sha256(text).digest() if selection.tracks else before

    def __call__(self, document: adm.Document, tracks: Sequence[Track]) -> Selection:
        self._scene, tally = self._scene + 1, Tally()
        for key, one in playing(document, tracks).items():
            owner = self.owners.setdefault(key, Owner(one.kind, one.id, one.name))
            owner.name, owner.digest = one.name, self._digest(owner.digest, one.all)
            owner.dialogue_digest = self._digest(owner.dialogue_digest, one.dialogue or SILENCE)
            owner.is_dialogue_apart &= one.dialogue is not None
            programme = document.get(one.all.programme, adm.Programme)
            if programme and (packs := layouts.reference_of(programme)):
                self.references[key] = tuple(packs), programme.id
            with suppress(Unrenderable, FormatError):  # its own mix will say so
                for route in routes(document, one.all.tracks, self._rate, tally):
                    owner.channels.setdefault(route.channel.key, route.channel)
        return SILENCE


def _claim(metadata: adm.Loudness, owner: str) -> Claim:
    packs = metadata.renderer.pack_formats.ids if metadata.renderer else ()
    return Claim(claimed_by(metadata), layouts.named_by(packs, owner))


def read_claims(timeline: Timeline, owners: dict[str, Owner]) -> None:
    """Only what changes is parsed, since a flow may give a new loudness in every frame."""
    held: dict[str, tuple[int, tuple[Claim, ...]]] = {}

    def change(key: str, time: int, claims: tuple[Claim, ...]) -> None:
        start, old = held.get(key, (time, ()))
        if claims != old:
            held[key] = time, claims
            if old and key in owners:
                owners[key].claimed.append(Claimed(start, time, old))

    for number, scene in enumerate(timeline.changes):
        if number and scene.start >= timeline.length:
            break
        new = dict.fromkeys(held.keys() & map(bytes.decode, scene.changes), tuple[Claim, ...]())
        pieces = (one for one in scene.changes.values() if one and one.kind in (PROGRAMME, CONTENT))
        if texts := [one.text for one in pieces if b"loudnessMetadata" in one.text]:
            document = assemble(scene.around, texts)
            elements: list[adm.Programme | adm.Content] = [*document.programmes, *document.contents]
            for element in elements:
                claims = (_claim(one, element.id) for one in element.loudness)
                new[element.key] = tuple(one for one in claims if one.values != Values())
        for key, found in new.items():
            change(key, scene.start if number else 0, found)
    for key in held:
        change(key, timeline.length, ())


def owners_of(timeline: Timeline, format: AudioFormat) -> dict[str, Owner]:
    """By key, the programmes first. Their claims are left to `read_claims`."""
    found = _Survey(format.sample_rate)
    survey(timeline, format, [Mix(layouts.DEFAULT, found)])
    named = {one: layouts.named_by(*one) for one in dict.fromkeys(found.references.values())}
    for key, one in found.references.items():
        found.owners[key].reference = named[one]
    return dict(sorted(found.owners.items(), key=lambda item: item[1].kind != "programme"))
