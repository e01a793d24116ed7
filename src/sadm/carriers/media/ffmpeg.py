"""Hands FFmpeg one open file and one demuxer, and lets it open nothing else."""

from __future__ import annotations

import os
import re
import threading
from collections import deque
from typing import Any, BinaryIO, NoReturn

from sadm.carriers.media.kinds import NAMES, TRANSPORT_STREAM
from sadm.errors import FormatError, InputError
from sadm.support import extras
from sadm.support.files import is_seekable

#: The only decoders that run, with their options. By default that of ST 302 drops a packet that
#: starts with a data burst, and that of FLAC plays a frame whose checksum is wrong.
DECODERS = {
    "s302m": {"non_pcm_mode": "copy"},
    "flac": {"err_detect": "crccheck+explode"},
    "alac": {},
    "pcm_bluray": {},
}
_GUARDS = {"protocol_whitelist": "none", "codec_whitelist": ",".join(DECODERS)}
#: By demuxer, since PyAV 19 warns of an option that goes unused.
_OWN_GUARDS = {"mov": {"enable_drefs": "0"}}
#: FFmpeg probes a transport stream as far as it is let, which takes time and holds up a live one.
#: So it is let these bytes in turn, until all that the stream announces has shown itself.
_PROBE_BYTES = (1 << 18, 1 << 20, 1 << 23)
#: For a file in which a PID is still silent then. Nothing is kept of what is probed.
_FAR = {"probesize": str(1 << 27), "analyzeduration": "60000000", "fflags": "+nobuffer"}
_LISTED = re.compile(r"^ *(?:Program (\d+) |(No Program)|Stream #0:\d+\[0x(\w+)\])", re.MULTILINE)
_log_lock = threading.Lock()


def _refuse(url: str, *_: object) -> NoReturn:
    raise FormatError(f"it refers to {url!r}, and no other file is opened")


class _Cursor:
    """A position of its own in a shared file, since several passes may be under way."""

    def __init__(self, file: BinaryIO, lock: threading.Lock, size: int) -> None:
        self._file, self._lock, self._size, self._at = file, lock, size, 0

    def read(self, size: int) -> bytes:
        if self._at >= self._size:  # a damaged index may point past what the system can seek to
            return b""
        with self._lock:
            self._file.seek(self._at)
            data = self._file.read(size)
        self._at += len(data)
        return data

    def seek(self, offset: int, whence: int) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def tell(self) -> int:
        return self._at


class _Pipe:
    """Can start again, for as long as `kept` is not None."""

    def __init__(self, file: BinaryIO) -> None:
        self._read = getattr(file, "read1", file.read)
        self.kept: list[bytes] | None = []
        self._again: deque[bytes] = deque()

    def from_start(self) -> _Pipe:
        self._again = deque(self.kept or ())
        return self

    def read(self, size: int) -> bytes:
        if self._again:
            data = self._again.popleft()
            if len(data) > size:
                self._again.appendleft(data[size:])
            return data[:size]
        data = self._read(size)
        if data and self.kept is not None:
            self.kept.append(data)
        return bytes(data)


def _lacks_format(container: Any) -> bool:
    """Whether a stream that would be read has not yet shown its channels."""
    contexts = (stream.codec_context for stream in container.streams.audio)
    return any(one and one.name in DECODERS and not one.layout.nb_channels for one in contexts)


class Demuxer:
    """Opens the file afresh for each pass."""

    def __init__(self, file: BinaryIO, kind: str) -> None:
        self.av = extras.require("av", "media", f"reading {NAMES[kind]}")
        self.kind = kind
        #: None for a pipe.
        self.size = file.seek(0, os.SEEK_END) if is_seekable(file) else None
        self._file, self._lock = file, threading.Lock()
        self._pipe = _Pipe(file)
        self._probing: dict[str, str] = {}

    def first(self) -> tuple[Any, Any]:
        """A container to read from, and one that lists the streams, which is usually the same."""
        if self.kind != TRANSPORT_STREAM:
            return (container := self.open()), container
        for size in _PROBE_BYTES:
            self._probing, is_last = {"probesize": str(size)}, size == _PROBE_BYTES[-1]
            try:
                container = self.open()
            except FormatError:
                if is_last:
                    raise
                continue
            pids = [its for number, its in self.services(container).items() if number is not None]
            if is_last or (pids and all(pids) and not _lacks_format(container)):
                break
            container.close()
        self._pipe.kept = None
        return container, self.open(far=True) if self.size and _lacks_format(
            container
        ) else container

    def read_at(self, offset: int, size: int) -> bytes:
        cursor = _Cursor(self._file, self._lock, self.size or 0)
        cursor.seek(offset, os.SEEK_SET)
        return cursor.read(size)

    def open(self, *, far: bool = False) -> Any:
        """PyAV's container. With `far` it is good only for listing the streams."""
        file = (
            self._pipe.from_start()
            if self.size is None
            else _Cursor(self._file, self._lock, self.size)
        )
        is_stream = self.kind == TRANSPORT_STREAM
        guards = _GUARDS | _OWN_GUARDS.get(self.kind, {})
        # PyAV 18 raises on a tag that is not UTF-8, unless told this. PyAV 19 lacks the argument.
        lenient = {"metadata_errors": "replace"} if self.av.__version__.startswith("18.") else {}
        try:
            return self.av.open(
                file,
                "r",
                format=self.kind,
                options=DECODERS["s302m"] if is_stream else {},
                container_options=guards | (_FAR if far else self._probing),
                buffer_size=1 << 18 if is_stream else 1 << 16,
                io_open=_refuse,
                **lenient,
            )
        except self.av.FFmpegError as error:
            cause = error.strerror
            if self.kind == "mov":
                cause += "; a recording that was never closed has no index (moov)"
            raise FormatError(f"FFmpeg cannot read it as {NAMES[self.kind]}: {cause}") from error
        except OSError as error:
            raise InputError(f"cannot read the input: {error.strerror or error}") from error

    def services(self, container: Any) -> dict[int | None, list[int]]:
        """The PIDs met so far by program_number, or under None where no programme has them.

        PyAV tells them only in FFmpeg's description of the file, which goes through its log.
        """
        log = self.av.logging
        with _log_lock:
            level = log.get_level()
            log.set_level(log.INFO)
            try:
                text = container.dumps_format()
            finally:
                log.set_level(level)
        services: dict[int | None, list[int]] = {}
        number = None
        for programme, _, pid in _LISTED.findall(text):
            if pid:
                services.setdefault(number, []).append(int(pid, 16))
            else:
                services[number := int(programme) if programme else None] = []
        return services
