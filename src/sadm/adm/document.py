"""An ADM document: `audioFormatExtended`, and whatever is wrapped around it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar, overload

from lxml import etree

from sadm.adm import definitions, ids, xml
from sadm.adm.blocks import Block
from sadm.adm.element import Element, Identified
from sadm.adm.elements import (
    MAIN,
    AlternativeValueSet,
    ChannelFormat,
    Content,
    Object,
    PackFormat,
    Programme,
    StreamFormat,
    TrackFormat,
    TrackUID,
)
from sadm.adm.fields import Attribute, PartList
from sadm.adm.index import Index
from sadm.adm.lists import Parts
from sadm.adm.parts import Profile, TagGroup
from sadm.adm.tree import Entry, Tree, find_adm
from sadm.adm.values import TEXT
from sadm.errors import NoMetadataError, UsageError

if TYPE_CHECKING:
    from typing_extensions import Self

T = TypeVar("T", bound=Identified)

VERSION = "ITU-R_BS.2076-3"
#: root: its namespace, and the elements from there down.
_WRAPPERS = {
    "ebuCoreMain": (
        "urn:ebu:metadata-schema:ebuCore_2017",
        "coreMetadata",
        "format",
        "audioFormatExtended",
    ),
    "ituADM": ("urn:metadata-schema:adm", "audioFormatExtended"),
    "audioFormatExtended": ("",),
}
_CLASSES: dict[str, type[Identified]] = {cls.TAG: cls for cls in MAIN}
_INDEXED: dict[str, type[Identified]] = {**_CLASSES, AlternativeValueSet.TAG: AlternativeValueSet}
_REFERENCES = etree.XPath(
    "descendant::*[not(*)][contains(local-name(), 'IDRef') or local-name() = 'coefficient']"
)


class Document(Element):
    """`Document()` is empty, and `Document.parse(data)` reads one."""

    __slots__ = ("_blocks", "_indent", "_index", "_parsed", "_read_only", "_streams", "_untidy")
    #: One step of indentation; "" for none, and None until it is needed.
    _indent: str | None

    TAG = "audioFormatExtended"
    version = Attribute("version", TEXT)
    id = Attribute("audioFormatExtendedID", TEXT.otherwise(""))
    name = Attribute("audioFormatExtendedName", TEXT.otherwise(""))

    programmes = PartList(Programme)
    contents = PartList(Content)
    objects = PartList(Object)
    pack_formats = PartList(PackFormat)
    channel_formats = PartList(ChannelFormat)
    stream_formats = PartList(StreamFormat)
    track_formats = PartList(TrackFormat)
    track_uids = PartList(TrackUID)
    profiles = PartList(Profile, inside="profileList", since=3)
    tag_groups = PartList(TagGroup, inside="tagList", since=3)

    def __init__(self, *, version: str | None = VERSION, wrapper: str = "ebuCoreMain") -> None:
        if wrapper not in _WRAPPERS:
            raise UsageError(f"{wrapper!r} is not a wrapper; choose from {', '.join(_WRAPPERS)}")
        namespace, *inner = _WRAPPERS[wrapper]
        space = f"{{{namespace}}}" if namespace else ""
        root = node = etree.Element(space + wrapper, nsmap={None: namespace} if space else None)
        for name in inner:
            node = etree.SubElement(node, space + name)
        self._open(Tree(root))
        self._indent, self._untidy = "  ", True
        self.version = version

    @classmethod
    def parse(cls, data: bytes | str) -> Self:
        """Read XML in any wrapper and encoding. Only what is not XML, or holds no ADM, fails."""
        if isinstance(data, str):
            data = data.encode("utf-16", "surrogatepass")  # its mark overrules the declaration
        try:
            return cls._from_tree(Tree.parse(data))
        except xml.SeveralRoots:
            from sadm.support import text

            found = [one for one in text.split_roots(data) if cls.TAG.encode() in one]
            if len(found) != 1:
                raise
            return cls._from_tree(Tree.parse(found[0]))

    @classmethod
    def _from_tree(cls, tree: Tree) -> Self:
        """A view of a tree that the caller goes on holding."""
        self = cls.__new__(cls)
        self._open(tree)
        return self

    def _open(self, tree: Tree) -> None:
        node = find_adm(root := tree.root)
        if node is None:
            raise NoMetadataError(
                f"the XML holds no ADM: there is no {self.TAG} in its {xml.name(root)} element"
            )
        self._parsed, self._node = tree, node
        self._read_only = self._untidy = False
        self._indent = None
        self._index: Index | None = None
        self._streams: dict[str, xml.Node] | None = None
        self._blocks: dict[xml.Node, list[Entry]] = {}

    @property
    def _document(self) -> Document:  # type: ignore[override]
        return self

    @property
    def _root(self) -> xml.Node:
        return self._parsed.root

    @property
    def _block_level(self) -> int:
        return len([*self._node.iterancestors()]) + 2

    def to_bytes(self) -> bytes:
        """The whole document as UTF-8. Once elements are added, it is indented afresh."""
        if self._untidy and self._indent:
            self._tree.indent(self._indent, self._block_level)
        self._untidy = False
        return self._tree.to_bytes()

    def copy(self) -> Self:
        other = self._from_tree(self._tree.copy())
        other._indent, other._untidy = self._indent, self._untidy
        return other

    def __reduce__(self) -> tuple[Callable[[bytes], Document], tuple[bytes]]:
        return Document.parse, (self.to_bytes(),)

    @property
    def wrapper(self) -> str:
        """The name of the root element, such as `ebuCoreMain` or `frame`."""
        return xml.name(self._root)

    def duration(self) -> Fraction | None:
        """Seconds to the latest end that a programme, an object or a block states, if any does."""
        ends = [one.end - (one.start or 0) for one in self.programmes if one.end is not None]
        starts: dict[ChannelFormat, Fraction | None] = {}
        for one in self.objects:
            start = one.start or Fraction(0)
            if one.duration is not None:
                ends.append(start + one.duration)
            for pack in one.pack_formats:
                for channel in pack.all_channel_formats():
                    if one.duration is None:
                        starts[channel] = max(start, starts.get(channel) or start)
                    else:
                        starts.setdefault(channel, None)  # the object's end cuts its blocks
        for channel in self.channel_formats:
            offset = starts.get(channel, Fraction(0))
            if offset is not None and (last := channel.blocks._last()) and last.has("duration"):
                ends.append(offset + (last.rtime or 0) + (last.duration or 0))
        return max(ends, default=None)

    def elements(self) -> Iterator[Identified]:
        """The main elements, in the order of the XML."""
        for node in list(xml.children(self._node, *_CLASSES)):
            yield _CLASSES[xml.name(node)]._over(node, self)

    @overload
    def get(self, id: str) -> Identified | None: ...
    @overload
    def get(self, id: str, cls: type[T]) -> T | None: ...
    def get(self, id: str, cls: type[Identified] = Identified) -> Identified | None:
        """The element with this ID, from the document or else the common definitions.

        If several have the ID, the first. With `cls`, only an element of that class.
        """
        key = ids.key(id)
        found: Identified | None
        if (node := self._own().nodes.get(key)) is not None:
            found = _INDEXED[xml.name(node)]._over(node, self)
        elif key.startswith("AB_"):
            found = self._block(key)
        else:
            found = common_definition(key)
        return found if isinstance(found, cls) else None

    def __getitem__(self, id: str) -> Any:
        """As `get`, but an unknown ID is a KeyError."""
        if (found := self.get(id)) is None:
            raise KeyError(id)
        return found

    def __contains__(self, id: str | Identified) -> bool:
        """Whether the document itself holds the element: a common definition does not count."""
        found = self.get(id if isinstance(id, str) else id.id)
        return found is not None and not found.is_common

    __iter__ = None

    def add(self, element: T) -> T:
        """Add a main element, or a copy if it has a parent. Without an ID it gets the next."""
        if not isinstance(element, MAIN):
            raise UsageError(f"a document takes main elements such as Object, not {element!r}")
        return Parts(self, element.TAG, type(element)).append(element)

    def remove(self, *elements: Identified | str, references: bool = True) -> None:
        """Take out elements and, unless told otherwise, every reference to them."""
        keys: set[str] = set()
        for found in [self._owned(element) for element in elements]:
            sets = found.alternative_value_sets if isinstance(found, Object) else ()
            keys.update(one.key for one in (found, *sets))
            self._discard(found._in_tree)
        if references:
            keys = {key for key in keys if self.get(key) is None}  # not those that still resolve
            for node in self._references():
                if ids.key(xml.text(node)) in keys:
                    xml.remove(node)
        self._refresh()

    def rename(self, changes: dict[str, str]) -> None:
        """Change IDs, old to new and all at once, with the references to them.

        The IDs of a channel's blocks and of an object's value sets follow their parent's.
        """
        new = {ids.key(old): id for old, id in changes.items()}
        for old, id in changes.items():
            prefix, parts = self._owned(old).PREFIX, ids.parse(id)
            if parts is None or parts.prefix != prefix:
                raise UsageError(f"{id!r} is not an ID of the form {ids.form(prefix)}")
            if id in self and ids.key(id) not in new:
                raise UsageError(f"the document already has {id}")
        if len(set(map(ids.key, new.values()))) < len(new):
            raise UsageError("two elements cannot be given the same ID")
        for element, id in [(self._owned(old), id) for old, id in changes.items()]:
            element.id = id
            if isinstance(element, ChannelFormat):
                counters = [block.id.rpartition("_")[2] for block in element.blocks]
                element.blocks._set_ids(f"AB{id[2:]}_{counter}" for counter in counters)
            elif isinstance(element, Object):
                for one in element.alternative_value_sets:
                    old = one.key
                    one.id = new.setdefault(old, f"AVS{id[2:]}_{one.id.rpartition('_')[2]}")
        for node in self._references():
            if (key := ids.key(xml.text(node))) in new:
                xml.set_text(node, new[key])
        self._refresh()

    def next_id(self, cls: type[Identified], *, type: str | None = None) -> str:
        """The ID after the highest of its kind. The four formats need their `type`."""
        if ids.FORMS[cls.PREFIX][0] and type not in ids.TYPES:
            raise UsageError(f"an {cls.TAG} needs a type, one of {', '.join(ids.TYPES)}")
        code = ids.TYPES[type or ""] if ids.FORMS[cls.PREFIX][0] else 0
        first = ids.Id(cls.PREFIX, code, 1 if cls is TrackUID else 0x1001, cls is TrackFormat)
        value = self._own().highest(cls.PREFIX, code) + 1
        return str(first._replace(value=max(first.value, value)))

    def _owned(self, element: Identified | str) -> Identified:
        found = self.get(element) if isinstance(element, str) else element
        if found is None or self._node not in found._in_tree.iterancestors():
            raise UsageError(f"the document does not hold {element!r}")
        return found

    def _references(self) -> Iterator[xml.Node]:
        for node in list(self._node.iterchildren("{*}*")):
            # Only a matrix's blocks hold references, and the others' can be very many.
            if xml.name(node) != ChannelFormat.TAG:
                yield from _REFERENCES(node)
            elif (channel := ChannelFormat._over(node, self)).type == "Matrix":
                for block in channel.blocks:
                    yield from _REFERENCES(block._node)

    def _own(self) -> Index:
        if self._index is None:
            self._index = Index(self.elements())
        return self._index

    def _block(self, key: str) -> Block | None:
        channel = self.get(f"AC{key[2:11]}", ChannelFormat)
        return next(
            (block for block in (channel.blocks if channel else ()) if block.key == key), None
        )

    def _stream_of(self, track: TrackFormat) -> StreamFormat | None:
        if self._streams is None:
            self._streams = {
                ids.key(id): stream._node
                for stream in reversed(list(self.stream_formats))
                for id in stream.track_formats.ids
            }
        node = self._streams.get(track.key)
        return None if node is None else StreamFormat._over(node, self)

    def _admit(self, part: Element) -> None:
        if not isinstance(part, Identified):
            return
        if part.key in self._own().nodes:
            raise UsageError(f"the document already has {part.id}")
        if not part.id:
            part.id = self._new_id(part)
        part._number_parts()

    def _new_id(self, element: Identified) -> str:
        if isinstance(element, TrackFormat) and (stream := ids.parse(element.stream_format_id)):
            tracks = (str(stream._replace(prefix="AT", counter=n)) for n in range(1, 257))
            return next(id for id in tracks if ids.key(id) not in self._own().nodes)
        type = element.type if isinstance(element, PackFormat | ChannelFormat) else None
        if isinstance(element, StreamFormat):
            carried = ids.parse(element.channel_format_id or element.pack_format_id)
            type = ids.TYPE_NAMES.get(carried.type) if carried else None
        return self.next_id(element.__class__, type=type)

    def _place(self, node: xml.Node) -> None:
        last, tag = self._own().last, xml.name(node)
        if tag in last:
            last[tag].addnext(node)
        else:
            super()._place(node)
        if tag in _CLASSES:
            last[tag] = node

    def _adopt(self, part: Element) -> None:
        super()._adopt(part)
        if isinstance(part, Identified):  # building the index again each time would be quadratic
            self._own().enter(part)

    def _forget(self, parent: xml.Node) -> None:
        """Drop what is remembered of an element whose sub-elements came or went."""
        self._blocks.pop(parent, None)
        self._streams = None
        self._note_indent()

    def _forget_id(self, node: xml.Node) -> None:
        """Drop what is remembered of an element that went, or whose ID changed."""
        if xml.name(node) in _INDEXED:
            self._index = self._streams = None

    def _note_indent(self) -> None:
        if self._indent is None:
            before = self._root.text or ""
            self._indent = before.rpartition("\n")[2] if before.isspace() and "\n" in before else ""
        self._untidy = True

    def _refresh(self) -> None:
        """To be called after changing the tree through lxml."""
        self._index = self._streams = None
        self._blocks.clear()
        self._note_indent()


#: What the common definitions belong to.
_COMMON = Document(wrapper="audioFormatExtended")
_COMMON._read_only = True
_made: dict[str, Identified] = {}


def common_definition(id: str) -> Identified | None:
    """The BS.2094 definition with this ID, which is the same element each time."""
    if (key := ids.key(id)) not in _made and (element := definitions.make(key)):
        element._document = _COMMON
        _made.setdefault(key, element)  # another thread may have been quicker
    return _made.get(key)
