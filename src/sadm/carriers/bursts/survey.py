"""What data bursts a recording holds and, where none of them is S-ADM, why that may be."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from sadm.audio import Audio, AudioFormat, frame_rates, pcm
from sadm.burst import Decoder
from sadm.burst.levels import level_for
from sadm.carriers.bursts.codec import decode
from sadm.events import Fault, Payload
from sadm.serial.peek import peek

#: data_type in ST 338.
_DATA_TYPES = {
    0: "null data",
    1: "AC-3",
    2: "time stamps",
    3: "pause",
    4: "MPEG-1 layer 1",
    5: "MPEG layer 2 or 3",
    6: "MPEG-2 with extension",
    7: "MPEG-2 AAC",
    8: "MPEG-2 layer 1",
    9: "MPEG-2 layer 2 or 3",
    10: "MPEG-4 AAC",
    11: "MPEG-4 HE-AAC",
    16: "E-AC-3",
    21: "E-AC-3",
    24: "AC-4",
    25: "MPEG-H",
    26: "utility data",
    27: "KLV data, such as PMD",
    28: "Dolby E",
    29: "captions",
    30: "user data",
}
_MOST_STREAMS = 512
_MOST_STEPS = 1024
#: The samples, of all channels together, that are looked at for the remains of bursts.
_HEAD_SAMPLES = 1 << 21
_LIKELY = "gain, dither or resampling are likely causes, since bursts need a bit-exact path"
#: For audio that shows no trace of bursts. A mix or a filter leaves none.
NO_TRACE = f"if it once had data bursts, {_LIKELY}"


class Survey(NamedTuple):
    """JSON values, with channels from 1."""

    streams: list[dict[str, Any]]
    other_data: list[dict[str, Any]]
    #: All faults, those of `streams` included.
    faults: int
    #: Where there is no S-ADM, the reasons that can be told, as phrases.
    reasons: list[str]


class _Stream:
    def __init__(self, first: Payload) -> None:
        self.first = first
        self.payloads = self.frames = self.largest = self.longest = self.slices = 0
        self.start: int | None = None
        self.steps: Counter[int] = Counter()

    def add(self, payload: Payload) -> None:
        tracks = len(payload.channels) >> payload.frame_mode
        self.payloads += 1
        self.largest = max(self.largest, len(payload.xml))
        self.slices = max(self.slices, len(payload.bursts) // tracks)
        self.longest = max(self.longest, *(burst.samples for burst in payload.bursts))
        if payload.chunk in (None, "first") and payload.sample is not None:
            self.frames += 1
            if self.start is not None and len(self.steps) < _MOST_STEPS:
                self.steps[payload.sample - self.start] += 1
            self.start = payload.sample

    def frame_rate(self, sample_rate: int) -> Fraction | None:
        """From the usual distance between frames, which lost frames do not change."""
        if self.steps:
            return frame_rates.rate_of_lengths(self.steps, sample_rate)
        head = peek(self.first.xml)
        if head is None or not head.duration or head.duration < 0:
            return None
        return frame_rates.rate_of(head.duration, sample_rate)

    def describe(self, sample_rate: int, faults: Counter[int | None]) -> dict[str, Any]:
        first, rate = self.first, self.frame_rate(sample_rate)
        level = None
        if first.bits == 24 and not first.frame_mode:
            level = level_for(
                len(first.channels), self.slices, self.longest, bool(first.compressed)
            )
        return {
            "channels": [channel + 1 for channel in first.channels],
            "stream": first.stream,
            "bits": first.bits,
            "packing": "gzip" if first.compressed else "text",
            "text_order": first.text_order,
            "frame_mode": first.frame_mode,
            "level": level.name if level else None,
            "frame_rate": None if rate is None else str(rate),
            "first_sample": first.sample,
            "frames": self.frames,
            "payloads": self.payloads,
            "largest_xml": self.largest,
            "faults": sum(faults[channel] for channel in first.channels),
        }


def other_data(decoder: Decoder) -> list[dict[str, Any]]:
    found = []
    for (channel, paired, bits, kind, extension), count in decoder._others().items():
        name = _DATA_TYPES.get(kind, f"data type {kind}")
        found.append(
            {
                "channels": list(range(channel + 1, channel + 2 + paired)),
                "bits": bits,
                "data_type": kind,
                "name": name if extension is None else f"extended data type {extension}",
                "bursts": count,
            }
        )
    return sorted(found, key=lambda entry: entry["channels"])


def _named(channels: list[int]) -> str:
    *rest, last = map(str, channels)
    return f"channels {', '.join(rest)} and {last}" if rest else f"channel {last}"


def _remains(head: bytearray, format: AudioFormat, taken: set[int]) -> Iterator[str]:
    """What has happened to channels that look as if they once held bursts."""
    import numpy as np

    values = np.nan_to_num(pcm.to_floats(memoryview(head), format)).clip(-1, 1)
    causes: dict[str, list[int]] = {}
    pa, pb = ((word - (word >> 23 << 24)) / 2**23 for word in (0x96F872, 0xA54E1F))
    for channel in range(format.channels):
        x = np.concatenate([np.zeros(4), values[:, channel]])
        peak = np.abs(x).max()
        if channel + 1 in taken or len(x) < 16 or peak < 2**-10:
            continue
        # Whatever the gain, spacing, Pa and Pb keep their shape, and Pe and Pf stay near zero.
        quiet = np.abs(x) < 2**-13 + peak / 2000
        at = 4 + np.flatnonzero(quiet[:-9] & quiet[1:-8] & quiet[2:-7] & quiet[3:-6] & quiet[8:-1])
        at = at[quiet[at + 5] & (np.abs(x[at]) > peak / 2)]
        gains = x[at] / pa
        gains = gains[np.abs(x[at + 1] - gains * pb) < 2**-12 + peak / 2000]
        if len(gains) and abs(gains[0] - 1) > 2**-12:
            decibels = 20 * np.log10(abs(gains[0]))
            cause = f"bursts whose {'polarity' if gains[0] < 0 else 'gain'} has been changed"
            cause += f" by {decibels:+.2f} dB" if gains[0] > 0 else ""
        elif len(gains) and not np.any(x * 2**15 % 1):
            cause = "24-bit bursts that were cut to 16 bits"
        elif len(gains):
            cause = "bursts whose low bits have been changed, as by dither"
        elif _comes_in_bursts(np.abs(x), peak):
            cause = "signs of bursts that were resampled or filtered"
        else:
            continue
        causes.setdefault(cause, []).append(channel + 1)
    for cause, channels in causes.items():
        advice = f"{_LIKELY}; use the 24-bit original" if "16 bits" in cause else _LIKELY
        yield f"on {_named(channels)} there are {cause}: {advice}"


def _comes_in_bursts(level: Any, peak: float) -> bool:
    """Whether a channel goes between silence and noise at even intervals, many to the second."""
    import numpy as np

    loud = np.flatnonzero(level > peak / 8)
    starts = loud[1:][np.diff(loud) > 64]
    steps = np.diff(starts)
    if len(steps) < 3 or steps.max() > 1.05 * steps.min() or not 200 < steps[0] < 20000:
        return False
    return bool(len(loud) > 50 * len(starts) and np.mean(level < peak / 2000) > 0.05)


class Surveyor:
    """Sums up the S-ADM streams and the other ST 337 data of the audio that it decodes."""

    def __init__(self, audio: Audio, channel: int | None = None, stream: int | None = None) -> None:
        self._audio, self._channel, self._stream = audio, channel, stream
        self._survey: Survey | None = None

    def survey(self) -> Survey:
        """It reads the audio, unless `events` has been through it all."""
        if self._survey is None:
            deque(self.events(), 0)
        assert self._survey is not None
        return self._survey

    def events(self) -> Iterator[Payload | Fault]:
        audio, format, head = self._audio, self._audio.format, bytearray()
        most = min(_HEAD_SAMPLES // format.channels, 2 * format.sample_rate) * format.stride

        def blocks() -> Iterator[memoryview]:
            for block in audio.blocks():
                if len(head) < most and (head or bytes(block).strip(b"\0")):
                    head.extend(block[: most - len(head)])
                yield block

        decoder = Decoder(channel=self._channel, stream=self._stream, detail=True)
        streams: dict[object, _Stream] = {}
        faults: Counter[int | None] = Counter()
        for event in decode(pcm.Generated(format, audio.samples, blocks), decoder):
            yield event
            if isinstance(event, Fault):
                faults[event.channel] += 1
                continue
            key = (event.channels, event.stream, event.bits, event.compressed)
            if key not in streams and len(streams) < _MOST_STREAMS:
                streams[key] = _Stream(event)
            if key in streams:
                streams[key].add(event)

        other, reasons = other_data(decoder), []
        if not streams:
            damaged = sorted(channel + 1 for channel in faults if channel is not None)
            if damaged:
                reasons.append(f"every S-ADM burst on {_named(damaged)} is damaged")
            reasons += [
                f"there is {data['name']} on {_named(data['channels'])}" for data in other[:8]
            ]
            taken = {*damaged, *(channel for data in other for channel in data["channels"])}
            if head and self._channel is None and self._stream is None:
                reasons += _remains(head, format, taken)
        described = [entry.describe(format.sample_rate, faults) for entry in streams.values()]
        self._survey = Survey(described, other, sum(faults.values()), reasons)


def survey(audio: Audio) -> Survey:
    """Read the audio once, and sum it up."""
    return Surveyor(audio).survey()
