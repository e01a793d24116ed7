"""The decoder's fault codes, and the slow looks that tell one kind of damage from another."""

from __future__ import annotations

#: The gzip data does not decompress, or its checksum is wrong.
GZIP = "burst-gzip"
#: A burst's length_code cannot be right.
LENGTH = "burst-length"
#: Samples of a burst are zero where they cannot be.
MUTED = "burst-muted"
#: One of the simultaneous bursts of over-track mode is not there.
MISSING_TRACK = "burst-missing-track"
#: One of the continuous bursts of in-timeline mode is not there.
MISSING_SLICE = "burst-missing-slice"
#: The sender set error_flag.
ERROR_FLAG = "burst-error-flag"
#: A field has a value that the standard reserves or rules out.
RESERVED = "burst-reserved"
#: The bursts of one payload disagree about it.
MISMATCH = "burst-mismatch"
#: The payload goes past one of `sadm.limits`.
LIMIT = "burst-limit"


def of_gzip(data: bytes, error: Exception) -> tuple[str, str]:
    """The code and message for gzip data that did not decompress."""
    if bytes(16) in data:  # the longest run that a sound member's ends have is about half this
        return MUTED, "the channel goes silent inside a burst, so it was muted or dropped out"
    return GZIP, str(error)
