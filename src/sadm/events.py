"""What comes out of a carrier: payloads, and the faults between them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class Burst(NamedTuple):
    """One data burst as it was on the wire. Words are plain integers of the burst's word size."""

    sample: int
    channel: int
    #: From Pa to the last word.
    samples: int
    burst_info: int
    length_code: int
    pf: int
    assemble_info: int | None
    format_info: int | None
    #: The zero samples before Pa, counted up to 8. The time before the recording is silent.
    spacing: int
    #: The first sample since the channel's last burst that is not zero, if there is one.
    stray: int | None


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
    #: The bytes of its file, where they had to be converted to give `xml`.
    stored: bytes | None = field(default=None, repr=False)

    # The rest is for bursts only, but for `samples`.
    #: The column of each track in order; in frame mode, both columns of each pair.
    channels: tuple[int, ...] = ()
    #: data_stream_number.
    stream: int | None = None
    #: The word size: 16, 20 or 24.
    bits: int | None = None
    #: True for gzip, and False for text.
    compressed: bool | None = None
    #: `table5` or `msb`, for text.
    text_order: str | None = None
    #: changedMetadata_flag.
    changed: bool | None = None
    #: `first`, `middle` or `last`, for a chunk of a divided frame.
    chunk: str | None = None
    #: From the first sync word to the last word; in `sxml`, the count that its entry gives.
    samples: int | None = None
    #: True where the words alternate between two channels (ST 337), which ST 2116 excludes.
    frame_mode: bool = False
    #: Each burst, by time and then by track, where the decoder was asked for `detail`.
    bursts: tuple[Burst, ...] = field(default=(), repr=False)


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
