"""What the list of changes says of where each object went."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sadm import adm
from sadm.renderer.layouts import Layout
from sadm.tools.conform import beds
from sadm.tools.conform.job import Job, Sound
from sadm.tools.conform.reduction.origins import Origins
from sadm.tools.conform.reduction.placing import SPATIAL, Places


def _ids(job: Job, sounds: set[Sound]) -> Iterator[str]:
    """Of the elements that lead to these sounds."""
    for entry in job.entries():
        items = (item for top in entry.items for item in top.walk())
        if found := [item.id for item in items if not sounds.isdisjoint(item.sounds())]:
            yield from (entry.id, *found)
    for sound in sounds:
        yield from (one.id for one in (sound.pack, sound.channel, sound.uid) if one)


def _formats(job: Job, element: adm.Object) -> Iterator[str]:
    yield from element.track_uids.ids
    for pack in element.pack_formats:
        yield from (one.id for one in (*pack.all_pack_formats(), *pack.all_channel_formats()))


def forget_gone(job: Job, origins: Origins, places: Places) -> None:
    """What goes into a bed is rendered as the input has it, so no earlier change befalls it."""
    kept = {sound for sounds in places.tracks for sound in sounds}
    gone = {*_ids(job, origins.keys() - kept)}.difference(_ids(job, kept), [""])
    job.forget(gone.union(*(_formats(job, one) for one in job.rendered)))


def _numbers(sounds: Iterable[Sound]) -> str:
    numbers = sorted((sound.track or 0) + 1 for sound in sounds)
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"tracks {numbers[0]} to {numbers[-1]}"
    return f"track{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def list_places(
    job: Job, origins: Origins, places: Places, apart: dict[Sound, str], layout: Layout
) -> None:
    alone: dict[tuple[str, str], list[Sound]] = {}
    for first, *others in places.tracks:
        how = f"kept apart ({apart[first]})" if first in apart else "kept"
        if others:
            where = f"{how} on {_numbers([first])}, which they share, never sounding together"
            job.place(where, *(origins[one].id for one in (first, *others)))
        else:
            alone.setdefault((origins[first].id, how), []).append(first)
    for (id, how), sounds in alone.items():
        is_rendered = origins[sounds[0]].is_rendered
        what = f"rendered to {layout.name} and " * is_rendered
        job.place(f"{what}{how} on {_numbers(sounds)}", id, lossy=is_rendered)
    for sound in places.silent:
        job.place("dropped objects that never sound", origins[sound].id)
    bed = f"the {layout.name} bed"
    for sound in (one for one in origins if one in places.bed):
        id, why = origins[sound].id, places.bed[sound]
        job.place(f"rendered into {bed}, since {why}", id, lossy=True)
        if sound.speaker and sound.speaker.lfe and not any(one.lfe for one in layout.speakers):
            job.place(f"dropped the LFE channel, which {bed} lacks", id, lossy=True)
        else:
            beds.list_new_lfe(job, sound)
        names = job.dropped.get(sound.channel.key, set()) - SPATIAL
        if (element := job.document.get(id, adm.Object)) and element.head_locked:
            names.add("headLocked")
        for name in sorted(names):
            job.change("Table 24", f"{name} no longer acts on what is in the bed", id, lossy=True)
    if places.bed and (stale := [show.id for show in job.shows if show.element.loudness]):
        message = "kept a loudness from before objects were rendered; sadm loudness checks it"
        job.change("Table 5", message, *stale, lossy=True)
