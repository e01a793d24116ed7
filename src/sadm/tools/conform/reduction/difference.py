"""How far each programme's render is from the input's, measured on what is to be written."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sadm import adm, notices
from sadm.audio import pcm
from sadm.carriers import timelines
from sadm.carriers.source import Source
from sadm.renderer.rendering import rendered
from sadm.renderer.selection import Choices, Mix, Selection, Selector, Unrenderable
from sadm.tools.conform.job import Change
from sadm.tools.conform.reduction.target import Target
from sadm.tracks import Track

if TYPE_CHECKING:
    from numpy.typing import NDArray


def _playing(id: str) -> Selector:
    """A programme as it plays by default, and silence in a scene that has only others."""

    def select(document: adm.Document, tracks: Sequence[Track]) -> Selection:
        selection = Choices(programme=id if document.programmes else None)(document, tracks)
        return Selection("", []) if selection.unmet else selection

    return select


def _energy(samples: NDArray[np.float32]) -> float:
    with np.errstate(over="ignore"):
        energy = float(np.einsum("ij,ij->", samples, samples))
    return energy if math.isfinite(energy) else float(np.square(samples, dtype=float).sum())


def _totals(target: Target, before: Source, after: Source) -> NDArray[np.float64]:
    """For each programme: the energy of the difference, and that of the input's render."""
    assert before.audio and after.audio
    # The two are read turn about, which not every reader of one file could bear.
    new = target.stored(after.audio)
    sides = (
        (target.timeline(before), pcm.resize(before.audio, new.samples or 0), target.programmes),
        (timelines.of_source(after), new, target.programmes.values()),
    )
    renders = [
        rendered(timeline, audio, [Mix(target.layout, _playing(id)) for id in ids])
        for timeline, audio, ids in sides
    ]
    totals = np.zeros((len(target.programmes), 2))
    for step in zip(*renders, strict=True):
        totals += [(_energy(b - a), _energy(a)) for a, b in zip(*step, strict=True)]
    return totals


def measured(target: Target, before: Source, after: Source, is_lossy: bool) -> list[Change]:
    """For two sources with audio. A difference is marked as lossy only if a change is."""
    try:
        with notices.collect():  # what there is to say of either is said where it is read or made
            totals = _totals(target, before, after)
    except Unrenderable as reason:
        notices.warn(f"the difference between the renders is not measured: {reason}")
        return []
    changes = []
    for id, (error, whole) in zip(target.programmes, totals, strict=True):
        if not error:
            found = "is the same as the input's" if whole else "is silent, as the input's is"
        elif not whole:
            found = "sounds, where the input's is silent"
        else:
            found = f"differs from the input's by {10 * math.log10(error / whole):.1f} dB"
        message = f"measured: the render to {target.layout.name} {found}"
        changes.append(Change("BS.2127", message, is_lossy and bool(error), (id,)))
    return changes
