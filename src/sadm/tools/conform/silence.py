"""Objects whose times keep them from ever being heard, which is seldom what was meant."""

from __future__ import annotations

from fractions import Fraction

from sadm import adm, notices
from sadm.adm.time import format_time
from sadm.tools.conform.job import Item, Job, Sound, listed


def _is_heard(sound: Sound) -> bool:
    return bool(sound.moves) and int(sound.moves.starts.min()) < sound.stop


def _reason(job: Job, item: Item) -> str:
    element = job.document.get(item.id, adm.Object)
    start = (element.start if element else None) or Fraction(0)
    first = min(move.start for pack in item.packs for sound in pack for move in sound.moves)
    if first < job.end:
        return "ends before its first block starts, or lasts no time"
    what = "starts" if job.ticks(start) >= job.end else "has its first block"
    return (
        f"{what} at {format_time(job.seconds(first))}, and the audio ends at "
        f"{format_time(job.seconds(job.end))}; these times count from the start of the audio, "
        "and not from the programme's timecode (BS.2388 §3.6.1)"
    )


def warn_of_unheard(job: Job) -> None:
    unheard = {
        item
        for item in (job.items() if job.end else ())
        if item.packs and not any(_is_heard(sound) for pack in item.packs for sound in pack)
    }
    told: set[Item] = set()
    for show in job.shows if unheard else ():
        playing = [item for top in show.items() for item in top.walk() if item.packs]
        if playing and unheard.issuperset(playing):
            told.update(playing)
            first = playing[0]
            notices.warn(f"nothing in {show.id} sounds: {first.id} {_reason(job, first)}")
    if rest := [item for item in job.items() if item in unheard and item not in told]:
        names = listed(dict.fromkeys(item.id for item in rest))
        notices.warn(f"nothing of {names} sounds: {rest[0].id} {_reason(job, rest[0])}")
