"""One job's sounds, moved to their places."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any

from sadm import adm
from sadm.adm import ids
from sadm.adm.choices.menu import ActiveTrack
from sadm.adm.values import to_linear
from sadm.audio import Audio, pcm
from sadm.carriers.source import DocumentSource
from sadm.renderer.rendering import rendered
from sadm.renderer.selection import Mix, Selection, Unrenderable
from sadm.tools.conform import beds, controls, levels, nesting, retiming
from sadm.tools.conform.job import Entry, Item, Job, Sound
from sadm.tools.conform.moves import Moves
from sadm.tools.conform.reduction import account, placing, samples, sharing
from sadm.tools.conform.reduction.activity import Activity
from sadm.tools.conform.reduction.origins import Origins, bed_sounds
from sadm.tools.conform.reduction.placing import Placer, Places
from sadm.tools.conform.reduction.target import Target
from sadm.tracks import Track


def _content_of(sources: list[Entry]) -> adm.Content:
    """For the bed: what the contents that go into it agree on."""
    if len(sources) == 1:
        return sources[0].element.copy()
    content, elements = adm.Content(name="Bed"), [entry.element for entry in sources]
    if len(languages := {one.language for one in elements}) == 1:
        content.language = languages.pop()
    if all(one.dialogue and one.dialogue.value == 0 for one in elements):
        content.dialogue = adm.Dialogue(value=0)
    return content


class Reduction:
    """Is made once the input has been read, and run once its objects are two deep."""

    def __init__(self, job: Job, tracks: Sequence[Track], target: Target) -> None:
        self._job, self._tracks, self._target = job, tracks, target
        self._origins = Origins(job, tracks, target.layout)
        self._activity = functools.cache(self._find_activity)
        self._apart: dict[Sound, str] = {}
        self._places = Places([], {}, [])
        self._bed: list[Sound] = []

    def _audio(self) -> Audio:
        """The input's, which has to have every track."""
        job, audio = self._job, self._job.audio
        held = audio.format.channels if audio and audio.samples else 0
        tracks = (track for origin in self._origins.values() for track in origin.tracks)
        lacking = [one.uid for one in tracks if one.channel is None or one.channel >= held]
        if lacking or not held:
            job.refuse("--bed needs audio that the input lacks; give it with --audio", *lacking)
        job.stop_if_refused()
        assert audio
        return audio

    def _find_activity(self) -> Activity:
        job = self._job
        retiming.pad(job)
        retiming.retime_objects(job)
        for sound in job.moving():  # their blocks now say so
            sound.stop = job.end
        return Activity(job, self._audio())

    def _place(self, unheld: dict[Sound, str]) -> Places:
        """Scenes that sound alike keep their places, which were found over all of them."""
        origins, target = self._origins, self._target
        placer = Placer(self._job, origins, self._apart, target.layout, self._activity)
        sounds = {origin.key: sound for sound, origin in origins.items()}
        outline = frozenset((key, self._apart.get(sound)) for key, sound in sounds.items())
        if outline in target.earlier:
            others, theirs = target.earlier[outline]
            same = {other: sounds[origin.key] for other, origin in others.items()}
            if places := placer.again(theirs.of(same)):
                return places
        places = placer.place(unheld)
        target.earlier.setdefault(outline, (origins, places))
        return places

    def _share(self, sounds: list[Sound], place: int) -> list[samples.Copy]:
        """The first takes the blocks of all. Gives the samples of their track."""
        heard = {sound: self._activity().heard(sound) for sound in sounds}
        first = sounds[0]
        if moves := sharing.joined(self._job, heard.values()):
            first.moves = Moves.of(moves)
        first.hushed = []
        item = next(one for one in self._job.items() if one.packs and one.packs[0][0] is first)
        item.element.name = f"{item.element.name or item.id} and {len(sounds) - 1} more"
        spans = ((span, sound.track or 0) for sound in sounds for span in heard[sound].samples)
        return [samples.Copy(*span, track, place) for span, track in spans]

    def _reroute(self, first: int) -> Audio | None:
        """The tracks that stay, which come after `first` others. Those of no object stay too."""
        job, audio, tracks = self._job, self._audio(), self._places.tracks
        alone = [sounds[0] for sounds in tracks if len(sounds) == 1]
        gone = {one.channel for origin in self._origins.values() for one in origin.tracks}
        gone = (gone | job.unwanted) - {sound.track for sound in alone}
        whole = [track for track in range(audio.format.channels) if track not in gone]
        copies = [samples.Copy(0, job.samples, track, place) for place, track in enumerate(whole)]
        shared = [sounds for sounds in tracks if len(sounds) > 1]
        for place, sounds in enumerate(shared, len(whole)):
            copies += self._share(sounds, place)
            sounds[0].track = first + place
        for sound in alone:
            sound.track = None if sound.track is None else first + whole.index(sound.track)
        job.unwanted, job.is_rerouted = set(), True
        count = len(whole) + len(shared)
        return samples.pieced(audio, count, copies) if count else None

    def _remove(self) -> None:
        """Take out what has left its track, and put in the bed."""
        job, bed = self._job, self._places.bed
        kept = {sounds[0] for sounds in self._places.tracks}
        held = {one: [s for item in one.items for s in item.sounds()] for one in job.entries()}
        sources = [entry for entry, sounds in held.items() if not bed.keys().isdisjoint(sounds)]
        for entry in sources:
            entry.whole = False
        if bed:
            self._bed = bed_sounds(job, self._target.layout)
            kept.update(self._bed)
            id = next(origin.id for sound, origin in self._origins.items() if sound in bed)
            item = Item(adm.Object(name="Bed", interact=False), id, [self._bed])
            beds.match_one(job, item)
            is_one = len(sources) == 1
            is_whole = is_one and kept.isdisjoint(held[sources[0]])
            entry = Entry(_content_of(sources), sources[0].id * is_one, [item], is_whole)
            for show in job.shows:
                show.entries.insert(0, entry)
        nesting.prune(job, lambda item: not item.packs or item.packs[0][0] in kept)

    def _mix(self, tracks: Iterable[ActiveTrack]) -> Mix:
        selection = Selection(min((show.id for show in self._job.shows), key=ids.key), [*tracks])
        return Mix(self._target.layout, lambda *_: selection)

    def _raise(self, sounds: list[Sound], decibels: float) -> None:
        """Give a bed back as a gain what its samples were turned down by."""
        job, factor = self._job, to_linear(decibels)
        for item in (one for one in job.items() if one.packs and one.packs[0][0] in sounds):
            if item.bed:
                controls.scale(item, factor)
            else:
                controls.set_gain(item.packs[0][0], lambda gain: gain * factor)
            message = f"lowered a bed's samples by {decibels:g} dB, since they would clip, and "
            job.change("Table 9", f"{message}raised its gain by as much", item.id)

    def _render(
        self, made: list[tuple[list[Sound], Mix]], rest: Audio | None, audio: Audio
    ) -> None:
        job, target = self._job, self._target
        metadata: dict[str, Any] = {"document": job.document, "tracks": self._tracks}
        timeline = target.timeline(DocumentSource("axml", "memory", audio=audio, **metadata))
        with target.scratch() as file:
            try:
                result = samples.Beds(rendered(timeline, audio, [mix for _, mix in made]), file)
            except Unrenderable as error:
                job.refuse(str(error))
                job.stop_if_refused()
            parts = [result.audio(audio.format), *([pcm.ahead(rest)] if rest else [])]
            job.audio = target.stored(pcm.merge(parts))
        for place, sound in enumerate(sound for sounds, _ in made for sound in sounds):
            sound.track = place
        for (sounds, _), decibels in zip(made, result.cuts_db, strict=True):
            if decibels:
                self._raise(sounds, decibels)

    def run(self) -> None:
        job, origins, layout = self._job, self._origins, self._target.layout
        self._apart = placing.kept_apart(job)
        unheld = placing.unheld(job, origins, self._apart)
        if not (unheld or origins.beds or levels.excess(job)):
            return
        audio = self._audio()
        nesting.gather(job, bool)
        self._places = places = self._place(unheld)
        if not (places.bed or origins.beds or len(places.tracks) < len(origins)):
            return
        own = [sounds for sounds in origins.beds if sounds[0] not in places.bed]
        rest = self._reroute((len(own) + bool(places.bed)) * len(layout.speakers))
        account.forget_gone(job, origins, places)
        self._remove()
        made = []
        if places.bed:
            made.append((self._bed, self._mix(t for s in places.bed for t in origins[s].tracks)))
        for sounds in own:  # their objects keep their gains
            tracks = (one._replace(gain=1.0, offset={}) for one in origins[sounds[0]].tracks)
            made.append((sounds, self._mix(tracks)))
        if made:
            self._render(made, rest, audio)
        elif rest:
            job.audio = self._target.stored(rest)

    def list_places(self) -> None:
        """Once every sound has its track."""
        if self._job.is_rerouted:
            layout = self._target.layout
            account.list_places(self._job, self._origins, self._places, self._apart, layout)
