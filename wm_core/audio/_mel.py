"""The mel scale, without its constant factor. The bands of marked audio depend on it."""

import numpy as np
from numpy.typing import NDArray


def mel(hz: NDArray[np.floating] | float) -> NDArray[np.float64]:
    return np.log1p(np.asarray(hz, np.float64) / 700)


def hertz(mels: NDArray[np.float64]) -> NDArray[np.float64]:
    return 700 * np.expm1(mels)
