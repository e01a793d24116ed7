"""Metadata given other audio: a separate file's, or silence for tracks that are missing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sadm import limits, notices, pcm
from sadm.audio import Audio, AudioFormat
from sadm.carriers.contents import made_from
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.timeline import FlowOptions, sample_rate, timed_frames
from sadm.errors import UsageError
from sadm.events import Fault, Payload
from sadm.wav import Chunk


class _DubbedFlow(FlowSource):
    def __init__(self, flow: FlowSource, audio: Audio, chunks: Sequence[Chunk]) -> None:
        super().__init__(flow.carrier, flow.container, audio=audio, chunks=chunks)
        self.clocked = flow.clocked
        self.sample_rate = audio.format.sample_rate
        self._flow = flow

    def events(self) -> Iterator[Payload | Fault]:
        return self._flow.events()

    def payloads(self) -> Iterator[Payload]:
        return self._flow.payloads()


def with_audio(source: Source, audio: Audio, chunks: Sequence[Chunk] = ()) -> Source:
    """The source's metadata with this audio, and with its chunks where the source has none."""
    own = {chunk.id for chunk in source.chunks}
    chunks = [*source.chunks, *(chunk for chunk in chunks if chunk.id not in own)]
    dubbed: Source
    if isinstance(source, DocumentSource):
        dubbed = source.replaced(audio, chunks)
    else:
        assert isinstance(source, FlowSource)
        if source.clocked and source.sample_rate != audio.format.sample_rate:
            raise UsageError(
                f"the frames are timed at {source.sample_rate} Hz, and the audio is at "
                f"{audio.format.sample_rate} Hz; resample the audio first"
            )
        dubbed = _DubbedFlow(source, audio, chunks)
    return made_from(dubbed, source)


def _metadata_samples(source: Source) -> int:
    if not source.serial and (seconds := source.document().duration()):
        return -int(-seconds * sample_rate(source) // 1)
    return max(frame.sample + frame.samples for frame in timed_frames(source, FlowOptions()))


def with_every_track(source: Source) -> Source:
    """The source, with a silent channel for each track that its audio lacks."""
    needed = max((track.channel for track in source.tracks()), default=0) + 1
    audio = source.audio
    held = audio.format.channels if audio else 0
    if held >= needed:
        return source
    format = audio.format if audio else AudioFormat(1, sample_rate(source))
    format = format._replace(channels=needed - held).checked()
    samples = (audio.samples if audio else None) or _metadata_samples(source)
    limits.check("silence_bytes", samples * format.stride, "the silence that --audio would replace")
    notices.warn(
        f"the metadata describes {needed} tracks and the audio has {held}, so the "
        f"{'rest' if held else 'tracks'} are silent; give the programme's audio with --audio"
    )
    silence = pcm.silence(format, samples)
    dubbed = with_audio(source, pcm.merge([audio, silence]) if audio else silence)
    dubbed.soundless = audio is None
    return dubbed
