"""BS.2125: what a frame says has changed, against what has (A1.3 and A1.4.7.2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sadm.adm import common, ids
from sadm.carriers.timelines import check_scenes
from sadm.errors import FormatError, LimitError
from sadm.rules.bs2125.flow import Flow
from sadm.rules.bs2125.frames import references_in
from sadm.rules.bs2125.joins import check_joins
from sadm.rules.bs2125.transport import claims_too_much
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.reading import Reading
from sadm.rules.engine.registry import Hit, fault_rule, rule
from sadm.rules.engine.views import FrameText, FrameView, Step
from sadm.serial.header import REFERENCES, STATUSES, WHOLE
from sadm.serial.outline import CHANNEL, references
from sadm.serial.timeline.reader import FlowReader, Item, Step as ReaderStep

_SAID = {
    None: "it is as it was",
    "new": "it is new",
    "changed": "more than its timing has changed",
    "extended": "only its timing has changed",
    "expired": "it is gone",
}
_MOST_KEPT = 128
#: The faults that a frame has again whenever it comes again.
_OWN = ("bs2125.changed-ids", "bs2125.intermediate-unchanged")


class Changes:
    """Holds frames to what the timeline's reader makes of them. Repeats are not read again.

    Nor is a whole frame after a whole frame, if another job has just read the two.
    """

    def __init__(self) -> None:
        self._faults: list[Hit] = []
        self._reset()

    def _reset(self) -> None:
        self._reader = FlowReader()
        #: The latest frame, if the reader has not been given it and it may change something.
        self._waiting: bytes | None = None
        #: By `FrameText.number`, the faults of frames that were found to change nothing; of whole
        #: frames after whole frames, which depend on nothing else; and the latest, if it is whole.
        self._idle: dict[int, list[Hit]] = {}
        self._pairs: dict[tuple[int, int], list[Hit]] = {}
        self._whole: int | None = None
        #: For this frame: each element's status, and the others that would not be wrong.
        self._statuses: dict[str, tuple[str | None, set[str | None]]] = {}
        #: Blocks changed in the chunk before; and references have changed since they were checked.
        self._moved = self._unsure = False

    def check(self, step: Step, flow: Flow) -> list[Hit]:
        """Take the payload that `flow` has just taken, and give what is wrong with it."""
        self._faults = []
        try:
            self._advance(step, flow)
        except (FormatError, LimitError):  # Other rules say what is wrong with such a frame.
            self._reset()
        check_scenes(step.input.source, self._reader.elements, self._reader.size)
        return self._faults

    def _advance(self, step: Step, flow: Flow) -> None:
        frame, text = step.frame, step.text
        assert text is not None
        if frame.shared(claims_too_much):  # by its type, all that it leaves out would expire
            self._reset()
            return
        if not flow.follows and self._reader.last:
            self._reset()
        if flow.begins:
            self._statuses, self._moved = {}, False
            if self._unsure:  # All the chunks of the frame before are in.
                self._check_references(frame)
        elif self._moved:
            self._moved = False
            message = "blocks change in the chunk before this one; they must be in the frame's last"
            self._fault("dynamic-chunk", Hit(message, frame.format, key=""))
        before, self._whole = self._whole, text.number if frame.type in WHOLE else None
        pair = None if before is None or self._whole is None else (before, self._whole)
        if text.number in self._idle and self._waiting is None:
            self._faults += self._idle[text.number]
        elif pair and pair in self._pairs:
            self._faults += self._pairs[pair]
            self._waiting = step.payload.xml
        else:
            if pair and step.reading:
                self._judge(step.reading, text)
                self._waiting = step.payload.xml
            else:
                self._compare(step, text)
            if len(self._pairs) > _MOST_KEPT:
                self._pairs.clear()
            if pair:
                self._pairs[pair] = [*self._faults]

    def _compare(self, step: Step, text: FrameText) -> None:
        frame, reader = step.frame, self._reader
        if self._waiting is not None and reader.push(self._waiting, follows=True).changes:
            self._idle.clear()
        self._waiting = None
        reading = Reading(reader)
        done = reader.push(step.payload.xml, follows=True)
        self._judge(reading, text)
        ready, rerouted = reading.was_ready, reading.is_rerouted
        reshaped = any(
            one.kind != CHANNEL or how in ("new", "expired") for one, how in done.changes.values()
        )
        if reader.ready and frame.type not in WHOLE:
            self._unsure = self._unsure or reshaped or rerouted or not ready
            if self._unsure and frame.type != "divided":
                self._check_references(frame)
        if done.changes or rerouted or len(self._idle) > _MOST_KEPT:
            self._idle.clear()
        elif ready and not any(item.local for item, _ in done.channels):
            self._idle[text.number] = [hit for hit in self._faults if hit.code in _OWN]

    def _judge(self, reading: Reading, text: FrameText) -> None:
        frame, done = text.view, reading.reader.last
        if done and reading.was_ready:
            self._note(done, reading.before, frame)
            self._check_list(text, reading.reader)
            if frame.type != "header" and not reading.is_retimed:
                self._faults += check_joins(text, done, reading.before)
            if frame.type == "intermediate":
                self._check_unchanged(text)

    def _fault(self, name: str, hit: Hit) -> None:
        self._faults.append(hit.of(f"bs2125.{name}"))

    def _note(self, done: ReaderStep, before: dict[bytes, Item], frame: FrameView) -> None:
        for key, (piece, status) in done.changes.items():
            if piece.id and b"#" not in key:
                self._statuses[key.decode()] = status, set()
        for item, blocks in done.channels:
            key = item.piece.key
            if (old := before.get(key)) is None or b"#" in key:
                continue
            found, others = self._statuses.setdefault(key.decode(), (None, set()))
            # Blocks come and go, and local times run on, with no change to what is heard.
            if old.raw == item.raw:
                others.add(None)
            elif [one.id for one in old.blocks] != [one.id for one in blocks]:
                others.add("changed")
            elif found is None and item.local:
                others.update(("changed", "extended"))
            self._moved |= found == "changed" and frame.type == "divided"

    def _check_list(self, text: FrameText, reader: FlowReader) -> None:
        frame, listed = text.view, references_in(text.entries)
        if frame.changed is None:
            return
        misspelt = 0
        for node in listed:
            key, said = ids.key(node.text), node.get("status")
            found, others = self._statuses.get(key, (None, set()))
            elsewhere = frame.type == "divided" and not (frame.doc and frame.doc.get(key))
            if said in STATUSES and said != found and said not in others and not elsewhere:
                known = found or key.encode() in reader.items
                misspelt += not known
                truth = _SAID[found] if known else "the flow has no such element"
                message = f"changedIDs has {quote(node.text)} as {quote(said)}, but {truth}"
                self._fault("changed-ids", Hit(message, node, "@status", key=key))
        named = {ids.key(node.text) for node in listed}
        for key, (found, others) in self._statuses.items():
            here = frame.type != "divided" or (frame.doc and frame.doc.get(key))
            left_out = found and None not in others and key not in named and here
            if left_out and (misspelt := misspelt - 1) < 0:
                message = f"changedIDs leaves out {quote(key)}, though {_SAID[found]}"
                self._fault("changed-ids", Hit(message, frame.format, key=key))

    def _check_unchanged(self, text: FrameText) -> None:
        for at, node in enumerate(text.view.doc.root.children if text.view.doc else ()):
            if node.id and self._statuses.get(ids.key(node.id), (None,))[0] is None and text.doc:
                message = f"this {node.tag} is as it was; an intermediate frame should leave it out"
                hit = Hit(message, text.doc.root.children[at], key="")
                self._fault("intermediate-unchanged", hit)

    def _check_references(self, frame: FrameView) -> None:
        items, self._unsure = self._reader.items, False
        known = {key.decode(errors="replace") for key in items} | {ids.SILENT_UID}
        for item in items.values():
            for target in (one.decode(errors="replace") for one in references(item.piece.text)):
                key = ids.key(target)
                if key not in known and not key.startswith("AVS_") and not common.get(key):
                    owner = quote(item.piece.id.decode(errors="replace"))
                    message = f"{owner} refers to {quote(target)}, which the flow does not hold"
                    self._fault("flow-reference", Hit(message, frame.format, key=key))
        for track in self._reader.last.placement.tracks if self._reader.last else ():
            if ids.key(track.uid) not in known:
                message = (
                    f"an audioTrack refers to {quote(track.uid)}, which the flow does not hold"
                )
                self._fault("transport-uid", Hit(message, frame.format, key=track.uid))


@rule(
    "bs2125.changed-ids",
    "A1.4.7.2, Table 14",
    "Where a frame has changedIDs, it lists what has changed, and nothing else, with its status.",
    on="changes",
)
def _wrong_kind(entries: Sequence[Node]) -> Iterator[Hit]:
    for node in references_in(entries):
        due = REFERENCES.get(ids.key(node.text).partition("_")[0], node.tag)
        if due != node.tag:
            yield from node.hits([0], f"that ID belongs in an {due}")


fault_rule(
    "bs2125.intermediate-unchanged",
    "A1.3.2",
    "An intermediate frame holds only elements that have changed.",
    severity="warning",
)
fault_rule("bs2125.dynamic-chunk", "A1.3.3", "Blocks that change are in their frame's last chunk.")
fault_rule(
    "bs2125.flow-reference",
    "A1.3.2, A1.3.3",
    "What intermediate and divided frames refer to is in the flow, or is a common definition.",
)
