"""How a flow is framed and carried, which an edit keeps unless it is told otherwise."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from sadm.audio import frame_rates
from sadm.burst.levels import Level, level_for
from sadm.carriers.framing import burst_offset, placed
from sadm.carriers.source import FlowSource
from sadm.events import Payload
from sadm.serial.profile import TIME_REFERENCES


class Bursts(NamedTuple):
    channels: tuple[int, ...]
    #: The smallest that allows them, if one does.
    level: Level | None
    #: The other keywords of a writer of bursts.
    modes: dict[str, Any]


class Style(NamedTuple):
    flow: str | None = None
    time: str | None = None
    frame_rate: Fraction | None = None
    bursts: Bursts | None = None
    #: Where the last frame ends.
    end: Fraction = Fraction(0)
    frames: int = 0


def _flow(types: set[str | None]) -> str:
    if "divided" in types:
        return "divided"
    if "intermediate" in types:
        return "mixed" if "full" in types else "intermediate"
    return "full"


def _bursts(first: Payload, slices: int, longest: int) -> Bursts:
    tracks = len(first.channels) // (1 + first.frame_mode)
    level = level_for(tracks, slices, longest, bool(first.compressed))
    modes = {"bits": first.bits, "text_order": first.text_order, "offset": burst_offset(first)}
    return Bursts(first.channels, level, {name: one for name, one in modes.items() if one})


def style_of(source: FlowSource) -> Style:
    """From one pass over the headers, in which a recording also learns the length of its audio."""
    head: list[tuple[Fraction, Fraction]] = []
    types: set[str | None] = set()
    first, time, end, slices, longest, frames = None, None, Fraction(0), 1, 1, 0
    for start, frame in placed(source):
        frames += 1
        if first or frame.type in ("divided", "intermediate"):
            types.add(frame.type if frame.type in ("divided", "intermediate", "full") else None)
        if len(head) < frame_rates.FRAMES_FOR_RATE:
            head.append((start, frame.duration))
        first, time = first or frame.payloads[0], time or frame.time_reference
        end = max(end, start + frame.duration)
        for bursts in (payload.bursts for payload in frame.payloads if payload.bursts):
            slices = max(slices, *Counter(burst.channel for burst in bursts).values())
            longest = max(longest, *(burst.samples for burst in bursts))
    # A sole frame may have been cut short, or stand for a whole programme.
    rate = frame_rates.rate_of_frames(head, source.sample_rate) if len(head) > 1 else None
    own = _bursts(first, slices, longest) if first and first.channels and first.bits else None
    return Style(_flow(types), time if time in TIME_REFERENCES else None, rate, own, end, frames)
