"""Bounds on what a file can make us hold or do. They apply to the whole process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sadm.errors import LimitError, UsageError

_MIB = 1 << 20

#: name: (default, what it bounds)
TABLE: dict[str, tuple[int, str]] = {
    "xml_bytes": (768 * _MIB, "bytes in one XML document, after decompression"),
    "frame_bytes": (32 * _MIB, "bytes in one S-ADM frame, after decompression"),
    "xml_depth": (128, "levels of XML nesting"),
    "reference_depth": (64, "links in a chain of ADM references"),
    "chunk_bytes": (768 * _MIB, "bytes in one metadata chunk, generic stream or header"),
    "chunks": (10_000, "chunks in a WAV file"),
    "channels": (4096, "audio channels"),
    "sets": (200_000, "header metadata sets in an MXF file"),
    "streams": (256, "RTP streams in a capture"),
    "reassembly_bytes": (64 * _MIB, "bytes held while parts of payloads are put together"),
    "frames": (10_000_000, "frames made from one input"),
    "silence_bytes": (1024 * _MIB, "bytes of silence made for audio that the input lacks"),
    "gap_bytes": (64 * _MIB, "bytes of silence for lost packets, beyond as many as arrived"),
    "programmes": (1024, "programmes made by expanding a document"),
}

_values = {name: default for name, (default, _) in TABLE.items()}


def get(name: str) -> int:
    """The limit in force."""
    return _values[name]


def change(**values: int) -> None:
    """Change limits, as in `change(xml_bytes=2**31)`."""
    for name, value in values.items():
        if name not in TABLE:
            raise UsageError(f"there is no limit {name!r}; the limits are {', '.join(TABLE)}")
        if value < 1:
            raise UsageError(f"the limit {name} must be 1 or more, not {value}")
    _values.update(values)


@contextmanager
def changed(**values: int) -> Iterator[None]:
    """Change limits for the length of a `with` block."""
    before = dict(_values)
    change(**values)
    try:
        yield
    finally:
        _values.update(before)


def exceeded(name: str, what: str) -> LimitError:
    """The error that says that `what` goes past a limit."""
    return LimitError(
        f"{what} goes past the limit {name} ({_values[name]:,} {TABLE[name][1]}); "
        f"if the input is trusted, raise it with sadm --limit {name}=N or sadm.limits.change"
    )


def check(name: str, value: int, what: str) -> None:
    """Raise `LimitError` if `value` is past the limit."""
    if value > _values[name]:
        raise exceeded(name, what)
