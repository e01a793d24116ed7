"""The tree of programmes as nested nodes, and where in it each finding belongs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sadm.adm import Block, Document, Identified, Object, Programme, TrackUID
from sadm.errors import FormatError
from sadm.support.caching import cached_property
from sadm.tools.tree import Json, tree
from sadm.tracks import Track

#: Shared elements are spelt out under each parent until the tree has this many nodes.
_REPEATED, _NODES, _DEPTH = 2000, 6000, 24
_BELOW = {"programme": ["content"], "content": ["object"], "object": ["object", "track"]}


@dataclass
class Node:
    kind: str
    about: Json
    key: str
    #: Its ID in the page. Those are our own numbers, never text from the file.
    anchor: str
    children: list[Node] = field(default_factory=list)
    #: Where it is spelt out, if that is elsewhere.
    see: str | None = None

    @property
    def channels(self) -> str:
        """An object's tracks in a few words, where they are in one run."""
        numbers = sorted({one.about.get("channel") or 0 for one in self.children} - {0})
        if not numbers or numbers[-1] - numbers[0] >= len(numbers):
            return ""
        return f"tracks {numbers[0]}–{numbers[-1]}" if numbers[1:] else f"track {numbers[0]}"


class Outline:
    def __init__(self, document: Document, tracks: Sequence[Track]) -> None:
        self._document = document
        flat = tree(document, tracks)
        self._about = {
            (kind, (about.get("id") or about.get("uid") or "").upper()): about
            for kind in ("programme", "content", "object", "track")
            for about in reversed(flat[f"{kind}s"])
        }
        #: The first node of each element, by its ID in upper case.
        self.anchors: dict[str, str] = {}
        self._count = 0
        self.counts = {kind: len(flat[kind]) for kind in flat}
        self.programmes = list(self._nodes("programme", [p["id"] for p in flat["programmes"]], ()))
        #: What no programme leads to.
        self.loose: list[Node] = []
        for kind in ("content", "object", "track"):
            for about in flat[f"{kind}s"]:
                id = about.get("id") or about.get("uid") or ""
                if id.upper() not in self.anchors:
                    self.loose += self._nodes(kind, [id], ())

    @property
    def cut(self) -> bool:
        """Whether the tree was too large to show whole."""
        return self._count >= _NODES

    def _nodes(self, kind: str, names: Sequence[str], path: tuple[str, ...]) -> Iterator[Node]:
        for key in map(str.upper, names):
            if (about := self._about.get((kind, key))) is None or self.cut:
                continue
            self._count += 1
            node = Node(kind, about, key, f"e{self._count}")
            first = self.anchors.setdefault(key, node.anchor)
            if key in path or (first != node.anchor and self._count > _REPEATED):
                node.see = first
            elif len(path) < _DEPTH:
                for below in _BELOW.get(kind, ()):
                    node.children += self._nodes(below, about[f"{below}s"], (*path, key))
            yield node

    @property
    def members(self) -> list[list[str]]:
        """The IDs of the objects in each programme."""
        programmes = (self._document.get(node.key, Programme) for node in self.programmes)
        return [[one.key for one in p.all_objects()] if p else [] for p in programmes]

    @cached_property
    def _users(self) -> dict[str, Object]:
        objects = reversed(list(self._document.objects))
        return {part.key: one for one in objects for part in _parts(one)}

    def place_of(self, id: str | None) -> tuple[str | None, float | None]:
        """The node of an element or of the object that uses it, and a block's time."""
        key, time = (id or "").upper(), None
        is_block = key.startswith("AB_")
        user = self._users.get(f"AC{key[2:11]}" if is_block else key)
        if is_block and user and (block := self._document.get(key, Block)):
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
