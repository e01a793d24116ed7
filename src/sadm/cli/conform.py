from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from sadm import notices
from sadm.cli import console, options

if TYPE_CHECKING:
    from sadm.tools.conform import Change


def _show(changes: Sequence[Change], as_json: bool) -> None:
    if as_json:
        console.echo_json({"changes": [change.to_json() for change in changes]})
        return
    for change in sorted(changes, key=lambda change: change.lossy):
        console.echo(str(change))


@click.command("conform")
@click.argument("input", metavar="IN")
@click.argument("out", required=False)
@options.profile("The level of BS.2168 to meet.", required=True)
@options.lossy
@options.loudness
@click.option("--dry-run", is_flag=True, help="List the changes, and write nothing.")
@options.as_json
@options.to
@options.frame_rate
@options.audio
@options.force
@options.together(options.READ, options.WRITE)
def command(input: str, out: str | None, as_json: bool, **keywords: Any) -> None:
    """Make a file meet the emission profile (BS.2168), and list every change."""
    from sadm.tools.conform import conform
    from sadm.tools.conform.job import Refusal

    try:
        changes = conform(input, out, **options.given(keywords))
    except Refusal as refusal:
        if keywords["dry_run"]:
            _show(refusal.changes, as_json)
        raise
    _show(changes, as_json)
    if not changes:
        notices.note("the input conforms already, so nothing was changed")
