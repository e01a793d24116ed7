"""The timecode that an output gets: the one that is asked for, or else the source's."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from sadm import notices
from sadm.audio.timecode import Timecode, is_label
from sadm.carriers.framing import FlowOptions, sample_rate
from sadm.carriers.source import Source
from sadm.carriers.wav import timecode as riff
from sadm.errors import UsageError
from sadm.support.losses import Part
from sadm.wav.chunks import Chunk


def check(text: str | Timecode, frame_rate: Fraction | None) -> None:
    """Refuse, before any input is read, what is a timecode at no rate that it could have."""
    if isinstance(text, Timecode):
        return
    try:
        Timecode.typed(str(text), frame_rate)
    except UsageError:
        if frame_rate or not is_label(text):
            raise


def rate_of(source: Source, frame_rate: Fraction | None) -> Fraction | None:
    """That at which a typed label counts: the timecode's own, the one given, or the frames'."""
    own = source._stored_timecode()
    return (own and own.rate) or frame_rate or source._video_rate()


def asked(text: str | Timecode, source: Source, flow: FlowOptions) -> tuple[Timecode, FlowOptions]:
    """What `--timecode` means. Frames that are cut from a document then go at its rate."""
    code = text
    if not isinstance(code, Timecode):
        try:
            code = Timecode.typed(str(text), flow.frame_rate or rate_of(source, None))
        except UsageError as error:
            raise UsageError(f"--timecode: {error}; --frame-rate gives the rate") from None
    if not source.serial and flow.frame_rate is None:
        flow = flow._replace(frame_rate=code.rate)
    return code, flow


def warn_of_programme(source: Source, code: Timecode) -> None:
    if (start := source._programme_timecode(code.rate)) and start.since(code):
        notices.warn(
            f"the timecode is {code}, and the ADM, which is not changed, starts its programme "
            f"at {start}"
        )


def to_write(source: Source, asked: Timecode | None) -> Timecode | None:
    """What the output must say beyond its ADM. A count from zero is kept only if asked for."""
    own = source._stored_timecode()
    return asked or (own if own and own.seconds else None)


def in_chunks(
    source: Source, chunks: Sequence[Chunk], asked: Timecode | None, *, needed: bool = True
) -> list[Chunk]:
    """The chunks, saying the output's timecode. Unless `needed`, none is added for it."""
    code, rate = to_write(source, asked), sample_rate(source)
    if code is None or not (needed or any(chunk.id in ("bext", "ubxt") for chunk in chunks)):
        return list(chunks)
    held = riff.read(chunks, rate)
    if held and not asked:
        if abs(held.since(code)) * rate >= 1:
            notices.warn(f"the time reference in bext was {held}, and is now the timecode, {code}")
        elif not needed or held.counted(None)[1:] == code.counted(None)[1:]:
            return list(chunks)
    return riff.stamped(chunks, code, rate)


def held(source: Source) -> list[Part]:
    """The timecode as a part to lose, unless the ADM says the same."""
    if not (code := to_write(source, None)):
        return []
    start = source._programme_timecode(code.rate)
    return [] if start and not start.since(code) else [Part("timecode", f"the timecode {code}")]
