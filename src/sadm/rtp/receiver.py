"""One sender's packets out of what arrives by each path: put in order, and kept for later."""

from __future__ import annotations

import struct
import threading
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from time import monotonic, time as wall_clock
from typing import BinaryIO

from sadm import notices
from sadm.errors import OutputError
from sadm.rtp.capture import CaptureWriter
from sadm.rtp.network import Batch
from sadm.rtp.order import Sequencer
from sadm.rtp.packet import Endpoint, Flow, Packet
from sadm.rtp.paths import SKEW, Losses, Merger, shortfalls, silent_paths
from sadm.rtp.records import Cursor
from sadm.rtp.sdp import Media, SourceFilter, canonical, source_filter
from sadm.rtp.streams import Stream

#: Seconds: the wait for a missing packet, and the silence after which another sender is heard.
_PATIENCE, _TAKEOVER = 0.1, 1.0
#: In the spool, before each datagram: its time, its size and its path.
_HEAD = struct.Struct("<dHH")


class _Path:
    def __init__(self, socket: int, endpoint: Endpoint, media: Media | None) -> None:
        # Times of arrival are those of a busy program, and not of a network card.
        self.stream = Stream(Flow("", endpoint), 0, jitter=0.25)
        self.stream.described = media
        self.socket = socket
        self.senders = source_filter(media) if media else SourceFilter()
        self.losses = Losses()
        self.heard = float("-inf")


class Receiver:
    """Each of `paths` is a socket's place in the list, its address, and what an SDP says of it.

    `spool` is an empty temporary file, for a stream that is to be read again.
    """

    def __init__(
        self, paths: Sequence[tuple[int, Endpoint, Media | None]], spool: BinaryIO | None
    ) -> None:
        self._paths = [_Path(*path) for path in paths]
        self._spool, self._lock, self._size = spool, threading.Lock(), 0
        self._places: dict[tuple[int, str], int | None] = {}
        self._warned: set[str] = set()

    @property
    def heard(self) -> list[Stream]:
        """The paths by which packets came."""
        return [path.stream for path in self._paths if path.stream.packets]

    def shortfalls(self) -> list[str]:
        """What each path lost, where there are several."""
        if len(self._paths) == 1:
            return []
        heard = self.heard
        said = silent_paths([p.stream.described for p in self._paths if p.stream.described], heard)
        for path in self._paths:
            path.losses.close()
            said += shortfalls(path.stream, path.losses, heard) if path.stream.packets else []
        return said

    def ordered(self, batches: Iterable[Batch]) -> Iterator[list[Packet]]:
        """The packets that each batch lets go on."""
        merger = Merger() if len(self._paths) > 1 else None
        sequencer, stuck = merger or Sequencer(), None
        for time, socket, batch in batches:
            ready = []
            for data, address in batch:
                packet = Packet.parse(data)
                if not packet or (place := self._place(socket, address[0])) is None:
                    continue
                if self._accepts(path := self._paths[place], time, address[0], packet):
                    path.stream.add(time, packet, len(data) + 8)
                    self._keep(time, data, place)
                    if merger:
                        path.losses.feed(packet)
                    ready += merger.take(packet, not place) if merger else sequencer.feed(packet)
            if stuck is None or ready or not sequencer.waiting:
                stuck = time if sequencer.waiting else None
            elif time - stuck > (SKEW if merger else _PATIENCE):
                ready, stuck = sequencer.flush(), None
            yield ready
        yield sequencer.flush()

    def _place(self, socket: int, host: str) -> int | None:
        """The path of a sender's packets. The system filters only multicast, and not everywhere."""
        if (socket, host) not in self._places:
            if len(self._places) > 1024:
                self._places.clear()
            sender = canonical(host.partition("%")[0])
            fitting = (
                place
                for place, path in enumerate(self._paths)
                if path.socket == socket and path.senders.admits(sender)
            )
            self._places[socket, host] = next(fitting, None)
            if self._places[socket, host] is None:
                self._warn("filter", f"the SDP's source-filter shuts out the packets from {host}")
        return self._places[socket, host]

    def _warn(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            notices.warn(message)

    def _accepts(self, path: _Path, time: float, host: str, packet: Packet) -> bool:
        stream = path.stream
        if host != stream.flow.sender or packet.ssrc != stream.ssrc:
            if time - path.heard < _TAKEOVER:
                what = f"a second stream, from {host}, is ignored while the first goes on"
                self._warn("second", what)
                return False
            stream.flow, stream.ssrc = stream.flow._replace(sender=host), packet.ssrc
        path.heard = time
        return True

    def _keep(self, time: float, data: bytes, place: int) -> None:
        if self._spool:
            try:
                self._size += self._spool.write(_HEAD.pack(time, len(data), place) + data)
            except OSError as error:
                raise OutputError(f"cannot keep the stream: {error.strerror or error}") from error

    def _kept(self) -> Iterator[tuple[float, Stream, bytes]]:
        assert self._spool
        read = Cursor(self._spool, self._lock, self._size).buffered().read
        while head := read(_HEAD.size):
            time, size, place = _HEAD.unpack(head)
            yield time, self._paths[place].stream, read(size)

    def arrivals(self, paths: Sequence[Stream]) -> Iterator[tuple[int, Packet]]:
        """The packets of these paths again, as they arrived, each with its path's place."""
        places = {path: place for place, path in enumerate(paths)}
        for _, path, data in self._kept():
            if path in places and (packet := Packet.parse(data)):
                yield places[path], packet

    def payloads(self, path: Stream) -> Iterator[bytes]:
        """The payloads of one path, many at a time."""
        each = (packet.payload for _, packet in self.arrivals([path]))
        return map(b"".join, iter(lambda: list(islice(each, 256)), []))

    def save(self, file: BinaryIO) -> None:
        """Write the packets as a capture."""
        writer, epoch = CaptureWriter(file), wall_clock() - monotonic()  # pcap counts from 1970
        for time, path, data in self._kept():
            writer.write(round((epoch + time) * 1e6), path.flow, data)
