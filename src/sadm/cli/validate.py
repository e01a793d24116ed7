from __future__ import annotations

from collections import Counter
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from sadm.cli.console import counted, echo, echo_json
from sadm.cli.options import flags, given, json_flag
from sadm.tools.options import Reading

if TYPE_CHECKING:
    from sadm.rules.findings import Verdict


def _print(verdict: Verdict, passed: bool) -> None:
    counts = (len(verdict.errors), "error"), (len(verdict.warnings), "warning")
    parts = ["passed" if passed else "FAILED", *(counted(*each) for each in counts if each[0])]
    if verdict.profile:
        parts.append(f"checked against {verdict.profile}")
        parts.append(f"meets {verdict.meets or 'no emission level'}")
    echo(f"{verdict.path}: {', '.join(parts)}")
    for finding in verdict.findings:
        times = f", {counted(finding.count, 'time')}" if finding.count > 1 else ""
        clause = f" ({finding.clause})" if finding.clause else ""
        echo(f"  {finding.severity} {finding.rule}{clause}{times}")
        place = f"{finding.place}: " if finding.place else ""
        echo(f"    {place}{finding.message}")


def _print_summary(totals: dict[str, int], rules: Counter[str]) -> None:
    echo()
    line = f"{counted(totals['files'], 'file')}: {totals['passed']:,} passed"
    line += f", {totals['failed']:,} failed"
    if totals["skipped"]:
        line += f"; {counted(totals['skipped'], 'file')} of other kinds skipped"
    echo(line)
    for code, count in rules.most_common(10):
        echo(f"  {counted(count, 'file'):>14}  {code}")


@click.command("validate")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@flags("profile", help="Check this level of BS.2168. By default, the level that a file claims.")
@flags("level", help="Check that bursts keep this ST 2116 level.")
@click.option("--loudness", is_flag=True, help="Measure, and warn of claims over 1 LU off.")
@click.option("--select", multiple=True, metavar="CODES", help="Only these codes or prefixes.")
@click.option("--ignore", multiple=True, metavar="CODES", help="Not these codes or prefixes.")
@click.option("--strict", is_flag=True, help="Fail on warnings too.")
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    help="Check N files at once. By default one for each processor, if there are many files.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@json_flag
@flags(Reading)
def command(paths: tuple[str, ...], strict: bool, as_json: bool, **keywords: Any) -> int:
    """Check files, and the files in folders, against the standards.

    The exit status is 0 if there are no errors, and 1 if there are any. `sadm rules` explains
    each code.
    """
    from sadm.tools.validate.archive import find_inputs
    from sadm.tools.validate.many import validate_many

    if keywords["jobs"] and keywords["scheduler"]:
        raise click.UsageError("a cluster's workers set the number of jobs; leave out --jobs")
    inputs = find_inputs(paths)
    totals = {"files": len(inputs.paths), "passed": 0, "failed": 0, "skipped": inputs.passed_over}
    files = []
    rules: Counter[str] = Counter()
    with suppress(BrokenPipeError):  # `| head` must not turn a failure into a pass
        for verdict in validate_many(inputs.paths, **given(keywords)):
            passed = not verdict.findings if strict else verdict.ok
            totals["passed" if passed else "failed"] += 1
            rules.update(dict.fromkeys((finding.rule for finding in verdict.findings), 1))
            if as_json:
                files.append(verdict.to_json())
            else:
                _print(verdict, passed)
        if as_json:
            echo_json({"files": files, "summary": totals})
        elif totals["files"] + totals["skipped"] > 1:
            _print_summary(totals, rules)
    return int(totals["passed"] < totals["files"])
