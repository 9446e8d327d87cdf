"""A rough first look at each speed, for all keys and schemes at once. Only what it passes gets a real quick score.

For each drift and offset, the frames are folded into one turn of the clock, which needs no key. All the phases of a
clock are then one circular correlation, taken by way of the Fourier transform.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from wm_core.watermark.reading import Frames
from wm_core.watermark.search._clocks import Array, Clocks
from wm_core.watermark.search.scan import Scanner

_LEAST_Z = 4.4
"""For one scanner. The screen sees about 0.85 of a z, and more scanners must each pay more."""
_DRIFT_STEP = 1.5
"""From one drift to the next, the ends of the reading move by at most so many offsets."""


class Screen:
    offsets = 5

    def __init__(self, scanners: Sequence[Scanner]) -> None:
        """Their testers must fit `Clocks`."""
        self._scanners, self._clocks = list(scanners), Clocks([scanner.tester for scanner in scanners])
        views, self._period, axes = self._clocks.patterns.shape
        spectra = _fourier(self._period)[0] @ self._clocks.patterns
        self._spectra = np.ascontiguousarray(spectra.swapaxes(0, 1).reshape(-1, 2 * views, axes).swapaxes(1, 2))

    def passed(self, frames: Frames, tolerance: float) -> list[Scanner]:
        """The speed of the reading may be off by the share `tolerance`."""
        least = math.sqrt(_LEAST_Z**2 + math.log(len(self._scanners)))
        return [self._scanners[index] for index in np.flatnonzero(self._z(frames, tolerance) >= least)]

    def _z(self, frames: Frames, tolerance: float) -> Array:
        """For each scanner, about the best quick z over all alignments and drifts."""
        (offsets, _, length), (views, axes) = frames.tokens.shape, self._clocks.power.shape
        # Lengths are rounded up, so that few foldings serve them all.
        read, (forward, backward) = self._clocks.features(frames, (length | 3) + 1), _fourier(self._period)
        turns = _folding(len(read), offsets, self._period, tolerance) @ read.reshape(-1, axes)
        spectra = (forward @ turns.reshape(self._period, -1)).reshape(len(self._spectra), -1, axes)
        products = (spectra @ self._spectra).reshape(len(forward), -1, 2 * views).swapaxes(1, 2)
        best = (backward @ products.reshape(backward.shape[1], -1)).max(axis=0).reshape(views, -1).max(axis=1)
        variance = self._clocks.power @ np.einsum("td,td->d", read[:, 0], read[:, 0])
        return self._clocks.best_view(best / np.sqrt(variance + np.float32(1e-12)))


@lru_cache(maxsize=4)
def _fourier(period: int) -> tuple[Array, Array]:
    """The transform without its constant term, in rows of (frequency, cosine or sine). Then the matrix that takes the
    four real products of two such spectra at each frequency to their correlation at each phase."""
    frequencies = np.arange(1, period // 2 + 1)[:, None]
    cosine, sine = (wave(2 * np.pi * frequencies * np.arange(period) / period) for wave in (np.cos, np.sin))
    backward = np.stack([cosine, sine, -sine, cosine], axis=1) * (2 - (2 * frequencies == period))[..., None] / period
    forward = np.stack([cosine, sine], axis=1)
    return forward.reshape(-1, period).astype(np.float32), backward.reshape(-1, period).T.astype(np.float32)


@lru_cache(maxsize=128)
def _folding(length: int, offsets: int, period: int, most: float) -> Any:
    """A sparse matrix that sums rows of (frame, offset) into rows of (position, drift, offset)."""
    from scipy.sparse import csr_array

    reach = math.ceil(most * length * offsets / 2 / _DRIFT_STEP - 0.5)
    position, drift, offset, turn = np.ogrid[:period, -reach : reach + 1, :offsets, : -(-length // period)]
    frame = turn * period + position
    slip = np.rint(drift * most / (reach + 0.5) * (frame - length / 2) * offsets).astype(np.intp)
    columns = frame * offsets + offset + slip
    inside = (frame < length) & (columns >= 0) & (columns < length * offsets)
    starts = np.append(0, inside.sum(axis=3).cumsum())
    return csr_array((np.ones(starts[-1], np.float32), columns[inside], starts), (len(starts) - 1, length * offsets))
