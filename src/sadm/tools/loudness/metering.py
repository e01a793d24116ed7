"""One pass over the audio, with a meter on each mix."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from sadm import adm, limits, notices
from sadm.adm import ids
from sadm.audio import Audio, pcm
from sadm.audio.meter import Meter, weight
from sadm.errors import FormatError
from sadm.renderer.layouts import Layout
from sadm.renderer.rendering import rendered, survey
from sadm.renderer.selection import Mix, Selection, Selector, Unrenderable
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.loudness.owners import SILENCE, Owner, Playing, playing
from sadm.tracks import Track

#: Each takes a few megabytes. This is enough for a content on each of 128 tracks.
_MIXES_A_PASS = 160


class Subject(NamedTuple):
    owner: Owner
    layout: Layout
    #: Whether it is only the owner's dialogue.
    dialogue: bool = False

    @property
    def sound(self) -> tuple[bytes, Layout]:
        """Equal for subjects that sound the same."""
        return self.owner.dialogue_digest if self.dialogue else self.owner.digest, self.layout


class Metered(NamedTuple):
    meters: dict[Subject, Meter]
    #: Why the others cannot be rendered.
    problems: dict[Subject, str]


def meter_for(layout: Layout, sample_rate: int, peaks: bool = False) -> Meter:
    weights = [weight(one.azimuth, one.elevation, one.lfe) for one in layout.speakers]
    return Meter(weights, sample_rate, peaks=peaks)


def with_dialogue(owner: Owner, layout: Layout) -> list[Subject]:
    return [Subject(owner, layout), *[Subject(owner, layout, True)] * owner.has_dialogue]


class _Selectors:
    """All mixes are asked of one scene before the next, which is then read only once."""

    def __init__(self) -> None:
        self._document: adm.Document | None = None
        self._playing: dict[str, Playing] = {}

    def of(self, subject: Subject) -> Selector:
        def select(document: adm.Document, tracks: Sequence[Track]) -> Selection:
            if document is not self._document:
                self._document, self._playing = document, playing(document, tracks)
            one = self._playing.get(ids.key(subject.owner.id))
            return (one and (one.dialogue if subject.dialogue else one.all)) or SILENCE

        return select


def _mixes(subjects: Iterable[Subject]) -> list[Mix]:
    selectors = _Selectors()
    return [Mix(one.layout, selectors.of(one)) for one in subjects]


def _failing(
    attempt: Callable[[list[Mix]], object], subjects: Sequence[Subject]
) -> dict[Subject, str]:
    """Those for which it fails, found by halving."""
    try:
        attempt(_mixes(subjects))
    except (Unrenderable, FormatError) as error:
        if not (half := len(subjects) // 2):
            return dict.fromkeys(subjects, str(error))
        return _failing(attempt, subjects[:half]) | _failing(attempt, subjects[half:])
    return {}


def feed(timeline: Timeline, audio: Audio, meters: Mapping[Subject, Meter]) -> None:
    """Give each meter all that its subject plays."""
    subjects = list(meters)
    for first in range(0, len(subjects), _MIXES_A_PASS):
        some, done = subjects[first : first + _MIXES_A_PASS], 0
        for blocks in rendered(timeline, audio, _mixes(some)):
            for subject, block in zip(some, blocks, strict=True):
                meters[subject].push(block)
            notices.progress("measuring", done := done + blocks[0].shape[1], audio.samples)


def metered(
    timeline: Timeline, audio: Audio, subjects: Iterable[Subject], peaks: Iterable[Subject] = ()
) -> Metered:
    """Only `peaks` are sure to get a true peak. What cannot be rendered stops no other."""
    subjects, format = list(subjects), audio.format
    distinct, peaked = {one.sound: one for one in subjects}, {one.sound for one in peaks}
    limits.check("measurements", len({one[:2] for one in subjects}), "the input")
    problems: dict[Subject, str] = {}

    def without_audio(mixes: list[Mix]) -> None:
        """A block that cannot be rendered shows only when its time comes."""
        with notices.collect():
            for _ in rendered(timeline, pcm.silence(format, audio.samples or 0), mixes):
                pass

    while True:
        meters = {
            one: meter_for(one.layout, format.sample_rate, sound in peaked)
            for sound, one in distinct.items()
            if one not in problems
        }
        try:
            feed(timeline, audio, meters)
            break
        except (Unrenderable, FormatError):
            more = _failing(lambda mixes: survey(timeline, format, mixes), [*meters])
            if not (more := more or _failing(without_audio, [*meters])):
                raise
            problems |= more
    stand_ins = {one: distinct[one.sound] for one in subjects}
    return Metered(
        {one: meters[other] for one, other in stand_ins.items() if other in meters},
        {one: problems[other] for one, other in stand_ins.items() if other in problems},
    )
