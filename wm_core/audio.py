"""Audio in memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Audio:
    """Float32 samples of shape (n,) or (n, channels), with full scale at 1."""

    samples: Samples
    sample_rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.sample_rate

    @property
    def channels(self) -> int:
        return 1 if self.samples.ndim == 1 else self.samples.shape[1]


def resample(samples: Samples, rate: float, new_rate: float) -> Samples:
    """Change the sample rate of (n,) or (n, channels) samples."""
    import soxr

    return samples if rate == new_rate else soxr.resample(samples, rate, new_rate)


def mono(audio: Audio, sample_rate: int) -> Samples:
    """One channel at the given rate, shape (n,)."""
    return resample(
        audio.samples if audio.samples.ndim == 1 else audio.samples.mean(axis=1), audio.sample_rate, sample_rate
    )
