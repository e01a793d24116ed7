from collections.abc import Sequence
from typing import Any

from sadm.adm.table._scan import Table

class Template:
    def __init__(self, text: bytes) -> None: ...
    def fill(self, table: Table, index: int) -> bytes: ...

def write(
    templates: list[Template],
    columns: list[list[Any]] = ...,
    table: Table | None = ...,
    indices: Sequence[int] | None = ...,
    first: int = ...,
) -> bytes: ...
