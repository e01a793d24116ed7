"""What comes out of a carrier: payloads, and the faults between them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Payload:
    """One XML text as it was carried: a document, a frame, or a chunk of a divided frame."""

    xml: bytes
    #: Where it belongs in the audio; for bursts, the first sync word. None if the carrier
    #: has no clock.
    sample: int | None = None
    #: The column of the first track, for bursts.
    channel: int | None = None
    #: The bytes that it took in the carrier, after any compression.
    size: int | None = None


@dataclass(frozen=True, slots=True)
class Fault:
    """Damage that cost a payload or some audio. `code` is stable, `message` is not."""

    code: str
    message: str
    sample: int | None = None
    channel: int | None = None
    #: The place in the file, in bytes, where no sample can be given.
    offset: int | None = None

    def __str__(self) -> str:
        places = []
        if self.channel is not None:
            places.append(f"channel {self.channel + 1}")
        if self.sample is not None:
            places.append(f"sample {self.sample}")
        if self.offset is not None:
            places.append(f"byte {self.offset}")
        where = ", ".join(places) + ": " if places else ""
        return f"{where}{self.message} [{self.code}]"
