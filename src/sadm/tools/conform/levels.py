"""The counts that a level bounds (BS.2168 §2.3), met by dropping what matters least."""

from __future__ import annotations

from collections.abc import Mapping

from sadm.tools.conform import nesting
from sadm.tools.conform.job import MOST_IMPORTANT, Item, Job


def _importance(item: Item) -> int:
    """A bed stays or goes whole, so its most important channel speaks for it."""
    packs = [max(sound.importance for sound in pack) for pack in item.packs]
    return min([item.element.importance, *packs])


def _kept(item: Item, threshold: int) -> list[Item]:
    """The objects with tracks that stay, of this one and those in it."""
    if _importance(item) < threshold:
        return []
    return [item] if item.packs else [one for part in item.parts for one in _kept(part, threshold)]


def excess(job: Job, threshold: int = 0) -> dict[str, int]:
    """The counts past the level, were all that is less important than `threshold` dropped."""
    tops = {top: leaves for top in job.tops() if (leaves := _kept(top, threshold))}
    tracks = {top: sum(len(leaf.packs[0]) for leaf in leaves) for top, leaves in tops.items()}
    return past(job, tracks, len({*tops, *(leaf for leaves in tops.values() for leaf in leaves)}))


def past(job: Job, tops: Mapping[Item, int], objects: int) -> dict[str, int]:
    """The counts past the level, given the tracks of each top-level object, and all objects."""
    groups = [[top for top in group if top in tops] for group in job.groups]
    sets = [group for group in groups if len(group) > 1]
    grouped, complementary = {top for group in sets for top in group}, len(sets)
    sets += [[top] for top in tops if top not in grouped]
    counts = {
        "MAX_TRACK_NON_COMP": sum(max(map(tops.__getitem__, group)) for group in sets),
        "MAX_TRACK_UID": sum(tops.values()),
        "MAX_CHANNELS_LAYOUT": max((tops[top] for top in tops if top.bed), default=0),
        "MAX_CONTENT": len(tops),
        "MAX_OBJECT": objects,
        "MAX_GROUP_COMP": complementary,
        "MAX_GROUP_INDEP": len(sets),
    }
    return {name: count for name, count in counts.items() if count > job.limits[name]}


def gather_if_crowded(job: Job) -> None:
    if excess(job).keys() & {"MAX_CONTENT", "MAX_GROUP_INDEP"}:
        nesting.gather(job, bool)


def drop_by_importance(job: Job) -> None:
    """BS.2388 §3.12.4: raise a threshold until what is left fits. Importance 10 always stays."""
    if not excess(job):
        return
    fitting = (
        threshold
        for threshold in range(1, MOST_IMPORTANT + 1)
        if not excess(job, threshold) and any(_kept(top, threshold) for top in job.tops())
    )
    if (threshold := next(fitting, None)) is None:
        for name, count in (excess(job, MOST_IMPORTANT) or excess(job)).items():
            job.refuse(
                f"{name} is {job.limits[name]} at this level, and the input needs {count}; choose "
                "a larger level, give objects an importance under 10 for --lossy to drop them by, "
                "or let conform --lossy --bed LAYOUT render the rest into a bed"
            )
        return
    dropped = [item for item in job.items() if _importance(item) < threshold]
    job.spare = {sound.track for item in dropped for sound in item.sounds()}
    message = f"dropped objects of importance under {threshold}"
    job.change("BS.2388 §3.12.4", message, *(item.id for item in dropped), lossy=True)
    nesting.prune(job, lambda item: _importance(item) >= threshold)


def drop_spare_sets(job: Job) -> None:
    """Past the level's number of value sets, those that no programme picks can go."""
    picked = {key for show in job.shows for key in show.sets}
    for item in job.tops():
        sets = item.element.alternative_value_sets
        spare = [one for one in sets if one.key not in picked]
        while spare and len(sets) > job.limits["MAX_AO_AVS"]:
            sets.remove(spare.pop())
            message = "dropped value sets that no programme picks, to meet MAX_AO_AVS"
            job.change("§2.3", message, item.id, lossy=True)
