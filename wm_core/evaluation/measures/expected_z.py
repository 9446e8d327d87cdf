"""The z that the paper predicts: its Equations 5 and 7, and their multi-channel form.

g is the share of green among the sampled tokens, and r the chance that a token survives re-encoding. The model takes
frames to be independent, and a token or a context that is misread to be green with probability gamma. It predicts the
paper's count, not the calibrated test.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from wm_core.errors import InputError, check_range


def expected_z(frames: int, g: float, r: float, gamma: float = 0.25, h: int = 0) -> float:
    """Equation 5 with the token match rate r, and Equation 7 with r_cl in its place. The clock has h = 0."""
    return expected_total_z(frames, [g], [r], gamma, h)


def expected_total_z(frames: int, g: ArrayLike, r: ArrayLike, gamma: float = 0.25, h: int = 0) -> float:
    """The multi-channel form. `g` and `r` have shape (channels,), and `frames` counts those of one channel."""
    check_range("frames", frames, 0, 10**9)
    check_range("gamma", gamma, 0.01, 0.99)
    check_range("h", h, 0, 64, whole=True)
    green, match = np.atleast_1d(np.asarray(g, float)), np.atleast_1d(np.asarray(r, float))
    if green.shape != match.shape or not green.size or not all(0 <= x <= 1 for x in (*green.flat, *match.flat)):
        raise InputError("g and r must each give one share from 0 to 1 for every channel.")
    excess = float(((green - gamma) * match ** (h + 1)).sum())
    return math.sqrt(frames / (green.size * gamma * (1 - gamma))) * excess
