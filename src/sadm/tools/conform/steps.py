"""The order of the changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from sadm.tools.conform import (
    beds,
    controls,
    groups,
    levels,
    matrices,
    measuring,
    nesting,
    programmes,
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

if TYPE_CHECKING:
    from sadm.tools.conform.reduction.reducing import Reduction
    from sadm.tools.conform.reduction.target import Target


class Request(NamedTuple):
    """What the user asks for."""

    level: int
    lossy: bool
    #: By key, with None for the rest.
    loudness: dict[str | None, float]
    #: The keys of the programmes to keep; empty for all.
    programmes: frozenset[str]
    bed: Target | None = None


def _read(job: Job, routing: Sequence[Track], bed: Target | None) -> Reduction | None:
    if bed is None:
        read(job, routing)
        return None
    from sadm.tools.conform.reduction import origins, reducing

    origins.mark_rendered(job)
    read(job, routing)
    return reducing.Reduction(job, routing, bed)


def _reshape_objects(job: Job) -> None:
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


def _reshape_contents(job: Job, loudness: dict[str | None, float]) -> None:
    # A loudness describes all of a content, so one that has a loudness is kept whole if it can be.
    nesting.gather(job, lambda entry: measuring.is_known(entry, loudness))
    levels.gather_if_crowded(job)
    levels.drop_by_importance(job)
    levels.drop_spare_sets(job)
    nesting.split_contents(job)
    groups.complete(job)
    matrices.keep(job)


def run(job: Job, routing: Sequence[Track], request: Request) -> Written:
    loudness = request.loudness
    programmes.keep(job, routing, request.programmes)
    asked_for = job.changes()
    reduction = _read(job, routing, request.bed)
    silence.warn_of_unheard(job)
    _reshape_objects(job)
    if reduction:
        reduction.run()
    _reshape_contents(job, loudness)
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
    if reduction:
        reduction.list_places()
    lacking = measuring.supply(job, loudness)
    wording.reword(job)
    stale.rename_programmes(job)
    stale.note_claims(job)
    written = write(job)
    if request.bed:
        request.bed.programmes.update((show.id, show.element.id) for show in job.shows)
    for change in job.changes():
        if change.lossy and not job.lossy and change not in asked_for:
            job.refuse(f"needs --lossy: {str(change).removeprefix('lossy: ')}")
    job.stop_if_refused()
    return measuring.measure(job, lacking, written)
