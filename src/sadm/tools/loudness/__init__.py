"""`sadm.loudness`: what each programme and content measures, beside what the file claims."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO, NamedTuple

from sadm import notices
from sadm.carriers import timelines
from sadm.carriers.source import Source
from sadm.errors import NoMetadataError
from sadm.renderer.layouts import Layout, named
from sadm.support.output import StrPath
from sadm.tools import inputs
from sadm.tools.loudness.metering import Metered, Subject, metered, with_dialogue
from sadm.tools.loudness.owners import Claim, Owner, owners_of, read_claims
from sadm.tools.loudness.values import LayoutSource, Measurement, Values, read_from
from sadm.tools.options import Reading, Unpack

__all__ = ["Measurement", "Values", "loudness"]

_NO_CLAIM = Claim(Values(), None)


class _Row(NamedTuple):
    owner: Owner
    layout: Layout
    layout_from: LayoutSource
    claimed: Values


def _rows(owner: Owner, asked: Layout | None) -> Iterator[_Row]:
    """One for each claim, but for those that name another layout than was asked for."""
    claims = owner.claimed[-1].claims if owner.claimed else ()
    if len(owner.claimed) > 1:
        notices.note(f"the claims of {owner.id} change in the flow, and the last are shown")
    fitting = [one for one in claims if not asked or one.layout in (None, asked)]
    for claim in fitting or [_NO_CLAIM]:
        chosen: tuple[Layout, LayoutSource] = (asked, "option") if asked else owner.layout(claim)
        yield _Row(owner, *chosen, claim.values)


def _measurement(row: _Row, found: Metered) -> Measurement:
    owner, layout = row[:2]
    meter, dialogue = (found.meters.get(Subject(owner, layout, only)) for only in (False, True))
    if problem := found.problems.get(Subject(owner, layout)):
        notices.warn(f"{owner.id or 'the programme'} is not measured: {problem}")
    measured = read_from(meter, dialogue) if meter else Values()
    return Measurement(
        owner.kind, owner.id, owner.name, layout.name, row.layout_from, measured, row.claimed,
        problem,
    )  # fmt: skip


def loudness(
    input: StrPath | BinaryIO | Source,
    *,
    layout: str | None = None,
    audio: StrPath | None = None,
    **options: Unpack[Reading],
) -> list[Measurement]:
    """Render each programme and then each content, and measure it to BS.1770.

    `layout` is such as 0+2+0 or 5.1.4; by default it is the one that the file names, or else
    0+5+0. `audio` is a file whose audio takes the place of the input's. `options` are those of
    `sadm.open`. What cannot be rendered has a `problem`, and no measured values.
    """
    asked = None if layout is None else named(layout)
    reading = inputs.only_reading(options, "a measurement")
    with ExitStack() as opened:
        source = inputs.source_of(input, opened, **reading)
        source, sound = inputs.to_be_heard(source, audio, opened, "measure")
        timeline = timelines.of_source(source)
        if not (owners := owners_of(timeline, sound.format)):
            raise NoMetadataError("the input has no programme, content or track to measure")
        read_claims(timeline, owners)
        rows = [row for owner in owners.values() for row in _rows(owner, asked)]
        subjects = [one for row in rows for one in with_dialogue(row.owner, row.layout)]
        found = metered(timeline, sound, subjects, (one for one in subjects if not one.dialogue))
    return [_measurement(row, found) for row in rows]
