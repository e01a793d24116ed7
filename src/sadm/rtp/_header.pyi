from typing import TypeVar

_T = TypeVar("_T")

def parse(cls: type[_T], datagram: bytes | bytearray | memoryview) -> _T | None: ...
