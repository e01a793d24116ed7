from __future__ import annotations

import sys
import textwrap

import click

from sadm.cli.console import echo, echo_json


def _entry(head: str, body: str) -> None:
    echo(head)
    for line in textwrap.wrap(body, 96, initial_indent="    ", subsequent_indent="    "):
        echo(line)


@click.command("rules")
@click.argument("codes", nargs=-1, metavar="[CODE]...")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--markdown", is_flag=True, help="Print Markdown.")
def command(codes: tuple[str, ...], as_json: bool, markdown: bool) -> None:
    """List the rules that validate applies, or those whose codes start with CODE.

    For a whole standard, it also lists the requirements that a file cannot show.
    """
    from sadm.rules import manual
    from sadm.rules.engine import registry

    chosen = registry.prefixes(codes) or ""
    rules = [rule for rule in registry.all_rules() if rule.code.startswith(chosen)]
    if markdown:
        sys.stdout.buffer.write(f"{manual.markdown(rules)}\n".encode())  # UTF-8 in any locale
        return
    sections = [
        (title, found, rest if len(found) == len(registry.rules_of(found[0].standard)) else [])
        for title, found, rest in manual.by_standard(rules)
    ]
    if as_json:
        keys = ("code", "severity", "clause", "summary")
        listed = [{key: getattr(rule, key) for key in keys} for rule in rules]
        unchecked = [entry._asdict() for _, _, rest in sections for entry in rest]
        echo_json({"rules": listed, "unchecked": unchecked})
        return
    for _, found, rest in sections:
        for rule in found:
            _entry(f"{rule.code}  {rule.severity}  {rule.clause}".rstrip(), rule.summary)
        for entry in rest:
            _entry(f"not checked  {entry.clause}", f"{entry.requirement} {entry.reason}")
