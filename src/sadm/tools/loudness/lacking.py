"""The values that `conform` and `author` write where there are none."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from sadm import notices
from sadm.audio import Audio
from sadm.audio.meter import Meter, is_too_short
from sadm.renderer.layouts import Layout
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.loudness.metering import Subject, feed, meter_for, metered, with_dialogue
from sadm.tools.loudness.owners import owners_of
from sadm.tools.loudness.values import read_from

SILENT = "its audio is silent, or too short to measure"


class Measured(NamedTuple):
    integrated: float
    dialogue: float | None
    layout: Layout
    #: False if a measurement that knows only the timeline would take another layout.
    is_usual: bool


class Wanted(NamedTuple):
    """An owner's key, and its layout if that is not for the timeline to say."""

    key: str
    layout: Layout | None = None


def _measured(
    meter: Meter, dialogue: Meter | None, layout: Layout, is_usual: bool
) -> Measured | str:
    values = read_from(meter, dialogue)
    if values.integrated is None:
        return SILENT
    return Measured(values.integrated, values.dialogue, layout, is_usual)


def measure(
    timeline: Timeline, audio: Audio, wanted: Mapping[str, Wanted]
) -> dict[str, Measured | str]:
    """By the caller's names: the values, or why there are none."""
    if audio.samples is not None and is_too_short(audio.samples, audio.format.sample_rate):
        return dict.fromkeys(wanted, SILENT)
    with notices.only_damage():  # the pass that writes the audio says the rest
        owners, subjects, usual = owners_of(timeline, audio.format), {}, {}
        for name, (key, layout) in wanted.items():
            usual[name] = owners[key].layout()[0]
            subjects[name] = Subject(owners[key], layout or usual[name])
        each = (it for one in subjects.values() for it in with_dialogue(one.owner, one.layout))
        meters, problems = metered(timeline, audio, each)
    found: dict[str, Measured | str] = {}
    for name, one in subjects.items():
        dialogue, is_usual = meters.get(one._replace(dialogue=True)), one.layout == usual[name]
        found[name] = problems.get(one) or _measured(meters[one], dialogue, one.layout, is_usual)
    return found


class Running:
    """Meters that go on from one timeline to the next, each on the layout that it began with."""

    def __init__(self) -> None:
        self._meters: dict[str, tuple[Meter, Layout, bool]] = {}
        self._sample = 0

    def go_to(self, sample: int) -> None:
        """Where the next timeline starts. An owner is silent in those that lack it."""
        self._sample = sample

    def add(self, timeline: Timeline, audio: Audio, wanted: Mapping[str, Wanted]) -> None:
        with notices.only_damage():
            owners, meters = owners_of(timeline, audio.format), {}
            for name, (key, given) in wanted.items():
                if name not in self._meters:
                    usual = owners[key].layout()[0]
                    meter = meter_for(layout := given or usual, audio.format.sample_rate)
                    self._meters[name] = meter, layout, layout == usual
                meter, layout, _ = self._meters[name]
                meter.pad(self._sample)
                meters[Subject(owners[key], layout)] = meter
            feed(timeline, audio, meters)

    def measured(self, name: str) -> Measured | str:
        if name not in self._meters:
            return SILENT
        meter, layout, is_usual = self._meters[name]
        meter.pad(self._sample)
        return _measured(meter, None, layout, is_usual)
