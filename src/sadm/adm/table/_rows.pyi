from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from sadm.adm.table._scan import Table
from sadm.adm.table.shapes import Place, Shape

K = TypeVar("K")

class Rows:
    table: Table
    indices: array[int]
    def __init__(self, table: Table, ranges: Sequence[range] = ...) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[int]: ...
    def grouped(self, key_of: Callable[[Shape], K]) -> dict[K, Rows]: ...
    def texts(self, place_of: Callable[[Shape], Place]) -> list[str | None]: ...
    def numbers(
        self, place_of: Callable[[Shape], Place], read: Callable[[str | None], float]
    ) -> array[float]: ...
    def counters(
        self, place_of: Callable[[Shape], Place], stems: list[bytes], sizes: list[int]
    ) -> list[int | None]: ...
    def times(
        self, place_of: Callable[[Shape], Place], read: Callable[[str], tuple[int, int] | None]
    ) -> Times: ...

class Times:
    counts: array[int]
    units: array[int]
    odd: dict[int, tuple[int, int] | None]
    used: set[int]
    def ticks(self, unit: int) -> list[int | None]: ...
