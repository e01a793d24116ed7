"""Writes OP1a sound files. The header goes in last, so it can describe what was written."""

from __future__ import annotations

import struct
import time
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import ceil
from typing import Any, BinaryIO

from sadm import __version__, notices
from sadm.audio import BLOCK_BYTES, Audio, AudioFormat, FileAudio, frame_rates, pcm
from sadm.audio._pcm import copy_columns
from sadm.audio.timecode import Timecode
from sadm.errors import UsageError
from sadm.mxf import header, index, klv, mga, partitions, structure, ul
from sadm.mxf.descriptors import (
    ContainerConstraints,
    FileDescriptor,
    MGADescriptor,
    MultipleDescriptor,
    SoundDescriptor,
    WaveDescriptor,
)
from sadm.mxf.partitions import BODY, CLOSED_COMPLETE, FOOTER, GENERIC_STREAM, HEADER, Partition
from sadm.mxf.schema import Set, new_uuid

_INDEX_SID, _BODY_SID = 1, 2
#: The IDs below this are kept for the essence and its index.
FIRST_STREAM_ID = 10
#: ST 2067-5 wants this much fill after the header metadata, so that it can be changed in place.
_SPARE = 8192 + klv.HEAD
_PRODUCT_ID = bytes.fromhex("6a1f0c9e52d74b38a4e05cb1d27f8e43")
#: A basic UMID whose material number is a UUID (ST 330).
_UMID = bytes.fromhex("060a2b340101010501010f2013000000")
#: The data definition of ST 12-1 timecode without user bits.
_TIMECODE = ul.parse("060e2b34.04010101.01030201.01000000")
_MOST_TRACKS = 127
#: A key and a length of eight bytes.
_CLIP_HEAD = 24
#: Linux copies a quarter faster between places that are a multiple of this apart.
_COPY_STEP = 1 << 16
_LONG_COPY = 1 << 20


class Writer:
    """Call `write_pcm` or `write_mga`, add sub-descriptors to the descriptors, then `close`.

    The file must be empty, seekable and readable. `streams` are generic streams by their IDs,
    from 10 up. If the header outgrows `header_bytes`, all that follows it has to be moved.
    """

    #: The descriptor of each sound track.
    tracks: list[SoundDescriptor]
    #: The one that the file package refers to: the track's own, if there is only one.
    descriptor: FileDescriptor
    #: Set it before `close` for a timecode track in each package.
    _timecode: Timecode | None = None

    def __init__(
        self,
        file: BinaryIO,
        *,
        streams: Mapping[int, bytes] | None = None,
        header_bytes: int = 32768,
    ) -> None:
        self._file = file
        self._streams = dict(streams or {})
        if min(self._streams, default=FIRST_STREAM_ID) < FIRST_STREAM_ID:
            raise UsageError(f"the IDs of generic streams start at {FIRST_STREAM_ID}")
        self._header_bytes = header_bytes
        self._partitions: list[Partition] = []

    def write_pcm(
        self, audio: Audio, *, edit_rate: Fraction | None = None, split: Sequence[int] | None = None
    ) -> None:
        """ST 382 sound: one clip, or frames at `edit_rate` in tracks of `split` channels."""
        format = audio.format
        split = list(split or [format.channels])
        if format.is_float:
            raise UsageError("MXF holds integer samples, and the audio is float")
        check_split(format, split)
        if edit_rate is None and len(split) > 1:
            raise UsageError("a clip-wrapped file has one sound track; use frame wrapping")
        rate = edit_rate or Fraction(format.sample_rate)
        container = ul.WAVE_FRAME if edit_rate else ul.WAVE_CLIP
        formats = [format._replace(channels=channels) for channels in split]
        like = None
        if not edit_rate and isinstance(audio, FileAudio) and audio.samples > _LONG_COPY:
            like = audio.offset
        self._begin([WaveDescriptor(**_described(f, rate, container)) for f in formats], like)
        builder = index.Builder(rate, _INDEX_SID, _BODY_SID)
        if edit_rate is None:
            units = self._clip(lambda: audio.write_to(self._file)) // format.stride
            self._end(units, builder.constant(units, [format.stride]))
            return
        units = self._frames(audio, rate, [f.stride for f in formats])
        lengths = _frame_lengths(rate, format.sample_rate)
        sizes = (
            [len(klv.head(self._keys[0], n * f.stride)) + n * f.stride for f in formats]
            for n in lengths
        )
        if format.sample_rate % rate == 0:
            self._end(units, builder.constant(units, next(sizes)))
        else:
            self._end(units, builder.variable(0, (next(sizes) for _ in range(units))))

    def write_mga(
        self, audio: Audio, metadata: Iterable[bytes], *, edit_rate: Fraction, clip: bool = True
    ) -> None:
        """ST 2127-1 frames, each with the next value of `metadata`, until both have run out."""
        format = audio.format
        container = ul.MGA_CLIP if clip else ul.MGA_FRAME
        described = _described(format, edit_rate, container)
        self._begin([MGADescriptor(coding=ul.MGA_UNCOMPRESSED, **described)])
        self.descriptor.sub_descriptors.append(ContainerConstraints())
        sizes = array("Q")

        def write() -> None:
            reader, values, padded = pcm.Reader(audio), iter(metadata), 0
            for length in _frame_lengths(edit_rate, format.sample_rate):
                samples, value = reader.read(length), next(values, None)
                if not samples and value is None:
                    break
                padded += length - len(samples) // format.stride
                parts = mga.pack(_padded(samples, length, format), value or b"")
                if not clip:
                    parts.insert(0, klv.head(self._keys[0], sum(map(len, parts))))
                sizes.append(self._file.write(b"".join(parts)))
            _tell_padding(padded)

        if clip:
            self._clip(write)
        else:
            write()
        # In a clip the index counts from the key, as it does for IAB (ST 2067-201).
        builder = index.Builder(edit_rate, _INDEX_SID, _BODY_SID)
        first = _CLIP_HEAD if clip else 0
        self._end(len(sizes), builder.variable(first, ([size] for size in sizes)))

    def _begin(self, tracks: list[SoundDescriptor], like: int | None = None) -> None:
        """All that comes before the essence. A clip then starts in step with the place `like`."""
        first = self.descriptor = tracks[0]
        assert first.container and first.edit_rate and first.sample_rate
        if not 1 <= first.edit_rate <= first.sample_rate or first.edit_rate.numerator >> 31:
            raise UsageError(f"MXF cannot be written at an edit rate of {first.edit_rate} Hz")
        self.tracks = tracks
        self._containers = [first.container]
        element = ul.ELEMENT + bytes((0x16, len(tracks), ul.ELEMENT_TYPES[first.container]))
        self._keys = [element + bytes((n + (len(tracks) == 1),)) for n in range(len(tracks))]
        for number, track in enumerate(tracks, 1):
            track.track_id = number
        if len(tracks) > 1:
            self._containers.append(ul.MULTIPLE)
            self.descriptor = MultipleDescriptor(
                edit_rate=first.edit_rate, container=ul.MULTIPLE, descriptors=tracks
            )
        # The qualifier: internal essence that can be streamed, in one track or in several.
        self._pattern = ul.OP1A + bytes((0x09 if len(tracks) > 1 else 0x01, 0))
        self._partition(HEADER)
        if like is not None:
            start = 2 * self._file.tell() + self._header_bytes + _CLIP_HEAD  # two partition packs
            self._header_bytes += (like - start) % _COPY_STEP
        self._file.write(bytes(self._header_bytes))
        self._partition(BODY, body_sid=_BODY_SID)

    def _partition(self, kind: int, status: int = CLOSED_COMPLETE, **fields: int) -> None:
        self._partitions.append(Partition(kind, status, self._file.tell(), **fields))
        self._file.write(partitions.pack(self._partitions[-1], self._pattern, self._containers))

    def _clip(self, write: Callable[[], object]) -> int:
        """One element, whose value `write` writes. Returns its size."""
        file, offset = self._file, self._file.tell()
        start = offset + file.write(klv.head(self._keys[0], 0, 7))
        write()
        end = file.tell()
        file.seek(offset)
        file.write(klv.head(self._keys[0], end - start, 7))
        file.seek(end)
        return end - start

    def _frames(self, audio: Audio, rate: Fraction, strides: Sequence[int]) -> int:
        """A content package for each frame, with an element for each track. Returns how many."""
        format = audio.format
        lengths = _frame_lengths(rate, format.sample_rate)
        longest = (format.sample_rate // rate + 1) * format.stride
        buffer = memoryview(bytearray(BLOCK_BYTES + longest + klv.LONGEST_HEAD * len(strides)))
        direct = audio if isinstance(audio, FileAudio) and len(strides) == 1 else None
        reader = pcm.Reader(audio)
        units = done = held = 0
        for length in lengths:
            if direct and done + length <= direct.samples:
                samples = None
            else:
                if direct:  # for the last frame
                    reader, direct = pcm.Reader(direct.part(done, length)), None
                if not (samples := reader.read(length)):
                    break
                _tell_padding(length - len(samples) // format.stride)
                samples = _padded(samples, length, format)
            column = 0
            for key, stride in zip(self._keys, strides, strict=True):
                head = klv.head(key, length * stride)
                start = held + len(head)
                buffer[held:start], held = head, start + length * stride
                if samples:
                    copy_columns(
                        buffer[start:held], stride, 0, samples, format.stride, column, stride
                    )
                elif direct:
                    direct.read_into(buffer[start:held], done)
                column += stride
            units, done = units + 1, done + length
            if held >= BLOCK_BYTES:
                held -= self._file.write(buffer[:held])
                if direct:
                    notices.progress("audio", done, direct.samples)
        self._file.write(buffer[:held])
        return units

    def _end(self, units: int, segments: Iterable[bytes]) -> None:
        for descriptor in (self.descriptor, *self.tracks):
            descriptor.duration = units
        self._partition(BODY, index_sid=_INDEX_SID)
        size = sum(self._file.write(segment) for segment in segments)
        self._partitions[-1] = self._partitions[-1]._replace(index_bytes=size)
        # After the essence, since asdcplib takes the first partition with a body SID for that.
        for sid, data in self._streams.items():
            self._partition(BODY, GENERIC_STREAM, body_sid=sid)
            self._file.write(klv.head(ul.STREAM_ELEMENT, len(data)))
            self._file.write(data)
        self._partition(FOOTER)

    def close(self, *, imf: bool = False) -> None:
        """Write the header. With `imf`, the file package is named as primary (ST 2067-5)."""
        file, end = self._file, self._file.tell()
        metadata = header.build(self._preface(imf))
        shift = max(0, len(metadata) + _SPARE - self._header_bytes)
        if shift:
            _move(file, self._partitions[1].offset, end, shift)
        size = self._header_bytes + shift
        offsets = [0, *(partition.offset + shift for partition in self._partitions[1:])]
        placed = [
            partition._replace(offset=offset, previous=previous, footer=offsets[-1])
            for partition, offset, previous in zip(
                self._partitions, offsets, [0, *offsets], strict=False
            )
        ]
        placed[0] = placed[0]._replace(header_bytes=size)
        for partition in reversed(placed):
            file.seek(partition.offset)
            file.write(partitions.pack(partition, self._pattern, self._containers))
        fill = size - len(metadata) - klv.HEAD
        file.write(metadata + klv.pack(ul.FILL, bytes(fill)))
        file.seek(end + shift)
        file.write(partitions.pack_random_index(placed))

    def _preface(self, imf: bool) -> structure.Preface:
        writer = identification()
        now = writer.modified
        dates: dict[str, Any] = {"created": now, "modified": now}
        material = structure.MaterialPackage(package_id=_UMID + new_uuid(), **dates)
        source = structure.SourcePackage(
            package_id=_UMID + new_uuid(), descriptor=self.descriptor, **dates
        )
        for key, track in zip(self._keys, self.tracks, strict=True):
            material.tracks.append(_track(track, 0, source.package_id, track.track_id))
            source.tracks.append(_track(track, int.from_bytes(key[12:], "big"), bytes(32), 0))
        if self._timecode:
            for package in material, source:
                package.tracks.append(_timecode_track(self._timecode, self.tracks))
        data = structure.ContainerData(
            package_id=source.package_id, index_sid=_INDEX_SID, body_sid=_BODY_SID
        )
        return structure.Preface(
            modified=now,
            version=0x0103,
            primary_package=source.uid if imf else None,
            identifications=[writer],
            storage=structure.ContentStorage(packages=[material, source], containers=[data]),
            pattern=self._pattern,
            containers=self._containers,
        )


def identification() -> structure.Identification:
    """This program's, at this time."""
    return structure.Identification(
        generation=new_uuid(),
        company="sadm",
        product="sadm",
        version=__version__,
        product_id=_PRODUCT_ID,
        modified=struct.pack(">H5Bx", *time.gmtime()[:6]),
    )


def check_split(format: AudioFormat, split: Sequence[int]) -> None:
    if sum(split) != format.channels or min(split) < 1 or len(split) > _MOST_TRACKS:
        raise UsageError(
            f"the split must give 1 to {_MOST_TRACKS} tracks whose channels add up to the "
            f"audio's {format.channels}"
        )


def _described(format: AudioFormat, edit_rate: Fraction, container: bytes) -> dict[str, Any]:
    if format.stride * format.sample_rate >> 32:
        raise UsageError("MXF cannot hold a sound track of more than 4 GB a second")
    # Readers work out the size of a sample from the bits, so those may not imply a smaller one.
    valid = format.valid_bits or format.bits
    return {
        "edit_rate": edit_rate,
        "container": container,
        "sample_rate": Fraction(format.sample_rate),
        "locked": True,
        "channels": format.channels,
        "bits": valid if format.bits - 8 < valid <= format.bits else format.bits,
        "block_align": format.stride,
        "bytes_per_second": format.stride * format.sample_rate,
    }


def _track(
    descriptor: SoundDescriptor, number: int, package_id: bytes | None, track_id: int | None
) -> Set:
    common: dict[str, Any] = {"data_definition": ul.SOUND, "duration": descriptor.duration}
    clip = structure.SourceClip(start=0, package_id=package_id, track_id=track_id, **common)
    return structure.TimelineTrack(
        track_id=descriptor.track_id,
        number=number,
        edit_rate=descriptor.edit_rate,
        origin=0,
        sequence=structure.Sequence(components=[clip], **common),
    )


def _timecode_track(start: Timecode, sound: Sequence[SoundDescriptor]) -> Set:
    """It counts in its own frames, since samples would not tell 29.97 from 30."""
    assert start.rate and sound[0].edit_rate
    frames = ceil((sound[0].duration or 0) / sound[0].edit_rate * start.rate)
    common: dict[str, Any] = {"data_definition": _TIMECODE, "duration": frames}
    component = structure.Timecode(
        start=start.frames, base=start.base, drop_frame=start.drop_frame, **common
    )
    return structure.TimelineTrack(
        track_id=len(sound) + 1,
        number=0,
        edit_rate=start.rate,
        origin=0,
        sequence=structure.Sequence(components=[component], **common),
    )


def _frame_lengths(rate: Fraction, sample_rate: int) -> Iterator[int]:
    unit = start = 0
    while True:
        unit += 1
        end = frame_rates.frame_start(unit, rate, sample_rate)
        yield end - start
        start = end


def _padded(samples: memoryview, length: int, format: AudioFormat) -> memoryview:
    if len(samples) == length * format.stride:
        return samples
    zero = b"\x80" if format.bits == 8 else b"\0"
    return memoryview(bytes(samples).ljust(length * format.stride, zero))


def _tell_padding(samples: int) -> None:
    if samples:
        notices.note(f"{samples:,} samples of silence are added, so that the last frame is whole")


def _move(file: BinaryIO, start: int, end: int, shift: int) -> None:
    while end > start:
        size = min(BLOCK_BYTES, end - start)
        end -= size
        file.seek(end)
        data = file.read(size)
        file.seek(end + shift)
        file.write(data)
