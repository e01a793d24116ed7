"""The tree of programmes as nested nodes, and where in it each finding belongs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sadm.adm import Block, Document, Identified, Object, TrackUID
from sadm.errors import FormatError
from sadm.support.caching import cached_property
from sadm.tools.report.lines import BELOW, KINDS, Part, held, key_of, line_of
from sadm.tools.report.series import Steps
from sadm.tools.tree import Json, tree
from sadm.tracks import Track

#: Shared elements are spelt out under each parent until the tree has this many nodes.
_REPEATED, _NODES, _DEPTH = 2000, 6000, 24


@dataclass
class Node:
    kind: str
    about: Json
    key: str
    line: tuple[Part, ...]
    #: Its ID in the page. Those are our own numbers, never text from the file.
    anchor: str
    children: list[Node] = field(default_factory=list)
    #: Where it is spelt out, if that is elsewhere.
    see: str | None = None


class Outline:
    """`elements` are by kind and key, as `tree` gives them, and `loose` are in no programme."""

    def __init__(
        self,
        elements: Mapping[tuple[str, str], Json],
        document: Document | None,
        loose: Iterable[tuple[str, str]] | None = None,
    ) -> None:
        self._about, self._document = elements, document
        #: The first node of each element, by its ID in upper case.
        self.anchors: dict[str, str] = {}
        self._count = 0
        self.counts = {kind: sum(one == kind for one, _ in elements) for kind in KINDS}
        roots = [key for kind, key in elements if kind == "programme"]
        self.programmes = list(self._nodes("programme", roots, ()))
        if loose is None:
            loose = (pair for pair in elements if pair[1] not in self.anchors)
        self.loose = [node for kind, key in loose for node in self._nodes(kind, [key], ())]

    @classmethod
    def of(cls, document: Document, tracks: Sequence[Track]) -> Outline:
        flat, elements = tree(document, tracks), dict[tuple[str, str], Json]()
        for kind in KINDS:
            for about in flat[f"{kind}s"]:
                elements.setdefault((kind, key_of(about)), about)
        return cls(elements, document)

    @property
    def cut(self) -> bool:
        """Whether the tree was too large to show whole."""
        return self._count >= _NODES

    def _nodes(self, kind: str, names: Sequence[str], path: tuple[str, ...]) -> Iterator[Node]:
        for key in map(str.upper, names):
            if (about := self._about.get((kind, key))) is None or self.cut:
                continue
            self._count += 1
            tracks = (
                self._about.get(("track", uid.upper()), {}) for uid in about.get("tracks", ())
            )
            line = line_of(kind, about, (track.get("channel") for track in tracks))
            node = Node(kind, about, key, line, f"e{self._count}")
            first = self.anchors.setdefault(key, node.anchor)
            if key in path or (first != node.anchor and self._count > _REPEATED):
                node.see = first
            elif len(path) < _DEPTH:
                for below in BELOW.get(kind, ()):
                    node.children += self._nodes(below, about[f"{below}s"], (*path, key))
            yield node

    @property
    def holders(self) -> dict[str, Steps]:
        """What each element holds, in the form of a `ChangingTree` that never changes."""
        return {
            key: [(0, (held(kind, about),))]
            for (kind, key), about in self._about.items()
            if key in self.anchors and (kind in ("programme", "content") or about.get("objects"))
        }

    @cached_property
    def _users(self) -> dict[str, Object]:
        objects = reversed(list(self._document.objects if self._document else ()))
        return {part.key: one for one in objects for part in _parts(one)}

    def place_of(self, id: str | None) -> tuple[str | None, float | None]:
        """The node of an element or of the object that uses it, and a block's time."""
        key, time = (id or "").upper(), None
        is_block = key.startswith("AB_")
        user = self._users.get(f"AC{key[2:11]}" if is_block else key)
        if is_block and user and self._document and (block := self._document.get(key, Block)):
            with suppress(FormatError):
                time = float((block.rtime or 0) + (user.start or 0))
        return self.anchors.get(key) or (self.anchors.get(user.key) if user else None), time


def _parts(one: Object) -> Iterator[Identified]:
    """The elements that an object uses and that have no node of their own."""
    yield from one.alternative_value_sets
    for outer in one.pack_formats:
        for pack in outer.all_pack_formats():
            yield pack
            yield from pack.channel_formats
    for uid in one.track_uids:
        yield from _formats(uid)


def _formats(uid: TrackUID) -> Iterator[Identified]:
    track = uid.track_format
    chain = track, track and track.find_stream_format(), uid.find_channel_format()
    return (element for element in chain if element is not None)
