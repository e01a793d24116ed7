"""Metadata given other audio: a separate file's, or silence for tracks that are missing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

from sadm import limits, notices
from sadm.audio import Audio, AudioFormat, pcm
from sadm.carriers import timecodes
from sadm.carriers.contents import chunk_name, made_from, unread
from sadm.carriers.framing import FlowOptions, sample_rate, timed_frames
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.carriers.wav.contents import channels_by_uid
from sadm.errors import FormatError, NoMetadataError, UsageError
from sadm.events import Fault, Payload
from sadm.support.losses import Part
from sadm.tracks import Track
from sadm.wav.chunks import PADDING, Chunk


class _FlowWithAudio(FlowSource):
    def __init__(self, flow: FlowSource, audio: Audio, chunks: Sequence[Chunk]) -> None:
        super().__init__(flow.carrier, flow.container, audio=audio, chunks=chunks)
        self.clocked = flow.clocked
        self.sample_rate = audio.format.sample_rate
        self.stored_tracks = flow.stored_tracks
        self._flow = flow

    def events(self) -> Iterator[Payload | Fault]:
        return self._flow.events()

    def payloads(self) -> Iterator[Payload]:
        return self._flow.payloads()


def with_audio(
    source: Source,
    audio: Audio,
    chunks: Sequence[Chunk] = (),
    tracks: Sequence[Track] | None = None,
) -> Source:
    """The source's metadata with this audio, and with its chunks where the source has none."""
    own = {chunk.id for chunk in source.chunks}
    chunks = [*source.chunks, *(chunk for chunk in chunks if chunk.id not in own)]
    result: Source
    if isinstance(source, DocumentSource):
        result = source.replaced(audio, chunks, tracks)
    else:
        assert isinstance(source, FlowSource)
        if source.clocked and source.sample_rate != audio.format.sample_rate:
            raise UsageError(
                f"the frames are timed at {source.sample_rate} Hz, and the audio is at "
                f"{audio.format.sample_rate} Hz; resample the audio first"
            )
        result = _FlowWithAudio(source, audio, chunks)
        result.stored_tracks = list(tracks) if tracks else source.stored_tracks
    return made_from(result, source)


def with_audio_of(source: Source, sound: Source) -> Source:
    """The source's metadata with the audio, the routing and the chunks of `sound`."""
    name = sound.path or "the audio file"
    if sound.audio is None:
        raise UsageError(f"{name} holds no audio")
    result = with_audio(source, sound.audio, sound.chunks, _routing(source, sound, name))
    if not (own := timecodes.to_write(source, None)):
        result._timecode = sound._timecode or result._timecode
    elif (other := timecodes.to_write(sound, None)) and other.since(own):
        notices.warn(f"{name} starts at {other}, and the output keeps the input's timecode, {own}")
    left = [part for part in unread(sound) if part.kind != "metadata"]  # its ADM is replaced
    left += [
        Part("other", chunk_name(chunk))
        for chunk in sound.chunks
        if chunk not in result.chunks and chunk.id not in PADDING
    ]
    result.unread += [Part("other", f"{part.name} of {name}") for part in left]
    if sound._large_form == "RF64":
        result._large_form = "RF64"
    return result


def _agree(one: Track, other: Track) -> bool:
    """Whether two rows give a UID the same formats, as far as both give any."""
    pairs = zip(one[2:], other[2:], strict=True)
    return all(not (first and second) or first.upper() == second.upper() for first, second in pairs)


def _routing(source: Source, sound: Source, name: str) -> list[Track] | None:
    """The source's UIDs on the tracks where `sound` has them; None if they stay where they are."""
    try:
        with notices.collect() as said:  # of a document that nobody asked for
            given = sound._own_routing()[0] if sound.serial else sound.stored_tracks
    except (FormatError, NoMetadataError) as error:
        notices.warn(f"the routing of {name} is not used, since its frames cannot be read: {error}")
        return None
    for notice in said:
        if notice.kind == "damage":
            notices.damage(notice.message)
    if not given:
        return None
    tracks = source._own_routing()[0]
    own, channels = {row.uid.upper(): row for row in tracks}, channels_by_uid(given)
    missing = [row.uid for uid, row in own.items() if uid not in channels]
    if missing and len(missing) == len(own):
        notices.warn(f"the routing of {name} is not used, since it has none of the ADM's UIDs")
        return None
    rows = []
    for row in given:
        known = own.get(row.uid.upper())
        # The file says where a UID is, and the ADM what it is.
        if known:
            rows.append(row if all(row[2:]) and _agree(row, known) else _at(known, row))
    if unused := [row.uid for row in given if row.uid.upper() not in own]:
        notices.warn(f"{name} has {_some(unused)}, which the ADM does not describe")
    taken = {row.channel for row in given}
    free = (channel for channel in count() if channel not in taken)
    added = [own[uid.upper()]._replace(channel=next(free)) for uid in missing]
    if added:
        notices.warn(
            f"{name} does not say which track {_some(missing)} is on; the tracks that it leaves "
            f"free are taken in turn, from track {added[0].channel + 1}"
        )
    rows += added
    if channels_by_uid(rows) != channels_by_uid(tracks):
        again = ", so the frames are made afresh" if source.serial else ""
        notices.note(f"the UIDs go on the tracks that {name} gives them{again}")
    elif source.serial:
        return None
    return rows


def _at(known: Track, row: Track) -> Track:
    return Track(
        row.channel, known.uid, known.format_ref or row.format_ref, known.pack_ref or row.pack_ref
    )


def _some(uids: Sequence[str]) -> str:
    return uids[0] + (f" (and {len(uids) - 1:,} more)" if len(uids) > 1 else "")


def _metadata_samples(source: Source) -> int:
    if not source.serial and (seconds := source.document().duration()):
        return -int(-seconds * sample_rate(source) // 1)
    return max(frame.sample + frame.samples for frame in timed_frames(source, FlowOptions()))


def with_every_track(source: Source, *, as_frames: bool = False) -> Source:
    """The source, with a silent channel for each track that its audio lacks."""
    used = source._own_routing()[1] - 1 if as_frames else max(source.tracks(), default=(0,))[0]
    needed = max(used, 0) + 1
    audio = source.audio
    held = audio.format.channels if audio else 0
    if held >= needed:
        return source
    format = audio.format if audio else AudioFormat(1, sample_rate(source))
    format = format._replace(channels=needed - held).checked()
    samples = (audio.samples if audio else None) or _metadata_samples(source)
    limits.check("silence_bytes", samples * format.stride, "the silence that --audio would replace")
    notices.warn(
        f"the metadata describes {needed} tracks and the audio has {held}, so the "
        f"{'rest' if held else 'tracks'} are silent; give the programme's audio with --audio"
    )
    silence = pcm.silence(format, samples)
    result = with_audio(source, pcm.merge([audio, silence]) if audio else silence)
    result.soundless = audio is None
    return result
