"""The one thing that every carrier holds: audio, and a document or a flow of frames."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from sadm.audio import Audio
from sadm.events import Fault, Payload
from sadm.tracks import Track
from sadm.wav.chunks import Chunk

if TYPE_CHECKING:
    from sadm.adm import Document
    from sadm.serial import Frame


class Source:
    """An opened input. Carriers subclass `DocumentSource` or `FlowSource`."""

    #: `axml`, `st2116` and so on.
    carrier: str
    #: `wav`, `raw`, `mxf`, `capture`, `xml`, `folder` or `memory`.
    container: str
    #: True where it holds frames, and False where it holds a document.
    serial: bool

    def __init__(
        self,
        carrier: str,
        container: str,
        *,
        audio: Audio | None = None,
        chunks: Sequence[Chunk] = (),
        faults: Sequence[Fault] = (),
        native: Any = None,
    ) -> None:
        self.carrier = carrier
        self.container = container
        self.path: str | None = None
        self._audio = audio
        #: The chunks that travel on: all but `fmt `, `data`, `chna` and the XML.
        self.chunks = list(chunks)
        #: The damage met so far. Reading the payloads adds to it.
        self.faults = list(faults)
        #: The container as its own package read it, such as a `sadm.wav.WavFile`.
        self.native = native
        self.resources = ExitStack()

    @property
    def audio(self) -> Audio | None:
        """The programme's audio, without channels that carry bursts."""
        return self._audio

    def events(self) -> Iterator[Payload | Fault]:
        """The stored XML, byte for byte, and the faults among it, in order of time."""
        raise NotImplementedError

    def payloads(self) -> Iterator[Payload]:
        """The stored XML. Faults are added to `faults` and given as notices of damage."""
        raise NotImplementedError

    def xml(self) -> bytes:
        """The document's text: as it is stored, or else rebuilt."""
        raise NotImplementedError

    def document(self) -> Document:
        raise NotImplementedError

    def tracks(self) -> list[Track]:
        """Which channel of `audio` each audioTrackUID is on."""
        raise NotImplementedError

    def frames(self, **flow: Any) -> Iterator[Frame]:
        """The stored frames, or those that `flow` (see `FlowOptions`) asks for."""
        raise NotImplementedError

    def describe(self) -> dict[str, Any]:
        """What only this carrier can tell, as JSON values for `sadm info`."""
        return {}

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


class FlowSource(Source):
    """Frames. A subclass gives `events`, and `audio` if that is known only later."""

    serial = True
    #: The rate at which `Payload.sample` counts.
    sample_rate = 48000
