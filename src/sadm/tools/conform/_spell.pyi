from collections.abc import Callable

from sadm.tools.conform.job import Move, Values

def blocks(
    moves: list[Move],
    opening: bytes,
    places: tuple[tuple[bytes, ...], ...],
    endings: tuple[bytes, bytes],
    time: Callable[[int], bytes],
    extras: Callable[[Values], bytes],
) -> bytearray: ...
