"""Options that several commands share. Each is named as the library's keyword is."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from sadm.carriers.registry import CARRIERS
from sadm.cli import mxf_options, rtp_options
from sadm.serial.profile import FLOWS, PROFILES, TIME_REFERENCES

F = TypeVar("F", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]

_RAW = r"(?:s(16|24|32)|f(32|64))le:([0-9]{1,9})(?::([0-9]{1,9}))?"


def together(*groups: Iterable[Decorator]) -> Callable[[F], F]:
    """One decorator for lists of options, which --help shows in this order."""

    def decorate(function: F) -> F:
        for option in reversed([option for group in groups for option in group]):
            function = option(function)
        return function

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Those that the user set."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and value != ()
    }


def from_one(_context: click.Context, _parameter: click.Parameter, value: int | None) -> int | None:
    """Channels count from 1 here, and from 0 in the library."""
    return None if value is None else value - 1


def _loudness(
    _context: click.Context, _parameter: click.Parameter, settings: tuple[str, ...]
) -> dict[str | None, float]:
    values: dict[str | None, float] = {}
    for setting in settings:
        id, _, number = setting.rpartition("=")
        key = id.strip().upper() or None
        try:
            value = float(number)
        except ValueError:
            raise click.BadParameter(f"{setting!r} is not like -23 or APR_1001=-23") from None
        if values.setdefault(key, value) != value:
            raise click.BadParameter(f"two values are given for {key or 'the rest'}")
    return values


def _raw(_context: click.Context, _parameter: click.Parameter, value: str | None) -> object:
    if value is None:
        return None
    match = re.fullmatch(_RAW, value.lower())
    if not match:
        raise click.BadParameter(
            f"{value!r} is not like s24le:16 or f32le:2:96000; "
            "the formats are s16le, s24le, s32le, f32le and f64le"
        )
    from sadm.audio import AudioFormat

    integer, real, channels, rate = match.groups()
    return AudioFormat(int(channels), int(rate or 48000), int(integer or real), bool(real))


def profile(help: str, *, required: bool = False) -> Decorator:
    return click.option("--profile", type=click.Choice(PROFILES), required=required, help=help)


force = click.option("--force", is_flag=True, help="Replace the output if it exists.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
to = click.option(
    "--to",
    type=click.Choice(list(CARRIERS)),
    metavar="CARRIER",
    help=f"{', '.join(CARRIERS)}. By default the output's name decides.",
)

channel = click.option(
    "--channel",
    type=click.IntRange(1),
    callback=from_one,
    metavar="N",
    help="Read the bursts on this channel, counted from 1.",
)
audio = click.option("--audio", metavar="FILE", help="Take the audio from this file.")
frame_rate = click.option(
    "--frame-rate",
    metavar="RATE",
    help="Such as 25, 29.97 or 30000/1001. By default 25, or the input's own.",
)
frame_profile = profile("Cut the frames as BS.2168 has it.")
lossy = click.option(
    "--lossy", is_flag=True, help="Let --profile change the sound, and interaction."
)
loudness = click.option(
    "--loudness",
    multiple=True,
    callback=_loudness,
    metavar="[ID=]LUFS",
    help="The loudness of a programme, content or object; with no ID, of each that has none.",
)

#: The keywords of `sadm.open`.
READ: list[Decorator] = [
    channel,
    click.option(
        "--from",
        "carrier",
        type=click.Choice(["axml", "bxml", "sxml", "st2116"]),
        help="What to read from a WAV file that holds several.",
    ),
    *rtp_options.READ,
    click.option(
        "--raw",
        callback=_raw,
        metavar="FORMAT:CHANNELS[:RATE]",
        help="The input is PCM with no header, such as s24le:16. The rate is 48000 unless given.",
    ),
]
FLOW: list[Decorator] = [
    click.option(
        "--flow",
        type=click.Choice(FLOWS),
        help="The kind of flow. By default full, or the input's own.",
    ),
    click.option("--time", type=click.Choice(TIME_REFERENCES), help="The time reference."),
    frame_rate,
]
BURSTS: list[Decorator] = [
    click.option(
        "--level",
        metavar="LEVEL",
        help="Bursts: the ST 2116 level. By default the smallest with gzip that holds every frame.",
    ),
    click.option("--bits", type=int, metavar="[16|20|24]", help="Bursts: the word size (24)."),
    click.option(
        "--text-order",
        type=click.Choice(["table5", "msb"]),
        help="Bursts: the order of characters in a word of plain text (table5).",
    ),
    click.option(
        "--offset",
        type=click.IntRange(0),
        metavar="SAMPLES",
        help="Bursts: how far into its frame each one starts (0).",
    ),
]
wav_form = click.option(
    "--wav-form",
    type=click.Choice(["bw64", "rf64"], case_sensitive=False),
    help="WAV: this form at any size. By default RIFF, and past 4 GB BW64 or the input's RF64.",
)
#: The keywords of the carriers' writers.
WRITE: list[Decorator] = [*BURSTS, wav_form, *mxf_options.WRITE, *rtp_options.WRITE]
