"""Audio as a stream of packed bytes: interleaved and little-endian, as WAV and MXF keep it."""

from __future__ import annotations

import os
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from sadm import limits, notices
from sadm.audio._pcm import reserve
from sadm.errors import FormatError, InputError
from sadm.support.files import descriptor_of

#: Small enough to stay in a core's cache between the read and the work on it.
BLOCK_BYTES = 1 << 19


class AudioFormat(NamedTuple):
    channels: int
    sample_rate: int = 48000
    #: The bits that a sample takes up: 8 (unsigned), 16, 24, 32 or, for float, 32 or 64.
    bits: int = 24
    is_float: bool = False
    #: The top bits that are in use, where the file says that it is fewer than all.
    valid_bits: int | None = None
    #: The loudspeaker bits of WAVE_FORMAT_EXTENSIBLE, where the file has them.
    channel_mask: int | None = None

    @property
    def width(self) -> int:
        """Bytes in one channel's sample."""
        return self.bits // 8

    @property
    def stride(self) -> int:
        """Bytes in one sample of all channels."""
        return self.channels * (self.bits // 8)

    @property
    def block_samples(self) -> int:
        return max(1, BLOCK_BYTES // self.stride)

    def checked(self) -> AudioFormat:
        """Itself, if audio can have this format."""
        if self.channels < 1:
            raise FormatError("the audio format gives zero channels")
        if self.sample_rate < 1:
            raise FormatError("the audio format gives a sample rate of zero")
        limits.check("channels", self.channels, f"audio of {self.channels} channels")
        limits.check("sample_rate", self.sample_rate, f"audio at {self.sample_rate} Hz")
        if self.bits not in ((32, 64) if self.is_float else (8, 16, 24, 32)):
            kind = "float" if self.is_float else "integer"
            raise FormatError(f"the audio format gives {self.bits}-bit {kind} samples")
        return self


class Audio(ABC):
    """Samples that are read when they are asked for, and as often, unless `once` is set."""

    format: AudioFormat
    #: None where the length is not known before the end.
    samples: int | None
    #: True for a pipe or a live stream.
    once = False

    @abstractmethod
    def blocks(self) -> Iterator[memoryview]:
        """Whole samples of all channels, from the start. A block is valid until the next."""

    def write_to(self, file: BinaryIO) -> int:
        """Write every sample at the file's position, and return the number of bytes."""
        return sum(file.write(block) for block in self.blocks())


class BytesAudio(Audio):
    """Audio in memory."""

    def __init__(self, format: AudioFormat, data: bytes) -> None:
        self.format = format
        self.samples = len(data) // format.stride
        self._data = memoryview(data)[: self.samples * format.stride]

    def blocks(self) -> Iterator[memoryview]:
        step = self.format.block_samples * self.format.stride
        for start in range(0, len(self._data), step):
            yield self._data[start : start + step]


def unreadable(reason: int | str) -> InputError:
    """The error for a failed read, from its errno or in words. -1 is the end of the file."""
    if reason == -1:
        return InputError("the file became shorter while it was being read")
    words = reason if isinstance(reason, str) else os.strerror(reason)
    return InputError(f"cannot read the audio: {words}")


class FileAudio(Audio):
    """Audio that lies in one run of bytes in a seekable file. Threads may share it."""

    samples: int

    def __init__(self, format: AudioFormat, file: BinaryIO, offset: int, samples: int) -> None:
        self.format = format
        self.file = file
        self.offset = offset
        self.samples = samples
        self._lock = threading.Lock()
        self.descriptor = descriptor_of(file)
        #: The descriptor, where it can be read without moving the file's position.
        self.positional = self.descriptor if hasattr(os, "preadv") else None

    def part(self, start: int, samples: int) -> FileAudio:
        """The audio from sample `start` on, at most `samples` long."""
        samples = max(0, min(samples, self.samples - start))
        part = FileAudio(self.format, self.file, self.offset + start * self.format.stride, samples)
        part._lock = self._lock
        return part

    def read_into(self, buffer: memoryview, start: int) -> None:
        """Fill `buffer` with the audio from sample `start` on."""
        position = self.offset + start * self.format.stride
        try:
            while buffer:
                if self.positional is not None:
                    count = os.preadv(self.positional, [buffer], position)
                else:
                    with self._lock:
                        self.file.seek(position)
                        count = self.file.readinto(buffer)  # type: ignore[attr-defined]
                if not count:
                    raise unreadable(-1)
                buffer, position = buffer[count:], position + count
        except OSError as error:
            raise unreadable(error.strerror or str(error)) from error

    def blocks(self) -> Iterator[memoryview]:
        stride, step = self.format.stride, self.format.block_samples
        buffer = memoryview(bytearray(min(step, self.samples) * stride))
        for start in range(0, self.samples, step):
            block = buffer[: min(step, self.samples - start) * stride]
            self.read_into(block, start)
            yield block
            notices.progress("audio", start + len(block) // stride, self.samples)

    def write_to(self, file: BinaryIO) -> int:
        size = self.samples * self.format.stride
        return size if self._copy_in_kernel(file, size) else super().write_to(file)

    def _copy_in_kernel(self, file: BinaryIO, size: int) -> bool:
        """Copy without reading. On False the file's position is where it was."""
        target = descriptor_of(file) if file.seekable() else None
        if self.descriptor is None or target is None or not hasattr(os, "splice"):
            return False
        file.flush()
        start, done = file.tell(), 0
        reserve(target, start, size)
        with suppress(OSError):  # not on these file systems; a real fault shows in the plain copy
            for done in _splice(self.descriptor, self.offset, target, start, size):
                notices.progress("audio", done // self.format.stride, self.samples)
        if done == size:
            file.seek(start + size)
        return done == size


def _splice(source: int, offset: int, target: int, start: int, size: int) -> Iterator[int]:
    """Copy between files on Linux, up to the source's end, and give the bytes done so far.

    Large, aligned writes let the kernel use large pages. `copy_file_range` makes small ones, and
    takes up to twice as long once a header has moved the audio within its pages.
    """
    if sys.platform != "linux":
        return
    import fcntl

    out, into = os.pipe()
    try:
        fcntl.fcntl(into, fcntl.F_SETPIPE_SZ, 2 * BLOCK_BYTES)
        done = held = 0
        while done < size:
            step = min(BLOCK_BYTES - (start + done) % BLOCK_BYTES, size - done)
            held = held or os.splice(source, into, step, offset_src=offset + done)
            if not held or not (count := os.splice(out, target, held, offset_dst=start + done)):
                return
            done, held = done + count, held - count
            yield done
    finally:
        os.close(out)
        os.close(into)


class PipeAudio(Audio):
    """Audio that is read once, and handed on as soon as it arrives."""

    once = True

    def __init__(self, format: AudioFormat, file: BinaryIO, samples: int | None = None) -> None:
        self.format = format
        self.samples = samples
        self._file = file
        self._used = False
        #: How much has been taken from the pipe.
        self.bytes_read = 0

    def blocks(self) -> Iterator[memoryview]:
        if self._used:
            raise InputError("this job reads its input twice, so save the pipe to a file first")
        self._used = True
        stride = self.format.stride
        read = getattr(self._file, "read1", self._file.read)
        left = None if self.samples is None else self.samples * stride
        rest = b""
        while left is None or left > 0:
            data = read(BLOCK_BYTES if left is None else min(BLOCK_BYTES, left))
            if not data:
                break
            self.bytes_read += len(data)
            if left is not None:
                left -= len(data)
            data = rest + data
            whole = len(data) - len(data) % stride
            rest = data[whole:]
            if whole:
                yield memoryview(data)[:whole]
