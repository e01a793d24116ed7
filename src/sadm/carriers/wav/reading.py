"""WAV files and raw PCM as sources: `axml`, `bxml`, `sxml`, or bursts in the audio."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

from sadm import notices, wav
from sadm.audio import Audio, AudioFormat, FileAudio, PipeAudio
from sadm.carriers.bursts import codec as bursts, st2116
from sadm.carriers.source import DocumentSource, Excerpt, FlowSource, Source
from sadm.carriers.wav import timecode
from sadm.carriers.wav.contents import (
    XML_CHUNKS as XML_CHUNKS,
    Contents,
    disagrees,
    large_form,
    warn_of_skipped,
)
from sadm.errors import FormatError, InputError, LimitError, UsageError
from sadm.events import Fault, Payload
from sadm.support.losses import Part
from sadm.wav import xml_chunks
from sadm.wav.reader import Place

#: Beside metadata chunks, bursts are looked for this far into the audio and no further.
PROBE_SECONDS = 2


def _sxml_events(file: wav.WavFile, place: Place | None) -> Iterator[Payload | Fault]:
    if held := next((data for id, data in file.chunks if id == "sxml" and data), None):
        return xml_chunks.parse_sxml(held)
    return xml_chunks.read_sxml(file.read_at, place.offset, place.size) if place else iter(())


class SxmlSource(FlowSource):
    def __init__(self, file: wav.WavFile, place: Place | None, **common: Any) -> None:
        super().__init__("sxml", "wav", audio=file.audio, **common)
        self.sample_rate = file.audio.format.sample_rate
        self._file, self._place = file, place

    def events(self) -> Iterator[Payload | Fault]:
        return _sxml_events(self._file, self._place)


class PipeSource(FlowSource):
    """WAV or raw PCM whose payloads are read once, as they arrive."""

    native: wav.WavFile | None

    def __init__(
        self, pipe: BinaryIO, raw: AudioFormat | None, channel: int | None, stream: int | None
    ) -> None:
        super().__init__("st2116", "raw" if raw else "wav")
        self._recording: Audio
        if raw:
            self._recording = PipeAudio(raw.checked(), pipe)
        else:
            self.native = wav.read(pipe)
            self._recording = self.native.audio
        self._picks: dict[str, Any] = {"channel": channel, "stream": stream}
        self.sample_rate = self._recording.format.sample_rate
        self._opening = Excerpt(self, [])  # nothing can be read twice
        if self.native:
            self.timecode = timecode.read(self.native.chunks, self.sample_rate)

    def events(self) -> Iterator[Payload | Fault]:
        found = False
        for event in bursts.scan(self._recording, **self._picks):
            found = True
            yield event
        if file := self.native:
            file.read_rest()
            yield from file.faults
            warn_of_skipped(file)
            contents = Contents(file)
            id = None if found else next(iter(contents.carriers), None)
            self.unread += contents.unread(id)
            if id == "sxml":
                yield from _sxml_events(file, contents.sxml)
            elif id:
                yield Payload(contents.text(id), 0)

    @property
    def audio(self) -> Audio:
        raise InputError("a live source gives only its payloads; open it without live=True")


def open_raw(
    file: BinaryIO, format: AudioFormat, channel: int | None, stream: int | None
) -> Source:
    audio = FileAudio(format, file, 0, file.seek(0, os.SEEK_END) // format.checked().stride)
    found = st2116.find(audio, "raw", channel=channel, stream=stream)
    return found or DocumentSource("none", "raw", audio=audio)


def _from_chunks(
    file: wav.WavFile, contents: Contents, id: str | None, common: dict[str, Any]
) -> Source:
    if id == "sxml":
        return SxmlSource(file, contents.sxml, **common)
    tracks = None
    if (data := file.chunk("chna")) is not None:
        try:
            tracks = wav.chna.parse(data) or None
        except FormatError as error:
            common["faults"] = [*file.faults, Fault("wav-chna", str(error))]
    xml = contents.text(id) if id else None
    carrier = id or ("axml" if tracks else "none")
    return DocumentSource(carrier, "wav", xml=xml, tracks=tracks, audio=file.audio, **common)


def _unread_chna(file: wav.WavFile, flow: Source) -> list[Part]:
    """Frames place their own tracks, so `chna` is left out unless the first says the same."""
    try:
        tracks = wav.chna.parse(file.chunk("chna") or bytes(4))
        with notices.collect():  # the pass that reads the frames says the same
            first = next(flow.events(), None) if tracks else None
        if not tracks or (isinstance(first, Payload) and disagrees(first.xml, tracks) is False):
            return []
    except (FormatError, LimitError):
        pass
    return [Part("other", "the chna chunk, whose routing the frames do not give")]


def open_source(
    stored: BinaryIO,
    *,
    channel: int | None = None,
    stream: int | None = None,
    carrier: str | None = None,
) -> Source:
    file = wav.read(stored)
    warn_of_skipped(file)
    contents = Contents(file)
    common: dict[str, Any] = {"chunks": contents.chunks, "faults": file.faults, "native": file}
    held = contents.carriers
    source: Source | None = None
    if carrier in (None, "st2116"):
        described = held or file.place("chna")
        picked = carrier or channel is not None or stream is not None
        within = PROBE_SECONDS * file.audio.format.sample_rate
        source = st2116.find(
            file.audio,
            "wav",
            channel=channel,
            stream=stream,
            within=within if described and not picked else None,
            **common,
        )
        if source:
            held = ["st2116", *held]
        elif picked:
            return DocumentSource("none", "wav", audio=file.audio, **common)
    elif carrier not in held:
        raise UsageError(f"the file has no {carrier} chunk that holds ADM")
    if len(held) > 1 and not carrier:
        notices.note(
            f"the file holds {' and '.join(held)}: {held[0]} is read, and --from {held[1]} "
            "would pick another"
        )
    source = source or _from_chunks(file, contents, carrier or next(iter(held), None), common)
    source.unread += contents.unread(source.carrier)
    source.unread += _unread_chna(file, source) if source.serial else []
    source._large_form = large_form(file)
    return source


def other_carriers(source: Source) -> dict[str, Callable[[], Source]]:
    """How to read, while a source is open, each other carrier that its WAV file holds."""
    file = source.native
    if source.container != "wav" or not isinstance(file, wav.WavFile):
        return {}
    contents = Contents(file)
    others = (id for id in contents.carriers if id != source.carrier)
    return {id: partial(_from_chunks, file, contents, id, {"native": file}) for id in others}
