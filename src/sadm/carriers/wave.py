"""WAV files and raw PCM as sources: `axml`, `bxml`, `sxml`, or bursts in the audio."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

from sadm import notices, wav
from sadm.audio import Audio, AudioFormat, FileAudio, PipeAudio
from sadm.carriers import bursts, st2116
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.errors import FormatError, InputError, UsageError
from sadm.events import Fault, Payload
from sadm.wav import xml_chunks

#: In the order of preference, for a file that has several.
XML_CHUNKS = ("axml", "bxml", "sxml")
#: Beside metadata chunks, bursts are looked for this far into the audio and no further.
PROBE_SECONDS = 2


def _sxml_events(file: wav.WavFile) -> Iterator[Payload | Fault]:
    place, held = file.place("sxml"), file.chunk("sxml")
    if held is not None:
        return xml_chunks.parse_sxml(held)
    return xml_chunks.read_sxml(file.read_at, place.offset, place.size) if place else iter(())


def _document_text(file: wav.WavFile, id: str) -> bytes | None:
    data = file.chunk(id)
    return xml_chunks.parse_bxml(data) if id == "bxml" and data is not None else data


def _xml_chunks(file: wav.WavFile) -> list[str]:
    """Those that hold something: some tools reserve room with an empty one."""
    return [
        id
        for id in XML_CHUNKS
        if (place := file.place(id)) and place.size and (file.chunk(id) or b"<").lstrip(b"\0 \r\n")
    ]


def travelling_chunks(file: wav.WavFile) -> list[wav.Chunk]:
    return [chunk for chunk in file.chunks if chunk.id not in (*XML_CHUNKS, "chna")]


class SxmlSource(FlowSource):
    def events(self) -> Iterator[Payload | Fault]:
        return _sxml_events(self.native)


class PipeSource(FlowSource):
    """WAV or raw PCM whose payloads are read once, as they arrive."""

    def __init__(
        self, pipe: BinaryIO, raw: AudioFormat | None, channel: int | None, stream: int | None
    ) -> None:
        super().__init__("st2116", "raw" if raw else "wav", native=None if raw else wav.read(pipe))
        self._recording: Audio = PipeAudio(raw.checked(), pipe) if raw else self.native.audio
        self._picks: dict[str, Any] = {"channel": channel, "stream": stream}
        self.sample_rate = self._recording.format.sample_rate

    def events(self) -> Iterator[Payload | Fault]:
        found = False
        for event in bursts.scan(self._recording, **self._picks):
            found = True
            yield event
        if file := self.native:
            file.read_rest()
            yield from file.faults
            for id in [] if found else _xml_chunks(file)[:1]:
                text = _document_text(file, id)
                yield from _sxml_events(file) if id == "sxml" else [Payload(text or b"", 0)]

    @property
    def audio(self) -> Audio:
        raise InputError("a live source gives only its payloads; open it without live=True")


def open_raw(
    file: BinaryIO, format: AudioFormat, channel: int | None, stream: int | None
) -> Source:
    audio = FileAudio(format, file, 0, file.seek(0, os.SEEK_END) // format.checked().stride)
    found = st2116.find(audio, "raw", channel=channel, stream=stream)
    return found or DocumentSource("none", "raw", audio=audio)


def _from_chunks(file: wav.WavFile, id: str | None, common: dict[str, Any]) -> Source:
    if id == "sxml":
        flow = SxmlSource("sxml", "wav", audio=file.audio, **common)
        flow.sample_rate = file.audio.format.sample_rate
        return flow
    tracks = None
    if (data := file.chunk("chna")) is not None:
        try:
            tracks = wav.chna.parse(data) or None
        except FormatError as error:
            common["faults"] = [*file.faults, Fault("wav-chna", str(error))]
    xml = _document_text(file, id) if id else None
    carrier = id or ("axml" if tracks else "none")
    return DocumentSource(carrier, "wav", xml=xml, tracks=tracks, audio=file.audio, **common)


def open_source(
    stored: BinaryIO,
    *,
    channel: int | None = None,
    stream: int | None = None,
    carrier: str | None = None,
) -> Source:
    file = wav.read(stored)
    common: dict[str, Any] = {
        "chunks": travelling_chunks(file),
        "faults": file.faults,
        "native": file,
    }
    held, source = _xml_chunks(file), None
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
            held.insert(0, "st2116")
        elif picked:
            return DocumentSource("none", "wav", audio=file.audio, **common)
    elif carrier not in held:
        raise UsageError(f"the file has no {carrier} chunk")
    if len(held) > 1 and not carrier:
        notices.warn(
            f"the file holds {' and '.join(held)}: {held[0]} is read, and the rest is left out; "
            f"--from {held[1]} would read that"
        )
    return source or _from_chunks(file, carrier or next(iter(held), None), common)


def other_carriers(source: Source) -> dict[str, Callable[[], Source]]:
    """How to read, while a source is open, each other carrier that its WAV file holds."""
    file = source.native
    if source.container != "wav" or not isinstance(file, wav.WavFile):
        return {}
    others = (id for id in _xml_chunks(file) if id != source.carrier)
    return {id: partial(_from_chunks, file, id, {"native": file}) for id in others}
