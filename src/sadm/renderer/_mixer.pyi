import numpy as np
from numpy.typing import NDArray

from sadm.audio import AudioFormat

def add(
    pcm: object,
    format: AudioFormat | None,
    sends: NDArray[np.float64],
    start: int,
    outputs: NDArray[np.float32],
    at: int,
) -> int: ...
def pack(
    samples: NDArray[np.float32],
    gain: float,
    width: int,
    is_float: bool,
    peaks: NDArray[np.float32],
    clipped: NDArray[np.longlong],
) -> bytearray: ...
