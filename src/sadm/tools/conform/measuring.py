"""A loudness for each programme and content (BS.2168 Table 5): kept, given or measured."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from sadm import adm
from sadm.adm import ids
from sadm.errors import MissingExtraError, UsageError
from sadm.tools import loudness
from sadm.tools.conform.job import Entry, Item, Job, Show

#: One value for every element that lacks one, or values by ID, with None for the rest.
Given = float | Mapping[str | None, float] | Mapping[str, float] | None
Owner = Show | Entry

_LOWEST, _HIGHEST = -120, 20
_MEASURED = "as measured to BS.1770"


def by_key(given: Given) -> dict[str | None, float]:
    pairs = (
        given.items() if isinstance(given, Mapping) else [] if given is None else [(None, given)]
    )
    values = {}
    for id, value in pairs:
        if not isinstance(value, int | float) or not _LOWEST <= value <= _HIGHEST:
            raise UsageError(f"{value!r} is not a loudness; give LUFS, such as -23")
        values[id and ids.key(id)] = float(value)
    return values


def is_known(entry: Entry, given: dict[str | None, float]) -> bool:
    """Whether a content has a loudness of its own, which holds only while it is whole."""
    return ids.key(entry.id) in given or any(map(_is_usable, entry.element.loudness))


def _is_usable(metadata: adm.Loudness) -> bool:
    return metadata.has("integrated") or metadata.has("dialogue")


def _keep(job: Job, owner: Owner) -> None:
    element = owner.element
    usable = [one.copy() for one in element.loudness if _is_usable(one)]
    if usable and isinstance(owner, Entry) and not owner.whole:
        usable = []
        job.change("Table 7", "removed the loudness of a content that was divided", owner.id)
    if len(usable) > 1:
        job.change("Table 5", "kept only the first loudnessMetadata", owner.id)
    element.loudness = usable[:1]


def _set(job: Job, owner: Owner, value: float, how: str) -> None:
    old = next(iter(owner.element.loudness), None)
    if old is None or old.integrated != value:
        (old or owner.element.loudness.append(adm.Loudness())).integrated = value
        job.change("Table 5", f"set the loudness to {value:g} LUFS, {how}", owner.label)


def _take_named(job: Job, owners: list[Owner], given: dict[str | None, float]) -> None:
    unknown = set(filter(None, given))
    for owner in owners:
        names = [owner.items[0].id, owner.id] if isinstance(owner, Entry) else [owner.id]
        if keys := [key for key in map(ids.key, names) if key and key in given]:
            unknown.difference_update(keys)
            _set(job, owner, given[keys[0]], "as given")
    if unknown := {key for key in unknown if not (job.spare and key in job.document)}:
        raise UsageError(
            f"a loudness was given for {min(unknown)}, which is no programme, content or top-level "
            f"object here; the IDs are {', '.join(dict.fromkeys(one.label for one in owners))}"
        )


def _copy_between_equals(job: Job) -> None:
    """A programme of one content is as loud as that content."""
    for show in job.shows:
        if len(show.entries) == 1 and not show.sets and not job.spare:
            pair: tuple[Owner, Owner] = show, show.entries[0]
            for owner, other in (pair, pair[::-1]):
                if not owner.element.loudness and other.element.loudness:
                    owner.element.loudness = other.element.loudness
                    message = "copied the loudness between a programme and its only content"
                    job.change("Table 5", message, owner.label)


def _playing(job: Job, owner: Owner) -> Iterator[tuple[Item, float]]:
    """The objects that count, with their gains (Notes 2 and 3 of Table 5)."""
    if isinstance(owner, Entry):
        yield owner.items[0], owner.items[0].element.gain
        return
    items = owner.items()
    others = {item for group in job.groups if group[0] in items for item in group[1:]}
    for item in items:
        picked = owner.picked(item)
        if item not in others:
            yield item, (picked if picked and picked.has("gain") else item.element).gain


def _mix(job: Job, owner: Owner) -> list[loudness.Feed] | None:
    """What it sends to loudspeakers; None if that takes a renderer, or audio that is not here."""
    feeds = []
    for item, gain in _playing(job, owner):
        for sound in item.sounds():
            gains = {1.0} if sound.common else {move.values.gain for move in sound.moves}
            if not (sound.speaker and job.audio) or len(gains) > 1:
                return None
            if sound.track is None or sound.track >= job.audio.format.channels:
                return None
            feeds.append(loudness.Feed(sound.track, sound.speaker, gain * gains.pop()))
    return feeds


def _measure(job: Job, owners: list[Owner]) -> None:
    for owner in (one for one in owners if one.label in job.measured):
        _set(job, owner, job.measured[owner.label], _MEASURED)
    owners = [one for one in owners if one.label not in job.measured]
    mixes = {owner: mix for owner in owners if (mix := _mix(job, owner))}
    why = dict.fromkeys(owners, "only channel-based audio at a steady gain can be measured")
    try:
        values = loudness.measure(job.audio, list(mixes.values())) if mixes and job.audio else []
    except MissingExtraError as error:
        why.update(dict.fromkeys(mixes, str(error)))
    else:
        for owner, value in zip(mixes, values, strict=True):
            why[owner] = "its audio is silent, or too short to measure"
            if value is not None and math.isfinite(value):
                job.measured[owner.label] = round(value, 2)
                _set(job, owner, round(value, 2), _MEASURED)
                del why[owner]
    for reason in dict.fromkeys(why.values()):  # every ID is named, since each needs a value
        names = dict.fromkeys(owner.label for owner in why if why[owner] == reason)
        job.refuse(f"{', '.join(names)}: no loudness, and {reason}; give --loudness [ID=]LUFS")


def supply(job: Job, given: dict[str | None, float]) -> None:
    owners: list[Owner] = [*job.shows, *job.entries()]
    for owner in owners:
        _keep(job, owner)
    if job.spare and (stale := [one.id for one in job.shows if one.element.loudness]):
        job.change(
            "Table 5", "kept a loudness from before objects were dropped", *stale, lossy=True
        )
    _take_named(job, owners, given)
    if None not in given:
        _copy_between_equals(job)
    lacking = [owner for owner in owners if not owner.element.loudness]
    if None not in given:
        _measure(job, lacking)
        return
    for owner in lacking:
        _set(job, owner, given[None], "as given")
