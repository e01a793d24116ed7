"""A renderer for a live flow: frames and samples in, loudspeaker samples out."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sadm import notices
from sadm._burst import shape_of
from sadm.audio import AudioFormat
from sadm.errors import UsageError
from sadm.renderer import _mixer, layouts
from sadm.renderer.buses import LATENCY, Loudspeakers, check_level
from sadm.renderer.feeds import Feeds
from sadm.renderer.selection import Choices, Mix
from sadm.renderer.sends import Schedule, Window
from sadm.serial._text import TICKS
from sadm.serial.frame import Frame
from sadm.serial.timeline.recorder import Recorder

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from sadm._burst import Samples

_SILENCE = Window(np.empty((0, 6)), {}, 0)


class Renderer:
    """Renders a flow of any kind as it comes, with no I/O, in memory that does not grow.

    Push each frame before its samples. Until there is enough to render the output is silent, and
    where no frame has come the last values hold. One thread at a time may use it.
    """

    #: The samples by which the output is later than the input.
    latency = LATENCY

    def __init__(
        self,
        layout: str,
        *,
        sample_rate: int = 48000,
        choices: Choices | None = None,
        interface_widths: Sequence[int] = (),
    ) -> None:
        self._layout = layouts.named(layout)
        self._rate = AudioFormat(1, sample_rate).checked().sample_rate
        #: The BS.2051 labels of the output's columns.
        self.loudspeakers = tuple(one.label for one in self._layout.speakers)
        self._recorder, self._speakers = Recorder(interface_widths), Loudspeakers([self._layout])
        self._position = self._channels = 0
        self._pushed = self._told = False
        #: The gains that hold from one sample until another.
        self._window, self._start, self._end = _SILENCE, 0, 0
        self.choose(choices or Choices())

    def choose(self, choices: Choices) -> None:
        """Other choices, from the next sample. One that is not on offer gives a warning."""
        self._choices, self._end = choices, 0
        self._feeds = Feeds([Mix(self._layout, choices)], self._channels, self._rate)

    def push(self, frame: Frame | bytes, sample: int | None = None) -> None:
        """Take the next frame or chunk. One that is damaged raises, and then counts as lost.

        `sample` is where it starts among all that `render` is given. By default the first frame
        starts at the next sample, and the others follow by their own times.
        """
        sample = self._position if sample is None and not self._pushed else sample
        self._recorder.push(frame, None if sample is None else Fraction(sample, self._rate))
        self._recorder.forget(min(self._position * TICKS // self._rate, self._recorder.reached))
        self._pushed, self._end = True, 0

    def render(self, pcm: Samples, format: AudioFormat | None = None) -> NDArray[np.float32]:
        """The next samples, as `Decoder.feed` takes them, as (samples, loudspeakers).

        Full scale is 1, and nothing is clipped.
        """
        if format and format.sample_rate != self._rate:
            raise UsageError(f"the samples are at {format.sample_rate} Hz, and not {self._rate}")
        count, channels, _ = shape_of(pcm, format)
        if channels != self._channels:
            self._channels = channels
            self.choose(self._choices)
        start, self._position = self._position, self._position + count
        if self._position > self._end and self._recorder.reached >= 0:
            end = self._position + self._rate
            timeline = self._recorder.timeline(end * TICKS // self._rate + TICKS)
            self._window = Schedule(timeline, self._feeds, self._rate).window(start, end)
            self._start, self._end = start, end
        outputs = np.zeros((self._window.outputs, count), np.float32)
        bad = _mixer.add(pcm, format, self._window.sends, start - self._start, outputs, 0)
        if bad and not self._told:
            self._told = True
            notices.damage("some samples are no finite number, and are rendered as silence")
        check_level(outputs)
        return np.ascontiguousarray(self._speakers.sum(self._window.buses, outputs)[0].T)

    def flush(self) -> NDArray[np.float32]:
        """The last `latency` samples, once the input has ended."""
        return np.ascontiguousarray(self._speakers.flush()[0].T)
