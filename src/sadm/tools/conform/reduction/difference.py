"""How far each programme's render is from the input's, measured on what is to be written."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sadm import adm, notices
from sadm.audio import Audio, pcm
from sadm.renderer.rendering import rendered
from sadm.renderer.selection import Choices, Mix, Selection, Selector, Unrenderable
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.conform.job import Job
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
    return float(np.einsum("ij,ij->", samples, samples))


def measure(job: Job, target: Target, audio: Audio, before: Timeline, after: Timeline) -> None:
    """`audio` is the input's, and the job has the output's."""
    assert job.audio
    # The two are read by two threads, which not every reader of one file could bear.
    new = target.stored(job.audio)
    old, layout = pcm.resize(audio, new.samples or 0), target.layout
    sides = (before, old, target.programmes), (after, new, target.programmes.values())
    totals = np.zeros((len(target.programmes), 2))
    try:
        with notices.collect():  # the renderer's remarks are on what has been listed
            renders = [
                rendered(timeline, sound, [Mix(layout, _playing(id)) for id in ids])
                for timeline, sound, ids in sides
            ]
            for step in zip(*renders, strict=True):
                totals += [(_energy(b - a), _energy(a)) for a, b in zip(*step, strict=True)]
    except Unrenderable as reason:
        job.warnings.append(f"the difference between the renders is not measured: {reason}")
        return
    is_lossy = any(change.lossy for change in job.changes())
    for id, (error, whole) in zip(target.programmes, totals, strict=True):
        if not error:
            found = "is the same as the input's" if whole else "is silent, as the input's is"
        elif not whole:
            found = "sounds, where the input's is silent"
        else:
            found = f"differs from the input's by {10 * math.log10(error / whole):.1f} dB"
        message = f"measured: the render to {layout.name} {found}"
        job.change("BS.2127", message, id, lossy=is_lossy and bool(error))
