"""The built-in codec's view of sound. Marked audio depends on the constants here: see docs/formats.md.

A frame is two halves. In each band, the level of the second half less that of the first cancels any gain and any fixed
filter. A channel is four neighbouring bands, and its latent is how their changes differ from one another: what they
have in common is the syllable or the note, which is large, and which a room smears most.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wm_core.audio._mel import hertz, mel
from wm_core.models.spectra import HOP as HOP
from wm_core.models.spectra import RATE as RATE
from wm_core.models.spectra import WINDOW as WINDOW
from wm_core.models.spectra import Array as Array
from wm_core.models.spectra import blocks as blocks
from wm_core.models.spectra import istft as istft
from wm_core.models.spectra import spectrogram as spectrogram
from wm_core.models.spectra import stft as stft

HALF_HOPS = 5
FRAME_HOPS = 2 * HALF_HOPS
FRAME_SAMPLES = FRAME_HOPS * HOP
CHANNELS, BANDS_PER_CHANNEL = 5, 4
BANDS = CHANNELS * BANDS_PER_CHANNEL
LOW_HZ, HIGH_HZ = 250.0, 5000.0

_bands = np.arange(BANDS_PER_CHANNEL)
CONTRASTS = (np.cos(np.pi * np.outer(_bands[1:], _bands + 0.5) / len(_bands)) * (2 / len(_bands)) ** 0.5).astype("f4")
"""The orthonormal cosine basis over a channel's bands, less its constant row. Shape (3, 4)."""

_NEARBY_HOPS = 100
_FLOOR = 0.02
"""A band says nothing when it is this far below its own power nearby."""
_DEAD = 1e-7
"""Nor when it is this far below the other bands."""


def channel_edges() -> list[float]:
    """Where each channel begins and the last one ends, in Hz."""
    return hertz(np.linspace(mel(LOW_HZ), mel(HIGH_HZ), CHANNELS + 1)).tolist()


@lru_cache(maxsize=256)
def band_matrix(pitch: float = 1.0) -> Array:
    """The share of each FFT bin that lies in each mel band, shape (bins, bands), with the bands moved by `pitch`."""
    hz = (np.arange(WINDOW // 2 + 2) - 0.5) * RATE / WINDOW / pitch
    edge = (BANDS * (mel(hz) - mel(LOW_HZ)) / (mel(HIGH_HZ) - mel(LOW_HZ)))[:, None]
    overlap = np.minimum(edge[1:], np.arange(BANDS) + 1) - np.maximum(edge[:-1], np.arange(BANDS))
    return (overlap.clip(0) / np.diff(edge, axis=0)).astype(np.float32)


@lru_cache(maxsize=1)
def band_shapes() -> Array:
    """The natural log of the gain that a decibel on each band gives in each bin, shape (bands, bins)."""
    return band_matrix().T * np.float32(np.log(10) / 20)


class Envelopes:
    """The amplitude of each band over time, summed so that its mean over any stretch is one subtraction."""

    def __init__(self, bin_power: Array, pitch: float = 1.0) -> None:
        self.hops = len(bin_power)
        self._amplitude = np.zeros((self.hops + 1, BANDS), np.float32)
        np.sqrt(bin_power @ band_matrix(pitch), out=self._amplitude[:-1])
        self._sums = sums = np.zeros((self.hops + 1, BANDS))
        sums[1:] = self._amplitude[:-1]
        np.cumsum(sums, axis=0, out=sums)

        hop = np.arange(self.hops + 1)
        low, high = np.maximum(hop - _NEARBY_HOPS, 0), np.minimum(hop + _NEARBY_HOPS, self.hops)
        nearby = np.square((sums.take(high, 0) - sums.take(low, 0)).astype("f4") / (high - low).astype("f4")[:, None])
        self._floor = _FLOOR * nearby + (nearby @ np.full((BANDS, 1), _DEAD / BANDS, np.float32) + np.float32(1e-18))

    def levels(self, edges: NDArray[np.float64], span: int) -> tuple[Array, Array]:
        """The level of each band from edges[i] to edges[i + span], given in hops, and the floor under it, in dB."""
        edges = np.clip(edges, 0, self.hops)
        whole = edges.astype(np.intp)
        below = self._sums.take(whole, axis=0)
        within = self._amplitude.take(whole, axis=0) * (edges - whole).astype(np.float32)[:, None]
        width = np.maximum(edges[span:] - edges[:-span], 1e-3).astype(np.float32)
        amplitude = ((below[span:] - below[:-span]).astype(np.float32) + within[span:] - within[:-span]) / width[
            :, None
        ]
        floor = self._floor.take((whole[span:] + whole[:-span]) // 2, axis=0)
        return 10 * np.log10(np.square(amplitude) + floor), 10 * np.log10(floor)

    def by_hop(self) -> tuple[Array, Array]:
        """Each band's amplitude, and the power of the floor under it, both of shape (hops, bands)."""
        return self._amplitude[:-1], self._floor[:-1]

    def frames(self, first_hop: int = 0) -> tuple[Array, Array]:
        """Each band's change within each whole frame, and its level, both (frames, channels, bands of a channel)."""
        count = max(self.hops - first_hop, 0) // FRAME_HOPS
        level, _ = self.levels(first_hop + np.arange(2 * count + 1.0) * HALF_HOPS, 1)
        level = level.reshape(count, 2, CHANNELS, BANDS_PER_CHANNEL)
        return change(level[:, 0], level[:, 1]), level.mean(axis=1)


def change(first: Array, second: Array) -> Array:
    return (second - first) * np.float32(0.5**0.5)


def latents(changes: Array) -> Array:
    """From (..., 4) band changes to (..., 3) latents."""
    return (changes.reshape(-1, BANDS_PER_CHANNEL) @ CONTRASTS.T).reshape(*changes.shape[:-1], len(CONTRASTS))
