"""The tracks and descriptors of an OP1a file, changed to describe other sound."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from sadm.audio import AudioFormat
from sadm.mxf import descriptors, names, structure, ul
from sadm.mxf.descriptors import AES3Descriptor, MultipleDescriptor, SoundDescriptor, WaveDescriptor
from sadm.mxf.reader import MxfFile, _descriptors, _holds
from sadm.mxf.rewriting import channel_status
from sadm.mxf.rewriting.metadata import LINKED_TRACK, refusal
from sadm.mxf.rewriting.packages import SOUND
from sadm.mxf.schema import Set
from sadm.mxf.structure import MaterialPackage, Package, SourceClip, SourcePackage, TimelineTrack
from sadm.mxf.writer import _described

_AES3_FRAME, _AES3_ELEMENT = ul.PCM_CONTAINERS + b"\x03\x00", 0x03
_TRACK_ID = ul.parse("060e2b34.01010102.01070101.00000000")
#: The tracks that a segment of descriptive metadata, or a clip of it, is about.
_DESCRIBED_TRACKS = [ul.parse(f"060e2b34.01010104.0107010{n}.00000000") for n in (5, 6)]
#: Items that hold only for the old samples: ST 382's peak envelope and sequence offset, and the
#: dialogue level.
_STALE = [
    *(ul.parse(f"060e2b34.01010108.04020301.{n:02x}000000") for n in range(6, 15)),
    ul.parse("060e2b34.01010105.04020302.02000000"),
    ul.parse("060e2b34.01010105.04020701.00000000"),
]
#: Sub-descriptors that say what the sound is.
OF_CONTENT = (
    descriptors.ADMMetadata,
    descriptors.ChnaDescriptor,
    descriptors.ChunkDefinition,
    descriptors.ChunkReferences,
    descriptors.Label,
    descriptors.MGAMetadata,
    descriptors.SADMMetadata,
)
_MULTIPLE_TRACKS = 0x08


def _of_kind(package: Package, *definitions: bytes) -> list[TimelineTrack]:
    return [t for t in package.tracks if isinstance(t, TimelineTrack) and _holds(t, *definitions)]


def _sound(package: Package) -> list[TimelineTrack]:
    return _of_kind(package, ul.SOUND, ul.LEGACY_SOUND)


def _sound_descriptors(package: SourcePackage) -> list[Set]:
    ids = {track.track_id for track in _sound(package)}
    return [
        found
        for found in _descriptors(package)
        if isinstance(found, SoundDescriptor) or names.item(found, "track_id") in ids
    ]


def _clips(track: TimelineTrack) -> list[Any]:
    top = track.sequence
    return top.components if isinstance(top, structure.Sequence) else [top]


def _free_ids(package: Package) -> Iterator[int]:
    """Above those of tracks of any kind, so that the new ones come last in that order too."""
    ids = [track.track_id or 0 for track in package.tracks if isinstance(track, TimelineTrack)]
    for track in package.tracks:
        ids += [
            int.from_bytes(data, "big")
            for label, data in track.unknown.items()
            if ul.same(label, _TRACK_ID)
        ]
    if max(ids) >> 31:
        raise refusal("its track IDs leave none free")
    return count(max(ids) + 1)


class Tracks:
    """Refuses a file that is more than one run of picture with its sound."""

    def __init__(self, file: MxfFile) -> None:
        self._file, storage = file, file.preface.storage
        if file._picture is None or storage is None:
            raise refusal("it has no picture track")
        if file.pattern != "OP1a" or len(file.packages) != 1 or len(storage.containers) != 1:
            what = f"is {file.pattern}" if file.pattern != "OP1a" else "has several containers"
            raise refusal(f"it {what}, and only OP1a with one container can be given new sound")
        if any(ul.under(label, names.ENCRYPTED) for label in file.preface.containers):
            raise refusal("its essence is encrypted")
        if any(ul.under(label, ul.D10_CONTAINERS) for label in file.preface.containers):
            raise refusal("it is D-10, whose mapping (ST 386) allows no other sound tracks")
        self.package, self.picture = file.packages[0], file._picture
        self.container = storage.containers[0]
        #: The track numbers of the sound that the file has.
        self.numbers = {track.number or 0 for track in _sound(self.package)}
        if any(number >> 24 != SOUND for number in self.numbers):
            raise refusal("its sound is not in elements of its own")
        if (self.picture.origin or 0) < 0 or not self.picture.edit_rate:
            raise refusal("its picture track has a negative origin, or no edit rate")
        # Descriptors and clips find their tracks by ID.
        ids = Counter(t.track_id for t in self.package.tracks if isinstance(t, TimelineTrack))
        if any(t.track_id is None or ids[t.track_id] > 1 for t in _sound(self.package)):
            raise refusal("a sound track has no ID of its own")
        if len(_sound_descriptors(self.package)) == len(_descriptors(self.package)):
            raise refusal("its picture has no descriptor")
        #: Each material package, with its picture track and the clip in that.
        self.played = [self._played(p) for p in storage.packages if isinstance(p, MaterialPackage)]
        if not self.played:
            raise refusal("it has no material package")

    def _played(self, package: Package) -> tuple[Package, TimelineTrack, SourceClip]:
        own = self.package.package_id
        for track in _of_kind(package, ul.PICTURE, ul.LEGACY_PICTURE):
            clip, *more = _clips(track) or [None]
            if isinstance(clip, SourceClip) and not more:
                is_same = (clip.package_id, clip.track_id) == (own, self.picture.track_id)
                if is_same and track.edit_rate == self.picture.edit_rate:
                    return package, track, clip
        raise refusal("a material package does not play its picture as one clip")

    def _resized(self, package: Package, like: TimelineTrack, wanted: int) -> list[TimelineTrack]:
        """The package's sound tracks, now so many and with the timing of the picture's track."""
        tracks, ids = _sound(package), _free_ids(package)
        self._check_undescribed({track.track_id for track in tracks[wanted:]})
        package.tracks = [track for track in package.tracks if track not in tracks[wanted:]]
        del tracks[wanted:]
        while len(tracks) < wanted:
            last = tracks[-1] if tracks else like
            number = last.number + 1 if tracks and last.number and last.number < 0xFFFF else 0
            tracks.append(TimelineTrack(track_id=next(ids), number=number))
            package.tracks.insert(package.tracks.index(last) + 1, tracks[-1])
        for track in tracks:
            track.edit_rate, track.origin = like.edit_rate, like.origin or 0
            duration = like.sequence.duration if like.sequence else None
            common: dict[str, Any] = {"data_definition": ul.SOUND, "duration": duration}
            clip = SourceClip(start=0, package_id=bytes(32), track_id=0, **common)
            if not isinstance(track.sequence, structure.Sequence):
                track.sequence = structure.Sequence(**common)
            track.sequence.duration, track.sequence.components = duration, [clip]
        return tracks

    def _check_undescribed(self, gone: set[int | None]) -> None:
        for found in self._file.sets if gone else ():
            for label, data in found.unknown.items():
                ids = (int.from_bytes(data[at : at + 4], "big") for at in range(8, len(data), 4))
                if any(ul.same(label, one) for one in _DESCRIBED_TRACKS) and gone & {*ids}:
                    raise refusal("its descriptive metadata is about a sound track that would go")

    def _descriptor(self, old: SoundDescriptor | None, format: AudioFormat) -> SoundDescriptor:
        """One that keeps what is not known here of the track's old one."""
        first = self._file.tracks[0].descriptor if self._file.tracks else None
        is_aes3 = first is not None and ul.same(first.container, _AES3_FRAME)
        kind = AES3Descriptor if is_aes3 else WaveDescriptor
        assert self.picture.edit_rate
        values = _described(
            format, self.picture.edit_rate, _AES3_FRAME if is_aes3 else ul.WAVE_FRAME
        )
        new = kind(**values)
        if isinstance(first, WaveDescriptor) and first.edit_rate == first.sample_rate:
            new.edit_rate = new.sample_rate  # as RDD 9 has it
        if old:
            new.sub_descriptors = [s for s in old.sub_descriptors if not isinstance(s, OF_CONTENT)]
            new.unknown = {
                label: data
                for label, data in old.unknown.items()
                if not (channel_status.is_array(label) or any(ul.same(label, s) for s in _STALE))
            }
        if first and is_aes3 and first.sample_rate == format.sample_rate:
            new.unknown |= channel_status.arrays(old or first, format.channels)
            channel_status.mark(new, range(format.channels), is_data=False)
        return new

    def replace(
        self, formats: Sequence[AudioFormat], units: int
    ) -> tuple[MultipleDescriptor, list[SoundDescriptor], list[bytes]]:
        """The package's descriptor, those of the new sound tracks, and their elements' keys."""
        package, preface = self.package, self._file.preface
        olds = {found.track: found.descriptor for found in self._file.tracks}
        sounds = _sound_descriptors(package)
        tracks = self._resized(package, self.picture, len(formats))
        made, keys = [], []
        for n, (track, format) in enumerate(zip(tracks, formats, strict=True)):
            made.append(new := self._descriptor(olds.get(track), format))
            new.track_id, new.duration = track.track_id, units
            if new.edit_rate != track.edit_rate and not any(
                d.duration == units for d in olds.values()
            ):
                new.duration = None  # it is optional, and writers differ on what it then counts
            kind = _AES3_ELEMENT if isinstance(new, AES3Descriptor) else 0x01
            keys.append(ul.ELEMENT + bytes((SOUND, len(tracks), kind, n)))
            track.number = int.from_bytes(keys[-1][12:], "big")
        for material, like, played in self.played:
            for track, stored in zip(self._resized(material, like, len(made)), tracks, strict=True):
                (clip,) = _clips(track)
                clip.start, clip.package_id = played.start or 0, package.package_id
                clip.track_id = stored.track_id

        held = list(_descriptors(package))
        if not isinstance(top := package.descriptor, MultipleDescriptor):
            self._link(held[0])
            top = package.descriptor = MultipleDescriptor(
                edit_rate=self.picture.edit_rate, duration=units, container=ul.MULTIPLE
            )
        at = held.index(sounds[0]) if sounds else len(held)
        kept = [found for found in held if found not in sounds]
        top.descriptors = [*kept[:at], *made, *kept[at:]]
        top.sub_descriptors = [s for s in top.sub_descriptors if not isinstance(s, OF_CONTENT)]

        def labels(found: Sequence[Set]) -> list[bytes]:
            given = (names.item(one, "container") for one in found)
            return [ul.bare(label) for label in given if isinstance(label, bytes)]

        unused = {*labels(sounds)} - {*labels(top.descriptors)}
        containers = [label for label in preface.containers if ul.bare(label) not in unused]
        for label in (made[0].container or b"", ul.MULTIPLE):
            containers += [] if any(ul.same(one, label) for one in containers) else [label]
        preface.containers, pattern = containers, preface.pattern or b""
        preface.pattern = pattern[:14] + bytes((pattern[14] | _MULTIPLE_TRACKS,)) + pattern[15:]
        return top, made, keys

    def _link(self, descriptor: Set) -> None:
        """Among several, a descriptor must name its track."""
        if isinstance(descriptor, descriptors.FileDescriptor):
            descriptor.track_id = self.picture.track_id
        elif names.item(descriptor, "track_id") is None:
            descriptor.unknown[LINKED_TRACK] = (self.picture.track_id or 0).to_bytes(4, "big")
