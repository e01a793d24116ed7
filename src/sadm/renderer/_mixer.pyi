from typing import Any

import numpy as np
from numpy.typing import NDArray

from sadm._burst import Samples
from sadm.audio import AudioFormat

def add(
    pcm: Samples,
    format: AudioFormat | None,
    sends: NDArray[np.floating[Any]],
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
