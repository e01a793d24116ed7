from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from sadm.cli.console import echo, echo_json
from sadm.cli.options import flags, given, json_flag
from sadm.tools.options import Reading

if TYPE_CHECKING:
    from sadm.tools.loudness import Measurement

_WHY = {
    "option": "as asked",
    "claim": "the layout that its loudnessMetadata names",
    "reference": "the reference layout",
    "channels": "which fits its channels",
    "default": "by default",
}


def _lines(one: Measurement) -> Iterator[str]:
    from sadm.tools.loudness.values import QUANTITIES

    yield " ".join(filter(None, (one.kind, one.id, one.name)))
    if one.problem:
        yield f"  not measured: {one.problem}"
    else:
        yield f"  rendered to {one.layout}, {_WHY[one.layout_from]}"
    for field, (name, unit) in QUANTITIES.items():
        measured, claimed = getattr(one.measured, field), getattr(one.claimed, field)
        if claimed is None and measured is None and (field == "dialogue" or one.problem):
            continue
        text = f"{'none':>6}" if measured is None else f"{measured:6.1f} {unit}"
        if claimed is not None:
            text = f"{text:<14}the file says {claimed:g}"
        yield f"  {name:<19}{text}"


@click.command("loudness")
@click.argument("file")
@click.option(
    "--layout",
    metavar="LAYOUT",
    help="Such as 0+2+0 or 5.1.4. By default the one that the file names, or else 0+5+0.",
)
@json_flag
@flags("audio", Reading)
def command(file: str, as_json: bool, **keywords: Any) -> int:
    """Measure each programme and content to BS.1770, beside what FILE claims.

    A value is "none" where the audio is silent or too short. The exit status is 1 if something
    cannot be rendered.
    """
    from sadm.tools.loudness import loudness

    found = loudness(file, **given(keywords))
    if as_json:
        echo_json({"measurements": [*map(dataclasses.asdict, found)]})
    else:
        for line in (line for one in found for line in (*_lines(one), "")):
            echo(line)
    return int(any(one.problem for one in found))
