"""BS.2388 §3.4 and §3.8, and BS.2088: the WAV file around the metadata."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sadm.rules.bs2076.chna import listed, wav_of
from sadm.rules.engine.nodes import quote
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.views import Input
from sadm.wav import fmt

_SINGLE = ("ds64", "fmt ", "chna", "axml", "bxml", "sxml")


@rule(
    "bs2388.fmt-tag",
    "§3.8",
    "A file with ADM chunks has the format tag of PCM, or 0 if a track is not PCM.",
    on="source",
    severity="warning",
)
def _fmt_tag(input: Input) -> Iterator[Hit]:
    file = wav_of(input)
    if file and input.source.carrier in _SINGLE and (place := file.place("fmt ")):
        if file.fmt.tag == fmt.EXTENSIBLE:
            message = "the header is WAVE_FORMAT_EXTENSIBLE, whose mask can contradict the ADM"
            yield Hit(f"{message}; the tag should be 0x0001", offset=place.offset)
        elif file.fmt.tag not in (fmt.PCM, fmt.UNKNOWN):
            message = (
                f"the format tag is 0x{file.fmt.tag:04X}; it should be 0x0001, for integer PCM"
            )
            yield Hit(message, offset=place.offset)


@rule(
    "bs2388.fmt-fields",
    "§3.8",
    "The block size, byte rate and valid bits in the fmt chunk agree with its other fields.",
    on="source",
)
def _fmt_fields(input: Input) -> Iterator[Hit]:
    if (file := wav_of(input)) and (place := file.place("fmt ")):
        given = file.fmt
        block = given.channels * ((given.bits + 7) // 8)
        if given.block_align != block:
            message = f"nBlockAlign is {given.block_align}; the channels and bits make it {block}"
        elif given.bytes_per_second != (rate := block * given.sample_rate):
            message = f"nAvgBytesPerSec is {given.bytes_per_second}; it must be {rate}"
        elif (given.valid_bits or 0) > given.bits:
            message = f"wValidBitsPerSample is {given.valid_bits}, in samples of {given.bits} bits"
        else:
            return
        yield Hit(message, offset=place.offset)


@rule(
    "bs2388.riff-form",
    "ITU-R BS.2088 §2",
    "Chunks have true sizes and pad bytes, nothing lies between or after them, and no main one "
    "repeats.",
    on="source",
)
def _riff_form(input: Input) -> Iterator[Hit]:
    if file := wav_of(input):
        for quirk in file.quirks:
            yield Hit(quirk.message, key=quirk.code, offset=quirk.offset)
        seen: Counter[str] = Counter()
        for place in file.layout:
            seen[place.id] += 1
            if place.id in _SINGLE and seen[place.id] > 1:
                message = f"there is more than one {quote(place.id)} chunk, and only one is read"
                yield Hit(message, key=place.id, offset=place.offset)


@rule(
    "bs2388.track-undescribed",
    "§3.4.1",
    "chna has an entry for every track of the audio.",
    on="source",
    severity="warning",
)
def _track_undescribed(input: Input) -> Iterator[Hit]:
    used = {track.channel for track in listed(input)}
    if used and (audio := input.source.audio) and max(used) < audio.format.channels:
        for channel in sorted({*range(audio.format.channels)} - used):
            yield Hit(f"chna has no entry for track {channel + 1}", channel=channel)
