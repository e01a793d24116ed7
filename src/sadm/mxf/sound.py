"""Sound tracks, and their samples as `Audio`."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, islice, takewhile
from math import ceil

from sadm import limits, notices
from sadm.audio import Audio, AudioFormat, FileAudio, frame_rates, pcm
from sadm.errors import FormatError
from sadm.events import Fault
from sadm.mxf import mga, names, ul
from sadm.mxf._essence import Samples, unpack_aes3
from sadm.mxf.descriptors import MGADescriptor, SoundDescriptor, WaveDescriptor
from sadm.mxf.essence import Container, Piece
from sadm.mxf.index import Index
from sadm.mxf.structure import SourcePackage, TimelineTrack
from sadm.support.caching import cached_property

#: 44.1 kHz at 30000/1001 Hz has the longest cycle of frame lengths in use.
_LONGEST_CYCLE = 100
#: The samples by which two writers' cadences may differ.
_CADENCE_SLACK = 3
#: ST 386's sound is ST 331's AES3 element, whatever the number of channels: this track number
#: without its last byte, and after a header of four bytes, this format.
_D10_ELEMENT, _D10_FORMAT = 0x060110, AudioFormat(8, bits=32)
_NOTHING = Piece(0, -1, 0, 0)


class _Survey:
    """What a walk shows of one track's pieces."""

    def __init__(self) -> None:
        self.sizes: Counter[int] = Counter()
        #: The sizes of the first few, in order.
        self.first: list[int] = []
        #: The pieces on either side of each run of lost frames.
        self.gaps: list[tuple[Piece, Piece]] = []
        self._last = _NOTHING

    def add(self, piece: Piece) -> None:
        self.sizes[piece.end - piece.start] += 1
        if len(self.first) < _LONGEST_CYCLE:
            self.first.append(piece.end - piece.start)
        if piece.unit > self._last.unit + 1:
            self.gaps.append((self._last, piece))
        self._last = piece


class SoundTrack:
    """A sound track of a file package. Only `samples` and `frames` touch the essence."""

    def __init__(
        self,
        package: SourcePackage,
        track: TimelineTrack,
        descriptor: SoundDescriptor,
        container: Container,
    ) -> None:
        self.package = package
        self.track = track
        self.descriptor = descriptor
        self.edit_rate = track.edit_rate or descriptor.edit_rate or Fraction(1)
        #: The edit units that are stored before the track's zero point.
        self.origin = max(0, track.origin or 0)
        #: The stored edit unit at which the package ends, if that is known.
        self._end: int | None = None
        #: The seconds after the zero point from which and to which a material package plays it.
        self._played: tuple[Fraction, Fraction] | None = None
        self._container = container
        self._number = track.number or 0
        container.numbers.add(self._number)

    def _bound(self, played: tuple[Fraction, Fraction] | None) -> None:
        """Take the end from the track's duration, which counts from its first stored edit unit."""
        self._played = played
        duration = self.track.sequence.duration if self.track.sequence else None
        if duration and duration > self.origin:
            # What is played is no roll-out, even if the writer counted from the zero point.
            self._end = max(
                duration, self.origin + ceil(played[1] * self.edit_rate) if played else 0
            )

    @property
    def clip_wrapped(self) -> bool:
        clips = (ul.WAVE_CLIP, ul.AES3_CLIP, ul.MGA_CLIP)
        return any(ul.same(self.descriptor.container, label) for label in clips)

    @cached_property
    def format(self) -> AudioFormat:
        """`FormatError` if the sound is not PCM."""
        found = self.descriptor
        if self._is_d10:
            bits, rate = found.bits or 0, round(found.sample_rate or 0)
            if (found.channels or 0) > 8 or not 16 <= bits <= 24:
                raise FormatError("the D-10 sound is not up to 8 channels of 16 to 24 bits")
            valid = bits if bits % 8 else None
            depth = 16 if bits == 16 else 24
            return AudioFormat(found.channels or 0, rate, depth, valid_bits=valid).checked()
        known = (ul.PCM_CONTAINERS, ul.MGA_CONTAINERS)
        if not isinstance(found, WaveDescriptor) and not any(
            ul.under(found.container, node) for node in known
        ):
            raise FormatError(_not_pcm(found, "mapped as ST 382 or ST 2127 has it"))
        if any(ul.under(found.coding, node) for node in (ul.COMPRESSED_SOUND, ul.BIG_ENDIAN_SOUND)):
            raise FormatError(_not_pcm(found, "little-endian PCM"))
        channels, bits = found.channels or 0, found.bits or 0
        width = -(-bits // 8)
        align = (found.block_align or 0) if isinstance(found, WaveDescriptor | MGADescriptor) else 0
        if channels and align % channels == 0 and width < align // channels <= 4:
            width = align // channels
        valid = bits if 0 < bits < 8 * width else None
        rate = round(found.sample_rate or 0)
        return AudioFormat(channels, rate, 8 * width, valid_bits=valid).checked()

    def sample_at(self, unit: int) -> int:
        """The first stored sample of an edit unit."""
        if unit and (starts := self._cadence):
            cycles, rest = divmod(unit, len(starts) - 1)
            return cycles * starts[-1] + starts[rest]
        return frame_rates.frame_start(unit, self.edit_rate, self.format.sample_rate)

    @cached_property
    def _cadence(self) -> Sequence[int]:
        """At a 1001 rate, where the frames of the first cycle start and end, if they make one."""
        per_unit = self.format.sample_rate / self.edit_rate
        if self.clip_wrapped or not 1 < (cycle := per_unit.denominator) <= _LONGEST_CYCLE:
            return ()
        sizes = self._survey(self._container.quiet, 0, cycle).first[:cycle]
        lengths = [size // self._stride for size in sizes]
        is_cycle = len(lengths) == cycle and sum(lengths) == per_unit.numerator
        is_even = all(length > 0 and abs(length - per_unit) < _CADENCE_SLACK for length in lengths)
        return [0, *accumulate(lengths)] if is_cycle and is_even else ()

    @property
    def _is_d10(self) -> bool:
        is_aes3 = self._number >> 8 == _D10_ELEMENT
        return is_aes3 and not isinstance(self.descriptor, MGADescriptor)

    @property
    def _stride(self) -> int:
        """The bytes that a sample of all channels is stored in."""
        return _D10_FORMAT.stride if self._is_d10 else self.format.stride

    @property
    def index(self) -> Index:
        return self._container.index

    def frames(self, unit: int = 0) -> Iterator[mga.Frame | Fault]:
        """Where the sections of the ST 2127 frames lie from an edit unit on, and any damage."""
        faults: list[Fault] = []
        for frame in mga.frames(self._container.reporting_to(faults.append), self._number, unit):
            yield from faults
            yield frame
            faults.clear()
        yield from faults

    @property
    def _is_mga(self) -> bool:
        return isinstance(self.descriptor, MGADescriptor)

    @property
    def _is_plain(self) -> bool:
        """Whether its elements hold samples and nothing else."""
        return not (self._is_mga or self._is_d10)

    def _pieces(self, container: Container, unit: int = 0) -> Iterator[Piece]:
        """The audio of an ST 2127 or D-10 track; for any other, the elements of all tracks."""
        if self._is_d10:
            return _d10_samples(container, self._number, unit)
        if not self._is_mga:
            return container.elements(unit)
        return (
            Piece(self._number, frame.unit, section.start, section.end)
            for frame in mga.frames(container, self._number, unit)
            if (section := frame.audio)
        )

    def _survey(self, container: Container, unit: int = 0, stop: int | None = None) -> _Survey:
        """This track's part of a walk from `unit` to `stop`, which is made once for all tracks."""
        key = (not self._is_plain and self._number, unit, stop)
        if key not in container.surveys:
            found: defaultdict[int, _Survey] = defaultdict(_Survey)
            for piece in self._pieces(container, unit):
                if stop is not None and piece.unit > stop:
                    break
                if piece.number in container.numbers:
                    found[piece.number].add(piece)
            container.surveys[key] = found
        survey: _Survey = container.surveys[key][self._number]
        return survey

    def _lost(self, before: Piece, piece: Piece) -> int:
        """The samples of the frames that damage took from between two pieces."""
        lost = self.sample_at(piece.unit) - self.sample_at(before.unit + 1)
        return max(0, min(lost, (piece.start - before.end) // self._stride))

    def _indexed_samples(self) -> int | None:
        """The length from the first cycle of frames and the last frame, if they are regular."""
        per_unit, stride = self.format.sample_rate / self.edit_rate, self._stride
        cycle = per_unit.denominator
        if (self.clip_wrapped and not self._is_mga) or cycle > _LONGEST_CYCLE:
            return None
        if (units := self.index.units) <= cycle:
            return None
        quiet = self._container.quiet  # an index that is wrong is no damage to the essence
        first = [size // stride for size in self._survey(quiet, 0, cycle).first[:cycle]]
        last = self._survey(quiet, units - 1, units).first
        if len(last) != 1 or len(first) != cycle or sum(first) != per_unit.numerator:
            return None
        cycles, rest = divmod(units - 1, cycle)
        samples = cycles * sum(first) + sum(first[:rest]) + last[0] // stride
        return samples if samples * stride <= self._container.size else None

    @cached_property
    def _stored(self) -> tuple[int, bool]:
        """The samples in the file, and whether every one of them was counted."""
        if (samples := self._indexed_samples()) is not None:
            return samples, False
        samples = self._count(self._container)
        if not samples and (self.descriptor.duration or 0) > 0:
            message = f"the file holds none of the essence of sound track {self.track.track_id}"
            self._container.report(Fault("mxf-essence", message))
        return samples, True

    def _count(self, container: Container) -> int:
        survey, stride = self._survey(container), self._stride
        held = sum(size // stride * count for size, count in survey.sizes.items())
        return held + sum(self._lost(*gap) for gap in survey.gaps)

    def damage(self) -> list[Fault]:
        """The faults that reading the samples would add, from a walk that does not read them."""
        samples, counted = self._stored
        found: list[Fault] = []
        if not counted:
            count = self._count(self._container.reporting_to(found.append))
            found += _miscount(count - samples)
        return found

    @property
    def samples(self) -> int:
        """From the zero point to the end of the package."""
        return max(0, self._stored[0] - self._roll_out - self.sample_at(self.origin))

    @property
    def _surplus(self) -> int:
        """The stored samples less those that the package's duration counts.

        Less than an edit unit is none: a duration cannot give it, and cadences differ.
        """
        if self._end is None:
            return 0
        surplus = self._stored[0] - self.sample_at(self._end)
        per_unit = self.format.sample_rate / self.edit_rate
        least = per_unit if per_unit.denominator == 1 else per_unit - _CADENCE_SLACK
        return surplus if abs(surplus) >= least else 0

    @property
    def _roll_out(self) -> int:
        return max(0, self._surplus)

    @property
    def _missing(self) -> int:
        return max(0, -self._surplus)

    @property
    def _last_unit(self) -> int:
        """The last edit unit before any roll-out, by the index; -1 without one."""
        return min(self.index.units, self._end or self.index.units) - 1

    def silent_end(self) -> int:
        """How many samples of silence end the last frame of a frame-wrapped ST 382 track."""
        pieces = self._pieces(self._container.quiet, max(0, self._last_unit))
        pieces = takewhile(lambda piece: self._end is None or piece.unit < self._end, pieces)
        for last in deque((piece for piece in pieces if piece.number == self._number), maxlen=1):
            size = min(last.end - last.start, limits.get("chunk_bytes"))
            self._container.source.read_into(memoryview(data := bytearray(size)), last.end - size)
            if self._is_d10:
                data = unpack_aes3(memoryview(data), self.format.channels, self.format.width)
            zero = b"\x80" if self.format.bits == 8 else b"\0"
            return (len(data) - len(data.rstrip(zero))) // self.format.stride
        return 0

    def _blocks(self, pieces: Iterable[Piece], block_samples: int) -> Iterator[memoryview]:
        (samples, counted), stride = self._stored, self._stride
        file, zero = self._container.source.compiled, 0x80 if self.format.bits == 8 else 0
        stored, left = Samples(file, pieces, _NOTHING, self._lost, stride, zero), samples * stride
        buffer = memoryview(bytearray(min(block_samples, samples) * stride))
        while size := stored.read_into(buffer[:left]):
            left -= size
            yield buffer[:size]
        extra = 0 if counted else stored.rest()
        for fault in _miscount((extra - left) // stride):
            self._container.report(fault)
        yield from pcm.silence(
            _D10_FORMAT if self._is_d10 else self.format, left // stride
        ).blocks()

    def _audio(self, pieces: Iterable[Piece], block_samples: int) -> Audio:
        format = self.format

        def blocks() -> Iterator[memoryview]:
            stored = self._blocks(pieces, block_samples)
            if not self._is_d10:
                return stored
            return (memoryview(unpack_aes3(one, format.channels, format.width)) for one in stored)

        stored = pcm.Generated(format, self._stored[0], blocks)
        return pcm.resize(stored, self.samples, self.sample_at(self.origin))


def _d10_samples(container: Container, number: int, unit: int) -> Iterator[Piece]:
    """An element may be longer than the samples that its header counts."""
    for piece in container.elements(unit):
        if piece.number == number:
            start = min(piece.start + 4, piece.end)
            count = int.from_bytes(container.source.read(piece.start, start)[1:3], "little")
            yield piece._replace(
                start=start, end=min(piece.end, start + count * _D10_FORMAT.stride)
            )


def _not_pcm(descriptor: SoundDescriptor, wanted: str) -> str:
    name = names.essence(descriptor)
    return f"the sound is {f'{name}, ' if name else ''}not {wanted}"


def _miscount(surplus: int) -> list[Fault]:
    sign, fate = ("more", "left out") if surplus > 0 else ("fewer", "silent")
    message = (
        f"a sound track holds {abs(surplus):,} samples {sign} than its index implies, "
        f"so its end is {fate}"
    )
    return [Fault("mxf-essence", message)] if surplus else []


def audio_of(tracks: Sequence[SoundTrack]) -> Audio:
    """The channels of these tracks side by side, from their zero points."""
    first = tracks[0]
    if len(tracks) == 1 and first.clip_wrapped and first._is_plain:
        elements = first._container.elements()
        pieces = list(islice((piece for piece in elements if piece.number == first._number), 2))
        if len(pieces) == 1 and not pieces[0].unit:
            file = first._container.source.file
            whole = FileAudio(first.format, file, pieces[0].start, first._stored[0])
            return whole.part(first.sample_at(first.origin), first.samples)
    bits = max(track.format.bits for track in tracks)
    channels = sum(track.format.channels for track in tracks)
    format = first.format._replace(channels=channels, bits=bits).checked()

    def merged() -> Audio:
        numbers: dict[Container, list[int]] = {}
        for track in tracks:
            if track._is_plain:
                numbers.setdefault(track._container, []).append(track._number)
        walks = {container: container.fan_out(wanted) for container, wanted in numbers.items()}
        parts = []
        for track in tracks:
            container = track._container
            pieces = (
                walks[container][track._number] if track._is_plain else track._pieces(container)
            )
            parts.append(pcm.reformat(track._audio(pieces, format.block_samples), bits))
        return pcm.merge(parts)

    samples = max(track.samples for track in tracks)

    def blocks() -> Iterator[memoryview]:
        done = 0
        for block in merged().blocks():
            yield block
            done += len(block) // format.stride
            notices.progress("audio", done, samples)

    return pcm.Generated(merged().format, samples, blocks)
