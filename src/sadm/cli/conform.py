from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from sadm.cli import console, options
from sadm.serial.profile import PROFILES

if TYPE_CHECKING:
    from sadm.tools.conform import Change


def _loudness(
    _context: click.Context, _parameter: click.Parameter, settings: tuple[str, ...]
) -> dict[str | None, float]:
    values: dict[str | None, float] = {}
    for setting in settings:
        id, _, number = setting.rpartition("=")
        key = id.strip().upper() or None
        try:
            value = float(number)
        except ValueError:
            raise click.BadParameter(f"{setting!r} is not like -23 or APR_1001=-23") from None
        if values.setdefault(key, value) != value:
            raise click.BadParameter(f"two values are given for {key or 'the rest'}")
    return values


loudness = click.option(
    "--loudness",
    multiple=True,
    callback=_loudness,
    metavar="[ID=]LUFS",
    help="The loudness of a programme, content or object; with no ID, of each that has none.",
)


def _show(changes: Sequence[Change], as_json: bool) -> None:
    if as_json:
        console.echo_json({"changes": [change.to_json() for change in changes]})
        return
    for change in sorted(changes, key=lambda change: change.lossy):
        console.echo(str(change))


@click.command("conform")
@click.argument("input", metavar="IN")
@click.argument("out", required=False)
@click.option("--profile", type=click.Choice(PROFILES), required=True, help="The level to meet.")
@click.option("--lossy", is_flag=True, help="Allow changes to the sound, and to interaction.")
@loudness
@click.option("--dry-run", is_flag=True, help="List the changes, and write nothing.")
@options.as_json
@options.to
@click.option("--frame-rate", metavar="RATE", help="For a serial carrier: such as 25 or 29.97.")
@click.option("--audio", metavar="FILE", help="Take the audio from this file.")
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
        console.say("sadm: the input conforms already, so nothing was changed")
