from __future__ import annotations

from typing import Any

import click

from sadm import notices
from sadm.cli.console import counted
from sadm.cli.options import flags, given
from sadm.tools.options import Bursts, Flow, Network, Reading, Subframes
from sadm.tools.send import send


@click.command("send")
@click.argument("input", metavar="FILE")
@click.argument("address", metavar="HOST:PORT")
@click.option(
    "--to",
    type=click.Choice(["st2110-31", "st2110-41"]),
    help="Audio with bursts, or frames alone. By default st2110-41, but for a capture with audio.",
)
@flags(Network)
@click.option("--ttl", type=int, metavar="N", help="Multicast: the hops that a packet lives (1).")
@click.option("--write-sdp", metavar="FILE", help="Write the stream's SDP here, before it starts.")
@flags("force", Flow, "frame_rate", "profile", Reading, Bursts, "payload_type", Subframes)
def command(input: str, address: str, **keywords: Any) -> None:
    """Play FILE out in real time as an ST 2110 stream. There is no PTP and no ST 2110-21 pacing."""
    sent = send(input, address, **given(keywords))
    notices.note(
        f"sent {counted(sent.packets, 'packet')} of {sent.carrier} in {sent.seconds:.1f} s"
    )
