"""What the two ST 2110 carriers share: a stream that came in, and one that goes out."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO, NamedTuple

from sadm.errors import UsageError
from sadm.rtp import sdp
from sadm.rtp.capture import SENDER_MAC, CaptureWriter, Flow
from sadm.rtp.order import Sequencer
from sadm.rtp.packet import Endpoint, Packet
from sadm.rtp.sdp import Media
from sadm.rtp.streams import Stream

#: Addresses that are set aside for documentation (RFC 5771, RFC 5737 and RFC 3849).
DESTINATION = "233.252.0.1:5004"
_SENDERS = {4: "192.0.2.1", 6: "2001:db8::1"}
_SAP_GROUPS = {4: "239.255.255.255", 6: "ff05::2:7ffe"}
_SAP_SECONDS = 30


@dataclass
class Incoming:
    """One stream of a capture or a recording: the `native` of its source."""

    stream: Stream
    #: The format that it is read in.
    media: Media
    #: Its packets as they arrived, for each pass.
    arrivals: Callable[[], Iterable[Packet]]
    #: All the streams beside it, itself included.
    streams: Sequence[Stream] = field(default_factory=list)

    def ordered(self, sequencer: Sequencer | None = None) -> Iterator[Sequence[Packet]]:
        """Its packets in order, a few at a time."""
        sequencer = sequencer or Sequencer()
        yield from map(sequencer.feed, self.arrivals())
        yield sequencer.flush()

    def describe(self, lost: int) -> dict[str, Any]:
        """For `sadm info`."""
        order = Sequencer()
        if not self.stream.in_sequence:
            for _ in self.ordered(order):
                pass
        own = {"lost": lost, "reordered": order.reordered, "duplicates": order.duplicates}
        own["read"] = True
        listed = zip(self.streams, summaries(self.streams), strict=True)
        return {"rtp_streams": [about | own if s is self.stream else about for s, about in listed]}


def rtpmap(media: Media | None) -> str | None:
    """A format as SDP spells it."""
    if not (media and media.encoding):
        return None
    channels = f"/{media.channels}" if media.channels > 1 else ""
    return f"{media.encoding[:40]}/{media.sample_rate}{channels}"


def summaries(streams: Sequence[Stream]) -> list[dict[str, Any]]:
    """As JSON values. What only reading a stream can tell is None."""
    return [
        {
            "stream": number,
            "destination": str(stream.flow.destination),
            "sender": stream.flow.sender,
            "ssrc": stream.ssrc,
            "payload_type": stream.payload_type,
            "format": rtpmap(stream.format()),
            "name": (stream.described and stream.described.name[:200]) or None,
            "sdp": stream.described is not None,
            "packets": stream.packets,
            **dict.fromkeys(("lost", "reordered", "duplicates")),
            "read": False,
        }
        for number, stream in enumerate(streams, 1)
    ]


class Outgoing(NamedTuple):
    """A stream to write or send: its format, and each payload with its sample."""

    media: Media
    payloads: Iterator[tuple[int, bytes]]

    def addressed(self, destination: Endpoint, payload_type: int, **more: str) -> Outgoing:
        if not 96 <= payload_type <= 127:
            raise UsageError(f"ST 2110 has payload types 96 to 127, and not {payload_type}")
        values: dict[str, Any] = {"name": "S-ADM", "payload_type": payload_type, **more}
        host, port = sdp.canonical(destination.host), destination.port
        return self._replace(media=replace(self.media, address=host, port=port, **values))

    def datagrams(
        self, sequence: int = 0, timestamp: int = 0, ssrc: int = 0
    ) -> Iterator[tuple[int, bytes]]:
        """Each RTP packet with its sample, counting on from these first values."""
        kind = self.media.payload_type
        for number, (sample, payload) in enumerate(self.payloads, sequence):
            yield sample, Packet(number, timestamp + sample, payload, kind, ssrc).to_bytes()


def write_capture(
    outgoing: Outgoing, file: BinaryIO, destination: str, payload_type: int, pcapng: bool
) -> dict[str, bytes]:
    """Write the stream with its SAP announcements, from time zero, and return its SDP."""
    to = Endpoint.parse(destination)
    version = 6 if ":" in to.host else 4
    sender = _SENDERS[version]
    clocks = {
        "reference_clock": f"localmac={SENDER_MAC.hex('-').upper()}",
        "media_clock": "direct=0",
    }
    outgoing = outgoing.addressed(to, payload_type, sender=sender, **clocks)
    description, rate = sdp.build_sdp(outgoing.media), outgoing.media.sample_rate
    flow, sap = Flow(sender, to), Flow(sender, Endpoint(_SAP_GROUPS[version], sdp.SAP_PORT))
    writer, announce_at, time = CaptureWriter(file, pcapng=pcapng), 0, 0
    for sample, datagram in outgoing.datagrams():
        time = max(time, sample * 1_000_000 // rate)
        if time >= announce_at:
            writer.write(time, sap, sdp.announcement(description, sender))
            announce_at = time + _SAP_SECONDS * 1_000_000
        writer.write(time, flow, datagram)
    return {".sdp": description}
