from __future__ import annotations

import sys
from typing import Any

import click

from sadm import notices
from sadm.cli.console import counted
from sadm.cli.options import flags, given
from sadm.tools.extract import extract
from sadm.tools.options import Reading


@click.command("extract")
@click.argument("input", metavar="FILE")
@click.option("-o", "--output", metavar="DIR", help="Write one file for each frame to this folder.")
@click.option("--jsonl", is_flag=True, help="Print one JSON object for each frame.")
@flags("force", Reading)
def command(input: str, output: str | None, jsonl: bool, **keywords: Any) -> None:
    """Take the XML out of a file, byte for byte. A FILE of - is standard input."""
    if jsonl == (output is not None):
        raise click.UsageError("give one of -o DIR and --jsonl")
    done = extract(input, sys.stdout.buffer if output is None else output, **given(keywords))
    if output is not None:
        notices.note(f"wrote {counted(done.payloads, 'file')} to {output}")
