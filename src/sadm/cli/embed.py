from __future__ import annotations

from typing import Any

import click

from sadm import notices
from sadm.cli.console import counted
from sadm.cli.options import flags, given
from sadm.tools.embed import embed


@click.command("embed")
@click.argument("frames", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="OUT", help="The file to write.")
@flags("audio", metavar="IN", help="The audio that the bursts go beside, or an MXF file to copy.")
@flags(
    "channel", help="The first channel of the bursts, from 1. By default they follow the audio's."
)
@click.option("--replace-audio", is_flag=True, help="Overwrite channels that are not silent.")
@flags("level", help="Bursts: the ST 2116 level (AX1).")
@flags(
    "frame_rate",
    help="Such as 25, 29.97 or 30000/1001. "
    "By default each frame takes its own duration, or an MXF edit unit.",
)
@click.option("--repeat", is_flag=True, help="Start the frames again until the audio ends.")
@flags("bits", "text_order", "offset")
@click.option("--tracks", type=int, metavar="N", help="Bursts: 1 to 64 tracks (the level's).")
@click.option("--stream", type=int, metavar="N", help="Bursts: the stream number, 0 to 7 (0).")
@flags("wav_form", "force")
def command(frames: tuple[str, ...], output: str, **keywords: Any) -> None:
    """Put S-ADM frames into audio as data bursts, byte for byte.

    FRAMES are XML files, folders of them, or JSON lines as sadm extract prints.
    """
    done = embed(frames, output, **given(keywords))
    first, last = done.channels[0] + 1, done.channels[-1] + 1
    place = f"channel {first}" if first == last else f"channels {first} to {last}"
    notices.note(f"wrote {counted(done.frames, 'frame')} on {place} of {output}")
