from collections.abc import Callable, Iterable
from typing import TypeVar

_P = TypeVar("_P", bound=tuple[bytes, int, int, int])
_E = TypeVar("_E", bound=tuple[int, int, int, int])

class File:
    def __init__(
        self, descriptor: int | None, size: int, read_into: Callable[[memoryview, int], None]
    ) -> None: ...
    def packets(self, at: int, end: int, most: int, kind: type[_P]) -> tuple[list[_P], int]: ...
    def elements(
        self, at: int, end: int, most: int, kind: type[_E], counts: dict[int, int], before: int
    ) -> tuple[list[_E], int]: ...

class Samples:
    def __init__(
        self,
        file: File,
        pieces: Iterable[_E],
        first: _E,
        lost: Callable[[_E, _E], int],
        stride: int,
        zero: int,
    ) -> None: ...
    def read_into(self, buffer: memoryview) -> int: ...
    def rest(self) -> int: ...

def lay_elements(
    target: memoryview, source: memoryview, parts: list[tuple[bytes, int, bytes]]
) -> None: ...
def unpack_aes3(source: memoryview, channels: int, width: int) -> bytearray: ...
