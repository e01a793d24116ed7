"""The all-pass filters that make the diffuse part of a source differ between loudspeakers."""

from __future__ import annotations

import numpy as np

from sadm.renderer.gains.geometry import Floats
from sadm.renderer.layouts import Layout, named

_TAPS = 512


def _all_pass(seed: int) -> Floats:
    """Its phases are the first outputs of MT19937, which `RandomState` keeps in every release."""
    turns = np.random.RandomState(seed).randint(2**32, size=_TAPS // 2 - 1, dtype=np.uint32) / 2**32
    return np.fft.irfft(np.exp(2j * np.pi * np.pad(turns, 1)))


def decorrelators(layout: Layout) -> Floats:
    """A row of 512 taps for each loudspeaker. The direct part is to be 255 samples late to match.

    A seed is the place of a label in sorted order. LFE counts, even where it has been left out.
    """
    labels = sorted(one.label for one in named(layout.system).speakers)
    return np.array([_all_pass(labels.index(one.label)) for one in layout.speakers])
