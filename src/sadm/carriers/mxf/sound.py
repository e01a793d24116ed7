"""Which sound tracks of an MXF file are read, and which part of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sadm import mxf
from sadm.audio import frame_rates
from sadm.carriers.mxf import contents
from sadm.errors import FormatError
from sadm.mxf import names, ul
from sadm.notices import Notice
from sadm.support.losses import Part


def readable_tracks(file: mxf.MxfFile) -> tuple[list[mxf.SoundTrack], list[Part]]:
    """The PCM tracks that have the first one's sample rate, and the others."""
    if any(ul.under(label, names.ENCRYPTED) for label in file.preface.containers):
        raise FormatError("the MXF file's essence is encrypted; decrypt it first")
    kept: list[mxf.SoundTrack] = []
    reasons = {}
    for number, track in enumerate(file.tracks, 1):
        try:
            rate = track.format.sample_rate
            if kept and rate != kept[0].format.sample_rate:
                raise FormatError(f"its sample rate of {rate} Hz is not that of the others")
            kept.append(track)
        except FormatError as error:
            reasons[f"sound track {number}"] = error
    for name, reason in () if kept else reasons.items():
        raise FormatError(f"{name} cannot be read: {reason}")
    if not kept:
        raise FormatError(_without_pcm(file))
    return kept, [Part("other", f"{name} ({reason})") for name, reason in reasons.items()]


def _without_pcm(file: mxf.MxfFile) -> str:
    held = [part.name for part in contents.other_tracks(file)]
    if any(name.endswith("(IAB)") for name in held):
        return (
            "this is an IAB track file (ST 2067-201), which holds an immersive audio bitstream "
            "and neither PCM nor ADM; make an ADM master of it with an IAB tool"
        )
    if held:
        return f"the MXF file has no PCM sound track, only {', '.join(held[:8])}"
    if not file.packages:
        return "the MXF file holds no essence of its own; open the files that it refers to"
    return "the MXF file has no sound track"


def timeline_remarks(file: mxf.MxfFile, tracks: Sequence[mxf.SoundTrack]) -> Iterator[Notice]:
    """Where the audio that is read is not all that is stored, or not what would be played.

    The ADM's times count on the file package's track (ST 2131 §6.3), so that is what is read.
    """
    if before := max(track.sample_at(track.origin) for track in tracks):
        yield Notice("note", f"the {before:,} samples before the zero point are left out")
    if after := max(track._roll_out for track in tracks):
        what = f"the {after:,} samples of roll-out, past the package's duration,"
        yield Notice("note", f"{what} are left out")
    if late := max(track.sample_at(max(0, -(track.track.origin or 0))) for track in tracks):
        what = f"a negative origin starts the audio {late:,} samples after the ADM's zero"
        yield Notice("warning", f"{what}, and it is read as if they started together")
    if not file.faults and (missing := max(track._missing for track in tracks)):
        what = f"the package's duration is {missing:,} samples longer than its audio"
        yield Notice("warning", what)
    if (file.pattern or "").startswith(("OP2", "OP3")):
        yield Notice("warning", f"the edit list of this {file.pattern} file is not followed")
    elif cut := next(filter(None, map(_cut, tracks)), None):
        yield Notice("warning", cut)


def _cut(track: mxf.SoundTrack) -> str | None:
    """What a material package plays, if that is less than the track."""
    if not track._played:
        return None
    start, end = (
        frame_rates.nearest_sample(time, track.format.sample_rate) for time in track._played
    )
    if start <= 0 and end + track.sample_at(1) > track.samples:
        return None
    return (
        f"the material package plays only samples {start:,} to {end:,}; all {track.samples:,} "
        "are read, since the ADM's times count from the first"
    )
