from __future__ import annotations

from typing import Any

import click

from sadm.cli.options import flags, given
from sadm.tools.options import Listening, Reading


@click.command("render")
@click.argument("input", metavar="IN")
@click.argument("out", metavar="OUT.wav")
@click.option(
    "--layout", required=True, metavar="LAYOUT", help="One of BS.2051, such as 4+5+0 or 5.1.4."
)
@flags(Listening, "audio", "force", Reading)
def command(input: str, out: str, **keywords: Any) -> None:
    """Write what a programme plays on loudspeakers, as BS.2127 has it.

    sadm programmes lists what can be chosen. A SOUND is an object's ID or name.
    """
    from sadm.tools.render import render

    render(input, out, **given(keywords))
