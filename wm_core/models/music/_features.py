"""What the beat tracker and the transcriber hear: log spectra, less most of what their surroundings have in common."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wm_core.audio import Samples
from wm_core.models.layers import Array
from wm_core.models.lm.mel import Analysis

RATE = 16_000
MEL = Analysis(RATE, window=512, hop=160, bands=48, low_hz=40, high_hz=7600)
HOP_SECONDS = MEL.hop / RATE
SEMITONES = range(17, 119)
"""The MIDI numbers of the pitch spectra, which have two bands for each."""
SNAPSHOTS = ((2048, -0.06), (2048, 0.06), (4096, 0.125), (1024, 0.028))
"""The window of each pitch spectrum in samples, and its middle in seconds from the frame's start."""
ATTACK_SECONDS = np.array([-0.025, 0.0, 0.015, 0.035, 0.06, 0.095])
"""Likewise for the mel spectra, which tell the drums apart."""
FLOOR = np.float32(3e-5)
"""Power below this share of the mean is not heard."""

_BLOCK_FRAMES = 256
_TUNING_FRAMES, _TUNING_HZ = 200, (180, 2500)


def mel_levels(samples: Samples, pitch: float = 1.0) -> Array:
    """Shape (hops, bands), with the bands moved up by the factor `pitch`."""
    return _levels(MEL.power(samples) @ MEL.filters(pitch), span=1201, blur=1)


def attacks(levels: Array, starts: NDArray[np.float64]) -> Array:
    """The mel levels around the start of each frame, shape (frames, features)."""
    return levels[attack_hops(starts, len(levels))].reshape(len(starts), -1)


def attack_hops(starts: NDArray[np.float64], hops: int) -> NDArray[np.intp]:
    return np.rint((starts[:, None] + ATTACK_SECONDS) / HOP_SECONDS - 0.5).astype(np.intp).clip(0, hops - 1)


def pitch_levels(samples: Samples, starts: NDArray[np.float64], semitones: float) -> Array:
    """Shape (frames, semitones, features), for music that is `semitones` sharp."""
    power = np.empty((len(starts), len(SNAPSHOTS), 2 * len(SEMITONES)), np.float32)
    for i, (window, middle) in enumerate(SNAPSHOTS):
        filters = pitch_filters(window, round(semitones, 1))
        for first in range(0, len(starts), _BLOCK_FRAMES):
            block = slice(first, first + _BLOCK_FRAMES)
            power[block, i] = _power(samples, starts[block] + middle, window) @ filters
    levels = _levels(power, span=97, blur=25).reshape(len(starts), len(SNAPSHOTS), len(SEMITONES), 2)
    return levels.transpose(0, 2, 1, 3).reshape(len(starts), len(SEMITONES), -1)


def tuning(samples: Samples, starts: NDArray[np.float64]) -> float:
    """By what part of a semitone the music is sharp, from -0.5 to 0.5: the circular mean of its spectral peaks."""
    window, middle = SNAPSHOTS[2]
    power = _power(samples, starts[:: len(starts) // _TUNING_FRAMES + 1] + middle, window)
    hz = np.fft.rfftfreq(window, 1 / RATE)
    bins = np.flatnonzero((hz > _TUNING_HZ[0]) & (hz < _TUNING_HZ[1]))
    left, centre, right = (np.log(power[:, bins + side] + 1e-20) for side in (-1, 0, 1))
    peaks = (centre > left) & (centre > right)
    exact = (bins + 0.5 * (left - right) / np.minimum(left - 2 * centre + right, -1e-9))[peaks] * hz[1]
    return float(np.angle(np.exp(0.35 * centre[peaks]) @ np.exp(2j * np.pi * _midi(exact))) / (2 * np.pi))


def _midi(hz: NDArray[np.floating]) -> NDArray[np.floating]:
    return 69 + 12 * np.log2(hz / 440)


def _power(samples: Samples, middles: NDArray[np.float64], window: int) -> Array:
    spectrum = spectra(samples, middles, window)
    return np.square(spectrum.real) + np.square(spectrum.imag)


def spectra(samples: Samples, middles: NDArray[np.float64], window: int) -> NDArray[np.complex64]:
    """Of windows centred on these seconds, which are in order. Shape (windows, bins)."""
    from scipy import fft

    first = np.rint(middles * RATE).astype(np.intp) - window // 2
    low, high = int(first[0]), int(first[-1]) + window
    part = np.zeros(high - low, np.float32)
    heard = samples[max(low, 0) : max(high, 0)]
    part[max(-low, 0) :][: len(heard)] = heard
    return fft.rfft(sliding_window_view(part, window)[first - low] * (np.hanning(window) / window).astype("f4"))


@lru_cache(maxsize=256)
def pitch_filters(window: int, semitones: float) -> Any:
    """Triangles half a semitone apart, and never narrower than a bin, as a sparse (bins, bands) matrix."""
    from scipy.sparse import csc_array

    hz = np.fft.rfftfreq(window, 1 / RATE)
    centres = 440 * 2 ** ((np.arange(SEMITONES.start, SEMITONES.stop, 0.5) + semitones - 69) / 12)
    widths = np.maximum(centres * (2 ** (1 / 24) - 1), hz[1])
    return csc_array(np.maximum(1 - np.abs(hz[:, None] - centres) / widths, 0).astype(np.float32))


def _levels(power: Array, span: int, blur: int) -> Array:
    """In decades, over a floor that follows the loudness. Means go over `span` rows and `blur` bands."""
    from scipy.ndimage import uniform_filter1d

    axes = tuple(range(1, power.ndim))
    loudness = np.maximum(uniform_filter1d(power.mean(axis=axes, keepdims=True, dtype=np.float64), span, axis=0), 0)
    levels = np.log10(power / (loudness + 1e-20).astype(np.float32) + FLOOR)
    usual = uniform_filter1d(uniform_filter1d(levels, span, axis=0), blur, axis=-1)
    return levels - np.float32(0.7) * usual
