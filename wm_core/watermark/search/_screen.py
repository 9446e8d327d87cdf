"""A rough first look at each speed, for all keys and schemes at once. Only what it passes gets a real quick score.

Each token is reduced to the few directions in which its clusters' shares differ most, which needs no key. A block of
frames then meets every phase of every clock in one matrix product, and the blocks are added up as in `drift`.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from wm_core.watermark.message import can_carry, is_pilot
from wm_core.watermark.reading import Frames
from wm_core.watermark.search.scan import Scanner

_LEAST_Z = 4.55
"""For one scanner. The screen sees about 0.85 of a z, and more scanners must each pay more."""
_LARGEST_SLIP = 0.16
"""How far the alignment may move within half a block, in frames."""


class Screen:
    offsets = 5

    def __init__(self, scanners: Sequence[Scanner], tolerance: float) -> None:
        """The scanners must `fit`. The speed may be off by the share `tolerance`."""
        scheme, membership = scanners[0].tester.scheme, scanners[0].tester.membership
        self._tolerance, self._block = tolerance, max(round(2 * _LARGEST_SLIP / tolerance), 1)
        self._channels, self._period = list(scheme.channels), scheme.period
        basis, inverse = (part[self._channels] for part in membership.directions)
        self._basis, self._first_row = np.concatenate(basis), np.arange(len(basis)) * basis.shape[1]

        tables = (np.reshape(cast(np.ndarray, scanner.table), (*basis.shape[:2], -1)) for scanner in scanners)
        clocks = np.stack([np.concatenate(inverse.swapaxes(1, 2) @ table) for table in tables], axis=2)
        if can_carry(scheme):
            clocks = np.concatenate([clocks, clocks * is_pilot(np.arange(self._period))[:, None]], axis=2)
        self._power, self._scanners = np.square(clocks).mean(axis=1), list(scanners)
        positions = (np.arange(self._block)[:, None] + np.arange(self._period)) % self._period
        self._matrix = clocks[:, positions].swapaxes(0, 1).reshape(self._block * len(clocks), -1)

    @staticmethod
    def fits(scanners: Sequence[Scanner]) -> bool:
        """Whether all are clocks of one period, on the same channels and clusters, with known confusions."""
        first = scanners[0].tester
        return first.membership.usage is not None and all(
            tester.scheme.kind.clocked
            and tester.membership is first.membership
            and (tester.scheme.period, tester.scheme.channels) == (first.scheme.period, first.scheme.channels)
            for tester in (scanner.tester for scanner in scanners)
        )

    def passed(self, frames: Frames) -> list[Scanner]:
        least = math.sqrt(_LEAST_Z**2 + math.log(len(self._scanners)))
        return [self._scanners[index] for index in np.flatnonzero(self._z(frames) >= least)]

    def _z(self, frames: Frames) -> NDArray[np.float32]:
        """For each scanner, about the best quick z over all alignments and drifts."""
        offsets, _, length = frames.tokens.shape
        blocks = max(-(-length // self._block), 1)
        tokens, trust = (part[:, self._channels].swapaxes(1, 2) for part in (frames.tokens, frames.reliability))
        read = np.zeros((offsets, blocks * self._block, len(self._channels), self._basis.shape[1]), np.float32)
        np.multiply(self._basis.take(tokens + self._first_row, axis=0), trust[..., None], out=read[:, :length])
        sums = (read.reshape(offsets * blocks, -1) @ self._matrix).reshape(-1, self._power.shape[1])
        paths = _paths(offsets, blocks, self._block, self._period, self._tolerance)
        best = np.ascontiguousarray(sums.take(paths, axis=0).sum(axis=0).T).max(axis=1)
        flat = read[0].reshape(-1, len(self._power))
        spread = np.sqrt(np.einsum("td,td->d", flat, flat) @ self._power + np.float32(1e-12))
        return (best / spread).reshape(-1, len(self._scanners)).max(axis=0)


@lru_cache(maxsize=64)
def _paths(offsets: int, blocks: int, block: int, period: int, most: float) -> NDArray[np.intp]:
    """For each block, the row of (offset, block, phase) sums that each drifting alignment passes through."""
    count, index = int(most * blocks * block * offsets / 3) + 1, np.arange(blocks)[:, None]
    drifts = np.arange(-count, count + 1) * most / (count + 0.5)
    shifts = np.rint(drifts * (index - (blocks - 1) / 2) * block * offsets).astype(np.intp) + index * block * offsets
    # On the ring of alignments, a later offset is a step back and a later phase a whole frame on.
    phase, back = np.divmod((shifts[..., None] + np.arange(period * offsets)) % (period * offsets), offsets)
    return (((offsets - 1 - back) * blocks + index[..., None]) * period + phase).reshape(blocks, -1)
