"""Writes RIFF, and BW64 or RF64 where the file turns out to need it."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable
from typing import BinaryIO

from sadm.audio import Audio
from sadm.errors import UsageError
from sadm.wav import fmt
from sadm.wav.chunks import Chunk

#: The largest size that RIFF can give: one more means "see ds64".
RIFF_MOST = 0xFFFFFFFE
_DS64 = struct.Struct("<QQQI")


def checked_form(form: str) -> str:
    if form.upper() not in ("BW64", "RF64"):
        raise UsageError(f"the WAV form {form!r} is not one of bw64, rf64")
    return form.upper()


def _header(id: str, size: int) -> bytes:
    if len(id) != 4 or max(id) > "\xff":
        raise UsageError(f"{id!r} is not a chunk ID of four characters")
    if size > 0xFFFFFFFF:
        raise UsageError(f"the {id!r} chunk would be past 4 GB; choose another carrier")
    return id.encode("latin-1") + size.to_bytes(4, "little")


def _put(file: BinaryIO, chunk: Chunk) -> None:
    file.write(_header(chunk.id, len(chunk.data)))
    file.write(chunk.data)
    file.write(bytes(len(chunk.data) % 2))


def _stream(file: BinaryIO, fill: Callable[[BinaryIO], object]) -> tuple[int, int]:
    """Write a chunk but for its header, and return the header's place and the size."""
    start = file.tell()
    file.write(bytes(8))
    fill(file)
    size = file.tell() - start - 8
    file.write(bytes(size % 2))
    return start, size


def write(
    file: BinaryIO,
    audio: Audio,
    chunks: Iterable[Chunk] = (),
    *,
    last: tuple[str, Callable[[BinaryIO], object]] | None = None,
    form: str | None = None,
    large_form: str = "BW64",
) -> None:
    """Write a whole WAV to an empty seekable file, with the chunks ahead of the audio.

    `last` is the ID of a chunk too long to hold in memory, and a function that writes its data.
    The file is RIFF, and `large_form` past 4 GB. With `form` it is that at any size. Both are
    `BW64` or `RF64`.
    """
    name = checked_form(form or large_form)
    file.write(bytes(12))
    _put(file, Chunk("JUNK", bytes(_DS64.size)))  # room for ds64, as BS.2088 has it
    _put(file, Chunk("fmt ", fmt.build(audio.format)))
    for chunk in chunks:
        _put(file, chunk)
    data_at, data_size = _stream(file, audio.write_to)
    headers = []
    if last:
        last_at, last_size = _stream(file, last[1])
        headers.append((last_at, _header(last[0], last_size)))
    end = file.tell()
    if end - 8 <= RIFF_MOST and not form:
        headers += [(0, _header("RIFF", end - 8) + b"WAVE"), (data_at, _header("data", data_size))]
    else:
        # The third field is RF64's sample count, which BS.2088 leaves as a dummy of zero.
        samples = data_size // audio.format.stride if name == "RF64" else 0
        ds64 = _header("ds64", _DS64.size) + _DS64.pack(end - 8, data_size, samples, 0)
        headers.append((0, _header(name, 0xFFFFFFFF) + b"WAVE" + ds64))
        headers.append((data_at, _header("data", 0xFFFFFFFF)))
    for at, header in headers:
        file.seek(at)
        file.write(header)
    file.seek(end)
