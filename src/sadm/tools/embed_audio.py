"""Burst channels laid over audio, and written while the next block is made."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from typing import BinaryIO

from sadm import notices, pcm
from sadm._pcm import copy_columns
from sadm.audio import Audio
from sadm.errors import UsageError

_BUFFERS = 4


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

    def blocks(self) -> Iterator[memoryview]:
        buffer = self._new_buffer()
        return self._blocks(lambda: buffer)

    def _new_buffer(self) -> bytearray:
        return bytearray(self.format.block_samples * self.format.stride)

    def _blocks(self, take_buffer: Callable[[], bytearray]) -> Iterator[memoryview]:
        step, stride, width = self.format.block_samples, self.format.stride, self.format.width
        own, added, at = self._own * width, self._data.format.stride, self._channel * width
        audio = pcm.Reader(self._audio) if self._audio else None
        data = pcm.Reader(self._data)
        self.under = self.over = 0
        while True:
            sound, words = audio.read(step) if audio else memoryview(b""), data.read(step)
            under, over = len(sound) // own if own else 0, len(words) // added
            if not under and not over:
                return
            if at < own and not self._replace:
                self._check_silent(sound)
            buffer = take_buffer()
            if over < step or (own and under < step):
                buffer[:] = bytes(len(buffer))
            for start, end in ((0, min(at, own)), (at + added, own)):
                if start < end:
                    copy_columns(buffer, stride, start, sound, own, start, end - start)
            copy_columns(buffer, stride, at, words, added, 0, added)
            self.under, self.over = self.under + under, self.over + over
            if not under:
                notices.progress("audio", self.over, None)
            yield memoryview(buffer)[: max(under, over) * stride]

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

    def write_to(self, file: BinaryIO) -> int:
        """The writing takes as long as all the rest, so it has a thread of its own."""
        full: SimpleQueue[memoryview | None] = SimpleQueue()
        free: SimpleQueue[bytearray | BaseException] = SimpleQueue()
        errors: list[BaseException] = []

        def write() -> None:
            try:
                while (block := full.get()) is not None:
                    file.write(block)
                    assert isinstance(block.obj, bytearray)
                    free.put(block.obj)
            except BaseException as error:
                errors.append(error)
                free.put(error)

        def take_buffer() -> bytearray:
            buffer = free.get()
            if isinstance(buffer, BaseException):
                raise buffer
            return buffer

        for _ in range(_BUFFERS):
            free.put(self._new_buffer())
        writer = threading.Thread(target=write, name="sadm-writer")
        writer.start()
        try:
            for block in self._blocks(take_buffer):
                full.put(block)
        finally:
            full.put(None)
            writer.join()
        if errors:
            raise errors[0]
        return max(self.under, self.over) * self.format.stride
