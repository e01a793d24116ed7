"""Objects two deep at most, and one content for each at the top (BS.2168 §2.1.4, §2.1.5)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import product

from sadm import adm
from sadm.tools.conform import beds, controls
from sadm.tools.conform.job import MOST_IMPORTANT, Entry, Item, Job


def prune(job: Job, keep: Callable[[Item], bool] = bool) -> None:
    """Take out the objects that are not kept, and all that is then left with nothing to play."""

    def kept(items: list[Item]) -> list[Item]:
        for item in items:
            item.parts = kept(item.parts)
        return [item for item in items if keep(item) and (item.packs or item.parts)]

    for entry in job.entries():
        entry.items = kept(entry.items)
    for show in job.shows:
        show.entries = [entry for entry in show.entries if entry.items]
    job.shows = [show for show in job.shows if show.entries]
    left = set(job.items())
    groups = [(group[0], [item for item in group if item in left]) for group in job.groups]
    job.groups = [group for _, group in groups if len(group) > 1]
    for leader, group in groups:
        if len(group) > 1 and group[0] is not leader:
            group[0].element.group_labels = leader.element.group_labels
    if not job.shows:
        job.refuse("no object has a track, so there is nothing to play")
        job.stop_if_refused()


def split_packs(job: Job) -> None:
    """An object has either one pack or other objects."""
    for item in job.items():
        if len(item.packs) + bool(item.parts) > 1:
            item.packs, item.parts = [], [*map(item.piece, item.packs), *item.parts]
            job.change("Table 9", "gave each of an object's packs an object of its own", item.id)


def split_channels(job: Job) -> None:
    """A pack of the Objects type has one channel."""
    for item in job.items():
        if item.packs and not item.bed and len(sounds := item.packs[0]) > 1:
            item.packs, item.parts = [], [item.piece([sound]) for sound in sounds]
            for part, sound in zip(item.parts, sounds, strict=True):
                part.element.name = sound.channel.name or item.element.name
            job.change("Table 17", "gave each channel of a pack an object of its own", item.id)


def _leaves(job: Job, item: Item, importance: int) -> list[Item]:
    """What an object holds, as objects that can be nested: one channel each, and no controls."""
    element = item.element
    importance = min(importance, element.importance)
    if job.is_bound(item):
        message = "dropped the interaction, value sets or alternatives of a nested object"
        job.change("Table 9", message, item.id, lossy=True)
        element.update(interact=False, interaction=None, alternative_value_sets=[])
    if item.bed:
        beds.to_objects(job, item, "a nested object cannot be a bed")
    if element.has("gain"):
        controls.fold_gain(item)
        job.change("Table 9", "moved a nested object's gain into blocks", item.id)
    controls.fold_offset(job, item)
    if item.packs:
        element.importance = importance if importance < MOST_IMPORTANT else None
        sounds = item.packs[0]
        return [item] if len(sounds) == 1 else [item.piece([sound]) for sound in sounds]
    job.change("§2.1.5", "flattened nested objects", item.id)
    return [leaf for part in item.parts for leaf in _leaves(job, part, importance)]


def _flattened(job: Job, item: Item) -> list[Item]:
    """The top-level objects that stand for this one."""
    inner = list(item.walk())[1:]
    if not job.is_bound(item) and any(one.bed or job.is_bound(one) for one in inner):
        job.change("§2.1.5", "flattened nested objects", item.id)
        controls.fold_offset(job, item)
        for part in item.parts:
            controls.scale(part, item.element.gain)
            if item.element.importance < part.element.importance:
                part.element.importance = item.element.importance
        return [top for part in item.parts for top in _flattened(job, part)]
    if len(inner) == 1 and inner[0].bed and not job.is_bound(inner[0]):
        job.change("§2.1.5", "flattened nested objects", item.id)
        controls.scale(item, inner[0].element.gain)
        item.packs, item.bed, item.parts = inner[0].packs, inner[0].bed, []
    if buried := [group for group in job.groups if any(one in group for one in inner)]:
        job.refuse("complementary objects are inside another that has controls", item.id)
        # Later steps look for more to refuse, and take a group's objects to be at the top.
        job.groups = [group for group in job.groups if group not in buried]
    item.parts = [leaf for part in item.parts for leaf in _leaves(job, part, MOST_IMPORTANT)]
    return [item]


def flatten(job: Job) -> None:
    tops = {top: _flattened(job, top) for top in job.tops()}
    for entry in job.entries():
        entry.items = [item for top in entry.items for item in tops[top]]


def gather(job: Job, wanted: Callable[[Entry], bool]) -> None:
    """Put a content's plain objects under one, where that is `wanted` and they can be."""
    uses = Counter(item for entry in job.entries() for item in entry.items)
    for entry, is_dialogue in product(filter(wanted, job.entries()), (False, True)):
        plain = [
            one
            for one in entry.items
            if uses[one] == 1
            and not (one.bed or job.is_bound(one))
            and job.dialogue.isdisjoint(one.sounds()) != is_dialogue
        ]
        if len(plain) > 1:
            parent = Item(adm.Object(name=entry.element.name, interact=False), "")
            if is_dialogue and len(plain) < len(entry.items):  # two pieces need two labels
                parent.id = plain[0].id
            parent.parts = [leaf for item in plain for leaf in _leaves(job, item, MOST_IMPORTANT)]
            entry.items = [*(item for item in entry.items if item not in plain), parent]
            job.change("Table 7", "gathered a content's objects under one", entry.id)


def split_contents(job: Job) -> None:
    """A content has one object, and an object has one content, which programmes share."""
    homes: dict[Item, Entry] = {}
    for entry in sorted(job.entries(), key=lambda entry: len(entry.items) > 1):
        if len(entry.items) > 1:
            entry.element.objects.clear()  # or each copy would have them all, until it is written
        for item in entry.items:
            if item in homes:
                job.change("§2.1.5", "merged contents that refer to the same object", entry.id)
            elif len(entry.items) == 1:
                homes[item] = entry
            else:
                homes[item] = Entry(entry.element.copy(), entry.id, [item], whole=False)
                names = dict.fromkeys(filter(None, (entry.element.name, item.element.name)))
                homes[item].element.name = ": ".join(names)
                job.change("Table 7", "gave each top-level object a content of its own", entry.id)
    for show in job.shows:
        items = show.items()
        show.entries = [homes[item] for item in dict.fromkeys(items)]
        if len(show.entries) < len(items):
            message = "an object that a programme held twice now plays once"
            job.change("§2.1.5", message, show.id, lossy=True)
