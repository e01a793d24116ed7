"""A loudness for each programme and content (BS.2168 Table 5): kept, given or measured."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from sadm import adm
from sadm.adm import ids
from sadm.carriers.source import DocumentSource
from sadm.errors import UsageError
from sadm.tools.conform.job import Entry, Job, Show

if TYPE_CHECKING:
    from sadm.renderer.layouts import Layout
    from sadm.tools.conform.write import Written
    from sadm.tools.loudness.lacking import Measured

#: One value for every element that lacks one, or values by ID, with None for the rest.
Given = float | Mapping[str | None, float] | Mapping[str, float] | None
Owner = Show | Entry

_LOWEST, _HIGHEST = -120, 20
#: The owners that are to be measured, each with the reference layout that the input gave it.
Lacking = dict[Owner, "Layout | None"]


def by_key(given: Given) -> dict[str | None, float]:
    pairs = (
        given.items() if isinstance(given, Mapping) else [] if given is None else [(None, given)]
    )
    values = {}
    for id, value in pairs:
        if not isinstance(value, int | float) or not _LOWEST <= value <= _HIGHEST:
            raise UsageError(f"{value!r} is not a loudness; give LUFS, such as -23")
        values[id and ids.key(id)] = float(value)
    return values


def is_known(entry: Entry, given: dict[str | None, float]) -> bool:
    """Whether a content has a loudness of its own, which holds only while it is whole."""
    return ids.key(entry.id) in given or any(map(_is_usable, entry.element.loudness))


def _is_usable(metadata: adm.Loudness) -> bool:
    return metadata.has("integrated") or metadata.has("dialogue")


def _keep(job: Job, owner: Owner) -> None:
    element = owner.element
    usable = [one.copy() for one in element.loudness if _is_usable(one)]
    if usable and isinstance(owner, Entry) and not owner.whole:
        usable = []
        job.change("Table 7", "removed the loudness of a content that was divided", owner.id)
    if len(usable) > 1:
        job.change("Table 5", "kept only the first loudnessMetadata", owner.id)
    element.loudness = usable[:1]


def _set(job: Job, owner: Owner, value: float) -> None:
    old = next(iter(owner.element.loudness), None)
    if old is None or old.integrated != value:
        (old or owner.element.loudness.append(adm.Loudness())).integrated = value
        job.change("Table 5", f"set the loudness to {value:g} LUFS, as given", owner.label)


def _take_named(job: Job, owners: list[Owner], given: dict[str | None, float]) -> None:
    unknown = set(filter(None, given))
    for owner in owners:
        names = [owner.items[0].id, owner.id] if isinstance(owner, Entry) else [owner.id]
        if keys := [key for key in map(ids.key, names) if key and key in given]:
            unknown.difference_update(keys)
            _set(job, owner, given[keys[0]])
    if unknown := {key for key in unknown if not (job.spare and key in job.document)}:
        raise UsageError(
            f"a loudness was given for {min(unknown)}, which is no programme, content or top-level "
            f"object here; the IDs are {', '.join(dict.fromkeys(one.label for one in owners))}"
        )


def _copy_between_equals(job: Job) -> None:
    """A programme of one content is as loud as that content."""
    for show in job.shows:
        if len(show.entries) == 1 and not show.sets and not job.spare:
            pair: tuple[Owner, Owner] = show, show.entries[0]
            for owner, other in (pair, pair[::-1]):
                if not owner.element.loudness and other.element.loudness:
                    owner.element.loudness = other.element.loudness
                    message = "copied the loudness between a programme and its only content"
                    job.change("Table 5", message, owner.label)


def _refuse(job: Job, why: Mapping[Owner, str]) -> None:
    for reason in dict.fromkeys(why.values()):  # every ID is named, since each needs a value
        names = dict.fromkeys(owner.label for owner in why if why[owner] == reason)
        job.refuse(f"{', '.join(names)}: no loudness, and {reason}; give --loudness [ID=]LUFS")


def _to_measure(job: Job, owners: list[Owner]) -> Lacking:
    """What can be told without the audio is refused now, with all else that stands in the way."""
    from sadm.audio.meter import is_too_short
    from sadm.tools.loudness import lacking, layouts

    held, why = job.audio.format.channels if job.audio else 0, dict[Owner, str]()
    for owner in owners:
        items = owner.items if isinstance(owner, Entry) else owner.items()
        if not held or any((one.track or 0) >= held for item in items for one in item.sounds()):
            why[owner] = "the input lacks its audio, which --audio can give"
        elif not job.whole_flow and is_too_short(job.samples, job.sample_rate):
            why[owner] = lacking.SILENT
    _refuse(job, why)
    references: Lacking = {}
    for show in sorted(job.shows, key=lambda show: show.element.key, reverse=True):
        packs = layouts.reference_of(show.element)  # Table 5, note 1
        references |= dict.fromkeys([show, *show.entries], layouts.named_by(packs, show.id))
    return {owner: references[owner] for owner in owners}


def supply(job: Job, given: dict[str | None, float]) -> Lacking:
    """Settle the values that are kept or given. The rest wait for `measure`."""
    owners: list[Owner] = [*job.shows, *job.entries()]
    for owner in owners:
        _keep(job, owner)
    if job.spare and (stale := [one.id for one in job.shows if one.element.loudness]):
        job.change(
            "Table 5", "kept a loudness from before objects were dropped", *stale, lossy=True
        )
    _take_named(job, owners, given)
    if None not in given:
        _copy_between_equals(job)
    lacking = [owner for owner in owners if not owner.element.loudness]
    if None not in given:
        return _to_measure(job, lacking) if lacking else {}
    for owner in lacking:
        _set(job, owner, given[None])
    return {}


def _stamped(document: adm.Document, values: Mapping[Owner, Measured]) -> bytes:
    """Table 5 allows no attribute and no renderer, so the method and the layout go unrecorded."""
    for owner, one in values.items():
        element = document[owner.element.id]
        assert isinstance(element, adm.Programme | adm.Content)
        element.loudness = [adm.Loudness(integrated=one.integrated, dialogue=one.dialogue)]
    return document.to_bytes()


def _list(job: Job, owner: Owner, one: Measured, is_of_flow: bool) -> None:
    dialogue = "" if one.dialogue is None else f" and its dialogue's to {one.dialogue:g}"
    how = f"as measured to BS.1770 on {one.layout.name}{' over the whole flow' * is_of_flow}"
    message = f"set the loudness to {one.integrated:g} LUFS{dialogue}, {how}"
    job.change("Table 5", message, owner.label)
    warning = (
        f"the loudness is that on the reference layout {one.layout.name}, which the profile has no "
        f"place for; to measure it again, give sadm loudness --layout {one.layout.name}"
    )
    if not one.is_usual and warning not in job.warnings:
        job.warnings.append(warning)


def _names(job: Job) -> dict[Owner, str]:
    """Names that hold from scene to scene. The pieces of a divided bed have one label."""
    seen, names = Counter[str](), {}
    for owner in list[Owner]([*job.shows, *job.entries()]):
        seen[owner.label] += 1
        names[owner] = f"{owner.label} {seen[owner.label]}"
    return names


def measure(job: Job, owners: Lacking, written: Written) -> Written:
    """The output, with the loudness of what it plays. All owners share one pass."""
    if not (owners and job.audio):
        return written
    from sadm.carriers import timelines
    from sadm.tools.loudness import lacking

    document, flow = adm.Document.parse(written.xml), job.whole_flow
    source = DocumentSource(
        "axml", "memory", document=document, tracks=written.tracks, audio=job.audio
    )
    names = _names(job)
    wanted = {
        names[owner]: lacking.Wanted(owner.element.key, layout)
        for owner, layout in owners.items()
        if names[owner] not in job.measured
    }
    if flow and flow.filling:
        flow.filling.add(timelines.of_source(source), job.audio, wanted)
        return written
    if wanted:
        job.measured |= lacking.measure(timelines.of_source(source), job.audio, wanted)
    values, why = dict[Owner, "Measured"](), dict[Owner, str]()
    for owner in owners:
        own = job.measured[names[owner]]
        found = flow.measured(names[owner]) if flow and own == lacking.SILENT else own
        if isinstance(found, str):
            why[owner] = found
        else:
            values[owner] = found
            _list(job, owner, found, found is not own)
    _refuse(job, why)
    job.stop_if_refused()
    xml = _stamped(document, values)
    is_whole = written.abridged == written.xml
    abridged = xml if is_whole else _stamped(adm.Document.parse(written.abridged), values)
    return written._replace(xml=xml, abridged=abridged)
