"""Applies the rules on one frame to the frames of a flow, and only to the parts that are new.

Blocks wait, and those of many frames are checked as one table. Where that shows a fault, the same
rules are applied to each of those frames, which places and counts it. So a flow with a fault in its
blocks throughout is several times slower than a sound one.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from sadm import limits
from sadm.adm import xml as adm_xml
from sadm.errors import Error
from sadm.rules.bs2168.emission import Levels
from sadm.rules.engine.batch import Batch
from sadm.rules.engine.nodes import Node
from sadm.rules.engine.parts import Parts, Varying, lift_place
from sadm.rules.engine.registry import Scope
from sadm.rules.engine.tally import Entry, Raised, Tally
from sadm.rules.engine.views import Doc, FrameText, FrameView, Input, Step
from sadm.rules.file import reading as file

_T = TypeVar("_T")

_RECENT_FRAMES, _RECENT_BYTES = 128, 1 << 19
_WAITING_FRAMES, _WAITING_BYTES = 128, 1 << 23


class _Recent(Generic[_T]):
    """The last things made. Frames come in cycles: of lengths, and of counts to a full frame."""

    def __init__(self) -> None:
        self._kept: dict[object, tuple[_T, int]] = {}
        self._size = 0

    def get(self, key: object) -> _T | None:
        kept = self._kept.get(key)
        return kept[0] if kept else None

    def newest_first(self) -> Iterator[_T]:
        return (made for made, _ in reversed(self._kept.values()))

    def put(self, key: object, size: int, made: _T) -> _T:
        self._size -= self._kept.pop(key, (made, 0))[1]
        while len(self._kept) >= _RECENT_FRAMES or self._size > _RECENT_BYTES:
            self._size -= self._kept.pop(next(iter(self._kept)))[1]
        self._kept[key] = made, size
        self._size += size
        return made


class _Outline(NamedTuple):
    """The first audioFormatExtended with an outline, its faults, and what rules made of it."""

    doc: Doc
    raised: list[Raised]
    made: dict[object, Any]


@dataclass(slots=True, eq=False)
class _Scene:
    """What holds for all the frames that differ only in ID, start and what is `Varying`."""

    view: FrameView
    #: What varies is that of the latest frame that could wait.
    parts: Parts
    raised: list[Raised]
    outline: _Outline | None = None
    #: None if its frames must each be parsed.
    batch: Batch | None = None
    #: Tells it from all others, without keeping it in memory.
    number: int = field(default_factory=itertools.count().__next__)
    #: The latest content of changedIDs, its elements, and their faults.
    changes: tuple[bytes | None, Sequence[Node], Sequence[Raised]] = None, (), ()


@dataclass(slots=True)
class Checked:
    """What holds for all the frames that differ only in ID and start."""

    #: None if the XML is not a frame.
    text: FrameText | None
    raised: list[Raised]
    #: Its scene and its blocks, until those have been checked.
    waiting: tuple[_Scene, Sequence[bytes]] | None = None
    #: What `raised` came to, once it has been counted.
    counts: Sequence[tuple[Entry, int]] = ()


class Frames:
    def __init__(
        self,
        input: Input,
        levels: Levels,
        tally: Tally,
        apply: Callable[[Scope, Any, int | None], list[Raised]],
    ) -> None:
        self._input, self._levels, self._tally, self._apply = input, levels, tally, apply
        self._latest: tuple[bytes | None, Checked] = None, Checked(None, [])
        self._texts: _Recent[Checked] = _Recent()
        self._scenes: _Recent[_Scene] = _Recent()
        self._outlines: _Recent[_Outline] = _Recent()
        self._waiting: list[tuple[Checked, Step]] = []
        self._waiting_bytes = 0

    def read(self, xml: bytes) -> tuple[Checked, str | None, str | None]:
        """A payload, with its frame's ID and start as they are written."""
        rest, id, start = lift_place(xml)
        if rest != self._latest[0]:  # comparing is ten times as quick as hashing
            self._latest = rest, self._in_scene(xml, rest) or self._parsed(xml, rest)
        checked = self._latest[1]
        if id is None and checked.text:
            id, start = map(checked.text.view.attrib.get, ("frameFormatID", "start"))
        return checked, id, start

    def count(self, checked: Checked, step: Step) -> None:
        """Add a frame's faults to the tally: in the order of the frames, and by `settle`."""
        if not (checked.waiting or self._waiting):
            self._add(checked, step)
            return
        self._waiting.append((checked, step))
        self._waiting_bytes += len(step.payload.xml)
        if len(self._waiting) >= _WAITING_FRAMES or self._waiting_bytes > _WAITING_BYTES:
            self.settle()

    def settle(self) -> None:
        """Check the blocks that wait."""
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        frames: dict[_Scene, list[Sequence[bytes]]] = {}
        for scene, runs in (checked.waiting for checked, _ in waiting if checked.waiting):
            frames.setdefault(scene, []).append(runs)
        faulty = set()
        for scene, each in frames.items():
            assert scene.batch is not None
            with scene.batch.doc(each) as doc:
                if self._apply("blocks", doc, doc.profile):
                    faulty.add(scene)
        for checked, step in waiting:
            if checked.waiting and checked.waiting[0] in faulty and checked.text:
                checked.raised += self._blocks(checked.waiting[0], checked.text.doc)
                del checked.text.doc  # so that no more than one tree is kept
            checked.waiting = None
            self._add(checked, step)

    def _add(self, checked: Checked, step: Step) -> None:
        if checked.raised:
            checked.counts, checked.raised = self._tally.add(checked.raised, step), []
        else:
            for entry, count in checked.counts:
                entry.count += count

    def _in_scene(self, xml: bytes, rest: bytes) -> Checked | None:
        """A frame that has the fixed text of a recent one, and between that what it should."""
        for scene in self._scenes.newest_first():
            if scene.batch and (found := scene.parts.match(rest)):
                break
        else:
            return None
        if checked := self._texts.get(key := (scene.number, found)):
            return checked
        before = scene.parts.varying.runs
        if len(xml) > limits.get("frame_bytes") or not scene.batch.takes(found.runs, before):
            return None
        try:
            checked = self._with_changes(xml, scene, found)
        except Error:
            return None  # a parse of the whole frame says what is wrong, and where
        scene.parts.varying, checked.waiting = found, (scene, found.runs)
        return self._texts.put(key, len(xml), checked)

    def _parsed(self, xml: bytes, rest: bytes) -> Checked:
        if checked := self._texts.get(rest):
            return checked
        root, raised = file.parse(xml, frame=True)
        if root is None:
            return self._texts.put(rest, len(xml), Checked(None, raised))
        self.settle()  # `Doc.inherit` moves on the nodes that waiting faults are at
        view, parts = FrameView(root, xml), Parts(root.tree.table)
        scene = self._scenes.get(parts.fixed)
        scene = scene or self._scenes.put(parts.fixed, len(xml), self._scene(view, parts))
        checked = self._with_changes(xml, scene, parts.varying)
        checked.raised += self._blocks(scene, view.doc)
        if scene.view is view and view.doc and scene.outline:
            batch = Batch(view.doc, scene.outline.made)
            if batch.is_open and root.tree.table.text == xml:
                scene.batch = batch
                return self._texts.put((scene.number, parts.varying), len(xml), checked)
        return self._texts.put(rest, len(xml), checked)

    def _with_changes(self, xml: bytes, scene: _Scene, varying: Varying) -> Checked:
        count, changes, _ = varying
        if changes is not None and changes != scene.changes[0]:
            lines = b"\n" * (scene.parts.line - 1)
            holder = adm_xml.parse(b"<changedIDs>%s%s</changedIDs>" % (lines, changes))
            nodes = [Node(one, scene.view.changed) for one in holder.iterchildren("*")]
            scene.changes = changes, nodes, self._apply("changes", nodes, scene.view.profile)
        _, entries, raised = scene.changes
        to_full = count.decode() if count else scene.view.attrib.get("countToFull")
        return Checked(FrameText(xml, scene.view, entries, to_full), [*scene.raised, *raised])

    def _scene(self, view: FrameView, parts: Parts) -> _Scene:
        doc, profile = view.doc, self._levels.choose(view.doc, view)
        view.profile = profile
        if doc:
            doc.input = self._input
        scene = _Scene(view, parts, self._apply("frame", view, profile))
        if view.changed and parts.varying.changes is None:
            entries = view.changed.children
            scene.changes = None, entries, self._apply("changes", entries, profile)
        if doc:
            doc.profile = profile
            scene.outline = self._outline(doc, b"\0".join(parts.fixed))
            scene.raised += scene.outline.raised
        return scene

    def _outline(self, doc: Doc, text: bytes) -> _Outline:
        head, _, tail = text.partition(b"<frameHeader")
        header, _, after = tail.partition(b"</frameHeader>")
        if b"audioFormatExtended" not in head + header:
            tail = after
        key = head, tail, doc.complete, doc.profile
        if found := self._outlines.get(key):
            return found
        self._levels.measure(doc)
        raised = self._apply("document", doc, doc.profile)
        return self._outlines.put(key, len(doc.xml), _Outline(doc, raised, doc.made()))

    def _blocks(self, scene: _Scene, doc: Doc | None) -> list[Raised]:
        """The faults in the blocks of one frame."""
        if doc is None or scene.outline is None:
            return []
        doc.input, doc.profile = self._input, scene.view.profile
        if doc is not scene.outline.doc:
            doc.inherit(scene.outline.doc, scene.outline.made)
        return self._apply("blocks", doc, doc.profile)
