"""What a shell and a pipe do by themselves elsewhere."""

from __future__ import annotations

import errno
import glob
import io
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def expanded(arguments: Iterable[str]) -> list[str]:
    """With the files that each wildcard matches. As in Windows itself, brackets are not special."""
    found = []
    for argument in arguments:
        is_pattern = "*" in argument or "?" in argument
        found += (is_pattern and sorted(glob.glob(argument.replace("[", "[[]")))) or [argument]
    return found


class _Pipe(io.FileIO):
    def write(self, data: ReadableBuffer, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None


def breakable(stream: TextIO) -> TextIO:
    """The stream, raising `BrokenPipeError` and not EINVAL once its reader has gone."""
    if stream.isatty():
        return stream
    raw = _Pipe(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, stream.errors)
