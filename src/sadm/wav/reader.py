"""Reads RIFF, RF64 and BW64 as recorders and converters really leave them."""

from __future__ import annotations

import os
import struct
from typing import BinaryIO, NamedTuple

from sadm import limits
from sadm.audio import Audio, FileAudio, PipeAudio
from sadm.errors import FormatError
from sadm.events import Fault
from sadm.support.files import is_seekable
from sadm.wav import fmt, gaps
from sadm.wav.chunks import Chunk

FORMS = (b"RIFF", b"RF64", b"BW64")

_IN_DS64 = 0xFFFFFFFF
# A writer makes these afresh, so they do not travel.
_STRUCTURAL = ("fmt ", "data", "ds64", "JUNK", "fact")
_TAGS = (b"TAG", b"ID3", b"APETAGEX")  # music players put these after the end of the form


class Place(NamedTuple):
    id: str
    #: Of the chunk's data.
    offset: int
    size: int


def _is_placeholder(size: int) -> bool:
    """What writers that cannot seek put for a size: the largest, signed or not, or near it."""
    return 0x7FFE0000 <= size <= 0x80000000 or 0xFFFE0000 <= size <= _IN_DS64 or size >> 62 > 0


class WavFile:
    """A WAV file's chunks and audio. The file must stay open while the audio is read."""

    #: `RIFF`, `RF64` or `BW64`.
    form: str
    fmt: fmt.Fmt
    audio: Audio

    def __init__(self, file: BinaryIO) -> None:
        #: The metadata chunks in order. In a seekable file `sxml` is left to `read_at`.
        self.chunks: list[Chunk] = []
        #: Every chunk, in order.
        self.layout: list[Place] = []
        #: Damage: something is lost.
        self.faults: list[Fault] = []
        #: Forms that RIFF forbids, and that cost nothing.
        self.quirks: list[Fault] = []
        #: Those of the quirks that are bytes in no chunk, and so do not travel on.
        self.skipped: list[Fault] = []
        self._file = file
        self._end = file.seek(0, os.SEEK_END) if is_seekable(file) else None
        self._at = 0 if self._end is None else file.seek(0)
        self._sizes: dict[str, int] = {}
        self._fmt: bytes | None = None
        self._held = 0
        self._read_form()
        self._read_chunks()
        self._find_audio()

    def chunk(self, id: str) -> bytes | None:
        """The data of the first chunk of this ID."""
        return next((chunk.data for chunk in self.chunks if chunk.id == id), None)

    def place(self, id: str) -> Place | None:
        return next((place for place in self.layout if place.id == id), None)

    def read_at(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(size)

    def read_rest(self) -> None:
        """For a pipe whose audio has been read: take the chunks that follow it."""
        data = self.layout[-1]
        if isinstance(self.audio, PipeAudio) and self.audio.samples is not None:
            self._at += self.audio.bytes_read
            self._take(data.offset + data.size - self._at)
            if self._at < data.offset + data.size:
                self._cut_short(data.id, data.size, self._at - data.offset)
            else:
                self._read_chunks()

    def _take(self, size: int) -> bytes:
        pieces = []
        while size > 0 and (piece := self._file.read(size if self._end else min(size, 1 << 24))):
            pieces.append(piece)
            size -= len(piece)
            self._at += len(piece)
        return b"".join(pieces)

    def _read_form(self) -> None:
        head = self._take(12)
        if len(head) < 12:
            raise FormatError(f"the file is cut short: {len(head)} bytes are no WAV header")
        form, self._form_size, kind = struct.unpack("<4sI4s", head)
        if form not in FORMS:
            raise FormatError(f"the file starts with {form!r}, and not with RIFF, RF64 or BW64")
        if kind != b"WAVE":
            raise FormatError(f"the {form.decode()} form type is {kind!r}, and not WAVE")
        self.form = form.decode()

    def _next_header(self) -> tuple[str, int] | None:
        start, header = self._at, self._take(8)
        if self.layout and self.layout[-1].size % 2:
            # The pad byte is zero in theory, anything in practice, and sometimes missing.
            if header and not self._starts_chunk(header, start):
                start, header = start + 1, header[1:] + self._take(1)
            else:
                message = f"the odd-sized {self.layout[-1].id!r} chunk has no pad byte"
                self.quirks.append(Fault("wav-pad", message, offset=start))
        if not header:
            return None
        if self._is_tag(header, start):
            message = "the tag that follows the last chunk is no chunk, and is left out"
            self._skip(Fault("wav-trailing", message, offset=start))
            return None
        if self._end is None:
            gap, header = gaps.skip_in_pipe(self._take, header)
            size, is_zeros = len(gap), not gap.strip(b"\0")
        else:
            found = start if self._starts_chunk(header, start) else self._next_chunk(start)
            if found is None and len(header) == 8 and gaps.ID.match(header):
                found = start  # it is cut short
            header = b"" if found is None else self.read_at(found, 8)
            size = (self._end if found is None else found) - start
            is_zeros = size > 0 and gaps.end_of_zeros(self.read_at, start) == start + size
            self._at = self._file.seek(start + size + len(header))
        if size:
            self._tell_gap(start, size, is_zeros, header[:4].decode())
        return (header[:4].decode(), int.from_bytes(header[4:], "little")) if header else None

    def _starts_chunk(self, header: bytes, start: int) -> bool:
        """As `_is_header`, but not for a few stray letters that run into a known ID."""
        if gaps.KNOWN_ID.match(header) and len(header) == 8:
            return True
        if not self._is_header(header, start):
            return False
        if self._end is None:
            return True
        here = self._file.tell()
        within = gaps.KNOWN_ID.search(self.read_at(start, 11))
        is_stray = within is not None and self._fits(start + within.start())
        self._file.seek(here)
        return not is_stray

    def _fits(self, start: int) -> bool:
        """Whether a chunk here would end inside the file."""
        header = self.read_at(start, 8)
        size = int.from_bytes(header[4:], "little")
        if header.startswith(b"data") and self.place("data"):
            return False
        if size == _IN_DS64:
            size = self._sizes.get(header[:4].decode("latin-1"), size)
        return bool(gaps.ID.match(header)) and start + 8 + size <= (self._end or 0)

    def _next_chunk(self, start: int) -> int | None:
        after = gaps.end_of_zeros(self.read_at, start)
        if after > start and self._starts_chunk(self.read_at(after, 8), after):
            return after
        return next(filter(self._fits, gaps.known_ids(self.read_at, after)), None)

    def _tell_gap(self, start: int, size: int, is_zeros: bool, next_id: str) -> None:
        what = f"{size:,} {'zero' if is_zeros else 'stray'} byte{'s' * (size > 1)}"
        where = f"before the {next_id!r} chunk" if next_id else "after the last chunk"
        code = "wav-gap" if next_id else "wav-trailing"
        fault = Fault(code, f"no chunk accounts for {what} {where}", offset=start)
        # So long a run at the end is more likely silence past a stale size than padding.
        if is_zeros and (next_id or size <= 1 << 16):
            self._skip(fault)
        else:
            self.faults.append(fault)

    def _skip(self, quirk: Fault) -> None:
        self.quirks.append(quirk)
        self.skipped.append(quirk)

    def _is_tag(self, header: bytes, start: int) -> bool:
        return start >= self._form_size + 8 > 8 and header.startswith(_TAGS)

    def _is_header(self, header: bytes, start: int) -> bool:
        if len(header) < 8 or not gaps.ID.match(header):
            return False
        size = int.from_bytes(header[4:], "little")
        return self._end is None or start + 8 + size <= self._end or header[:4] == b"data"

    def _read_chunks(self) -> None:
        while header := self._next_header():
            id, size = header
            limits.check("chunks", len(self.layout) + 1, "the WAV file")
            if self.form != "RIFF" and not self.layout and id != "ds64":
                raise FormatError(f"the {self.form} file has no ds64 chunk to give its sizes")
            if size == _IN_DS64:
                size = self._sizes.get(id, size)
            if id == "data":
                size = self._data_size(size)
            if self._end is not None and size > self._end - self._at:
                size = self._cut_short(id, size, self._end - self._at)
            place = Place(id, self._at, size)
            self.layout.append(place)
            if self._end is None and id == "data":
                return
            if self._end is not None and id in ("data", "sxml", "JUNK"):
                self._at = self._file.seek(place.offset + size)
            else:
                self._load(place)

    def _cut_short(self, id: str, size: int, left: int) -> int:
        message = f"the file is cut short: its {id!r} chunk has {left:,} of {size:,} bytes"
        self.faults.append(Fault("wav-cut-short", message, offset=self._at))
        return left

    def _data_size(self, size: int) -> int:
        """The true size; on a pipe, -1 for "to the end"."""
        if self._end is None:
            return -1 if size == 0 or _is_placeholder(size) else size
        left = self._end - self._at
        if size == 0:
            unfilled = left > 0 and not self._is_header(self.read_at(self._at, 8), self._at)
        else:
            unfilled = _is_placeholder(size) and (size > left or size == _IN_DS64)
        if unfilled:
            message = "the size of the audio was never filled in, so it runs to the end of the file"
            self.quirks.append(Fault("wav-size", message, offset=self._at))
            return left
        beyond: int = self._end - 8 - self._form_size
        if self.form == "RIFF" and beyond > 0 and beyond % 2**32 == 0:
            message = "the RIFF file is past 4 GB, and its sizes have wrapped round"
            self.quirks.append(Fault("wav-size", message, offset=self._at))
            return size + beyond
        return size

    def _load(self, place: Place) -> None:
        self._held += place.size
        limits.check("chunk_bytes", self._held, f"the {place.id!r} chunk")
        data = self._take(place.size)
        if len(data) < place.size:
            self._cut_short(place.id, place.size, len(data))
        if place.id == "ds64":
            self._read_ds64(data)
        elif place.id == "fmt " and self._fmt is None:
            self._fmt, self.fmt = data, fmt.parse(data)
        elif place.id not in _STRUCTURAL:
            self.chunks.append(Chunk(place.id, data))

    def _read_ds64(self, data: bytes) -> None:
        if len(data) < 24:
            raise FormatError(f"the ds64 chunk has a size of {len(data)}; it must be 28 or more")
        self._form_size, self._sizes["data"] = struct.unpack_from("<QQ", data)
        count = min(int.from_bytes(data[24:28], "little"), limits.get("chunks"))
        for at in range(28, min(28 + 12 * count, len(data) - 11), 12):
            id, size = struct.unpack_from("<4sQ", data, at)
            self._sizes.setdefault(id.decode("latin-1"), size)

    def _find_audio(self) -> None:
        cause = f" ({self.faults[0]})" if self.faults else ""
        data = self.place("data")
        if self._fmt is None:
            where = " ahead of its audio; save the pipe to a file" if data and not self._end else ""
            raise FormatError(f"the WAV file has no fmt chunk{where}{cause}")
        format = self.fmt.audio_format()
        if data is None:
            raise FormatError(f"the WAV file has no data chunk{cause}")
        samples, odd = divmod(data.size, format.stride)
        if self._end is None:
            self.audio = PipeAudio(format, self._file, None if data.size < 0 else samples)
            return
        self.audio = FileAudio(format, self._file, data.offset, samples)
        if odd and not any(fault.offset == data.offset for fault in self.faults):  # cut short
            message = f"the audio ends with {odd} bytes that are no whole sample"
            self._skip(Fault("wav-size", message, offset=data.offset + data.size - odd))
        for extra in [place for place in self.layout if place.id == "data"][1:]:
            message = "there is more than one data chunk, and only the first is read"
            self.faults.append(Fault("wav-second-data", message, offset=extra.offset))


def read(file: BinaryIO) -> WavFile:
    """Read the headers of a file or a pipe. No audio is read until it is asked for."""
    return WavFile(file)
