"""Any source as frames placed on the audio's clock, which is what a serial carrier writes."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sadm.carriers.source import Source


class FlowOptions(NamedTuple):
    """The flow that is wanted. None keeps what the source has, or takes the default."""

    flow: str | None = None
    time: str | None = None
    frame_rate: Fraction | None = None
    profile: str | None = None


class TimedFrame(NamedTuple):
    sample: int
    samples: int
    #: One XML text, or one for each chunk of a divided frame.
    chunks: tuple[bytes, ...]


def timed_frames(source: Source, options: FlowOptions) -> Iterator[TimedFrame]:
    """Stored frames byte for byte where they are what `options` asks, and otherwise new ones."""
    raise NotImplementedError
