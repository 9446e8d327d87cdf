"""The seal's secret bits, which tie a mark to its sound. This is a stored format: see docs/formats.md.

A codec describes the sound around each frame by a unit vector, its profile. Each cluster has two colours at each
position of the clock, and the sign of the profile's product with a keyed direction says which of them holds.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.keys import Key

Profiles = NDArray[np.float32]
"""Shape (frames, dimensions)."""

_SHARPNESS = 1.1
"""A product near zero may change its sign under damage, so it counts for less."""


class Directions:
    """A key's vectors of -1 and 1, for each position of the clock and the clusters of all channels in turn."""

    def __init__(self, key: Key, sizes: Sequence[int], period: int, dimensions: int) -> None:
        positions, words = [(position,) for position in range(period)], -(-dimensions // 16)
        draws = np.hstack([key.draws_in("seal", c, positions, size * words) for c, size in enumerate(sizes)])
        # They stay packed, since a detector may hold a thousand keys.
        self._packed, self._dimensions = draws.view(np.uint8).reshape(period, sum(sizes), -1), dimensions
        self._last: tuple[NDArray[np.intp], Profiles, NDArray[np.float32]] | None = None

    def __getitem__(self, index: Any) -> NDArray[np.float32]:
        """By position, or by position and cluster. The last axis is the dimensions."""
        bits = np.unpackbits(self._packed[index], -1, self._dimensions, "little").view(np.int8)
        return (2 * bits - 1).astype(np.float32)

    def products(self, positions: NDArray[np.intp], profiles: Profiles) -> NDArray[np.float32]:
        """Of each frame's profile with the directions of its position, shape (frames, clusters)."""
        last = self._last  # A detector asks for the piece that won again and again.
        if not (last and np.array_equal(last[0], positions) and np.array_equal(last[1], profiles)):
            last = self._last = positions, profiles, np.zeros((len(positions), self._packed.shape[1]), np.float32)
            for position in np.unique(positions):
                own = positions == position
                last[2][own] = profiles[own] @ self[position].T
        return last[2]


def soft_bits(products: NDArray[np.float32]) -> NDArray[np.float32]:
    """From -1, where a cluster surely has its first colour, to 1 for its second."""
    return np.tanh(np.float32(_SHARPNESS) * products)


def blend(green: NDArray[np.float32], bits: NDArray[np.float32]) -> NDArray[np.float32]:
    """How green each of (frames, clusters) is, from its soft bit and its (frames, 2 * clusters) colours."""
    first, second = green[:, : bits.shape[1]], green[:, bits.shape[1] :]
    return (first + (second - first) * (1 + bits) / 2).astype(np.float32, copy=False)
