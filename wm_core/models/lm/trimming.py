"""The decoder's last step: listen to its own sound, and trim the bands until they encode to the tokens.

The encoder cannot wholly tell a token's timbre from the voice's own, and this takes the rest out.
"""

import numpy as np

from wm_core.audio import Samples, resample
from wm_core.audio.buffer import fit_length
from wm_core.models.layers import Stack
from wm_core.models.lm import timbre, vocoder
from wm_core.models.lm.mel import Array
from wm_core.models.lm.timbre import ANALYSIS
from wm_core.models.spectra import istft, stft

STEPS = (2.2, 1.5, 1.8)
"""By how much each round overshoots, since the encoder hears only a part of any change."""
MOST = 1.1
"""The largest trim, as a share of a code's length."""
SHORTEST = 0.35
"""A shorter latent is lengthened, or the least damage would turn it."""
SHAPES = timbre.band_shapes(np.fft.rfftfreq(ANALYSIS.window, 1 / ANALYSIS.rate))


def trim(samples: Samples, codes: Array, encoder: Stack) -> Samples:
    """`codes` has shape (frames, channels, 3), and `samples` are at the vocoder's rate."""
    if not len(codes):
        return samples
    heard = resample(samples, vocoder.RATE, ANALYSIS.rate)
    spectrum = stft(heard)
    bands, trims = Bands(np.square(spectrum.real) + np.square(spectrum.imag), encoder), np.zeros_like(codes)
    for step in STEPS:
        latents = bands.latents(trims)
        along = (latents * codes).sum(axis=2, keepdims=True)
        trims = within(trims + step * (codes * np.maximum(along, SHORTEST) - latents), MOST)
    change = istft(spectrum * np.expm1(bands.by_hop(trims) @ SHAPES), len(heard))
    return samples + fit_length(resample(change, ANALYSIS.rate, vocoder.RATE), len(samples))


class Bands:
    """What the encoder would read from a clip's (hops, bins) power after trims, whose frames begin at `start` s."""

    def __init__(self, power: Array, encoder: Stack, start: float = 0.0) -> None:
        filters = ANALYSIS.filters()
        self._power, self._to_power = power @ filters, 2 * SHAPES @ filters / filters.sum(axis=0)
        self._encoder, self._start = encoder, start

    def by_hop(self, trims: Array) -> Array:
        """From (frames, channels, 3) trims to (hops, bands) gains."""
        times = (np.arange(len(self._power)) + 0.5) * ANALYSIS.hop / ANALYSIS.rate - self._start
        return timbre.glide(trims.reshape(len(trims), -1), times / timbre.FRAME_SECONDS)

    def latents(self, trims: Array) -> Array:
        """Of the same shape as the trims."""
        power = self._power * np.exp(_smeared(self.by_hop(trims)) @ self._to_power) if trims.any() else self._power
        middles = (np.arange(len(trims)) + 0.5) * timbre.FRAME_SECONDS + self._start
        steps = self._encoder(timbre.features(power))
        return timbre.between(steps, middles / timbre.STEP_SECONDS - 0.5).reshape(trims.shape)


def within(trims: Array, most: float) -> Array:
    return trims / np.maximum(np.linalg.norm(trims, axis=2, keepdims=True) / most, 1)


def _smeared(by_hop: Array) -> Array:
    """Windows overlap, so a gain that is set in one hop is also measured in its neighbours."""
    from scipy.ndimage import correlate1d

    return correlate1d(by_hop, [0.2, 0.6, 0.2], axis=0, mode="nearest")
