from __future__ import annotations

from typing import Any

import click

from sadm.cli.options import flags, given
from sadm.errors import UsageError
from sadm.support.output import StrPath
from sadm.tools.options import Flow, Repairs, Writing


def _layout(texts: tuple[str, ...]) -> str | dict[StrPath, str] | None:
    by_stem: dict[StrPath, str] = {}
    for one in texts:
        stem, equals, layout = one.rpartition("=")
        if equals:
            by_stem[stem] = layout
    if by_stem and not all("=" in one for one in texts):
        raise UsageError("give --layout for all channels in turn, or as STEM=LAYOUT, but not both")
    return by_stem or ",".join(texts) or None


def _time(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


@click.command("author")
@click.argument("stems", metavar="STEM...", nargs=-1)
@click.option("-o", "--output", "out", required=True, metavar="OUT", help="The file to write.")
@click.option(
    "--plan",
    metavar="PLAN.toml",
    help="The whole delivery. Its stems are beside it, or among the files and folders given.",
)
@click.option(
    "--layout",
    multiple=True,
    metavar="[STEM=]LAYOUT",
    help='Such as 5.1.4, 5.1,stereo, hoa3, binaural, mid-side, object or "L C R Ls Rs LFE".',
)
@click.option("--name", help="The programme's name. By default the stem's.")
@click.option("--language", metavar="CODE", help="The language of all stems, such as eng or de.")
@click.option("--kind", metavar="KIND", help="What all stems hold, such as music or complete-main.")
@click.option("--separate", is_flag=True, help="Make each group of channels a programme.")
@click.option(
    "--start", metavar="TIME", help="The clock time of the first sample. By default bext's."
)
@click.option(
    "--bit-depth",
    type=int,
    metavar="[16|24|32]",
    help="By default the widest stem's; 24 for float.",
)
@click.option("--legacy", is_flag=True, help="Add track formats, for readers of BS.2076-1.")
@click.option(
    "--no-measure",
    "measure",
    is_flag=True,
    callback=lambda _context, _parameter, is_given: not is_given,
    help="Measure no loudness, which saves a pass.",
)
@flags("profile", help="The level of BS.2168 to meet.")
@flags(Repairs, "to", "force", Flow, "frame_rate", Writing)
def command(
    stems: tuple[str, ...],
    out: str,
    layout: tuple[str, ...],
    start: str | None,
    measure: bool,
    **keywords: Any,
) -> None:
    """Make an ADM master from plain stems: WAV files, or folders of them.

    Without a plan, each layout is taken from the channel mask, the file's name, its iXML or the
    channel count, and mono stems are placed by names such as mix_L.wav. Each assumption is printed.
    """
    from sadm.tools.author import author

    keywords = {**given(keywords), "measure": measure}
    author(stems, out, layout=_layout(layout), start=_time(start), **keywords)
