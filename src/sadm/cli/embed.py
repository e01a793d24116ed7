from __future__ import annotations

from typing import Any

import click

from sadm import notices
from sadm.cli import options
from sadm.cli.console import counted
from sadm.tools.embed import embed


@click.command("embed")
@click.argument("frames", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="OUT.wav", help="The file to write.")
@click.option("--audio", metavar="IN.wav", help="The audio that the bursts go beside.")
@click.option(
    "--channel",
    type=click.IntRange(1),
    callback=options.from_one,
    metavar="N",
    help="The first channel of the bursts, from 1. By default they follow the audio's.",
)
@click.option("--replace-audio", is_flag=True, help="Overwrite channels that are not silent.")
@click.option("--level", metavar="LEVEL", help="Bursts: the ST 2116 level (AX1).")
@click.option(
    "--frame-rate",
    metavar="RATE",
    help="Such as 25, 29.97 or 30000/1001. By default each frame takes its own duration.",
)
@click.option("--repeat", is_flag=True, help="Start the frames again until the audio ends.")
@options.together(options.BURSTS[1:])
@click.option("--tracks", type=int, metavar="N", help="Bursts: 1 to 64 tracks (the level's).")
@click.option("--stream", type=int, metavar="N", help="Bursts: the stream number, 0 to 7 (0).")
@options.wav_form
@options.force
def command(frames: tuple[str, ...], output: str, **keywords: Any) -> None:
    """Put S-ADM frames into audio as data bursts, byte for byte.

    FRAMES are XML files, folders of them, or JSON lines as sadm extract prints.
    """
    done = embed(frames, output, **options.given(keywords))
    first, last = done.channels[0] + 1, done.channels[-1] + 1
    place = f"channel {first}" if first == last else f"channels {first} to {last}"
    notices.note(f"wrote {counted(done.frames, 'frame')} on {place} of {output}")
