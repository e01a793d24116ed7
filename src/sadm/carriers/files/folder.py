"""Frames as files: a folder of them, XML files of one root or several, or JSON lines."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, starmap
from typing import BinaryIO, NamedTuple

from sadm import limits, notices
from sadm.carriers.files import jsonl
from sadm.carriers.files._small import read_small
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.errors import FormatError
from sadm.events import Payload
from sadm.support import output, text, threads
from sadm.support.files import named
from sadm.support.losses import Part
from sadm.support.output import StrPath

HEAD_BYTES = 1 << 16
_BATCH = 60  # files that are read at a time
_STRAY = ("thumbs.db", "desktop.ini", "~", "#", ".bak", ".old", ".orig", ".part", ".tmp")
_JSON_ARRAY = re.compile(r'\[\s*\{\s*"')


class Text(NamedTuple):
    """The first fields of a `Payload`, which takes five times as long to make."""

    xml: bytes
    sample: int | None = None
    channel: int | None = None
    size: None = None
    stored: bytes | None = None


def is_stray(name: str) -> bool:
    """Whether a file is hidden, a file manager's, or an editor's copy of another."""
    return name.startswith(".") or name.lower().endswith(_STRAY)


def text_kind(head: bytes) -> str | None:
    """`xml` or `jsonl`, from the start of a file."""
    encoding, skip = text.marked_encoding(head)
    start = head[skip:].decode(encoding or "latin-1", errors="replace").lstrip()
    start = start[1:].lstrip() if _JSON_ARRAY.match(start) else start  # so that it is told why
    return {"<": "xml", "{": "jsonl"}.get(start[:1])


def read_whole(file: BinaryIO) -> bytes:
    limits.check("xml_bytes", file.seek(0, os.SEEK_END), "the file")
    file.seek(0)
    return file.read()


def _xml_frames(stored: bytes) -> list[Text]:
    xml = text.xml_as_utf8(stored)
    texts = [*map(Text, text.split_roots(xml))]
    if xml != stored:
        texts[0] = Text(texts[0].xml, stored=stored)
    return texts


def _file_frames(file: BinaryIO, unread: list[Part]) -> Iterator[Text]:
    file.seek(0)
    head = file.read(HEAD_BYTES)
    kind = text_kind(head)
    if kind == "jsonl":
        yield from starmap(Text, jsonl.read(file, head, unread))
    elif kind == "xml":
        yield from _xml_frames(read_whole(file))
    else:
        raise FormatError("it is neither XML nor JSON lines" if head else "the file is empty")


def _plain_frames(stored: bytes | None) -> list[Text] | None:
    """The frames of a small file, if it is plainly XML."""
    if stored and stored.startswith(text.UTF8_STARTS) and len(stored) <= limits.get("xml_bytes"):
        try:
            return _xml_frames(stored)
        except FormatError:
            pass  # the usual way meets it again, and names the file
    return None


def _folder_frames(folder: str, unread: list[Part]) -> Iterator[Text]:
    with named(folder), os.scandir(folder) as entries:
        names = [entry.name for entry in entries if not is_stray(entry.name) and entry.is_file()]
    names.sort()
    names.sort(key=text.natural)
    within = os.path.join(folder, "")
    batches: Iterator[list[bytes | None]]
    batches = (
        read_small([within + name for name in names[at : at + _BATCH]])
        for at in range(0, len(names), _BATCH)
    )
    if len(names) > _BATCH:
        batches = threads.ahead(batches, 8)
    for name, stored in zip(names, chain.from_iterable(batches), strict=True):
        if texts := _plain_frames(stored):
            yield from texts
            continue
        path = within + name
        with named(path), open(path, "rb") as file:
            if path.lower().endswith(".xml") or text_kind(file.read(HEAD_BYTES)):
                yield from _file_frames(file, unread)
            else:
                notices.warn(f"{path} is not XML, and is left out")


def read_frames(path: str, unread: list[Part]) -> Iterator[Text]:
    """The XML of a file or a folder in order, as UTF-8; clean UTF-8 comes byte for byte.

    What else the frames' files hold is added to `unread`.
    """
    if os.path.isdir(path):
        yield from _folder_frames(path, unread)
    else:
        with named(path), open(path, "rb") as file:
            yield from _file_frames(file, unread)


def write_frames(
    texts: Iterable[bytes],
    path: StrPath,
    *,
    force: bool = False,
    inputs: output.Inputs = (),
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

    def __init__(self, container: str, read: Callable[[list[Part]], Iterator[Text]]) -> None:
        super().__init__("frames", container)
        self._read = read

    def events(self) -> Iterator[Payload]:
        return starmap(Payload, self._read(self.unread))


def open_folder(path: str) -> Source:
    return FileFrames("folder", partial(_folder_frames, path))


def open_text(file: BinaryIO, kind: str) -> Source:
    """JSON lines, a file of frames, or a document."""
    if kind == "jsonl":
        return FileFrames("jsonl", partial(_file_frames, file))
    stored = read_whole(file)
    with notices.collect():  # whoever uses the text converts it again, and is told then
        xml = text.xml_as_utf8(stored)
    if text.root_name(xml) == "frame":
        return FileFrames("xml", partial(_file_frames, file))
    return DocumentSource("xml", "xml", xml=stored)


def write_xml(source: Source, file: BinaryIO, flow: object) -> None:
    file.write(source.xml())
