"""What a listener can choose, and the tracks that each choice plays."""

from __future__ import annotations

from contextlib import ExitStack
from typing import BinaryIO

from sadm import adm
from sadm.adm.choices.menu import ActiveTrack, Choice, Interaction, Preset, Programme, Sound
from sadm.adm.choices.reading import programmes_of
from sadm.carriers.source import DocumentSource, Source
from sadm.errors import UsageError
from sadm.support.output import StrPath
from sadm.tools import inputs
from sadm.tools.convert import convert
from sadm.tools.options import Every, Unpack, flag

__all__ = ["ActiveTrack", "Choice", "Interaction", "Preset", "Programme", "Sound", "programmes"]


def programmes(
    input: StrPath | BinaryIO | Source | adm.Document,
    *,
    expand: StrPath | None = None,
    **options: Unpack[Every],
) -> list[Programme]:
    """The programmes of a file, in the order of its XML. `Programme.select` gives their tracks.

    With `expand`, write there a file that has one programme for each combination of options
    (BS.2168 Attachment 1), and return the programmes of that. `options` are those of
    `sadm.open` and, with `expand`, those of `sadm.convert`.
    """
    reading, writing = inputs.split(options)
    if writing and expand is None:
        raise UsageError(f"{flag(next(iter(writing)))} goes with --expand")
    with ExitStack() as opened:
        if isinstance(input, adm.Document):
            input = DocumentSource("xml", "memory", document=input)
        input = inputs.source_of(input, opened, **reading)
        if expand is not None:
            from sadm.tools.programmes.expansion import expanded

            input, profile = expanded(input)
            convert(input, expand, **{"profile": profile, **writing})
        return programmes_of(input.document(), input.tracks())
