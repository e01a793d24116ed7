"""XML as rules see it: local names, trimmed text, and like blocks gathered into one node.

A film's master has a hundred thousand blocks of a handful of shapes. Blocks with the same tags,
attribute names and `KINDS` of value are one `Node`, whose values are columns. So a rule on
structure runs once for each shape, and a rule on values once for each distinct value.
"""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from sadm.adm import xml
from sadm.adm.table._rows import outside
from sadm.adm.tree import BLOCK as BLOCK, Tree
from sadm.rules.findings import Severity

if TYPE_CHECKING:
    from lxml.etree import _Element

_T = TypeVar("_T")
#: Attributes that say what an element means. They, and the text of `cartesian`, are the same in
#: all the elements that a node stands for.
KINDS = frozenset({"coordinate", "gainUnit", "bound", "initializeBlock"})

_WORDS = frozenset({"azimuth", "elevation", "distance", "X", "Y", "Z", "min", "max"})
_ID_ATTRIBUTES = {
    "audioTrackUID": "UID",
    "transportTrackFormat": "transportID",
    "audioTrack": "",
}
# `float` alone would also take "1_0", "infinity" and the digits of other scripts.
_NOT_NUMERIC = re.compile(r"[^0-9.eE+\- \t\r\n]")


def number(text: str | None) -> float:
    """The value of a number or of `-inf`. Anything else is NaN, which fails no comparison."""
    if text is None:
        return math.nan
    if _NOT_NUMERIC.search(text):
        return {"-inf": -math.inf, "inf": math.inf}.get(text.strip().lower(), math.nan)
    try:
        return float(text)
    except ValueError:
        return math.nan


def linear_gain(node: Node, name: str | None = None) -> float:
    """A gain as a factor, whatever its gainUnit. NaN if it is no number, or has no known unit."""
    value = number(node.text if name is None else node.get(name))
    if (unit := node.get("gainUnit")) != "dB":
        return value if unit in (None, "linear") else math.nan
    return math.inf if value > 6000 else 10 ** (value / 20)


def quote(text: str | None) -> str:
    """A value from the file, short enough for a message."""
    text = text or ""
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def repeats(items: Iterable[_T], value: Callable[[_T], object]) -> Iterator[_T]:
    """Those whose value an earlier one has too. None is no value."""
    seen = set()
    for item in items:
        if (own := value(item)) in seen:
            yield item
        elif own is not None:
            seen.add(own)


def _is_extension(element: _Element, tag: str, parent: Node) -> bool:
    if parent.foreign or tag == BLOCK or tag == element.tag:
        return parent.foreign
    above = parent if xml.is_foreign(element, parent.element) else None
    # Wrappers have namespaces of their own, so only inside ADM does a change mean anything.
    while above and not above.tag.startswith(("audio", "frameHeader")):
        above = above.parent
    return above is not None


@dataclass(slots=True)
class Hit:
    """What a rule yields: what was found and what is allowed, and where.

    The engine adds the frame, and a payload's sample and channel.
    """

    message: str
    node: Node | None = None
    #: The part of `node` that is at fault: `@name` for an attribute, `text`, `self` for an
    #: element that should not be there, or the tag of children that are too few or too many.
    #: Where two standards hit the same part of one element, one finding is given.
    about: str = ""
    #: A rule's hits with one key are one finding. By default the key is the part of the element
    #: (of any block, for blocks), and all hits without an element are one.
    key: str | None = None
    count: int = 1
    sample: int | None = None
    channel: int | None = None
    offset: int | None = None
    frame: int | None = None
    #: Where the rule rests on several clauses, the one that this hit breaks.
    clause: str | None = None
    #: The codes of rules that see the same cause at another place. Their findings are left out.
    explains: tuple[str, ...] = ()
    #: The reverse: this finding is left out if one of these rules has a finding.
    follows: tuple[str, ...] = ()
    #: The elements that it compares. It is left out if one has a fault of its own.
    compares: tuple[Node, ...] = ()
    #: The elements that must go. Faults in them are left out.
    removes: tuple[Node, ...] = ()
    #: The rule that it breaks, where one function checks for several, as is quicker in a flow.
    code: str | None = None
    #: Where something excuses this hit, the severity that it has in place of its rule's.
    severity: Severity | None = None

    def excused(self, reason: str) -> Hit:
        """Make it a warning, and say why."""
        self.message, self.severity = f"{self.message}, {reason}", "warning"
        return self

    def of(self, code: str) -> Hit:
        self.code = code
        return self

    def explaining(self, *codes: str) -> Hit:
        self.explains = codes
        return self

    def following(self, *codes: str) -> Hit:
        self.follows = codes
        return self

    def comparing(self, *nodes: Node) -> Hit:
        self.compares = nodes
        return self

    def removing(self, *nodes: Node) -> Hit:
        self.removes = nodes
        return self


class Node:
    """One element. `ShapeNode` is the node that stands for many, and answers the same questions."""

    __slots__ = (
        "_by_tag",
        "_children",
        "_text",
        "attrib",
        "element",
        "foreign",
        "parent",
        "tag",
        "tree",
    )

    #: How many elements it stands for.
    count = 1

    def __init__(
        self, element: _Element, parent: Node | None = None, tree: Tree | None = None
    ) -> None:
        self.element = element
        self.parent = parent
        self.tree: Tree = tree or (parent.tree if parent else Tree(element))
        self.tag = xml.name(element)
        #: An extension in another namespace, or part of one. Its `tag` is then none of ADM's.
        self.foreign: bool = parent is not None and _is_extension(element, self.tag, parent)
        if self.foreign:
            self.tag = f"{element.prefix or ''}:{self.tag}"
        #: Trimmed values. An attribute in a namespace, such as `xsi:type`, is not here.
        self.attrib = {
            name: text.strip(xml.BLANKS) for name, text in element.items() if name[0] != "{"
        }
        self._text: str | None = None
        self._children: list[Node] | None = None
        self._by_tag: dict[str, list[Node]] | None = None

    @property
    def children(self) -> list[Node]:
        """The child elements. A channel's blocks are not here: see `Doc.shapes`."""
        if self._children is None:
            elements: Iterable[_Element] = self.element.iterchildren("*")
            if self.tag == "audioChannelFormat":
                elements = self.element.xpath(f"*[local-name() != '{BLOCK}']")
            self._children = [Node(element, self) for element in elements]
        return self._children

    @property
    def by_tag(self) -> dict[str, list[Node]]:
        if self._by_tag is None:
            self._by_tag = {}
            for child in self.children:
                self._by_tag.setdefault(child.tag, []).append(child)
        return self._by_tag

    def all(self, tag: str) -> Sequence[Node]:
        return self.by_tag.get(tag, ())

    def find(self, tag: str) -> Node | None:
        found = self.by_tag.get(tag)
        return found[0] if found else None

    def walk(self) -> Iterator[Node]:
        """Itself and all below it, in the order of the text."""
        stack: list[Node] = [self]
        while stack:
            node = stack.pop()
            yield node
            stack += reversed(node.children)

    def get(self, name: str) -> str | None:
        return self.attrib.get(name)

    @property
    def text(self) -> str:
        if self._text is None:
            self._text = xml.text(self.element, xml.BLANKS)
        return self._text

    @property
    def id(self) -> str | None:
        """Its ID as it is written, if it has one."""
        return self.attrib.get(_ID_ATTRIBUTES.get(self.tag, self.tag + "ID"))

    @property
    def owner(self) -> Node | None:
        """Itself or the nearest element above it that has an ID."""
        node: Node | None = self
        while node is not None and not node.id:
            node = node.parent
        return node

    @property
    def line(self) -> int | None:
        return self.tree.line(self.element)

    def ancestors(self) -> Iterator[_Element]:
        """The elements above it. A block's element is outside the tree, so lxml cannot tell."""
        node = self.parent
        while node is not None:
            yield node.element
            node = node.parent

    @property
    def in_block(self) -> bool:
        return self.tag == BLOCK or (self.parent is not None and self.parent.in_block)

    def values(self, name: str | None = None) -> Sequence[str]:
        """An attribute that it has, or the text, of each element that it stands for."""
        return [self.text if name is None else self.attrib[name]]

    def distinct(self, name: str | None = None) -> Collection[str]:
        """Each of `values` once."""
        return self.values(name)

    def numbers(self, name: str | None = None) -> array[float]:
        return array("d", map(number, self.values(name)))

    def row(self, index: int) -> Node:
        """One of the elements that it stands for."""
        return self

    def where(self, wrong: Callable[[str], object], name: str | None = None) -> list[int]:
        """The rows whose value is `wrong`. It is asked once for each distinct value."""
        bad = set(filter(wrong, self.distinct(name)))
        return [index for index, text in enumerate(self.values(name)) if text in bad] if bad else []

    def all_match(self, pattern: re.Pattern[str], name: str | None = None) -> bool:
        values = self.distinct(name)
        if len(values) <= 8:
            return all(map(pattern.fullmatch, values))
        # One search of the whole column costs a fraction of a search of each value.
        return not re.sub(f"(?:{pattern.pattern})\0", "", "\0".join([*values, ""]))

    def unlike(self, pattern: re.Pattern[str], name: str | None = None) -> list[int]:
        """The rows whose value does not match."""
        is_sound = self.all_match(pattern, name)
        return [] if is_sound else self.where(lambda text: not pattern.fullmatch(text), name)

    def outside(self, low: float, high: float, name: str | None = None) -> list[int]:
        """The rows whose value is a number outside `low` to `high`."""
        return outside(self.numbers(name), low, high)

    def stray_text(self, allowed: str) -> Iterator[Hit]:
        """The fault of having text, for an element that holds only other elements."""
        if rows := self.where(bool):
            message = f"{self.tag} holds the text {quote(self.values()[rows[0]])}; {allowed}"
            yield Hit(message, self.row(rows[0]), "text", self.tag, len(rows))

    def hit(
        self, message: str, about: str = "", *, key: str | None = None, clause: str | None = None
    ) -> Hit:
        """A fault of every element that it stands for."""
        return Hit(message, self.row(0), about, key, self.count, clause=clause)

    def hits(
        self, rows: Sequence[int], allowed: str, name: str | None = None, clause: str | None = None
    ) -> Iterator[Hit]:
        """A fault of the value in `rows`, if there are any: `gain is "9"; <allowed>`."""
        if rows:
            what = self.label if name is None else f"{name} of {self.label}"
            message = f"{what} is {quote(self.values(name)[rows[0]])}; {allowed}"
            about = "text" if name is None else f"@{name}"
            yield Hit(message, self.row(rows[0]), about, count=len(rows), clause=clause)

    @property
    def label(self) -> str:
        """The tag, with what tells it from its siblings: `position azimuth`."""
        kinds = filter(None, map(self.attrib.get, ("coordinate", "bound")))
        return " ".join((self.tag, *(one if one in _WORDS else quote(one) for one in kinds)))
