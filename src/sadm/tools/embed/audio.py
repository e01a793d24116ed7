"""Burst channels laid over audio."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from sadm import notices
from sadm.audio import Audio, FileAudio, pcm
from sadm.audio._pcm import copy_columns, reserve
from sadm.errors import UsageError

# Each step waits for the GIL while another thread makes the bursts, so the steps are long.
_BLOCK_BYTES = 1 << 22


class Overlay(pcm.Merged):
    """`data` on the channels from `channel` on, and `audio` on the others, both to their ends."""

    def __init__(self, audio: Audio | None, data: Audio, channel: int, *, replace: bool) -> None:
        self._audio, self._data, self._channel, self._replace = audio, data, channel, replace
        self._own = audio.format.channels if audio else 0
        channels = max(self._own, channel + data.format.channels)
        format = (audio or data).format._replace(channels=channels).checked()
        if (format.channel_mask or 0).bit_count() > channel:
            format = format._replace(channel_mask=None)  # it would name a burst channel
        step = max(1, _BLOCK_BYTES // format.stride)
        if isinstance(audio, FileAudio):
            audio = pcm.Generated(audio.format, audio.samples, partial(audio.in_steps, step))
        super().__init__(format, [(audio, 0), (data, channel)] if audio else [(data, channel)])
        self._step = step
        self._in_place = self._own == channels and isinstance(self._audio, FileAudio)
        #: The samples of `audio` and of `data` so far.
        self.under = self.over = 0

    def write_to(self, file: BinaryIO) -> int:
        if isinstance(self._audio, FileAudio):
            reserve(file.fileno(), file.tell(), self._audio.samples * self.format.stride)
        return super().write_to(file)

    def _pieces(self) -> Iterator[list[memoryview]]:
        self.under = self.over = 0
        for pieces in super()._pieces():
            total = None
            if self._audio and pieces[0]:
                if self._channel < self._own and not self._replace:
                    self._check_silent(pieces[0])
                self.under += len(pieces[0]) // self._audio.format.stride
                total = self._audio.samples
            self.over += len(pieces[-1]) // self._data.format.stride
            notices.progress("audio", max(self.under, self.over), total)
            yield pieces

    def _check_silent(self, sound: memoryview) -> None:
        width = self.format.width
        own = self._own * width
        size = min(self._data.format.stride, own - self._channel * width)
        taken = bytearray(len(sound) // own * size)
        copy_columns(taken, size, 0, sound, own, self._channel * width, size)
        if taken == bytes(len(taken)):
            return
        first: int | None = (len(taken) - len(taken.lstrip(b"\0"))) // width
        if self.format.is_float:  # where zero may have a sign
            values = memoryview(taken).cast("f") if width == 4 else memoryview(taken).cast("d")
            first = next((index for index, value in enumerate(values) if value), None)
        if first is not None:
            sample, channel = divmod(first, size // width)
            raise UsageError(
                f"channel {self._channel + channel + 1} of the audio is not silent (see sample "
                f"{self.under + sample}); choose another --channel, or give --replace-audio"
            )
