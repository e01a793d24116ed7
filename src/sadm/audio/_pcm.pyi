def copy_columns(
    target: bytearray | memoryview,
    target_stride: int,
    target_offset: int,
    source: bytes | bytearray | memoryview,
    source_stride: int,
    source_offset: int,
    size: int,
) -> None: ...
def reserve(descriptor: int, start: int, size: int) -> None: ...
