"""BS.2125: the one call that each frame of a flow costs, which reports for many rules."""

from __future__ import annotations

import re

from sadm.rules.bs2125.changes import Changes
from sadm.rules.bs2125.flow import Flow
from sadm.rules.bs2125.times import check_id, check_start
from sadm.rules.engine.registry import Hit, also
from sadm.rules.engine.views import Input, Step

_USUAL_ID = re.compile(r"FF_(?!0{8})[0-9A-Fa-f]{8}")
_USUAL_START = re.compile(r"\d\d:[0-5]\d:[0-5]\d\.(\d{5}|([0-3]\d|4[0-7])\d{3}S48000)", re.ASCII)


def _followers(input: Input) -> tuple[Flow, Changes]:
    return Flow(), Changes()


def runs_on(step: Step) -> bool:
    """Whether a frame, once checked, follows the one before with no sign of a splice."""
    return step.input.shared(_followers)[0].follows


@also("bs2125.frame-gap", on="flow")
def _each_frame(step: Step) -> list[Hit]:
    flow, changes = step.input.shared(_followers)
    frame = step.frame
    hits = flow.check(step)
    hits += changes.check(step, flow)
    if frame.type == "divided" or not _USUAL_ID.fullmatch(step.id or ""):
        hits += check_id(step)
    if not _USUAL_START.fullmatch(step.start_text or ""):
        hits += check_start(step)
    return hits
