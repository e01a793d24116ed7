"""Frames as files: a folder of them, XML files of one root or several, or JSON lines."""

from __future__ import annotations

import codecs
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

from sadm import limits, notices, output, text
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.errors import FormatError, InputError, LimitError
from sadm.events import Payload
from sadm.output import StrPath

HEAD_BYTES = 1 << 16
_STRAY = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True, slots=True)
class ConvertedPayload(Payload):
    """The first payload of a file that was not clean UTF-8, with the file's own bytes."""

    stored: bytes = b""


def text_kind(head: bytes) -> str | None:
    """`xml` or `jsonl`, from the start of a file."""
    encoding, skip = text.marked_encoding(head)
    start = head[skip:].decode(encoding or "latin-1", errors="replace").lstrip()
    return {"<": "xml", "{": "jsonl"}.get(start[:1])


@contextmanager
def _named(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (FormatError, LimitError) as error:
        raise type(error)(f"{path}: {error}") from error


def read_whole(file: BinaryIO) -> bytes:
    limits.check("xml_bytes", file.seek(0, os.SEEK_END), "the file")
    file.seek(0)
    return file.read()


def _lines(file: BinaryIO, head: bytes) -> Iterator[str]:
    encoding, skip = text.marked_encoding(head)
    file.seek(skip)
    most = 2 * limits.get("frame_bytes")  # escapes make a frame longer
    pieces: Iterable[bytes] = iter(lambda: file.read(1 << 20), b"")
    if encoding not in (None, "utf-8"):
        decoder = codecs.getincrementaldecoder(encoding)(errors="strict")
        pieces = (decoder.decode(piece).encode() for piece in pieces)
    rest = b""
    try:
        for piece in pieces:
            *lines, rest = (rest + piece).split(b"\n")
            yield from map(text.decode, lines)
            if len(rest) > most:
                raise limits.exceeded("frame_bytes", "a line")
    except UnicodeDecodeError:
        raise FormatError(f"the text is not valid {encoding}; save it as UTF-8") from None
    yield text.decode(rest)


def _json_lines(file: BinaryIO, head: bytes) -> Iterator[Payload]:
    import json

    for number, line in enumerate(_lines(file, head), 1):
        if not (line := line.strip("\0 \t\r\ufeff")):
            continue
        try:
            row = json.loads(line)
            xml = row["xml"].encode(errors="surrogateescape")
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise FormatError(
                f'line {number} is not a JSON object with an "xml" text, as sadm extract prints'
            ) from None
        sample, channel = row.get("sample"), row.get("channel")
        yield Payload(
            text.xml_as_utf8(xml),
            sample if isinstance(sample, int) else None,
            channel - 1 if isinstance(channel, int) else None,
        )


def _file_frames(file: BinaryIO) -> Iterator[Payload]:
    file.seek(0)
    head = file.read(HEAD_BYTES)
    kind = text_kind(head)
    if kind == "jsonl":
        yield from _json_lines(file, head)
    elif kind == "xml":
        stored = read_whole(file)
        xml = text.xml_as_utf8(stored)
        first, *rest = text.split_roots(xml)
        yield Payload(first) if xml == stored else ConvertedPayload(first, stored=stored)
        yield from map(Payload, rest)
    else:
        raise FormatError("it is neither XML nor JSON lines" if head else "the file is empty")


def _folder_frames(folder: str) -> Iterator[Payload]:
    with _named(folder), os.scandir(folder) as entries:
        names = [entry.name for entry in entries if entry.is_file()]
    for name in sorted(names, key=lambda name: (text.natural(name), name)):
        if name.startswith(".") or name.endswith("~") or name.lower() in _STRAY:
            continue
        path = os.path.join(folder, name)
        with _named(path), open(path, "rb") as file:
            if name.lower().endswith(".xml") or text_kind(file.read(HEAD_BYTES)):
                yield from _file_frames(file)
            else:
                notices.warn(f"{path} is not XML, and is left out")


def read_frames(paths: Iterable[StrPath]) -> Iterator[Payload]:
    """The XML of files and folders in order, as UTF-8; clean UTF-8 comes byte for byte."""
    for path in [os.fspath(one) for one in paths]:
        if os.path.isdir(path):
            yield from _folder_frames(path)
        else:
            with _named(path), open(path, "rb") as file:
                yield from _file_frames(file)


def write_frames(
    texts: Iterable[bytes],
    path: StrPath,
    *,
    force: bool = False,
    inputs: Iterable[StrPath | None] = (),
) -> int:
    """Fill a folder with numbered files, and return their count."""
    count = 0
    with output.new_folder(path, force=force, inputs=inputs) as folder:
        for count, xml in enumerate(texts, 1):
            with open(os.path.join(folder, _file_name(count)), "xb") as file:
                file.write(xml)
    if os.path.exists(stale := os.path.join(path, _file_name(count + 1))):
        notices.warn(f"{stale} and any after it are from an earlier run; remove them")
    return count


def _file_name(number: int) -> str:
    return f"frame{number:08}.xml"


class FileFrames(FlowSource):
    clocked = False

    def __init__(self, container: str, read: Callable[[], Iterator[Payload]]) -> None:
        super().__init__("frames", container)
        self._read = read

    def events(self) -> Iterator[Payload]:
        return self._read()


def open_folder(path: str) -> Source:
    return FileFrames("folder", lambda: _folder_frames(path))


def open_text(file: BinaryIO, kind: str) -> Source:
    """JSON lines, a file of frames, or a document."""
    if kind == "jsonl":
        return FileFrames("jsonl", lambda: _file_frames(file))
    stored = read_whole(file)
    with notices.collect():  # whoever uses the text converts it again, and is told then
        xml = text.xml_as_utf8(stored)
    if text.root_name(xml) == "frame":
        return FileFrames("xml", lambda: _file_frames(file))
    return DocumentSource("xml", "xml", xml=stored)


def write_xml(source: Source, file: BinaryIO, flow: object) -> None:
    file.write(source.xml())
