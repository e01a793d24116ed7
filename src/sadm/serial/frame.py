"""One S-ADM frame, or one chunk of a divided frame."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from lxml import etree

from sadm import adm
from sadm.adm import xml
from sadm.adm.document import Document
from sadm.adm.lists import Parts
from sadm.adm.parts import Profile
from sadm.adm.tree import Tree
from sadm.errors import FormatError
from sadm.serial.header import FrameFormat, Header, Transport
from sadm.serial.outline import outline
from sadm.serial.peek import Peek, peek
from sadm.serial.transport import placements, uid_document
from sadm.tracks import Track

VERSION = "ITU-R_BS.2125-1"
NOT_A_FRAME = "the XML is not an S-ADM frame: it has no frameHeader with a frameFormat"


class Frame:
    """`Frame.parse(data)` reads one. `Frame(document, start=0, duration=0.04)` makes one around
    a copy of the document's ADM; its keywords are the fields of `FrameFormat`.

    `id`, `type`, `start` and the like are for reading. Change them through `format`.
    """

    __slots__ = ("_document", "_head", "_lent", "_parsed", "_text")

    _text: bytes | None
    _parsed: Tree | None
    _head: Peek | None
    _document: Document | None
    #: The caller has had a view of the tree, and may have changed it.
    _lent: bool

    def __init__(
        self,
        document: Document | None = None,
        *,
        start: Fraction | float | str = 0,
        duration: Fraction | float | str,
        id: str = "FF_00000001",
        type: str = "full",
        **format: Any,
    ) -> None:
        root = etree.Element("frame", version=VERSION)
        etree.SubElement(root, "frameHeader")
        document = document or Document()
        root.append(document._tree.loose_copy(document._node))
        xml.rename_namespace(root[1], "")
        self._open(None, Tree(root))
        self._header.format = FrameFormat(
            id=id, start=start, duration=duration, type=type, **format
        )

    def _open(self, text: bytes | None, tree: Tree | None) -> Frame:
        self._text, self._parsed = text, tree
        self._head = self._document = None
        self._lent = False
        return self

    @classmethod
    def parse(cls, data: bytes | str) -> Frame:
        """Read either structure of Table 1, in BS.2125-0 or -1."""
        if isinstance(data, str):
            from sadm.support.text import xml_as_utf8

            data = xml_as_utf8(data.encode("utf-16", "surrogatepass"))
        tree = Tree.parse(data, limit="frame_bytes")
        cls._find(cls._find(tree.root, Header.TAG), FrameFormat.TAG)
        return cls.__new__(cls)._open(bytes(data), tree)

    @classmethod
    def _written(cls, text: bytes) -> Frame:
        """A frame of our own making, which is parsed only if it is looked into."""
        return cls.__new__(cls)._open(text, None)

    @staticmethod
    def _find(parent: xml.Node, name: str) -> xml.Node:
        for node in parent:
            if xml.name(node) == name:
                return node
        raise FormatError(NOT_A_FRAME)

    def to_bytes(self) -> bytes:
        """The text that it was read from, unless it has been changed."""
        if self._text is not None and not self._lent:
            return self._text
        text = self._tree.to_bytes()
        if self._text is not None and text == Tree.parse(self._text).to_bytes():
            return self._text
        return text

    __bytes__ = to_bytes

    def __reduce__(self) -> tuple[Callable[[bytes], Frame], tuple[bytes]]:
        return Frame.parse, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<Frame {self.id} {self.type}>"

    @property
    def _tree(self) -> Tree:
        if self._parsed is None:
            self._parsed = Tree.parse(self._text or b"", limit="frame_bytes")
        self._lent = True
        return self._parsed

    @property
    def _header(self) -> Header:
        return Header._over(self._find(self._tree.root, Header.TAG), None)

    def _peek(self) -> Peek:
        if self._lent:
            self._head = peek(self.format.to_bytes())
        elif self._head is None:
            self._head = peek(self._text or b"")
        if self._head is None:
            raise FormatError(NOT_A_FRAME)
        return self._head

    @property
    def id(self) -> str:
        """`frameFormatID`"""
        return self._peek().id

    @property
    def number(self) -> int | None:
        """The counter in the ID, from 1."""
        return self._peek().number

    @property
    def chunk(self) -> int | None:
        """Which chunk of a divided frame this is, from 1."""
        return self._peek().chunk

    @property
    def type(self) -> str:
        """`header`, `full`, `divided`, `intermediate` or `all`."""
        return self._peek().type

    @property
    def start(self) -> Fraction:
        """Seconds, on the clock of the audioProgramme's start. A date is in `format.start`."""
        start = self._peek().start
        return self._required("start") if start is None else start

    @property
    def duration(self) -> Fraction:
        duration = self._peek().duration
        return self._required("duration") if duration is None else duration

    def _required(self, name: str) -> Fraction:
        time: Fraction | None = getattr(self.format, name)
        if time is None:
            raise FormatError(f"frame {self.id[:24]} has no {name}")
        return time

    @property
    def time_reference(self) -> str:
        """`total` or `local`."""
        return self._peek().time_reference

    @property
    def flow_id(self) -> str | None:
        return self._peek().flow_id

    @property
    def version(self) -> str:
        # Table 2, note 1
        return self._tree.root.get("version", "ITU-R_BS.2125-0")

    @property
    def format(self) -> FrameFormat:
        """All of `frameFormat`, to read or change."""
        return FrameFormat._over(self._find(self._header._node, FrameFormat.TAG), None)

    @property
    def transports(self) -> Parts[Transport]:
        """Each `transportTrackFormat`."""
        return self._header.transports

    @property
    def profiles(self) -> Parts[Profile]:
        """The header's `profileList`."""
        return self._header.profiles

    @property
    def document(self) -> Document:
        """The ADM that this frame holds. Changing it changes the frame."""
        if self._document is None:
            self._document = Document._from_tree(self._tree)
        return self._document

    def tracks(self) -> list[Track]:
        """`transportTrackFormat` as rows of `chna`. Interfaces follow one another."""
        parts = outline(self.to_bytes())
        return adm.tracks_of(uid_document(parts.pieces), placements(parts.transports).tracks)
