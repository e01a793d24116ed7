"""One sender's packets out of what arrives on a socket: put in order, and kept for later."""

from __future__ import annotations

import struct
import threading
from collections.abc import Iterable, Iterator
from time import monotonic, time as wall_clock
from typing import BinaryIO

from sadm import notices
from sadm.errors import OutputError
from sadm.rtp.capture import CaptureWriter, Flow
from sadm.rtp.network import Batch
from sadm.rtp.order import Sequencer
from sadm.rtp.packet import Endpoint, Packet
from sadm.rtp.records import Cursor
from sadm.rtp.sdp import Media
from sadm.rtp.streams import Stream

#: Seconds: the wait for a missing packet, and the silence after which another sender is heard.
_PATIENCE, _TAKEOVER = 0.1, 1.0
#: In the spool, before each datagram: its time and its size.
_HEAD = struct.Struct("<dH")


class Receiver:
    """`spool` is an empty temporary file, for a stream that is to be read again."""

    def __init__(self, endpoint: Endpoint, media: Media | None, spool: BinaryIO | None) -> None:
        # Times of arrival are those of a busy program, and not of a network card.
        self.stream = Stream(Flow("", endpoint), 0, jitter=0.25)
        self.stream.described = media
        self._spool, self._lock, self._size = spool, threading.Lock(), 0
        self._heard = float("-inf")
        self._warned = False

    def ordered(self, batches: Iterable[Batch]) -> Iterator[list[Packet]]:
        """The packets that each batch lets go on."""
        sequencer, stuck = Sequencer(), None
        for time, batch in batches:
            ready = []
            for data, address in batch:
                if (packet := Packet.parse(data)) and self._accepts(time, address[0], packet):
                    self.stream.add(time, packet, len(data) + 8)
                    self._keep(time, data)
                    ready += sequencer.feed(packet)
            if stuck is None or ready or not sequencer.waiting:
                stuck = time if sequencer.waiting else None
            elif time - stuck > _PATIENCE:
                ready, stuck = sequencer.flush(), None
            yield ready
        yield sequencer.flush()

    def _accepts(self, time: float, host: str, packet: Packet) -> bool:
        stream = self.stream
        if host != stream.flow.sender or packet.ssrc != stream.ssrc:
            if time - self._heard < _TAKEOVER:
                if not self._warned:
                    notices.warn(
                        f"a second stream, from {host}, is ignored while the first goes on"
                    )
                self._warned = True
                return False
            stream.flow, stream.ssrc = stream.flow._replace(sender=host), packet.ssrc
        self._heard = time
        return True

    def _keep(self, time: float, data: bytes) -> None:
        if self._spool:
            try:
                self._size += self._spool.write(_HEAD.pack(time, len(data)) + data)
            except OSError as error:
                raise OutputError(f"cannot keep the stream: {error.strerror or error}") from error

    def _kept(self) -> Iterator[tuple[float, bytes]]:
        assert self._spool
        read = Cursor(self._spool, self._lock, self._size).buffered().read
        while head := read(_HEAD.size):
            time, size = _HEAD.unpack(head)
            yield time, read(size)

    def arrivals(self) -> Iterator[Packet]:
        """The packets again, as they arrived."""
        return filter(None, (Packet.parse(data) for _, data in self._kept()))

    def save(self, file: BinaryIO) -> None:
        """Write the packets as a capture."""
        writer, epoch = CaptureWriter(file), wall_clock() - monotonic()  # pcap counts from 1970
        for time, data in self._kept():
            writer.write(round((epoch + time) * 1e6), self.stream.flow, data)
