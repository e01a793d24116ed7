"""Where a carrier's clock puts a frame, against where the frames' own times put it."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sadm.rules.engine.views import Step

#: A start is rounded to a sample, and may have been rounded to five decimals before.
SLACK = Fraction(3, 2)


class Clock:
    """Adds up one flow's errors, so that one too small to see in a frame still shows."""

    def __init__(self) -> None:
        self._drift: Fraction | int = 0

    def misplaced(self, before: Step, step: Step, rate: int) -> str | None:
        """How far off a frame is from the one before, in words, if it is."""
        if not (duration := before.frame.duration):
            return None
        found = (step.payload.sample or 0) - (before.payload.sample or 0)
        if found * duration.denominator == duration.numerator * rate:
            return None
        wanted, near = duration * rate, abs(found - duration * rate) <= 1
        if step.start is None or before.start is None or step.start <= before.start:
            wrong = not near  # Dolby's streams repeat one frame, start and all
        elif abs((apart := (step.start - before.start) * rate) - wanted) >= SLACK and near:
            return None  # it is the start that is wrong, which has a rule of its own
        else:
            wanted = apart
            self._drift += found - wanted
            wrong = abs(self._drift) >= SLACK
        if not wrong:
            return None
        error, self._drift = round(self._drift or found - wanted), 0
        return (
            f"{abs(error):,} samples too {'late' if error > 0 else 'early'}: it is {found:,} "
            f"after that of the frame before, and the frames are {round(wanted):,} apart"
        )
