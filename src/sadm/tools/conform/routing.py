"""One track for each audioTrackUID (BS.2168 §2.1.9), and the audio that goes with that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from sadm import limits
from sadm.audio import Audio, pcm
from sadm.audio._pcm import copy_columns
from sadm.tools.conform.job import Job, Sound

_NEEDS_AUDIO = "needs a change to the audio, which the input lacks; give it with --audio"


def _hushed(audio: Audio, spans: Mapping[int, list[tuple[int, int]]]) -> Audio:
    """The audio with these (first, past the last) samples of these channels silent."""
    format = audio.format
    stride, width = format.stride, format.width

    def blocks() -> Iterator[memoryview]:
        waiting = sorted((*span, channel) for channel in spans for span in spans[channel])[::-1]
        begun: list[tuple[int, int, int]] = []
        reader, step, at = pcm.Reader(audio), format.block_samples, 0
        quiet = next(pcm.silence(format._replace(channels=1), step).blocks())
        while block := reader.read(step):
            count = len(block) // stride
            while waiting and waiting[-1][0] < at + count:
                begun.append(waiting.pop())
            if begun := [span for span in begun if span[1] > at]:
                block = memoryview(bytearray(block))
            for start, end, channel in begun:
                first, last = max(start - at, 0), min(end - at, count)
                part, zeros = block[first * stride : last * stride], quiet[: (last - first) * width]
                copy_columns(part, stride, channel * width, zeros, width, 0, width)
            yield block
            at += count

    return pcm.Generated(format, audio.samples, blocks, once=audio.once)


def _own_tracks(job: Job, sounds: list[Sound], held: int) -> list[int | None]:
    """The input's channel for each of the output's. Each sound gets its place among them."""
    used = {sound.track for sound in sounds}
    count = max([held, *(track + 1 for track in used if track is not None)])
    # Without the audio in hand, the tracks have to stay where the metadata says they are.
    spare = (job.spare | job.unwanted) - used if held == count else set()
    routing: list[int | None] = [track for track in range(count) if track not in spare]
    free = {track: place for place, track in enumerate(routing)}
    job.is_rerouted |= len(routing) < count
    if spare & job.spare - {None}:
        job.change("§2.3", "removed the tracks of the objects that were dropped", lossy=True)
    if spare & job.unwanted:
        job.change("§2.1.3", "removed the tracks that only other programmes play")
    for sound in sounds:
        if sound.track in free:
            sound.track = free.pop(sound.track)
            continue
        if sound.uid is None:
            job.change("Table 9", "gave a silent channel a track of silence", sound.channel.id)
        else:
            job.change("§2.1.9", "copied a shared track, so that each use has one", sound.uid.id)
        if held < count:
            job.refuse(f"a shared or silent track {_NEEDS_AUDIO}", sound.channel.id)
        routing.append(sound.track)
        sound.track = len(routing) - 1
    limits.check("channels", len(routing), "a track for each channel of each object")
    return routing


def route(job: Job) -> None:
    """Nothing is read here: the changes are made as the audio streams."""
    audio, sounds = job.audio, job.sounds()
    held = audio.format.channels if audio else 0
    routing = _own_tracks(job, sounds, held)
    in_hand = all(track is None or track < held for track in routing)
    spans = {}
    for sound in sounds:
        samples = [[*map(job.sample, span)] for span in sound.hushed]
        if hushed := [(start, end) for start, end in samples if start < min(end, job.samples)]:
            spans[sound.track or 0] = hushed
            id = (sound.uid or sound.channel).id
            job.change("§2.1.8", "silenced a track at the times when its object is off", id)
            if not in_hand:
                job.refuse(f"keeping to its times {_NEEDS_AUDIO}", id)
    if audio and in_hand:
        audio = pcm.select(audio, routing)
        audio = _hushed(audio, spans) if spans else audio
    if audio:
        job.audio = pcm.resize(audio, job.samples)
