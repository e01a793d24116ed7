"""What each sound was in the input, noted before the steps reshape its object."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from sadm import adm
from sadm.adm import common, ids
from sadm.adm.choices.menu import ActiveTrack
from sadm.renderer.layouts import Layout
from sadm.tools.conform.job import MOST_IMPORTANT, Item, Job, Sound
from sadm.tools.conform.moves import Move, Moves, Values
from sadm.tracks import Track

_DIALOGUE = 1


class Origin(NamedTuple):
    #: The ID of its object.
    id: str
    #: Tells it from the other sounds, in each scene that has it.
    key: tuple[str, int]
    #: What a renderer plays for it, at the gains and offsets of the objects that held it.
    tracks: Sequence[ActiveTrack]
    importance: int
    #: It is a channel of the bed that stands for HOA or a matrix. The first has all the tracks.
    is_rendered: bool


class _Above(NamedTuple):
    gain: float
    offset: dict[str, float]
    importance: int
    is_dialogue: bool


def mark_rendered(job: Job) -> None:
    """The objects that the reader is to leave empty, since only a renderer can play them."""
    for one in job.document.objects:
        types = {pack.type for pack in one.pack_formats}
        if types & {"HOA", "Matrix"} and "Binaural" not in types:
            job.rendered.add(one)


def bed_sounds(job: Job, layout: Layout) -> list[Sound]:
    """The channels of a bed that is yet to be rendered, and so has no tracks."""
    pack, sounds = common.get(layout.pack), []
    assert isinstance(pack, adm.PackFormat)
    for channel, speaker in zip(pack.all_channel_formats(), layout.speakers, strict=True):
        still = Move(0, job.end, 0, Values(speaker.azimuth, speaker.elevation, 1, 1, 0, 0, False))
        moves = Moves.of([still])
        sounds.append(Sound(pack, channel, None, None, moves, job.end, MOST_IMPORTANT))
    return sounds


class Origins(dict[Sound, Origin]):
    """Making this gives each object of `job.rendered` a bed, and fills `job.dialogue`."""

    def __init__(self, job: Job, tracks: Sequence[Track], layout: Layout) -> None:
        self._job, self._layout, self._counts = job, layout, Counter[str]()
        self._channels = {ids.key(track.uid): track.channel for track in reversed(tracks)}
        #: The beds that stand for HOA and matrices.
        self.beds: list[list[Sound]] = []
        spoken = {
            item
            for entry in job.entries()
            if entry.element.dialogue and entry.element.dialogue.value == _DIALOGUE
            for item in entry.items
        }
        for top in job.tops():
            self._note(top, _Above(1.0, {}, MOST_IMPORTANT, top in spoken))

    def _tracks(self, element: adm.Object, uids: list[str], own: _Above) -> Iterator[ActiveTrack]:
        times = Fraction(element.start or 0), element.duration
        for uid in (id for id in uids if ids.key(id) != ids.SILENT_UID):
            channel = self._channels.get(ids.key(uid))
            yield ActiveTrack(channel, uid, element.id, own.gain, own.offset, *times)

    def _note(self, item: Item, above: _Above) -> None:
        job, element, offset = self._job, item.element, dict(above.offset)
        for one in element.offsets:
            axis = one.coordinate.lower()
            offset[axis] = offset.get(axis, 0.0) + (one.value or 0.0)
        own = _Above(
            0.0 if element.mute else above.gain * element.gain,
            offset,
            min(above.importance, element.importance),
            above.is_dialogue or element.dialogue == _DIALOGUE,
        )
        source = job.document.get(item.id, adm.Object) or element
        if is_rendered := source in job.rendered:
            item.packs = [bed_sounds(job, self._layout)]
            self.beds += item.packs
        for number, sound in enumerate(sound for pack in item.packs for sound in pack):
            uids = [sound.uid.id] if sound.uid else []
            uids = source.track_uids.ids if is_rendered and not number else uids
            self._counts[item.id] += 1
            key, tracks = (item.id, self._counts[item.id]), [*self._tracks(source, uids, own)]
            importance = min(own.importance, sound.importance)
            self[sound] = Origin(item.id, key, tracks, importance, is_rendered)
            if own.is_dialogue:
                job.dialogue.add(sound)
        for part in item.parts:
            self._note(part, own)
