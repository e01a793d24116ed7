from array import array

import numpy as np
from numpy.typing import NDArray

from sadm.audio import AudioFormat

def follow(
    pcm: memoryview,
    format: AudioFormat,
    start: int,
    edges: list[array[int]],
    ends: NDArray[np.longlong],
    energies: NDArray[np.float64],
) -> None: ...
