"""Frames of S-ADM into a WAV or MXF file, as data bursts beside its audio."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from sadm import notices, wav
from sadm.audio import Audio, AudioFormat, frame_rates, pcm
from sadm.burst import CapacityError, Encoder
from sadm.carriers import detect
from sadm.carriers.bursts import codec as bursts
from sadm.carriers.framing import TimedFrame
from sadm.carriers.wav import contents
from sadm.errors import FormatError, UsageError
from sadm.support import losses, output
from sadm.support.output import StrPath
from sadm.tools.embed.audio import Overlay
from sadm.tools.embed.frames import Schedule
from sadm.tools.inputs import read_wav

if TYPE_CHECKING:
    from sadm.tools.embed.tracks import SoundTracks


@dataclass(frozen=True)
class Embedding:
    frames: int
    #: The columns that carry the bursts.
    channels: tuple[int, ...]
    #: The length of the file that was written.
    samples: int


def _deep_enough(audio: Audio, bits: int) -> Audio:
    format = audio.format
    if format.bits < bits:
        depth = 16 if bits == 16 else 24
        notices.note(
            f"the {format.bits}-bit audio is widened to {depth} bits, with no change to its "
            f"values, to hold {bits}-bit words"
        )
        return pcm.reformat(audio, depth)
    if format.valid_bits is not None and format.valid_bits < bits:
        format = format._replace(valid_bits=None)
        return pcm.Generated(format, audio.samples, audio.blocks, once=audio.once)
    return audio


def _fitted(frame: TimedFrame, samples: int, modes: dict[str, Any]) -> TimedFrame | None:
    """The frame, ended with the audio if need be. None if its bursts then have no room."""
    if frame.sample >= samples:
        return None
    if frame.sample + frame.samples > samples:
        frame = frame._replace(samples=samples - frame.sample)
        encoder = Encoder(**modes)
        format = AudioFormat(encoder.tracks)
        try:
            room = bytearray(min(frame.samples, 1 << 20) * format.stride)
            encoder.encode_into(frame.chunks, room, format=format)
        except CapacityError:
            return None
    return frame


def _repeated(schedule: Schedule, samples: int, modes: dict[str, Any]) -> Iterator[TimedFrame]:
    """The frames once, and then again for as long as the audio has room for them."""
    yield from schedule.once()
    while schedule.end < samples:
        for frame in schedule.once():
            if not (fitted := _fitted(frame, samples, modes)):
                return
            yield fitted


def _tell_lengths(under: int, over: int, rate: int, repeat: bool) -> None:
    """`under` is the length of the audio, and `over` that of the frames."""
    audio, frames = (f"{n:,} samples ({n / rate:.3f} s)" for n in (under, over))
    if over > under:
        notices.warn(
            f"the frames last {frames} and the audio {audio}, so the audio is padded with silence"
        )
    elif over < under and not repeat:
        notices.warn(
            f"the audio lasts {audio} and the frames {frames}, so its end has no metadata; "
            "--repeat would start the frames again"
        )
    elif over < under:
        notices.note(f"the audio's last {under - over:,} samples are too few for a frame")


def _write(file: BinaryIO, mix: Audio, original: wav.WavFile | None, form: str | None) -> None:
    place = original.place("sxml") if original and original.chunk("sxml") is None else None

    def copy_sxml(target: BinaryIO) -> None:
        assert original is not None and place is not None
        for at in range(0, place.size, 1 << 20):
            target.write(original.read_at(place.offset + at, min(1 << 20, place.size - at)))

    chunks = original.chunks if original else []
    last = ("sxml", copy_sxml) if place else None
    large_form = contents.large_form(*[original] if original else [])
    wav.write(file, mix, chunks, last=last, form=form, large_form=large_form)
    if original:
        losses.report(contents.repeats(original, "fmt ", "sxml"), (), "the output")


def _check_routing(frame: TimedFrame, original: wav.WavFile) -> None:
    """The frames go in byte for byte, so they cannot be made to follow the audio's `chna`."""
    with suppress(FormatError):
        tracks = wav.chna.parse(original.chunk("chna") or b"")
        if tracks and any(contents.disagrees(chunk, tracks) for chunk in frame.chunks):
            notices.warn(
                "the frames put UIDs on other tracks than the audio's chna does, and are embedded "
                "as they are; sadm convert --audio --to st2116 would follow the chna"
            )


def _is_mxf(path: StrPath) -> bool:
    """By its content. A pipe is not looked into, since that would take its first bytes."""
    with suppress(OSError, FormatError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return detect._container(file.read(1 << 17)) == "mxf"
    return False


def _into_mxf(
    tracks: SoundTracks,
    schedule: Schedule,
    file: BinaryIO,
    modes: dict[str, Any],
    *,
    repeat: bool,
    replace: bool,
) -> int:
    """Returns the number of frames. The file keeps its length, so some may have no room."""
    count = late = end = 0

    def timed() -> Iterator[TimedFrame]:
        nonlocal count, late, end
        placed = _repeated(schedule, tracks.samples, modes) if repeat else schedule.once()
        for frame in placed:
            if fitted := _fitted(frame, tracks.samples, modes):
                count, end = count + 1, fitted.sample + fitted.samples
                yield fitted
            else:
                late += 1

    data = bursts.track_audio(timed, tracks.format, overhang=False, **modes)
    tracks.write(file, data, replace=replace)
    if not count:
        raise UsageError(f"the file's {tracks.samples:,} samples have no room for a frame")
    if late:
        notices.warn(
            f"the file ends after {count:,} of the {count + late:,} frames, so the last {late:,} "
            "are left out"
        )
    else:
        _tell_lengths(tracks.samples, end, tracks.format.sample_rate, repeat)
    return count


def embed(
    frames: StrPath | Iterable[StrPath | bytes],
    out: StrPath,
    *,
    audio: StrPath | None = None,
    channel: int | None = None,
    replace_audio: bool = False,
    level: str = "AX1",
    frame_rate: frame_rates.Rate | None = None,
    repeat: bool = False,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
    tracks: int | None = None,
    stream: int = 0,
    wav_form: str | None = None,
    force: bool = False,
) -> Embedding:
    """Write a WAV file with the frames as data bursts, end to end from its first sample.

    Each of `frames` is XML as bytes, or the path of an XML file, a folder or JSON lines.
    The bursts go on channels added after those of `audio`, or from `channel` on, where the
    audio must be silent unless `replace_audio` is set. Each frame takes its own duration unless
    `frame_rate` is given. `level` and the options from `bits` to `stream` are `Encoder`'s.
    If `audio` is an MXF file, the output is a copy of it with the bursts from `channel` on, and
    by default a frame in each edit unit. `wav_form` is `bw64` or `rf64`, for that form at any size.
    """
    given = [frames] if isinstance(frames, str | bytes | os.PathLike) else list(frames)
    modes: dict[str, Any] = {"level": level, "bits": bits, "text_order": text_order}
    modes |= {"offset": offset, "tracks": tracks, "stream": stream}
    width = Encoder(**modes).tracks
    rate = None if frame_rate is None else frame_rates.frame_rate(frame_rate)
    if channel is not None and channel < 0:
        raise UsageError(f"channels count from 0, and {channel} is none of them")
    inputs = [audio, *(each for each in given if not isinstance(each, bytes))]
    output.check(out, force=force, inputs=inputs)

    with ExitStack() as opened:
        if audio is not None and _is_mxf(audio):
            from sadm.tools.embed.tracks import SoundTracks

            if wav_form or os.fspath(out).lower().endswith((".wav", ".bw64", ".rf64")):
                raise UsageError(
                    "an MXF file's bursts go into a copy of it, which is no WAV file; name the "
                    "output OUT.mxf and leave out --wav-form"
                )
            held = SoundTracks(audio, opened, channel, width, bits)
            units, first_channel = held.grid(rate), channel or 0
            schedule = Schedule(given, held.format.sample_rate, rate, held.samples, repeat, units)
            with output.new_file(out, force=force, inputs=inputs) as file:
                count = _into_mxf(held, schedule, file, modes, repeat=repeat, replace=replace_audio)
            channels = tuple(range(first_channel, first_channel + width))
            return Embedding(count, channels, held.samples)
        original = None if audio is None else read_wav(audio, opened)
        if os.fspath(out).lower().endswith(".mxf"):
            notices.warn(
                f"{os.fspath(out)} is written as a WAV file, since --audio gives no MXF file to "
                "copy; sadm convert --to st2116 makes a new MXF file"
            )
        sound = None if original is None else _deep_enough(original.audio, bits)
        format = sound.format if sound else AudioFormat(1, bits=16 if bits == 16 else 24)
        length = sound.samples if sound else None
        if repeat and length is None:
            raise UsageError("--repeat fills the length of the audio, so give a file with --audio")
        schedule = Schedule(given, format.sample_rate, rate, length or 0, repeat)
        count = 0
        first: TimedFrame | None = None

        def timed() -> Iterator[TimedFrame]:
            nonlocal count, first
            placed = _repeated(schedule, length or 0, modes) if repeat else schedule.once()
            for frame in bursts.in_runs(placed):
                count, first = count + 1, first or frame
                yield frame

        if channel is None:
            channel = format.channels if sound else 0
        data = bursts.track_audio(timed, format, overhang=False, beside=sound, **modes)
        made = pcm.ahead(data).blocks()
        opened.callback(cast("Generator[memoryview, None, None]", made).close)  # ends its thread
        data = pcm.Generated(data.format, None, lambda: made, once=True)
        mix = Overlay(sound, data, channel, replace=replace_audio)
        with output.new_file(out, force=force, inputs=inputs) as file:
            _write(file, mix, original, wav_form)
    if original and first:
        _check_routing(first, original)
    if sound:
        _tell_lengths(mix.under, mix.over, format.sample_rate, repeat)
    return Embedding(count, tuple(range(channel, channel + width)), max(mix.under, mix.over))
