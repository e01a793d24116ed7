"""Receives an ST 2110 stream: hands on its frames as they come, and records it."""

from __future__ import annotations

import os
import struct
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain
from typing import Any, BinaryIO

from sadm import notices, output
from sadm.carriers import capture
from sadm.carriers.registry import carrier_for
from sadm.carriers.st2110 import Incoming
from sadm.carriers.timeline import FlowOptions
from sadm.errors import NoMetadataError, OutputError, UsageError
from sadm.events import Fault, Payload
from sadm.output import StrPath
from sadm.rtp import Media, Packet, Sequencer, network, sdp
from sadm.rtp.capture import Flow
from sadm.rtp.packet import Endpoint
from sadm.rtp.records import Cursor, library
from sadm.rtp.streams import Stream
from sadm.tools.convert import check_options, convert
from sadm.tools.stopping import stoppable

#: Seconds: the wait for a missing packet, and the silence after which another sender is heard.
_PATIENCE, _TAKEOVER = 0.1, 1.0
#: Packets that leave their format open after this many will not settle it.
_PROBE = 256
_SIZE = struct.Struct("<H")


@dataclass(frozen=True)
class Received:
    #: `st2110-31` or `st2110-41`
    carrier: str
    packets: int
    payloads: int
    faults: tuple[Fault, ...]


def _described(where: StrPath) -> tuple[Endpoint, Media | None]:
    """The address to listen on, and what its SDP says if it has one."""
    name = os.fspath(where)
    if not os.path.exists(name) and name.rpartition(":")[2].isdecimal():
        return Endpoint.parse(name), None
    media = next((media for media in capture.read_sdp(name) if media.carrier), None)
    if media is None:
        raise UsageError(f"{name} describes no AM824 or ST2110-41 stream")
    # A name is not looked up: that would be a packet sent at a file's wish.
    if not (sdp.is_address(media.address) and media.port):
        raise UsageError(f"{name} gives no IP address and port to listen on")
    return Endpoint(media.address, media.port), media


class _Receiver:
    """Takes one sender's packets out of what arrives, keeps them, and puts them in order."""

    def __init__(self, endpoint: Endpoint, media: Media | None, spool: BinaryIO | None) -> None:
        self.stream = Stream(Flow("", endpoint), 0, jitter=0.25)
        self.stream.described = media
        self._spool, self._lock, self._size = spool, threading.Lock(), 0
        self._sender: tuple[str, int] | None = None
        self._heard = 0.0

    def ordered(self, batches: Iterable[network.Batch]) -> Iterator[list[Packet]]:
        sequencer, moved = Sequencer(), None
        for time, batch in batches:
            ready = []
            for data, address in batch:
                if (packet := Packet.parse(data)) and self._accepts(time, address[0], packet):
                    self.stream.add(time, packet, len(data) + 8)
                    self._keep(data)
                    ready += sequencer.feed(packet)
            if moved is None or ready or not sequencer.waiting:
                moved = time if sequencer.waiting else None
            elif time - moved > _PATIENCE:
                ready, moved = sequencer.flush(), None
            yield ready
        yield sequencer.flush()

    def _accepts(self, time: float, host: str, packet: Packet) -> bool:
        if (host, packet.ssrc) != self._sender:
            if self._sender and time - self._heard < _TAKEOVER:
                notices.warn(f"a second stream, from {host}, is ignored while the first goes on")
                return False
            self._sender = host, packet.ssrc
        self._heard = time
        return True

    def _keep(self, data: bytes) -> None:
        if self._spool:
            try:
                self._size += self._spool.write(_SIZE.pack(len(data)) + data)
            except OSError as error:
                raise OutputError(f"cannot keep the stream: {error.strerror or error}") from error

    def kept(self) -> Iterator[Packet]:
        """The packets again, as they arrived."""
        assert self._spool
        read = Cursor(self._spool, self._lock, self._size).buffered().read
        while head := read(_SIZE.size):
            if packet := Packet.parse(read(*_SIZE.unpack(head))):
                yield packet


def _spool(out: str) -> BinaryIO:
    """Beside the output, where there must be room for the recording anyway."""
    try:
        return tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(out)))
    except OSError as error:
        raise OutputError(f"cannot write {out}: {error.strerror or error}") from error


def _check(out: str, where: StrPath, force: bool, options: dict[str, Any]) -> None:
    """Refuse now whatever would be refused after an hour of recording."""
    own = dict(options)
    target = carrier_for(out, own.pop("to", None))
    flow = FlowOptions.of(*(own.pop(name, None) for name in FlowOptions._fields))
    check_options(target, flow, own)
    is_empty = not target.writer and os.path.isdir(out) and not os.listdir(out)
    output.check(out, force=force or is_empty, inputs=[where])
    if target.name.startswith("st2110"):
        library()
        output.check(os.path.splitext(out)[0] + ".sdp", force=force, inputs=[where])


def listen(
    where: StrPath,
    *,
    on_payload: Callable[[Payload], object] | None = None,
    out: StrPath | None = None,
    duration: float | None = None,
    stop: threading.Event | None = None,
    on_ready: Callable[[], object] | None = None,
    multicast: bool = False,
    interface: str | None = None,
    channel: int | None = None,
    force: bool = False,
    **options: Any,
) -> Received:
    """Receive from `where`, an SDP file or `HOST:PORT`, until `duration` passes or `stop` is set.

    `on_ready` is called once the socket is open, and `on_payload` with each frame as it comes.
    The recording `out` is written at the end, as `sadm.convert` would with `options`.
    """
    endpoint, media = _described(where)
    options = {name: value for name, value in options.items() if value is not None}
    path = None if out is None else os.fspath(out)
    if path is not None:
        _check(path, where, force, options)
    elif options:
        raise UsageError(f"--{next(iter(options)).replace('_', '-')} is for a recording; give -o")
    with ExitStack() as held:
        receiver = _Receiver(endpoint, media, held.enter_context(_spool(path)) if path else None)
        stream, faults, payloads = receiver.stream, [], 0
        sender = media.sender if media else ""
        sock = network.receiving(endpoint, multicast=multicast, interface=interface, sender=sender)
        with sock, stoppable(stop, duration) as stop:
            if on_ready:
                on_ready()
            with closing(network.batches(sock, stop, duration)) as arriving:
                ordered, first = receiver.ordered(arriving), []
                for batch in ordered:
                    first += batch
                    if len(first) >= _PROBE or (batch and stream.shown()):
                        break
                if not first:
                    raise NoMetadataError(f"no RTP packet came to {endpoint}")
                media = capture.format_of(stream)
                module = capture.carrier_module(media.carrier)
                for event in module.live_events(chain([first], ordered), media, channel):
                    if isinstance(event, Fault):
                        faults.append(event)
                        notices.damage(str(event))
                    else:
                        payloads += 1
                        if on_payload:
                            on_payload(event)
        if not payloads:
            raise NoMetadataError(f"{stream.packets:,} packets came to {endpoint}, with no S-ADM")
        if path is not None:
            incoming = Incoming(stream, stream.format() or media, receiver.kept)
            convert(capture.source_of(incoming, channel), path, force=force, **options)
    return Received(str(media.carrier), stream.packets, payloads, tuple(faults))
