from __future__ import annotations

import re
import sys
from typing import Any

import click

from sadm import notices
from sadm.audio import AudioFormat
from sadm.cli import options
from sadm.tools.extract import extract

_RAW = re.compile(r"(?:s(16|24|32)|f(32|64))le:([0-9]{1,9})(?::([0-9]{1,9}))?")


def _raw(_context: click.Context, _option: click.Parameter, value: str | None) -> object:
    if value is None:
        return None
    match = _RAW.fullmatch(value.lower())
    if not match:
        raise click.BadParameter(
            f"{value!r} is not like s24le:16 or f32le:2:96000; "
            "the formats are s16le, s24le, s32le, f32le and f64le"
        )
    integer, real, channels, rate = match.groups()
    return AudioFormat(int(channels), int(rate or 48000), int(integer or real), bool(real))


@click.command("extract")
@click.argument("input", metavar="FILE")
@click.option("-o", "--output", metavar="DIR", help="Write one file for each frame to this folder.")
@click.option("--jsonl", is_flag=True, help="Print one JSON object for each frame.")
@click.option(
    "--raw",
    callback=_raw,
    metavar="FORMAT:CHANNELS[:RATE]",
    help="FILE is PCM with no header, such as s24le:16. The rate is 48000 unless given.",
)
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
        notices.note(f"wrote {done.payloads:,} file(s) to {output}")
