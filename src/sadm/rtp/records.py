"""The records of pcap and pcapng files.

dpkt parses the headers of files and interfaces. Its readers do not step through the records:
they trust lengths, hide a file that is cut short, and give all of a pcapng file the link type
and the clock of its first interface.
"""

from __future__ import annotations

import io
import struct
import threading
from collections.abc import Iterator
from itertools import chain
from types import ModuleType
from typing import Any, BinaryIO

from sadm import notices
from sadm.errors import FormatError, InputError
from sadm.events import Fault
from sadm.rtp._records import Run
from sadm.support import extras

#: The time in seconds, the link type, and the bytes that were captured.
Record = tuple[float, int, bytes]

_SECTION = b"\n\r\r\n"
_MAX_RECORD = 1 << 24  # libpcap's bound on a block
_INTERFACES = 65536
_PIECE = 1 << 18


def library() -> ModuleType:
    return extras.require("dpkt", "capture", "a packet capture")


class Cursor(io.RawIOBase):
    """A place of its own in the first `size` bytes of a file that several passes read at once."""

    def __init__(self, file: BinaryIO, lock: threading.Lock, size: int) -> None:
        self._file, self._lock, self._size, self._at = file, lock, size, 0

    def buffered(self) -> BinaryIO:
        return io.BufferedReader(self, 1 << 18)

    def readable(self) -> bool:
        return True

    def piece(self, at: int, size: int) -> bytes:
        try:
            with self._lock:
                self._file.seek(at)
                data = self._file.read(min(size, self._size - at))
        except OSError as error:
            raise InputError(f"cannot read the capture: {error.strerror or error}") from error
        notices.progress("capture", at + len(data), self._size)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.piece(self._at, len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


class Records:
    """The records of a seekable capture, as often as they are asked for."""

    def __init__(self, file: BinaryIO) -> None:
        self._dpkt = library()
        self._size = file.seek(0, io.SEEK_END)  # a capture that still grows is read this far
        self._piece = Cursor(file, threading.Lock(), self._size).piece
        file.seek(0)
        self.form = "pcapng" if file.read(4) == _SECTION else "pcap"
        #: Why the last pass ended before the file did.
        self.fault: Fault | None = None

    def __iter__(self) -> Iterator[Record]:
        return chain.from_iterable(self.runs())

    def runs(self) -> Iterator[Run]:
        return self._pcapng() if self.form == "pcapng" else self._pcap()

    def _stop(self, at: int, size: int = 0) -> None:
        if size:
            what = f"a record has a false length ({size:,}), so the rest cannot be read"
            self.fault = Fault("capture-record", what, offset=at)
        else:
            self.fault = Fault("capture-cut", "the file ends inside a record", offset=at)

    def _pcap(self) -> Iterator[Run]:
        pcap, head = self._dpkt.pcap, self._piece(0, 24)
        magic = int.from_bytes(head[:4], "big")
        if len(head) < 24 or magic not in pcap.MAGIC_TO_PKT_HDR:
            raise FormatError("the file has no whole pcap or pcapng header")
        layout = struct.Struct(pcap.MAGIC_TO_PKT_HDR[magic].__hdr_fmt__)
        header = (pcap.LEFileHdr if layout.format[0] == "<" else pcap.FileHdr)(head)
        tick = 1e-9 if header.magic == pcap.TCPDUMP_MAGIC_NANO else 1e-6
        link = header.linktype & 0xFFFF  # the bits above tell of frame check sequences
        at, wanted = 24, _PIECE
        while data := self._piece(at, wanted):
            run = Run(data)
            run.take_pcap(0, layout.format[0] != "<", layout.size, tick, link)
            if run.end:
                yield run
                at, wanted = at + run.end, min(_PIECE, 2 * run.end)
                continue
            size = layout.unpack_from(data)[2] if len(data) >= layout.size else 0
            if size > _MAX_RECORD:
                return self._stop(at, size)
            if len(data) < wanted:
                return self._stop(at)
            wanted = max(_PIECE, layout.size + size)

    def _pcapng(self) -> Iterator[Run]:
        ng = self._dpkt.pcapng
        interfaces: list[tuple[int, float, int]] = []
        data, base, at, time, order = b"", 0, 0, 0.0, "<"  # `data` starts at byte `base`
        while base + at < self._size:
            if len(data) - at < 12:
                data, base, at = self._piece(base + at, _PIECE), base + at, 0
                if len(data) < 12:
                    return self._stop(base)
            run = Run(data)
            run.take_pcapng(at, order == ">", interfaces)
            if run.last_time is not None:
                yield run
                at, time = run.end, run.last_time
                continue
            if data.startswith(_SECTION, at):  # the same in either byte order
                order, interfaces = "<" if data[at + 8] == 0x4D else ">", []
            kind, size = struct.unpack_from(order + "2I", data, at)
            if not 12 <= size <= _MAX_RECORD:
                return self._stop(base + at, size or 1)
            if at + size > len(data):
                data, base, at = self._piece(base + at, max(_PIECE, size)), base + at, 0
                if len(data) < size:
                    return self._stop(base)
                continue
            block = data[at : at + size]
            if size > 12 and block[-4:] != block[4:8]:
                return self._stop(base + at, size)
            if kind == ng.PCAPNG_BT_PB and size >= 32:  # the old form of a packet block
                interface, high, low, captured = struct.unpack_from(order + "H2x3I", block, 8)
                if interface < len(interfaces):
                    link, tick, offset = interfaces[interface]
                    time = offset + (high * 4294967296.0 + low) * tick
                    run.add(time, link, at + 28, min(captured, size - 28))
                    yield run
            elif kind == ng.PCAPNG_BT_SPB and interfaces:  # it has no time
                run.add(time, interfaces[0][0], at + 12, max(0, size - 16))
                yield run
            elif kind == ng.PCAPNG_BT_IDB and size >= 20 and len(interfaces) < _INTERFACES:
                interfaces.append(self._interface(block, order))
            at += size

    def _interface(self, block: bytes, order: str) -> tuple[int, float, int]:
        """An interface's link type, the seconds in its tick, and the second it counts from."""
        ng = self._dpkt.pcapng
        parse = ng.InterfaceDescriptionBlockLE if order == "<" else ng.InterfaceDescriptionBlock
        link = struct.unpack_from(order + "H", block, 8)[0]
        try:  # dpkt takes quadratic time over options, and raises on a comment that is not UTF-8
            options = {o.code: o.data for o in parse(block).opts} if len(block) < 1 << 14 else {}
        except (self._dpkt.Error, ValueError, struct.error):
            options = {}
        power = (options.get(ng.PCAPNG_OPT_IF_TSRESOL) or b"\x06")[0]
        offset = options.get(ng.PCAPNG_OPT_IF_TSOFFSET, b"")[:8]
        seconds = int.from_bytes(offset, "little" if order == "<" else "big", signed=True)
        return link, (2.0 if power & 0x80 else 10.0) ** -(power & 0x7F), seconds
