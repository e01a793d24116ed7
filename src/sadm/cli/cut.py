from __future__ import annotations

from typing import Any

import click

from sadm.cli.options import flags, given
from sadm.tools.edit import cut
from sadm.tools.options import Flow, Reading, Writing


@click.command("cut")
@click.argument("input", metavar="IN")
@click.argument("out")
@click.option("--start", metavar="T", help="Where the piece starts. By default, where IN does.")
@click.option("--end", metavar="T", help="Where the piece ends. By default, where IN does.")
@flags("to", help="The carrier. By default the input's own, if the output's name allows it.")
@flags(Flow, "frame_rate", "profile", "audio", "force", Reading, Writing)
def command(input: str, out: str, **keywords: Any) -> None:
    """Take a part of a recording or a master, with metadata that plays what it played.

    T is the time from the start of the audio, such as 90, 1:30.5 or 00:01:30.50000; or a
    timecode of IN, such as 10:01:30:12. Of a file with picture, only the sound is cut.
    """
    cut(input, out, **given(keywords))
