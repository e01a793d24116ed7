"""BS.2125: a flow against the clock of a carrier other than bursts, which have their own rule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from sadm.carriers.source import FlowSource
from sadm.rules.engine.clock import SLACK, Clock
from sadm.rules.engine.registry import Hit, also, rule
from sadm.rules.engine.views import Input, Step


class _Place(Clock):
    def __init__(self, input: Input) -> None:
        super().__init__()
        source = input.source
        #: 0 where the carrier has no clock.
        self.rate = source.sample_rate if isinstance(source, FlowSource) and source.clocked else 0
        #: The latest frame, or its first chunk.
        self.frame: Step | None = None


@rule(
    "bs2125.frame-position",
    "A1.2",
    "The carrier's clock, such as the sample counts of sxml, puts frames as far apart as their "
    "own times do.",
    on="flow",
    severity="warning",
)
def _frame_position(step: Step) -> Sequence[Hit]:
    if step.payload.channels or step.payload.sample is None:
        return ()
    place = step.input.shared(_Place)
    before = None if step.after_damage else place.frame
    if not place.rate or (before and step.frame.type == "divided" and step.start == before.start):
        return ()
    place.frame = step
    if before and (fault := place.misplaced(before, step, place.rate)):
        hit = Hit(f"the sample that the carrier gives this frame is {fault}")
        return [hit.following("st2127.frame-duration")]
    return ()


@also("bs2125.frame-position", on="source")
def _last_entry(input: Input) -> Iterator[Hit]:
    """No frame comes after the last entry of sxml to show its count."""
    place, last = input.shared(_Place), input.last
    if not place.frame or not last or last.payload.samples is None or input.interrupted:
        return
    start, audio = place.frame.payload.sample or 0, input.source.audio
    end = (last.payload.sample or 0) + last.payload.samples
    due = (last.frame.duration or Fraction(0)) * place.rate
    cut_short = audio is not None and end == audio.samples and end - start < due
    if due > 0 and abs(end - start - due) >= SLACK and not cut_short and last.frame.type != "all":
        message = f"sxml gives the last frame {end - start:,} samples, and it lasts {round(due):,}"
        yield Hit(message, sample=start, frame=place.frame.index)
