from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from sadm import notices
from sadm.cli.console import echo, echo_json
from sadm.cli.options import flags, given, json_flag
from sadm.tools.options import Reading, Repairs, Writing

if TYPE_CHECKING:
    from sadm.tools.conform import Change


def _show(changes: Sequence[Change], as_json: bool) -> None:
    if as_json:
        echo_json({"changes": [change.to_json() for change in changes]})
        return
    for change in sorted(changes, key=lambda change: change.lossy):
        echo(str(change))


@click.command("conform")
@click.argument("input", metavar="IN")
@click.argument("out", required=False)
@flags("profile", required=True, help="The level of BS.2168 to meet.")
@flags(Repairs)
@click.option(
    "--bed",
    metavar="LAYOUT",
    help="With --lossy: render what does not fit into a bed, such as 4+7+0 or 5.1.",
)
@click.option(
    "--programme", metavar="ID", multiple=True, help="Keep only this programme. May be repeated."
)
@click.option("--dry-run", is_flag=True, help="List the changes, and write nothing.")
@json_flag
@flags("to", "frame_rate", "audio", "force", Reading, Writing)
def command(input: str, out: str | None, as_json: bool, **keywords: Any) -> None:
    """Make a file meet the emission profile (BS.2168), and list every change."""
    from sadm.tools.conform import conform
    from sadm.tools.conform.job import Refusal

    try:
        changes = conform(input, out, **given(keywords))
    except Refusal as refusal:
        if keywords["dry_run"]:
            _show(refusal.changes, as_json)
        raise
    _show(changes, as_json)
    if not changes:
        notices.note("the input conforms already, so nothing was changed")
