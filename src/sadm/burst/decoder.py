"""Samples into S-ADM frames."""

from __future__ import annotations

from sadm.burst._assembler import Assembler
from sadm.errors import UsageError


class Decoder(Assembler):
    """Finds S-ADM data bursts on any channels, in any mode, in samples that are cut anywhere.

    `feed` and `close` return lists of `Payload` and `Fault`. With `channel` or `stream`, only
    those of the streams that use that column or have that number. With `detail`, each payload
    also lists its bursts as they were on the wire.
    """

    def __init__(
        self, *, channel: int | None = None, stream: int | None = None, detail: bool = False
    ) -> None:
        if channel is not None and channel not in range(1 << 30):
            raise UsageError(f"channels count from 0, and {channel!r} is none of them")
        if stream is not None and stream not in range(8):
            raise UsageError(f"stream numbers go from 0 to 7, not {stream!r}")
        super().__init__(channel, stream, detail)
