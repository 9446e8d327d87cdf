"""The robust encoder: a second, larger network that reads the timbre channels from damaged sound.

It is no part of the format, so it may be trained again. `training/robust.py` does that.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from wm_core.audio import Samples
from wm_core.audio.buffer import peak
from wm_core.models.lm import timbre
from wm_core.models.lm.mel import Analysis, Array
from wm_core.models.lm.reader import TimbreReader
from wm_core.watermark.reading import Frames, Warp

FILE = "robust.npz"
FINE = Analysis(timbre.ANALYSIS.rate, 576, timbre.STEP_HOPS * timbre.ANALYSIS.hop, 120, 150.0, 4000.0)
"""Bands narrow enough to tell the voice's harmonics from what lies between them."""
FEATURES = timbre.FEATURES + FINE.bands
HARMONICS = 8
"""The network gives so many expected `harmonics` for each channel, then one output that only served its training."""
TIMBRE_OUTPUTS = timbre.CHANNELS * HARMONICS

_FLOOR = 1e-5
_AROUND = 15
_HABIT_STEPS = 501


def harmonics(directions: Array) -> Array:
    """The spherical harmonics of degrees 1 and 2 of (..., 3) unit vectors, each with a mean square of 1."""
    x, y, z = np.moveaxis(directions, -1, 0)
    first, second = 3**0.5, 15**0.5
    terms = [first * x, first * y, first * z, second * x * y, second * y * z, second * x * z]
    return np.stack([*terms, second / 2 * (x * x - y * y), 5**0.5 / 2 * (3 * z * z - 1)], axis=-1)


def features(band_power: Array, fine_power: Array) -> Array:
    """`timbre.features`, then the level of each fine band against the bands around it. Shape (steps, FEATURES)."""
    from scipy.ndimage import uniform_filter1d

    coarse = timbre.features(band_power)
    fine = fine_power.take(np.arange(len(coarse)), axis=0, mode="clip")
    fine += np.float32(_FLOOR) * fine.mean(axis=1, keepdims=True) + np.float32(1e-20)
    np.sqrt(fine, out=fine)
    fine /= uniform_filter1d(fine, _AROUND, axis=1)
    return np.concatenate([coarse, np.log(fine + np.float32(0.1))], axis=1)


@cache
def blur() -> Array:
    """Each token's chance less the average, under a unit of each direction and then of each harmonic of degree 2."""
    codes = timbre.codes()[0]
    return (np.vstack([3 * codes @ codes.T, harmonics(codes)[:, 3:].T]) / timbre.VOCABULARY).astype(np.float32)


class RobustReader(TimbreReader):
    def __init__(self, samples: Samples, first: TimbreReader, encoder: Callable[[Array], Array]) -> None:
        """It shares the spectrogram of `first`, which reads the same samples, and does no work until it is asked."""
        vars(self).update(vars(first), _encoder=encoder, _recent={})
        self._samples = samples

    def read(self, warp: Warp, offsets: int, start: float = 0.0, stop: float | None = None) -> Frames:
        """The first set of rows has the expected direction, and each further one a harmonic of degree 2."""
        expected = self.latents(warp, offsets, start, stop)
        token, length = self._directions.quantize(expected[..., :3] / np.float32(3**0.5))
        tokens, reliability = np.empty((*token.shape, HARMONICS - 2), np.int16), expected[..., 2:]
        tokens[..., 0], tokens[..., 1:] = token, timbre.VOCABULARY + np.arange(HARMONICS - 3)
        reliability[..., 0] = length
        shape = (offsets, (HARMONICS - 2) * timbre.CHANNELS, len(expected))
        return Frames(tokens.transpose(1, 3, 2, 0).reshape(shape), reliability.transpose(1, 3, 2, 0).reshape(shape))

    def _encode(self, power: Array, first: int, pitch: float, tempo: float) -> Array:
        from scipy.ndimage import uniform_filter1d

        samples = self._samples[first * timbre.ANALYSIS.hop :][: len(power) * timbre.ANALYSIS.hop]
        fine = FINE.power(samples / np.float32(max(peak(samples), 1e-30))) @ FINE.filters(pitch)
        heard = features(timbre.at_tempo(power, tempo), timbre.at_tempo(fine, tempo))
        expected = self._encoder(heard)[:, :TIMBRE_OUTPUTS]
        # What a clip leans to throughout is its own habit, and says nothing about the mark.
        return expected - uniform_filter1d(expected, _HABIT_STEPS, axis=0)
