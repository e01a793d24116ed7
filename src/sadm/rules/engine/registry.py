"""What a rule is, and the list of them all.

A code is `standard.what-is-wrong`, and never changes. A standard's rules are in the package
that is named by the first part of their codes.

A rule is a generator, which skips what it cannot read, since nothing catches its exceptions:

    @rule("bs2168.block-gain", "Table 24", "A block's gain is at most 10 dB.", on="blocks")
    def _block_gain(doc):
        for shape in doc.shapes:  # one node for all the blocks that are alike
            for gain in shape.all("gain"):
                yield from gain.hits(gain.outside(-inf, 10), "the profile allows at most 10 dB")

The tests fail until one in tests/rules makes a new rule fire, and until
`sadm rules --markdown > docs/rules.md` has been run. In that folder, `SADM_MUTATIONS=5000` has
test_mutations.py try it on broken files, and `SADM_ALL_CARRIERS=1` has test_carriers.py send every
faulty input through every carrier.

"""

from __future__ import annotations

import functools
import importlib
import pkgutil
import re
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, TypeVar

from sadm.errors import UsageError
from sadm.rules.engine.nodes import Hit as Hit
from sadm.rules.findings import Severity as Severity

#: What a rule is given, and when. `views` has the classes.
#:
#: - `document`: a `Doc`, whose blocks it leaves alone. In a flow, only when the rest changes.
#: - `blocks`: a `Doc`. In a flow it may hold each channel as it was in many frames, and must then
#:   have a hit if any one of them would.
#: - `frame`: a `FrameView`, whose ID, start, changes and blocks it leaves alone, and for which one
#:   countToFull is as good as another. When the rest changes.
#: - `changes`: the children of a frame's changedIDs, when they change.
#: - `flow`: a `Step`, for every frame that can be parsed.
#: - `payload`: a `Step`, for every payload of a flow, parsed or not.
#: - `source`: the `Input`, once, after all the others.
Scope = Literal["document", "blocks", "frame", "changes", "flow", "payload", "source"]

#: First part of a code: the title that comes before its clauses.
STANDARDS = {
    "file": "",
    "bs2076": "ITU-R BS.2076-3",
    "bs2388": "ITU-R BS.2388",
    "bs2125": "ITU-R BS.2125-1",
    "bs2168": "ITU-R BS.2168-0",
    "st2116": "SMPTE ST 2116",
    "st2131": "SMPTE ST 2131",
    "st2127": "SMPTE ST 2127",
    "st2067": "SMPTE ST 2067",
    "st2110": "SMPTE ST 2110",
}
_CODE = re.compile(rf"({'|'.join(STANDARDS)})\.[a-z0-9]+(-[a-z0-9]+)*")


Check = Callable[[Any], Iterable[Hit]]
_C = TypeVar("_C", bound=Check)


class Rule(NamedTuple):
    code: str
    clause: str
    summary: str
    severity: Severity
    #: Empty for a rule that a reader checks, or that another rule's function reports.
    checks: list[tuple[Scope, Check]]

    @property
    def standard(self) -> str:
        return self.code.partition(".")[0]


class Unchecked(NamedTuple):
    """A *shall* that a file cannot show to be met or broken."""

    standard: str
    clause: str
    requirement: str
    reason: str


RULES: dict[str, Rule] = {}
UNCHECKED: list[Unchecked] = []
#: `Fault.code`: the code of the rule that reports it.
FAULTS: dict[str, str] = {}


def cite(standard: str, clause: str) -> str:
    """A clause with its standard's title, unless it names a document of its own."""
    if clause.startswith(("ITU-", "SMPTE", "EBU", "AES", "IETF", "W3C")):
        return clause
    return f"{STANDARDS[standard]} {clause}".strip()


def _register(entry: Rule) -> None:
    assert _CODE.fullmatch(entry.code) and entry.code not in RULES, entry.code
    RULES[entry.code] = entry._replace(clause=cite(entry.standard, entry.clause))


def rule(
    code: str, clause: str, summary: str, *, on: Scope, severity: Severity = "error"
) -> Callable[[_C], _C]:
    """Register a generator of `Hit`s. `summary` is one sentence that says what must hold."""
    _register(Rule(code, clause, summary, severity, []))
    return also(code, on=on)


def also(code: str, *, on: Scope) -> Callable[[_C], _C]:
    """Give a rule another generator, for the same fault in another scope."""

    def register(check: _C) -> _C:
        RULES[code].checks.append((on, check))
        return check

    return register


def fault_rule(
    code: str, clause: str, summary: str, *faults: str, severity: Severity = "error"
) -> None:
    """Register a rule that has no function of its own.

    It reports the readers' `Fault`s with these codes, and the hits that name it in `Hit.code`.
    """
    _register(Rule(code, clause, summary, severity, []))
    FAULTS.update(dict.fromkeys(faults, code))


def unchecked(standard: str, clause: str, requirement: str, reason: str) -> None:
    UNCHECKED.append(Unchecked(standard, cite(standard, clause), requirement, reason))


@functools.cache
def rules_of(standard: str) -> tuple[Rule, ...]:
    package = importlib.import_module(f"sadm.rules.{standard}")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    found = (entry for entry in RULES.values() if entry.standard == standard)
    return tuple(sorted(found, key=lambda entry: entry.code))


def all_rules() -> list[Rule]:
    return [entry for standard in STANDARDS for entry in rules_of(standard)]


def prefixes(codes: str | Iterable[str]) -> tuple[str, ...]:
    """Codes, or starts of codes, of which each must fit some rule."""
    given = [codes] if isinstance(codes, str) else codes
    found = tuple(
        filter(None, (part.strip().lower() for each in given for part in each.split(",")))
    )
    for prefix in found:
        if not any(rule.code.startswith(prefix) for rule in all_rules()):
            raise UsageError(f"no rule's code starts with {prefix!r}; sadm rules lists them")
    return found
