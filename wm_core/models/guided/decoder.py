"""A draft, and the decoder for bare tokens: smooth band gains that turn each latent along a given code.

It serves a fit's round trips. Marking also chooses how long each latent is, and goes through `steering`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wm_core.audio import Audio, Samples
from wm_core.audio.buffer import peak
from wm_core.models.guided import bands
from wm_core.models.guided._profiles import Sound
from wm_core.models.guided.bands import Array
from wm_core.models.shaping import shaped, with_gains

MARGIN_DB = 6.5
"""A latent is lengthened to this, so that its direction survives damage."""
MAX_GAIN_DB = 6.5
ROUNDS, OVERSHOOT = 2, 1.5
LIVELY_DB, STEADY_SCALE = 6.5, 0.25
"""Held notes would flutter, so all steps shrink, at most to STEADY_SCALE, where bands move less than LIVELY_DB."""

_LIVELY_FRAMES = 5
_LOUDNESS_EXPONENT = 0.3


class Draft:
    """Mono samples at the codec's rate, analysed once for both the sampler and the decoder."""

    def __init__(self, samples: Samples, strength: float = 1.0) -> None:
        self.samples, self.strength = samples, strength
        self._peak = peak(samples)
        self.sound = Sound(bands.spectrogram(samples, self._peak))
        self.envelopes = bands.Envelopes(self.sound.bin_power)
        changes, self.levels = self.envelopes.frames()
        self.latents = bands.latents(changes)
        self.scale = strength * liveliness(changes)
        """How large a step each (frame, channel) can hide."""

    def under(self, gains: Array) -> bands.Envelopes:
        """What a detector would measure after (hops, bands) gains in dB."""
        changed = with_gains(self.samples, bands.RATE, gains, bands.band_shapes())
        return bands.Envelopes(bands.spectrogram(changed, self._peak))

    def lengths(self, projections: Array, frames: slice = slice(None)) -> Array:
        """How long the latents will be, given their (frames, channels, codes) projections on codes."""
        return np.maximum(projections, MARGIN_DB * self.scale[frames, :, None])

    def gains(self, codes: Array) -> Array:
        """Measure, correct, and measure again. Gives each band's gain in dB in the second half of each frame."""
        target = codes * self.lengths((self.latents * codes).sum(axis=2, keepdims=True))
        limit = MAX_GAIN_DB * self.scale[..., None]
        loud = 10 ** ((self.levels - self.levels.max(axis=2, keepdims=True)) * _LOUDNESS_EXPONENT / 10)
        loud /= loud.sum(axis=2, keepdims=True)
        gains, latents = np.zeros_like(self.levels), self.latents
        for done in range(ROUNDS):
            if done:
                latents = bands.latents(self.under(_by_hop(gains)).frames()[0])
            step = (target - latents) @ bands.CONTRASTS * np.float32(OVERSHOOT * 0.5**0.5)
            # What all bands of a channel do together is free, so the loud ones are left as still as can be.
            step -= (step * loud).sum(axis=2, keepdims=True)
            gains = np.clip(gains + step, -limit, limit)
        return gains

    def reshape(self, codes: Array, audio: Audio) -> Audio:
        """Apply the gains for (frames, channels, 3) codes to `audio`, of which this draft is the downmix."""
        return shaped(audio, _by_hop(self.gains(codes)), bands.band_shapes())


def liveliness(changes: Array) -> Array:
    """From STEADY_SCALE on a held note to 1 on speech, shape (frames, channels)."""
    size = np.linalg.norm(changes, axis=2)
    if not len(size):
        return size
    padded = np.pad(size, ((_LIVELY_FRAMES, _LIVELY_FRAMES), (0, 0)), mode="symmetric")
    typical = np.median(sliding_window_view(padded, 2 * _LIVELY_FRAMES + 1, axis=0), axis=2)
    return np.clip(typical / LIVELY_DB, STEADY_SCALE, 1)


def _by_hop(gains: Array) -> Array:
    """Down in the first half of a frame by as much as up in the second, with soft edges. Shape (hops, bands)."""
    halves = np.stack([-gains, gains], axis=1).reshape(-1, bands.BANDS)
    steps = np.pad(np.repeat(halves, bands.HALF_HOPS, axis=0), ((1, 2), (0, 0)))
    return (steps[:-2] + 2 * steps[1:-1] + steps[2:]) / 4
