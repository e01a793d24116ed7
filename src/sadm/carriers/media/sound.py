"""The sound tracks of a container side by side, as one `Audio`."""

from __future__ import annotations

import sys
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

from sadm import notices
from sadm.audio import BLOCK_BYTES, Audio, AudioFormat, BytesAudio, pcm
from sadm.carriers.media import chunks
from sadm.carriers.media._samples import interleave
from sadm.carriers.media.clock import Clock, Lane, Planes
from sadm.carriers.media.ffmpeg import DECODERS, Demuxer
from sadm.carriers.media.kinds import TRANSPORT_STREAM
from sadm.carriers.media.tracks import Contents, SoundTrack, key_of
from sadm.errors import FormatError, InputError
from sadm.events import Fault

#: How much of the other tracks is held for one that is behind, or has stopped.
_WAIT_SECONDS = 10


def _common_format(tracks: Sequence[SoundTrack]) -> AudioFormat:
    """The narrowest that holds every track's samples exactly."""
    formats = [track.format for track in tracks]
    if len(formats) == 1:
        return formats[0]
    is_float = any(one.is_float for one in formats)
    bits = max(64 if is_float and one[2:4] == (32, False) else one.bits for one in formats)
    channels = sum(one.channels for one in formats)
    return AudioFormat(channels, formats[0].sample_rate, bits, is_float).checked()


class _TrackReader:
    """One track in one pass: from its packets to its lane, and from there into blocks."""

    def __init__(
        self, track: SoundTrack, stream: Any, channel: int, clock: Clock, origin: Fraction
    ) -> None:
        from av import FFmpegError

        self.track, self._channel, self._error = track, channel, FFmpegError
        tick = Fraction(stream.time_base.numerator, stream.time_base.denominator) * clock.rate
        self.lane = Lane(clock, track.name, channel, int(tick))
        # To the nearest sample, in integers.
        zero = origin * clock.rate - Fraction(1, 2)
        self._divisor = tick.denominator * zero.denominator
        self._factor, self._zero = int(tick * self._divisor), int(zero * self._divisor)
        self._decoder = None
        self._width, self._is_big = track.format.width, track.codec.endswith("be")
        if track.codec in DECODERS:
            self._decoder = stream.codec_context
            self._decoder.options = dict(DECODERS[track.codec])
            self._decoder.thread_count = 1  # or frames and errors would come packets later
            self._width, self._is_big = 2 if self._width == 2 else 4, sys.byteorder == "big"
        self._stride = self._width * track.format.channels

    def take(self, packet: Any) -> None:
        lane, pts = self.lane, packet.pts
        stamp = None if pts is None else (pts * self._factor - self._zero) // self._divisor
        if self._decoder is None:  # a packet that the file's end cuts short is good up to there
            if samples := packet.size // self._stride:
                lane.take(stamp, (memoryview(packet),), samples, packet.pos)
            return
        try:
            frames = () if packet.is_corrupt else self._decoder.decode(packet)
        except self._error:
            frames = ()
        if not frames:
            self._drop("a damaged packet", stamp)
        for frame in frames:
            planes = [memoryview(plane) for plane in frame.planes]
            if (frame.layout.nb_channels, frame.format.bytes) != (
                self.track.format.channels,
                self._width,
            ):
                self._drop("packets with other channels or another word size", stamp)
            else:
                lane.take(stamp, planes, frame.samples, packet.pos)
            stamp = None

    def _drop(self, cause: str, stamp: int | None) -> None:
        self.lane.settle(stamp)
        self.lane.cause, self.lane.dropped = cause, self.lane.dropped + 1

    def give(self, block: memoryview | None, format: AudioFormat, samples: int) -> None:
        """Move the next samples into their columns of the block, or with None pass over them."""
        pieces, stride = self.lane.pieces, format.stride
        at = self._channel * format.width
        while samples:
            planes, first, count = pieces.popleft()
            if count > samples:
                pieces.appendleft((planes, first + samples, count - samples))
                count = samples
            if block is not None:
                if planes is None:
                    planes, first = (memoryview(bytes(count * self._stride)),), 0
                self._write(block, format, at, planes, first, count)
            at, samples = at + count * stride, samples - count

    def _write(
        self,
        block: memoryview,
        format: AudioFormat,
        at: int,
        planes: Planes,
        first: int,
        count: int,
    ) -> None:
        own, width = self.track.format, format.width
        channels, size = own.channels // len(planes), self._stride // len(planes)
        for plane in planes:
            data = plane[first * size : (first + count) * size]
            if format.is_float and (own.bits, own.is_float) != (format.bits, True):
                data = self._as_floats(data, format.bits)
                interleave(block, format.stride, at, width, data, channels, width, False)
            else:
                interleave(
                    block, format.stride, at, width, data, channels, self._width, self._is_big
                )
            at += width

    def _as_floats(self, data: memoryview, bits: int) -> memoryview:
        width, little = self._width, bytearray(len(data))
        interleave(little, width, 0, width, data, 1, width, self._is_big)
        own = AudioFormat(1, bits=8 * width, is_float=self.track.format.is_float)
        floats = pcm.reformat(BytesAudio(own, bytes(little)), bits, is_float=True)
        return memoryview(b"".join(floats.blocks()))


class Findings:
    """What the passes over the file have shown so far."""

    def __init__(self) -> None:
        #: Of the pass that has come furthest.
        self.clock: Clock | None = None
        self.done = 0
        #: The rest is known once a pass has reached the end.
        self.samples: int | None = None
        self.warnings: list[str] = []
        #: How many of the warnings have been given.
        self.told = 0
        #: By track, the sample after its last.
        self.ends: list[int] = []

    @property
    def faults(self) -> list[Fault]:
        return self.clock.faults if self.clock else []


class Sound(Audio):
    """Each pass demuxes the file again. Threads may share it."""

    def __init__(self, demuxer: Demuxer, contents: Contents, opened: Any) -> None:
        """`opened` is a container that nothing has been read from, for the first pass."""
        self.format = _common_format(contents.tracks)
        self.once = demuxer.size is None
        self.found = Findings()
        widths = (track.format.channels for track in contents.tracks)
        #: The first channel of each track.
        self.columns = list(accumulate(widths, initial=0))[:-1]
        self._demuxer, self._contents, self._unused = demuxer, contents, [opened]

    @property
    def samples(self) -> int | None:  # type: ignore[override]
        """No header can be trusted for this, so it takes a pass, unless one has been made."""
        if self.found.samples is None and not self.once:
            for readers, count in self._steps():
                for reader in readers:
                    reader.give(None, self.format, count)
        return self.found.samples

    def blocks(self) -> Iterator[memoryview]:
        format = self.format
        buffer = memoryview(bytearray(format.block_samples * format.stride))
        for readers, count in self._steps():
            for reader in readers:
                reader.give(buffer, format, count)
            yield buffer[: count * format.stride]

    def break_within(self, channel: int, start: int, end: int) -> tuple[int, bool] | None:
        """A sample between these at which the channel breaks off, and whether it does for good."""
        track = bisect_right(self.columns, channel) - 1
        breaks = self.found.clock.lanes[track].breaks if self.found.clock else []
        index = bisect_right(breaks, start)
        if index == len(breaks) or breaks[index] >= end:
            return None
        return breaks[index], self.found.ends[track : track + 1] == [breaks[index]]

    def _steps(self) -> Iterator[tuple[list[_TrackReader], int]]:
        """The readers, whenever each has so many samples for the caller to take."""
        if self.once and not self._unused:
            raise InputError("this job reads its input twice, so save the pipe to a file first")
        found, clock, done = self.found, Clock(self.format), 0
        with self._unused.pop() if self._unused else self._demuxer.open() as container:
            readers = self._readers(container, clock)
            in_order = list(readers.values())
            for ready in self._read(container, readers, clock):
                if ready >= found.done:
                    found.clock, found.done = clock, ready
                while done < ready:
                    count = min(ready - done, self.format.block_samples)
                    yield in_order, count
                    done += count
                    notices.progress("audio", done, found.samples)

    def _readers(self, container: Any, clock: Clock) -> dict[int, _TrackReader]:
        """By the index of the stream."""
        contents, readers = self._contents, {}
        streams = {key_of(stream, self._demuxer.kind): stream for stream in container.streams}
        for track, channel in zip(contents.tracks, self.columns, strict=True):
            stream = streams.pop(track.key, None)
            if stream is None or stream.type != "audio":
                raise FormatError(f"{track.name} is not listed at the start of the recording")
            readers[stream.index] = _TrackReader(track, stream, channel, clock, contents.origin)
        for stream in streams.values():
            stream.discard = self._demuxer.av.stream.Discard.all
        return readers

    def _read(
        self, container: Any, readers: dict[int, _TrackReader], clock: Clock
    ) -> Iterator[int]:
        """Feed the lanes, and now and then give the sample that all of them have reached."""
        lanes, size, ready = clock.lanes, 0, 0
        least, wait = 0 if self.once else BLOCK_BYTES, _WAIT_SECONDS * clock.rate
        try:
            for packet in container.demux([container.streams[index] for index in readers]):
                if not packet.size and packet.pos is None:
                    break  # PyAV's mark of the end, which none of these decoders needs
                if not packet.is_discard:  # by an edit list
                    readers[packet.stream_index].take(packet)
                if (size := size + packet.size) >= least:
                    size, furthest = 0, max(lane.end for lane in lanes)
                    for lane in lanes if furthest - ready > wait else ():
                        lane.pad(furthest - wait)
                    yield (ready := min(lane.end for lane in lanes))
        except self._demuxer.av.FFmpegError as error:
            message = f"nothing can be read from here on ({error.strerror})"
            clock.faults.append(Fault("media-short", message, min(lane.end for lane in lanes)))
        except OSError as error:
            raise InputError(f"cannot read the audio: {error.strerror or error}") from error
        yield self._finish(container, list(readers.values()), clock)

    def _finish(self, container: Any, readers: list[_TrackReader], clock: Clock) -> int:
        for lane in clock.lanes:
            lane.settle(None)
        ends = [lane.last for lane in clock.lanes]
        samples = max(ends)
        warnings = [one for reader in readers for one in self._judge(reader, clock, samples)]
        if self._demuxer.kind == TRANSPORT_STREAM:
            if any(lane.dropped == 1 for lane in clock.lanes):
                warnings.append("the recording ends inside a packet of sound, which is left out")
            services, own = self._demuxer.services(container), self._contents.service
            # One that has left again is in no programme.
            lists = (pids for number, pids in services.items() if not own or number in (own, None))
            met = dict.fromkeys(pid for pids in lists for pid in pids)
            warnings += [
                f"PID {pid} joins the transport stream after its start, and is not read"
                for pid in met
                if pid not in self._contents.keys
            ]
        for lane in clock.lanes:
            lane.pad(samples)
        self.found.ends, self.found.warnings, self.found.samples = ends, warnings, samples
        return samples

    def _judge(self, reader: _TrackReader, clock: Clock, samples: int) -> Iterator[str]:
        """Add the faults of a track's end, and give what else there is to say of it."""
        lane, track, rate = reader.lane, reader.track, clock.rate
        # A transport stream is recorded from anywhere to anywhere, and its PIDs are not in step.
        is_stream = self._demuxer.kind == TRANSPORT_STREAM
        slack, start = rate if is_stream else 0, lane.start or 0
        declared = 0 if is_stream else round((track.duration or 0) * rate)
        if lane.dropped > is_stream:
            lane.fault("media-short", f"{track.name} ends in {lane.cause}")
        elif declared and lane.start is None:
            why = "it is cut short, or refers to another file, which is not opened"
            lane.fault("media-short", f"the file has none of {track.name}: {why}")
        elif (lacking := declared - (lane.last - max(0, start))) > rate // 500:  # it may be in ms
            lane.fault("media-short", f"{track.name} is cut short by {lacking:,} samples")
        elif lacking := chunks.lacking_bytes(self._demuxer):
            lane.fault("media-short", f"{track.name} is cut short by {lacking:,} bytes")
        elif samples - lane.last > slack:
            yield f"{track.name} ends {samples - lane.last:,} samples early, and silence follows"
        if start > slack:
            yield f"{track.name} starts {start:,} samples late, after silence"
        elif start < 0:
            yield f"what {track.name} has before the start of its edit list is left out"
