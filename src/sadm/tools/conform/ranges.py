"""The values in blocks: one coordinate system, and the ranges of BS.2168 Table 24."""

from __future__ import annotations

from collections.abc import Callable

from sadm.adm.values import to_linear
from sadm.rules.bs2168 import emission
from sadm.tools.conform import coordinates
from sadm.tools.conform.job import Job, Sound
from sadm.tools.conform.moves import CARTESIAN, Values

_MOST = to_linear(emission.BLOCK_GAIN_DB)
#: Whether Cartesian: the lowest and highest of each number in `Values`.
_BOUNDS = {
    False: [*emission.POLAR.values(), (-_MOST, _MOST), (0, 1), (0, 180)],
    True: [*emission.CARTESIAN.values(), (-_MOST, _MOST), (0, 1), (0, 1)],
}


def remap(sound: Sound, change: Callable[[Values], Values]) -> None:
    sound.moves = sound.moves.remapped(change)


def _converted(values: Values) -> Values:
    if values.cartesian:
        place, spread = (
            coordinates.to_polar(*values[:3]),
            coordinates.to_polar(-values.spread, 1, 0),
        )
    else:
        place = coordinates.to_cartesian(*values[:3])
        spread = coordinates.to_cartesian(-min(values.spread, 30), 0, 1)
    return Values(*place, values.gain, values.divergence, spread[0], not values.cartesian)


def one_coordinate_system(job: Job) -> None:
    """That of most objects. Those made from beds have a say only if there are no others."""
    systems = {sound: sound.moves.values[CARTESIAN] for sound in job.moving()}
    voters = [sound for sound in systems if sound.speaker is None] or list(systems)
    cartesian = 2 * sum(bool(systems[sound].any()) for sound in voters) > len(voters)
    for sound, used in systems.items():
        if (used != cartesian).any():
            remap(sound, lambda one: one if one.cartesian == cartesian else _converted(one))
            message = f"converted positions to {'Cartesian' if cartesian else 'polar'} coordinates"
            job.change("Table 24", f"{message} (BS.2127 §10)", sound.channel.id, lossy=True)


def _clamped(values: Values) -> Values:
    bounds = zip(values, _BOUNDS[values.cartesian], strict=False)
    numbers = (float(min(max(value, low), high)) for value, (low, high) in bounds)
    return Values._make([*numbers, values.cartesian])


def clamp(job: Job) -> None:
    for sound in job.moving():
        cartesian = sound.moves[0].values.cartesian
        names = [*(emission.CARTESIAN if cartesian else emission.POLAR), "gain"]
        names += "objectDivergence", "positionRange" if cartesian else "azimuthRange"
        columns = sound.moves.values
        past = {
            name
            for name, numbers, (low, high) in zip(names, columns, _BOUNDS[cartesian], strict=False)
            if numbers.min() < low or numbers.max() > high
        }
        if "azimuth" in past:
            past.remove("azimuth")
            remap(sound, lambda one: one._replace(first=coordinates.wrapped(one.first)))
            job.change("Table 24", "wrapped azimuth to between -180 and 180", sound.channel.id)
        if past:
            remap(sound, _clamped)
        for name in sorted(past):
            job.change("Table 24", f"clamped {name} in blocks", sound.channel.id, lossy=True)
