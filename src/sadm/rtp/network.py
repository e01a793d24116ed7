"""UDP sockets, to and from the address that the caller names."""

from __future__ import annotations

import queue
import selectors
import socket
import struct
import sys
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sadm.errors import InputError, OutputError, UsageError
from sadm.rtp.packet import Endpoint
from sadm.rtp.sdp import is_multicast

#: When they were read, by `time.monotonic`, and each datagram with its sender's address.
Batch = tuple[float, list[tuple[bytes, Any]]]

_BUFFER_BYTES = 1 << 23
_BATCH_BYTES = 1 << 16
_BATCHES = 4096
#: Python names this only from 3.12.
_ADD_SOURCE = getattr(
    socket, "IP_ADD_SOURCE_MEMBERSHIP", {"darwin": 70, "win32": 15}.get(sys.platform, 39)
)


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


def _join(sock: socket.socket, family: int, group: str, interface: str | None, sender: str) -> None:
    packed, way = socket.inet_pton(family, group), _interface(family, interface)
    if family != socket.AF_INET:
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, packed + way)
    elif sender:  # struct ip_mreq_source has one order on Linux, and another elsewhere
        origin = socket.inet_pton(family, sender)
        tail = way + origin if sys.platform == "linux" else origin + way
        sock.setsockopt(socket.IPPROTO_IP, _ADD_SOURCE, packed + tail)
    else:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, packed + way)


def receiving(
    endpoint: Endpoint, *, multicast: bool, interface: str | None, sender: str = ""
) -> socket.socket:
    """A bound socket. An IPv4 group is joined for `sender` alone, if there is one."""
    family, address = _resolve(endpoint, multicast, interface)
    sock = socket.socket(family, socket.SOCK_DGRAM)
    try:
        for shift in range(5):  # Linux caps the size, and macOS refuses one that is too large
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES >> shift)
                break
        if multicast:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            _join(sock, family, address[0].partition("%")[0], interface, sender)
        # Bound to the group, it gets no other group's packets. Windows allows no such thing.
        sock.bind(("", endpoint.port) if multicast and sys.platform == "win32" else address)
    except BaseException as error:
        sock.close()
        if isinstance(error, OSError):
            raise InputError(f"cannot listen on {endpoint}: {error.strerror or error}") from error
        raise
    return sock


def batches(
    sock: socket.socket, stop: threading.Event, seconds: float | None
) -> Generator[Batch, None, None]:
    """What arrives, until `stop` is set or the time is up; an empty batch when nothing does.

    A thread empties the socket, so that a slow disk or terminal costs no packet.
    """
    inbox: queue.Queue[Batch | OSError | None] = queue.Queue()
    closed = threading.Event()
    end = float("inf") if seconds is None else time.monotonic() + seconds

    def drain() -> bool:
        batch, size = [], 0
        with suppress(BlockingIOError):
            while size < _BATCH_BYTES:
                batch.append(sock.recvfrom(65535))
                size += len(batch[-1][0]) + 64
        if inbox.qsize() < _BATCHES:  # past that, the loss shows in the sequence numbers
            inbox.put((time.monotonic(), batch))
        return size >= _BATCH_BYTES

    def receive() -> None:
        try:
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
