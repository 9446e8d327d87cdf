"""Where a clip may hold the sound of a trained model, judged without the key by one small network.

The search spares its slowest readings elsewhere. A wrong answer can cost time or a faint mark, never a true p-value.
`training/familiar.py` makes the weights, which are no part of any format.
"""

from functools import cache

import numpy as np

from wm_core.models.layers import Array, Parameters, Stack
from wm_core.models.spectra import HOP, RATE, WINDOW
from wm_core.shipped import ASSETS

FILE = "familiar.npz"
CODECS = ("builtin-lm", "builtin-music-lm")
"""The network has one output for each."""
GLANCED = CODECS[:1]
"""Excerpts are read for these whatever the network says, which finds their mark on another voice too."""
STEP_SECONDS = 4 * HOP / RATE
JUDGED_STEPS = 64
"""The network's logits are averaged over so many steps."""
BANDS = 72
FEATURES = 2 * BANDS

_SINGLE_BINS = 48
"""Up to 1.5 kHz every bin is a band, which shows the harmonics."""
_NEARBY = 151
_FLOOR = np.float32(1e-4)
_LEAST_LOGITS = (5.0, 3.0)
_MARGIN_SECONDS = (4.0, 8.0)
"""Damage may hide the sound for a while, so a stretch reaches this far beyond where it was heard."""


def features(power: Array) -> Array:
    """From a `spectra.spectrogram` to (steps, FEATURES): levels, less most of what their surroundings share."""
    from scipy.ndimage import uniform_filter1d

    power = power[: len(power) // 4 * 4]
    bands = (power[::2] + power[1::2]) @ _filters()
    loudness = np.maximum(uniform_filter1d(bands.mean(axis=1, keepdims=True, dtype=np.float64), _NEARBY, axis=0), 0)
    levels = np.log10(bands / (loudness + 1e-20).astype(np.float32) + _FLOOR)
    return (levels - np.float32(0.7) * uniform_filter1d(levels, _NEARBY, axis=0)).reshape(-1, FEATURES)


def logits(power: Array) -> Array:
    """Shape (steps, codecs)."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(_network()(features(power)), JUDGED_STEPS, axis=0)


def stretches(power: Array) -> dict[str, list[tuple[float, float]]]:
    """For each of `CODECS`, the seconds from and to which it may be heard. A short clip is not judged."""
    from scipy.ndimage import maximum_filter1d

    seconds = len(power) * HOP / RATE
    if seconds < JUDGED_STEPS * STEP_SECONDS:
        return {codec: [(0.0, seconds)] for codec in CODECS}
    heard = logits(power) >= _LEAST_LOGITS
    times, found = np.append(np.arange(len(heard)) * STEP_SECONDS, seconds), {}
    for codec, column, margin in zip(CODECS, heard.T, _MARGIN_SECONDS, strict=True):
        near = maximum_filter1d(column, 2 * round(margin / STEP_SECONDS) + 1)
        edges = times[np.flatnonzero(np.diff(near, prepend=False, append=False))].tolist()
        found[codec] = list(zip(edges[::2], edges[1::2], strict=True))
    return found


@cache
def _filters() -> Array:
    bins = WINDOW // 2 + 1
    edges = np.geomspace(_SINGLE_BINS + 1, bins, BANDS - _SINGLE_BINS + 1).round()
    band = np.searchsorted(np.append(np.arange(1, _SINGLE_BINS + 1), edges), np.arange(bins), "right") - 1
    return (band[:, None] == np.arange(BANDS)).astype(np.float32)


@cache
def _network() -> Stack:
    return Stack(Parameters.load(ASSETS / FILE))
