from collections.abc import Iterator

SLACK: int

def reached(source: bytes | None, target: bytes, elapsed: int, span: int) -> bytes: ...

class Block:
    id: bytes
    start: int | None
    end: int | None
    extends: bool
    body: bytes
    resting: bytes
    text: bytes
    initial: bool
    jumps: bool
    local: bool
    glide: int
    def extras(self) -> bytes: ...

def blocks_of(text: bytes) -> list[Block]: ...

class Channel:
    head: bytes
    tail: bytes
    commented: bool
    def __init__(self, text: bytes) -> None: ...
    def blocks(self, frame_start: int = 0) -> list[Block]: ...
    def starts(self) -> list[int | None]: ...
    def extras(self) -> bytes: ...
    def in_order(self) -> Iterator[Block]: ...

def compare(old: list[Block], new: list[Block]) -> str | None: ...
