"""MPEG-TS, MOV, Matroska and the audio-only containers as sources: bursts in their sound."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import Any, BinaryIO

from sadm import notices, wav
from sadm.audio import Audio
from sadm.carriers.bursts import codec as bursts, st2116
from sadm.carriers.bursts.survey import survey
from sadm.carriers.media import tracks
from sadm.carriers.media.ffmpeg import Demuxer
from sadm.carriers.media.kinds import TRANSPORT_STREAM
from sadm.carriers.media.sound import Sound
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.wav import timecode as riff
from sadm.errors import FormatError, InputError, NoMetadataError
from sadm.events import Fault, Payload
from sadm.support.losses import Part

#: The samples after its start in which a break explains a damaged burst.
_LONGEST_BURST = 4096


def _open(file: BinaryIO, kind: str, service: int | None) -> tuple[tracks.Contents, Sound | None]:
    demuxer = Demuxer(file, kind)
    container, listed = demuxer.first()  # each is closed with its last reference
    known = {tracks.key_of(stream, kind) for stream in container.streams}
    contents = tracks.Contents(demuxer, listed, service, known)
    return contents, Sound(demuxer, contents, container) if contents.tracks else None


def _among(events: Iterable[Payload | Fault], sound: Sound) -> Iterator[Payload | Fault]:
    """Bursts and the container's faults in one order, less any text with a hole in it."""
    waiting: list[tuple[int, int, Fault]] = []
    met = 0
    channels: tuple[int, ...]

    def faults(until: float) -> Iterator[Fault]:
        nonlocal met
        for number, fault in zip(count(met), sound.found.faults[met:]):
            heapq.heappush(waiting, (fault.sample or 0, number, fault))
            met += 1
        while waiting and waiting[0][0] <= until:
            yield heapq.heappop(waiting)[2]

    for event in events:
        start = event.sample or 0
        yield from faults(start)
        if isinstance(event, Fault):  # the decoder would blame the audio path
            channels, end = (event.channel or 0,), start + _LONGEST_BURST
        else:  # gzip has a checksum, but text would go on with zeros in place of a packet
            channels, end = () if event.compressed else event.channels, start + (event.samples or 0)
        breaks = [found for one in channels if (found := sound.break_within(one, start, end))]
        if not breaks:
            yield event
        elif not all(is_end for _, is_end in breaks):  # any recording may end inside a burst
            yield Fault("media-frame", "a part of the frame is missing", start, event.channel)
    yield from faults(float("inf"))
    _warn(sound)


def _warn(sound: Sound) -> None:
    with notices.said_once():
        for message in sound.found.warnings[sound.found.told :]:
            notices.warn(message)
    sound.found.told = len(sound.found.warnings)


class _Bursts(st2116.BurstSource):
    def events(self) -> Iterator[Payload | Fault]:
        assert isinstance(self.recording, Sound)
        return _among(super().events(), self.recording)


class _WithReasons(Source):
    #: Why sound tracks are not read.
    reasons: Sequence[str] = ()

    def nothing_found(self) -> NoMetadataError:
        return NoMetadataError("; ".join([str(super().nothing_found()), *self.reasons]))


class _LiveBursts(_WithReasons, FlowSource):
    """A transport stream whose payloads are read once, as they arrive."""

    def __init__(self, sound: Sound, channel: int | None, stream: int | None) -> None:
        super().__init__("st2116", TRANSPORT_STREAM)
        self.sample_rate = sound.format.sample_rate
        self._sound, self._channel, self._stream = sound, channel, stream

    def events(self) -> Iterator[Payload | Fault]:
        found = bursts.scan(self._sound, channel=self._channel, stream=self._stream)
        return _among(found, self._sound)

    @property
    def audio(self) -> Audio:
        raise InputError("a live source gives only its payloads; open it without live=True")


class _NoBursts(_WithReasons, DocumentSource):
    def describe(self) -> dict[str, Any]:
        if not self.reasons:
            return super().describe()
        seen = survey(self.audio).reasons if self.audio else []
        return {**super().describe(), "reasons": [*self.reasons, *seen]}


def _details(contents: tracks.Contents, sound: Sound | None) -> dict[str, Any]:
    listed = [
        {
            "name": track.name,
            "codec": track.codec,
            "bits": track.format.bits,
            "channels": list(range(first + 1, first + 1 + track.format.channels)),
        }
        for track, first in zip(contents.tracks, sound.columns if sound else (), strict=True)
    ]
    return {"service": contents.service, "services": contents.services, "tracks": listed}


def open_source(
    file: BinaryIO,
    kind: str,
    *,
    channel: int | None = None,
    stream: int | None = None,
    service: int | None = None,
) -> Source:
    """`kind` is one of `kinds.NAMES`. Only a transport stream may be a pipe."""
    contents, sound = _open(file, kind, service)
    source: Source | None = None
    if sound and sound.once:
        source = _LiveBursts(sound, channel, stream)
    elif sound:
        source = st2116.find(sound, kind, channel=channel, stream=stream, cls=_Bursts)
    if source is None:
        source = _NoBursts("none", kind, audio=sound, faults=_whole(sound) if sound else ())
    if isinstance(source, _WithReasons):
        source.reasons = contents.reasons
    source.unread += contents.unread
    source.timecode = contents.timecode
    source.details["media"] = _details(contents, sound)
    return source


def _whole(sound: Sound) -> list[Fault]:
    """The faults of a whole pass, whose warnings are given."""
    assert sound.samples is not None
    _warn(sound)
    return sorted(sound.found.faults, key=lambda fault: fault.sample or 0)


class AsWav(wav.WavFile):
    """A container's sound and timecode as a WAV file, for jobs that take one as an ingredient."""

    def __init__(self, file: BinaryIO, kind: str) -> None:
        contents, sound = _open(file, kind, None)
        if sound is None:
            raise FormatError("; ".join(contents.reasons))
        self.form, self.audio, self.faults = "RIFF", sound, _whole(sound)
        self.chunks, self.layout, self.quirks, self.skipped = [], [], [], []
        #: All else that the container holds.
        self.unread: list[Part] = contents.unread
        if contents.timecode:
            self.chunks = riff.stamped([], contents.timecode, sound.format.sample_rate)
