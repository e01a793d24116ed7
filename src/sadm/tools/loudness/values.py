"""The values of loudnessMetadata, as a file claims them and as a meter reads them."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from sadm import adm
from sadm.audio.meter import Meter
from sadm.errors import FormatError

#: By field: its name for people, and its unit.
QUANTITIES = {
    "integrated": ("integrated", "LUFS"),
    "dialogue": ("dialogue", "LUFS"),
    "range": ("range", "LU"),
    "max_true_peak": ("true peak", "dBTP"),
    "max_momentary": ("highest momentary", "LUFS"),
    "max_short_term": ("highest short-term", "LUFS"),
}
Kind = Literal["programme", "content"]
LayoutSource = Literal["option", "claim", "reference", "channels", "default"]


@dataclass(frozen=True)
class Values:
    """Named as in `adm.Loudness`. None where there is none."""

    integrated: float | None = None
    dialogue: float | None = None
    range: float | None = None
    max_true_peak: float | None = None
    max_momentary: float | None = None
    max_short_term: float | None = None

    def _given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Measurement:
    """One programme or content, on one layout."""

    kind: Kind
    #: "" for the programme that a document without any implies.
    id: str
    name: str
    layout: str
    #: What chose the layout.
    layout_from: LayoutSource
    measured: Values
    claimed: Values
    #: Why it could not be rendered.
    problem: str | None = None


def claimed_by(metadata: adm.Loudness) -> Values:
    """Without what is no number, which is for `validate` to tell."""
    found = {}
    for name in QUANTITIES:
        with suppress(FormatError):
            if (value := getattr(metadata, name)) is not None and math.isfinite(value):
                found[name] = value
    return Values(**found)


def read_from(meter: Meter, dialogue: Meter | None) -> Values:
    """To a hundredth, which is finer than meters agree."""
    found = Values(
        meter.integrated(),
        dialogue.integrated() if dialogue else None,
        meter.range(),
        meter.max_true_peak(),
        meter.max_momentary(),
        meter.max_short_term(),
    )
    return Values(**{name: round(value, 2) + 0.0 for name, value in found._given().items()})
