from sadm.serial._text import Span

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
    def __init__(self, span: Span, frame_start: int = 0) -> None: ...
    def extras(self) -> bytes: ...

def split_channel(text: bytes) -> tuple[bytes, list[Span], bytes]: ...
def in_order(spans: list[Span]) -> list[Span]: ...
def compare(old: list[Block], new: list[Block]) -> tuple[str | None, list[bytes]]: ...
