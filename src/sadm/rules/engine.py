"""Runs the rules over a source: once for a document, and in one pass for a flow."""

from __future__ import annotations

import gc
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from sadm import notices
from sadm.errors import Error, FormatError, InputError, LimitError
from sadm.events import Fault, Payload
from sadm.rules import emission, file
from sadm.rules.findings import Verdict
from sadm.rules.registry import Check, Rule, Scope, rules_of
from sadm.rules.tally import Entry, Raised, Tally
from sadm.rules.times import seconds
from sadm.rules.views import Doc, FrameView, Step, Subject

if TYPE_CHECKING:
    from sadm.carriers.source import Source

_T = TypeVar("_T")

_RECENT_FRAMES, _RECENT_BYTES = 128, 1 << 19
#: Past this much XML, a document's tree is freed at once, since Python cannot see its size.
_LARGE_BYTES = 1 << 22

_FRAME_FORMAT = re.compile(rb"<frameFormat\s[^<>]*>")
_PLACE = re.compile(rb"""\s(frameFormatID|start)=["']([\w:.\-]*)["']""")
_BLOCKS = re.compile(
    rb"<audioBlockFormat\s[^<]*(?:<(?!/?audio(?:Block|Channel)Format)[^<]*)*</audioBlockFormat>\s*"
)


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


def _lift_place(xml: bytes) -> tuple[bytes, dict[bytes, bytes] | None]:
    """A frame without the values of its ID and start, and those values, without a parse.

    Text that could make the search go wrong is left whole, for the parser to read.
    """
    tag = _FRAME_FORMAT.search(xml)
    if not tag or b"<!" in xml[: tag.start()]:
        return xml, None
    pieces = _PLACE.split(tag[0])
    if len(pieces) != 7:
        return xml, None
    rest = b"".join((xml[: tag.start()], *pieces[::3], xml[tag.end() :]))
    return rest, dict(zip(pieces[1::3], pieces[2::3], strict=True))


class _Run:
    def __init__(self, subject: Subject, wanted: Callable[[str], bool]) -> None:
        self.subject = subject
        self.tally = Tally(wanted)
        self.levels = emission.Levels(subject.profile)
        self._standards = list(_standards(subject.source))
        self._rules: dict[tuple[Scope, bool], list[tuple[Rule, Check]]] = {}
        self._frames: _Recent[_Checked] = _Recent()
        self._outside_blocks: _Recent[list[Raised]] = _Recent()
        self._faults: set[Fault] = set()
        self._damaged = False

    def apply(self, scope: Scope, given: Any, profile: int | None) -> list[Raised]:
        key = (scope, profile is not None)
        if key not in self._rules:
            standards = self._standards + ["bs2168"] * key[1]
            rules = (rule for standard in standards for rule in rules_of(standard))
            self._rules[key] = [(rule, f) for rule in rules for on, f in rule.checks if on == scope]
        return [(rule, hit) for rule, check in self._rules[key] for hit in check(given)]

    def all(self) -> None:
        source = self.subject.source
        self._faults.update(source.faults)
        self.tally.add(map(file.of_fault, source.faults))
        for event in self._events():
            if isinstance(event, Payload):
                (self._step if source.serial else self._document)(event)
                self.subject.payloads += 1
            else:
                self._damaged = self.subject.lost = True
                if event not in self._faults:
                    self.tally.add([file.of_fault(event)])
        try:
            self.tally.add(self.apply("source", self.subject, self.levels.held_to))
        except (InputError, FormatError, LimitError, OSError) as error:  # these rules read on
            if not self.subject.failed:
                self.tally.add([file.of_error(error)])

    def _events(self) -> Iterator[Payload | Fault]:
        try:
            yield from self.subject.source.events()
        except (Error, OSError) as error:
            self.subject.failed = True
            self.tally.add([file.of_error(error)])

    def _document(self, payload: Payload) -> None:
        adm, raised = file.parse(payload.xml, frame=False)
        if adm:
            doc = self.subject.doc = Doc(adm, payload.xml)
            doc.subject = self.subject
            doc.profile = self.levels.choose(doc, None)
            raised += self._outline(doc) + self.apply("blocks", doc, doc.profile)
        self.tally.add(raised)

    def _outline(self, doc: Doc) -> list[Raised]:
        self.levels.measure(doc)
        return self.apply("document", doc, doc.profile)

    def _frame(self, xml: bytes, rest: bytes) -> _Checked:
        root, raised = file.parse(xml, frame=True)
        if root is None:
            return _Checked(None, None, raised, [])
        view = FrameView(root, xml)
        doc = view.doc
        profile = view.profile = self.levels.choose(doc, view)
        outline = _BLOCKS.sub(b"", rest)
        raised += self._outside_blocks.get(
            outline, len(xml), lambda: self.apply("frame", view, profile)
        )
        if doc is not None:
            doc.subject, doc.profile = self.subject, profile
            head, _, tail = outline.partition(b"<frameHeader")
            adm = (head, tail.partition(b"</frameHeader>")[2] or tail, doc.complete, profile)
            raised += self._outside_blocks.get(adm, len(xml), lambda: self._outline(doc))
            raised += self.apply("blocks", doc, profile)
        return _Checked(view, profile, raised, [])

    def _step(self, payload: Payload) -> None:
        subject = self.subject
        rest, place = _lift_place(payload.xml)
        view, profile, raised, counts = self._frames.get(
            rest, len(rest), lambda: self._frame(payload.xml, rest)
        )
        if place is not None:
            id, start = place[b"frameFormatID"].decode(), place[b"start"].decode()
        else:
            attrib = view.attrib if view else {}
            id, start = attrib.get("frameFormatID"), attrib.get("start")
        previous = subject.last
        step = Step(
            subject, subject.payloads, payload, view, id, start, seconds(start), previous,
            self._damaged,
        )  # fmt: skip
        if raised:
            counts += self.tally.add(raised, step)
            raised.clear()
        else:
            for entry, count in counts:
                entry.count += count
        fresh = self.apply("payload", step, profile)
        self._damaged = view is None
        if view is not None:
            if previous is not None:
                previous.previous = None
            subject.first, subject.last = subject.first or step, step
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
    run = _Run(Subject(source, profile=profile, level=level), wanted)
    with notices.listen(lambda notice: None):  # what readers remark on, rules report
        run.all()
    held_to, met = run.levels.held_to, run.levels.met(run.tally.broken)
    findings, doc = run.tally.findings(), run.subject.doc
    if doc and len(doc.xml) > _LARGE_BYTES:
        del run, doc
        gc.collect()
    return Verdict(source.path, findings, source.carrier, *map(emission.name, (held_to, met)))


def failure(path: str | None, raised: Raised, wanted: Callable[[str], bool] = bool) -> Verdict:
    """The verdict on a file that could not be checked."""
    tally = Tally(wanted)
    tally.add([raised])
    return Verdict(path, tally.findings())
