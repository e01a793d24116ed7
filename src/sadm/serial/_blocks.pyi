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
    glide: int
    def __init__(self, span: Span, frame_start: int = 0) -> None: ...
    def extras(self) -> bytes: ...
