"""Bounds on what a file can make us hold or do. They apply to the whole process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sadm.errors import LimitError, UsageError

_MIB = 1 << 20
_HIGHEST = 10**18  # compiled code keeps limits in 64 bits
#: No real ADM was seen to compress by more than 100 to 1. DEFLATE can do 1032.
RATIO = 200

#: name: (default, what it bounds)
TABLE: dict[str, tuple[int, str]] = {
    "xml_bytes": (768 * _MIB, "bytes in one XML document, after decompression"),
    "frame_bytes": (32 * _MIB, "bytes in one S-ADM frame, after decompression"),
    "inflated_bytes": (64 * _MIB, f"bytes that gzip gives beyond {RATIO} times what it is given"),
    "xml_depth": (128, "levels of XML nesting"),
    "xml_elements": (500_000, "XML elements and comments, beyond those of audioBlockFormats"),
    "xml_attributes": (256, "attributes of one XML element"),
    "reference_depth": (64, "links in a chain of ADM references"),
    "references": (1_000_000, "references followed to reach all that each programme holds"),
    "chunk_bytes": (768 * _MIB, "bytes in one metadata chunk, generic stream or header"),
    "chunks": (10_000, "chunks in a WAV file"),
    "channels": (4096, "audio channels"),
    "sample_rate": (1_536_000, "samples a second"),
    "sets": (200_000, "header metadata sets in an MXF file"),
    "streams": (256, "RTP streams in a capture"),
    "reassembly_bytes": (64 * _MIB, "bytes held while parts of payloads are put together"),
    "frames": (20_000_000, "frames made from one input"),
    "bare_frames": (1_000_000, "frames made for a time that has no audio"),
    "flow_bytes": (4096 * _MIB, "bytes of frames made, beyond what the input's size explains"),
    "silence_bytes": (1024 * _MIB, "bytes of silence made for audio that the input lacks"),
    "gap_bytes": (64 * _MIB, "bytes of silence for lost packets, beyond as many as arrived"),
    "programmes": (1024, "programmes made by expanding a document"),
    "scene_elements": (100_000, "elements in a flow's scenes, beyond what its size explains"),
    "routes": (20_000, "routes from a track to a channel, in all that is rendered at once"),
    "shared_blocks": (250_000, "further uses of blocks that several routes share, in a render"),
    "delay_bytes": (64 * _MIB, "bytes held to render the delays of matrices"),
    "measurements": (1024, "programmes and contents whose loudness is measured"),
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
        if not isinstance(value, int) or not 1 <= value <= _HIGHEST:
            raise UsageError(f"the limit {name} must be a whole number from 1 to 10**18")
    _values.update(values)


@contextmanager
def changed(**values: int) -> Iterator[None]:
    """Change limits for the length of a `with` block."""
    before = {name: _values[name] for name in values if name in _values}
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
