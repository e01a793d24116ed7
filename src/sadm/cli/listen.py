from __future__ import annotations

import sys
from contextlib import nullcontext, suppress
from typing import Any

import click

from sadm import notices
from sadm.cli import options, rtp_options
from sadm.cli.console import counted
from sadm.events import Payload
from sadm.tools.extract import json_line
from sadm.tools.listen import listen


@click.command("listen")
@click.argument("where", metavar="(SDP | HOST:PORT)")
@click.option("-o", "--output", "out", metavar="OUT", help="Record to this file or folder.")
@options.to
@click.option("--jsonl", is_flag=True, help="Print a JSON line for each frame, even with -o.")
@options.together(rtp_options.NETWORK)
@options.channel
@options.force
@options.together(options.FLOW)
@options.frame_profile
@options.together(options.WRITE)
def command(where: str, jsonl: bool, **keywords: Any) -> None:
    """Receive an ST 2110 stream until Ctrl-C, and print its frames as JSON lines or record it."""
    recording = keywords["out"] is not None

    def show(payload: Payload) -> None:
        with suppress(BrokenPipeError) if recording else nullcontext():  # the recording goes on
            sys.stdout.buffer.write(json_line(payload))
            sys.stdout.buffer.flush()

    got = listen(
        where,
        on_payload=show if jsonl or not recording else None,
        on_ready=lambda: notices.note(f"listening ({where})"),
        **options.given(keywords),
    )
    frames, packets = counted(got.payloads, "frame"), counted(got.packets, "packet")
    notices.note(f"received {frames} in {packets} of {got.carrier}")
