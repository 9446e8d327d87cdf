"""The short-time spectrum in which both built-in codecs change sound. Marked audio depends on its constants."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.audio import Samples

RATE = 12_000
WINDOW, HOP = 384, 120

Array = NDArray[np.float32]

_HANN = (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(WINDOW) / WINDOW)).astype(np.float32)
_LEAD = (WINDOW - HOP) // 2
_OVERLAPS = -(-WINDOW // HOP)
_BLOCK_HOPS = 340


def stft(samples: Samples) -> NDArray[np.complex64]:
    """Shape (hops, bins). Hop j is centred on the middle of samples j * HOP to (j + 1) * HOP."""
    from scipy import fft

    hops = max(1, -(-len(samples) // HOP))
    padded = np.pad(samples, (_LEAD, hops * HOP - len(samples) + _LEAD))
    return fft.rfft(sliding_window_view(padded, WINDOW)[::HOP] * _HANN)


def istft(spectrum: NDArray[np.complex64], length: int) -> Samples:
    from scipy import fft

    pieces = fft.irfft(spectrum, WINDOW)
    pieces *= _HANN
    total = np.zeros((len(pieces) + _OVERLAPS, HOP), np.float32)
    cover = np.zeros_like(total)
    for i in range(_OVERLAPS):
        part = slice(i * HOP, min((i + 1) * HOP, WINDOW))
        where = np.s_[i : i + len(pieces), : part.stop - part.start]
        total[where] += pieces[:, part]
        cover[where] += np.square(_HANN[part])
    return total.ravel()[_LEAD : _LEAD + length] / cover.ravel()[_LEAD : _LEAD + length]


def spectrogram(samples: Samples, scale: float) -> Array:
    """The power of `stft(samples / scale)`, made a block at a time so that long audio stays in the cache."""
    power = np.empty((max(1, -(-len(samples) // HOP)), WINDOW // 2 + 1), np.float32)
    for outer, inner in blocks(len(power), _BLOCK_HOPS, _OVERLAPS):
        spectrum = stft(samples[outer.start * HOP : outer.stop * HOP] / np.float32(max(scale, 1e-30)))[inner]
        np.add(np.square(spectrum.real), np.square(spectrum.imag), out=power[outer][inner])
    return power


def blocks(length: int, size: int, margin: int) -> Iterator[tuple[slice, slice]]:
    """Each block with a margin on either side, and where the block itself lies within that."""
    for start in range(0, length, size):
        first = max(start - margin, 0)
        yield slice(first, start + size + margin), slice(start - first, start - first + size)
