"""Mel spectrograms, as the codec's two encoders take them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.audio._mel import mel

Array = NDArray[np.float32]

_BLOCK_HOPS = 500


@dataclass(frozen=True)
class Analysis:
    rate: int
    window: int
    hop: int
    bands: int
    low_hz: float
    high_hz: float

    def power(self, samples: Samples) -> Array:
        """Shape (hops, bins). Hop j is centred on the middle of samples j * hop to (j + 1) * hop."""
        from scipy import fft

        hops, lead = max(1, -(-len(samples) // self.hop)), (self.window - self.hop) // 2
        padded = np.pad(samples, (lead, hops * self.hop - len(samples) + lead))
        pieces, taper = sliding_window_view(padded, self.window)[:: self.hop], np.hanning(self.window).astype("f4")
        power = np.zeros((hops, self.window // 2 + 1), np.float32)
        for start in range(0, hops, _BLOCK_HOPS):
            if not padded[start * self.hop : (start + _BLOCK_HOPS) * self.hop + self.window].any():
                continue  # The detector silences what a codec need not read.
            spectrum = fft.rfft(pieces[start : start + _BLOCK_HOPS] * taper)
            np.add(np.square(spectrum.real), np.square(spectrum.imag), out=power[start : start + _BLOCK_HOPS])
        return power

    def filters(self, pitch: float = 1.0) -> Array:
        """Triangles of shape (bins, bands), moved up by the factor `pitch`."""
        return _filters(self, pitch)


@lru_cache(maxsize=256)
def _filters(analysis: Analysis, pitch: float) -> Array:
    low, high = mel(analysis.low_hz), mel(analysis.high_hz)
    hz = np.fft.rfftfreq(analysis.window, 1 / analysis.rate) / pitch
    place = (mel(hz) - low) / (high - low) * (analysis.bands - 1)
    return np.maximum(1 - np.abs(place[:, None] - np.arange(analysis.bands)), 0).astype(np.float32)
