"""The one thing that every carrier holds: audio, and a document or a flow of frames."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from fractions import Fraction
from itertools import islice
from typing import TYPE_CHECKING, Any, BinaryIO

from sadm import notices
from sadm.audio import Audio, pcm
from sadm.audio.frame_rates import FRAMES_FOR_RATE, Rate
from sadm.audio.timecode import Timecode, is_video_rate
from sadm.carriers import programme_start
from sadm.carriers.gaps import Gaps
from sadm.carriers.wav import timecode as riff
from sadm.errors import Error, NoMetadataError
from sadm.events import Fault, Payload
from sadm.support import losses
from sadm.support.caching import cached_property
from sadm.support.losses import Part
from sadm.tracks import Track
from sadm.wav.chunks import Chunk

if TYPE_CHECKING:
    from sadm.adm import Document
    from sadm.carriers.rtp.st2110 import Incoming
    from sadm.mxf import MxfFile
    from sadm.serial import Frame, Scene
    from sadm.serial.timeline.recorder import Recorder
    from sadm.serial.timeline.scenes import Timeline
    from sadm.support.output import StrPath
    from sadm.wav import WavFile


class Source(ABC):
    """An opened input. Carriers make a `DocumentSource`, or subclass `FlowSource`."""

    #: True where it holds frames, and False where it holds a document.
    serial: bool
    #: True where all of `audio` is silence that stands in for audio that the input lacks.
    soundless = False
    #: `chna` or its like as it is stored beside the XML, or None. It overrules what frames say.
    stored_tracks: list[Track] | None = None
    #: False where there is only `chna`, or nothing. Frames count, since they rebuild to one.
    has_document = True
    #: The timecode that the container gives outside `chunks`, as MXF and MOV do in a track.
    _timecode: Timecode | None = None
    #: What a WAV file that is made from this becomes past 4 GB.
    _large_form = "BW64"
    #: The channels of each interface, where frames have several.
    _interface_widths: Sequence[int] = ()

    def __init__(
        self,
        carrier: str,
        container: str,
        *,
        audio: Audio | None = None,
        chunks: Sequence[Chunk] = (),
        faults: Sequence[Fault] = (),
        native: WavFile | MxfFile | Incoming | None = None,
        unread: Sequence[Part] = (),
    ) -> None:
        #: `axml`, `st2116` and so on; `none` where there is no metadata.
        self.carrier = carrier
        #: `wav`, `raw`, `mxf`, `capture`, `xml`, `jsonl`, `folder`, `memory`, or one of
        #: `media.kinds.NAMES`.
        self.container = container
        self.path: str | None = None
        #: The files that it is read from, which no output may replace.
        self.inputs: list[StrPath | BinaryIO | None] = []
        #: The chunks that travel on: all but `fmt `, `data`, `chna` and the XML.
        self.chunks = list(chunks)
        #: All else that the input holds. Reading the payloads may add to it.
        self.unread = list(unread)
        #: The source that this one stands in for; `contents.made_from` sets it.
        self._origin: Source | None = None
        #: The damage met so far. Reading the payloads adds to it.
        self.faults = list(faults)
        #: The container as its own package read it, such as a `sadm.wav.WavFile`.
        self.native = native
        #: What only this container can tell, as JSON values for `sadm info`.
        self.details: dict[str, Any] = {}
        #: The channel or stream that the search for metadata was kept to, in words.
        self._kept_to = ""
        #: What `close` closes.
        self.resources = ExitStack()
        self._audio = audio
        self._told = 0
        #: Stands in for `events` in the next pass over the payloads, so that two jobs share it.
        self._next_pass: Iterator[Payload | Fault] | None = None

    @property
    def audio(self) -> Audio | None:
        """The programme's audio, without channels that carry bursts."""
        return self._audio

    @property
    def recording(self) -> Audio | None:
        """The audio as it is stored, with any channels that carry bursts."""
        return self.audio

    @property
    def timecode(self) -> Timecode | None:
        """When the first sample is: by a timecode track, `bext`, or the programme's start."""
        code = self._stored_timecode() or self._programme_timecode(None)
        rate = self._video_rate() if code and not code.rate else None
        return code.counted(rate) if code and rate else code

    @timecode.setter
    def timecode(self, value: Timecode | None) -> None:
        self._timecode = value

    def _stored_timecode(self) -> Timecode | None:
        """That which is stored beside the ADM."""
        from sadm.carriers.framing import sample_rate

        track = self._timecode
        chunk = riff.read(self.chunks, sample_rate(self)) if self.chunks else None
        if not (track and track.rate and chunk):
            return track or chunk
        # A track cannot say how far into a frame the audio starts. At zero it is a default.
        if 0 <= chunk.since(track) * track.rate < 1 or not (track.seconds or chunk.rate):
            return track._replace(seconds=chunk.seconds).snapped()
        return track if track.seconds else chunk

    def _programme_timecode(self, rate: Fraction | None) -> Timecode | None:
        """The first programme's start, unless it is zero. `rate` is for one that counts frames."""
        with notices.collect(), suppress(Error):  # whatever reads the XML says the same
            return programme_start.timecode(self.xml(), rate) if self.has_document else None
        return None

    def _video_rate(self) -> Fraction | None:
        """The rate of the stored frames, if timecode can count in it."""
        return None

    @abstractmethod
    def events(self) -> Iterator[Payload | Fault]:
        """The stored XML, byte for byte, and the faults among it, in order of time."""

    @abstractmethod
    def xml(self) -> bytes:
        """The document's text: as it is stored, or else rebuilt."""

    @abstractmethod
    def document(self) -> Document:
        """The document, rebuilt where the source holds frames."""

    @abstractmethod
    def tracks(self) -> list[Track]:
        """Which channel of `audio` each audioTrackUID is on."""

    def payloads(self) -> Iterator[Payload]:
        """The stored XML. Faults are added to `faults` and given as notices of damage."""
        return self._payloads(lambda: None)

    def _payloads(self, on_fault: Callable[[], None]) -> Iterator[Payload]:
        met, events, self._next_pass = 0, self._next_pass or self.events(), None
        for event in events:
            if isinstance(event, Payload):
                yield event
                continue
            on_fault()
            if (met := met + 1) > self._told:  # a second pass meets the same faults
                self._told = met
                self.faults.append(event)
                notices.damage(str(event))

    def _first_xml(self, count: int = 1) -> Iterator[bytes]:
        """The text of the first payloads. Their faults and remarks are left for a whole pass."""
        met = islice((event for event in self.events() if isinstance(event, Payload)), count)
        while True:
            with notices.only_damage():
                payload = next(met, None)
            if payload is None:
                return
            yield payload.xml

    def frames(
        self,
        *,
        flow: str | None = None,
        time: str | None = None,
        frame_rate: Rate | None = None,
        profile: str | None = None,
    ) -> Iterator[Frame]:
        """The stored frames; new ones where there are none, or another flow is asked for."""
        from sadm.carriers import framing

        return framing.frames(self, framing.FlowOptions.of(flow, time, frame_rate, profile))

    def scenes(self) -> list[Scene]:
        """The spans in which only blocks change. A document has one."""
        from sadm.serial.scene import scenes_of

        with losses.held_back():  # nothing is written, so nothing is left out
            return scenes_of(self._timeline())

    def _timeline(self) -> Timeline:
        from sadm.carriers.timelines import of_document

        return of_document(self)

    def _own_routing(self) -> tuple[Sequence[Track], int]:
        """The tracks of the stored UIDs, with none that a rebuild adds, and the channels in use."""
        tracks = self.stored_tracks or self.tracks()
        return tracks, max((track.channel + 1 for track in tracks), default=0)

    def _with_bursts(self, audio: Audio, bursts: Audio) -> Audio:
        """A recording of the source's audio and the channels that carry its frames."""
        # Frames cut from a document touch no file, so another thread can make them.
        return pcm.merge([audio, bursts if self.serial else pcm.ahead(bursts)])

    def describe(self) -> dict[str, Any]:
        """`details`, with any that a carrier must read its payloads for."""
        return dict(self.details)

    def nothing_found(self) -> NoMetadataError:
        """The error for a source without metadata, with the reason if the audio shows one."""
        from sadm.carriers.bursts.survey import NO_TRACE, survey

        what = "S-ADM frames" if self.serial else "ADM or S-ADM"
        audio = None if self.serial else self._audio
        reasons = survey(audio).reasons if audio and not audio.once else []
        if self._kept_to:
            what += f" {self._kept_to}"
            reasons = [*reasons, "sadm info lists what it does hold"]
        if not reasons and (audio or self.container in ("wav", "raw")):
            reasons = [NO_TRACE]
        return NoMetadataError("; ".join([f"{self.path or 'the input'} holds no {what}", *reasons]))

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Source:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class DocumentSource(Source):
    """Audio with one document, as text or parsed; with `tracks` alone; or with neither."""

    serial = False

    def __init__(
        self,
        carrier: str,
        container: str,
        *,
        xml: bytes | None = None,
        document: Document | None = None,
        tracks: Sequence[Track] | None = None,
        **common: Any,
    ) -> None:
        super().__init__(carrier, container, **common)
        #: The text as it is stored, or None.
        self.stored_xml = xml
        self.stored_tracks = None if tracks is None else list(tracks)
        self.has_document = xml is not None or document is not None
        self._document = document

    def replaced(
        self, audio: Audio, chunks: Sequence[Chunk], tracks: Sequence[Track] | None = None
    ) -> DocumentSource:
        """The same metadata with other audio and chunks, and on other tracks if any are given."""
        return DocumentSource(
            self.carrier,
            self.container,
            xml=self.stored_xml,
            document=self._document if self.has_document else None,
            tracks=tracks or self.stored_tracks,
            audio=audio,
            chunks=chunks,
        )

    def events(self) -> Iterator[Payload | Fault]:
        if self.has_document or self.stored_tracks:
            yield Payload(self.xml(), None if self.audio is None else 0)

    def xml(self) -> bytes:
        return self.document().to_bytes() if self.stored_xml is None else self.stored_xml

    def document(self) -> Document:
        if self._document is None:
            if self.stored_xml is None and not self.stored_tracks:
                raise self.nothing_found()
            from sadm import adm
            from sadm.adm.reach import check_reach

            if self.stored_xml is not None:
                document = adm.Document.parse(self.stored_xml)
                check_reach(document)
                self._document = document
            else:
                self._document = adm.document_from_tracks(self.tracks())
        return self._document

    def tracks(self) -> list[Track]:
        if self.stored_tracks is not None:
            return list(self.stored_tracks)
        if not self.has_document:
            return []
        from sadm import adm

        return adm.tracks_of(self.document())


class FlowSource(Source):
    """Frames. A subclass gives `events`, and `audio` if that is known only later."""

    serial = True
    #: The rate at which `Payload.sample` counts.
    sample_rate = 48000
    #: False where `Payload.sample` is no clock, and the frames' own times place them.
    clocked = True
    _gaps_told = False

    def payloads(self) -> Iterator[Payload]:
        """As for any source. The first whole pass also warns of frames that left no trace."""
        if self._gaps_told or not self.clocked:
            yield from super().payloads()
            return
        gaps = Gaps(self.sample_rate)
        for payload in self._payloads(gaps.interrupt):
            gaps.take(payload)
            yield payload
        if not self._gaps_told and (warning := gaps.warning()):
            with notices.said_once():
                notices.warn(warning)
        self._gaps_told = True

    def xml(self) -> bytes:
        return self.document().to_bytes()

    def document(self) -> Document:
        document, _, said = self._rebuilt
        while said:  # Frames that are rebuilt only for their tracks lose nothing.
            with notices.said_once():
                notices.warn(said.pop(0))
        return document

    def tracks(self) -> list[Track]:
        stored, tracks = self.stored_tracks, self._rebuilt[1]
        is_same = stored and {one.uid.upper() for one in tracks} <= {
            one.uid.upper() for one in stored
        }
        return list(stored if stored and is_same else tracks)

    @cached_property
    def _opening(self) -> FlowSource:
        """The first frames. Faults among them are left for a whole pass to tell."""
        payloads: list[Payload] = []
        with notices.only_damage(), suppress(Error, OSError):
            met = (event for event in self.events() if isinstance(event, Payload))
            payloads.extend(islice(met, FRAMES_FOR_RATE))
        return Excerpt(self, payloads)

    def _programme_timecode(self, rate: Fraction | None) -> Timecode | None:
        rate, opening = rate or self._video_rate(), self._opening
        with notices.collect(), suppress(Error):
            if any(programme_start.timecode(one.xml, rate) for one in opening.payloads()):
                # A rebuild moves the start on, where the recording joined the flow late.
                return programme_start.timecode(opening.xml(), rate)
        return None

    def _video_rate(self) -> Fraction | None:
        from sadm.carriers.framing import own_rate

        with notices.collect(), suppress(Error):
            return rate if is_video_rate(rate := own_rate(self._opening)) else None
        return None

    def _own_routing(self) -> tuple[Sequence[Track], int]:
        return super()._own_routing() if self.stored_tracks else self._flow_routing

    @cached_property
    def _flow_routing(self) -> tuple[Sequence[Track], int]:
        from sadm.carriers.timelines import routing

        with notices.said_once():
            return routing(self)

    def _timeline(self) -> Timeline:
        return self._recorded[0]

    @cached_property
    def _recorded(self) -> tuple[Timeline, Recorder]:
        from sadm.carriers.framing import placed
        from sadm.carriers.timelines import recorded

        with notices.said_once():
            return recorded(self, placed(self))

    def _changing(self) -> Timeline | None:
        """The timeline, if a document could not hold all its changes as they are."""
        timeline, recorder = self._recorded
        first, *later = timeline.changes
        if not any(one.changes or one.around != first.around for one in later):
            return None
        with notices.said_once():
            recorder.omissions.report(timeline.claims(), "the frames")
        return timeline

    @cached_property
    def _rebuilt(self) -> tuple[Document, list[Track], list[str]]:
        from sadm.adm.reach import check_reach
        from sadm.serial.timeline.documents import document_of

        timeline, recorder = self._recorded
        with notices.collect() as said:
            document, tracks, claims = document_of(timeline)
            recorder.omissions.report(claims)
        check_reach(document)
        return document, tracks, [notice.message for notice in said]


class Excerpt(FlowSource):
    """Some of a flow's payloads, held in memory."""

    def __init__(self, flow: FlowSource, payloads: list[Payload]) -> None:
        super().__init__(flow.carrier, flow.container)
        self.path, self.sample_rate, self.clocked = flow.path, flow.sample_rate, flow.clocked
        self._held = payloads

    def events(self) -> Iterator[Payload]:
        return iter(self._held)
