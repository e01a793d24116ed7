from __future__ import annotations

from typing import Any

import click

from sadm.cli.options import flags, given
from sadm.tools.convert import convert
from sadm.tools.options import Flow, Reading, Writing


@click.command("convert")
@click.argument("input", metavar="IN")
@click.argument("out")
@flags("to", Flow, "frame_rate", "profile", "audio", "picture", "force", Reading, Writing)
def command(input: str, out: str, **keywords: Any) -> None:
    """Move audio and metadata from one carrier to another. IN is told by its content."""
    convert(input, out, **given(keywords))
