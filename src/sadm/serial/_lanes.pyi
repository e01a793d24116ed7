from collections.abc import Iterator

from sadm.serial._timed_blocks import Block

class Lane:
    head: bytes
    tail: bytes
    status: bytes | None
    def __init__(
        self,
        head: bytes,
        tail: bytes,
        stem: bytes,
        blocks: Iterator[Block],
        offset: int,
        spread: int,
        local: bool,
        moves: bool,
        rate: int,
        sparse: bool,
    ) -> None: ...
    def advance(self, start: int, end: int, last: bool) -> bytes: ...
    def news(self) -> bytes: ...
    def left_over(self) -> int: ...
