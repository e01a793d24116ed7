"""A whole timeline and its audio into loudspeaker samples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from sadm import notices
from sadm.audio import Audio, AudioFormat, pcm
from sadm.errors import FormatError
from sadm.renderer import _mixer
from sadm.renderer.buses import LATENCY, TAPS, Loudspeakers
from sadm.renderer.feeds import Feeds
from sadm.renderer.selection import Mix as Mix
from sadm.renderer.sends import Bus, Schedule
from sadm.serial.timeline.scenes import Timeline
from sadm.support import threads

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: The samples in one result. With a filter's tail, they fill a transform.
_STEP = (1 << 14) - TAPS
#: Gains are worked out for this many samples at once.
_WINDOW = 12 * _STEP
#: 500 dB. Only float samples can reach it, and filters and gains after it might overflow.
_LOUDEST = 1e25


def _mixed(
    audio: Audio, schedule: Schedule
) -> Iterator[tuple[dict[Bus, int], NDArray[np.float32]]]:
    format, position, bad = audio.format, 0, 0
    for block in audio.blocks():
        while block:
            if not (at := position % _STEP):
                if not position % _WINDOW:
                    window = schedule.window(position, position + _WINDOW)
                outputs = np.zeros((window.outputs, _STEP), np.float32)
            piece, block = (block[: (size := (_STEP - at) * format.stride)], block[size:])
            bad += _mixer.add(piece, format, window.sends, position % _WINDOW, outputs, at)
            position += len(piece) // format.stride
            if not position % _STEP:
                yield window.buses, outputs
    if position % _STEP:
        yield window.buses, outputs[:, : position % _STEP]
    if bad:
        notices.damage(f"{bad:,} samples are no finite number, and are rendered as silence")


def _aligned(
    audio: Audio, schedule: Schedule, speakers: Loudspeakers
) -> Iterator[list[NDArray[np.float32]]]:
    early = LATENCY
    for step in chain(threads.ahead(_mixed(audio, schedule), 2), [None]):
        if step and audio.format.is_float and not abs(step[1]).max(initial=0) <= _LOUDEST:
            raise FormatError("the samples are some 500 dB over full scale, too much to render")
        late = speakers.sum(*step) if step else speakers.flush()
        if (count := late[0].shape[1]) > early:
            yield [samples[:, early:] for samples in late]
        early = max(early - count, 0)


def survey(timeline: Timeline, format: AudioFormat, mixes: Sequence[Mix]) -> None:
    """Ask each mix of every scene, and raise what `rendered` would of its packs and channels."""
    with notices.only_damage():
        for _ in Feeds(mixes, format.channels, format.sample_rate).stretches(timeline):
            pass


def rendered(
    timeline: Timeline, audio: Audio, mixes: Sequence[Mix]
) -> Iterator[list[NDArray[np.float32]]]:
    """For each mix, (loudspeakers, samples) in steps, with full scale at 1 and nothing clipped.

    They last as long as the audio, which is read once. Another thread reads and mixes.
    """
    if not mixes:
        return iter(())
    audio = pcm.reformat(audio, 16) if audio.format.bits == 8 else audio
    rate = audio.format.sample_rate
    feeds = Feeds(mixes, audio.format.channels, rate)
    feeds.check_choices(timeline)
    speakers = Loudspeakers([mix.layout for mix in mixes])
    return _aligned(audio, Schedule(timeline, feeds, rate), speakers)
