"""Options for writing MXF. Each is named as the library's keyword is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import click


def _split(_context: click.Context, _parameter: click.Parameter, value: str | None) -> object:
    if value is None or value == "mono":
        return value
    try:
        return [int(count) for count in value.split(",")]
    except ValueError:
        raise click.BadParameter("give channel counts such as 6,2, or mono") from None


def _labels(_context: click.Context, _parameter: click.Parameter, given: tuple[str, ...]) -> object:
    labels: dict[str, dict[str, str]] = {}
    for text in given:
        name, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter("give one such as language=en or APR_1002:content=DV")
        programme, _, item = name.rpartition(":")
        labels.setdefault(programme or "*", {})[item.replace("-", "_")] = value
    return labels or None


WRITE: list[Callable[[Any], Any]] = [
    click.option(
        "--wrapping",
        type=click.Choice(["clip", "frame"]),
        help="MXF: the audio in one piece, as IMF has it (clip), or frame by frame.",
    ),
    click.option(
        "--split",
        callback=_split,
        metavar="N,N...|mono",
        help="MXF: the number of channels in each sound track. By default there is one track.",
    ),
    click.option(
        "--label",
        "labels",
        multiple=True,
        callback=_labels,
        metavar="[ID:]ITEM=VALUE",
        help="MXF: set language, title, title-version, content, use-class, soundfield or group "
        "in the label of one programme, or of all. May be repeated.",
    ),
    click.option(
        "--profile-label",
        "profile_labels",
        multiple=True,
        metavar="UL",
        help="MXF: a profile's label, in place of those that the ADM gives. May be repeated.",
    ),
    click.option(
        "--alignment-level",
        type=int,
        metavar="DBFS",
        help="MXF: the reference alignment level. ST 2127 files give -20 by default.",
    ),
    click.option("--gzip", is_flag=True, help="ST 2127: compress each frame's XML."),
]
