"""A copy of an OP1a file with other sound tracks. The picture is copied and never read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, count, cycle
from typing import BinaryIO

from sadm import limits, notices
from sadm.audio import Audio, pcm
from sadm.audio._pcm import reserve
from sadm.mxf import klv, ul
from sadm.mxf._essence import lay_elements
from sadm.mxf.descriptors import ChunkDefinition, FileDescriptor, SoundDescriptor
from sadm.mxf.edit_units import EditUnits
from sadm.mxf.partitions import BODY, GENERIC_STREAM, Partition
from sadm.mxf.reader import MxfFile
from sadm.mxf.rewriting import channel_status, layout
from sadm.mxf.rewriting.indexing import Reindexing
from sadm.mxf.rewriting.metadata import Revision, refusal
from sadm.mxf.rewriting.packages import Packages
from sadm.mxf.rewriting.tracks import Tracks
from sadm.mxf.writer import FIRST_STREAM_ID, _padded, check_split
from sadm.support import threads
from sadm.support.files import descriptor_of

_BUFFER_BYTES, _BUFFERS_AHEAD = 1 << 20, 2
#: ST 385's system metadata pack, whose first byte has a bit for each item that is present.
_SYSTEM_PACK, _HAS_SOUND = ul.parse("060e2b34.02050101.0d010301.04010100"), 0x04


class SoundReplacer:
    """Call `prepare`, add sub-descriptors to the descriptors, then `write`.

    Making one walks the file, and raises `FormatError` if it cannot be rewritten safely.
    """

    tracks: list[SoundDescriptor]
    descriptor: FileDescriptor

    def __init__(self, file: MxfFile) -> None:
        layout.check(file)
        self.file = file
        self._tracks = tracks = Tracks(file)
        self._revision = Revision(file)
        picture, self._sid = tracks.picture, tracks.container.body_sid or 0
        assert picture.edit_rate
        self.edit_rate, self._origin = picture.edit_rate, picture.origin or 0
        if not 1 <= self.edit_rate <= 1000:
            raise refusal(f"its picture has an edit rate of {self.edit_rate} Hz")
        self._packages = packages = Packages(file, self._sid, tracks.numbers, picture.number or 0)
        self._index = Reindexing(file, self._sid, packages, self.edit_rate)
        played = [(clip.start or 0, clip.duration or 0) for _, _, clip in tracks.played]
        #: The frames from the zero point to where a material package starts.
        self.skipped = min(start for start, _ in played)
        stated = (picture.sequence and picture.sequence.duration) or 0
        end = max(stated, *(self._origin + start + length for start, length in played))
        if end <= self._origin:
            end = packages.count
        if not self._origin < end <= packages.count or (
            end < packages.count and not self._index.exists
        ):
            raise refusal(
                f"its picture lasts {end:,} frames and lies in {packages.count:,} content "
                "packages; only whole, frame-wrapped picture can be given new sound"
            )
        #: The frames from the zero point on, without roll-out.
        self.frames = end - self._origin
        self._old_streams = {found.stream_id for found in file.find(ChunkDefinition)}
        self._kept = [
            one
            for one in file.partitions
            if one.status != GENERIC_STREAM or one.body_sid not in self._old_streams
        ]
        if any(one.status == GENERIC_STREAM and one.body_sid == self._sid for one in self._kept):
            raise refusal("a generic stream has the ID of its essence")
        if any(one.header_bytes or one.index_bytes for one in {*file.partitions} - {*self._kept}):
            raise refusal("a generic stream's partition holds more than the stream")
        #: By the samples in an edit unit, the head, stride and fill of each sound element.
        self._parts: dict[int, list[tuple[bytes, int, bytes]]] = {}
        self.streams: Mapping[int, bytes] = {}
        #: After `write`: the samples of silence that were added, and those that had no room.
        self.missing = self.surplus = 0

    def stream_ids(self) -> Iterator[int]:
        """Those that are free for generic streams."""
        used = {sid for one in self._kept for sid in (one.body_sid, one.index_sid)}
        used.add(self._tracks.container.index_sid or 0)
        return (sid for sid in count(FIRST_STREAM_ID) if sid not in used)

    def prepare(
        self, audio: Audio, units: EditUnits, split: Sequence[int], *, data: Sequence[int] = ()
    ) -> None:
        """The audio from the zero point on, in tracks of `split` channels. `data` are not PCM."""
        check_split(audio.format, split)
        self._audio, self._units = audio, units
        formats = [audio.format._replace(channels=channels) for channels in split]
        self._strides = [format.stride for format in formats]
        self.descriptor, self.tracks, self._keys = self._tracks.replace(
            formats, self._packages.count
        )
        for track, first in zip(self.tracks, accumulate(split, initial=0), strict=False):
            channel_status.mark(track, [channel - first for channel in data], is_data=True)
        # Fill gives each element one size at 1001 rates too, so that the index can stay as it is.
        grid = max(one.grid for one in self._kept if one.body_sid == self._sid)
        shortest, longest = units.lengths()
        self._sizes = []
        for stride in self._strides:
            size = len(klv.head(ul.FILL, longest * stride)) + longest * stride
            self._sizes.append(layout.filled(size, grid, size + klv.HEAD * (shortest < longest)))
        # A tiny file of many frames must not ask for terabytes.
        silence = sum(self._sizes) * self._packages.count - limits.RATIO * self.file._input.size
        silence -= (audio.samples or 0) * audio.format.stride
        limits.check("silence_bytes", silence, "the silence beside the picture")

    def write(self, out: BinaryIO) -> None:
        file, packages = self.file, self._packages
        offsets = packages.offsets(sum(self._sizes))
        tables = self._index.tables(self._sizes, self._tracks.picture.number or 0)
        plan = []
        for old in self._kept:
            if (units := packages.held.get(old.offset)) is not None:
                start, end = offsets[units.start], offsets[units.stop]
                new, size = old._replace(body_offset=start), end - start
            else:
                new, size = old, layout.body_end(file, old) - old.body_start
            plan.append(layout.Planned(new, size, tables[old.offset]))
        streams, footer = {}, plan.pop()
        for sid, data in self.streams.items():
            new = Partition(BODY, GENERIC_STREAM, 0, body_sid=sid, grid=footer.partition.grid)
            size = len(head := klv.head(ul.STREAM_ELEMENT, len(data))) + len(data)
            streams[len(plan)] = head, data, layout.fill(layout.filled(size, new.grid) - size)
            new = new._replace(version=footer.partition.version)
            plan.append(layout.Planned(new, layout.filled(size, new.grid)))
        plan.append(footer)
        places = layout.write(file, out, self._revision.build(), plan)
        if (descriptor := descriptor_of(out)) is not None:
            reserve(descriptor, 0, out.tell())
        total, runs = out.tell(), []
        for n, ((old, size, _), place) in enumerate(zip(plan, places, strict=True)):
            if n in streams:
                out.seek(place)
                out.writelines(streams[n])
            elif old.offset in packages.held:
                runs.append((place, packages.held[old.offset]))
            else:
                layout.copy(file._input, old.body_start, old.body_start + size, out, place)
        for place, block in threads.ahead(self._essence(runs), _BUFFERS_AHEAD):
            out.seek(place)
            out.write(block)
            notices.progress("essence", place, total)

    def _essence(self, runs: Sequence[tuple[int, range]]) -> Iterator[tuple[int, memoryview]]:
        """The new content packages, in blocks with their places. A buffer comes round again."""
        source, sounds = self.file._input, self._sounds()
        sound_bytes = sum(self._sizes)
        room = _BUFFER_BYTES + sound_bytes
        buffers = cycle([memoryview(bytearray(room)) for _ in range(_BUFFERS_AHEAD + 3)])
        is_silent = not self._tracks.numbers
        buffer, held = next(buffers), 0
        for place, units in runs:
            for unit in units:
                first, sound_start, sound_end, last = self._packages.bounds(unit)
                flags = source.packet(first) if is_silent else None
                flagged = flags.start if flags and ul.same(flags.key, _SYSTEM_PACK) else -1
                for at, end in (first, sound_start), (-1, -1), (sound_end, last):
                    while at < end or at < 0:
                        if held >= _BUFFER_BYTES:
                            yield place, buffer[:held]
                            place, buffer, held = place + held, next(buffers), 0
                        if at < 0:
                            self._lay(buffer[held : held + sound_bytes], next(sounds))
                            held += sound_bytes
                            break
                        size = min(end - at, room - held)
                        source.read_into(buffer[held : held + size], at)
                        if flags and at <= flagged < min(at + size, flags.end):
                            buffer[held + flagged - at] |= _HAS_SOUND
                        at, held = at + size, held + size
            if held:
                yield place, buffer[:held]
                buffer, held = next(buffers), 0
        next(sounds, None)  # to count what is left

    def _sounds(self) -> Iterator[memoryview]:
        """The samples of each stored edit unit. Pre-charge and roll-out are silent."""
        format, reader, start = self._audio.format, pcm.Reader(self._audio), self._units.start
        for unit in range(-self._origin, self._packages.count - self._origin):
            length, samples = start(unit + 1) - start(unit), memoryview(b"")
            if 0 <= unit < self.frames:
                samples = reader.read(length)
                self.missing += length - len(samples) // format.stride
            yield _padded(samples, length, format)
        while rest := reader.read(format.block_samples):
            self.surplus += len(rest) // format.stride

    def _lay(self, target: memoryview, samples: memoryview) -> None:
        """The sound elements of one package."""
        length = len(samples) // self._audio.format.stride
        if length not in self._parts:
            self._parts[length] = []
            for key, stride, size in zip(self._keys, self._strides, self._sizes, strict=True):
                head = klv.head(key, length * stride)
                fill = layout.fill(size - len(head) - length * stride)
                self._parts[length].append((head, stride, fill))
        lay_elements(target, samples, self._parts[length])
