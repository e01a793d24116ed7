"""What a binary file object really is, where its own methods mislead; and errors that name it."""

from __future__ import annotations

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from sadm.errors import FormatError, InputError, LimitError


def descriptor_of(file: BinaryIO) -> int | None:
    """The descriptor, if its bytes are the file object's own.

    `fileno` alone does not tell: that of a `gzip.open` is the compressed file's, and a member of
    a tar archive has none to give.
    """
    raw = getattr(file, "raw", file)
    return raw.fileno() if isinstance(raw, io.FileIO) else None


def is_seekable(file: BinaryIO) -> bool:
    """As `file.seekable()`, which on Windows is true of pipes too."""
    descriptor = descriptor_of(file)
    if descriptor is not None and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        return False
    return file.seekable()


@contextmanager
def named(name: str) -> Iterator[None]:
    """Errors in reading say which input they are about."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
    except (FormatError, LimitError) as error:
        raise type(error)(f"{name}: {error}") from error
