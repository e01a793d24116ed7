"""`validate --loudness`: each claim against a measurement."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from sadm import notices
from sadm.audio.meter import Meter
from sadm.carriers import timelines
from sadm.carriers.source import Source
from sadm.errors import Error, MissingExtraError
from sadm.rules.bs2076.loudness import DIFFERS, TOLERANCE, UNMEASURED
from sadm.rules.engine.registry import RULES, Hit
from sadm.rules.engine.tally import Raised, Tally
from sadm.rules.findings import Finding
from sadm.serial._text import TICKS
from sadm.tools.loudness.metering import Metered, Subject, metered, with_dialogue
from sadm.tools.loudness.owners import Claim, Claimed, Owner, owners_of, read_claims
from sadm.tools.loudness.values import QUANTITIES

#: BS.1770's gate. A claim at or under it is one of silence.
_SILENT = -70


def _unmeasured(why: str) -> Raised:
    return RULES[UNMEASURED], Hit(f"the loudness cannot be checked: {why}", key=why)


def _readings(meter: Meter, field: str, owner: Owner, time: Claimed, rate: int) -> Iterator[float]:
    """What a claim may be meant as. One that changes is of its time, of all so far, or of all."""
    start, end = (ticks * rate // TICKS for ticks in time[:2])
    found: list[float | None] = []
    if field not in ("integrated", "dialogue"):
        found = [getattr(meter, field)()] if len(owner.claimed) == 1 else []
    elif (own := meter.integrated(start, end)) is not None:
        yield own
        found = [meter.integrated(0, end), meter.integrated()]
    elif time is owner.claimed[-1]:
        found = [meter.integrated()]
    yield from (one for one in found if one is not None)


def _judged(
    subject: Subject, time: Claimed, claim: Claim, found: Metered, rate: int
) -> Iterator[Raised]:
    if problem := found.problems.get(subject):
        yield _unmeasured(problem)
        return
    owner, sample = subject.owner, time.start * rate // TICKS or None
    for field, claimed in claim.values._given().items():
        name, unit = QUANTITIES[field]
        if (meter := found.meters.get(subject._replace(dialogue=field == "dialogue"))) is None:
            if claim.values.integrated is None:
                yield _unmeasured("it is of dialogue, which is not in contents of its own")
            continue
        first = None
        for value in _readings(meter, field, owner, time, rate):
            if abs(round(value - claimed, 2)) <= TOLERANCE:
                break
            first = value if first is None else first
        else:
            if first is not None:
                message = (
                    f"the file gives {claimed:g} {unit} ({name}), and a render to "
                    f"{subject.layout.name} measures {first:.1f}"
                )
                yield RULES[DIFFERS], Hit(message, key=field + subject.layout.name, sample=sample)
            elif len(owner.claimed) == 1 and claimed > _SILENT:
                yield _unmeasured("the audio is silent, or too short")


def _raised(source: Source) -> dict[str, list[Raised]]:
    """By the ID of the owner."""
    timeline, audio = timelines.of_source(source), source.audio
    if audio is None:
        pieces = (one for change in timeline.changes for one in change.changes.values() if one)
        has_claims = any(b"loudnessMetadata" in one.text for one in pieces)
        return {"": [_unmeasured("the input has no audio")] * has_claims}
    read_claims(timeline, owners := owners_of(timeline, audio.format))
    claims: list[tuple[Subject, Claimed, Claim]] = []
    for owner in owners.values():
        usual = owner.layout()[0]
        for time in owner.claimed:
            claims += [(Subject(owner, one.layout or usual), time, one) for one in time.claims]
    subjects = {one: None for one, _, _ in claims}
    for one, _, claim in claims:
        if claim.values.dialogue is not None:
            subjects |= dict.fromkeys(with_dialogue(one.owner, one.layout))
    peaks = (one for one, _, claim in claims if claim.values.max_true_peak is not None)
    found, raised = metered(timeline, audio, subjects, peaks), dict[str, list[Raised]]()
    for one, time, claim in claims:
        hits = _judged(one, time, claim, found, audio.format.sample_rate)
        raised.setdefault(one.owner.id, []).extend(hits)
    return raised


def findings(source: Source, wanted: Callable[[str], bool]) -> Iterator[Finding]:
    if not (wanted(DIFFERS) or wanted(UNMEASURED)):
        return
    try:
        with notices.listen(lambda notice: None):  # what readers remark on, rules report
            raised = _raised(source)
    except MissingExtraError:
        raise
    except (Error, OSError) as error:
        raised = {"": [_unmeasured(str(error))]}
    for id, hits in raised.items():
        tally = Tally(wanted)
        tally.add(hits)
        yield from (replace(finding, element=id or None) for finding in tally.findings())
