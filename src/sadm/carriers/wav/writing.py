"""Writes the carriers that are WAV files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import BinaryIO

from sadm import notices, wav
from sadm.audio import Audio, pcm
from sadm.audio.timecode import Timecode
from sadm.carriers import timecodes
from sadm.carriers.bursts import st2116
from sadm.carriers.framing import FlowOptions, timed_frames
from sadm.carriers.source import Source
from sadm.errors import FormatError, UsageError
from sadm.wav import xml_chunks


def _described_audio(source: Source) -> Audio:
    """The audio under a plain header, which cannot contradict the ADM (BS.2388 §3.8)."""
    if source.audio is None:
        raise UsageError("a WAV file needs audio; give some with --audio")
    format = source.audio.format
    if format.channel_mask:
        notices.note("the channel mask is left out, since the ADM now says what each channel is")
    return pcm.relabel(source.audio, format._replace(channel_mask=None, valid_bits=None))


def _chna(source: Source, *, of_frames: bool = False) -> list[wav.Chunk]:
    try:
        tracks = source._own_routing()[0] if of_frames else source.tracks()
    except FormatError as error:
        notices.warn(f"no chna chunk is written, since the XML cannot be read: {error}")
        return []
    return [wav.Chunk("chna", wav.chna.build(tracks))] if tracks else []


def _write_document(
    source: Source, file: BinaryIO, id: str, form: str | None, timecode: Timecode | None
) -> None:
    chunks = [*timecodes.in_chunks(source, source.chunks, timecode), *_chna(source)]
    # `chna` alone is a whole description (BS.2388 §3.4.1), and is passed on as that.
    if source.has_document or id == "bxml":
        xml = source.xml()
        chunks.append(wav.Chunk(id, xml_chunks.build_bxml(xml) if id == "bxml" else xml))
    wav.write(file, _described_audio(source), chunks, form=form, large_form=source._large_form)


def write_axml(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    wav_form: str | None = None,
    timecode: Timecode | None = None,
) -> None:
    _write_document(source, file, "axml", wav_form, timecode)


def write_bxml(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    wav_form: str | None = None,
    timecode: Timecode | None = None,
) -> None:
    _write_document(source, file, "bxml", wav_form, timecode)


def _sxml_entries(source: Source, flow: FlowOptions) -> Iterator[tuple[bytes, int, bool]]:
    """sxml has no start times, so an entry lasts until the next, and a late start is empty."""
    from sadm.serial.peek import peek

    frames = timed_frames(source, flow)
    frame = next(frames, None)
    if frame and frame.sample:
        yield b"", frame.sample, False
    is_first = True
    while frame:
        following = next(frames, None)
        samples = max(0, following.sample - frame.sample) if following else frame.samples
        head = peek(frame.chunks[0])
        is_point = is_first or (head is not None and head.type in ("header", "full", "all"))
        for number, chunk in enumerate(frame.chunks, 1):
            yield chunk, samples if number == len(frame.chunks) else 0, is_point and number == 1
        frame, is_first = following, False


def write_sxml(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    wav_form: str | None = None,
    timecode: Timecode | None = None,
) -> None:
    last = "sxml", lambda out: xml_chunks.write_sxml(out, _sxml_entries(source, flow))
    audio = _described_audio(source)
    chunks = [*timecodes.in_chunks(source, source.chunks, timecode), *_chna(source, of_frames=True)]
    wav.write(file, audio, chunks, last=last, form=wav_form, large_form=source._large_form)


def write_st2116(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    level: str | None = None,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
    wav_form: str | None = None,
    timecode: Timecode | None = None,
) -> None:
    def write(audio: Audio) -> None:
        if file.tell():  # ext4 puts a file that was truncated on the disk as it is closed
            file.seek(0)
            file.truncate()
        chunks = timecodes.in_chunks(source, st2116.chunks_beside(source, audio), timecode)
        wav.write(file, audio, chunks, form=wav_form, large_form=source._large_form)

    st2116.write_with_bursts(
        write, source, flow, level=level, bits=bits, text_order=text_order, offset=offset
    )
