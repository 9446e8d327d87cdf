"""The clocks of many keys in one small table, so that a reading meets them all in a few matrix products.

Each token is reduced to the few axes along which its clusters' shares differ most, which needs no key.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.cells import Tester
from wm_core.watermark.message import can_carry, is_pilot
from wm_core.watermark.reading import Frames
from wm_core.watermark.search.scan import mean_colours

Array = NDArray[np.float32]

_MOST_CLUSTERS, _LEAST_EXPLAINED = 64, 0.85
"""With more clusters in a channel, or less of their variance along the axes, a clock is scored in full."""


class Clocks:
    def __init__(self, testers: Sequence[Tester]) -> None:
        """The testers must `fit`."""
        scheme, (places, axes) = testers[0].scheme, testers[0].membership.directions
        self._channels, self._testers = np.array(scheme.channels), len(testers)
        self._places, self._first_row = places.reshape(-1, places.shape[2]), self._channels * places.shape[1]
        # A product with this is quicker than broadcasting over so short an axis.
        self._for_each_axis = np.eye(len(self._channels), dtype=np.float32).repeat(places.shape[2], axis=1)
        parts = []
        for channel in scheme.channels:
            green = np.stack([mean_colours(tester, channel) for tester in testers])
            parts.append(green[..., : len(axes[channel])] @ axes[channel])
        patterns = np.concatenate(parts, axis=2)
        patterns -= patterns.mean(axis=1, keepdims=True)
        if can_carry(scheme):
            patterns = np.concatenate([patterns, patterns * is_pilot(np.arange(scheme.period))[:, None]])
        self.patterns: Array = patterns
        """Shape (views, positions, axes). The testers come twice if they can carry a message: then on the pilots."""
        self.power: Array = np.square(patterns).mean(axis=1)
        """What the square of a feature adds to the variance of a score, shape (views, axes)."""

    @staticmethod
    def fit(testers: Sequence[Tester]) -> bool:
        """Whether all are clocks of one period, on the same channels and clusters, which a few axes tell apart."""
        scheme, membership = testers[0].scheme, testers[0].membership
        alike = all(
            tester.scheme.phases == scheme.period > 1
            and tester.scheme.channels == scheme.channels
            and tester.membership is membership
            for tester in testers
        )
        few = membership.usage is not None and max(testers[0].marker.sizes) <= _MOST_CLUSTERS
        return alike and few and membership.explained >= _LEAST_EXPLAINED

    def features(self, frames: Frames, rows: int) -> Array:
        """Shape (rows, offsets, axes), with zeros after the last frame."""
        offsets, _, length = frames.tokens.shape
        tokens = frames.tokens.transpose(2, 0, 1).take(self._channels, axis=2)
        trust = frames.reliability.transpose(2, 0, 1).take(self._channels, axis=2)
        read = np.zeros((rows * offsets, self._for_each_axis.shape[1]), np.float32)
        own = np.matmul(trust.reshape(-1, len(self._channels)), self._for_each_axis, out=read[: length * offsets])
        own *= self._places.take(tokens + self._first_row, axis=0).reshape(own.shape)
        return read.reshape(rows, offsets, -1)

    def best_view(self, z: Array) -> Array:
        """From a z for each view to one for each tester."""
        return z.reshape(-1, self._testers).max(axis=0)
