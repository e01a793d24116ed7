"""Burst channels laid over audio."""

from __future__ import annotations

from sadm import notices
from sadm.audio import Audio, pcm
from sadm.errors import UsageError


class Overlay(pcm.Merged):
    """`data` on the channels from `channel` on, and `audio` on the others, both to their ends."""

    def __init__(self, audio: Audio | None, data: Audio, channel: int, *, replace: bool) -> None:
        self._audio, self._channel = audio, channel
        own = audio.format.channels if audio else 0
        channels = max(own, channel + data.format.channels)
        format = (audio or data).format._replace(channels=channels).checked()
        if (format.channel_mask or 0).bit_count() > channel:
            format = format._replace(channel_mask=None)  # it would name a burst channel
        super().__init__(format, [(audio, 0), (data, channel)] if audio else [(data, channel)])
        if channel < own and not replace:
            self._watched = min(data.format.channels, own - channel) * format.width
        #: The samples of `audio` and of `data` so far.
        self.under = self.over = 0

    def _took(self, counts: list[int], covered: bytearray) -> None:
        self._check_silent(covered)
        total = None
        if self._audio and counts[0]:
            self.under += counts[0]
            total = self._audio.samples
        self.over += counts[-1]
        notices.progress("audio", max(self.under, self.over), total)

    def _check_silent(self, taken: bytearray) -> None:
        width = self.format.width
        if taken == bytes(len(taken)):
            return
        first: int | None = (len(taken) - len(taken.lstrip(b"\0"))) // width
        if self.format.is_float:  # where zero may have a sign
            values = memoryview(taken).cast("f") if width == 4 else memoryview(taken).cast("d")
            first = next((index for index, value in enumerate(values) if value), None)
        if first is not None:
            sample, channel = divmod(first, self._watched // width)
            raise UsageError(
                f"channel {self._channel + channel + 1} of the audio is not silent (see sample "
                f"{self.under + sample}); choose another --channel, or give --replace-audio"
            )
