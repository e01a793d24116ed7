from typing import Any, TypeAlias

from numpy.typing import NDArray

from sadm.audio import AudioFormat

Samples: TypeAlias = NDArray[Any] | bytes | bytearray | memoryview

def use_kernels(name: str | None = None) -> str: ...
def shape_of(pcm: Samples, format: AudioFormat | None = None) -> tuple[int, int, int]: ...
def read_marked(descriptor: int, offset: int, pcm: Samples, format: AudioFormat) -> bytes | int: ...

class Writer:
    def __init__(
        self, bits: int, tracks: int, stream: int, compressed: bool, msb: bool
    ) -> None: ...
    def write(
        self,
        pcm: Samples,
        format: AudioFormat | None,
        payloads: list[tuple[bytes, tuple[int, ...]]],
        changed: bool,
        offset: int,
    ) -> int: ...
