from typing_extensions import Buffer

from sadm.audio import AudioFormat

def use_kernels(name: str | None = None) -> str: ...
def shape_of(pcm: Buffer, format: AudioFormat | None = None) -> tuple[int, int, int]: ...

class Writer:
    def __init__(
        self, bits: int, tracks: int, stream: int, compressed: bool, msb: bool
    ) -> None: ...
    def write(
        self,
        pcm: Buffer,
        format: AudioFormat | None,
        payloads: list[tuple[bytes, tuple[int, ...]]],
        changed: bool,
        offset: int,
    ) -> int: ...
