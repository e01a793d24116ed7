"""Any carrier into a WAV file for loudspeakers."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import BinaryIO

from sadm import notices, wav
from sadm.adm.values import to_decibels, to_linear
from sadm.audio import AudioFormat
from sadm.carriers import contents, timecodes, timelines
from sadm.carriers.source import Source
from sadm.carriers.wav import timecode as riff
from sadm.errors import UsageError
from sadm.events import Fault
from sadm.renderer import layouts
from sadm.renderer.output import Packed
from sadm.renderer.rendering import rendered
from sadm.renderer.selection import Choices, Mix
from sadm.support import losses, output
from sadm.support.output import StrPath
from sadm.tools import inputs
from sadm.tools.options import SAMPLE_FORMATS, Reading, Unpack
from sadm.tracks import Track

_MOST_GAIN_DB = 200


@dataclass(frozen=True)
class Rendering:
    #: As BS.2051 names it.
    layout: str
    #: The label of each channel.
    loudspeakers: tuple[str, ...]
    #: The highest sample in dBFS, before any clipping.
    peak: float
    #: How many samples were clipped.
    clipped: int
    #: The damage in the input. What could be saved was written.
    faults: tuple[Fault, ...]


def _chunks(layout: layouts.Layout, source: Source, rate: int) -> list[wav.Chunk]:
    """The timecode, and `chna` where no channel mask can say what the channels are."""
    code = timecodes.to_write(source, None) or source._programme_timecode(None)
    chunks = riff.stamped([], code, rate) if code else []
    if layout.channel_mask is None:
        tracks = [
            Track(at, f"ATU_{at + 1:08x}", f"AT{one.channel[2:]}_01", layout.pack)
            for at, one in enumerate(layout.speakers)
        ]
        chunks.append(wav.Chunk("chna", wav.chna.build(tracks)))
    return chunks


def _warn_of_level(audio: Packed, result: Rendering, gain: float) -> None:
    safe = math.floor((gain - result.peak) * 10) / 10 if math.isfinite(result.peak) else 0
    if result.clipped:
        where = [name for name, n in zip(result.loudspeakers, audio.clipped, strict=True) if n]
        notices.warn(
            f"{result.clipped:,} samples are clipped, in {', '.join(where)}: the peak is "
            f"{result.peak:+.1f} dBFS; give --gain {safe:g} or --sample-format f32"
        )
    elif result.peak > 0:
        notices.note(f"the peak is {result.peak:+.1f} dBFS, which only float samples can hold")
    elif result.peak == -math.inf:
        notices.warn("the render is silent; sadm programmes lists what can be chosen")


def render(
    input: StrPath | BinaryIO | Source,
    out: StrPath,
    *,
    layout: str,
    programme: str | None = None,
    choose: Sequence[str] = (),
    preset: str | None = None,
    gain_db: Mapping[str, float] | None = None,
    offset: Mapping[str, Mapping[str, float]] | None = None,
    on: Mapping[str, bool] | None = None,
    importance: int = 0,
    gain: float = 0.0,
    sample_format: str = "s24",
    audio: StrPath | None = None,
    force: bool = False,
    **options: Unpack[Reading],
) -> Rendering:
    """Write what the input plays on the loudspeakers of `layout`, such as 4+5+0 or 5.1.4.

    `programme` is an ID or a name. `choose` to `importance` are the arguments of
    `Programme.select`. `gain` is in dB, for the whole render. `audio` is a file whose audio takes
    the place of the input's. `options` are those of `sadm.open`.
    """
    path, speakers = os.fspath(out), layouts.named(layout)
    reading = inputs.only_reading(options, "a render")
    if sample_format not in SAMPLE_FORMATS:
        raise UsageError(f"the sample format is one of {', '.join(SAMPLE_FORMATS)}")
    if not abs(gain) <= _MOST_GAIN_DB:
        raise UsageError(f"the gain is in dB, from -{_MOST_GAIN_DB} to {_MOST_GAIN_DB}")
    if os.path.splitext(path)[1].lower() not in ("", ".wav", ".bw64", ".rf64"):
        raise UsageError(f"a render is a WAV file, so {path} is no name for it")
    choices = Choices(
        programme=programme,
        options=choose,
        preset=preset,
        gain_db=gain_db,
        offset=offset,
        on=on,
        importance=importance,
    )
    read = [input.path, *input.inputs] if isinstance(input, Source) else [input]
    read += [audio, reading.get("sdp")]
    output.check(path, force=force, inputs=read)
    with ExitStack() as opened:
        input = inputs.source_of(input, opened, **reading)
        source, sound = inputs.to_be_heard(input, audio, opened, "render")
        steps = rendered(timelines.of_source(source), sound, [Mix(speakers, choices)])
        rate, count = sound.format.sample_rate, len(speakers.speakers)
        bits, is_float = int(sample_format[1:]), sample_format[0] == "f"
        format = AudioFormat(count, rate, bits, is_float, channel_mask=speakers.channel_mask)
        packed = Packed(lambda: (one[0] for one in steps), format, sound.samples, to_linear(gain))
        with output.new_file(path, force=force, inputs=read) as file:
            wav.write(file, packed, _chunks(speakers, source, rate), large_form="RF64")
        # Chunks and labels describe the input, but other sound might have been meant.
        unheard = [part for part in contents.unread(source) if part.kind in ("audio", "metadata")]
        losses.report(unheard, (), "the render")
    result = Rendering(
        speakers.name,
        tuple(one.label for one in speakers.speakers),
        to_decibels(float(packed.peaks.max())),
        int(packed.clipped.sum()),
        tuple(input.faults),
    )
    _warn_of_level(packed, result, gain)
    return result
