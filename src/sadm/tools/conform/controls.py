"""An object's gain, offset, interaction and value sets (BS.2168 Tables 9 to 13)."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

from sadm import adm
from sadm.adm.values import to_decibels
from sadm.rules.bs2168 import emission
from sadm.tools.conform.job import Item, Job, Sound, Values
from sadm.tools.conform.ranges import remap

Holder: TypeAlias = adm.Object | adm.AlternativeValueSet

_FRONT = {(0, 0, 1, False), (0, 1, 0, True)}
_MOST = emission.OBJECT_GAIN_DB
_HAIR = 1e-4  # in dB: what a linear gain of a few places is off by


def holders(item: Item) -> list[Holder]:
    return [item.element, *item.element.alternative_value_sets]


def set_gain(sound: Sound, change: Callable[[float], float]) -> None:
    remap(sound, lambda values: values._replace(gain=change(values.gain)))


def product(gain: float, factor: float) -> float:
    """Silence stays silence, even beside a gain that has overflowed."""
    return gain * factor if gain and factor else 0.0


def scale(item: Item, factor: float) -> None:
    """Multiply an object's gain, whichever value set is in force."""
    if factor != 1:
        for holder in holders(item):
            if holder == item.element or holder.has("gain"):
                holder.gain = product(holder.gain, factor)


def fold_gain(item: Item) -> None:
    """Move the gain of an object that holds no bed into its blocks."""
    if (factor := item.element.gain) != 1:
        for sound in item.sounds():
            set_gain(sound, lambda gain: product(gain, factor))
    item.element.gain = None


def fold_offset(job: Job, item: Item) -> None:
    offset = item.element.position_offset
    item.element.offsets.clear()
    if offset is None:
        return
    if not any(offset):
        job.change("Table 9", "removed a positionOffset of nothing", item.id)
        return
    cartesian = isinstance(offset, adm.Cartesian)

    def moved(values: Values) -> Values:
        first, second, third = (round(a + b, 10) for a, b in zip(values, offset, strict=False))
        return values._replace(first=first, second=second, third=third)

    for sound in item.sounds():
        if sound.speaker is None and all(one.values.cartesian == cartesian for one in sound.moves):
            remap(sound, moved)
            job.change("Table 9", "moved positionOffset into blocks", item.id)
        else:
            message = "dropped a positionOffset on a bed, or in the other coordinate system"
            job.change("Table 9", message, item.id, lossy=True)


def unmute(job: Job) -> None:
    for item in job.items():
        own = item.element
        muted, gain = own.mute, own.gain
        for holder in holders(item):
            if holder.mute or (holder.mute is None and muted):
                holder.gain = 0.0
            elif muted and not holder.has("gain"):
                holder.gain = gain
            if holder.has("mute"):
                holder.mute = None
                job.change("Table 10", "replaced mute with a gain", item.id)


def settle_interact(job: Job) -> None:
    """`interact` is required, and is 1 exactly where there is an audioObjectInteraction."""
    for item in job.items():
        own = item.element
        if not own.has("interact"):
            job.change("Table 8", 'supplied interact="0"', item.id)
        own.interact = own.interact
        if own.interact and own.interaction is None:
            own.interaction = adm.Interaction(on_off=False)
            job.change("Table 9", "dropped interaction that had no bounds", item.id, lossy=True)
        for holder in holders(item):
            if holder.interaction is not None and not own.interact:
                holder.interaction = None
                job.change("Table 9", "removed an audioObjectInteraction that was off", item.id)


def _axis(item: Item) -> str | None:
    """The coordinate along which an object may be moved: only one at the front may be."""
    sounds = item.sounds()
    if item.parts or len(sounds) != 1 or sounds[0].common:
        return None
    places = {(*move.values[:3], move.values.cartesian) for move in sounds[0].moves}
    return None if len(places) > 1 or places - _FRONT else "X" if places.pop()[3] else "azimuth"


def _limit_offsets(job: Job, item: Item, axis: str | None) -> None:
    for holder in holders(item):
        offsets = [one for one in holder.offsets if one.value or one.coordinate == axis]
        kept = [one for one in offsets if one.coordinate == axis][:1]
        most = emission.OFFSETS.get(axis or "", 0)
        if len(kept) < len(offsets) or any(abs(one.value or 0) > most for one in kept):
            message = "clamped or dropped a positionOffset that the profile does not allow"
            job.change("Tables 9 and 13", message, item.id, lossy=True)
        for one in kept:
            one.value = min(max(one.value or 0, -most), most)
        holder.offsets = [one.copy() for one in kept]


def fold_fixed_offsets(job: Job) -> None:
    """An offset that the profile does not allow, and that nothing overrides, can go into blocks."""
    for item in job.items():
        if not (offsets := item.element.offsets):
            continue
        axis = _axis(item)
        most = emission.OFFSETS.get(axis or "", 0)
        allowed = all(one.coordinate == axis and abs(one.value or 0) <= most for one in offsets)
        if not allowed and not (axis and any(one.offsets for one in holders(item)[1:])):
            fold_offset(job, item)


def _bounds(
    given: dict[str | None, float], own: list[float], low: float, high: float
) -> tuple[float, float]:
    """A range inside `low` to `high` that holds 0 and the object's own values."""
    least = min(0, max(given.get("min", low), low), *own)
    return least, max(0, min(given.get("max", high), high), *own)


def _limit_gain_range(job: Job, item: Item, interaction: adm.Interaction, is_on: bool) -> None:
    given = {one.bound: one.gain_db for one in interaction.gain_ranges}
    if not given and not is_on:
        interaction.gain = None
        return
    own = [to_decibels(one.gain) for one in holders(item) if one.has("gain")]
    wanted = dict(zip(("min", "max"), _bounds(given, own, -math.inf, _MOST), strict=True))
    interaction.gain = bool(interaction.gain)
    if len(interaction.gain_ranges) != 2 or not all(
        math.isclose(given.get(bound, math.nan), wanted[bound], abs_tol=_HAIR) for bound in wanted
    ):
        interaction.gain_ranges = [
            adm.GainRange(bound=bound, **({"gain": 0.0} if db == -math.inf else {"gain_db": db}))
            for bound, db in wanted.items()
        ]
        job.change("Table 11", "changed gainInteractionRange to one allowed", item.id, lossy=is_on)


def _limit_position_range(
    job: Job, item: Item, interaction: adm.Interaction, is_on: bool, axis: str | None
) -> None:
    before = {(one.coordinate, one.bound, one.value) for one in interaction.position_ranges}
    given = {bound: value or 0.0 for name, bound, value in before if name == axis}
    ranges = []
    if axis and (given or (is_on and not before)):
        own = [one.value or 0.0 for holder in holders(item) for one in holder.offsets]
        least, most = _bounds(given, own, -emission.OFFSETS[axis], emission.OFFSETS[axis])
        ranges = [(axis, "min", least), (axis, "max", most)]
    interaction.position = bool(interaction.position) if ranges else None
    if before != set(ranges) or (is_on and not ranges):
        interaction.position_ranges = [
            adm.Coordinate(coordinate=name, bound=bound, value=at) for name, bound, at in ranges
        ]
        message = "narrowed or dropped position interaction"
        job.change("Table 11", message, item.id, lossy=is_on)


def settings(interaction: adm.Interaction | None) -> Iterator[object]:
    """What an interaction says: its ranges, and then its two switches."""
    if interaction:
        yield {(one.bound, round(one.gain_db, 3)) for one in interaction.gain_ranges}
        yield {(one.coordinate, one.bound, one.value) for one in interaction.position_ranges}
        yield from (interaction.gain, interaction.position)


def _limit_interaction(job: Job, item: Item, axis: str | None) -> None:
    interactions = [one.interaction for one in holders(item) if one.interaction]
    if not interactions:
        return
    own = interactions[0]
    if any(one.on_off for one in interactions):
        job.change("Table 10", "dropped on/off interaction", item.id, lossy=True)
    before = [*settings(own)]
    own.on_off = False
    _limit_gain_range(job, item, own, any(one.gain for one in interactions))
    _limit_position_range(job, item, own, any(one.position for one in interactions), axis)
    if before[2:] != [own.gain, own.position]:
        job.change("Table 11", "matched gainInteract and positionInteract to their ranges", item.id)
    for holder in holders(item)[1:]:
        if theirs := holder.interaction:
            if [*settings(theirs)][:2] not in (before[:2], [set(), set()]):
                job.change("Table 13", "gave a value set its object's ranges", item.id, lossy=True)
            same = own.copy()
            same.gain = None if own.gain is None else bool(theirs.gain)
            same.position = None if own.position is None else bool(theirs.position)
            holder.interaction = same


def limit(job: Job) -> None:
    for item in job.tops():
        for holder in holders(item):
            if holder.gain_db > _MOST + _HAIR:
                holder.gain_db = _MOST
                job.change(
                    "Table 9", f"clamped an object's gain to {_MOST} dB", item.id, lossy=True
                )
        if not any(holder.offsets or holder.interaction for holder in holders(item)):
            continue
        alike = next((group for group in job.groups if item in group), [item])
        axis = _axis(item) if all(map(_axis, alike)) else None
        _limit_offsets(job, item, axis)
        _limit_interaction(job, item, axis)
