import numpy as np
from numpy.typing import NDArray

def weigh(
    samples: NDArray[np.float32],
    weights: NDArray[np.float64],
    coefficients: NDArray[np.float64],
    state: NDArray[np.float64],
    ends: NDArray[np.longlong],
    energies: NDArray[np.float64],
) -> None: ...
def peak(samples: NDArray[np.float32], phases: NDArray[np.float32]) -> float: ...
