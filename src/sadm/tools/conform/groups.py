"""Complementary objects, which the profile wants to be alike (BS.2168 Table 9, §2.1.3)."""

from __future__ import annotations

from sadm import adm
from sadm.tools.conform import beds
from sadm.tools.conform.controls import fold_gain, fold_offset, holders, settings
from sadm.tools.conform.job import Job


def one_type(job: Job) -> None:
    for group in job.groups:
        if not all(item.bed for item in group):
            for item in group:
                if item.bed:
                    beds.to_objects(job, item, "complementary objects are all of one type")


def complete(job: Job) -> None:
    """A programme has all of a complementary group, or one of it (§2.1.3.1)."""
    homes = {entry.items[0]: entry for entry in job.entries()}
    for show in job.shows:
        present = set(show.items())
        for group in job.groups:
            absent = [item for item in group if item not in present]
            if 0 < len(absent) < len(group) - 1:
                show.entries += [homes[item] for item in absent]
                message = "gave a programme the rest of a complementary group"
                job.change("§2.1.3.1", message, show.id, lossy=True)


def make_alike(job: Job) -> None:
    """Complementary objects share one gain, offset and interaction: the default's."""
    for group in job.groups:
        leader, elements = group[0].element, [item.element for item in group]
        if len({one.position_offset for one in elements}) > 1:
            for item in group:
                fold_offset(job, item)
        is_free = not any(item.bed or len(holders(item)) > 1 for item in group)
        if is_free and len({one.gain for one in elements}) > 1:
            for item in group:
                fold_gain(item)
                job.change("Table 9", "moved complementary objects' gains into blocks", item.id)
        for item in group[1:]:
            own = item.element
            if (own.gain, *settings(own.interaction)) != (
                leader.gain,
                *settings(leader.interaction),
            ):
                message = "gave a complementary object the default's gain and interaction"
                job.change("Table 9", message, item.id, lossy=True)
            own.update(gain=None, interact=leader.interact, interaction=leader.interaction)
            if leader.has("gain"):
                unit = "gain_db" if leader.gain_unit == "dB" else "gain"
                own.update(**{unit: getattr(leader, unit)})
            for holder in holders(item) if leader.interaction is None else ():
                holder.interaction = None


def _says(picked: adm.AlternativeValueSet | None) -> object:
    if picked is None:
        return None
    gain = picked.gain if picked.has("gain") else None
    return gain, picked.position_offset, *settings(picked.interaction)


def pick_alike(job: Job) -> None:
    """A programme gives all of a group the same values (§2.1.3.2): those of the default."""
    for show in job.shows:
        items = show.items()
        for leader, *others in (group for group in job.groups if group[0] in items):
            model = show.picked(leader)
            for item in others:
                if item in items and _says(show.picked(item)) != _says(model):
                    sets = item.element.alternative_value_sets
                    show.sets = [key for key in show.sets if all(key != one.key for one in sets)]
                    if model is not None:
                        same = model.copy()
                        same.id = None
                        show.sets.append(sets.append(same).key)
                    message = "gave a complementary object the default's value set"
                    job.change("§2.1.3.2", message, item.id, lossy=True)
