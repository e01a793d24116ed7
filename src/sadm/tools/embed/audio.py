"""Burst channels laid over audio."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from sadm import notices
from sadm.audio import Audio, FileAudio, pcm
from sadm.audio._pcm import copy_columns, reserve
from sadm.errors import UsageError

# Each step waits for the GIL while another thread makes the bursts, so the steps are long.
_BLOCK_BYTES = 1 << 22


class Overlay(Audio):
    """`data` on the channels from `channel` on, and `audio` on the others, both to their ends."""

    def __init__(self, audio: Audio | None, data: Audio, channel: int, *, replace: bool) -> None:
        self._own = audio.format.channels if audio else 0
        channels = max(self._own, channel + data.format.channels)
        self.format = (audio or data).format._replace(channels=channels).checked()
        if (self.format.channel_mask or 0).bit_count() > channel:
            self.format = self.format._replace(channel_mask=None)  # it would name a burst channel
        self.samples = None
        self._audio, self._data, self._channel, self._replace = audio, data, channel, replace
        #: The samples of `audio` and of `data` so far.
        self.under = self.over = 0

    def write_to(self, file: BinaryIO) -> int:
        if isinstance(self._audio, FileAudio):
            reserve(file.fileno(), file.tell(), self._audio.samples * self.format.stride)
        return super().write_to(file)

    def _pieces(self, step: int) -> Callable[[], memoryview]:
        """A function that gives the next `step` samples of the audio."""
        audio = self._audio
        if not isinstance(audio, FileAudio):
            return partial(pcm.Reader(audio).read, step) if audio else lambda: memoryview(b"")
        buffer = memoryview(bytearray(step * audio.format.stride))

        def read() -> memoryview:
            piece = buffer[: max(0, audio.samples - self.under) * audio.format.stride]
            audio.read_into(piece, self.under)
            return piece

        return read

    def blocks(self) -> Iterator[memoryview]:
        stride, width = self.format.stride, self.format.width
        own, added, at = self._own * width, self._data.format.stride, self._channel * width
        step = max(1, _BLOCK_BYTES // stride)
        buffer = memoryview(bytearray(step * stride))
        read_sound, data = self._pieces(step), pcm.Reader(self._data)
        in_place = own == stride and isinstance(self._audio, FileAudio)
        self.under = self.over = 0
        while True:
            sound, words = read_sound(), data.read(step)
            under, over = len(sound) // own if own else 0, len(words) // added
            if not under and not over:
                return
            if at < own and not self._replace:
                self._check_silent(sound)
            rows = max(under, over)
            block = sound if in_place and under == rows else buffer[: rows * stride]
            if block is not sound:
                if own and under < rows:
                    block[under * stride :] = bytes((rows - under) * stride)
                for start, end in ((0, min(at, own)), (at + added, own)):
                    if start < end:
                        copy_columns(block, stride, start, sound, own, start, end - start)
            if over < rows:
                words = memoryview(bytes(words).ljust(rows * added, b"\0"))
            copy_columns(block, stride, at, words, added, 0, added)
            self.under, self.over = self.under + under, self.over + over
            total = self._audio.samples if self._audio and under else None
            notices.progress("audio", max(self.under, self.over), total)
            yield block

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
