"""What changes in steps, packed for the page's script within a bound on its size."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from itertools import pairwise

from sadm.tools.tree import Json

#: Of all the series in one part of the page.
BYTES = 200_000
#: From when, in milliseconds, a value holds. A value is a tuple, whose items are stored once each.
Steps = list[tuple[int, tuple[Hashable, ...]]]


def step(steps: Steps, time: int, value: tuple[Hashable, ...]) -> None:
    """Add a value, unless it holds already. Before the first, the value is empty."""
    if steps and steps[-1][0] == time:
        steps.pop()
    if value != (steps[-1][1] if steps else ()):
        steps.append((time, value))


def _packed(steps: Steps) -> Json:
    values: dict[tuple[Hashable, ...], int] = {}
    items: dict[Hashable, int] = {}
    picks = [values.setdefault(value, len(values)) for _, value in steps]
    return {
        "waits": [b - a for a, b in pairwise([0, *(time for time, _ in steps)])],
        "picks": picks,
        "values": [[items.setdefault(item, len(items)) for item in value] for value in values],
        "items": [*items],
    }


def packed(series: Mapping[str, Steps]) -> tuple[list[Json], float]:
    """Each series with its `id`, and the seconds for which a value may be out of date.

    Short ones go first, and leave their share to the rest. One that is too long keeps only the
    last step in each interval.
    """
    found, left, worst = list[Json](), BYTES, 0
    for id, steps in sorted(series.items(), key=lambda pair: len(pair[1])):
        share, interval, kept = left // (len(series) - len(found)), 0, steps
        while (size := len(json.dumps(one := _packed(kept)))) > share and len(kept) > 3:
            interval = max(2 * interval, (steps[-1][0] - steps[0][0]) // len(steps) + 1)
            kept = [steps[0], *{pair[0] // interval: pair for pair in steps[1:]}.values()]
        found.append({"id": id, **one})
        left, worst = left - size, max(worst, interval)
    return found, worst / 1000
