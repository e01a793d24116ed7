"""A copy in which some channels have other samples. Every packet keeps its place in the essence."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from sadm import notices
from sadm.audio import Audio, pcm
from sadm.audio._pcm import copy_columns, reserve
from sadm.errors import UsageError
from sadm.mxf.essence import Piece
from sadm.mxf.reader import MxfFile
from sadm.mxf.rewriting import channel_status, layout
from sadm.mxf.rewriting.metadata import Revision, refusal
from sadm.mxf.sound import SoundTrack
from sadm.support import threads
from sadm.support.files import descriptor_of

_COPY_STEP = 1 << 23
#: A place in the file, and the bytes that go there.
_Patch = tuple[int, bytearray]


class Channels(NamedTuple):
    """Neighbouring channels of one track."""

    track: SoundTrack
    #: The first, in the track and among the channels of all tracks.
    first: int
    number: int
    width: int


def channels_of(tracks: Sequence[SoundTrack], first: int, count: int) -> list[Channels]:
    """Where channels lie, which count through the tracks side by side."""
    found, at = [], 0
    for track in tracks:
        start, end = max(first, at), min(first + count, at + track.format.channels)
        if start < end:
            found.append(Channels(track, start - at, start, end - start))
        at += track.format.channels
    return found


class _Target:
    """Goes through the stored samples of one track, and gives them with their new values."""

    def __init__(self, channels: Channels, pieces: Iterator[Piece], replace: bool) -> None:
        self._channels, self._pieces, self._replace = channels, pieces, replace
        self._format = channels.track.format
        self._source = channels.track._container.source
        self._at = self._end = 0
        self._sample = -channels.track.sample_at(channels.track.origin)

    def patches(self, block: memoryview) -> Iterator[_Patch]:
        """For the next samples, whose channels `block` has in the track's sample size."""
        format, (_, first, _, count) = self._format, self._channels
        stride, size = format.stride, count * format.width
        while block:
            if self._end - self._at < stride:
                if (piece := next(self._pieces, None)) is None:
                    raise refusal("a sound track holds fewer samples than its index implies")
                self._at, self._end = piece.start, piece.end
                continue
            samples = min(len(block) // size, (self._end - self._at) // stride)
            data = bytearray(samples * stride)
            self._source.read_into(memoryview(data), self._at)
            if not self._replace:
                self._check_silent(data)
            copy_columns(data, stride, first * format.width, block[: samples * size], size, 0, size)
            yield self._at, data
            block = block[samples * size :]
            self._at, self._sample = self._at + len(data), self._sample + samples

    def _check_silent(self, data: bytearray) -> None:
        format, (_, first, number, count) = self._format, self._channels
        size, taken = count * format.width, data
        if size < format.stride:
            taken = bytearray(len(data) // format.stride * size)
            copy_columns(taken, size, 0, data, format.stride, first * format.width, size)
        if taken != bytes(len(taken)):
            sample, channel = divmod((len(taken) - len(taken.lstrip(b"\0"))) // format.width, count)
            raise UsageError(
                f"channel {number + channel + 1} of the audio is not silent (see sample "
                f"{self._sample + sample}); choose another --channel, or give --replace-audio"
            )


def _patches(targets: Sequence[Channels], data: Audio, replace: bool) -> Iterator[list[_Patch]]:
    """Runs of patches that cover each track: silence, `data` from the zero point, and silence."""
    format, walks = data.format, {}
    for container in {one.track._container for one in targets}:
        numbers = [one.track._number for one in targets if one.track._container is container]
        walks[container] = container.fan_out(numbers)
    writers = [
        _Target(one, walks[one.track._container][one.track._number], replace) for one in targets
    ]

    def silence(one: Channels, writer: _Target, samples: int) -> Iterator[list[_Patch]]:
        for block in pcm.silence(one.track.format._replace(channels=one.width), samples).blocks():
            yield list(writer.patches(block))

    for one, writer in zip(targets, writers, strict=True):
        yield from silence(one, writer, min(-writer._sample, one.track._stored[0]))
    reader, left = pcm.Reader(data), min(one.track.samples for one in targets)
    while left and (block := reader.read(min(left, 1 << 14))):
        samples = len(block) // format.stride
        left -= samples
        for one, writer in zip(targets, writers, strict=True):
            width = one.track.format.width
            own, size = bytearray(samples * one.width * width), min(width, format.width)
            for n in range(one.width):  # words lie in the top bits of a sample
                column = (one.number - targets[0].number + n + 1) * format.width - size
                to = (n + 1) * width - size
                copy_columns(own, one.width * width, to, block, format.stride, column, size)
            yield list(writer.patches(memoryview(own)))
    while reader.read(1 << 14):  # so that its maker comes to its end, and says what it has to
        pass
    for one, writer in zip(targets, writers, strict=True):
        track = one.track
        yield from silence(
            one, writer, track._stored[0] - track.sample_at(track.origin) - writer._sample
        )


def overwrite(
    file: MxfFile, out: BinaryIO, targets: Sequence[Channels], data: Audio, *, replace: bool
) -> None:
    """Write the file with `data`, which is not PCM, in place of channels.

    They must be silent unless `replace` is set. What of `data` has no room is left out.
    """
    layout.check(file)
    revision = Revision(file)
    for track, first, _, count in targets:
        channel_status.mark(track.descriptor, range(first, first + count), is_data=True)
    olds = file.partitions
    plan = [layout.Planned(old, layout.body_end(file, old) - old.body_start) for old in olds]
    places = layout.write(file, out, revision.build(), plan)
    if (descriptor := descriptor_of(out)) is not None:
        reserve(descriptor, 0, out.tell())

    def copied() -> Iterator[int]:
        """Copies the bodies in steps, and gives the place in the file that it has come to."""
        for (old, size, _), to in zip(plan, places, strict=True):
            for done in range(0, size, _COPY_STEP):
                start = old.body_start + done
                end = start + min(_COPY_STEP, size - done)
                layout.copy(file._input, start, end, out, to + done)
                notices.progress("essence", end, file._input.size)
                yield end

    def checked() -> Iterator[list[_Patch]]:
        for old in olds:
            deque(layout.body_packets(file, old), 0)
        yield from _patches(targets, data, replace)

    steps, done, starts = copied(), 0, [old.offset for old in olds]
    for run in threads.ahead(checked(), 64):
        for at, patch in run:
            while done < at + len(patch):
                done = next(steps)
            which = bisect_right(starts, at) - 1
            out.seek(places[which] + at - olds[which].body_start)
            out.write(patch)
    deque(steps, 0)
    layout.check(file)  # for what the walk has met
