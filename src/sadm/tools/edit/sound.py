"""The audio of an edit: one format that loses no bit of any piece, and a place for the bursts."""

from __future__ import annotations

from collections.abc import Sequence

from sadm import limits, notices
from sadm.audio import Audio, AudioFormat, pcm
from sadm.carriers import other_audio
from sadm.carriers.registry import CARRIERS
from sadm.tools import bit_depth
from sadm.tools.edit.pieces import Edit, Piece


def common_format(pieces: Sequence[Piece]) -> AudioFormat | None:
    formats = {piece.source.audio.format for piece in pieces if piece.source.audio}
    if len(formats) < 2:
        return next(iter(formats), None)
    is_float = any(one.is_float for one in formats)
    # A 32-bit float holds 24 bits exactly, and no more.
    bits = max(64 if is_float and one[2:4] == (32, False) else one.bits for one in formats)
    channels, rate = max(one.channels for one in formats), next(iter(formats)).sample_rate
    return AudioFormat(channels, rate, bits, is_float)


def _words(format: AudioFormat) -> str:
    return f"{format.bits}-bit{' float' * format.is_float}"


def widen(piece: Piece, format: AudioFormat) -> None:
    """Give a piece samples of the format's size, and a bitDepth that says so."""
    source, audio = piece.source, piece.source.audio
    if audio and _words(audio.format) != _words(format):
        notices.note(f"{piece.name}: the {_words(audio.format)} audio becomes {_words(format)}")
        wide = pcm.reformat(audio, format.bits, is_float=format.is_float)
        piece.source = other_audio.with_audio(source, wide)
        if restated := bit_depth.restated(piece.source, source, CARRIERS["axml"], {}):
            piece.source = restated[0]


def _taken(piece: Piece, format: AudioFormat) -> Audio:
    audio, samples = piece.source.audio, len(piece.span)
    if audio is None:
        limits.check("silence_bytes", samples * format.stride, f"the silence under {piece.name}")
        notices.warn(f"{piece.name} holds no audio, so its part of the output is silent")
        return pcm.silence(format, samples)
    own = audio.format.channels
    if own < format.channels:
        notices.note(
            f"{piece.name} has {own} of the {format.channels} channels; the rest are silent"
        )
    return pcm.resize(audio, samples, piece.span.start)


def audio_of(edit: Edit, format: AudioFormat | None) -> Audio | None:
    return format and pcm.concatenate([_taken(piece, format) for piece in edit.pieces])


def burst_layout(pieces: Sequence[Piece], tracks: set[int]) -> list[int | None] | None:
    """The channel of the audio on each of the recording, or None for the bursts, as the pieces
    have it. None where they differ, or a reader would then count the first frame's `tracks` wrong.
    """
    shapes = set()
    for piece in pieces:
        bursts, audio, recording = piece.style.bursts, piece.source.audio, piece.source.recording
        if not (bursts and audio and recording):
            return None
        shapes.add((bursts.channels, audio.format.channels, recording.format.channels))
    (taken, own, width), *others = shapes
    # Burst channels that trackIDs count past are in the audio, as silence.
    counted = [] if tracks & {*taken} else [one for one in taken if one < max(tracks, default=-1)]
    if others or own != width - len(taken) + len(counted):
        return None
    kept = [channel for channel in range(width) if channel not in taken or channel in counted]
    return [None if channel in taken else kept.index(channel) for channel in range(width)]
