"""What the BS.2076 and BS.2388 rules share: references followed, with `chna` and BS.2094."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from sadm import limits
from sadm.adm import common, ids
from sadm.carriers.source import DocumentSource
from sadm.rules.engine.nodes import Node
from sadm.rules.engine.views import Doc
from sadm.tracks import Track

PROGRAMME, CONTENT, OBJECT = "audioProgramme", "audioContent", "audioObject"
PACK, CHANNEL = "audioPackFormat", "audioChannelFormat"
STREAM, TRACK, UID = "audioStreamFormat", "audioTrackFormat", "audioTrackUID"
VALUE_SET = "alternativeValueSet"
#: What an ID starts with: the element that has it.
TAGS = {
    "APR": PROGRAMME,
    "ACO": CONTENT,
    "AO": OBJECT,
    "AVS": VALUE_SET,
    "AP": PACK,
    "AC": CHANNEL,
    "AS": STREAM,
    "AT": TRACK,
    "ATU": UID,
}
_VERSION = re.compile(r"ITU-R_BS\.2076-([0-9]{1,3})")


def revision(doc: Doc) -> int | None:
    """The revision of BS.2076 that a document claims."""
    match = _VERSION.fullmatch(doc.root.get("version") or "")
    return int(match[1]) if match else None


def type_claims(node: Node) -> dict[str, int]:
    """What each of a pack's or channel's three signs says its type is. A custom name says none."""
    label, id = node.get("typeLabel") or "", ids.parse(node.id or "")
    claims = {
        "typeDefinition": ids.TYPES.get(node.get("typeDefinition") or ""),
        "typeLabel": int(label, 16) if re.fullmatch("[0-9A-Fa-f]{4}", label) else None,
        f"{node.tag}ID": id.type if id and TAGS.get(id.prefix) == node.tag else None,
    }
    return {name: type for name, type in claims.items() if type is not None}


def type_name(node: Node | None) -> str | None:
    """One of the five types, if every sign agrees on it."""
    types = set(type_claims(node).values()) if node else set()
    return ids.TYPE_NAMES.get(types.pop()) if len(types) == 1 else None


@functools.lru_cache(2048)
def common_node(key: str) -> Node | None:
    found = common.get(key)
    node = Node(found._node) if found else None
    if node:
        node.all("")  # which fills it in before threads share it
    return node


def key_of(node: Node) -> str:
    return ids.key(node.id or "")


def own_refs(uid: Node | None) -> tuple[str, str]:
    """The channel or track format, and the pack, that a UID element names; "" for neither."""
    format_ref = uid and (uid.find(f"{CHANNEL}IDRef") or uid.find(f"{TRACK}IDRef"))
    pack_ref = uid and uid.find(f"{PACK}IDRef")
    return format_ref.text if format_ref else "", pack_ref.text if pack_ref else ""


class Route(NamedTuple):
    """What a UID carries. Each part is None if it is not given, or cannot be found."""

    channel: Node | None
    pack: Node | None


class Graph:
    def __init__(self, doc: Doc) -> None:
        self.doc = doc
        source = doc.input.source
        stored = source.stored_tracks
        #: `chna` or its like, by UID; None if there is none.
        self.tracks: dict[str, Track] | None = None
        if stored is not None:
            self.tracks = {ids.key(track.uid): track for track in reversed(stored)}
        #: False where the document is only what `chna` implies.
        self.stored = not isinstance(source, DocumentSource) or source.has_document
        #: The references that close a cycle, and the first element that nests too much.
        self.cycles: list[Node] = []
        self.too_deep: Node | None = None
        self._streams = {
            ids.key(ref.text): stream
            for stream in reversed(doc.all(STREAM))
            for ref in stream.all(f"{TRACK}IDRef")
        }
        # Shallow references that fan out could otherwise take quadratic time.
        self._visits = limits.get("reference_depth") * (len(doc.nodes) + 2000)
        self._nested: dict[Node, list[Node] | None] = {}
        self._channels: dict[Node, dict[str, Node] | None] = {}
        for tag in (OBJECT, PACK):
            self._find_cycles(tag)

    def get(self, id: str, tag: str) -> Node | None:
        node = self.doc.get(id, tag) or common_node(ids.key(id))
        return node if node is not None and node.tag == tag else None

    def target(self, node: Node | None, reference: str, tag: str) -> Node | None:
        ref = node.find(reference) if node else None
        return self.get(ref.text, tag) if ref else None

    def targets(self, node: Node, tag: str) -> list[Node] | None:
        """The `tag` elements that a node refers to. None if a reference dangles."""
        found = [self.get(ref.text, tag) for ref in node.all(f"{tag}IDRef")]
        return None if None in found else [one for one in found if one]

    def _inner(self, node: Node) -> Iterator[tuple[Node, Node]]:
        for ref in node.all(f"{node.tag}IDRef"):
            if target := self.get(ref.text, node.tag):
                yield ref, target

    def _find_cycles(self, tag: str) -> None:
        heights: dict[Node, int] = {}  # 0 while an element is on the path
        for root in self.doc.all(tag):
            path = [] if root in heights else [(root, self._inner(root))]
            heights.setdefault(root, 0)
            while path:
                node, inner = path[-1]
                ref, target = next(inner, (None, None))
                if ref is None or target is None:
                    path.pop()
                    heights[node] = 1 + max(
                        (heights[one] for _, one in self._inner(node)), default=0
                    )
                    if heights[node] > limits.get("reference_depth"):
                        self.too_deep = self.too_deep or node
                elif target not in heights:
                    heights[target] = 0
                    path.append((target, self._inner(target)))
                elif not heights[target]:
                    self.cycles.append(ref)

    def nested(self, root: Node) -> list[Node] | None:
        """An object or a pack, and all that it nests. None if that cannot be known."""
        if root not in self._nested:
            self._nested[root] = None
            found, seen = [root], {root}
            for node in found:
                self._spend(root, len(node.children) + 1)
                inner = None if self.too_deep else self.targets(node, node.tag)
                if inner is None:
                    return None
                found += [one for one in dict.fromkeys(inner) if one not in seen]
                seen.update(inner)
            self._nested[root] = found
        return self._nested[root]

    def _spend(self, node: Node, visits: int) -> None:
        self._visits -= visits
        if self._visits < 0:
            self.too_deep = self.too_deep or node

    def channels(self, pack: Node) -> dict[str, Node] | None:
        """The channels of a pack and of those it nests, by ID. None if any is missing."""
        if pack not in self._channels:
            lists = [self.targets(one, CHANNEL) for one in self.nested(pack) or ()]
            found = {key_of(channel): channel for each in lists for channel in each or ()}
            self._channels[pack] = found if lists and None not in lists else None
        return self._channels[pack]

    def channels_of(self, owner: Node) -> list[str] | None:
        """The IDs of the channels of an object's packs. None if any is missing."""
        found: list[str] = []
        packs = self.targets(owner, PACK)
        for pack in packs or ():
            if (channels := self.channels(pack)) is None or self.too_deep:
                return None
            self._spend(owner, len(channels) + len(self.nested(pack) or ()))
            found += channels
        return None if packs is None else found

    def stream_of(self, track: Node) -> Node | None:
        if track.find(f"{STREAM}IDRef"):
            return self.target(track, f"{STREAM}IDRef", STREAM)
        return self._streams.get(key_of(track))

    def channel_of(self, format_ref: str) -> Node | None:
        """The channel that an `AC_` or an `AT_` ID leads to."""
        track = self.get(format_ref, TRACK)
        if track is None:
            return self.get(format_ref, CHANNEL)
        return self.target(self.stream_of(track), f"{CHANNEL}IDRef", CHANNEL)

    def route(self, uid: str) -> Route:
        """By the audioTrackUID element, or else by `chna`."""
        format_ref, pack_ref = own_refs(self.doc.get(uid, UID))
        listed = (self.tracks or {}).get(ids.key(uid), Track(0, uid))
        return Route(
            self.channel_of(format_ref or listed.format_ref),
            self.get(pack_ref or listed.pack_ref, PACK),
        )

    def objects_of(self, owner: Node) -> list[Node] | None:
        """Every object in a programme or a content. None if any is missing."""
        contents = self.targets(owner, CONTENT) if owner.tag == PROGRAMME else [owner]
        tops = [self.targets(content, OBJECT) for content in contents or ()]
        found: dict[Node, None] = {}
        for top in [top for each in tops for top in each or ()]:
            if (inner := self.nested(top)) is None or self.too_deep:
                return None
            self._spend(owner, len(inner))
            found.update(dict.fromkeys(inner))
        return None if contents is None or None in tops or self.too_deep else list(found)
