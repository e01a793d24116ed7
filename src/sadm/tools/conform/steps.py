"""The order of the changes."""

from __future__ import annotations

from collections.abc import Sequence

from sadm.tools.conform import (
    beds,
    controls,
    groups,
    levels,
    matrices,
    measuring,
    nesting,
    ranges,
    retiming,
    routing as tracks,
    silence,
    stale,
    wording,
)
from sadm.tools.conform.job import Job
from sadm.tools.conform.read import read
from sadm.tools.conform.write import Written, write
from sadm.tracks import Track


def _reshape(job: Job, loudness: dict[str | None, float]) -> None:
    nesting.prune(job)
    controls.unmute(job)
    controls.settle_interact(job)
    nesting.split_packs(job)
    beds.match(job)
    nesting.split_channels(job)
    controls.fold_fixed_offsets(job)
    nesting.flatten(job)
    groups.one_type(job)
    nesting.split_channels(job)
    # A loudness describes all of a content, so one that has a loudness is kept whole if it can be.
    nesting.gather(job, lambda entry: measuring.is_known(entry, loudness))
    levels.gather_if_crowded(job)
    levels.drop_by_importance(job)
    levels.drop_spare_sets(job)
    nesting.split_contents(job)
    groups.complete(job)
    matrices.keep(job)


def run(job: Job, routing: Sequence[Track], loudness: dict[str | None, float]) -> Written:
    read(job, routing)
    silence.warn_of_unheard(job)
    _reshape(job, loudness)
    ranges.one_coordinate_system(job)
    groups.make_alike(job)
    groups.pick_alike(job)
    controls.limit(job)
    ranges.clamp(job)
    if job.moving() and not job.end:
        job.refuse("nothing says how long the objects last; give the audio with --audio")
        job.stop_if_refused()
    if job.moving() or job.lossy:
        retiming.pad(job)
    retiming.retime_objects(job)
    retiming.retime_beds(job)
    tracks.route(job)
    measuring.supply(job, loudness)
    wording.reword(job)
    stale.rename_programmes(job)
    stale.note_claims(job)
    written = write(job)
    for change in job.changes():
        if change.lossy and not job.lossy:
            job.refuse(f"needs --lossy: {str(change).removeprefix('lossy: ')}")
    job.stop_if_refused()
    return written
