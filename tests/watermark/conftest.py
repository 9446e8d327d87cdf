import numpy as np
import pytest

from wm_core.watermark import Scheme, Watermarker

CHANNELS, VOCABULARY = 3, 96


@pytest.fixture(scope="session")
def marker_for():
    def make(key, context="clock", clusters=24, **settings):
        scheme = Scheme(context=context, **{"channels": tuple(range(CHANNELS)), "delta": 4.0} | settings)
        return Watermarker(key, scheme, np.tile(np.arange(VOCABULARY) % clusters, (CHANNELS, 1)))

    return make


@pytest.fixture(scope="session")
def sampled():
    """Tokens from a model that has no preferences of its own."""

    def sample(marker, frames, seed=0):
        noise = np.random.default_rng(seed).gumbel(size=(frames, CHANNELS, VOCABULARY))
        tokens = np.zeros((CHANNELS, frames), np.int64)
        for t in range(frames):
            for c in range(CHANNELS):
                tokens[c, t] = (noise[t, c] + (marker.bias(c, t, tokens[0, :t]) if marker else 0)).argmax()
        return tokens

    return sample
