"""Where each sound goes: on a track, alone or with others, or into the bed."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from sadm.renderer.gains.parameters import checked_gain
from sadm.renderer.layouts import Layout, of_pack
from sadm.tools.conform import levels
from sadm.tools.conform.job import Item, Job, Sound
from sadm.tools.conform.reduction.activity import Activity
from sadm.tools.conform.reduction.origins import Origins
from sadm.tools.conform.reduction.sharing import Claim, SharedTrack, claims_of

#: What a bed keeps, and blocks would lose. The rest depends on the listener's screen or head.
SPATIAL = {"width", "height", "depth", "diffuse", "channelLock", "zoneExclusion"}
_NO_TRACK, _BEDS = "no track is left for them", "they are beds themselves"


class Places(NamedTuple):
    #: The sounds on each track that stays.
    tracks: list[list[Sound]]
    #: Those that go into the bed, each with the reason.
    bed: dict[Sound, str]
    #: Those that never sound, and are dropped.
    silent: list[Sound]

    def of(self, same: Mapping[Sound, Sound]) -> Places:
        """The same places, for the sounds of another job."""
        tracks = [[same[sound] for sound in sounds] for sounds in self.tracks]
        bed = {same[sound]: why for sound, why in self.bed.items()}
        return Places(tracks, bed, [same[sound] for sound in self.silent])


def kept_apart(job: Job) -> dict[Sound, str]:
    """What a listener's choices act on, each with the reason."""
    everywhere = set(job.tops()).intersection(*(show.items() for show in job.shows))
    apart = dict.fromkeys(job.dialogue, "dialogue")
    for top in job.tops():
        if any(top in group for group in job.groups):
            apart |= dict.fromkeys(top.sounds(), "complementary")
        elif job.is_bound(top):
            apart |= dict.fromkeys(top.sounds(), "interactive, or with value sets")
        elif top not in everywhere:
            apart |= dict.fromkeys(top.sounds(), "in only some programmes")
    return apart


def unheld(job: Job, origins: Origins, apart: dict[Sound, str]) -> dict[Sound, str]:
    """What may go into the bed, and the profile cannot hold at any level."""
    free = [sound for sound in job.sounds() if sound not in apart]
    broken = {origins[sound].id for sound in free if sound.speaker and not sound.common}
    reasons = {}
    for sound in free:
        if origins[sound].is_rendered:
            reasons[sound] = "they are HOA or matrix-coded"
        elif sound.speaker and origins[sound].id in broken:
            reasons[sound] = "Table 16 lacks their layout"
        elif lost := SPATIAL & job.dropped.get(sound.channel.key, set()):
            reasons[sound] = f"they would lose their {', '.join(sorted(lost))}"
    return reasons


class Placer:
    """For a job whose contents have been gathered. `activity` is called only if it is needed."""

    def __init__(
        self,
        job: Job,
        origins: Origins,
        apart: dict[Sound, str],
        layout: Layout,
        activity: Callable[[], Activity],
    ) -> None:
        self._job, self._origins, self._apart, self._layout = job, origins, apart, layout
        self._tops = {sound: top for top in job.tops() for sound in top.sounds()}
        self._activity, self._facts = activity, functools.cache(self._claims_and_energy)
        self._bed = Item(job.tops()[0].element, "", bed=layout.pack)

    def _claims_and_energy(self, sound: Sound) -> tuple[list[Claim], float]:
        heard, top = self._activity().heard(sound), self._tops[sound]
        return claims_of(heard), heard.energy * checked_gain(top.element.gain, top.id) ** 2

    def _excess(self, tracks: Iterable[Sequence[Sound]], has_bed: bool) -> dict[str, int]:
        counts = Counter(self._tops[sounds[0]] for sounds in tracks)
        if has_bed:
            counts[self._bed] = len(self._layout.speakers)
        inner = sum(count for top, count in counts.items() if top.parts)
        return levels.past(self._job, counts, len(counts) + inner)

    def _join(self, sound: Sound, tracks: list[SharedTrack]) -> bool:
        """Put it on a track that has only its like, and is free at its times."""
        kind = self._tops[sound], self._apart.get(sound)
        return not sound.speaker and any(
            track.take(sound, self._facts(sound)[0])
            for track in tracks
            if not (first := track.sounds[0]).speaker
            and (self._tops[first], self._apart.get(first)) == kind
        )

    def _track(self, sound: Sound) -> SharedTrack:
        return SharedTrack(self._job, sound, () if sound.speaker else self._facts(sound)[0])

    def _shared(self, sounds: Iterable[Sound]) -> list[SharedTrack]:
        tracks: list[SharedTrack] = []
        for sound in sounds:
            if not self._join(sound, tracks):
                tracks.append(self._track(sound))
        return tracks

    def _first_heard(self, sound: Sound) -> int:
        claims = [] if sound.speaker else self._facts(sound)[0]
        return claims[0].start if claims else self._job.end

    def _rank(self, sound: Sound) -> tuple[float, float]:
        return -self._origins[sound].importance, -self._facts(sound)[1]

    def _beds(self, wanted: Callable[[Layout | None], bool]) -> dict[Sound, str]:
        beds = (top for top in self._job.tops() if top.bed and wanted(of_pack(top.bed)))
        return {one: _BEDS for top in beds for one in top.sounds() if one not in self._apart}

    def _refuse(self, tracks: list[list[Sound]]) -> None:
        job, alone = self._job, self._excess(tracks, False)
        ids = dict.fromkeys(self._origins[one].id for one in self._tops if one in self._apart)
        for name, count in (alone or self._excess(tracks, True)).items():
            need = "alone need" if alone else f"and a {self._layout.name} bed need"
            job.refuse(
                f"{name} is {job.limits[name]} at this level, and these {need} {count}; they stay "
                f"apart ({'; '.join(sorted(set(self._apart.values())))}), so choose a larger level"
                f"{'' if alone else ', a smaller bed,'} or fewer programmes with --programme",
                *ids,
            )
        job.stop_if_refused()

    def again(self, places: Places) -> Places | None:
        """As a longer time was placed, if that fits this part of it."""
        tracks = [sounds for sounds in places.tracks if len(sounds) == 1]
        for sounds in (one for one in places.tracks if len(one) > 1):
            tracks += (track.sounds for track in self._shared(sounds))
        return None if self._excess(tracks, bool(places.bed)) else places._replace(tracks=tracks)

    def place(self, bed: dict[Sound, str]) -> Places:
        """Each way is tried only if the one before, which changes less, does not fit."""
        if bed:
            bed = self._beds(lambda layout: layout == self._layout) | bed
        rest = [sound for sound in self._tops if sound not in bed]
        if not self._excess(alone := [[sound] for sound in rest], bool(bed)):
            return Places(alone, bed, [])

        free = [one for one in rest if one not in self._apart and not one.speaker]
        silent = [sound for sound in free if not self._facts(sound)[0]]
        if len(silent) == len(self._tops):  # something has to be left
            silent.pop()
        rest = sorted((one for one in rest if one not in silent), key=self._first_heard)
        tracks = self._shared(rest)
        if not self._excess((track.sounds for track in tracks), bool(bed)):
            return Places([track.sounds for track in tracks], bed, silent)

        bed = self._beds(lambda _: True) | bed
        tracks = [track for track in tracks if track.sounds[0] in self._apart]
        if self._excess(apart := [track.sounds for track in tracks], True):
            self._refuse(apart)
        for sound in sorted((one for one in free if one not in silent), key=self._rank):
            if self._join(sound, tracks):
                continue
            if self._excess([*(track.sounds for track in tracks), [sound]], True):
                bed[sound] = _NO_TRACK
            else:
                tracks.append(self._track(sound))
        return Places([track.sounds for track in tracks], bed, silent)
