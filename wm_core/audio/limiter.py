"""A look-ahead peak limiter."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wm_core.audio.buffer import Samples, peak


def limit_peaks(samples: Samples, ceiling: float, sample_rate: int) -> None:
    """Duck smoothly, in place, wherever a peak would pass the ceiling."""
    if peak(samples) <= ceiling:
        return
    block = sample_rate // 100
    flat, starts = samples.reshape(len(samples), -1), np.arange(0, len(samples), block)
    peaks = np.maximum(np.maximum.reduceat(flat, starts), -np.minimum.reduceat(flat, starts)).max(axis=1)
    allowed = np.pad(ceiling / np.maximum(peaks, ceiling), (3, 4), mode="edge")
    at_starts = sliding_window_view(sliding_window_view(allowed, 5).min(axis=1), 3).mean(axis=1)
    for i in np.flatnonzero(np.minimum(at_starts[:-1], at_starts[1:]) < 1):
        part = flat[starts[i] : starts[i] + block]
        part *= np.linspace(at_starts[i], at_starts[i + 1], block, dtype=np.float32)[: len(part), None]
    np.clip(samples, -ceiling, ceiling, out=samples)  # rounding only
