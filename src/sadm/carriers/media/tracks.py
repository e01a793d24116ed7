"""What a container holds: the sound tracks that are read, and all the rest by name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from sadm import notices
from sadm.audio import AudioFormat
from sadm.carriers.media import chunks, timecodes
from sadm.carriers.media.ffmpeg import DECODERS, Demuxer
from sadm.carriers.media.kinds import TRANSPORT_STREAM
from sadm.errors import FormatError, InputError, UsageError
from sadm.support.losses import Part

_PCM = re.compile(r"pcm_(?:s(16|24|32)|f(32|64))([lb])e")
#: FFmpeg's names for the bits of a WAV file's channel mask.
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
#: Tags that tell of the container alone, or that are read.
_OWN_TAGS = (
    "encoder major_brand minor_version compatible_brands creation_time timecode time_reference"
)
_ADM = ("axml", "bxml", "sxml")
_LISTED = 32


class SeveralServices(InputError):
    """A transport stream holds more than one programme that could be meant."""

    #: As `sadm info` lists them.
    services: Sequence[dict[str, Any]] = ()


class SoundTrack(NamedTuple):
    name: str
    #: The PID in a transport stream, and otherwise the stream's index.
    key: int
    codec: str
    format: AudioFormat
    #: In seconds, as the container gives them.
    start: Fraction | None
    duration: Fraction | None


def key_of(stream: Any, kind: str) -> int:
    return int(stream.id if kind == TRANSPORT_STREAM else stream.index)


def _codec(stream: Any) -> str:
    context = stream.codec_context
    return str(context.codec.canonical_name if context else "an unknown format")


def _is_lossy(stream: Any) -> bool:
    context = stream.codec_context
    return bool(context and (context.codec.lossy or context.name.endswith("law")))


def _bits(codec: str, context: Any) -> int:
    """Of a decoder's samples. PyAV gives only the size of the integers that hold them."""
    setup = context.extradata or b""
    if context.format.bits == 32 and codec == "flac" and len(setup) >= 34:
        return 32 if (int.from_bytes(setup[12:14], "big") >> 4 & 31) >= 24 else 24  # STREAMINFO
    if context.format.bits == 32 and codec == "alac" and len(setup) >= 36:
        return 32 if setup[17] > 24 else 24
    return min(int(context.format.bits), 24)


def _mask(layout: Any) -> int | None:
    speakers = _SPEAKERS.split()
    names = [one.name for one in layout.channels] if 2 < layout.nb_channels <= 18 else []
    if not names or names != [name for name in speakers if name in names]:
        return None
    return sum(1 << speakers.index(name) for name in names)


def _format(stream: Any) -> AudioFormat:
    """Raises the reason why a sound track is not read."""
    codec, context = _codec(stream), stream.codec_context
    plain = _PCM.fullmatch(codec)
    if not plain and codec not in DECODERS:
        raise FormatError(f"{codec}, which {'is lossy' if _is_lossy(stream) else 'is not read'}")
    if not context.layout.nb_channels or not (plain or context.format):
        raise FormatError(f"{codec}, with no sound to tell its format by")
    return AudioFormat(
        context.layout.nb_channels,
        context.sample_rate,
        int(plain[1] or plain[2]) if plain else _bits(codec, context),
        bool(plain and plain[2]),
        channel_mask=None if codec == "s302m" else _mask(context.layout),  # ST 302 names none
    ).checked()


def _duration(stream: Any) -> Fraction | None:
    if tag := re.fullmatch(
        r"(\d{1,6}):(\d\d):(\d\d\.\d{1,9})", stream.metadata.get("DURATION", "")
    ):
        end = 3600 * int(tag[1]) + 60 * int(tag[2]) + Fraction(tag[3])  # Matroska has no other
        return end - (_seconds(stream, stream.start_time) or 0)
    return _seconds(stream, stream.duration)


def _seconds(stream: Any, ticks: int | None) -> Fraction | None:
    base = stream.time_base
    return None if ticks is None or not base else ticks * Fraction(base.numerator, base.denominator)


def _is_exact(stream: Any) -> bool:
    codec = _codec(stream)
    return stream.type == "audio" and bool(codec in DECODERS or _PCM.fullmatch(codec))


def listing(services: Sequence[dict[str, Any]]) -> str:
    return "".join(f"\n  {one['service']}: {', '.join(one['holds'])}" for one in services[:_LISTED])


class Contents:
    """The streams of a file, or of one programme of a transport stream."""

    def __init__(
        self, demuxer: Demuxer, container: Any, service: int | None, keys: set[int]
    ) -> None:
        """`keys` are those of the streams that a pass over the file will know."""
        self.tracks: list[SoundTrack] = []
        self.unread: list[Part] = []
        #: Why sound tracks give no bursts, as phrases.
        self.reasons: list[str] = []
        #: As `sadm info` lists them.
        self.services: list[dict[str, Any]] = []
        self.service: int | None = None
        self._kind = demuxer.kind
        streams = [stream for stream in container.streams if key_of(stream, self._kind) in keys]
        self.keys = keys
        if self._kind == TRANSPORT_STREAM:
            streams = self._of_service(streams, demuxer.services(container), service)
        self._sort_sound([stream for stream in streams if stream.type == "audio"])
        self._name_the_rest(container, streams)
        for id in chunks.unread(demuxer):
            self.unread.append(Part("metadata" if id in _ADM else "other", f"the {id} chunk"))
            self.reasons += [f"its {id} chunk is read only from a WAV file"] * (id in _ADM)
        rate = self.tracks[0].format.sample_rate if self.tracks else 48000
        self.timecode, others = timecodes.read(demuxer, container, rate)
        self.unread += others
        starts = [track.start for track in self.tracks]
        if self._kind != TRANSPORT_STREAM:  # a timecode is that of the whole file's start
            starts += [_seconds(stream, stream.start_time) for stream in streams]
        #: The time of the first sample, in seconds.
        self.origin = min((start for start in starts if start is not None), default=Fraction(0))

    def _of_service(
        self, streams: list[Any], pids: dict[int | None, list[int]], wanted: int | None
    ) -> list[Any]:
        held = {
            number: [stream for stream in streams if stream.id in its]
            for number, its in pids.items()
            if number is not None and its
        }
        self.services = [
            {"service": number, "holds": [f"{_codec(one)} on PID {one.id}" for one in its]}
            for number, its in held.items()
        ]
        listed = listing(self.services)
        if wanted is not None and wanted not in held:
            raise UsageError(f"the transport stream has no service {wanted}; it has:{listed}")
        if wanted is None:
            fitting = [number for number, its in held.items() if any(map(_is_exact, its))]
            if len(fitting) > 1:
                error = SeveralServices(
                    f"the transport stream has {len(held)} programmes; pick one with "
                    f"--service NUMBER:{listed}"
                )
                error.services = self.services
                raise error
            if len(held) < 2 or not fitting:
                self.service = next(iter(held)) if len(held) == 1 else None
                return streams
            wanted = fitting[0]
            notices.note(f"service {wanted} is read, since no other has PCM:{listed}")
        self.service = wanted
        self.unread += [Part("other", f"service {number}") for number in held if number != wanted]
        self.unread += [Part("other", f"PID {pid}") for pid in pids.get(None, ())]
        return held[wanted]

    def _sort_sound(self, streams: list[Any]) -> None:
        found, left = [], {}
        for number, stream in enumerate(streams, 1):
            is_stream = self._kind == TRANSPORT_STREAM
            name = f"the sound on PID {stream.id}" if is_stream else f"sound track {number}"
            try:
                format = _format(stream)
            except FormatError as error:
                left[name] = str(error)
                self.reasons.append(
                    f"{name} is {error}" + ": no data burst survives that" * _is_lossy(stream)
                )
                continue
            start, duration = _seconds(stream, stream.start_time), _duration(stream)
            key = key_of(stream, self._kind)
            found.append(SoundTrack(name, key, _codec(stream), format, start, duration))
        rates = [track.format.sample_rate for track in found]
        for track, rate in zip(found, rates, strict=True):
            if rate == (48000 if 48000 in rates else rates[0]):
                self.tracks.append(track)
            else:
                left[track.name] = f"at {rate} Hz, unlike the others"
                self.reasons.append(f"{track.name} is not read, since it is {left[track.name]}")
        self.unread += [Part("other", f"{name} ({why})") for name, why in left.items()]
        if not streams:
            self.reasons.append("it has no sound track")

    def _name_the_rest(self, container: Any, streams: list[Any]) -> None:
        for number, stream in enumerate(streams, 1):
            where = f"PID {stream.id}" if self._kind == TRANSPORT_STREAM else f"track {number}"
            if stream.type == "video":
                self.unread.append(Part("picture", f"the picture ({_codec(stream)}, {where})"))
            elif stream.type != "audio" and "timecode" not in stream.metadata:
                self.unread.append(Part("other", f"the {stream.type} stream ({where})"))
        own = _OWN_TAGS.encode().split()
        # PyAV 19 gives what is not UTF-8 as surrogates. Name the tag as PyAV 18 would.
        names = (name.encode(errors="surrogateescape") for name in container.metadata)
        tags = (name.decode(errors="replace") for name in names if name.lower() not in own)
        self.unread += [Part("other", f"the {name[:40]} tag") for name in tags]
        if container.chapters():
            self.unread.append(Part("other", "the chapters"))
