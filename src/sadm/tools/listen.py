"""Receives an ST 2110 stream: hands on its frames as they come, and records it."""

from __future__ import annotations

import os
import socket
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any, BinaryIO

from sadm import notices
from sadm.burst.levels import level_named
from sadm.carriers.framing import FlowOptions
from sadm.carriers.registry import carrier_for
from sadm.carriers.rtp import capture
from sadm.carriers.rtp.st2110 import Incoming, best
from sadm.errors import Error, NoMetadataError, OutputError, UsageError
from sadm.events import Fault, Payload
from sadm.rtp import Media, Packet, network, sdp
from sadm.rtp.packet import Endpoint
from sadm.rtp.receiver import Receiver
from sadm.rtp.records import library
from sadm.rtp.streams import preferred
from sadm.support import output
from sadm.support.losses import Part
from sadm.support.output import StrPath
from sadm.tools import inputs
from sadm.tools.convert import check_options, convert
from sadm.tools.options import Recording, Unpack, flag
from sadm.tools.stopping import stoppable

#: Packets that leave their format open after this many will not settle it.
_PROBE = 256
_FAULTS = 10_000
_PATHS = 8
#: ST 2110-30 with no SDP shows itself only by its bursts, so it is given this many ticks.
_PROBE_TICKS = 48000


@dataclass(frozen=True)
class Received:
    #: `st2110-30`, `st2110-31` or `st2110-41`
    carrier: str
    packets: int
    payloads: int
    #: The first 10,000. Each is also a notice of damage.
    faults: tuple[Fault, ...]


def _described(where: StrPath) -> tuple[list[tuple[Endpoint, Media | None]], list[Part]]:
    """Each path's address and what an SDP says of it, and that SDP's other streams."""
    name = os.fspath(where)
    if not os.path.exists(name) and name.rpartition(":")[2].isdecimal():
        return [(Endpoint.parse(name), None)], []
    described = capture.read_sdp(name)
    media = preferred(described)
    if media is None:
        raise UsageError(f"{name} describes no L24, L16, AM824 or ST2110-41 stream")
    paths = sdp.paths_of(media, described)
    if len(paths) > _PATHS:
        raise UsageError(f"{name} gives one stream {len(paths)} paths; {_PATHS} are the most")
    # A name is not looked up: that would be a packet sent at a file's wish.
    for path in paths:
        if not (sdp.is_address(path.address) and path.port):
            raise UsageError(f"{name} gives no IP address and port to listen on")
        for sender in chain(*sdp.source_filter(path)):
            if not sdp.is_address(sender) or (":" in sender) != (":" in path.address):
                raise UsageError(
                    f"the source-filter of {name} has {sender[:60]!r}; give the sender as an IP "
                    f"address of the same version as {path.address}"
                )
    others = [
        Part("other", f"the SDP's {one.encoding[:40] or 'other'} stream on port {one.port}")
        for one in described
        if one is not media and not (media._duplicates and one._duplicates == media._duplicates)
    ]
    return [(Endpoint(path.address, path.port), path) for path in paths], others


def _sockets(
    paths: list[tuple[Endpoint, Media | None]],
    multicast: bool,
    interface: str | None,
    held: ExitStack,
) -> tuple[list[socket.socket], list[int]]:
    """The sockets, and which of them each path comes by."""
    ways: list[str | None] = [None] if interface is None else [*interface.split(",")]
    if len(ways) not in (1, len(paths)):
        raise UsageError(
            f"--interface names {len(ways)}; give one, or one for each path ({len(paths)})"
        )
    sockets: list[socket.socket] = []
    places: dict[object, int] = {}
    chosen = []
    for number, (endpoint, media) in enumerate(paths):
        key = number if multicast else endpoint  # only a group's port can be bound twice
        if key not in places:
            places[key], way = len(sockets), ways[number % len(ways)]
            senders = sdp.source_filter(media) if media else sdp.SourceFilter()
            sock = network.receiving(endpoint, multicast=multicast, interface=way, senders=senders)
            sockets.append(held.enter_context(sock))
        chosen.append(places[key])
    return sockets, chosen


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
    flow = FlowOptions.of(*(own.pop(name, None) for name in FlowOptions().keywords()))
    check_options(target, flow, own)
    if "level" in own:
        level_named(own["level"])
    is_empty = not target.writer and os.path.isdir(out) and not os.listdir(out)
    output.check(out, force=force or is_empty, inputs=[where])
    if target.name.startswith("st2110"):
        library()
        output.check(os.path.splitext(out)[0] + ".sdp", force=force, inputs=[where])


def _events(
    receiver: Receiver, arriving: Iterable[network.Batch], channel: int | None, to: str
) -> Iterator[Payload | Fault]:
    """Frames and faults, once enough packets have come to show their format."""
    ordered = receiver.ordered(arriving)
    first: list[Packet] = []
    for batch in filter(None, ordered):
        first += batch
        stream = best(receiver.heard)
        is_open = stream.described is None and 0 < stream.ticks < _PROBE_TICKS
        if len(first) >= _PROBE * (64 if is_open else 1) or stream.shown():
            break
    if not first:
        raise NoMetadataError(f"no RTP packet came to {to}")
    media = capture.format_of(best(receiver.heard))
    yield from capture.reader_module(media).live_events(chain([first], ordered), media, channel)


@contextmanager
def _rescuing(receiver: Receiver, path: str | None) -> Iterator[None]:
    """A stream cannot be had again, so a recording that fails leaves its packets."""
    try:
        yield
    except Error as error:
        if path is not None and receiver.heard:
            with suppress(Error):
                with output.new_file(f"{path}.pcap") as file:
                    receiver.save(file)
                error.args = (f"{error}. The packets are kept in {path}.pcap",)
        raise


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
    **options: Unpack[Recording],
) -> Received:
    """Receive from `where`, an SDP file or `HOST:PORT`, until `duration` passes or `stop` is set.

    `on_ready` is called once the socket is open, and `on_payload` with each frame as it comes.
    The recording `out` is written at the end, as `sadm.convert` would with `options`.
    """
    paths, others = _described(where)
    to = " or ".join(dict.fromkeys(str(endpoint) for endpoint, _ in paths))
    writing = inputs.given(options)
    path = None if out is None else os.fspath(out)
    if path is not None:
        _check(path, where, force, writing)
    elif writing:
        raise UsageError(f"{flag(next(iter(writing)))} is for a recording; give -o")
    faults: list[Fault] = []
    with ExitStack() as held:
        spool = held.enter_context(_spool(path)) if path else None
        sockets, places = _sockets(paths, multicast, interface, held)
        bound = [
            (place, Endpoint(*sockets[place].getsockname()[:2]), media)
            for place, (_, media) in zip(places, paths, strict=True)
        ]
        receiver, payloads = Receiver(bound, spool), 0
        held.enter_context(_rescuing(receiver, path))
        with stoppable(stop, duration) as stop:
            if on_ready:
                on_ready()
            with closing(network.batches(sockets, stop, duration)) as arriving:
                for event in _events(receiver, arriving, channel, to):
                    if isinstance(event, Fault):
                        if len(faults) < _FAULTS:
                            faults.append(event)
                        notices.damage(str(event))
                    else:
                        payloads += 1
                        if on_payload:
                            on_payload(event)
        for sock in sockets:
            sock.close()
        for what in receiver.shortfalls():
            notices.warn(what)
        heard = receiver.heard
        packets = sum(stream.packets for stream in heard)
        if not payloads:
            raise NoMetadataError(f"{packets:,} packets came to {to}, with no S-ADM")
        incoming = Incoming(heard, capture.format_of(best(heard)), receiver)
        if path is not None:
            source = capture.source_of(incoming, channel)
            source.unread += others
            convert(source, path, force=force, **writing)
    return Received(incoming.media.carrier or "st2110-30", packets, payloads, tuple(faults))
