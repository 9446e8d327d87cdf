"""The seal's secret bits, which tie a mark to its sound. This is a stored format: see docs/formats.md.

A codec describes the sound around each frame by a unit vector, its profile. Each cluster has two colours at each
position of the clock, and the sign of the profile's product with a keyed direction says which of them holds.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.keys import Key

Profiles = NDArray[np.float32]
"""Shape (frames, dimensions)."""

_SHARPNESS = 1.1
"""A product near zero may change its sign under damage, so it counts for less."""


def directions(key: Key, sizes: Sequence[int], period: int, dimensions: int) -> NDArray[np.float32]:
    """Vectors of -1 and 1, shape (period, the clusters of all channels in turn, dimensions)."""
    positions, words = [(position,) for position in range(period)], -(-dimensions // 16)
    draws = np.hstack([key.draws_in("seal", channel, positions, size * words) for channel, size in enumerate(sizes)])
    bits = np.unpackbits(draws.view(np.uint8).reshape(period, sum(sizes), -1), 2, dimensions, "little")
    return 2 * bits.astype(np.float32) - 1


def soft_bits(products: NDArray[np.float32]) -> NDArray[np.float32]:
    """From -1, where a cluster surely has its first colour, to 1 for its second."""
    return np.tanh(np.float32(_SHARPNESS) * products)


def blend(green: NDArray[np.float32], bits: NDArray[np.float32]) -> NDArray[np.float32]:
    """How green each of (frames, clusters) is, from its soft bit and its (frames, 2 * clusters) colours."""
    first, second = green[:, : bits.shape[1]], green[:, bits.shape[1] :]
    return first + (second - first) * (1 + bits) / 2
