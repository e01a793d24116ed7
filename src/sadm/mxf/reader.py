"""An MXF file: its header metadata, its sound tracks and its generic streams."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import BinaryIO

from sadm import limits
from sadm.audio import Audio
from sadm.errors import FormatError
from sadm.events import Fault
from sadm.mxf import header, index, klv, names, partitions, sound, structure, ul
from sadm.mxf.descriptors import FileDescriptor, MultipleDescriptor, SoundDescriptor
from sadm.mxf.essence import Container
from sadm.mxf.schema import S, Set
from sadm.mxf.sound import SoundTrack
from sadm.mxf.structure import MaterialPackage, SourceClip, SourcePackage, TimelineTrack
from sadm.support.caching import cached_property

#: After so many faults, more would tell nothing new.
_MOST_FAULTS = 100
_ESSENCE_KINDS = {
    "picture": (ul.PICTURE, ul.LEGACY_PICTURE),
    "data": (ul.DATA,),
    "non-PCM sound": (ul.SOUND, ul.LEGACY_SOUND),
}


def _holds(track: TimelineTrack, *definitions: bytes) -> bool:
    found = track.sequence.data_definition if track.sequence else None
    return any(ul.same(found, definition) for definition in definitions)


def _descriptors(package: SourcePackage) -> Sequence[Set]:
    top = package.descriptor
    return top.descriptors if isinstance(top, MultipleDescriptor) else [top] if top else []


class MxfFile:
    """What `read` gives. The file must stay open for as long as its essence is wanted."""

    def __init__(self, file: BinaryIO) -> None:
        self._input = klv.Input(file)
        self.partitions, faults = partitions.find(self._input)
        found = self._header()
        self.preface = found.preface
        #: Every set of the header metadata, those that nothing refers to included.
        self.sets = found.sets
        #: The damage met so far. Reading the essence adds to it.
        self.faults = faults + found.faults
        #: Called with each fault that is added.
        self.on_fault: Callable[[Fault], None] | None = None
        self._by_sid: dict[int, list[partitions.Partition]] = {}
        for partition in self.partitions:
            self._by_sid.setdefault(partition.body_sid, []).append(partition)
        #: The file packages whose essence is in the file.
        self.packages: list[SourcePackage] = []
        self.tracks: list[SoundTrack] = []
        for package, sid in self._file_packages():
            self.packages.append(package)
            self.tracks += self._sound_tracks(package, sid)
        limits.check("channels", len(self.tracks), "the number of sound tracks")

    def _header(self) -> header.Header:
        """The best copy: a closed one before an open one, then the latest."""
        held = [p for p in self.partitions if p.header_bytes or p.kind == partitions.HEADER]
        if held[0].status == partitions.CLOSED_COMPLETE:
            held.append(held.pop(0))
        held.sort(key=lambda p: (p.status in (2, 4), p.status > 2))
        errors = []
        for partition in held[:-4:-1]:
            end = min(partition.start + (partition.header_bytes or partition.end), partition.end)
            try:
                # An open header may give the durations of a file that has grown since.
                self._has_final_durations = partition.status in (2, 4)
                self._header_partition = partition
                return header.read(self._input, partition.start, end)
            except FormatError as error:
                errors.append(error)
        raise errors[0]

    def _file_packages(self) -> Iterator[tuple[SourcePackage, int]]:
        storage = self.preface.storage
        if storage is None:
            raise FormatError("the MXF header metadata is damaged: it has no content storage")
        packages = {p.package_id: p for p in storage.packages if isinstance(p, SourcePackage)}
        sids = {data.body_sid: data.package_id for data in storage.containers if data.body_sid}
        for sid, package_id in sids.items():
            if package := packages.pop(package_id, None):
                yield package, sid

    def _sound_tracks(self, package: SourcePackage, sid: int) -> list[SoundTrack]:
        segments = partial(self.index_segments, sid)
        container = Container(self._input, self._by_sid.get(sid, []), segments, self.report)
        sounds = [found for found in _descriptors(package) if isinstance(found, SoundDescriptor)]
        linked = {found.track_id: found for found in sounds if found.track_id is not None}
        unlinked = (found for found in sounds if found.track_id is None)
        tracks: dict[int | None, SoundTrack] = {}
        for track in package.tracks:
            if isinstance(track, TimelineTrack) and _holds(track, ul.SOUND, ul.LEGACY_SOUND):
                descriptor = linked.pop(track.track_id or 0, None) or next(unlinked, None)
                if descriptor:
                    tracks.setdefault(
                        track.number, SoundTrack(package, track, descriptor, container)
                    )
        for found in tracks.values() if self._has_final_durations else ():
            found._bound(self._played.get((package.package_id, found.track.track_id)))
        container.clip_wrapped = any(track.clip_wrapped for track in tracks.values())
        return list(tracks.values())

    @cached_property
    def _played(self) -> dict[tuple[bytes | None, int | None], tuple[Fraction, Fraction]]:
        """By package and track, the seconds from which and to which material packages play it."""
        spans: dict[tuple[bytes | None, int | None], tuple[Fraction, Fraction]] = {}
        packages = self.preface.storage.packages if self.preface.storage else []
        for track in (t for p in packages if isinstance(p, MaterialPackage) for t in p.tracks):
            if not isinstance(track, TimelineTrack) or not track.edit_rate:
                continue
            top = track.sequence
            for clip in top.components if isinstance(top, structure.Sequence) else [top]:
                if isinstance(clip, SourceClip) and clip.duration and clip.duration > 0:
                    key, start = (
                        (clip.package_id, clip.track_id),
                        (clip.start or 0) / track.edit_rate,
                    )
                    end = start + clip.duration / track.edit_rate
                    first, last = spans.get(key, (start, end))
                    spans[key] = min(start, first), max(end, last)
        return spans

    def report(self, fault: Fault) -> None:
        """Add a fault, unless it is known."""
        if len(self.faults) < _MOST_FAULTS and fault not in self.faults:
            self.faults.append(fault)
            if self.on_fault:
                self.on_fault(fault)

    @property
    def pattern(self) -> str | None:
        """The operational pattern: `OP1a` and so on, or `OP-Atom`."""
        label = self.preface.pattern
        if label is None or not ul.under(label, ul.PATTERN):
            return None
        if 1 <= label[12] <= 3 and 1 <= label[13] <= 3:
            return f"OP{label[12]}{'abc'[label[13] - 1]}"
        return "OP-Atom" if label[12] == 0x10 else None

    @property
    def imf(self) -> bool:
        """Whether it offers itself as an IMF audio track file.

        No label says so. The signs are one clip-wrapped track in OP1a, whose file package is
        named as the primary package (ST 2067-5).
        """
        return (
            self.pattern == "OP1a"
            and len(self.tracks) == 1
            and not self.other_tracks
            and self.tracks[0].clip_wrapped
            and self.preface.primary_package == self.tracks[0].package.uid
        )

    @property
    def descriptors(self) -> list[FileDescriptor]:
        """Those that the file packages refer to directly."""
        found = (package.descriptor for package in self.packages)
        return [descriptor for descriptor in found if isinstance(descriptor, FileDescriptor)]

    def find(self, kind: type[S]) -> list[S]:
        """The sub-descriptors of a class, whether a package or a sound track has them."""
        owners = dict.fromkeys([*self.descriptors, *(track.descriptor for track in self.tracks)])
        return [sub for owner in owners for sub in owner.find(kind)]

    @property
    def other_tracks(self) -> list[str]:
        """`picture` or `data` for each essence track that is not sound."""
        return [kind for kind, _ in self._undescribed() if kind in ("picture", "data")]

    @property
    def _picture(self) -> TimelineTrack | None:
        """The first picture track of a file package."""
        tracks = (t for p in self.packages for t in p.tracks if isinstance(t, TimelineTrack))
        return next((t for t in tracks if _holds(t, *_ESSENCE_KINDS["picture"])), None)

    def _undescribed(self) -> Iterator[tuple[str, Set | None]]:
        """The kind and descriptor of each essence track that is not among `tracks`."""
        read = {id(found.track) for found in self.tracks}
        for package in self.packages:
            described = _descriptors(package)
            linked = {names.item(found, "track_id"): found for found in described}
            only = described[0] if len(described) == 1 else None
            for track in package.tracks:
                if isinstance(track, TimelineTrack) and id(track) not in read:
                    for kind, definitions in _ESSENCE_KINDS.items():
                        if _holds(track, *definitions):
                            yield kind, linked.get(track.track_id, only)

    @cached_property
    def _segments(self) -> dict[int, list[index.Segment]]:
        return index.read(self._input, self.partitions)

    def index_segments(self, sid: int) -> list[index.Segment]:
        return self._segments.get(sid, [])

    def stream_packets(self, sid: int) -> Iterator[tuple[partitions.Partition, klv.Packet]]:
        """The data elements of a generic stream (ST 410), each with its partition."""
        for partition in self._by_sid.get(sid, []):
            if partition.status == partitions.GENERIC_STREAM:
                for packet in self._input.packets(partition.body_start, partition.end):
                    if ul.under(packet.key, ul.STREAM_ELEMENTS):
                        yield partition, packet

    def stream(self, sid: int) -> bytes:
        """The payload of a generic stream. `FormatError` if it is missing or not whole."""
        parts: list[bytes] = []
        size, first = 0, None
        for partition, packet in self.stream_packets(sid):
            first = first or partition
            if partition is not first and not partition.body_offset:  # a repetition
                break
            if packet.end > partition.end:
                raise FormatError(f"generic stream {sid} is cut short at byte {partition.end}")
            size += packet.end - packet.offset
            limits.check("chunk_bytes", size, f"generic stream {sid}")
            parts.append(self._input.read(packet.start, packet.end))
        if first is None:
            raise FormatError(f"the file has no generic stream {sid}")
        return b"".join(parts)

    def read_at(self, start: int, end: int) -> bytes:
        return self._input.read(start, end)

    def audio(self, tracks: Sequence[SoundTrack] | None = None) -> Audio:
        """The channels of all sound tracks, or of these, side by side and from the zero point."""
        if not (tracks := self.tracks if tracks is None else tracks):
            raise FormatError("the MXF file has no sound track")
        return sound.audio_of(tracks)


def read(file: BinaryIO) -> MxfFile:
    """Read the partitions and header metadata of a seekable file, and none of its essence."""
    return MxfFile(file)
