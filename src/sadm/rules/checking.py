"""Runs the rules over a source: once for a document, and in one pass for a flow."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sadm import limits, notices
from sadm.audio.frame_rates import FRAMES_FOR_RATE
from sadm.carriers.framing import sample_rate
from sadm.carriers.source import Excerpt, FlowSource, Source
from sadm.errors import Error, FormatError, InputError, LimitError
from sadm.events import Fault, Payload
from sadm.rules.bs2168 import emission
from sadm.rules.engine.registry import RULES, Check, Rule, Scope, rules_of
from sadm.rules.engine.tally import Raised, Tally
from sadm.rules.engine.times import seconds
from sadm.rules.engine.views import Doc, Input, Step
from sadm.rules.file import reading as file
from sadm.rules.findings import Finding, Verdict
from sadm.rules.frames import Frames

if TYPE_CHECKING:
    from sadm.rules.engine.reading import Reading

#: Takes an event, with what the caller's own reader of the flow has just made of it, if any has.
Take = Callable[[Payload | Fault, "Reading | None"], None]
#: Makes the pass over a source's events, and gives each to the function that it is given.
Read = Callable[[Take], None]

#: Past this much XML, a document's tree is freed at once, since Python cannot see its size.
_LARGE_BYTES = 1 << 22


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


class _Run:
    def __init__(self, input: Input, wanted: Callable[[str], bool]) -> None:
        self.input = input
        self.tally = Tally(wanted)
        self.levels = emission.Levels(input.profile)
        self._standards = list(_standards(input.source))
        self._rules: dict[tuple[Scope, bool], list[tuple[Rule, Check]]] = {}
        self._frames = Frames(input, self.levels, self.tally, self.apply)
        self._faults: set[Fault] = set()
        self._streams: dict[tuple[int | None, int | None], Input] = {}
        #: A flow's first payloads, kept so that its timecode needs no second pass.
        self.opening: list[Payload] = []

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

    def all(self, read: Read | None) -> None:
        source = self.input.source
        self._faults.update(source.faults)
        self.tally.add(map(file.of_fault, source.faults))
        try:
            (read or self._read)(self._take)
        except (Error, OSError) as error:
            self.input.failed = True
            self.tally.add([file.of_error(error)])
        self._frames.settle()
        try:
            self.tally.add(self.apply("source", self.input, self.levels.held_to))
        except (InputError, FormatError, LimitError, OSError) as error:  # these rules read on
            if not self.input.failed:
                self.tally.add([file.of_error(error)])

    def _read(self, take: Take) -> None:
        for event in self.input.source.events():
            take(event, None)

    def _take(self, event: Payload | Fault, reading: Reading | None) -> None:
        if isinstance(event, Fault):
            self.input.lost = True
            for each in self._streams.values():
                each.interrupted = True
            if event not in self._faults:
                self.tally.add([file.of_fault(event)])
        elif self.input.source.serial:
            self._step(event, reading)
        else:
            self._document(event)

    def _document(self, payload: Payload) -> None:
        self.input.payloads += 1
        adm, raised = file.parse(payload.xml, frame=False)
        if adm:
            doc = self.input.doc = Doc(adm, payload.xml)
            doc.input = self.input
            doc.profile = self.levels.choose(doc, None)
            self.levels.measure(doc)
            raised += self.apply("document", doc, doc.profile)
            raised += self.apply("blocks", doc, doc.profile)
        self.tally.add(raised)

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

    def _step(self, payload: Payload, reading: Reading | None) -> None:
        if len(self.opening) < FRAMES_FOR_RATE:
            self.opening.append(payload)
        key = payload.channel, payload.stream
        input = self._streams.get(key) or self._new_stream(payload)
        checked, id, start = self._frames.read(payload.xml)
        text, previous = checked.text, input.last
        profile = text.view.profile if text else None
        step = Step(
            input, input.payloads, payload, text, id, start, seconds(start), previous,
            input.interrupted, reading,
        )  # fmt: skip
        self._frames.count(checked, step)
        fresh = self.apply("payload", step, profile)
        input.payloads += 1
        input.interrupted = text is None
        if text is not None:
            if previous is not None:
                previous.previous = None
            input.first, input.last = input.first or step, step
            fresh += self.apply("flow", step, profile)
        step.reading = None  # it holds no longer, and steps are kept
        if fresh:
            self.tally.add(fresh, step)


def _with_timecodes(
    findings: list[Finding], source: Source, opening: list[Payload]
) -> list[Finding]:
    if all(one.sample is None for one in findings):
        return findings
    if isinstance(source, FlowSource):
        source._opening = Excerpt(source, opening)
    if not (start := source.timecode):
        return findings
    rate = sample_rate(source)
    return [
        one if one.sample is None else replace(one, timecode=str(start.at(one.sample, rate)))
        for one in findings
    ]


def check(
    source: Source,
    *,
    profile: int | None = None,
    level: str | None = None,
    wanted: Callable[[str], bool] = bool,
    read: Read | None = None,
) -> Verdict:
    """Apply every rule that bears on a source, and keep the findings whose codes are `wanted`.

    With `read`, a job that needs the events too shares one pass with the rules.
    """
    run = _Run(Input(source, profile=profile, level=level), wanted)
    with notices.listen(lambda notice: None):  # what readers remark on, rules report
        run.all(read)
        findings = _with_timecodes(run.tally.findings(), source, run.opening)
    held_to, met = run.levels.held_to, run.levels.met(run.tally.broken)
    doc = run.input.doc
    if doc and len(doc.xml) > _LARGE_BYTES:
        del run, doc
        gc.collect()
    return Verdict(source.path, findings, source.carrier, *map(emission.name, (held_to, met)))


def failure(path: str | None, raised: Raised, wanted: Callable[[str], bool] = bool) -> Verdict:
    """The verdict on a file that could not be checked."""
    tally = Tally(wanted)
    tally.add([raised])
    return Verdict(path, tally.findings())
