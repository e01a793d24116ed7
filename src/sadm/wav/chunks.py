"""A RIFF chunk that is carried without being understood."""

from __future__ import annotations

from typing import NamedTuple

#: These only reserve room.
PADDING = ("JUNK", "junk", "PAD ", "FLLR")


class Chunk(NamedTuple):
    #: Four characters, one for each byte (Latin-1).
    id: str
    data: bytes
