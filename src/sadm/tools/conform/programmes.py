"""`--programme`: the input without the programmes that were not asked for."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from sadm import adm
from sadm.adm import ids
from sadm.adm.choices.reading import complementary_groups
from sadm.errors import UsageError
from sadm.tools.conform.job import Job
from sadm.tracks import Track

CLAUSE = "§2.1.3"


def keys_of(given: str | Iterable[str] | None) -> frozenset[str]:
    return frozenset(map(ids.key, [given] if isinstance(given, str) else given or ()))


def check(wanted: Collection[str], known: Collection[str]) -> None:
    if unknown := set(wanted).difference(map(ids.key, known)):
        there = ", ".join(known) or "none"
        raise UsageError(f"there is no programme {min(unknown)}; the input has {there}")


def _hand_on_groups(document: adm.Document, gone: set[adm.Object]) -> None:
    """What is left of a group whose leader goes is still a choice."""
    for leader, *others in complementary_groups(document):
        if leader in gone and len(left := [one for one in others if one not in gone]) > 1:
            left[0].update(complementary_objects=left[1:], group_labels=leader.group_labels)


def keep(job: Job, tracks: Sequence[Track], wanted: Collection[str]) -> None:
    """What only the others play goes too, or it would be offered beside its group's leader."""
    if not wanted or all(one.key in wanted for one in job.document.programmes):
        return
    job.document = document = job.document.copy()
    kept = [one for one in document.programmes if one.key in wanted]
    others = [one for one in document.programmes if one.key not in wanted]
    if not kept:
        job.refuse("it has none of the programmes that --programme names; name one more")
        job.stop_if_refused()
    gone = {one for programme in others for one in programme.all_objects()}
    gone.difference_update(*(programme.all_objects() for programme in kept))
    uids = {ids.key(id) for one in gone for id in one.track_uids.ids}
    job.unwanted = {track.channel for track in tracks if ids.key(track.uid) in uids}
    _hand_on_groups(document, gone)
    elements = [*others, *(one for one in document.objects if one in gone)]
    message = "dropped other programmes, with what only they play"
    job.change(CLAUSE, message, *(one.id for one in elements), lossy=True)
    document.remove(*elements)
