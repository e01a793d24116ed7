from collections.abc import Callable
from typing import TypeVar

_P = TypeVar("_P", bound=tuple[bytes, int, int, int])

class File:
    def __init__(
        self, descriptor: int | None, size: int, read_into: Callable[[memoryview, int], None]
    ) -> None: ...
    def packets(self, at: int, end: int, most: int, kind: type[_P]) -> tuple[list[_P], int]: ...

def unpack_aes3(source: memoryview, channels: int, width: int) -> bytearray: ...
