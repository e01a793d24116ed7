"""The timecode of a container's first sample."""

from __future__ import annotations

import re
from contextlib import suppress
from fractions import Fraction
from typing import Any

from sadm.audio.timecode import Timecode
from sadm.carriers.media import chunks
from sadm.carriers.media.ffmpeg import Demuxer
from sadm.errors import UsageError
from sadm.support.losses import Part

#: A timecode track's sample description, with its time scale and the duration of a frame.
_TMCD = re.compile(rb"stsd\0{7}\x01....tmcd.{16}(....)(....)", re.DOTALL)
_MOOV_BYTES = 1 << 26


def _track_rate(demuxer: Demuxer) -> Fraction | None:
    """PyAV does not give it, and the picture's may differ, or there may be none."""
    for place in chunks.places(demuxer):
        if place.id == "moov":
            found = _TMCD.search(demuxer.read_at(place.offset, min(place.size, _MOOV_BYTES)))
            scale, duration = (int.from_bytes(found[n], "big") if found else 0 for n in (1, 2))
            return Fraction(scale, duration) if scale and duration else None
    return None


def _picture_rate(container: Any) -> Fraction | None:
    rates = (stream.average_rate for stream in container.streams.video)
    return next((Fraction(rate.numerator, rate.denominator) for rate in rates if rate), None)


def _exact(rate: Fraction) -> Fraction:
    """QuickTime writes 29.97 as 2997/100, and Matroska has only a frame's nanoseconds."""
    whole = round(rate)
    return min(Fraction(whole), Fraction(1000 * whole, 1001), key=lambda one: abs(one - rate))


def read(demuxer: Demuxer, container: Any, sample_rate: int) -> tuple[Timecode | None, list[Part]]:
    """From a timecode track or tag, or a `time_reference` tag; and the labels that are not used."""
    labels = [
        value
        for holder in (*container.streams.data, container, *container.streams.video)
        for name, value in holder.metadata.items()
        if name.lower() == "timecode"
    ]
    code = None
    if labels and (rate := _track_rate(demuxer) or _picture_rate(container)) and rate >= 1:
        with suppress(UsageError):
            code = Timecode.parse(labels[0], _exact(rate))
    unused = [label for label in dict.fromkeys(labels) if not code or label != labels[0]]
    for name, value in container.metadata.items():
        is_count = name.lower() == "time_reference" and re.fullmatch("[1-9][0-9]{0,11}", value)
        if is_count and not code:
            code = Timecode(Fraction(int(value), sample_rate))
    return code, [Part("other", f"the timecode {label[:16]}") for label in unused]
