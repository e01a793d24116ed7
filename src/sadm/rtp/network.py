"""UDP sockets, to and from the address that the caller names."""

from __future__ import annotations

import queue
import selectors
import socket
import struct
import sys
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from sadm.errors import InputError, OutputError, UsageError
from sadm.rtp.packet import Endpoint
from sadm.rtp.sdp import SourceFilter, is_multicast

#: When they were read, by `time.monotonic`, and from which socket in the list, and each datagram
#: with its sender's address.
Batch = tuple[float, int, list[tuple[bytes, Any]]]

_BUFFER_BYTES = 1 << 23
_BATCH_BYTES = 1 << 16
_BATCHES = 4096
#: Python names this only from 3.12.
_ADD_SOURCE = getattr(
    socket, "IP_ADD_SOURCE_MEMBERSHIP", {"darwin": 70, "win32": 15}.get(sys.platform, 39)
)
_BLOCK_SOURCE = getattr(
    socket, "IP_BLOCK_SOURCE", {"darwin": 72, "win32": 17}.get(sys.platform, 38)
)
#: Linux's MCAST_JOIN_SOURCE_GROUP and MCAST_BLOCK_SOURCE (RFC 3678 §5.1), which Python lacks.
_JOIN_SOURCE_6, _BLOCK_SOURCE_6 = 46, 43
_ANY_SENDER = SourceFilter()


def _resolve(endpoint: Endpoint, multicast: bool, interface: str | None) -> tuple[int, Any]:
    try:
        found = socket.getaddrinfo(*endpoint, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise UsageError(f"cannot find the address of {endpoint.host}: {error}") from error
    # IPv4 first, so that `localhost` is the same to a sender and a receiver.
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if is_multicast(str(address[0])) and not multicast:
        raise UsageError(f"{endpoint.host} is a multicast group; give --multicast to use it")
    if multicast and not is_multicast(str(address[0])):
        raise UsageError(f"--multicast is given, and {endpoint.host} is not a multicast group")
    if interface is not None and not multicast:
        raise UsageError("--interface is for multicast; give --multicast too")
    return family, address


def _interface(family: int, interface: str | None) -> bytes:
    """As the socket options want it: an address for IPv4, and an index for IPv6."""
    try:
        if family == socket.AF_INET:
            return socket.inet_pton(family, interface or "0.0.0.0")
        return struct.pack("I", socket.if_nametoindex(interface) if interface else 0)
    except (OSError, ValueError):
        wanted = "its IPv4 address" if family == socket.AF_INET else "its name"
        raise UsageError(f"there is no interface {interface!r}; give {wanted}") from None


@contextmanager
def sending(
    endpoint: Endpoint, *, multicast: bool, interface: str | None, ttl: int
) -> Iterator[tuple[socket.socket, Any]]:
    """A socket, and the address for its `sendto`.

    It is not connected: a stream goes on whether or not anyone listens.
    """
    if not 0 <= ttl <= 255:
        raise UsageError(f"the TTL must be 0 to 255, not {ttl}")
    family, address = _resolve(endpoint, multicast, interface)
    try:
        with socket.socket(family, socket.SOCK_DGRAM) as sock:
            if multicast:
                level, hops, way = (
                    (socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, socket.IP_MULTICAST_IF)
                    if family == socket.AF_INET
                    else (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, socket.IPV6_MULTICAST_IF)
                )
                sock.setsockopt(level, hops, ttl)
                sock.setsockopt(level, way, _interface(family, interface))
            yield sock, address
    except OSError as error:
        raise OutputError(f"cannot send to {endpoint}: {error.strerror or error}") from error


def _source_request(family: int, group: bytes, way: bytes, sender: str) -> bytes:
    origin = socket.inet_pton(family, sender)
    if family == socket.AF_INET:  # struct ip_mreq_source has one order on Linux, another elsewhere
        return group + (way + origin if sys.platform == "linux" else origin + way)
    stored = (struct.pack("H6x16s104x", family, address) for address in (group, origin))
    return way.ljust(struct.calcsize("P"), b"\0") + b"".join(stored)  # struct group_source_req


def _join(
    sock: socket.socket, family: int, group: str, interface: str | None, senders: SourceFilter
) -> None:
    packed, way = socket.inet_pton(family, group), _interface(family, interface)
    if family == socket.AF_INET:
        level, whole = socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP
        add, block = _ADD_SOURCE, _BLOCK_SOURCE
    else:
        level, whole = socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP
        add, block = _JOIN_SOURCE_6, _BLOCK_SOURCE_6
        if sys.platform != "linux":  # the receiver still drops what the filter shuts out
            senders = _ANY_SENDER
    if not senders.included:
        sock.setsockopt(level, whole, packed + way)
    for sender in senders.included or senders.excluded:
        request = _source_request(family, packed, way, sender)
        sock.setsockopt(level, add if senders.included else block, request)


def receiving(
    endpoint: Endpoint,
    *,
    multicast: bool,
    interface: str | None,
    senders: SourceFilter = _ANY_SENDER,
) -> socket.socket:
    """A bound socket. A group is joined for the `senders` that count."""
    family, address = _resolve(endpoint, multicast, interface)
    sock = socket.socket(family, socket.SOCK_DGRAM)
    try:
        for shift in range(5):  # Linux caps the size, and macOS refuses one that is too large
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES >> shift)
                break
        if multicast:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            _join(sock, family, address[0].partition("%")[0], interface, senders)
        # Bound to the group, it gets no other group's packets. Windows allows no such thing.
        sock.bind(("", endpoint.port) if multicast and sys.platform == "win32" else address)
    except BaseException as error:
        sock.close()
        if isinstance(error, OSError):
            raise InputError(f"cannot listen on {endpoint}: {error.strerror or error}") from error
        raise
    return sock


def batches(
    sockets: Sequence[socket.socket], stop: threading.Event, seconds: float | None
) -> Generator[Batch, None, None]:
    """What arrives, until `stop` is set or the time is up; an empty batch when nothing does.

    A thread empties the sockets, so that a slow disk or terminal costs no packet.
    """
    inbox: queue.Queue[Batch | OSError | None] = queue.Queue()
    closed = threading.Event()
    end = float("inf") if seconds is None else time.monotonic() + seconds

    def drain() -> bool:
        more = [drain_one(*one) for one in enumerate(sockets)]
        return any(more)

    def drain_one(place: int, sock: socket.socket) -> bool:
        batch, size = [], 0
        with suppress(BlockingIOError):
            while size < _BATCH_BYTES:
                batch.append(sock.recvfrom(65535))
                size += len(batch[-1][0]) + 64
        if inbox.qsize() < _BATCHES:  # past that, the loss shows in the sequence numbers
            inbox.put((time.monotonic(), place, batch))
        return size >= _BATCH_BYTES

    def receive() -> None:
        try:
            for sock in sockets:
                sock.setblocking(False)
                selector.register(sock, selectors.EVENT_READ)
            while not (stop.is_set() or closed.is_set()) and (left := end - time.monotonic()) > 0:
                selector.select(min(left, 0.05))
                if not drain():
                    time.sleep(0.002)  # waking for every packet costs more than reading it
            for _ in range(2 * _BUFFER_BYTES // _BATCH_BYTES):  # what came before the stop
                if not drain():
                    break
        except OSError as error:
            inbox.put(error)
        finally:
            inbox.put(None)

    # `select` itself refuses a descriptor past 1023, which a busy server soon reaches.
    selector = selectors.DefaultSelector()
    thread = threading.Thread(target=receive, name="sadm-receiver", daemon=True)
    thread.start()
    try:
        while batch := inbox.get():
            if isinstance(batch, OSError):
                raise InputError(f"cannot receive: {batch.strerror or batch}") from batch
            yield batch
    finally:
        closed.set()
        thread.join()
        selector.close()
