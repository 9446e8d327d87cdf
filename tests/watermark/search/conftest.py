import numpy as np
import pytest

from wm_core.watermark.reading import Frames, Warp


class ListedReader:
    """Hands the search given tokens: under one warp, at the last of its offsets. All else reads as noise."""

    frame_seconds, pitch_shifts, budget = 0.1, False, 1
    warps = (Warp(1.0, 1.1), Warp(1.0, 0.9), Warp(1.0, 1.2))

    def __init__(self, tokens, offsets=1, under=None):
        self.tokens, self.offsets, self.under, self.seconds = tokens, offsets, under or Warp(), tokens.shape[1] / 10

    def read(self, warp, offsets, start=0.0, stop=None):
        tokens = np.random.default_rng(99).integers(96, size=(offsets, *self.tokens.shape))
        if warp == self.under:
            tokens[-1] = self.tokens
        return Frames(tokens, np.ones(tokens.shape, np.float32))


@pytest.fixture(scope="session")
def reader_of():
    return ListedReader
