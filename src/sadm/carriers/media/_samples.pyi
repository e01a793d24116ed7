from typing_extensions import Buffer

def interleave(
    target: Buffer,
    stride: int,
    start: int,
    width: int,
    source: Buffer,
    channels: int,
    source_width: int,
    big_endian: bool,
) -> None: ...
