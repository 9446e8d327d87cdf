"""How alike two aligned clips are: the neurogram similarity of Hines and Harte (2012), on a plain band spectrogram."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.audio import Audio, mono
from wm_core.audio._mel import hertz, mel

_RATE, _WINDOW, _HOP = 16_000, 512, 256
_EDGES = np.unique(np.round(hertz(np.linspace(0.1, mel(8000), 33)) * _WINDOW / _RATE)).astype(int)
_RANGE_DB, _PAUSE_DB = 45.0, 20.0
"""What lies the first below a moment's loudest band is masked. A pause masks as if it were the second below the top."""
_MOST_FRAMES = 4000


def likeness(reference: Audio, audio: Audio) -> float:
    """From 0 to 1, which is the same sound at any volume. It needs no extra package, and is no listening test."""
    first, second = mono(reference, _RATE), mono(audio, _RATE)
    length = min(len(first), len(second))
    x, y = (_levels(np.pad(samples[:length], (0, _WINDOW))) for samples in (first, second))
    loudest = np.maximum(x, y).max(axis=1, keepdims=True)
    floor = np.maximum(loudest, loudest.max() - _PAUSE_DB) - _RANGE_DB
    x, y = np.maximum(x - floor, 0), np.maximum(y - floor, 0)
    mean_x, mean_y = _nearby(x), _nearby(y)
    spread = np.sqrt(np.maximum(_nearby(x * x) - mean_x**2, 0) * np.maximum(_nearby(y * y) - mean_y**2, 0))
    c1, c2 = (0.01 * _RANGE_DB) ** 2, (0.03 * _RANGE_DB) ** 2 / 2
    intensity = (2 * mean_x * mean_y + c1) / (mean_x**2 + mean_y**2 + c1)
    structure = (_nearby(x * y) - mean_x * mean_y + c2) / (spread + c2)
    heard = (mean_x + mean_y > 0) + 1e-9
    return float(np.clip((intensity * structure * heard).sum() / heard.sum(), 0, 1))


def _levels(samples: NDArray[np.float32]) -> NDArray[np.float64]:
    """In dB against the clip's own mean, shape (frames, bands). A long clip is sampled at wider steps."""
    pieces = sliding_window_view(samples, _WINDOW)[:: max(_HOP, len(samples) // _MOST_FRAMES)]
    power = np.add.reduceat(np.abs(np.fft.rfft(pieces * np.hanning(_WINDOW))) ** 2, _EDGES[:-1], axis=1)
    return 10 * np.log10(power / (power.mean() + 1e-30) + 1e-12)


def _nearby(values: NDArray[np.float64]) -> NDArray[np.float64]:
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(values, 0.5, radius=1, mode="nearest")
