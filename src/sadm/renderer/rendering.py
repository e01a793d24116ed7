"""A whole timeline and its audio into loudspeaker samples."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sadm import notices
from sadm.audio import Audio, AudioFormat, pcm
from sadm.renderer import _mixer
from sadm.renderer.buses import LATENCY, TAPS, Loudspeakers, check_level
from sadm.renderer.feeds import Feeds
from sadm.renderer.selection import Mix as Mix
from sadm.renderer.sends import MOST_AT_ONCE, Bus, Schedule, Window
from sadm.serial.timeline.scenes import Timeline
from sadm.support import threads

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: The samples in one result. With a filter's tail, they fill a transform.
_STEP = MOST_AT_ONCE - TAPS
#: Gains are worked out for this many samples at once.
_WINDOW = 12 * _STEP
_STEPS_AHEAD = 3


class _Step(NamedTuple):
    buses: dict[Bus, int]
    outputs: NDArray[np.float32]
    #: How many of its input samples were no finite number.
    bad: int


def _mix(part: Audio, window: Window, start: int) -> _Step:
    """`start` counts from the window's."""
    format, at, bad = part.format, 0, 0
    outputs = np.zeros((window.outputs, part.samples or 0), np.float32)
    for block in part.blocks():
        bad += _mixer.add(block, format, window.sends, start + at, outputs, at)
        at += len(block) // format.stride
    return _Step(window.buses, outputs, bad)


def _jobs(audio: Audio, schedule: Schedule) -> Iterator[Callable[[], _Step]]:
    """Each may be run by any thread, and keeps its result."""
    for position, part in zip(count(0, _STEP), pcm.in_parts(audio, _STEP)):
        if not position % _WINDOW:
            window = schedule.window(position, position + _WINDOW)
        yield cache(partial(_mix, part, window, position % _WINDOW))


def _mixed(audio: Audio, schedule: Schedule) -> Iterator[_Step]:
    done = bad = 0
    for job in threads.prepared(_jobs(audio, schedule), lambda job: job, _STEPS_AHEAD):
        yield (step := job())
        done, bad = done + step.outputs.shape[1], bad + step.bad
        notices.progress("audio", done, audio.samples)
    if bad:
        notices.damage(f"{bad:,} samples are no finite number, and are rendered as silence")


def _aligned(
    audio: Audio, schedule: Schedule, speakers: Loudspeakers
) -> Iterator[list[NDArray[np.float32]]]:
    early = LATENCY
    for step in chain(_mixed(audio, schedule), [None]):
        if step and audio.format.is_float:
            check_level(step.outputs)
        late = speakers.sum(step.buses, step.outputs) if step else speakers.flush()
        if (length := late[0].shape[1]) > early:
            yield [samples[:, early:] for samples in late]
        early = max(early - length, 0)


def survey(timeline: Timeline, format: AudioFormat, mixes: Sequence[Mix]) -> None:
    """Ask each mix of every scene, and raise what `rendered` would of its packs and channels."""
    with notices.only_damage():
        for _ in Feeds(mixes, format.channels, format.sample_rate).stretches(timeline):
            pass


def rendered(
    timeline: Timeline, audio: Audio, mixes: Sequence[Mix]
) -> Iterator[list[NDArray[np.float32]]]:
    """For each mix, (loudspeakers, samples) in steps, with full scale at 1 and nothing clipped.

    They last as long as the audio, which is read once. Two other threads read and mix.
    """
    if not mixes:
        return iter(())
    audio = pcm.reformat(audio, 16) if audio.format.bits == 8 else audio
    rate = audio.format.sample_rate
    feeds = Feeds(mixes, audio.format.channels, rate)
    feeds.check_choices(timeline)
    speakers = Loudspeakers([mix.layout for mix in mixes])
    return _aligned(audio, Schedule(timeline, feeds, rate), speakers)
