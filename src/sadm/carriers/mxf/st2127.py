"""S-ADM in MXF (ST 2127-1 and -10): by default an IMF track file (ST 2067-203)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, BinaryIO

from sadm import limits, mxf, notices
from sadm.audio import Audio, frame_rates, pcm
from sadm.audio.timecode import Timecode
from sadm.carriers import other_audio
from sadm.carriers.framing import FlowOptions, TimedFrame, timed_frames
from sadm.carriers.mxf import contents, labels as mxf_labels, output as mxf_output
from sadm.carriers.mxf.outline import Outline
from sadm.carriers.source import FlowSource, Source
from sadm.errors import FormatError
from sadm.events import Fault, Payload
from sadm.mxf import mga, ul
from sadm.mxf.schema import new_uuid
from sadm.serial.profile import SHORTEST_MS, mentions_emission
from sadm.support import compression, metadata_value
from sadm.support.caching import cached_property
from sadm.support.losses import Part

#: A frame that starts within this many samples of an edit unit starts on it.
_SLACK = 64


def sadm_sections(descriptor: mxf.SoundDescriptor) -> list[int]:
    """The indexes of the sections that are said to hold S-ADM."""
    linked = {found.section_link_id for found in descriptor.find(mxf.SADMMetadata)}
    return sorted(
        section.index
        for section in descriptor.find(mxf.MGAMetadata)
        if section.index is not None
        and (
            section.link_id in linked or any(ul.same(p, ul.SADM_PAYLOAD) for p in section.payloads)
        )
    )


def section_part(index: int | None, *, is_sadm: bool) -> Part:
    if is_sadm:
        return Part("metadata", f"S-ADM section {index}", f"--stream {index} would read that")
    return Part("other", f"section {index} of the ST 2127 frames")


class MGASource(FlowSource):
    """One metadata section of one track. Where that is not described, the first is read."""

    native: mxf.MxfFile

    def __init__(self, track: mxf.SoundTrack, section: int | None, **common: Any) -> None:
        super().__init__("st2127", "mxf", **common)
        self.sample_rate = track.format.sample_rate
        self.track, self._section = track, section
        described = track.descriptor.find(mxf.MGAMetadata)
        #: The sections that are said to hold something else.
        self._others = {found.index for found in described} - {*sadm_sections(track.descriptor)}
        links = (found.link_id for found in described if found.index == section)
        #: The link ID of the section that is read.
        self.section_link_id = next(links, None)
        #: The sections that are read, or are in `unread`.
        self._listed = {found.index for found in described} | {section}
        self.unread += [
            section_part(found.index, is_sadm=found.index not in self._others)
            for found in described
            if found.index != section
        ]

    def events(self) -> Iterator[Payload | Fault]:
        tags: set[int] = set()
        yield from self._events(0, tags)
        self.unread += [p for p in metadata_value.other_payloads(tags) if p not in self.unread]

    def _events(self, unit: int, tags: set[int] | None = None) -> Iterator[Payload | Fault]:
        track, zero = self.track, self.track.sample_at(self.track.origin)
        inflater = compression.Inflater()
        for frame in track.frames(unit):
            if isinstance(frame, Fault):
                yield frame
                continue
            if track._end is not None and frame.unit >= track._end:
                return
            held = [found for found in frame.sections if found.identifier != mga.AUDIO]
            held = [found for found in held if found.number not in self._others]
            named = [found for found in held if found.number == self._section]
            sections = named or (held if len(held) == 1 or self._section is None else [])
            for found in frame.sections:
                if found.number not in self._listed and found not in (frame.audio, *sections[:1]):
                    self._listed.add(found.number)
                    self.unread.append(section_part(found.number, is_sadm=False))
            if not sections or frame.unit < track.origin:
                continue
            _, _, start, end = sections[0]
            sample = track.sample_at(frame.unit) - zero
            limits.check("frame_bytes", end - start, "a metadata section")
            try:
                values = metadata_value.unpack(self.native.read_at(start, end), inflater, tags)
            except FormatError as error:
                yield Fault("mxf-metadata", str(error), sample, offset=start)
                continue
            yield from (Payload(value.xml, sample, size=value.size) for value in values)

    def payloads(self) -> Iterator[Payload]:
        for event in self.events():
            if isinstance(event, Payload):
                yield event
            else:  # the audio meets the same faults, and the file tells each once
                self.native.report(event)

    @property
    def audio(self) -> Audio:
        return self._unpadded

    @cached_property
    def _unpadded(self) -> Audio:
        """Silence between the end of the last S-ADM frame and that of its edit unit is padding."""
        from sadm.serial.peek import peek

        audio, track = self._audio, self.track
        assert audio is not None
        unit = track._last_unit
        last = next(self._events(unit), None) if unit >= 0 else None
        head = peek(last.xml) if isinstance(last, Payload) else None
        frame = next(track.frames(unit), None) if head else None
        if last and head and head.duration and isinstance(frame, mga.Frame) and frame.audio:
            kept = frame_rates.nearest_sample(head.duration, self.sample_rate)
            start, end = frame.audio.start + kept * audio.format.stride, frame.audio.end
            padding, length = (end - start) // audio.format.stride, (last.sample or 0) + kept
            # At 1001 rates a whole frame may be a sample longer than its duration says.
            is_last = padding > 1 and length + padding == audio.samples
            if is_last and not self.native.read_at(start, end).strip(b"\0"):
                audio = pcm.resize(audio, length)
        return audio


def _with_last_frame(source: Source, flow: FlowOptions, rate: Fraction) -> Source:
    """BS.2168 has no frame under 5 ms, and every edit unit needs one, so a short end grows."""
    audio = source.audio
    if not (audio and audio.samples and (flow.profile or not source.serial)):
        return source
    sample_rate = audio.format.sample_rate
    start = frame_rates.frame_start(audio.samples * rate // sample_rate, rate, sample_rate)
    end = start + -(-sample_rate * SHORTEST_MS // 1000)
    if start < audio.samples < end and (flow.profile or mentions_emission(source.xml())):
        return other_audio.with_audio(source, pcm.resize(audio, end))
    return source


def _with_lead_in(audio: Audio, samples: int) -> Audio:
    notices.warn(
        f"the first S-ADM frame does not start on an edit unit, so {samples:,} samples of "
        "silence are put before the audio"
    )
    return pcm.concatenate([pcm.silence(audio.format, samples), audio])


class _Placer:
    """Deals frames to edit units."""

    def __init__(self, first: TimedFrame, rate: Fraction, sample_rate: int, gzip: bool) -> None:
        self.outline = Outline()
        self._rate, self._sample_rate, self._gzip = rate, sample_rate, gzip
        unit, error = self._nearest(first.sample)
        #: The samples to put before the audio, so that the first frame starts on an edit unit.
        self.lead_in = 0
        if abs(error) > _SLACK:
            self.lead_in = (
                frame_rates.frame_start(unit + (error > 0), rate, sample_rate) - first.sample
            )

    def _nearest(self, sample: int) -> tuple[int, int]:
        unit = round(sample * self._rate / self._sample_rate)
        return unit, sample - frame_rates.frame_start(unit, self._rate, self._sample_rate)

    def values(self, frames: Iterable[TimedFrame], audio: Audio) -> Iterator[bytes]:
        """The metadata value of each edit unit, which is empty where the flow has a gap."""
        unit, values, moved, unreadable = 0, list[bytes](), 0, None
        for frame in frames:
            target, error = self._nearest(frame.sample + self.lead_in)
            moved += abs(error) > _SLACK or target < unit
            silent = 0 if audio.samples is None else frame.sample - audio.samples
            what = "the silence under frames that have no audio"
            limits.check("silence_bytes", silent * audio.format.stride, what)
            while unit < target:
                yield b"".join(values)
                unit, values = unit + 1, []
            for xml in frame.chunks:
                values.append(metadata_value.pack(xml, compressed=self._gzip))
                try:
                    self.outline.add_frame(xml)
                except FormatError as found:
                    unreadable = unreadable or f"the frame at sample {frame.sample}: {found}"
        yield b"".join(values)
        if moved:
            notices.warn(f"{moved:,} S-ADM frames are moved to the nearest edit unit")
        if unreadable:
            notices.warn(f"a frame is wrapped as it is, and gives no labels: {unreadable}")


def write(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    wrapping: str | None = None,
    labels: mxf_labels.Overrides | None = None,
    profile_labels: Sequence[str] | None = None,
    alignment_level: int = contents.USUAL_ALIGNMENT_LEVEL,
    gzip: bool = False,
    timecode: Timecode | None = None,
) -> None:
    audio = mxf_output.integer_audio(source.audio)
    is_clip = not mxf_output.is_framed(wrapping)
    mxf_labels.check(labels, profile_labels)
    mxf_output.check_alignment_level(alignment_level)
    rate = mxf_output.edit_rate(source, flow)
    # Edit units are all of one length, so stored frames that are not are cut afresh.
    frames = timed_frames(
        _with_last_frame(source, flow, rate), flow._replace(frame_rate=rate, regular=True)
    )
    if (first := next(frames, None)) is None:
        raise source.nothing_found()
    placer = _Placer(first, rate, audio.format.sample_rate, gzip)
    values = placer.values(chain([first], frames), audio)
    start = mxf_output.Start(source, timecode, rate, placer.lead_in)
    streams = mxf_output.streams_of(start.chunks(source.chunks, may_be_imf=is_clip))
    writer = mxf.Writer(file, streams={sid: chunk.data for sid, chunk in streams.items()})
    sound = _with_lead_in(audio, placer.lead_in) if placer.lead_in else audio
    writer.write_mga(sound, values, edit_rate=rate, clip=is_clip)

    link = new_uuid()
    claim = mxf.SADMMetadata(section_link_id=link)
    mxf_labels.claim_profiles(claim, placer.outline, source, profile_labels)
    made = mxf_labels.build(mxf.MGALabel, placer.outline, source, labels, section_link_id=link)
    descriptor = writer.tracks[0]
    descriptor.reference_edit_rate, descriptor.alignment_level = rate, alignment_level
    descriptor.sub_descriptors += [
        mxf.MGAMetadata(link_id=link, index=1, identifier=mga.METADATA, payloads=[ul.SADM_PAYLOAD]),
        claim,
        *made,
    ]
    mxf_output.add_chunks(writer, mxf_output.definitions(streams))
    mxf_labels.report_losses(source, writer, "the st2127 output")
    start.close(writer, imf=is_clip and mxf_output.is_imf("ST 2067-203", audio.format, made))
