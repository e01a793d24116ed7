from __future__ import annotations

from typing import Any

import click

from sadm.cli.options import flags, given
from sadm.tools.edit import join
from sadm.tools.options import Flow, Reading, Writing


@click.command("join")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="OUT", help="The file to write.")
@flags("to", help="The carrier. By default the first input's, if the output's name allows it.")
@flags(Flow, "frame_rate", "profile", "audio", "force", Reading, Writing)
def command(inputs: tuple[str, ...], output: str, **keywords: Any) -> None:
    """Put recordings or masters one after another, each playing what it played."""
    join(inputs, output, **given(keywords))
