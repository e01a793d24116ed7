def copy_columns(
    target: bytearray | memoryview,
    target_stride: int,
    target_offset: int,
    source: bytes | bytearray | memoryview,
    source_stride: int,
    source_offset: int,
    size: int,
) -> None: ...
def copy_under(
    target: int,
    position: int,
    stride: int,
    source: int,
    offset: int,
    own: int,
    over: bytes | memoryview,
    over_stride: int,
    over_offset: int,
    covered: bytearray | None,
) -> int: ...
def reserve(descriptor: int, start: int, size: int) -> None: ...
