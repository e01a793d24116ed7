"""Writes a source's audio and metadata beside the picture of another MXF file."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction
from itertools import chain, repeat
from typing import BinaryIO

from sadm import mxf, notices
from sadm.audio import Audio
from sadm.audio.timecode import Timecode
from sadm.carriers import contents
from sadm.carriers.bursts import st2116
from sadm.carriers.framing import FlowOptions, TimedFrame, sample_rate, timed_frames
from sadm.carriers.mxf import (
    contents as mxf_contents,
    labels as mxf_labels,
    output as mxf_output,
    st2131,
)
from sadm.carriers.registry import Carrier
from sadm.carriers.source import Source
from sadm.carriers.timecodes import in_chunks
from sadm.errors import UsageError
from sadm.mxf import edit_units, timecodes, ul
from sadm.mxf.rewriting.replacing import SoundReplacer
from sadm.support import losses
from sadm.support.files import is_seekable, named
from sadm.support.output import StrPath
from sadm.wav import Chunk

#: Two cycles of frame lengths at a 1001 rate differ by no more samples than this.
_CADENCE = 2


def read(path: StrPath, opened: ExitStack) -> mxf.MxfFile:
    """An MXF file that is to be rewritten."""
    with named(name := os.fspath(path)):
        file = opened.enter_context(open(name, "rb"))  # noqa: SIM115
        if not is_seekable(file):
            raise UsageError(f"{name} is a pipe; an MXF file must be saved before it is rewritten")
        return mxf.read(file)


class Picture:
    """The file that `--picture` names, which has been found safe to rewrite."""

    def __init__(self, path: StrPath, opened: ExitStack) -> None:
        self.name, self.file = os.fspath(path), read(path, opened)
        self._channels = [track.descriptor.channels or 1 for track in self.file.tracks]
        self._held = mxf_contents.unread(self.file)
        self._of_sound = mxf_contents.of_sound(self.file)
        self._chunks = [found.chunk_id or "" for found in self.file.find(mxf.ChunkDefinition)]
        self._timecodes = timecodes.starts(self.file)[:1]
        with named(self.name):
            self.writer = SoundReplacer(self.file)

    def units(self, rate: int) -> edit_units.EditUnits:
        if not (units := edit_units.of_picture(self.file, rate)):
            raise UsageError(f"audio at {rate} Hz is too slow for the picture")
        return units

    def split(self, asked: mxf_output.Split | None, audio: Audio) -> list[int]:
        """As asked, or else like the file's own tracks, the last of which sets any further ones."""
        own, left = self._channels or [1], audio.format.channels
        if asked is not None:
            return mxf_output.track_channels(asked, audio.format)
        if len(own) == 1 and own[0] > 1:
            return [left]
        split, sizes = [], chain(own, repeat(own[-1]))
        while left:
            split.append(min(left, next(sizes)))
            left -= split[-1]
        return split

    def _other_start(self, source: Source) -> Timecode | None:
        """The picture's timecode, if the source has one that differs."""
        start, code = next(iter(self._timecodes), None), source.timecode
        differs = start and code and code.since(start) and not self._is(source.path)
        return start if differs else None

    def streams(self, source: Source, chunks: Sequence[Chunk]) -> dict[int, Chunk]:
        """The chunks by IDs that the file's own generic streams leave free."""
        if start := self._other_start(source):
            chunks = in_chunks(source, chunks, start, needed=False)
        mapped = mxf_output.streams_of(chunks).values()
        streams = dict(zip(self.writer.stream_ids(), mapped, strict=False))
        self.writer.streams = {sid: chunk.data for sid, chunk in streams.items()}
        return streams

    def _is(self, path: StrPath | None) -> bool:
        try:
            return path is not None and os.path.samefile(path, self.name)
        except OSError:
            return False

    def close(self, source: Source, out: BinaryIO, rate: int) -> None:
        """Write the file, and say where the audio and the picture do not agree."""
        writer = self.writer
        writer.write(out)
        length = self.units(rate).start(writer.frames)
        audio = length - writer.missing + writer.surplus
        lasts = (
            f"the audio lasts {audio:,} samples ({audio / rate:.3f} s) and the picture "
            f"{length:,} ({writer.frames:,} frames)"
        )
        if writer.surplus:
            notices.warn(f"{lasts}, so the audio's last {writer.surplus:,} samples are left out")
        elif writer.missing:
            notices.warn(f"{lasts}, so the audio is padded with silence")
        if writer.skipped > 0:
            notices.warn(
                f"the audio starts at the picture's zero point, as the ADM's times do, and the "
                f"material package plays from {writer.skipped:,} frames later"
            )
        if (start := self._other_start(source)) and (code := source.timecode):
            late = code.since(start)
            notices.warn(
                f"the audio starts at {code} and the picture at {start}, "
                f"{float(abs(late)):.3f} s {'earlier' if late > 0 else 'later'}; they are put "
                "together from their starts, with the picture's timecode"
            )
        before, now = sum(self._channels), sum(track.channels or 0 for track in writer.tracks)
        if before and before != now:
            described = any(ul.same(kind, ul.DESCRIPTIVE) for kind in _kinds(self.file))
            (notices.warn if described else notices.note)(
                f"{self.name} has {before} channels of sound and the output has {now}"
                + "; its descriptive metadata is kept as it is, and may describe the old ones"
                * described
            )

    def report_losses(self, source: Source, target: Carrier, audio: StrPath | None) -> None:
        """Of the source, and of what described the file's own sound. `audio` is `--audio`."""
        held = [*contents.unread(source), *(contents.other_roots(source) if target.serial else ())]
        held = [part for part in held if part.kind not in target.takes]
        own = [part for part in self._held if part not in self._of_sound]
        kept = own if self._is(source.path) else []
        if audio is not None and self._is(audio):
            kept = [*kept, *(_of(part.name, os.fspath(audio)) for part in own)]
        elif not self._is(source.path):
            gone = [part.name for part in self._of_sound]
            gone += [contents.chunk_name(Chunk(id, b"")) for id in self._chunks]
            held += [_of(name, self.name) for name in gone]
        losses.report(held, kept, f"the {target.name} output")


def _of(part: str, file: str) -> losses.Part:
    return losses.Part("other", f"{part} of {file}")


def _kinds(file: mxf.MxfFile) -> Iterator[bytes | None]:
    return (getattr(found, "data_definition", None) for found in file.sets)


def write_st2131(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    picture: Picture | None = None,
    split: mxf_output.Split | None = None,
    labels: mxf_labels.Overrides | None = None,
    profile_labels: Sequence[str] | None = None,
    alignment_level: int | None = None,
) -> None:
    assert picture
    audio, writer = mxf_output.integer_audio(source.audio), picture.writer
    if flow.frame_rate not in (None, writer.edit_rate):
        raise UsageError(f"the picture sets the frame rate, which is {writer.edit_rate}")
    mxf_labels.check(labels, profile_labels)
    mxf_output.check_alignment_level(alignment_level)
    xml = st2131._without_lookups(source.xml()) if source.has_document else None
    streams = picture.streams(source, [*([Chunk("axml", xml)] if xml else []), *source.chunks])
    rate = audio.format.sample_rate
    writer.prepare(audio, picture.units(rate), picture.split(split, audio))
    asked = st2131.Asked(labels, profile_labels, alignment_level)
    st2131.describe(writer, source, st2131.examine(source, streams, xml), asked, is_framed=True)
    picture.close(source, file, rate)
    if writer.missing:
        st2131.warn_of_silence(writer, "pads the audio")


def _on_edit_units(
    frames: Iterator[TimedFrame], units: edit_units.EditUnits, count: int
) -> Iterator[TimedFrame]:
    """The frames that the picture has room for, moved into its cycle of lengths at 1001 rates."""

    def snapped(sample: int) -> int | None:
        start = units.start(units.nearest(sample))
        return start if abs(start - sample) <= _CADENCE else None

    end, late, is_off = units.start(count), 0, False
    for frame in frames:
        if (start := snapped(frame.sample)) is None:
            start = frame.sample
            if not is_off:
                is_off = True
                notices.warn(
                    f"the frame at sample {start:,} does not start on an edit unit of the picture"
                )
        if start >= end:
            late += 1
            continue
        stop = frame.sample + frame.samples
        yield frame._replace(sample=start, samples=min(end, snapped(stop) or stop) - start)
    if late:
        notices.warn(f"the last {late:,} frames start after the picture ends, and are left out")


def write_st2116(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    picture: Picture | None = None,
    level: str | None = None,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
    split: mxf_output.Split | None = None,
) -> None:
    """`split` counts the channels of the bursts too; those that it leaves over are one track."""
    assert picture
    writer, rate = picture.writer, sample_rate(source)
    units = picture.units(rate)
    flow = flow._replace(frame_rate=flow.frame_rate or Fraction(writer.edit_rate))

    def frames() -> Iterator[TimedFrame]:
        return _on_edit_units(timed_frames(source, flow), units, writer.frames)

    recording = st2116.with_frames(
        source, frames, level=level, bits=bits, text_order=text_order, offset=offset
    )
    streams = picture.streams(source, st2116.chunks_beside(source, recording))
    audio = mxf_output.integer_audio(recording)
    channels = picture.split(split, audio)
    if (rest := audio.format.channels - sum(channels)) > 0:
        channels.append(rest)
    first = source.audio.format.channels if source.audio else 0
    writer.prepare(audio, units, channels, data=range(first, audio.format.channels))
    mxf_output.add_chunks(writer, mxf_output.definitions(streams))
    picture.close(source, file, rate)
    last = audio.format.channels
    place = f"channel {last}" if first + 1 == last else f"channels {first + 1} to {last}"
    notices.note(f"the bursts are on {place}")
