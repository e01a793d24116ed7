"""A flow of frames into one document."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from sadm.adm import Document
from sadm.adm.time import as_seconds
from sadm.serial.frame import Frame
from sadm.serial.timeline.clock import in_ticks
from sadm.serial.timeline.documents import document_of
from sadm.serial.timeline.recorder import Recorder

Time = Fraction | int | float | str


def rebuild(
    frames: Iterable[Frame | bytes | tuple[Time, Frame | bytes]], *, duration: Time | None = None
) -> Document:
    """One document that plays what a flow of any kind played. Repeated blocks are merged.

    Frames keep their own times. Give `(start, frame)` pairs to place them on a recording's clock
    instead, and `duration` to hold the last values until the recording ends. Both are seconds.
    """
    recorder = Recorder()
    for frame in frames:
        if isinstance(frame, tuple):
            recorder.push(frame[1], as_seconds(frame[0]))
        else:
            recorder.push(frame)
    timeline = recorder.timeline(None if duration is None else in_ticks(as_seconds(duration)))
    recorder.warn()
    document, _, claims = document_of(timeline)
    recorder.omissions.report(claims)
    return document
