from __future__ import annotations

from typing import Any

import click

from sadm.cli.options import flags, given
from sadm.tools.options import Reading
from sadm.tools.report import report


@click.command("report")
@click.argument("input", metavar="FILE")
@click.option("-o", "--output", "out", required=True, metavar="OUT.html", help="The page to write.")
@flags("profile", help="Check this level of BS.2168. By default, the level that the file claims.")
@flags("force", Reading)
def command(input: str, out: str, **keywords: Any) -> None:
    """Write one page, which works offline, that shows FILE's programme and its faults."""
    report(input, out, **given(keywords))
