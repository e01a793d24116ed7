"""What every element class shares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from lxml import etree

from sadm.adm import ids, xml
from sadm.adm.fields import Detail, Field, OwnId
from sadm.adm.tree import Tree
from sadm.errors import UsageError

if TYPE_CHECKING:
    from typing_extensions import Self

    from sadm.adm.document import Document


class Element:
    """A view of one XML element. It holds no values of its own, so what it does not know stays.

    Calling a class makes a loose element, with its fields as keywords. Two views of the same
    XML element are equal.
    """

    __slots__ = ("_document", "_node")

    TAG: ClassVar[str]
    #: The schema: each field by its Python name, with sub-elements in the order they are written.
    FIELDS: ClassVar[dict[str, Field[Any, Any]]] = {}
    _RANKS: ClassVar[dict[str, int]]

    _node: xml.Node
    _document: Document | None

    def __init_subclass__(cls) -> None:
        own = {name: field for name, field in vars(cls).items() if isinstance(field, Field)}
        first = {name: field for name, field in own.items() if name in ("id", "name")}
        cls.FIELDS = {**first, **cls.FIELDS, **own}
        cls._RANKS = {}
        for rank, field in enumerate(cls.FIELDS.values()):
            if isinstance(field, Detail):
                cls._RANKS.setdefault(field.of, rank)
            elif field.place == "element":
                cls._RANKS.update(dict.fromkeys(field.names, rank))

    def __init__(self, **values: Any) -> None:
        self._node, self._document = etree.Element(self.TAG), None
        self.update(**values)

    @classmethod
    def _over(cls, node: xml.Node, document: Document | None) -> Self:
        self = cls.__new__(cls)
        self._node, self._document = node, document
        return self

    def update(self, **values: Any) -> None:
        """Set several fields."""
        for name in values:
            self._field(name)
        for name, field in self.FIELDS.items():
            if name in values:
                field.__set__(self, values[name])

    def has(self, name: str) -> bool:
        """Whether a field is in the XML, and not just its default."""
        return self._field(name).present(self)

    def copy(self) -> Self:
        """A loose copy, with everything the element holds."""
        return self._over(self._tree.loose_copy(self._node), None)

    def to_bytes(self) -> bytes:
        """The element alone, as UTF-8."""
        return self._tree.text_of(self._node)

    @property
    def line(self) -> int | None:
        """The line it was read from."""
        return self._tree.line(self._node)

    @property
    def where(self) -> str:
        """Words for a message, such as `audioObject AO_1001 (line 12)`."""
        words = f"{xml.name(self._node)} {getattr(self, 'id', '')[:40]}".strip()
        return f"{words} (line {self.line})" if self.line else words

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Element) and self._node is other._node

    def __hash__(self) -> int:
        return hash(self._node)

    def __repr__(self) -> str:
        name = getattr(self, "name", "")
        words = [type(self).__name__, getattr(self, "id", ""), name and repr(name)]
        return f"<{' '.join(filter(None, words))}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    @property
    def _tree(self) -> Tree:
        return Tree(self._node) if self._document is None else self._document._parsed

    @property
    def _in_tree(self) -> xml.Node:
        """The node that stands for it among its siblings."""
        return self._node

    def _sample(self) -> Element:
        """An element of the same structure, to read fields from. `_filled` completes its texts."""
        return self

    def _filled(self, text: str) -> str:
        return text

    def _field(self, name: str) -> Field[Any, Any]:
        if name not in self.FIELDS:
            raise UsageError(
                f"{type(self).__name__} has no field {name!r}; it has {', '.join(self.FIELDS)}"
            )
        return self.FIELDS[name]

    def _resolve(self, id: str, prefix: str) -> Identified | None:
        found = None if self._document is None else self._document.get(id)
        return found if found is not None and prefix == found.PREFIX else None

    def _check_writable(self) -> None:
        if self._document is not None and self._document._read_only:
            raise UsageError(f"{self!r} is a common definition; change a copy(), under a new ID")

    def _changed(self) -> None:
        """Sub-elements came or went."""
        if self._document is not None:
            self._document._forget(self._node)

    def _loose(self) -> Self:
        free = self._document is None and self._node.getparent() is None
        return self if free else self.copy()

    def _release(self) -> None:
        """Leave the document that it has been removed from."""
        self._tree.expand(self._node)
        self._document = None

    def _place(self, node: xml.Node) -> None:
        """Insert a sub-element after those that the schema puts ahead of it."""
        ranks = self._RANKS
        rank = ranks[xml.name(node)]
        for other in self._node.iterchildren(reversed=True):
            if ranks.get(xml.name(other), rank + 1) <= rank:
                other.addnext(node)
                return
        self._node.insert(0, node)

    def _admit(self, part: Element) -> None:
        """Make a loose part ready to be placed, or refuse it."""

    def _adopt(self, part: Element) -> None:
        """Finish taking in a part that has just been placed."""
        xml.rename_namespace(part._node, xml.namespace(self._node))
        part._document = self._document
        self._changed()

    def _make(self, name: str) -> xml.Node:
        self._check_writable()
        node = self._node.makeelement(xml.namespace(self._node) + name)
        self._place(node)
        self._changed()
        return node

    def _ensure(self, *names: str) -> xml.Node:
        node = xml.child(self._node, *names)
        return self._make(names[0]) if node is None else node

    def _discard(self, node: xml.Node) -> None:
        self._check_writable()
        xml.remove(node)
        if self._document is not None:
            self._document._forget_id(node)
        self._changed()


class Identified(Element):
    """An element with an ID."""

    __slots__ = ()

    #: What its IDs start with, such as "AO".
    PREFIX: ClassVar[str]
    id: OwnId

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "id" in vars(cls):
            cls.PREFIX = vars(cls)["id"].kind.prefix

    @property
    def key(self) -> str:
        """The ID in upper case, to compare or look up by."""
        return ids.key(self.id)

    @property
    def is_common(self) -> bool:
        """Whether this is a BS.2094 definition from outside the document."""
        return self._document is not None and self._document._read_only

    def _number_parts(self) -> None:
        """Give IDs to the parts whose IDs derive from this element's, where they have none."""
