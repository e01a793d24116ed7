from __future__ import annotations

from typing import Any

import click

from sadm.cli import options
from sadm.tools.convert import convert


@click.command("convert")
@click.argument("input", metavar="IN")
@click.argument("out")
@options.to
@options.together(options.FLOW)
@options.frame_profile
@options.audio
@options.force
@options.together(options.READ, options.WRITE)
def command(input: str, out: str, **keywords: Any) -> None:
    """Move audio and metadata from one carrier to another. IN is told by its content."""
    convert(input, out, **options.given(keywords))
