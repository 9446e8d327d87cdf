"""What the seal knows of the sound around a frame. Sealed audio depends on the constants here: see docs/formats.md.

A profile has two parts. The contour is how each band's level rises and falls over five frames: the syllables or the
rhythm. The ripple is where the partials lie in three frames: the pitch or the notes. A mark changes whole bands within
a frame, so it hardly moves either, and gain and smooth filters cancel in both.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.models.guided.bands import BANDS, FRAME_HOPS, Array, band_matrix

REACH = 2
"""How many frames before and after its own a profile takes in."""
CONTOUR = (2 * REACH + 1) * BANDS
"""How many of its dimensions, the first, are the contour."""

_BINS, _NEIGHBOURS = np.arange(6, 58), 2
"""The ripple sets each bin from 250 to 1750 Hz against the mean of itself and so many on either side."""
_OWN_FLOOR, _SHARED_FLOOR, _RIPPLE_FLOOR = 0.5, 0.02, 0.1
"""Shares of a band's own mean amplitude, of all bands' and of all bins'. Noise and echoes fill what lies below."""
_COMMON = 0.7
"""This share of what all bands do together is taken out, since all syllables and all notes are alike in that."""


@dataclass(frozen=True)
class Sound:
    """A (hops, bins) power spectrogram, read with its frequencies moved by `pitch`."""

    bin_power: Array
    pitch: float = 1.0

    @cached_property
    def _sums(self) -> NDArray[np.float64]:
        """The running sums of the bands' amplitudes, and then of the bins'."""
        distance = np.abs(np.arange(self.bin_power.shape[1])[:, None] - _BINS * self.pitch)
        matrix = np.hstack([band_matrix(self.pitch), (1 - distance).clip(0)], dtype=np.float32)
        return np.cumsum(np.pad(np.sqrt(self.bin_power @ matrix), ((1, 0), (0, 0))), axis=0, dtype=np.float64)

    def amplitudes(self, first_hop: float, count: int, frame_hops: float = FRAME_HOPS) -> Array:
        """Of `count` frames from `first_hop` on, shape (frames, bands and bins). Beyond the clip there is silence."""
        edges = np.clip(first_hop + np.arange(count + 1) * frame_hops, 0, len(self.bin_power))
        below = np.minimum(edges.astype(np.intp), len(self.bin_power) - 1)
        sums = self._sums[below] + (self._sums[below + 1] - self._sums[below]) * (edges - below)[:, None]
        return np.diff(sums, axis=0).clip(0).astype(np.float32)

    def profiles(self, first_hop: float, count: int, frame_hops: float = FRAME_HOPS) -> Array:
        """Likewise, shape (frames, 244)."""
        amplitudes = self.amplitudes(first_hop - REACH * frame_hops, max(count, 1) + 2 * REACH, frame_hops)
        parts = _contour(amplitudes[:, :BANDS]), _ripple(amplitudes[1:-1, BANDS:])
        return np.hstack([_unit(part) for part in parts])[:count] * np.float32(0.5**0.5)


def _contour(bands: Array) -> Array:
    around = sliding_window_view(bands, 2 * REACH + 1, axis=0).swapaxes(1, 2)
    own = around.mean(axis=1, keepdims=True)
    level = np.log(around + (_OWN_FLOOR * own + _SHARED_FLOOR * own.mean(axis=2, keepdims=True) + np.float32(1e-9)))
    level -= level.mean(axis=1, keepdims=True)
    return level - _COMMON * level.mean(axis=2, keepdims=True)


def _ripple(bins: Array) -> Array:
    width = 2 * _NEIGHBOURS + 1
    smooth = sum(bins[:, first : bins.shape[1] - width + 1 + first] for first in range(width)) / np.float32(width)
    own, smooth = (
        sliding_window_view(part, 3, axis=0).swapaxes(1, 2) for part in (bins[:, _NEIGHBOURS:-_NEIGHBOURS], smooth)
    )
    return (own - smooth) / (smooth + (_RIPPLE_FLOOR * smooth.mean(axis=(1, 2), keepdims=True) + np.float32(1e-9)))


def _unit(part: Array) -> Array:
    flat = part.reshape(len(part), -1)
    return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + np.float32(1e-3))
