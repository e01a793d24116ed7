from __future__ import annotations

import sys
from typing import Any

import click

from sadm import notices
from sadm.cli import options
from sadm.cli.console import counted
from sadm.tools.extract import extract


@click.command("extract")
@click.argument("input", metavar="FILE")
@click.option("-o", "--output", metavar="DIR", help="Write one file for each frame to this folder.")
@click.option("--jsonl", is_flag=True, help="Print one JSON object for each frame.")
@options.force
@options.together(options.READ)
def command(input: str, output: str | None, jsonl: bool, **keywords: Any) -> None:
    """Take the XML out of a file, byte for byte. A FILE of - is standard input."""
    if jsonl == (output is not None):
        raise click.UsageError("give one of -o DIR and --jsonl")
    done = extract(
        input, sys.stdout.buffer if output is None else output, **options.given(keywords)
    )
    if output is not None:
        notices.note(f"wrote {counted(done.payloads, 'file')} to {output}")
