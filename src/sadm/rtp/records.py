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
from types import ModuleType
from typing import Any, BinaryIO

from sadm import notices
from sadm.errors import FormatError, InputError
from sadm.events import Fault
from sadm.support import extras

#: The time in seconds, the link type, and the bytes that were captured.
Record = tuple[float, int, bytes]

_SECTION = b"\n\r\r\n"
_MAX_RECORD = 1 << 24  # libpcap's bound on a block
_INTERFACES = 65536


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

    def readinto(self, buffer: Any) -> int:
        try:
            with self._lock:
                self._file.seek(self._at)
                data = self._file.read(min(len(buffer), self._size - self._at))
        except OSError as error:
            raise InputError(f"cannot read the capture: {error.strerror or error}") from error
        buffer[: len(data)] = data
        self._at += len(data)
        notices.progress("capture", self._at, self._size)
        return len(data)


class Records:
    """The records of a seekable capture, as often as they are asked for."""

    def __init__(self, file: BinaryIO) -> None:
        self._dpkt = library()
        self._file, self._lock = file, threading.Lock()
        self._size = file.seek(0, io.SEEK_END)  # a capture that still grows is read this far
        file.seek(0)
        self.form = "pcapng" if file.read(4) == _SECTION else "pcap"
        #: Why the last pass ended before the file did.
        self.fault: Fault | None = None

    def __iter__(self) -> Iterator[Record]:
        file = Cursor(self._file, self._lock, self._size).buffered()
        return self._pcapng(file) if self.form == "pcapng" else self._pcap(file)

    def _stop(self, at: int, size: int = 0) -> None:
        if size:
            what = f"a record has a false length ({size:,}), so the rest cannot be read"
            self.fault = Fault("capture-record", what, offset=at)
        else:
            self.fault = Fault("capture-cut", "the file ends inside a record", offset=at)

    def _pcap(self, file: BinaryIO) -> Iterator[Record]:
        pcap, read = self._dpkt.pcap, file.read
        head = read(24)
        magic = int.from_bytes(head[:4], "big")
        if len(head) < 24 or magic not in pcap.MAGIC_TO_PKT_HDR:
            raise FormatError("the file has no whole pcap or pcapng header")
        layout = struct.Struct(pcap.MAGIC_TO_PKT_HDR[magic].__hdr_fmt__)
        header = (pcap.LEFileHdr if layout.format[0] == "<" else pcap.FileHdr)(head)
        tick = 1e-9 if header.magic == pcap.TCPDUMP_MAGIC_NANO else 1e-6
        link = header.linktype & 0xFFFF  # the bits above tell of frame check sequences
        at, step, unpack = 24, layout.size, layout.unpack
        while len(head := read(step)) == step:
            fields = unpack(head)
            size = fields[2]
            if size > _MAX_RECORD:
                return self._stop(at, size)
            if len(frame := read(size)) < size:
                break
            yield fields[0] + fields[1] * tick, link, frame
            at += step + size
        return self._stop(at) if head else None

    def _pcapng(self, file: BinaryIO) -> Iterator[Record]:
        ng, read = self._dpkt.pcapng, file.read
        interfaces: list[tuple[int, float, int]] = []
        at, time, order = 0, 0.0, "<"
        section, enhanced, plain = ng.PCAPNG_BT_SHB, ng.PCAPNG_BT_EPB, ng.PCAPNG_BT_PB
        # A packet block is type, length and interface; then two words of time, and bytes kept.
        layout = struct.Struct("<3I").unpack_from
        while len(head := read(12)) == 12:
            kind, size, interface = layout(head)
            if kind == section:  # the same in either byte order
                order, interfaces = "<" if head[8] == 0x4D else ">", []
                layout = struct.Struct(order + "3I").unpack_from
                size = layout(head)[1]
            if not 12 <= size <= _MAX_RECORD:
                return self._stop(at, size or 1)
            if len(body := read(size - 12)) < size - 12:
                break
            if size > 12 and body[-4:] != head[4:8]:
                return self._stop(at, size)
            if kind == plain:  # the old form has a count of drops in half of the word
                kind, (interface,) = enhanced, struct.unpack_from(order + "H", head, 8)
            if kind == enhanced and size >= 32 and interface < len(interfaces):
                link, tick, offset = interfaces[interface]
                high, low, captured = layout(body)
                time = offset + (high * 4294967296.0 + low) * tick
                yield time, link, body[16 : 16 + captured]
            elif kind == ng.PCAPNG_BT_SPB and interfaces:  # it has no time
                yield time, interfaces[0][0], body[:-4]
            elif kind == ng.PCAPNG_BT_IDB and size >= 20 and len(interfaces) < _INTERFACES:
                interfaces.append(self._interface(head + body, order))
            at += size
        return self._stop(at) if head else None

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
