"""Runs the rules over a source: once for a document, and in one pass for a flow."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from sadm import limits, notices
from sadm.errors import Error, FormatError, InputError, LimitError
from sadm.events import Fault, Payload
from sadm.rules.bs2168 import emission
from sadm.rules.engine.registry import RULES, Check, Rule, Scope, rules_of
from sadm.rules.engine.tally import Entry, Raised, Tally
from sadm.rules.engine.times import seconds
from sadm.rules.engine.views import Doc, FrameView, Input, Step
from sadm.rules.file import reading as file
from sadm.rules.findings import Verdict
from sadm.serial._text import start_tag

if TYPE_CHECKING:
    from sadm.carriers.source import Source

_T = TypeVar("_T")

_RECENT_FRAMES, _RECENT_BYTES = 128, 1 << 19
#: Past this much XML, a document's tree is freed at once, since Python cannot see its size.
_LARGE_BYTES = 1 << 22


class _Recent(Generic[_T]):
    """The last things made. Frames come in cycles: of lengths, and of counts to a full frame."""

    def __init__(self) -> None:
        self._kept: dict[object, tuple[_T, int]] = {}
        self._size = 0

    def get(self, key: object, size: int, make: Callable[[], _T]) -> _T:
        kept = self._kept.get(key)
        if kept is None:
            while len(self._kept) >= _RECENT_FRAMES or self._size > _RECENT_BYTES:
                self._size -= self._kept.pop(next(iter(self._kept)))[1]
            kept = self._kept[key] = make(), size
            self._size += size
        return kept[0]


class _Checked(NamedTuple):
    """What holds for all the frames that differ only in ID and start."""

    view: FrameView | None
    profile: int | None
    raised: list[Raised]
    counts: list[tuple[Entry, int]]


def _standards(source: Source) -> Iterator[str]:
    yield from ("file", "bs2076", "bs2388")
    if source.serial:
        yield "bs2125"
    if source.carrier in ("st2116", "st2110-31"):
        yield "st2116"
    if source.container == "mxf":
        yield from ("st2131", "st2127", "st2067")
    if source.container == "capture":
        yield "st2110"


def _lift_place(xml: bytes) -> tuple[bytes, str | None, str | None]:
    """A frame without the values of its ID and start, and those values, without a parse.

    Values that are not plain words are left in, for the parser to read.
    """
    tag = start_tag(xml, b"frameFormat", 8)
    found = tag and tag.without_words(b"frameFormatID", b"start")
    return found or (xml, None, None)


class _Run:
    def __init__(self, input: Input, wanted: Callable[[str], bool]) -> None:
        self.input = input
        self.tally = Tally(wanted)
        self.levels = emission.Levels(input.profile)
        self._standards = list(_standards(input.source))
        self._rules: dict[tuple[Scope, bool], list[tuple[Rule, Check]]] = {}
        self._frames: _Recent[_Checked] = _Recent()
        self._latest: tuple[bytes | None, _Checked] = None, _Checked(None, None, [], [])
        self._headers: _Recent[tuple[int | None, list[Raised]]] = _Recent()
        self._outlines: _Recent[tuple[Doc, list[Raised], dict[object, Any]]] = _Recent()
        self._faults: set[Fault] = set()
        self._streams: dict[tuple[int | None, int | None], Input] = {}

    def apply(self, scope: Scope, given: Any, profile: int | None) -> list[Raised]:
        key = (scope, profile is not None)
        if key not in self._rules:
            standards = self._standards + ["bs2168"] * key[1]
            rules = (rule for standard in standards for rule in rules_of(standard))
            self._rules[key] = [(rule, f) for rule in rules for on, f in rule.checks if on == scope]
        return [
            (RULES[hit.code] if hit.code else rule, hit)
            for rule, check in self._rules[key]
            for hit in check(given)
        ]

    def all(self) -> None:
        source = self.input.source
        self._faults.update(source.faults)
        self.tally.add(map(file.of_fault, source.faults))
        for event in self._events():
            if isinstance(event, Payload):
                (self._step if source.serial else self._document)(event)
            else:
                self.input.lost = True
                for each in self._streams.values():
                    each.interrupted = True
                if event not in self._faults:
                    self.tally.add([file.of_fault(event)])
        try:
            self.tally.add(self.apply("source", self.input, self.levels.held_to))
        except (InputError, FormatError, LimitError, OSError) as error:  # these rules read on
            if not self.input.failed:
                self.tally.add([file.of_error(error)])

    def _events(self) -> Iterator[Payload | Fault]:
        try:
            yield from self.input.source.events()
        except (Error, OSError) as error:
            self.input.failed = True
            self.tally.add([file.of_error(error)])

    def _document(self, payload: Payload) -> None:
        self.input.payloads += 1
        adm, raised = file.parse(payload.xml, frame=False)
        if adm:
            doc = self.input.doc = Doc(adm, payload.xml)
            doc.input = self.input
            doc.profile = self.levels.choose(doc, None)
            raised += self._outline(doc) + self.apply("blocks", doc, doc.profile)
        self.tally.add(raised)

    def _outline(self, doc: Doc) -> list[Raised]:
        self.levels.measure(doc)
        return self.apply("document", doc, doc.profile)

    def _frame(self, xml: bytes) -> _Checked:
        root, raised = file.parse(xml, frame=True)
        if root is None:
            return _Checked(None, None, raised, [])
        view = FrameView(root, xml)
        if view.doc is not None:
            view.doc.input = self.input
        text = _lift_place(root.tree.table.outline(False))[0]
        profile, of_header = self._headers.get(text, len(xml), lambda: self._header(view))
        view.profile = profile
        raised += of_header
        if view.doc is not None:
            view.doc.profile = profile
            raised += self._adm(view.doc, text)
        return _Checked(view, profile, raised, [])

    def _header(self, view: FrameView) -> tuple[int | None, list[Raised]]:
        view.profile = self.levels.choose(view.doc, view)
        return view.profile, self.apply("frame", view, view.profile)

    def _adm(self, doc: Doc, text: bytes) -> list[Raised]:
        head, _, tail = text.partition(b"<frameHeader")
        header, _, after = tail.partition(b"</frameHeader>")
        if b"audioFormatExtended" not in head + header:
            tail = after
        first, raised, made = self._outlines.get(
            (head, tail, doc.complete, doc.profile),
            len(doc.xml),
            lambda: (doc, self._outline(doc), doc.made()),
        )
        if first is not doc:
            doc.inherit(first, made)
        return raised + self.apply("blocks", doc, doc.profile)

    def _new_stream(self, payload: Payload) -> Input:
        """Bursts on another channel, or with another stream number, are a flow of their own."""
        first, key = self.input, (payload.channel, payload.stream)
        first.burst_channels.update(payload.channels)
        for (channel, _), other in self._streams.items():
            if channel == payload.channel and payload.chunk in ("middle", "last"):
                return other  # a frame's later chunks, wrongly numbered
        if len(self._streams) >= limits.get("streams"):
            return first
        input = Input(first.source, profile=first.profile, level=first.level)
        input = self._streams[key] = input if self._streams else first
        input.interrupted = first.lost
        return input

    def _step(self, payload: Payload) -> None:
        key = payload.channel, payload.stream
        input = self._streams.get(key) or self._new_stream(payload)
        rest, id, start = _lift_place(payload.xml)
        if rest != self._latest[0]:  # comparing is ten times as quick as hashing
            made = self._frames.get(rest, len(rest), lambda: self._frame(payload.xml))
            self._latest = rest, made
        view, profile, raised, counts = self._latest[1]
        if id is None and view is not None:
            id, start = view.attrib.get("frameFormatID"), view.attrib.get("start")
        previous = input.last
        step = Step(
            input, input.payloads, payload, view, id, start, seconds(start), previous,
            input.interrupted,
        )  # fmt: skip
        if raised:
            counts += self.tally.add(raised, step)
            raised.clear()
        else:
            for entry, count in counts:
                entry.count += count
        fresh = self.apply("payload", step, profile)
        input.payloads += 1
        input.interrupted = view is None
        if view is not None:
            if previous is not None:
                previous.previous = None
            input.first, input.last = input.first or step, step
            fresh += self.apply("flow", step, profile)
        if fresh:
            self.tally.add(fresh, step)


def check(
    source: Source,
    *,
    profile: int | None = None,
    level: str | None = None,
    wanted: Callable[[str], bool] = bool,
) -> Verdict:
    """Apply every rule that bears on a source, and keep the findings whose codes are `wanted`."""
    run = _Run(Input(source, profile=profile, level=level), wanted)
    with notices.listen(lambda notice: None):  # what readers remark on, rules report
        run.all()
    held_to, met = run.levels.held_to, run.levels.met(run.tally.broken)
    findings, doc = run.tally.findings(), run.input.doc
    if doc and len(doc.xml) > _LARGE_BYTES:
        del run, doc
        gc.collect()
    return Verdict(source.path, findings, source.carrier, *map(emission.name, (held_to, met)))


def failure(path: str | None, raised: Raised, wanted: Callable[[str], bool] = bool) -> Verdict:
    """The verdict on a file that could not be checked."""
    tally = Tally(wanted)
    tally.add([raised])
    return Verdict(path, tally.findings())
