from __future__ import annotations

import sys
from contextlib import nullcontext, suppress
from typing import Any

import click

from sadm import notices
from sadm.cli.console import counted
from sadm.cli.options import flags, given
from sadm.events import Payload
from sadm.tools.extract import json_line
from sadm.tools.listen import listen
from sadm.tools.options import Flow, Network, Writing


@click.command("listen")
@click.argument("where", metavar="(SDP | HOST:PORT)")
@click.option("-o", "--output", "out", metavar="OUT", help="Record to this file or folder.")
@flags("to")
@click.option("--jsonl", is_flag=True, help="Print a JSON line for each frame, even with -o.")
@flags(Network, "channel", "force", Flow, "frame_rate", "profile", Writing)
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
        **given(keywords),
    )
    frames, packets = counted(got.payloads, "frame"), counted(got.packets, "packet")
    notices.note(f"received {frames} in {packets} of {got.carrier}")
