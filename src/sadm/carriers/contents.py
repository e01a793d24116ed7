"""All that a source holds, as the parts that `sadm.losses` keeps account of."""

from __future__ import annotations

from collections.abc import Collection
from typing import TypeVar

from sadm.carriers.source import Source
from sadm.losses import Part
from sadm.wav.chunks import PADDING, Chunk

S = TypeVar("S", bound=Source)

AUDIO = Part("audio", "the audio")
ROUTING = Part("routing", "which track each UID is on (chna)")


def chunk_name(chunk: Chunk) -> str:
    return f"the {chunk.id.strip()} chunk"


def made_from(source: S, origin: Source, *, changed: Collection[str] = ()) -> S:
    """`source`, which now stands in for `origin` and answers for all that it holds.

    `changed` has the IDs of the chunks whose loss or change the caller has told of.
    """
    source.path, source.inputs, source._origin = origin.path, origin.inputs, origin
    source.unread += [
        Part("other", chunk_name(chunk))
        for chunk in origin.chunks
        if chunk.id not in (*changed, *PADDING) and chunk not in source.chunks
    ]
    return source


def unread(source: Source) -> list[Part]:
    """`Source.unread`, with that of the sources that it was made from."""
    return [*(unread(source._origin) if source._origin else ()), *source.unread]


def held(source: Source) -> list[Part]:
    """All that the input holds, beside the metadata that is read."""
    parts = [AUDIO] if source.audio is not None else []
    parts += [ROUTING] if source.stored_tracks else []
    parts += [Part("chunk", chunk_name(one)) for one in source.chunks if one.id not in PADDING]
    return parts + unread(source)
