"""What rules are given. Nothing here raises on bad input: what cannot be read is None."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeVar

from sadm.adm import xml as adm_xml
from sadm.adm.tree import Tree
from sadm.rules.engine.nodes import BLOCK, Node
from sadm.rules.engine.rows import ChannelRows, DocumentRows, ShapeNode
from sadm.rules.engine.times import BlockTimes, seconds
from sadm.support.caching import cached_property

if TYPE_CHECKING:
    from sadm.audio import AudioFormat
    from sadm.carriers.source import Source
    from sadm.events import Payload
    from sadm.rules.engine.reading import Reading

_T = TypeVar("_T")
_S = TypeVar("_S", bound="_Sharing")


class _Sharing:
    @cached_property
    def _shared(self) -> dict[object, Any]:
        return {}

    def shared(self: _S, make: Callable[[_S], _T]) -> _T:
        """`make(self)`, made once for all the rules that ask."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: _T = self._shared[make]
        return made

    def made(self) -> dict[object, Any]:
        """All that `shared` has made so far."""
        return dict(self._shared)


class Input(_Sharing):
    """One input. What a rule remembers from frame to frame is an object kept by `shared`.

    Where bursts carry several flows, each has its own, and `source` rules get the first.
    """

    def __init__(self, source: Source, *, profile: int | None, level: str | None) -> None:
        self.source = source
        #: The emission level that was asked for.
        self.profile = profile
        #: The ST 2116 level that was asked for.
        self.level = level
        #: The document, if the source holds one that can be parsed. None for a flow.
        self.doc: Doc | None = None
        #: The first and the latest frame that could be parsed.
        self.first: Step | None = None
        self.last: Step | None = None
        self.payloads = 0
        #: The channels that carry the bursts of any flow.
        self.burst_channels: set[int] = set()
        #: True if reading stopped at an error, so that the end was not seen.
        self.failed = False
        #: True if the reader met damage among the payloads.
        self.lost = False
        #: True if it has since the latest frame that could be parsed.
        self.interrupted = False

    @property
    def audio_format(self) -> AudioFormat | None:
        """Without the pass over the bursts that it takes to tell the programme's channels."""
        audio = self.source.recording
        return audio.format if audio else None


class Doc(_Sharing):
    """An audioFormatExtended element, in a document or in a frame."""

    input: Input

    def __init__(self, root: Node, xml: bytes, frame: FrameView | None = None) -> None:
        self.root = root
        #: The whole text, as it is stored.
        self.xml = xml
        self.frame = frame
        #: False in a frame that leaves out what other frames hold. Absence then shows nothing.
        self.complete = frame is None or frame.type not in ("intermediate", "divided")
        #: The emission level that it is held to.
        self.profile: int | None = None

    @property
    def time_names(self) -> tuple[str, str]:
        """What its blocks' start and length are called."""
        is_local = self.frame is not None and self.frame.time_reference == "local"
        return ("lstart", "lduration") if is_local else ("rtime", "duration")

    def inherit(self, other: Doc, shared: dict[object, Any]) -> None:
        """Take all but the blocks from a frame that differs only in those, to save the work."""
        elements = adm_xml.children(self.root.element, "audioChannelFormat")
        for channel, element in zip(other.all("audioChannelFormat"), elements, strict=True):
            channel.element, channel.tree = element, self.root.tree
        self.blocks = DocumentRows(other.all("audioChannelFormat"), self.root)
        self.root, self.ids, self._shared = other.root, other.ids, dict(shared)

    @contextmanager
    def with_blocks(self, blocks: DocumentRows, shared: dict[object, Any]) -> Iterator[Doc]:
        """For a while, the same outline, of which `shared` was made, with other blocks."""
        doc = Doc(self.root, self.xml, self.frame)
        doc.input, doc.profile, doc.ids = self.input, self.profile, self.ids
        doc.blocks, doc._shared = blocks, dict(shared)
        yield doc
        doc._shared.clear()
        blocks.close()

    def all(self, tag: str) -> Sequence[Node]:
        return self.root.all(tag)

    @cached_property
    def ids(self) -> dict[str, Node]:
        """The first main element or alternativeValueSet with each ID, in upper case."""
        nodes = list(self.root.children)
        for owner in self.all("audioObject"):
            nodes += owner.all("alternativeValueSet")
        return {node.id.upper(): node for node in reversed(nodes) if node.id}

    def get(self, id: str, tag: str | None = None) -> Node | None:
        """The element with an ID, if it has this tag. Common definitions are not here."""
        node = self.ids.get(id.upper())
        return node if node is not None and tag in (None, node.tag) else None

    def targets(self, node: Node, reference: str, tag: str) -> list[Node]:
        """The `tag` elements that the `reference` children of a node lead to."""
        return [found for ref in node.all(reference) if (found := self.get(ref.text, tag))]

    @cached_property
    def nodes(self) -> list[Node]:
        """Every element outside the blocks."""
        return list(self.root.walk())

    @cached_property
    def blocks(self) -> DocumentRows:
        return DocumentRows(self.all("audioChannelFormat"), self.root)

    @property
    def channels(self) -> list[ChannelRows]:
        """The blocks of each audioChannelFormat."""
        return self.blocks.channels

    @cached_property
    def shapes(self) -> list[ShapeNode]:
        """One node for each shape of block."""
        return self.blocks.shapes()

    @cached_property
    def timing(self) -> BlockTimes:
        return BlockTimes(self.blocks.rows)


class FrameView(_Sharing):
    """A frame, which stands for all that differ only in ID, start and `parts.Varying`."""

    def __init__(self, root: Node, xml: bytes) -> None:
        self.root = root
        self.xml = xml
        self.header = root.find("frameHeader")
        self.format = self.header.find("frameFormat") if self.header else None
        #: The attributes of frameFormat.
        self.attrib = self.format.attrib if self.format else {}
        self.changed = self.format.find("changedIDs") if self.format else None
        self.type = self.attrib.get("type")
        self.duration = seconds(self.attrib.get("duration"))
        self.time_reference = self.attrib.get("timeReference", "total")
        #: The emission level that it is held to.
        self.profile: int | None = None
        adm = find_adm(root)
        self.doc = Doc(adm, xml, self) if adm else None

    @property
    def transports(self) -> Sequence[Node]:
        return self.header.all("transportTrackFormat") if self.header else ()


class FrameText:
    """What frames that differ only in ID and start share."""

    _numbers = itertools.count()

    def __init__(
        self, xml: bytes, view: FrameView, entries: Sequence[Node], count_to_full: str | None
    ) -> None:
        self.xml, self.view, self.count_to_full = xml, view, count_to_full
        #: The children of changedIDs.
        self.entries = entries
        #: Tells it from all others, without keeping it in memory.
        self.number = next(self._numbers)

    @cached_property
    def doc(self) -> Doc | None:
        """With its own blocks and lines. It costs a parse, so it is for locating a fault."""
        tree = Tree.parse(self.xml, limit="frame_bytes")
        return FrameView(Node(tree.root, None, tree), self.xml).doc


@dataclass(slots=True)
class Step:
    """One payload of a flow."""

    input: Input
    #: Its place among its flow's payloads, from 0.
    index: int
    payload: Payload
    #: None only for `payload` rules, where the XML is not a frame.
    text: FrameText | None
    #: frameFormatID and start, as they are written.
    id: str | None
    start_text: str | None
    start: Fraction | None
    #: The parsed frame before this one. Its own `previous` is gone.
    previous: Step | None
    #: True if the reader met damage since `previous`, so that frames may have been lost.
    after_damage: bool
    #: What another job's reader has just made of it, after the payload before.
    reading: Reading | None = None

    @property
    def frame(self) -> FrameView:
        assert self.text is not None
        return self.text.view


def find_adm(root: Node) -> Node | None:
    """The audioFormatExtended that is nearest to `root`, which may be it."""
    level = [root]
    while level:
        for node in level:
            if node.tag == "audioFormatExtended":
                return node
        level = [child for node in level if node.tag != BLOCK for child in node.children]
    return None
