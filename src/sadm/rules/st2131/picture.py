"""Frames of S-ADM against the picture that they lie beside in an MXF file."""

from __future__ import annotations

from collections.abc import Iterator

from sadm import mxf
from sadm.carriers.framing import _BURST_OFFSET, sample_rate
from sadm.mxf import edit_units
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.views import Input, Step

#: A duration in XML may be rounded, and frames at a 1001 rate differ by a sample.
_ROUNDING = 2


def _units(input: Input) -> edit_units.EditUnits | None:
    file = input.source.native
    if not isinstance(file, mxf.MxfFile):
        return None
    return edit_units.of_picture(file, sample_rate(input.source))


def _place(units: edit_units.EditUnits, sample: int) -> tuple[int, int]:
    """The edit unit that a sample is in, and how far into it."""
    unit = units.nearest(sample)
    unit -= units.start(unit) > sample
    return unit, sample - units.start(unit)


@rule(
    "st2131.picture-start",
    "SMPTE ST 2116 §6.2",
    "Beside picture, each frame of S-ADM, or its first burst, starts with an edit unit.",
    on="payload",
    severity="warning",
)
def _start(step: Step) -> Iterator[Hit]:
    payload, units = step.payload, step.input.shared(_units)
    if units and payload.sample is not None and payload.chunk in (None, "first"):
        unit, into = _place(units, payload.sample)
        is_burst = bool(payload.channels)
        early = units.start(unit + 1) - payload.sample
        # st2116.offset tells of bursts that all keep a small distance.
        if into > _BURST_OFFSET if is_burst else min(into, early) >= _ROUNDING:
            yield Hit(
                f"the {'burst' if is_burst else 'frame'} starts {into:,} samples into edit unit "
                f"{unit:,} of the picture, at {units.rate} Hz, so a cut there would divide it"
            )


@rule(
    "st2131.picture-duration",
    "SMPTE ST 2116 §6.2",
    "Beside picture, each frame of S-ADM but the last lasts a whole number of edit units.",
    on="flow",
    severity="warning",
)
def _duration(step: Step) -> Iterator[Hit]:
    units, before = step.input.shared(_units), step.previous
    if units and before and step.payload.chunk in (None, "first") and before.frame.duration:
        samples, each = before.frame.duration * units.sample_rate, units.sample_rate / units.rate
        if abs(samples - max(1, round(samples / each)) * each) >= _ROUNDING:
            yield Hit(
                f"the frame before this one lasts {round(samples):,} samples, and an edit unit of "
                f"the picture, at {units.rate} Hz, has {float(each):,.6g}"
            )
