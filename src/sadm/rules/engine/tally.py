"""From hits to findings: one for each cause, in memory that does not grow with the input."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice
from typing import TYPE_CHECKING

from sadm.rules.engine.registry import STANDARDS, Hit, Rule, cite
from sadm.rules.findings import Finding

if TYPE_CHECKING:
    from sadm.rules.engine.nodes import Node
    from sadm.rules.engine.views import Step

#: A rule's causes past this many share one finding.
CAUSES_OF_A_RULE = 50
_ORDER = {standard: index for index, standard in enumerate(STANDARDS)}

Raised = tuple[Rule, Hit]


class Entry:
    """A finding that is still being counted."""

    __slots__ = ("count", "finding", "follows")

    def __init__(self, finding: Finding, follows: tuple[str, ...]) -> None:
        self.finding = finding
        self.follows = follows
        self.count = 0


def _is_error(entry: Entry) -> bool:
    return entry.finding.severity == "error"


def _owner(node: Node | None) -> str | None:
    """Not a frame's ID: frames that differ only in that share their nodes."""
    owner = node.owner if node else None
    return (owner.id or "")[:80] if owner and owner.tag != "frameFormat" else None


def _key(hit: Hit) -> object:
    if hit.key is not None or hit.node is None:
        return hit.key
    return None if hit.node.in_block else _owner(hit.node), hit.node.tag, hit.about


def _finding(rule: Rule, hit: Hit, step: Step | None) -> Finding:
    own_place = step is None or hit.frame not in (None, step.index)
    payload = None if own_place or step is None else step.payload
    return Finding(
        rule.code,
        rule.severity,
        hit.message,
        cite(rule.standard, hit.clause) if hit.clause else rule.clause,
        element=_owner(hit.node),
        line=hit.node.line if hit.node else None,
        frame=hit.frame if own_place or step is None else step.index,
        frame_id=None if own_place or step is None else step.id and step.id[:80],
        sample=payload.sample if payload and hit.sample is None else hit.sample,
        channel=payload.channel if payload and hit.channel is None else hit.channel,
        offset=hit.offset,
    )


def _strongest(raised: list[Raised]) -> list[Raised]:
    """Where standards meet on one part of one element, the hits of one of them.

    An error goes before a warning, and then a profile before what it narrows, since what the
    profile allows meets both.
    """
    ranks = [(rule.severity == "error", _ORDER[rule.standard]) for rule, _ in raised]
    causes = [
        (hit.node.element, hit.about) if hit.node and hit.about else None for _, hit in raised
    ]
    best: dict[object, tuple[bool, int]] = {}
    for cause, rank in zip(causes, ranks, strict=True):
        best[cause] = max(rank, best.get(cause, rank))
    return [
        each
        for each, cause, rank in zip(raised, causes, ranks, strict=True)
        if cause is None or rank == best[cause]
    ]


def _outside_removed(raised: list[Raised]) -> list[Raised]:
    """Without the faults in elements that must go anyway."""
    removed = {node.element for _, hit in raised for node in hit.removes}
    if not removed:
        return raised

    def stays(hit: Hit) -> bool:
        if hit.node is None:
            return True
        element = hit.node.element
        return (bool(hit.removes) or element not in removed) and removed.isdisjoint(
            hit.node.ancestors()
        )

    return [each for each in raised if stays(each[1])]


def _own_causes(raised: list[Raised]) -> list[Raised]:
    """Without the differences between elements that come from a fault in one of them."""
    if not any(hit.compares for _, hit in raised):
        return raised
    faulty: set[object] = set()
    for rule, hit in raised:
        if hit.node and not hit.compares and rule.severity == "error":
            faulty.update((hit.node.element, *hit.node.ancestors()))
    return [each for each in raised if not any(n.element in faulty for n in each[1].compares)]


class Tally:
    def __init__(self, wanted: Callable[[str], bool]) -> None:
        self._wanted = wanted
        self._entries: dict[tuple[str, str, object], Entry] = {}
        self._causes: Counter[str] = Counter()
        self._explained: set[str] = set()
        #: The rules that gave an error, wanted or not.
        self.broken: set[str] = set()

    def add(self, raised: Iterable[Raised], step: Step | None = None) -> list[tuple[Entry, int]]:
        """Count hits. Returns what was added, so that a frame that repeats can add it again."""
        raised = [
            (rule._replace(severity=hit.severity) if hit.severity else rule, hit)
            for rule, hit in raised
        ]
        self.broken.update(rule.code for rule, _ in raised if rule.severity == "error")
        wanted = [each for each in raised if self._wanted(each[0].code)]
        added: Counter[Entry] = Counter()
        for rule, hit in _strongest(_own_causes(_outside_removed(wanted))):
            entry = self._entry(rule, hit, step)
            entry.count += hit.count
            self._explained.update(hit.explains)
            added[entry] += hit.count
        return list(added.items())

    def _entry(self, rule: Rule, hit: Hit, step: Step | None) -> Entry:
        key = (rule.code, rule.severity, _key(hit))
        if entry := self._entries.get(key):
            first = entry.finding
            line = hit.node and first.frame == (step and step.index) and hit.node.line
            if line and first.line and line < first.line:  # shapes of block take turns
                entry.finding = _finding(rule, hit, step)
            return entry
        finding = _finding(rule, hit, step)
        if self._causes[rule.code] >= CAUSES_OF_A_RULE:
            key = (rule.code, rule.severity, ...)
            finding = dataclasses.replace(finding, message=f"and more, such as: {hit.message}")
        self._causes[rule.code] += 1
        return self._entries.setdefault(key, Entry(finding, hit.follows))

    def findings(self) -> list[Finding]:
        causes = [
            entry
            for entry in self._entries.values()
            if entry.finding.rule not in self._explained
            and not any(code in self._causes for code in entry.follows)
        ]
        if not any(map(_is_error, causes)):  # errors that explain each other must not pass a file
            causes += islice(filter(_is_error, self._entries.values()), 1)
        found = [dataclasses.replace(entry.finding, count=entry.count) for entry in causes]
        return sorted(found, key=lambda f: (f.severity, f.frame or 0, f.line or 0, f.rule))
