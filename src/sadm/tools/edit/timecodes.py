"""Timecode in an edit: labels as places to cut, and the timecode that the output starts at."""

from __future__ import annotations

from fractions import Fraction

from sadm.audio.timecode import Timecode
from sadm.carriers import timecodes
from sadm.errors import UsageError
from sadm.support.losses import Part
from sadm.tools.edit.pieces import Edit, Piece


def seconds(
    label: str, flag: str, piece: Piece, sample_rate: int, frame_rate: Fraction | None
) -> Fraction:
    """From the start of the audio to a label. An input without timecode counts from zero."""
    source = piece.source
    rate = timecodes.rate_of(source, frame_rate)
    own = source._stored_timecode() or source._programme_timecode(rate)
    try:
        code = Timecode.typed(label, (own and own.rate) or rate)
        if own and own.rate and code.drop_frame != own.drop_frame:
            if code.drop_frame:
                raise UsageError(f"{label} is drop frame, and the input's timecode, {own}, is not")
            code = Timecode.parse(label, own.rate, drop_frame=True)
    except UsageError as error:
        advice = "" if own and own.rate else "; --frame-rate gives the rate"
        raise UsageError(f"{flag}: {error}{advice}") from None
    first = code._replace(seconds=own.seconds if own else Fraction(0)).snapped()
    if code.frames == first.frames:  # though the audio may start some way into that frame
        return Fraction(0)
    time, length = (code.seconds - first.seconds) % code.day, Fraction(piece.samples, sample_rate)
    if time >= length + Fraction(1, sample_rate):
        has = "runs" if own else "has no timecode, and so runs"
        end = first.at(piece.samples, sample_rate)
        raise UsageError(f"{flag} {label} is outside the input, which {has} from {first} to {end}")
    return min(time, length)


def start_of(edit: Edit) -> Timecode | None:
    """What a timecode track now says. Chunks and the programme follow the cut by themselves."""
    first = edit.pieces[0]
    own = first.source._stored_timecode() if first.source._timecode else None
    return own and own.at(first.span.start, edit.rate)


def left_out(edit: Edit) -> list[Part]:
    """The timecodes of later pieces that do not go on from the first one's."""
    first, parts, sample = edit.pieces[0], [], 0
    start = first.source.timecode if len(edit.pieces) > 1 else None
    for piece in edit.pieces:
        own = timecodes.to_write(piece.source, None) if sample else None
        if own and not (start and not own.since(start.at(sample, edit.rate))):
            why = "the output's goes on from the first piece's"
            parts.append(Part("other", f"the timecode {own} of {piece.name}", why))
        sample += len(piece.span)
    return parts
