"""What the two ST 2110 carriers share: a stream that came in, and one that goes out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO, NamedTuple, Protocol

from sadm.errors import UsageError
from sadm.rtp import sdp
from sadm.rtp.capture import SENDER_MAC, CaptureWriter
from sadm.rtp.order import Sequencer
from sadm.rtp.packet import Endpoint, Flow, Packet
from sadm.rtp.paths import Losses, Merger
from sadm.rtp.sdp import Media
from sadm.rtp.streams import Stream

#: Addresses that are set aside for documentation (RFC 5771, RFC 5737 and RFC 3849).
DESTINATION = "233.252.0.1:5004"
_SENDERS = {4: "192.0.2.1", 6: "2001:db8::1"}
_SAP_GROUPS = {4: "239.255.255.255", 6: "ff05::2:7ffe"}
_SAP_SECONDS = 30


#: A stream, by the one path or the several (ST 2022-7) that it came by.
Paths = Sequence[Stream]


class Store(Protocol):
    """Where packets are kept, in the order of arrival, for each pass over them."""

    def payloads(self, path: Stream) -> Iterable[bytes]: ...
    def arrivals(self, paths: Paths) -> Iterable[tuple[int, Packet]]: ...


def best(paths: Paths) -> Stream:
    """The path that tells the most of the stream's format."""
    return max(paths, key=lambda path: (path.described is not None, path.packets))


@dataclass
class Incoming:
    """One stream of a capture or a recording: the `native` of its source."""

    paths: Paths
    #: The format that it is read in.
    media: Media
    store: Store
    #: All the streams beside it, itself included.
    streams: Sequence[Paths] = field(default_factory=list)
    #: The audio streams that are read with it.
    beside: list[Incoming] = field(default_factory=list)
    #: For one of those, the packets that no path had.
    lost: int = 0

    @property
    def stream(self) -> Stream:
        return best(self.paths)

    @property
    def in_sequence(self) -> bool:
        """Whether its packets can be taken as they arrived."""
        return len(self.paths) == 1 and self.stream.in_sequence

    def ordered(self, sequencer: Sequencer | None = None) -> Iterator[Sequence[Packet]]:
        """Its packets in order, a few at a time."""
        sequencer = sequencer or self._sequencer()
        if isinstance(sequencer, Merger):
            for place, packet in self.store.arrivals(self.paths):
                if ready := sequencer.take(packet, not place):
                    yield ready
        else:
            yield from (sequencer.feed(packet) for _, packet in self.store.arrivals(self.paths))
        yield sequencer.flush()

    def _sequencer(self) -> Sequencer:
        return Merger() if len(self.paths) > 1 else Sequencer()

    def first_timestamp(self) -> int:
        """That of the packet from which samples count."""
        return next(filter(None, self.ordered()))[0].timestamp

    def losses(self) -> list[Losses]:
        """What each path lacks."""
        found = [Losses() for _ in self.paths]
        if not all(path.in_sequence for path in self.paths):
            for place, packet in self.store.arrivals(self.paths):
                found[place].feed(packet)
        for one in found:
            one.close()
        return found

    def describe(self, lost: int) -> dict[str, Any]:
        """For `sadm info`."""
        read = {one.paths[0]: one._summary(one.lost) for one in self.beside}
        read[self.paths[0]] = self._summary(lost)
        return {"rtp_streams": [read.get(paths[0]) or summary(paths) for paths in self.streams]}

    def _summary(self, lost: int) -> dict[str, Any]:
        order = self._sequencer()
        if not self.in_sequence:
            for _ in self.ordered(order):
                pass
        about = summary(self.paths)
        about |= {"format": rtpmap(self.media), "read": True}
        if len(self.paths) > 1:
            for path, losses in zip(about["paths"], self.losses(), strict=True):
                path["lost"] = losses.count
        return about | {"lost": lost, "reordered": order.reordered, "duplicates": order.duplicates}


def rtpmap(media: Media | None) -> str | None:
    """A format as SDP spells it."""
    if not (media and media.encoding):
        return None
    channels = f"/{media.channels}" if media.channels > 1 else ""
    return f"{media.encoding[:40]}/{media.sample_rate}{channels}"


def _path_summary(path: Stream) -> dict[str, Any]:
    return {"destination": str(path.flow.destination), "sender": path.flow.sender}


def summary(paths: Paths) -> dict[str, Any]:
    """As JSON values. What only reading a stream can tell is None."""
    stream = best(paths)
    about = {
        "stream": paths[0].number,
        **_path_summary(paths[0]),
        "ssrc": stream.ssrc,
        "payload_type": stream.payload_type,
        "format": rtpmap(stream.format()),
        "name": (stream.described and stream.described.name[:200]) or None,
        "sdp": stream.described is not None,
        "packets": stream.packets,
        **dict.fromkeys(("lost", "reordered", "duplicates")),
        "read": False,
    }
    if len(paths) > 1:
        about["paths"] = [
            {**_path_summary(path), "packets": path.packets, "lost": None} for path in paths
        ]
    return about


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
