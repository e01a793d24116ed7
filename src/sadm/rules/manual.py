"""The list of rules as a page. `sadm rules --markdown > docs/rules.md` makes it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from sadm.rules.engine.registry import STANDARDS, UNCHECKED, Rule, Unchecked

_HEAD = """\
# Rules

These are the checks of [`sadm validate`](validating.md). An error breaks a *shall*, and a warning
a *should*. [A few errors become warnings](validating.md#errors-that-become-warnings) where the
file shows a reason. Codes are stable. `sadm rules CODE` prints one rule, or all that start alike.

This page is generated: `sadm rules --markdown > docs/rules.md`."""


def by_standard(rules: Sequence[Rule]) -> Iterator[tuple[str, list[Rule], list[Unchecked]]]:
    """Each standard's title, its rules among these, and what it requires that is not checked."""
    for standard, title in STANDARDS.items():
        if found := [rule for rule in rules if rule.standard == standard]:
            rest = [entry for entry in UNCHECKED if entry.standard == standard]
            yield title or "Any file", found, sorted(rest)


def _table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    for row in (heads, ["---"] * len(heads), *rows):
        cells = (
            cell.removeprefix(f"{title} ").replace("|", "\\|").replace("<", "&lt;") for cell in row
        )
        yield f"| {' | '.join(cells)} |"


def markdown(rules: Sequence[Rule]) -> str:
    lines = [_HEAD]
    for title, found, rest in by_standard(rules):
        rows = [(f"`{rule.code}`", rule.severity, rule.clause, rule.summary) for rule in found]
        lines += "", f"## {title}", ""
        lines += _table(title, ("Code", "Severity", "Clause", "What must hold"), rows)
        if rest:
            lines += "", "Not checked:", ""
            lines += _table(title, ("Clause", "Requirement", "Why"), [entry[1:] for entry in rest])
    return "\n".join(lines)
